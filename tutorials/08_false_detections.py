"""
False detections, and the tuning constants
==========================================

A method that sets outliers aside should leave clean data alone. This lesson counts the clean
values that RewML rejects, and retraces the supplement's choice of the constant c = 0.5.

It stops at 100,000 values a sample, unless you pass ``--full`` or set ``FULL = True``.
"""

# %%
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import norm

from centralnorm.simulation import bias_and_mse, make_samples, paper_estimators

FULL = "--full" in sys.argv
SIZES = [10**power for power in range(2, 7 if FULL else 6)]

# %%
# Zero weights on clean lognormal data (Figure 17)
# ------------------------------------------------
#
# A value gets weight zero beyond the normal quantiles 0.005 and 0.995, so 1% is the share to
# expect. Small samples give more, because the transform and its scale are estimated.

# %%
N_BATCHES, BATCH_SIZE = 20, 5  # 100 samples, a few at a time to spare memory.


def rejected_percentages(n_values, seed):
    samples = make_samples(
        "box-cox", 0, n_values=n_values, n_replications=BATCH_SIZE, random_state=seed
    )
    weights = paper_estimators("box-cox")["RewML"].fit(samples).weights(samples)
    return 100 * (weights == 0).mean(axis=0)


rejected = pd.DataFrame(
    {
        f"{n:,}": np.concatenate([rejected_percentages(n, seed) for seed in range(N_BATCHES)])
        for n in SIZES
    }
)
print("Percentage of zero weights", rejected.agg(["mean", "median", "std"]).round(2), sep="\n")

_, ax = plt.subplots(num="false-detections", figsize=(6.5, 3.8), layout="constrained")
ax.boxplot(rejected, medianprops={"color": "#d55e00", "linewidth": 2})
ax.set(xticklabels=rejected.columns, xlabel="sample size", ylabel="values with weight zero (%)")
ax.axhline(1, color="grey", linestyle="--", linewidth=1, zorder=0)

# %%
# Why c = 0.5 (supplement, section A)
# -----------------------------------
#
# RewML's first step counts a value as a misfit when it lies more than c from the line of the QQ
# plot. Outliers push the clean values off that line too, by taking the top ranks from them. The
# authors chose c so that with 15% of outliers, about 90% of the clean values stay within it.

# %%
OUTLIER_SHARE, CHOSEN = 0.15, 0.5


def rank_gaps(n):
    """Return how far the outliers shift each clean value in the QQ plot."""
    n_clean = round((1 - OUTLIER_SHARE) * n)
    ranks = np.arange(1, n_clean + 1) - 1 / 3
    return norm.ppf(ranks / (n_clean + 1 / 3)) - norm.ppf(ranks / (n + 1 / 3))


for n in [100, 1000, 100_000]:
    print(f"n = {n:,}: {np.mean(rank_gaps(n) <= CHOSEN):.1%} of the clean values lie within c")

# %%
# The simulation can test that choice. A small c wastes clean values, and a large one lets the
# outliers steer the first step.


# %%
def mse_by(option, values):
    """Return RewML's MSE for each value of an option, without outliers and with many."""
    estimators = {
        value: paper_estimators("yeo-johnson")["RewML"].set_params(**{option: value})
        for value in values
    }
    results = bias_and_mse(
        "yeo-johnson", [0.5, 1, 1.5], shares=[0, OUTLIER_SHARE], positions=6, estimators=estimators
    )
    return results.pivot_table("mse", "estimator", "share").rename_axis(option)


mse = mse_by("bisquare_constant", [0.1, 0.25, 0.5, 0.75, 1, 1.5, 2])
print(mse.round(3))

_, (left, right) = plt.subplots(1, 2, num="tuning", figsize=(9, 3.5), layout="constrained")
gaps = rank_gaps(1000)
left.plot(gaps, 100 * np.arange(1, len(gaps) + 1) / len(gaps), color="black")
left.set(ylabel="clean values within c (%)", title="15% of far outliers, n = 1,000")
right.plot(mse[0], "o-", color="#0072b2", label="no outliers")
right.plot(mse[OUTLIER_SHARE], "s-", color="#d55e00", label="15% at k = 6")
right.set(ylabel="MSE", ylim=(0, None), title="RewML for Yeo-Johnson, n = 100")
right.legend(frameon=False)
for ax in left, right:
    ax.axvline(CHOSEN, color="grey", linestyle="--", linewidth=1)
    ax.set(xlabel="c", xlim=(0, 2.05))

# %%
# The cutoff of the weights
# -------------------------
#
# The paper says that any quantile from 0.975 to 0.995 will do. A lower one trims more clean values,
# which costs accuracy.

# %%
print(mse_by("weight_quantile", [0.975, 0.99, 0.995]).round(3))

plt.show()
