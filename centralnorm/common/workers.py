"""Worker processes, for work that is so long that they repay their start.

A scan has many steps too short to gain from threads, which must take turns at Python's interpreter
lock between them: two threads are 1.4 times as fast as one, and two processes 1.8 times.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from centralnorm.common.blocks import Item, Result
from centralnorm.common.threads import single_threaded_blas

#: Each process has at least this many cells to do: a few seconds' work, and half as many bytes as
#: it takes itself.
CELLS_A_PROCESS = 15_000_000


def count_processes(n_cells: int, n_jobs: int | None) -> int:
    """Return the number of processes that a table deserves; 0 if threads will do."""
    count = min(effective_n_jobs(n_jobs), n_cells // CELLS_A_PROCESS)
    return count if count > 1 else 0


def on_processes(
    function: Callable[[Item], Result], items: Iterable[Item], count: int
) -> Generator[Result, None, None]:
    """Yield `function` of each item. The items are made, and sent, a few at a time."""
    # Each item is read once, so a file in shared memory would only cost time and space.
    parallel = Parallel(count, return_as="generator", batch_size=1, max_nbytes=None)
    return parallel(delayed(_call)(function, item) for item in items)


@contextmanager
def starting_processes(count: int, *modules: str) -> Iterator[None]:
    """Start processes, and let them import some modules, while the block does other work."""
    started = on_processes(_import, [modules] * count, count) if count else ()
    try:
        yield
    finally:
        list(started)


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        import_module(module)


def _call(function: Callable[[Any], Result], item: Any) -> Result:
    with single_threaded_blas():
        return function(item)
