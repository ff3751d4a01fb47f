"""Row statistics, and their limits: each is found as the upper cutoff of any skewed column is."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.margins.power import fit_power_margins
from centralnorm.margins.ties import fit_ties
from centralnorm.robust.univariate import median, normal_cutoff

#: In z-scores: how far a heavier tail than the fitted one may move a limit out. Set by judgement.
MOST_CORRECTION = 0.75
#: A residual this large flags its row, even in a table that is full of them. A normal one never
#: is: the chance is 1e-23.
GROSS_RESIDUAL = 10.0
#: With fewer rows for each column, the fitted rows look less outlying than new ones. Set by
#: judgement.
ROWS_PER_COLUMN = 50


class Threshold(NamedTuple):
    """A statistic's median, and the value that a share alpha of clean rows exceeds."""

    typical: float
    limit: float

    @classmethod
    def fit(cls, statistics: Floats, alpha: float) -> list[Self]:
        """Estimate the median and the limit of each column of `statistics`."""
        if not len(statistics):
            return [cls(0.0, 1.0)] * statistics.shape[1]
        both_tails = 2 * alpha
        margins, tied = fit_power_margins(statistics, "auto", both_tails, None)
        z = normal_cutoff(both_tails) + np.outer([0, MOST_CORRECTION], np.ones(len(tied)))
        # Outliers would raise the observed quantile without end, so the fitted law bounds it.
        limits = np.clip(np.quantile(statistics, 1 - 1.5 * alpha, axis=0), *margins.values(z))
        if tied.any():
            _, upper = fit_ties(statistics[:, tied], both_tails).cutoffs
            limits[tied] = upper
        pairs = zip(median(statistics.T).tolist(), limits.tolist(), strict=True)
        return [cls(typical, max(limit, 1.01 * typical)) for typical, limit in pairs]

    def at_most(self, most: float) -> Self:
        """Cap the limit, and the median at half of that."""
        return type(self)(min(self.typical, most / 2), min(self.limit, most))

    def relative(self, statistic: Floats) -> Floats:
        """Rescale the statistic to 0 at its median and 1 at its limit."""
        return (statistic - self.typical) / (self.limit - self.typical)

    def at_least(self, least: float) -> Self:
        """Raise the limit, if need be."""
        return self._replace(limit=max(self.limit, least))


def tightened(
    limit: float, statistic: Floats, alpha: float, n_columns: int, *, least: float
) -> float:
    """Lower a limit that the rows at hand show to be too lax, as it is for short tails.

    Whatever their law, new clean rows exceed the k-th largest of n with a chance of at most
    ``k / (n + 1)``. So no limit need be above the value for which that is about half of alpha.
    But it is never below `least`, the least value at which a row can be called outlying.
    """
    expected = alpha * (len(statistic) + 1)
    if expected > 2 and len(statistic) >= ROWS_PER_COLUMN * n_columns:
        rank = int(np.ceil(expected / 2))
        limit = min(limit, float(np.partition(statistic, -rank)[-rank]))
    return max(limit, least)


def largest_size(residuals: Floats) -> Floats:
    """Return the size of each row's worst residual; 0 for a row that has none."""
    return np.fmax.reduce(np.abs(residuals), axis=1, initial=0)


def root_mean_square(residuals: Floats) -> Floats:
    """Return the root mean square of each row's residuals; 0 for a row that has none."""
    present = np.count_nonzero(~np.isnan(residuals), axis=1)
    return np.sqrt(np.nansum(residuals**2, axis=1) / np.maximum(present, 1))
