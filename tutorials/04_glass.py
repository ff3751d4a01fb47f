"""
Glass: structure that a classical transform erases
==================================================

The table holds the spectra of 180 pieces of archaeological glass at 500 wavelengths. Each
wavelength gets its own Yeo-Johnson transform, and is then standardized. A normal value lies
within ±2.576 in 99% of cases, so whatever lies beyond deserves a look.
"""

# %%
import matplotlib.pyplot as plt
import pandas as pd

import centralnorm as cn

CUTOFF = 2.576

X = cn.datasets.load_glass(paper_subset=True)
X.index = pd.RangeIndex(1, len(X) + 1, name="sample")  # The paper counts rows from 1.
transformers = {
    "ML": cn.RobustPowerTransformer(estimator="ml").set_output(transform="pandas").fit(X),
    "RewML": cn.RobustPowerTransformer().set_output(transform="pandas").fit(X),
}
standardized = {name: transformer.transform(X) for name, transformer in transformers.items()}
for name, Z in standardized.items():
    print(f"{name}: {(Z.abs() > CUTOFF).mean(axis=None):.2%} of the cells lie beyond ±{CUTOFF}")

# %%
# The heatmaps (Figure 11)
# ------------------------
#
# Yellow cells are regular, red ones high and blue ones low. ML chooses λ, the mean and the standard
# deviation to accommodate every value, so it finds even fewer outliers than chance would give.

# %%
_, axes = plt.subplots(2, 1, num="glass", figsize=(11, 8), layout="constrained")
for ax, (name, transformer) in zip(axes, transformers.items(), strict=True):
    cn.plot.CellMapDisplay.from_estimator(transformer, X, ax=ax)
    ax.set_title(name, loc="left")

# %%
# What the red blocks mean
# ------------------------
#
# Wavelengths correspond to chemical elements. The paper traces three groups of rows to more
# phosphorus, more calcium, and an instrument that was cleaned before the last 38 spectra.

# %%
group = pd.Series("all other rows", index=X.index)
group.loc[22:30] = "22-30 (phosphorus)"
group.loc[57:63] = group.loc[74:76] = "57-63, 74-76 (calcium)"
group.loc[143:] = "143-180 (cleaned instrument)"
high = pd.DataFrame({name: (Z > CUTOFF).mean(axis=1) for name, Z in standardized.items()})
print("Percentage of red cells:", (100 * high.groupby(group).mean()).round(1), sep="\n")

plt.show()
