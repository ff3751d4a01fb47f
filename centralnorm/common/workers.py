"""The threads and processes that share the blocks of a scan.

A scan has many steps too short to gain much from threads, which take turns at Python's interpreter
lock between them. So a table that is long enough to repay their start also gets processes.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import Self

from joblib import effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor

from centralnorm.common.blocks import Item, Result
from centralnorm.common.threads import single_threaded_blas

#: Each process has at least this many cells to do: a few seconds' work, and a third as many bytes
#: as it takes itself.
CELLS_A_PROCESS = 15_000_000
#: More threads would each hold a block, and only wait for the lock.
_MOST_THREADS = 3


class Workers:
    """Within its block, this process and any others do whichever item is next.

    The others start at once and import some `modules`, so that they are ready when needed. No item
    waits for one that is not, and none is lost with one that fails.
    """

    def __init__(self, n_cells: int, n_jobs: int | None, modules: Sequence[str] = ()) -> None:
        n_cores = effective_n_jobs(n_jobs)
        self.n_others = max(min(n_cores, n_cells // CELLS_A_PROCESS) - 1, 0)
        self.n_threads = 1 if self.n_others else min(n_cores, _MOST_THREADS)
        self._modules, self._stack = modules, ExitStack()
        #: An executor stands here once for each item that it can take.
        self._free: SimpleQueue[Executor] = SimpleQueue()
        self._unfinished: set[Future] = set()

    def __enter__(self) -> Self:
        self._stack.enter_context(single_threaded_blas())
        threads = self._stack.enter_context(ThreadPoolExecutor(self.n_threads))
        for _ in range(self.n_threads):
            self._free.put(threads)
        if self.n_others:
            with suppress(OSError, NotImplementedError):  # Some systems allow no processes.
                self._start_others()
        return self

    def __exit__(self, *error: object) -> None:
        # With work still queued, loky's shutdown would fail in a thread of its own.
        with self._stack:
            wait(self._unfinished.copy())

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield `function` of each item, in order. Both must survive pickling."""
        work = partial(_call, function)
        if self.n_threads + self.n_others == 1:
            yield from map(work, items)
            return
        running: deque[tuple[Future[Result], Item]] = deque()

        def oldest() -> Result:
            future, item = running.popleft()
            return work(item) if isinstance(future.exception(), BrokenExecutor) else future.result()

        for item in items:
            running.append((self._submit(work, item), item))
            while running and running[0][0].done():
                yield oldest()
        while running:
            yield oldest()

    def _submit(self, function: Callable[[Item], Result], item: Item) -> Future[Result]:
        """Wait for a free executor. One that has broken down is dropped."""
        while True:
            executor = self._free.get()
            with suppress(BrokenExecutor):
                future = executor.submit(function, item)
                break
        self._track(future, lambda _: self._free.put(executor))
        return future

    def _track(self, future: Future[Result], then: Callable[[Future[Result]], None]) -> None:
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        future.add_done_callback(then)

    def _start_others(self) -> None:
        # Unlike the standard library's, these never run the user's script again.
        processes = ProcessPoolExecutor(self.n_others, env={"OPENBLAS_NUM_THREADS": "1"})
        self._stack.callback(processes.shutdown, kill_workers=True)

        def enlist(started: Future[None]) -> None:
            # Twice, so that its next item travels while it works.
            for _ in range(0 if started.exception() else 2):
                self._free.put(processes)

        for _ in range(self.n_others):
            self._track(processes.submit(_import, self._modules), enlist)


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        import_module(module)


def _call(function: Callable[[Item], Result], item: Item) -> Result:
    with single_threaded_blas():
        return function(item)
