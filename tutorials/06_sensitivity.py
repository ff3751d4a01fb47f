"""
Sensitivity curves: what one value can do
=========================================

Take 99 perfectly clean values, add one more at z, and see how far the estimate of λ moves. That
shift, times the sample size of 100, is the sensitivity curve. A robust estimator's curve stays
low however far out z lies.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns

from centralnorm.simulation import paper_estimators, sensitivity_curves

# Normal data need no transform (λ = 1), and lognormal data need the logarithm (λ = 0).
MODELS = {"yeo-johnson": (1, "z"), "box-cox": (0, "log z")}
COLORS = {
    "ML": "#d55e00",
    "Carroll": "#e69f00",
    "MTL95": "#56b4e9",
    "RawML": "#cc79a7",
    "RewML": "black",
}
curves = {
    method: sensitivity_curves(method, lmbda, positions=np.linspace(-10, 10, 401))
    for method, (lmbda, _) in MODELS.items()
}


def draw_curves(name, estimators, limit):
    _, axes = plt.subplots(1, 2, num=name, figsize=(10, 4), sharey=True, layout="constrained")
    for ax, (method, (lmbda, label)) in zip(axes, MODELS.items(), strict=True):
        sns.lineplot(
            curves[method],
            x="position",
            y="sensitivity",
            hue="estimator",
            hue_order=estimators,
            palette=COLORS,
            estimator=None,
            legend=ax is axes[0],
            ax=ax,
        )
        ax.axhline(0, color="grey", linewidth=0.5, zorder=0)
        ax.set(title=f"{method.title()}, true λ = {lmbda}", xlabel=label, ylim=(-limit, limit))


# %%
# Four estimators (Figure 5)
# --------------------------
#
# Near the centre RewML follows ML, so it loses little on clean data. Once z is far enough out to
# get weight zero, its position no longer matters. ML's and Carroll's curves keep growing, and the
# trimmed likelihood MTL95 jumps about as its window moves.

# %%
draw_curves("sensitivity", ["ML", "Carroll", "MTL95", "RewML"], limit=55)
for method, table in curves.items():
    by_position = table.pivot(index="position", columns="estimator", values="sensitivity")
    print(method, by_position.loc[[-10, -5, 2, 5, 10], list(COLORS)].round(1), sep="\n")
    print(f"Largest size of MTL95's curve: {by_position['MTL95'].abs().max():.1f}\n")

# %%
# Before the reweighting (Figure 18)
# ----------------------------------
#
# RawML is RewML's first step alone. Its curve is bounded, but does not return to zero.

# %%
draw_curves("sensitivity-rawml", list(COLORS), limit=25)

# %%
# Why RewML's Box-Cox curve settles just below zero
# -------------------------------------------------
#
# The paper's curve is exactly zero far out. Ours is flat there too, but at -3.5: the estimate
# *with* the outlier is the true λ, and it is the estimate *without* it that is 0.035 off. Bending
# at the quartile stretches the right tail of the first guess, and after two reweightings the
# largest clean value is still left out. A third reweighting, or R's later bend, restores it.

# %%
variants = {
    name: paper_estimators("box-cox")["RewML"].set_params(**options)
    for name, options in {
        "default": {},
        "n_reweightings=3": {"n_reweightings": 3},
        'rectify="cellwise"': {"rectify": "cellwise"},
    }.items()
}
print(sensitivity_curves("box-cox", 0, positions=[-10, 10], estimators=variants).round(2))

# %%
# How far ML's curve grows
# ------------------------
#
# The paper calls ML's curve unbounded. Far beyond its figure, the curve levels off: a huge value
# drags λ to about 0, where the transform is a logarithm and tames it. Under Box-Cox that happens
# to be the true λ, and the curve turns back. The estimate is no less ruled by the one outlier.

# %%
for method, (lmbda, label) in MODELS.items():
    ml = {"ML": paper_estimators(method)["ML"]}
    far = sensitivity_curves(method, lmbda, positions=[10, 20, 100, 250], estimators=ml)
    print(f"{method}, by {label}:", far.set_index("position")["sensitivity"].round().to_dict())

plt.show()
