"""
The transforms
==============

Box-Cox and Yeo-Johnson bend a skewed column towards symmetry. This lesson draws both families
(Figures 1 and 4 of the paper), shows how they can hide an outlier, and compares the ways to
standardize a column before the fit.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import centralnorm as cn
from centralnorm.transform import box_cox, yeo_johnson

# %%
# Two families (Figure 1)
# -----------------------
#
# Box-Cox is ``(x**λ - 1) / λ``, and the logarithm at λ = 0. It needs positive values; Yeo-Johnson
# takes any sign. In both, λ = 1 is a straight line, a smaller λ pulls in the right tail, and a
# larger one pulls in the left tail.

# %%
FAMILIES = {
    # The function, the values to draw, and where to rectify: below, and above.
    "Box-Cox": (box_cox, np.linspace(0.02, 4, 400), (0.5, 1.5)),
    "Yeo-Johnson": (yeo_johnson, np.linspace(-4, 4, 400), (-1, 1)),
}
LAMBDAS = [-1, 0, 0.5, 1, 1.5, 2, 3]


def draw_families(name, rectified):
    _, axes = plt.subplots(1, 2, num=name, figsize=(9, 3.8), layout="constrained")
    for ax, (family, (transform, x, (lower, upper))) in zip(axes, FAMILIES.items(), strict=True):
        for lmbda, color in zip(LAMBDAS, plt.cm.viridis(np.linspace(0, 0.9, 7)), strict=True):
            bend = (upper if lmbda < 1 else lower) if rectified else None
            ax.plot(x, transform(x, lmbda, bend=bend), color=color, label=f"λ = {lmbda}")
        if rectified:
            ax.vlines([lower, upper], -4, 4, colors="grey", linestyles=":")
        title = f"Rectified {family}" if rectified else family
        ax.set(title=title, xlabel="x", ylabel="transformed x", ylim=(-4, 4))
    axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, reverse=True)


draw_families("transforms", rectified=False)

# %%
# A bounded transform hides outliers (Figure 4)
# ---------------------------------------------
#
# With λ = -1, Box-Cox never passes 1, so a value of a million lands next to a value of 100. The
# *rectified* transform follows its tangent beyond a bend, and a far value stays far.

# %%
x = np.array([1, 2, 100, 1e6])
print(pd.DataFrame({"x": x, "plain": box_cox(x, -1), "rectified": box_cox(x, -1, bend=1.5)}))
draw_families("rectified", rectified=True)

# %%
# ``RobustPowerTransformer`` uses the rectified form only for its first guess of λ, bent at a
# quartile. It then sets aside the values that lie far out, and fits the plain transform to the
# rest by maximum likelihood, twice. That is the paper's RewML.
#
# Prestandardization
# ------------------
#
# Yeo-Johnson treats values near 0 differently from large ones, so its λ depends on the unit.
# Subtracting the median and dividing by the MAD first, the default, cures that. Box-Cox's λ does
# not depend on the unit; dividing by the median only keeps the numbers in a comfortable range.

# %%
cars = cn.datasets.load_topgear()
weights = pd.DataFrame({"kilograms": cars["Weight"], "tonnes": cars["Weight"] / 1000})
CHOICES = {
    "Yeo-Johnson, as given": {"method": "yeo-johnson", "prestandardize": False},
    "Yeo-Johnson, (x - median) / MAD": {"method": "yeo-johnson"},
    "Box-Cox, x / median": {"method": "box-cox"},
    "Box-Cox, standardized logarithms": {"method": "box-cox", "prestandardize": "log"},
}


def compare_lambdas(table):
    lambdas = {
        name: cn.RobustPowerTransformer(**options).fit(table).lambdas_
        for name, options in CHOICES.items()
    }
    return pd.DataFrame(lambdas, index=table.columns).T.round(2)


print(compare_lambdas(weights))

# %%
# A column that is narrow for its distance from zero needs a large λ from Box-Cox. Standardizing
# its logarithms keeps λ near 0, at a price: λ = 1 is then no longer a straight line.

# %%
print(compare_lambdas(cars[["Price", "Length", "Width"]]).iloc[1:])

# %%
# There and back
# --------------
#
# ``method="auto"`` picks a family for each column, and ``inverse_transform`` returns to its units.

# %%
X = cars[["Price", "MPG", "Acceleration"]]
transformer = cn.RobustPowerTransformer("auto").set_output(transform="pandas").fit(X)
print(dict(zip(X.columns, transformer.methods_.tolist(), strict=True)))
error = (transformer.inverse_transform(transformer.transform(X)) - X).abs().max().max()
print(f"Largest error after a round trip: {error:.0e}")

plt.show()
