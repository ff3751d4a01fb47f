"""The threads and processes that share the blocks of a scan.

A scan has many steps too short to gain much from threads, which take turns at Python's interpreter
lock between them. So a table that is long enough to repay their start also gets processes.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from contextvars import ContextVar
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

    The others start with the first work that there is to share, and import some `modules`. No item
    waits for one that is not ready, and none is lost with one that fails.
    """

    def __init__(self, n_cells: int, n_jobs: int | None, modules: Sequence[str] = ()) -> None:
        n_cores = effective_n_jobs(n_jobs)
        self.n_others = max(min(n_cores, n_cells // CELLS_A_PROCESS) - 1, 0)
        self.n_threads = 1 if self.n_others else min(n_cores, _MOST_THREADS)
        self._modules, self._stack = modules, ExitStack()
        self._threads = ThreadPoolExecutor(self.n_threads)
        self._others: Executor | None = None
        #: An executor stands here once for each item that it can take.
        self._free: SimpleQueue[Executor] = SimpleQueue()
        self._unfinished: set[Future] = set()

    def __enter__(self) -> Self:
        self._stack.enter_context(single_threaded_blas())
        self._stack.enter_context(self._threads)
        self._stack.callback(_AT_WORK.reset, _AT_WORK.set(self))
        for _ in range(self.n_threads):
            self._free.put(self._threads)
        return self

    def __exit__(self, *error: object) -> None:
        # With work still queued, loky's shutdown would fail in a thread of its own.
        with self._stack:
            wait(self._unfinished.copy())

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield `function` of each item, in order. Both must survive pickling."""
        jobs = (partial(_call, function, item) for item in items)
        if not self._start_others() and self.n_threads == 1:
            yield from (job() for job in jobs)
            return
        running: deque[tuple[Future[Result], Callable[[], Result]]] = deque()
        for job in jobs:
            running.append((self._submit(job), job))
            while running and running[0][0].done():
                yield _result(*running.popleft())
        while running:
            yield _result(*running.popleft())

    def start(self, function: Callable[..., Result], *arguments: object) -> Callable[[], Result]:
        """Start a call on another core, if there is one. Return what waits for its result."""
        job = partial(_call, function, *arguments)
        if (executor := self._start_others()) or self.n_threads > 1:
            with suppress(BrokenExecutor):
                return partial(_result, self._track((executor or self._threads).submit(job)), job)
        return job

    def _submit(self, job: Callable[[], Result]) -> Future[Result]:
        """Wait for a free executor. One that has broken down is dropped."""
        while True:
            executor = self._free.get()
            with suppress(BrokenExecutor):
                future = self._track(executor.submit(job))
                break
        future.add_done_callback(lambda _: self._free.put(executor))
        return future

    def _track(self, future: Future[Result]) -> Future[Result]:
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def _start_others(self) -> Executor | None:
        if self.n_others and not self._others:
            with suppress(OSError, NotImplementedError):  # Some systems allow no processes.
                self._others = self._spawn()
        return self._others

    def _spawn(self) -> Executor:
        # Unlike the standard library's, these never run the user's script again.
        processes = ProcessPoolExecutor(self.n_others, env={"OPENBLAS_NUM_THREADS": "1"})
        self._stack.callback(processes.shutdown, kill_workers=True)

        def enlist(started: Future[None]) -> None:
            # Twice, so that its next item travels while it works.
            for _ in range(0 if started.exception() else 2):
                self._free.put(processes)

        for _ in range(self.n_others):
            self._track(processes.submit(_import, self._modules)).add_done_callback(enlist)
        return processes


_AT_WORK: ContextVar[Workers | None] = ContextVar("workers", default=None)


def borrow_workers(n_jobs: int | None) -> AbstractContextManager[Workers]:
    """Return the processes of the scan that is under way, if it has any, and else some threads."""
    workers = _AT_WORK.get()
    return nullcontext(workers) if workers and workers.n_others else Workers(0, n_jobs)


def _import(modules: Iterable[str]) -> None:
    for module in modules:
        import_module(module)


def _call(function: Callable[..., Result], *arguments: object) -> Result:
    with single_threaded_blas():
        return function(*arguments)


def _result(future: Future[Result], job: Callable[[], Result]) -> Result:
    return job() if isinstance(future.exception(), BrokenExecutor) else future.result()
