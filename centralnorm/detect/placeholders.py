"""Find the zeros and the likes of -999 that stand for "unknown" in a positive column.

Left in, a single one would rule out Box-Cox, and so move the column's cutoffs.
"""

import numpy as np

from centralnorm._typing import Floats, Mask

#: With more zero or negative values than this, a column is not positive by nature.
MOST_PLACEHOLDERS = 0.1
#: Negative values lie apart when the gap above them is wider than the next values span.
NEIGHBOURING_SHARE = 0.1


def find_placeholders(values: Floats) -> Mask:
    """Return the cells of a table that hold a placeholder."""
    found = np.zeros(values.shape, dtype=bool)
    suspects = np.count_nonzero(values <= 0, axis=0)
    present = np.count_nonzero(~np.isnan(values), axis=0)
    for j in np.flatnonzero(
        (suspects > 0) & (suspects <= np.maximum(MOST_PLACEHOLDERS * present, 1))
    ):
        column = values[:, j]
        found[:, j] = column < _least_real_value(np.sort(column[np.isfinite(column)]))
    return found


def is_minus_nines(values: Floats) -> Mask:
    """Find -99, -999 and so on, the customary codes."""
    return np.isin(values, 1 - 10.0 ** np.arange(2, 10))


@np.errstate(over="ignore")
def _least_real_value(ordered: Floats) -> float:
    n_negative, n_not_positive = ordered.searchsorted(0, "left"), ordered.searchsorted(0, "right")
    positive = ordered[n_not_positive:]
    if len(positive) < 4:
        return -np.inf
    least = 0.0 if _zero_is_a_count(positive, int(n_not_positive - n_negative)) else positive[0]
    negative = ordered[:n_negative]
    repeated = n_negative > 1 and negative[0] == negative[-1] and positive[0] != positive[1]
    if repeated or is_minus_nines(negative).all():
        return least
    span = positive[max(3, int(NEIGHBOURING_SHARE * len(positive)))] - least
    return least if least - negative[-1] > span else -np.inf


def _zero_is_a_count(positive: Floats, n_zeros: int) -> bool:
    """Tell whether zero continues a grid of repeated values, as in counts or rounded amounts."""
    n_least = positive.searchsorted(positive[0], "right")
    if not n_zeros or n_least < max(2, n_zeros / 3):
        return False
    return bool(n_least == len(positive) or positive[n_least] > 1.9 * positive[0])
