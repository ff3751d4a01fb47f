"""Robust statistics of rows that are already sorted and have no NaN, without sorting again."""

from math import isqrt

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.robust.univariate import MAD_FACTOR, capped_variance, ratio, totals

#: Huber's usual constant, which reproduces the lambdas of cellWise.
HUBER_CAP = 1.5
_HUBER_VARIANCE = capped_variance(HUBER_CAP)
#: Fewer distinct values than this cannot show a shape: a transform has three parameters to fit.
FEWEST_DISTINCT = 5
#: So few values were measured to sort in less time than a search among them takes to set up.
_FEW_VALUES = 1200


def median(ordered: Floats) -> Floats:
    """Return each row's median."""
    n = ordered.shape[1]
    return ordered[:, (n - 1) // 2] / 2 + ordered[:, n // 2] / 2


def mad(centered: Floats) -> Floats:
    """Return each row's median absolute value, times the factor that suits a normal."""
    if centered.size <= _FEW_VALUES:
        sizes = np.abs(centered)
        sizes.sort()
        return MAD_FACTOR * median(sizes)
    n = centered.shape[1]
    rank = (n - 1) // 2
    step = max(isqrt(n) // 4, 1)
    # The `rank` values nearest to zero are consecutive. They start where the upper end of a run
    # first outweighs its lower end. That place is sought in steps; then only the values within a
    # step of the run's two ends are left to rank.
    outweighs = centered[:, rank::step] >= -centered[:, : n - rank : step]
    first = step * np.where(outweighs[:, -1], outweighs.argmax(axis=1), outweighs.shape[1])
    below = np.arange(-step - 1, 0)
    around = first[:, None] + np.concatenate([below, below + rank + 2])
    sizes = np.abs(centered.take(around + np.arange(0, centered.size, n)[:, None], mode="clip"))
    sizes[(around < 0) | (around >= n)] = np.inf
    sizes.sort()
    return MAD_FACTOR * (sizes[:, step - 1] / 2 + sizes[:, step - n % 2] / 2)


def huber(ordered: Floats, work: Floats | None = None) -> tuple[Floats, Floats]:
    """Return the one-step Huber location and scale of each row; the ends may be infinite.

    Both are NaN for a row whose MAD is 0 or infinite. `work` is a buffer of the same shape.
    """
    center = median(ordered)
    work, spread = _over_mad(ordered, center, HUBER_CAP, out=work)
    pull = totals(work.clip(-1, 1))
    weights = np.divide(1, np.abs(work, out=work).clip(1, np.inf, out=work), out=work)
    with np.errstate(over="ignore", invalid="ignore"):
        location = center + ratio(spread * pull, totals(weights))

    work, start = _over_mad(ordered, location, 1, out=work)
    work.clip(-HUBER_CAP, HUBER_CAP, out=work)
    variance = np.vecdot(work, work) / (ordered.shape[1] * _HUBER_VARIANCE)
    with np.errstate(over="ignore", invalid="ignore"):
        return location, start * np.sqrt(variance)


def _over_mad(
    ordered: Floats, center: Floats, multiple: float, out: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the deviations from `center` over a multiple of their MAD, and that divisor."""
    with np.errstate(over="ignore", invalid="ignore"):
        deviations = np.subtract(ordered, center[:, None], out=out)
        spread = multiple * mad(deviations)
        deviations *= (1 / np.where(spread > 0, spread, np.nan))[:, None]
    return deviations, spread


def is_tied(ordered: Floats) -> Mask:
    """Find the rows with very few distinct values, or with more than half of them equal."""
    n = ordered.shape[1]
    if n < FEWEST_DISTINCT:
        return np.ones(len(ordered), dtype=bool)
    run = n // 2
    # Nearly always, the first few values are distinct enough.
    few = _distinct(ordered[:, : 2 * FEWEST_DISTINCT]) < FEWEST_DISTINCT
    few[few] = _distinct(ordered[few]) < FEWEST_DISTINCT
    return few | (ordered[:, run:] == ordered[:, : n - run]).any(axis=1)


def _distinct(ordered: Floats) -> Integers:
    return 1 + np.count_nonzero(ordered[:, 1:] != ordered[:, :-1], axis=1)
