"""The threads and processes that share the blocks of a scan.

A scan has many steps too short to gain much from threads, which take turns at Python's interpreter
lock between them. So a table that is long enough to repay their start also gets processes.
"""

import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from contextvars import ContextVar
from functools import cached_property, lru_cache, partial
from threading import Thread
from typing import Any, Generic, NamedTuple, Self

from joblib import effective_n_jobs
from joblib.externals.loky import ProcessPoolExecutor
from joblib.externals.loky.backend.reduction import dumps

from centralnorm.common.blocks import Item, Result
from centralnorm.common.imports import import_quickly
from centralnorm.common.memory import page_in, reusing_memory
from centralnorm.common.threads import single_threaded_blas
from centralnorm.common.trays import Parcel, Trays, pack, serve, unpack

#: From so many cells on a helper process was clearly quicker than a thread; at half as many, it
#: was about as quick.
LEAST_CELLS = 10_000_000
#: Another needs so many more. It takes twice their bytes, so that a long scan stays within five
#: times the size of its table on any number of cores.
_CELLS_FOR_ANOTHER = 25_000_000
#: More threads would each hold a block, and only wait for the lock.
_MOST_THREADS = 3
#: A helper is given so many items ahead, which last it while the caller does one of its own.
_DEPTH = 3


class _Pending(NamedTuple, Generic[Result]):
    """A job under way, with what turns the future's value into its result."""

    future: Future
    job: Callable[[], Result]
    receive: Callable[[Any], Result] = lambda value: value

    def result(self) -> Result:
        """Wait for it. If its helper has died, do it here."""
        is_lost = isinstance(self.future.exception(), BrokenExecutor)
        return self.job() if is_lost else self.receive(self.future.result())


