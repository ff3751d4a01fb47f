"""Rows of another kind, as an electric car is among the others.

Several values of such a row are far off and yet right, so surprises that no slip explains speak
for each other.
"""

import numpy as np

from centralnorm.common.types import Floats, Integers
from centralnorm.diagnose.masses import Written

#: The share of such rows. From 0.3% to this one, correct values were called wrong ever less often,
#: and no more mistakes were missed (benchmarks/mistakes.py).
ODD_ROWS = 0.03
#: About this many of their values are far off; in a wide table, this share. Set by judgement.
ODD_CELLS, LEAST_ODD_SHARE = 4.0, 0.02
#: Keep a product over many cells finite.
_MOST_RATIO, _MOST_LOG = 1e6, 500


def in_odd_row(rows: Integers, written: Written, otherwise: Floats, n_columns: int) -> Floats:
    """Return what that adds to the probability of some correct values.

    `otherwise` is each one's probability, right or wrong, in a row of the usual kind.
    """
    share = max(ODD_CELLS / (n_columns + ODD_CELLS), LEAST_ODD_SHARE)
    odd = share / (1 - share) * written.mass_if_unrelated()
    ratios = np.minimum(odd / otherwise, _MOST_RATIO)
    logs, sums = (np.bincount(rows, one)[rows] for one in (np.log1p(ratios), ratios))
    # The ways in which at least two of a row's cells are off: with this one among them, or not.
    others = np.expm1(np.minimum(logs - np.log1p(ratios), _MOST_LOG))
    prior = ODD_ROWS * np.exp(-ODD_CELLS * n_columns / (n_columns + ODD_CELLS))
    return odd * prior * others / (1 + prior * np.maximum(others - (sums - ratios), 0))
