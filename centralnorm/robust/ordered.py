"""Robust statistics of rows that are already sorted and have no NaN, without sorting again."""

import numpy as np

from centralnorm.common.types import Floats, Mask
from centralnorm.robust.univariate import MAD_FACTOR, capped_variance

HUBER_CAP = 1.5
_HUBER_VARIANCE = capped_variance(HUBER_CAP)
#: Fewer distinct values than this cannot show the shape of a distribution.
FEWEST_DISTINCT = 5


def median(ordered: Floats) -> Floats:
    """Return each row's median."""
    n = ordered.shape[1]
    return ordered[:, (n - 1) // 2] / 2 + ordered[:, n // 2] / 2


def mad(centered: Floats) -> Floats:
    """Return each row's median size, consistent at the normal."""
    n = centered.shape[1]
    # The k values nearest to zero are consecutive, so the k-th smallest size is the least, over
    # all runs of k values, of the larger size at the run's two ends.
    mirrored = -centered[:, : n // 2 + 1]
    low, high = (
        np.maximum(mirrored[:, : n - rank], centered[:, rank:]).min(axis=1)
        for rank in ((n - 1) // 2, n // 2)
    )
    return MAD_FACTOR * (low / 2 + high / 2)


def huber(ordered: Floats) -> tuple[Floats, Floats]:
    """Return the one-step Huber location and scale of each row; the ends may be infinite."""
    center = median(ordered)
    work = ordered - center[:, None]
    cap = HUBER_CAP * mad(work)
    work /= cap[:, None]
    pull = work.clip(-1, 1).sum(axis=1)
    weights = np.reciprocal(np.abs(work, out=work).clip(1, np.inf, out=work), out=work)
    location = center + cap * pull / weights.sum(axis=1)

    np.subtract(ordered, location[:, None], out=work)
    start = mad(work)
    work /= start[:, None]
    work.clip(-HUBER_CAP, HUBER_CAP, out=work)
    variance = np.einsum("ij,ij->i", work, work) / (ordered.shape[1] * _HUBER_VARIANCE)
    return location, start * np.sqrt(variance)


def is_tied(ordered: Floats) -> Mask:
    """Find the rows with very few distinct values, or with more than half of them equal."""
    n = ordered.shape[1]
    if n < FEWEST_DISTINCT:
        return np.ones(len(ordered), dtype=bool)
    run = n // 2
    distinct = 1 + np.count_nonzero(ordered[:, 1:] != ordered[:, :-1], axis=1)
    return (distinct < FEWEST_DISTINCT) | (ordered[:, run:] == ordered[:, : n - run]).any(axis=1)
