"""
Glass: from the transform to the wavelengths of an odd spectrum
===============================================================

This lesson reads a robust PCA of 180 spectra of archaeological glass: what the components are,
which spectra do not follow them, and at which wavelengths.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd

import centralnorm as cn

X = cn.datasets.load_glass(paper_subset=True)
X.index = pd.RangeIndex(1, len(X) + 1, name="sample")  # The paper counts rows from 1.

# What the paper knows of the samples. It only colours the plots; the fit never sees it.
known = pd.Series("others", index=X.index)
known.loc[22:30] = "phosphorus"
known.loc[57:63] = known.loc[74:76] = "calcium"
known.loc[143:] = "cleaned instrument"

# %%
# Transform, then fit
# -------------------
#
# A robust PCA expects each column to be roughly normal in its centre. ``OutlierDetector``
# transforms every wavelength first, and fits ``CellPCA`` to the result. The transform follows
# the bulk of the values, so at this wavelength the 38 spectra that were recorded after the
# instrument was cleaned stay far out. The scree plot levels off after four components.

# %%
detector = cn.OutlierDetector(n_components=4).fit(X)

_, axes = plt.subplots(1, 3, num="transform", figsize=(11, 3.6), layout="constrained")
cn.plot.QQDisplay.from_estimator(detector, X, column="V102", ax=axes[:2])
cn.plot.ScreeDisplay.from_estimator(detector, ax=axes[2])

# %%
# Loadings and scores
# -------------------
#
# A loading is the weight of a wavelength in a component. Its peaks are those of chemical elements
# that vary together. The scores place each spectrum on the components. With ``cleaned=True`` a few
# odd wavelengths do not move it.

# %%
_, (left, right) = plt.subplots(1, 2, num="components", figsize=(11, 5.5), layout="constrained")
cn.plot.LoadingsDisplay.from_estimator(detector, ax=left)
cn.plot.ScoresDisplay.from_estimator(
    detector, X, groups=known, cleaned=True, n_components=2, ax=right
)
print(detector.loadings_.abs().idxmax())

# %%
# The outlier map
# ---------------
#
# A spectrum on the right follows the components to an extreme, and one at the top breaks their
# pattern. Many do here, and they lie in clumps: these are kinds of spectra, not separate accidents.
# Replacing the flagged cells brings most of them down, so each is odd at a few wavelengths only.

# %%
_, axes = plt.subplots(1, 2, num="outlier-maps", figsize=(11, 4.8), layout="constrained")
for ax, cleaned in zip(axes, [False, True], strict=True):
    cn.plot.OutlierMapDisplay.from_estimator(detector, X, cleaned=cleaned, n_labels=4, ax=ax)
    ax.set_title("Flagged cells replaced" if cleaned else "As measured")
distances = detector.distances(X)
print(pd.crosstab(known, distances.kind, rownames=["known as"]))

# %%
# From an odd spectrum to its wavelengths
# ---------------------------------------
#
# Contributions split each squared distance among the columns. Process engineers know the squared
# score distance as Hotelling's T², and the squared orthogonal distance as the SPE.

# %%
worst = distances.orthogonal.idxmax()
parts = detector.contributions(X).orthogonal.loc[worst]
print(f"Sample {worst}, percent of its SPE:", (100 * parts / parts.sum()).nlargest(5).round(1))

_, axes = plt.subplots(2, 2, num="contributions", figsize=(11, 5), layout="constrained")
cn.plot.ContributionDisplay.from_estimator(detector, X, row=worst, ax=axes[:, 0])
cn.plot.ContributionDisplay.from_estimator(detector, X, row=known == "phosphorus", ax=axes[:, 1])

# %%
# On the right is the mean of the samples rich in phosphorus, whose peak lies elsewhere.
#
# Back to intensities
# -------------------
#
# ``reconstruct`` turns scores into the spectrum that the components alone would give, in the
# table's own units. The measured spectrum has a higher peak than they can explain.

# %%
fitted = detector.reconstruct(detector.scores(X, cleaned=True))
_, ax = plt.subplots(num="spectrum", figsize=(8, 3.4), layout="constrained")
spectra = pd.DataFrame({"measured": X.loc[worst], "fitted": fitted.loc[worst]})
spectra["V50":"V150"].plot(ax=ax)
ax.set(title=f"Sample {worst}", xlabel="wavelength", ylabel="intensity")

plt.show()
