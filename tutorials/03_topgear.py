"""
TopGear: two columns that maximum likelihood gets wrong
=======================================================

Fuel economy is nearly normal but for three electric cars, and needs no transform. Weight is
skewed, and needs one. Classical maximum likelihood (ML) concludes the opposite in both cases.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd

import centralnorm as cn

X = cn.datasets.load_topgear().set_index(["Make", "Model"])[["MPG", "Weight"]]
transformers = {
    "ML": cn.RobustPowerTransformer("box-cox", estimator="ml").fit(X),
    "RewML": cn.RobustPowerTransformer("box-cox").fit(X),
}
lambdas = {name: transformer.lambdas_ for name, transformer in transformers.items()}
print(pd.DataFrame(lambdas, index=X.columns).round(2))

# %%
# MPG (Figures 2 and 9)
# ---------------------
#
# In a normal QQ plot, normal values follow the line. ML takes nearly the logarithm to draw the
# three outliers in, which bends the centre and makes a new outlier at the bottom. RewML gives them
# weight zero, and leaves the centre straight.
#
# The top row is the paper's Figure 2, and the right column its Figure 9.


# %%
def draw_qq_plots(column):
    _, rows = plt.subplots(2, 2, num=column.lower(), figsize=(8, 6.4), layout="constrained")
    for axes, (name, transformer) in zip(rows, transformers.items(), strict=True):
        display = cn.plot.QQDisplay.from_estimator(transformer, X, column=column, ax=axes)
        axes[1].set_title(f"{name}: {display.title}")


draw_qq_plots("MPG")

# %%
# Weight (Figures 3 and 10)
# -------------------------
#
# Five light cars balance the long right tail, so ML sees little skewness and does almost nothing.
# RewML takes nearly the logarithm: the centre straightens, and the five stand out.

# %%
draw_qq_plots("Weight")
print(X.loc[transformers["RewML"].weights(X)["Weight"] == 0, "Weight"].sort_values())

# %%
# Cutoffs in miles per gallon and kilograms
# -----------------------------------------
#
# The transform keeps the order, so normal cutoffs can be carried back to the column's own units.
# ``CutoffDetector`` does that. It sets them a little wider than the weights do, so that they
# exclude 1% of *new* clean values.

# %%
detector = cn.CutoffDetector("box-cox").fit(X)
print(pd.DataFrame({"lower": detector.lower_, "upper": detector.upper_}, index=X.columns).round())
print(detector.cells(X).to_frame()[["row", "column", "observed", "residual"]].round(1))

_, axes = plt.subplots(1, 2, num="cutoffs", figsize=(9, 3.4), layout="constrained")
for ax, column in zip(axes, X.columns, strict=True):
    cn.plot.CutoffDisplay.from_estimator(detector, X, column=column, ax=ax)

# %%
# A flag means "unusual", not "wrong". The Peugeot 107's 210 kg is an error; the Renault Twizy
# really is that light.

# %%
plt.show()
