"""How often clean values and clean rows are flagged."""

import numpy as np
import pandas as pd
from scipy import stats

import centralnorm as cn
from benchmarks.skewed_table import MARGINS, skewed_table


class Mirrored:
    """The law of ``top - X``."""

    def __init__(self, law, top):
        self.law, self.top = law, top

    def rvs(self, size, random_state):
        return self.top - self.law.rvs(size, random_state=random_state)

    def cdf(self, x):
        return self.law.sf(self.top - x)


CORE_LAWS = {
    "normal": stats.norm(),
    "normal(50, 5)": stats.norm(50, 5),
    "lognormal": stats.lognorm(1),
    "lognormal(2)": stats.lognorm(2),
}
SKEWED_LAWS = {
    "gamma(2)": stats.gamma(2),
    "exponential": stats.expon(),
    "Weibull(1.5)": stats.weibull_min(1.5),
    "inverse gamma(3)": stats.invgamma(3),
    "Pareto(3)": stats.pareto(3),
    "Pareto II(3)": stats.lomax(3),
    "log-gamma(1)": stats.loggamma(1),
    "100 - gamma(2)": Mirrored(stats.gamma(2), 100),
}
HEAVY_LAWS = {"Pareto II(2)": stats.lomax(2), "Student(5)": stats.t(5)}


def excluded_share(law, n, repeats, alpha):
    """Return the mean chance that a new value falls outside cutoffs fitted on `n` values."""
    detector = cn.CutoffDetector(alpha=alpha).fit(law.rvs((n, repeats), random_state=0))
    return np.mean(law.cdf(detector.lower_) + 1 - law.cdf(detector.upper_))


def tukey_share(law, n, repeats):
    first, third = np.quantile(law.rvs((n, repeats), random_state=0), [0.25, 0.75], axis=0)
    reach = 1.5 * (third - first)
    return np.mean(law.cdf(first - reach) + 1 - law.cdf(third + reach))


def new_values():
    """Percent of new clean values outside the cutoffs of CutoffDetector."""
    return 100 * pd.DataFrame.from_dict(
        {
            name: {
                f"{alpha}, n={n}": excluded_share(law, n, repeats, alpha)
                for alpha in (0.01, 0.05, 0.001)
                for n, repeats in ((100, 2000), (2000, 200))
            }
            | {"Tukey, n=2000": tukey_share(law, 2000, 200)}
            for name, law in (CORE_LAWS | SKEWED_LAWS | HEAVY_LAWS).items()
        },
        orient="index",
    )


def clean_tables():
    """Percent flagged in clean tables, as "fitted rows / new rows"."""
    results = {}
    for detector in (cn.OutlierDetector, cn.CutoffDetector, cn.DDC, cn.CellMCD, cn.MacroPCA):
        margins = MARGINS if "method" in detector().get_params() else [stats.norm()]
        for n_rows, n_columns in (
            (2000, 3),
            (2000, 12),
            (2000, 50),
            (2000, 200),
            (200, 12),
            (200, 200),
        ):
            if detector is cn.CellMCD and n_columns > 50:
                continue
            shares = []
            for seed in range(5):
                table, _ = skewed_table(seed, n_rows + 2000, n_columns, 0, margins=margins)
                parts = table[:n_rows], table[n_rows:]
                fitted = detector().fit(parts[0])
                cells = [np.mean(fitted.cells(part).flags != 0) for part in parts]
                shares.append([cells, [np.mean(fitted.predict(part) == -1) for part in parts]])
            for what, (old, new) in zip(
                ("cells", "rows"), 100 * np.mean(shares, axis=0), strict=True
            ):
                line = results.setdefault(f"{detector.__name__}, {what}", {})
                line[f"{n_rows} x {n_columns}"] = f"{old:.1f} / {new:.1f}"
    return pd.DataFrame.from_dict(results, orient="index")
