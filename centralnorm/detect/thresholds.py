"""The threshold on a row statistic, found as the upper cutoff of any skewed column is."""

import numpy as np

from centralnorm._typing import Floats
from centralnorm.detect.margins import fit_margins
from centralnorm.detect.ties import fit_ties
from centralnorm.robust.univariate import normal_cutoff


def row_threshold(outlyingness: Floats, alpha: float) -> float:
    """Return the value that a share `alpha` of clean rows exceeds, however wide the table."""
    if not outlyingness.size:
        return 0.0
    column, both_tails = outlyingness[:, None], 2 * alpha
    margins = fit_margins(column, "auto", both_tails, None)
    if margins.tied[0]:
        ties = fit_ties(column, both_tails)
        return float(ties.spike[0] + ties.reach[0, 1])
    return float(margins.invert(np.array([[normal_cutoff(both_tails)]]))[0, 0])
