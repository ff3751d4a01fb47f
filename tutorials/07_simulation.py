"""
The simulation: bias and MSE under contamination
================================================

Draw 100 normal values, move a share of them to k standard deviations out, and skew the sample
with the inverse of a known transform. How close does each estimator come to the true λ?

The paper draws 100 samples for each setting. This lesson draws 25, unless you pass ``--full`` or
set ``FULL = True``.
"""

# %%
import sys

import matplotlib.pyplot as plt
import pandas as pd

from centralnorm.simulation import bias_and_mse, paper_estimators

FULL = "--full" in sys.argv
RUN = {"n_replications": 100 if FULL else 25, "n_jobs": -1 if FULL else None}
LAMBDAS = {"yeo-johnson": [0.5, 1, 1.5], "box-cox": [0, 1]}

by_share = {
    method: bias_and_mse(method, lambdas, shares=[0, 0.05, 0.1, 0.15], positions=[6, 10], **RUN)
    for method, lambdas in LAMBDAS.items()
}
by_position = {
    method: bias_and_mse(method, lambdas, shares=0.1, positions=range(11), **RUN)
    for method, lambdas in LAMBDAS.items()
}
print(by_share["yeo-johnson"].head(8).round(3))

# %%
# Each result is a tidy table with a line for each setting and estimator, so one function draws all
# eight figures: bias on the left, MSE on the right, and a row for each true λ.

# %%
STYLES = {
    "ML": {"color": "#d55e00", "marker": "s"},
    "Carroll": {"color": "#e69f00", "marker": "D"},
    "MTL95": {"color": "#56b4e9", "linestyle": ":", "marker": "^"},
    "MTL90": {"color": "#0072b2", "linestyle": ":", "marker": "v"},
    "MTL85": {"color": "#009e73", "linestyle": ":", "marker": "<"},
    "RewMLnr": {"color": "grey", "linestyle": "--", "marker": "o"},
    "RewML": {"color": "black", "linewidth": 2, "marker": "o"},
}
WITH_RAWML = STYLES | {"RawML": {"color": "#cc79a7", "linewidth": 2, "marker": "X"}}
AXIS_LABELS = {"share": "share of outliers", "position": "position k of the outliers"}


def draw(name, title, results, x, styles=STYLES):
    n_rows = results["lmbda"].nunique()
    figure, rows = plt.subplots(
        n_rows, 2, num=name, figsize=(8.5, 0.6 + 2.2 * n_rows), sharex=True, layout="constrained"
    )
    for (left, right), (lmbda, row) in zip(rows, results.groupby("lmbda"), strict=True):
        for estimator, style in styles.items():
            line = row[row["estimator"] == estimator]
            left.plot(line[x], line["bias"], markersize=3.5, label=estimator, **style)
            right.plot(line[x], line["mse"], markersize=3.5, **style)
        left.axhline(0, color="grey", linewidth=0.5, zorder=0)
        left.set(ylabel=f"bias, λ = {lmbda:g}")
        right.set(ylabel="MSE", ylim=(0, None))
    for ax in rows[-1]:
        ax.set(xlabel=AXIS_LABELS[x], xticks=results[x].unique())
    figure.suptitle(title)
    figure.legend(handles=rows[0, 0].lines[:-1], loc="outside right center", frameon=False)


def tabulate(results, measure):
    settings = ["lmbda", "share", "position"]
    table = results.pivot(index=settings, columns="estimator", values=measure)
    return f"{measure}\n{table[list(WITH_RAWML)].round(3).to_string()}\n"


# %%
# More and more outliers (Figures 6, 14, 15 and 16)
# -------------------------------------------------
#
# ML and Carroll's estimator fail at 5%. A trimmed likelihood (MTL90 fits 90% of the values) fails
# as soon as there are more outliers than it trims. With fewer, it trims a clean tail instead, which
# biases it on skewed data. RewML needs no such guess. RewMLnr, which starts from the plain
# transform, shows what the rectification is worth.

# %%
for method, results in by_share.items():
    for k, at_k in results.groupby("position"):
        draw(f"{method}-share-k{k:g}", f"{method.title()}, outliers at k = {k:g}", at_k, "share")
    far = results.query("position == 10")
    print(method, tabulate(far, "bias"), tabulate(far, "mse"), sep="\n")

# %%
# Outliers further and further out (Figures 7 and 8)
# --------------------------------------------------
#
# The hardest outliers for RewML are those just too close to be recognized. Beyond them its bias
# returns towards zero.

# %%
for method, results in by_position.items():
    draw(f"{method}-position", f"{method.title()}, 10% of outliers", results, "position")

# %%
# What the reweighting adds (Figures 19 and 20)
# ---------------------------------------------
#
# The first step alone, RawML, keeps its bias however far out the outliers lie.

# %%
for method, results in by_position.items():
    title = f"{method.title()}, 10% of outliers, with RawML"
    draw(f"{method}-position-rawml", title, results, "position", WITH_RAWML)
print(tabulate(by_position["yeo-johnson"].query("lmbda == 1"), "bias"))

# %%
# Where RewML breaks down
# -----------------------
#
# The paper puts the limit at about 15% of outliers, placed wherever they do most harm. Far outliers
# are easier. Any transformers can be compared, so here is R's rectification beside the paper's.

# %%
rules = {
    rule: paper_estimators("yeo-johnson")["RewML"].set_params(rectify=rule)
    for rule in ["quartile", "cellwise"]
}
heavy = bias_and_mse(
    "yeo-johnson",
    1,
    shares=[0.1, 0.15, 0.2, 0.25],
    positions=[3, 4, 6, 10],
    estimators=rules,
    **RUN,
)
print("mse", pd.pivot_table(heavy, "mse", ["estimator", "share"], "position").round(2), sep="\n")

plt.show()
