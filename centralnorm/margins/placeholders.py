"""Find the zeros and the likes of -999 that stand for "unknown" in a positive column.

Left in, a single one would rule out Box-Cox, and so move the column's cutoffs.
"""

import numpy as np

from centralnorm.common.types import Floats, Mask

#: With more zero or negative values than this, a column is not positive by nature.
MOST_PLACEHOLDERS = 0.1
#: Negative values lie apart when the gap above them is wider than the next values span. Set by
#: judgement.
NEIGHBOURING_SHARE = 0.1
#: -99, -999 and so on are codes in any number; -1 and -9 only while they are few.
SURE_CODES = 1 - 10.0 ** np.arange(2, 10)
LIKELY_CODES = (-1, -9)


def find_placeholders(values: Floats) -> Mask:
    """Return the cells of a table that hold a placeholder."""
    found = np.zeros(values.shape, dtype=bool, order="F")
    for j in np.flatnonzero(np.fmin.reduce(values, initial=1) <= 0):
        column = values[:, j]
        if 2 * np.count_nonzero(column < 0) >= np.count_nonzero(~np.isnan(column)):
            continue
        coded = coded_cells(column)
        rest = column[np.isfinite(column) & ~coded]
        found[:, j] = coded
        if 0 < np.count_nonzero(rest <= 0) <= max(MOST_PLACEHOLDERS * len(rest), 1):
            found[:, j] |= column < _least_real_value(np.sort(rest))
    return found


def coded_cells(column: Floats) -> Mask:
    """Find the likes of -999 in a column that has no other negative values."""
    negative = column < 0
    return negative & (negative.mean() < 0.5 and np.isin(column[negative], SURE_CODES).all())


@np.errstate(over="ignore")
def _least_real_value(ordered: Floats) -> float:
    negative, positive = ordered[ordered < 0], ordered[ordered > 0]
    if len(positive) < 4:
        return -np.inf
    neighbour = positive[max(3, int(NEIGHBOURING_SHARE * len(positive)))]
    least = 0.0 if _grid_reaches_zero(positive) else positive[0]
    repeated = len(negative) > 1 and negative[0] == negative[-1] and least > 0
    if repeated or np.isin(negative, LIKELY_CODES).all():
        return least
    return least if least - negative[-1] > neighbour - least else -np.inf


def _grid_reaches_zero(positive: Floats) -> bool:
    """Tell whether zero continues a grid of repeated values, as in counts or rounded amounts."""
    gaps = np.diff(positive[: len(positive) // 2 + 1])
    return bool((gaps == 0).any() and positive[0] <= 2.01 * gaps[gaps > 0].min(initial=np.inf))
