"""Rows of another kind, as an electric car is among the others.

Several values of such a row are far off and yet right. So large residuals in one row that no slip
explains make each other more likely to be correct.
"""

import numpy as np

from centralnorm.checks.row.density import Intervals
from centralnorm.checks.row.error_model import ErrorModel
from centralnorm.common.types import Floats, Integers

#: Keep a product over many cells finite.
_MOST_RATIO, _MOST_LOG = 1e6, 500


def odd_row_mass(
    errors: ErrorModel, rows: Integers, intervals: Intervals, otherwise: Floats
) -> Floats:
    """Return the probability that each of some values is correct, and far off in such a row.

    `otherwise` is each one's probability, right or wrong, in a row of the usual kind.
    """
    assumed, n_columns = errors.assumed, len(errors.rates)
    share = max(assumed.odd_cells / (n_columns + assumed.odd_cells), assumed.least_odd_share)
    odd = share / (1 - share) * errors.unrelated_mass(intervals)
    ratios = np.minimum(odd / otherwise, _MOST_RATIO)
    logs, sums = (np.bincount(rows, one)[rows] for one in (np.log1p(ratios), ratios))
    # The ways in which at least two of a row's cells are off: with this one among them, or not.
    others = np.expm1(np.minimum(logs - np.log1p(ratios), _MOST_LOG))
    n_expected = assumed.odd_cells * n_columns / (n_columns + assumed.odd_cells)
    prior = assumed.odd_rows * np.exp(-n_expected)
    return odd * prior * others / (1 + prior * np.maximum(others - (sums - ratios), 0))
