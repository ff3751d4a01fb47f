"""Robust correlations and slopes of pairs of standardized columns.

Both arguments hold one column of each pair as a row. NaN is skipped.
"""

import numpy as np
from scipy.special import chdtri

from centralnorm.common.types import Floats, Mask
from centralnorm.robust.tanh import psi
from centralnorm.robust.univariate import capped_scale, count, median, normal_cutoff

#: With this many complete rows or fewer, the result is 0.
TOO_FEW = 3
MOST_CORRELATION = 0.99
STEEPEST_START = 2.0


@np.errstate(all="ignore")
def correlation(a: Floats, b: Floats, alpha: float) -> Floats:
    """Return the correlation of the points inside a robust tolerance ellipse."""
    sums, differences = a + b, a - b
    start = (capped_scale(sums) ** 2 - capped_scale(differences) ** 2) / 4
    start = start.clip(-MOST_CORRELATION, MOST_CORRELATION)[:, None]
    enough = count(sums) > TOO_FEW
    # The ellipse's axes are the two diagonals.
    distances = np.square(sums, out=sums) / (1 + start)
    distances += np.square(differences, out=differences) / (1 - start)
    inside = distances < 2 * chdtri(2, alpha)
    a, b = _only(a, inside), _only(b, inside)
    return _finite(_dot(a, b) / np.sqrt(_dot(a, a) * _dot(b, b)), enough)


@np.errstate(all="ignore")
def slope(x: Floats, y: Floats, alpha: float) -> Floats:
    """Return the least-squares slope through the origin of the points near a robust line."""
    ratios = y / x
    ratios[np.isinf(ratios)] = np.nan
    residuals = y - median(ratios).clip(-STEEPEST_START, STEEPEST_START)[:, None] * x
    near = np.abs(residuals) <= normal_cutoff(alpha) * capped_scale(residuals)[:, None]
    x, y = _only(x, near), _only(y, near)
    return _finite(_dot(x, y) / _dot(x, x), count(ratios) > TOO_FEW)


def wrap(standardized: Floats) -> Floats:
    """Fold outlying and missing values back to zero (Raymaekers & Rousseeuw, 2021)."""
    return psi(standardized)


def _only(values: Floats, kept: Mask) -> Floats:
    return np.where(kept, values, 0)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def _finite(values: Floats, enough: Mask) -> Floats:
    return np.where(enough & np.isfinite(values), values, 0)
