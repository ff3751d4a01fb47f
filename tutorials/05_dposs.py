"""
DPOSS: robust PCA of 11,478 stars, with and without the transform
=================================================================

Robust PCA expects a roughly elliptical cloud. Skewed columns break that, and their ordinary
tails then pass for outliers.

The data are downloaded once, and need ``pip install "centralnorm[dposs]"``.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import centralnorm as cn

try:
    X = cn.datasets.load_dposs(band="J")
except (ImportError, OSError) as error:
    print(f"Skipped, for want of the DPOSS data: {error}")
    raise SystemExit(0) from None

# %%
# Transform, then fit four components
# -----------------------------------
#
# ``rectify="cellwise"`` makes the first guess of λ as the authors' R package does. The last cell
# tries our default.

# %%
N_COMPONENTS = 4
RED_BEYOND, BLUE_BEYOND = 25, 14
ORANGE_ROWS = [97, 10_893]  # The 98th and the 10,894th.

transformer = cn.RobustPowerTransformer(rectify="cellwise").set_output(transform="pandas")
Z = transformer.fit_transform(X)
pca = cn.MacroPCA(N_COMPONENTS).fit(Z)
print(f"{N_COMPONENTS} components explain {pca.explained_variance_ratio_.sum():.1%}")

score_distance = pca.distances(Z).score
colors = pd.Series("black", index=X.index, name="colour")
colors[score_distance > BLUE_BEYOND] = "blue"
colors[score_distance > RED_BEYOND] = "red"
colors.iloc[ORANGE_ROWS] = "orange"
print(colors.value_counts())

# %%
# The scores (Figure 12)
# ----------------------
#
# The red stars form a cluster of their own. The medians of the transformed columns tell what sets
# each group apart: ``MAperJ`` for the red stars, and ``EllipJ`` for the orange ones.

# %%
_, ax = plt.subplots(num="dposs-scores", figsize=(7.5, 7), layout="constrained")
cn.plot.ScoresDisplay.from_estimator(pca, Z, colors=colors, ax=ax)
print(Z.groupby(colors).median().round(1))

# %%
# The outlier maps (Figure 13)
# ----------------------------
#
# The score distance says how far a star lies *within* the four components, and the orthogonal
# distance how far it lies *from* them. On the raw columns, black stars surround the coloured ones
# and reach far beyond them.

# %%
raw_pca = cn.MacroPCA(N_COMPONENTS).fit(X)
fits = {"Transformed": (pca, Z), "Raw": (raw_pca, X)}
_, axes = plt.subplots(1, 2, num="dposs-outlier-maps", figsize=(10, 4.5), layout="constrained")
for ax, (name, (model, table)) in zip(axes, fits.items(), strict=True):
    cn.plot.OutlierMapDisplay.from_estimator(model, table, colors=colors, n_labels=0, ax=ax)
    ax.set_title(name)
    distances = model.distances(table)
    print(f"{name}: {np.mean(distances.score > model.score_cutoff_):.1%} pass the score cutoff")

# %%
# Those black stars are merely large: they fill the long right tails of ``AreaJ`` and ``IR2J``.

# %%
furthest = raw_pca.distances(X).score[colors == "black"].nlargest(100).index
print("Median percentile of the 100 furthest black stars on the raw map:")
print((100 * X.rank(pct=True).loc[furthest].median()).round(1))

# %%
# With the default rectification
# ------------------------------
#
# Bending at the quartiles, as the paper's text prescribes, finds nearly the same stars. It gives
# ``MAperJ`` a smaller λ, so they lie less far out and the threshold of 25 no longer fits.

# %%
default = cn.RobustPowerTransformer().fit(X)
print(pd.DataFrame({"cellwise": transformer.lambdas_, "quartile": default.lambdas_}, X.columns))
Z_default = default.transform(X)
other = cn.MacroPCA(N_COMPONENTS).fit(Z_default).distances(Z_default).score
print(
    f"{np.sum(other > BLUE_BEYOND)} stars lie beyond {BLUE_BEYOND}, of which "
    f"{np.sum(score_distance[other > BLUE_BEYOND] > BLUE_BEYOND)} did before; "
    f"{np.sum(other > RED_BEYOND)} lie beyond {RED_BEYOND}"
)

plt.show()
