"""Robust location and scale along the last axis, skipping NaN."""

from functools import cache

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from centralnorm.common.blocks import BLOCK_CELLS, is_surely_finite
from centralnorm.common.types import Floats, Integers, Mask

#: Makes the median absolute deviation estimate the standard deviation of a normal.
MAD_FACTOR = 1.4826
#: In median absolute deviations, as in DDC (Rousseeuw & Van den Bossche, 2018).
BIWEIGHT_RADIUS = 3.0
#: The cap of the scale in DDC, MacroPCA and cellMCD (Rousseeuw & Van den Bossche, 2018).
SCALE_CAP = 2.5 * float(ndtri(0.75))
#: Beyond this size, `soften` lets standardized values grow as a logarithm. Model files rely on it.
ABSURD = 1e6
LARGEST, SMALLEST = float(np.finfo(float).max), float(np.finfo(float).tiny)
#: From this length on, sorting just the middle of a row is quicker than sorting all of it.
_LONG = 2000
_ONES = np.ones(BLOCK_CELLS)


def normal_density(z: float) -> float:
    """Return the standard normal density."""
    return float(np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def normal_cutoff(alpha: float) -> float:
    """Return the size that a standard normal value exceeds with probability `alpha`."""
    return float(-ndtri(alpha / 2))


@cache
def capped_variance(cap: float) -> float:
    """Return ``E[min(Z^2, cap^2)]`` for a standard normal Z."""
    tail = 2 * float(ndtr(-cap))
    return 1 - tail - 2 * cap * normal_density(cap) + cap * cap * tail


def exceeds(values: Floats, limit: Floats | float) -> Mask:
    """Return ``abs(values) > limit``. Two comparisons take half the time of that."""
    return (values > limit) | (values < -limit)


def soften(standardized: Floats) -> Floats:
    """Compress values beyond `ABSURD` logarithmically, in place: in order, yet safe to square."""
    if (absurd := exceeds(standardized, ABSURD)).any():
        sizes = np.abs(standardized[absurd]).clip(max=LARGEST)
        standardized[absurd] = np.sign(standardized[absurd]) * ABSURD * (1 + np.log(sizes / ABSURD))
    return standardized


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> Floats:
    """Divide, with the result 0 where the denominator is 0."""
    result = np.zeros(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)))
    return np.divide(numerator, denominator, out=result, where=denominator != 0)


def totals(rows: Floats) -> Floats:
    """Return the sum of each row, in a third of the time that `sum` takes."""
    length = rows.shape[-1]
    return np.vecdot(rows, _ONES[:length] if length <= len(_ONES) else np.ones(length))


def count(values: Floats) -> Integers:
    """Count the values that are not NaN."""
    length = values.shape[-1]
    # The narrowest integers that hold the sum are several times as quick as the default.
    missing = np.isnan(values).view(np.uint8).sum(axis=-1, dtype=np.min_scalar_type(length))
    return length - missing.astype(np.intp)


def count_finite(table: Floats) -> np.ndarray:
    """Count the finite values in each column."""
    if is_surely_finite(table):
        return np.full(table.shape[1], len(table))
    return np.isfinite(table).sum(axis=0)


def median(values: Floats) -> Floats:
    """Return the median, or NaN where there are no values."""
    return median_in_place(np.array(values, order="C"), count(values))


def median_in_place(values: Floats, present: Integers, keys: np.ndarray | None = None) -> Floats:
    """Reorder the rows of a C-contiguous array, and return their medians.

    `present` is their `count`, and `keys` a view of the values that has the same order.
    """
    keys = values if keys is None else keys
    length = values.shape[-1]
    low, high = np.maximum(present - 1, 0) >> 1, present >> 1
    if length < _LONG:
        keys.sort()
    else:
        first, last = low.min(initial=length), high.max(initial=0)
        keys.partition(last)
        if first < last:
            keys[..., :last].partition(first)
            keys[..., first:last].sort()
    starts = np.arange(0, values.size, length).reshape(present.shape)
    return values.take(starts + low) / 2 + values.take(starts + high) / 2


def mad(values: Floats, center: Floats) -> Floats:
    """Return the median absolute deviation from `center`, consistent at the normal."""
    with np.errstate(over="ignore"):
        return MAD_FACTOR * median(np.abs(values - center[..., None]))


