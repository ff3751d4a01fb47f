"""Robust correlations and slopes of pairs of standardized columns.

Both arguments hold one column of each pair as a row. NaN is skipped. Given float32, the work is
done in float32, up to the last division.
"""

import numpy as np
from scipy.special import chdtri

from centralnorm.common.types import Floats, Mask
from centralnorm.robust.univariate import capped_scale, count, median_in_place, normal_cutoff, ratio

#: The settings of DDC (Rousseeuw & Van den Bossche, 2018) that reproduce cellWise's results.
#: With this many complete rows or fewer, the result is 0.
TOO_FEW = 3
MOST_CORRELATION = 0.99
STEEPEST_START = 2.0


def correlation(a: Floats, b: Floats, alpha: float) -> Floats:
    """Return the correlation of the points inside a robust tolerance ellipse."""
    sums, differences = a + b, a - b
    present = count(sums)
    along, across = capped_scale(sums, present), capped_scale(differences, present)
    start = ((along**2 - across**2) / 4).clip(-MOST_CORRELATION, MOST_CORRELATION)
    # The ellipse's axes are the two diagonals.
    distances = np.square(sums, out=sums)
    np.square(differences, out=differences)
    differences *= _column((1 + start) / (1 - start), sums)
    distances += differences
    a, b = _only(distances < _column(2 * chdtri(2, alpha) * (1 + start), sums), a, b)
    return _finite(ratio(_dots(a, b), np.sqrt(_dots(a, a) * _dots(b, b))), present > TOO_FEW)


def slope(x: Floats, y: Floats, alpha: float) -> Floats:
    """Return the least-squares slope through the origin of the points near a robust line."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):  # x may be 0, or nearly.
        ratios = np.divide(y, x, order="C")
    ratios[np.isinf(ratios)] = np.nan
    present = count(ratios)
    start = median_in_place(ratios, present).clip(-STEEPEST_START, STEEPEST_START)
    sizes = np.multiply(start[:, None], x, out=ratios)
    np.abs(np.subtract(y, sizes, out=sizes), out=sizes)
    x, y = _only(sizes <= _column(normal_cutoff(alpha) * capped_scale(sizes), sizes), x, y)
    return _finite(ratio(_dots(x, y), _dots(x, x)), present > TOO_FEW)


def _column(values: Floats, like: Floats) -> Floats:
    return values.astype(like.dtype)[:, None]


def _only(kept: Mask, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Set both to 0 where not `kept`. Multiplying bits clears NaN too, and beats `np.where`."""
    ones = kept.astype(f"i{a.itemsize}")
    first = a.view(ones.dtype) * ones
    return first.view(a.dtype), np.multiply(b.view(ones.dtype), ones, out=ones).view(b.dtype)


def _dots(a: Floats, b: Floats) -> Floats:
    return np.vecdot(a, b).astype(np.float64)


def _finite(values: Floats, enough: Mask) -> Floats:
    return np.where(enough & np.isfinite(values), values, 0)
