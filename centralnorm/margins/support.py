"""The few zero or negative values of a column that is positive by nature.

Whatever they mean, they are outliers. Left in the fit, a single one would rule out Box-Cox, and so
move the column's cutoffs.
"""

import numpy as np

from centralnorm.common.types import Floats, Mask

#: With more zero or negative values than this share, a column is not positive by nature. Set by
#: judgement.
MOST_NON_POSITIVE = 0.1
#: Negative values lie apart when the gap above them is wider than the span of this share of the
#: values, the next ones. Set by judgement.
NEIGHBOURING_SHARE = 0.1


def outside_support(values: Floats) -> Mask:
    """Return the cells of a table that lie apart below a positive column."""
    found = np.zeros(values.shape, dtype=bool, order="F")
    for j in np.flatnonzero(np.fmin.reduce(values, initial=1) <= 0):
        column = values[:, j]
        finite = column[np.isfinite(column)]
        if 0 < np.count_nonzero(finite <= 0) <= max(MOST_NON_POSITIVE * len(finite), 1):
            found[:, j] = column < _lowest_in_support(np.sort(finite))
    return found


@np.errstate(over="ignore")
def _lowest_in_support(ordered: Floats) -> float:
    negative, positive = ordered[ordered < 0], ordered[ordered > 0]
    if len(positive) < 4:
        return -np.inf
    least = 0.0 if _grid_reaches_zero(positive) else positive[0]
    if not len(negative):
        return least
    # A tail that goes on below zero gives neither one value again and again, nor a round one.
    is_one_value = negative[0] == negative[-1] and (len(negative) > 1 or negative[0] % 1 == 0)
    if is_one_value and least > 0:
        return least
    neighbour = positive[max(3, int(NEIGHBOURING_SHARE * len(positive)))]
    return least if least - negative[-1] > neighbour - least else -np.inf


def _grid_reaches_zero(positive: Floats) -> bool:
    """Tell whether zero continues a grid of repeated values, as in counts or rounded amounts."""
    gaps = np.diff(positive[: len(positive) // 2 + 1])
    return bool((gaps == 0).any() and positive[0] <= 2.01 * gaps[gaps > 0].min(initial=np.inf))
