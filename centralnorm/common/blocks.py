"""Work on a table a block at a time, on several threads if asked.

Blocks depend on the table's shape alone, so results never depend on the number of threads.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs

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


def on_threads(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> Generator[Result, None, None]:
    """Yield `function` of each item. Threads suffice, since NumPy releases the interpreter lock."""
    items = list(items)
    with single_threaded_blas():
        if (n_threads := min(effective_n_jobs(n_jobs), len(items))) < 2:
            yield from map(function, items)
            return
        with ThreadPoolExecutor(n_threads) as pool:
            yield from pool.map(function, items)


def map_threads(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> list[Result]:
    """Return all of those."""
    return list(on_threads(function, items, n_jobs))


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


def where_true(cells: Mask) -> tuple[Integers, Integers]:
    """Do as `np.nonzero` does to a table. If few cells are true, this is quicker."""
    if cells.flags.c_contiguous:
        return np.divmod(np.flatnonzero(cells), max(cells.shape[1], 1))
    columns, rows = where_true(np.ascontiguousarray(cells.T))
    order = np.argsort(rows, kind="stable")
    return rows[order], columns[order]


def take(record: Record, index: Any) -> Record:
    """Index every array of a record."""
    return _combine(lambda array: array[index], record)


def concatenate(records: Sequence[Record]) -> Record:
    """Join records, array by array."""
    return _combine(lambda *arrays: np.concatenate(arrays), *records)


def put(record: Record, index: Any, other: Record) -> Record:
    """Return `record` with `other` in the places that `index` selects."""

    def changed(array: np.ndarray, new: np.ndarray) -> np.ndarray:
        array = array.copy()
        array[index] = new
        return array

    return _combine(changed, record, other)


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


def _combine(function: Callable[..., np.ndarray], *records: Any) -> Any:
    if records[0] is None:
        return None
    if not isinstance(records[0], tuple):
        return function(*records)
    return type(records[0])(*(_combine(function, *parts) for parts in zip(*records, strict=True)))
