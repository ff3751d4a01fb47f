"""Thresholds on row statistics, found as the upper cutoff of any skewed column is."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.margins.curves import fit_margins
from centralnorm.margins.ties import fit_ties
from centralnorm.robust.univariate import median, normal_cutoff

#: In normal scores: how far a heavier tail than the fitted one may move a limit out.
MOST_CORRECTION = 0.75
#: A cell this far off is an error, even in a table that is full of them.
GROSS_RESIDUAL = 10.0
#: With fewer rows for each column, the fitted rows look tamer than new ones will.
ROWS_PER_COLUMN = 50


class Threshold(NamedTuple):
    """A statistic's median, and the value that a share alpha of clean rows exceeds."""

    typical: float
    limit: float

    @classmethod
    def fit(cls, statistic: Floats, alpha: float, most: float = np.inf) -> Self:
        """Learn both from the rows at hand, so that they hold however wide the table is."""
        if not statistic.size:
            return cls(0.0, 1.0)
        column, both_tails = statistic[:, None], 2 * alpha
        margins = fit_margins(column, "auto", both_tails, None)
        if margins.tied[0]:
            ties = fit_ties(column, both_tails)
            limit = ties.spike[0] + ties.reach[0, 1]
        else:
            scores = normal_cutoff(both_tails) + np.array([[0], [MOST_CORRECTION]])
            nearest, furthest = margins.invert(scores)[:, 0]
            # Outliers would raise the observed quantile without end, so it has a bounded say.
            limit = np.clip(np.quantile(statistic, 1 - 1.5 * alpha), nearest, furthest)
        typical = min(float(median(statistic)), most / 2)
        return cls(typical, max(min(float(limit), most), 1.01 * typical))

    def relative(self, statistic: Floats) -> Floats:
        """Rescale the statistic to 0 at its median and 1 at its limit."""
        return (statistic - self.typical) / (self.limit - self.typical)


def tightened(limit: float, statistic: Floats, alpha: float, n_columns: int) -> float:
    """Lower a limit that the rows at hand show to be too lax, as it is for short tails.

    Whatever their law, new clean rows exceed the k-th largest of n with a chance of at most
    ``k / (n + 1)``. So no limit need be above the value for which that is about half of alpha.
    """
    expected = alpha * (len(statistic) + 1)
    if expected <= 2 or len(statistic) < ROWS_PER_COLUMN * n_columns:
        return limit
    rank = int(np.ceil(expected / 2))
    return min(limit, float(np.partition(statistic, -rank)[-rank]))
