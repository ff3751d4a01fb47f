"""The coverage of the intervals of `cutoff_table`, and how far outliers move its cutoffs."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import centralnorm as cn
from benchmarks.printing import show

ALPHA, CONFIDENCE = 0.05, 0.9
LOGNORMAL = stats.lognorm(0.5, scale=10)
LAWS = {
    "normal": stats.norm(50, 5),
    "lognormal": LOGNORMAL,
    "gamma(2)": stats.gamma(2),
    "Student(5)": stats.t(5, 50, 5),
}


def with_non_detects(samples, limit):
    """Write the values below the limit as a laboratory does."""
    table = pd.DataFrame(samples)
    return table.astype(object).mask(table < limit, f"<{limit}")


def with_outliers(samples, share, values):
    """Put some values in place of the first rows."""
    first = np.arange(len(samples))[:, None] < round(share * len(samples))
    return np.where(first, values, samples)


def coverage(law, n, repeats, spoil=lambda samples: samples):
    """Return the percentages of intervals that hold the lower and the upper quantile."""
    samples = law.rvs((n, repeats), random_state=n)
    found = cn.cutoff_table(spoil(samples), alpha=ALPHA, confidence=CONFIDENCE)
    quantiles = {"lower": law.ppf(ALPHA / 2), "upper": law.isf(ALPHA / 2)}
    return [
        100 * np.mean((found[f"{side}_low"] <= truth) & (truth <= found[f"{side}_high"]))
        for side, truth in quantiles.items()
    ]


def coverages(repeats):
    cases = {name: (law,) for name, law in LAWS.items()}
    limit = round(LOGNORMAL.ppf(0.2), 2)
    cases["lognormal, 20% non-detects"] = LOGNORMAL, lambda x: with_non_detects(x, limit)
    cases["lognormal, 5% times 100"] = LOGNORMAL, lambda x: with_outliers(x, 0.05, 100 * x)
    lines = {
        name: {
            f"n = {n:,}": "{:.0f} / {:.0f}".format(*coverage(law, n, repeats, *spoil))
            for n in (20, 120, 2000)[: 3 if name == "lognormal" else 2]
        }
        for name, (law, *spoil) in cases.items()
    }
    return pd.DataFrame.from_dict(lines, orient="index").fillna("-")


def shifts(n=1000, repeats=50):
    """Return the median cutoffs of standard normal values, with outliers on the high side."""
    rng, lines = np.random.default_rng(0), {}
    clean, noise = rng.normal(size=(2, n, repeats))
    for distance in 2, 3, 4, 5, 6, 10:
        line = lines[f"{distance} deviations out"] = {}
        for share in 0.01, 0.02, 0.05, 0.1, 0.15, 0.2:
            samples = with_outliers(clean, share, distance + noise)
            found = cn.CutoffDetector(alpha=ALPHA).fit(samples)
            line[f"{share:.0%}"] = f"{np.median(found.lower_):.2f} / {np.median(found.upper_):.2f}"
    return pd.DataFrame.from_dict(lines, orient="index")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100, help="samples for each coverage")
    repeats = parser.parse_args().repeats
    warnings.simplefilter("ignore", cn.CentralNormWarning)
    show("Lower / upper cutoff; the clean values' are -1.96 / 1.96", shifts())
    show(f"Percent of {CONFIDENCE:.0%} intervals that cover, lower / upper", coverages(repeats))


if __name__ == "__main__":
    main()