class Workers:
    """Within its block, the caller shares its work with some helpers: processes, or else threads.

    A process starts at once, by importing some `modules`, and threads with the first work to share.
    No item is lost with one that dies. The work on an item takes about `item_bytes`.
    """

    def __init__(
        self, n_cells: int, n_jobs: int | None, modules: Sequence[str] = (), item_bytes: int = 0
    ) -> None:
        n_cores = effective_n_jobs(n_jobs)
        self.n_processes = min(n_cores - 1, 1 + (n_cells - LEAST_CELLS) // _CELLS_FOR_ANOTHER)
        self.n_helpers = self.n_processes or min(n_cores, _MOST_THREADS) - 1
        self._modules, self._item_bytes, self._stack = modules, item_bytes, ExitStack()
        self._trays = self._stack.enter_context(Trays())
        self._unfinished: set[Future] = set()

    def __enter__(self) -> Self:
        if self.n_processes:
            _ = self._helpers
        self._stack.enter_context(single_threaded_blas())
        self._stack.callback(_AT_WORK.reset, _AT_WORK.set(self))
        return self

    def __exit__(self, *error: object) -> None:
        # With work still queued, loky's shutdown would fail in a thread of its own.
        with self._stack:
            while self._unfinished:
                wait(self._unfinished.copy())

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], total: int
    ) -> Iterator[Result]:
        """Yield `function` of each of `total` items, in order. Both must survive pickling."""
        # Pickled here and now: loky would do it in a thread, while the caller fills its caches.
        pickled = bytes(dumps(function)) if self.n_processes else None
        waiting: deque[_Pending[Result]] = deque()
        with reusing_memory(self._item_bytes if total > 1 else 0):
            for n_left, item in zip(range(total, 0, -1), items, strict=True):
                job = partial(_call, function, item)
                # Towards the end less is handed out, so that all finish together.
                if n_left == 1 or len(self._unfinished) >= self.n_helpers * min(n_left, _DEPTH):
                    waiting.append(_Pending(_done(job), job))
                elif pickled:
                    waiting.append(self._send(pickled, item, job))
                else:
                    waiting.append(_Pending(self._submit(job), job))
                while waiting and waiting[0].future.done():
                    yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    def start(self, function: Callable[..., Result], *arguments: object) -> Callable[[], Result]:
        """Give a call to the first helper that is ready. Return what gets its result.

        If none is ready by then, the caller makes the call itself.
        """
        job = partial(_call, function, *arguments)
        if not self.n_helpers:
            return job
        handed: Future[Future[Result]] = self._track(Future())

        def hand_over(ready: Future) -> None:
            if handed.set_running_or_notify_cancel():
                handed.set_result(self._submit(job))

        self._submit(bool).add_done_callback(hand_over)
        return lambda: job() if handed.cancel() else _Pending(handed.result(), job).result()

    def warm_up(self) -> None:
        """Use a lull to page in the processes' memory, which would slow their first items."""
        for _ in range(self.n_processes):
            self._submit(partial(page_in, self._item_bytes))

    def _send(self, function: bytes, item: object, job: Callable[[], Result]) -> _Pending[Result]:
        tray = self._trays.take()

        def receive(parcel: Parcel) -> Any:
            result = unpack(parcel, tray)
            self._trays.give_back(tray)
            return result

        arguments = pack((pickle.PickleBuffer(function), item), tray)
        return _Pending(self._submit(partial(serve, _call_pickled, arguments, tray)), job, receive)

    def _submit(self, job: Callable[[], Result]) -> Future[Result]:
        try:
            return self._track(self._helpers.submit(job))
        except Exception as error:  # Whatever keeps a job from the helpers, the caller can do it.
            self.n_helpers = 0  # Each further offer would hold on to its item and its tray.
            failed: Future[Result] = Future()
            failed.set_exception(BrokenExecutor(error))
            return failed

    def _track(self, future: Future[Result]) -> Future[Result]:
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    @cached_property
    def _helpers(self) -> Executor:
        if self.n_processes:
            with suppress(OSError, NotImplementedError):  # Some systems allow no processes.
                return self._spawn()
        return self._stack.enter_context(ThreadPoolExecutor(min(self.n_helpers, _MOST_THREADS - 1)))

    def _spawn(self) -> Executor:
        # Unlike the standard library's, these never run the user's script again.
        processes = ProcessPoolExecutor(
            self.n_processes,
            initializer=_settle_in,
            initargs=(self._modules, self._item_bytes),
            env={"OPENBLAS_NUM_THREADS": "1"},
        )
        self._stack.callback(processes.shutdown, kill_workers=True)
        self._track(processes.submit(bool))  # They start, or fail to, with their first call.
        return processes


_AT_WORK: ContextVar[Workers | None] = ContextVar("workers", default=None)


def borrow_workers(n_jobs: int | None) -> AbstractContextManager[Workers]:
    """Return the processes of the scan that is under way, if it has any, and else some threads."""
    workers = _AT_WORK.get()
    return nullcontext(workers) if workers and workers.n_processes else Workers(0, n_jobs)


#: What a helper process holds until it ends.
_FOR_LIFE = ExitStack()


def _settle_in(modules: Iterable[str], item_bytes: int) -> None:
    Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    for module in modules:
        import_quickly(module, seldom_used="pandas")  # A helper gets arrays.
    _FOR_LIFE.enter_context(reusing_memory(item_bytes))


def _end_with(parent: int) -> None:
    """A parent that was killed cannot dismiss its helpers, which would hold memory for ever."""
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


#: So a helper keeps its function, with all that this has cached, from one item to the next.
_unpickled = lru_cache(1)(pickle.loads)


def _call_pickled(function: bytes | memoryview, item: object) -> Any:
    return _call(_unpickled(bytes(function)), item)


def _call(function: Callable[..., Result], *arguments: object) -> Result:
    with single_threaded_blas():
        return function(*arguments)


def _done(job: Callable[[], Result]) -> Future[Result]:
    future: Future[Result] = Future()
    future.set_result(job())
    return future
