"""Work on a table a block at a time, on several threads if asked.

Blocks depend on the table's shape alone, so results never depend on the number of threads.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import fields, is_dataclass, replace
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs

from centralnorm.common.progress import counted
from centralnorm.common.threads import single_threaded_blas
from centralnorm.common.types import Floats, Integers, Mask

#: A block of this many cells and its temporaries fit in a processor's cache.
BLOCK_CELLS = 2**16

Item = TypeVar("Item")
Result = TypeVar("Result")
#: An array, or a named tuple of records that share their first axis.
Record = TypeVar("Record", bound=tuple | np.ndarray)


def slices(length: int, width: int, cells: int = BLOCK_CELLS) -> list[slice]:
    """Cut `length` items of `width` cells each into even runs of about `cells` cells."""
    count = max(1, min(length, -(-length * width // cells)))
    return [slice(length * i // count, length * (i + 1) // count) for i in range(count)]


@single_threaded_blas()
def map_threads(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None, step: str = ""
) -> list[Result]:
    """Return `function` of each item. A named `step` of several items shows its progress."""
    results = each_in_threads(function, items, n_jobs)
    return list(counted(step, results, len(items), 1) if step and len(items) > 1 else results)


def each_in_threads(
    function: Callable[[Item], Result], items: Sequence[Item], n_jobs: int | None
) -> Iterator[Result]:
    """Yield `function` of each item, in order, with at most two items a thread under way."""
    if (n_threads := min(effective_n_jobs(n_jobs), len(items))) < 2:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(n_threads) as pool:
        # Each item gets the caller's context, and so its listener for progress.
        started = (pool.submit(copy_context().run, function, item) for item in items)
        running = deque(islice(started, 2 * n_threads))
        while running:
            result = running.popleft().result()
            running.extend(islice(started, 1))
            yield result


@single_threaded_blas()
def map_rows(
    function: Callable[[Floats], Sequence[np.ndarray]],
    values: Floats,
    n_jobs: int | None,
    cells: int = BLOCK_CELLS,
) -> list[np.ndarray]:
    """Call `function` on blocks of rows, and join each of the arrays that it returns."""
    first, *rest = slices(len(values), values.shape[1], cells)
    parts = function(values[first])
    if not rest:
        return list(parts)
    joined = [np.empty_like(part, shape=(len(values), *part.shape[1:])) for part in parts]

    def store(rows: slice, parts: Sequence[np.ndarray]) -> None:
        for whole, part in zip(joined, parts, strict=True):
            whole[rows] = part

    store(first, parts)
    map_threads(lambda rows: store(rows, function(values[rows])), rest, n_jobs)
    return joined


def is_surely_finite(table: Floats) -> bool:
    """Return True only if every value is finite; also False if their sum overflows.

    Unlike `np.isfinite`, this needs no mask as large as the table.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(np.isfinite(table.sum()))


def where_true(cells: Mask) -> tuple[Integers, Integers]:
    """Return the rows and columns of the true cells; quicker than `np.nonzero` if they are few."""
    if cells.flags.c_contiguous:
        return np.divmod(np.flatnonzero(cells), max(cells.shape[1], 1))
    columns, rows = where_true(np.ascontiguousarray(cells.T))
    order = np.argsort(rows, kind="stable")
    return rows[order], columns[order]


def largest_of_each(labels: Integers, sizes: Floats) -> Integers:
    """Return the position of the first largest size in each run of equal labels; no NaN."""
    is_new = np.diff(labels, prepend=-1) != 0
    if not is_new.any():
        return np.flatnonzero(is_new)
    runs = np.cumsum(is_new) - 1
    tops = np.flatnonzero(sizes == np.maximum.reduceat(sizes, np.flatnonzero(is_new))[runs])
    return tops[np.diff(runs[tops], prepend=-1) != 0]


def first_in_order(most: int | None, key: np.ndarray, *ties: np.ndarray) -> Integers:
    """Return the positions of the smallest keys, in order. Further keys break ties; no NaN.

    The result is that of `np.lexsort`, cut to `most` positions, but only those are sorted.
    """
    chosen = np.arange(len(key))
    if most is not None and most < len(key):
        last = np.partition(key, most - 1)[most - 1]
        chosen = np.flatnonzero(key < last)
        level = np.flatnonzero(key == last)
        if ties:
            level = level[first_in_order(most - len(chosen), *(tie[level] for tie in ties))]
        chosen = np.r_[chosen, level][:most]
    order = chosen[np.argsort(key[chosen], kind="stable")]
    is_equal = key[order[1:]] == key[order[:-1]]
    if ties and is_equal.any():
        level = np.flatnonzero(np.r_[is_equal, False] | np.r_[False, is_equal])
        order[level] = order[level][np.lexsort([one[order[level]] for one in (*ties[::-1], key)])]
    return order


def take(record: Record, index: Any) -> Record:
    """Index every array of a record. A table that is laid out by columns stays so."""
    if not (isinstance(index, np.ndarray) and index.ndim == 1):
        return _combine(lambda array: array[index], record)
    positions = np.flatnonzero(index) if index.dtype == bool else index

    def gather(array: np.ndarray) -> np.ndarray:
        if array.flags.c_contiguous:
            return array.take(positions, axis=0)
        return array.T.take(positions, axis=-1).T if array.flags.f_contiguous else array[positions]

    return _combine(gather, record)


def product(table: Floats, matrix: Floats) -> Floats:
    """Return ``table @ matrix``, laid out as `table` is: to combine two layouts is slow."""
    return table @ matrix if table.flags.c_contiguous else (matrix.T @ table.T).T


def concatenate(records: Sequence[Record]) -> Record:
    """Join records, array by array."""
    return _combine(lambda *arrays: np.concatenate(arrays), *records)


def overwrite(record: Record, index: Any, other: Record) -> Record:
    """Write `other` into the places of `record` that `index` selects, and return `record`."""
    _combine(lambda array, new: array.__setitem__(index, new), record, other)
    return record


def put(record: Record, index: Any, other: Record) -> Record:
    """Return a copy of `record` with `other` in the places that `index` selects."""
    return overwrite(_combine(np.copy, record), index, other)


def contiguous(record: Any) -> Any:
    """Lay out every array of a fitted record by rows, as it is when read from a model file.

    The layout decides the order of additions, and so the last digit of a result.
    """
    if isinstance(record, np.ndarray):
        return np.ascontiguousarray(record) if record.ndim else record.item()
    if is_dataclass(record) and not isinstance(record, type):
        return replace(
            record, **{f.name: contiguous(getattr(record, f.name)) for f in fields(record)}
        )
    if isinstance(record, tuple):
        return getattr(record, "_make", tuple)(map(contiguous, record))
    return record


def _combine(function: Callable[..., np.ndarray | None], *records: Any) -> Any:
    """Apply `function` to the corresponding arrays of nested named tuples."""
    if not isinstance(first := records[0], tuple):
        return None if first is None else function(*records)
    return type(first)(*[_combine(function, *parts) for parts in zip(*records, strict=True)])
