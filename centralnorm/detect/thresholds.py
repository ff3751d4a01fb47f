"""Thresholds on row statistics, found as the upper cutoff of any skewed column is."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm._typing import Floats
from centralnorm.detect.margins import fit_margins
from centralnorm.detect.ties import fit_ties
from centralnorm.robust.univariate import median, normal_cutoff


class Threshold(NamedTuple):
    """A statistic's median, and the value that a share alpha of clean rows exceeds."""

    typical: float
    limit: float

    @classmethod
    def fit(cls, statistic: Floats, alpha: float) -> Self:
        """Learn both from the rows at hand, so that they hold however wide the table is."""
        if not statistic.size:
            return cls(0.0, 1.0)
        column, both_tails = statistic[:, None], 2 * alpha
        margins = fit_margins(column, "auto", both_tails, None)
        if margins.tied[0]:
            ties = fit_ties(column, both_tails)
            limit = ties.spike[0] + ties.reach[0, 1]
        else:
            limit = margins.invert(np.array([[normal_cutoff(both_tails)]]))[0, 0]
        typical = float(median(statistic))
        return cls(typical, max(float(limit), 1.01 * typical))

    def relative(self, statistic: Floats) -> Floats:
        """Rescale the statistic to 0 at its median and 1 at its limit."""
        return (statistic - self.typical) / (self.limit - self.typical)