def biweight_location(values: Floats) -> Floats:
    """Return the one-step biweight estimate of location, starting from the median."""
    center = median(values)
    with np.errstate(over="ignore"):
        deviations = values - center[..., None]
        radius = BIWEIGHT_RADIUS * median(np.abs(deviations))
    # A deviation that has overflowed gives NaN here, and gets the weight 0.
    with np.errstate(over="ignore", invalid="ignore"):
        weights = np.fmax(1 - ratio(deviations, radius[..., None]) ** 2, 0) ** 2
        total = np.sum(weights * deviations, axis=-1, where=weights > 0)
    return center + np.where(radius > 0, ratio(total, weights.sum(axis=-1)), 0)


def capped_scale(residuals: Floats, present: Integers | None = None) -> Floats:
    """Return the one-step M-estimate of scale around zero; 0 if most residuals are 0.

    `present` is their `count`, if that is known.
    """
    sizes = np.abs(residuals, order="C", dtype=np.result_type(residuals, np.float32))
    present = count(sizes) if present is None else present
    # Infinite sizes, and the NaN that an infinite start makes of them, end up at the cap.
    with np.errstate(over="ignore", invalid="ignore"):
        start = MAD_FACTOR * median_in_place(sizes, present, _bits(sizes))
        divisors = np.where(start > 0, start, 1)[..., None]
        # Multiplying is twice as quick, but the very smallest numbers have no reciprocal.
        if np.isinf(factors := 1 / divisors).any():
            sizes /= divisors
        else:
            sizes *= factors
    # Each NaN becomes the cap, which the sum below takes out again.
    bits = _bits(sizes)
    bits.clip(*_bits(np.array([0, SCALE_CAP], sizes.dtype)), out=bits)
    total = np.vecdot(sizes, sizes) - (sizes.shape[-1] - present) * SCALE_CAP**2
    variance = ratio(np.maximum(total, 0), present * capped_variance(SCALE_CAP))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(start > 0, start * np.sqrt(variance), 0)


def _bits(sizes: Floats) -> np.ndarray:
    """View sizes as integers, which have their order with NaN last, and are quicker to compare."""
    return sizes.view(f"u{sizes.itemsize}")


def univariate_mcd(values: Floats, size: int) -> tuple[Floats, Floats]:
    """Return the reweighted location and scale of the `size` most concentrated values; no NaN."""
    n = values.shape[-1]
    ordered = np.sort(values)
    middle = ordered[..., n // 2].copy()
    ordered -= middle[..., None]
    sums, squares = window_sums(ordered, size), window_sums(ordered**2, size)
    best = np.argmin(squares - sums**2 / size, axis=-1)[..., None]
    distances = (ordered - np.take_along_axis(sums, best, axis=-1) / size) ** 2

    # The small-sample factors were fitted for 16 values or more, and have poles near 3. They
    # and the last line's 1.0835, which undoes the trimming, reproduce the results of cellWise.
    m = max(n, 16)
    raw_factor = m / (m - (3.4 if n % 2 else 3.0))
    radius = np.partition(distances, size - 1)[..., size - 1, None]
    limit = raw_factor**2 * radius / chdtri(1, 1 - min(size / n, 0.95)) * chdtri(1, 0.025)
    kept = distances <= np.maximum(limit, radius)
    n_kept = kept.sum(axis=-1)
    location = (ordered * kept).sum(axis=-1) / n_kept
    deviations = (ordered - location[..., None]) * kept
    variance = np.einsum("...i,...i", deviations, deviations) / np.maximum(n_kept - 1, 1)
    return middle + location, np.sqrt(variance) * 1.0835 * m / (m - 1.4)


def window_sums(ordered: Floats, size: int) -> Floats:
    """Sum each run of `size` consecutive values.

    The running sums start in the middle, so that a huge value at either end does not wipe out
    the digits of the windows that leave it out.
    """
    half = ordered.shape[-1] // 2
    below = -np.cumsum(ordered[..., :half][..., ::-1], axis=-1)[..., ::-1]
    above = np.cumsum(ordered[..., half:], axis=-1)
    running = np.concatenate([below, np.zeros_like(above[..., :1]), above], axis=-1)
    return running[..., size:] - running[..., :-size]
