"""Sorting long rows of finite numbers.

On AMD's Zen 4, NumPy sorts up to 256 values in 2 ns each, but a million in 53 ns each, since its
partition step relies on an instruction that is slow there. Dealing the values into small buckets
first halves that. Where NumPy's own sort is quicker, it is used: the result is the same.
"""

from functools import cache, partial
from timeit import timeit

import numpy as np

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats

#: The longest run that NumPy sorts without partitioning.
_WINDOW = 256
#: Between these lengths dealing pays: in longer rows a bucket outgrows half a window.
_SHORTEST, _LONGEST = 8 * _WINDOW, 2**21
_LAST_BUCKET = np.iinfo(np.int16).max


def sort_rows(rows: Floats) -> None:
    """Sort each row of a C-contiguous array in place."""
    if _SHORTEST <= rows.shape[1] <= _LONGEST and _dealing_pays():
        for row in rows:
            sort_by_dealing(row)
    else:
        rows.sort()


def sort_by_dealing(row: Floats) -> None:
    """Bring each value near its place by a radix sort of buckets, then sort overlapping windows."""
    pilot = np.sort(row[:: max(len(row) // _WINDOW, 1)][:_WINDOW])
    # NumPy is quick with few distinct values, and they would not spread over the buckets.
    if np.count_nonzero(pilot[1:] > pilot[:-1]) > len(pilot) // 2:
        row[:] = row.take(np.argsort(_buckets(row, pilot), kind="stable"))
        for start in 0, _WINDOW // 2:
            whole = start + (len(row) - start) // _WINDOW * _WINDOW
            row[start:whole].reshape(-1, _WINDOW).sort()
            row[whole:].sort()
    if np.any(row[1:] < row[:-1]):
        row.sort()


def _buckets(row: Floats, pilot: Floats) -> np.ndarray:
    """Number the values by ``d / (spread + |d|)``, with d their distance from the median."""
    low, middle, high = pilot[np.array([1, 2, 3]) * len(pilot) // 4]
    buckets = np.empty(len(row), np.int16)
    for part in slices(len(row), 1):
        # Distances that overflow land in any bucket, which the caller's last check mends.
        with np.errstate(over="ignore", invalid="ignore"):
            distances = row[part] - middle
            widths = np.abs(distances)
            widths += high / 2 - low / 2
            distances /= widths
            distances *= _LAST_BUCKET
            buckets[part] = distances
    return buckets


@cache
def _dealing_pays() -> bool:
    """Time both ways of sorting on this processor, once."""
    row = np.random.default_rng(0).normal(size=4 * _SHORTEST)
    dealt, plain = (
        min(timeit(partial(sort, row.copy()), number=1) for _ in range(3))
        for sort in (sort_by_dealing, np.ndarray.sort)
    )
    return dealt < plain
