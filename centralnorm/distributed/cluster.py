"""A Dask client, and tasks whose results come back in order and a few at a time."""

import logging
import multiprocessing
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_address
from itertools import islice
from typing import Any
from urllib.parse import urlsplit

from joblib import effective_n_jobs

from centralnorm.common.extras import import_extra
from centralnorm.common.warning import warn

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10
#: How long a cluster may be without workers. One that dies is replaced within a few seconds.
_WORKER_SECONDS = 15
#: Tasks under way for each thread of the cluster: enough to keep it busy, too few to fill it.
_TASKS_PER_THREAD = 3


@contextmanager
def connect(address: str | None, n_jobs: int | None) -> Iterator[Any]:
    """Yield a client of the scheduler at `address`, or of a new cluster on loopback."""
    distributed = import_extra("distributed", "dask", "Scanning a table in parts")
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        target = address
        if not address:
            with _shielding_from_ctrl_c():
                target = stack.enter_context(local_cluster(effective_n_jobs(n_jobs)))
        if address and (caution := describe_exposure(address)):
            warn(caution)
        try:
            client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ConnectionError(
                f"No Dask scheduler answers at {address}. Check the address, as in "
                "tcp://HOST:8786, or leave it out for a local cluster."
            ) from error
        stack.enter_context(client)
        try:
            if address:
                _check_cluster(client, address)
            yield client
        except distributed.KilledWorker as error:
            raise ChildProcessError(
                "Workers died again and again on one part, most likely for lack of memory. Use "
                "smaller parts, or fewer --jobs."
            ) from error
        except Exception as error:
            if isinstance(error.__cause__ or error, ModuleNotFoundError) and address:
                raise ImportError(
                    f"The cluster at {address} lacks a module: {error.__cause__ or error}. Install "
                    "the same versions on the scheduler and on each worker."
                ) from error
            lost = isinstance(error, CancelledError | distributed.comm.CommClosedError)
            if not lost and client.status == "running":
                raise
            raise ConnectionError(
                f"The connection to the Dask scheduler{f' at {address}' * bool(address)} was lost. "
                "Check that it is running, and scan again."
            ) from error


def describe_exposure(address: str) -> str | None:
    """Say what is at stake with a scheduler on another machine, if the way there is open."""
    parts = urlsplit(address if "://" in address else f"tcp://{address}")
    with suppress(ValueError):
        if ip_address(parts.hostname or "").is_loopback:
            return None
    if parts.hostname == "localhost" or parts.scheme in ("tls", "wss"):
        return None
    return (
        f"{address} is a remote address: values from the table travel there unencrypted, and the "
        "cluster can run code here. Use it on a network that you trust, or use tls://."
    )


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each failure, which here gets a message of its own."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _shielding_from_ctrl_c() -> Iterator[None]:
    """Keep Ctrl-C from the processes that the block starts, and put off our own until it ends.

    A terminal sends the signal to every process of a command, and each worker would print a
    traceback. They inherit it as blocked, and are stopped when the cluster is closed.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # The first lock starts a helper process of multiprocessing, which unblocks the signal.
    multiprocessing.get_context("spawn").Lock()
    received: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
        if received:
            signal.raise_signal(signal.SIGINT)


def _check_cluster(client: Any, address: str) -> None:
    """Refuse a cluster on which the scan would wait for ever, or fail on its first task."""
    _await_workers(client)
    # A built-in function needs nothing of ours on the other side. A folder that only has the
    # package's name, as an uninstall can leave, has no origin.
    probe = "bool(getattr(__import__('importlib.util').util.find_spec('centralnorm'), 'origin', 0))"
    absent = [worker for worker, found in client.run(eval, probe).items() if not found]
    if absent or not client.run_on_scheduler(eval, probe):
        raise ImportError(
            f"centralnorm is not installed on {f'the worker {absent[0]}' if absent else address}. "
            "Install the same version on the scheduler and on each worker."
        )


def _await_workers(client: Any) -> None:
    deadline = time.monotonic() + _WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            address = client.scheduler.address
            raise ConnectionError(
                f"The Dask scheduler at {address} has no workers. Start one: dask worker {address}"
            )
        time.sleep(_WORKER_SECONDS / 100)


def local_cluster(n_workers: int, **options: Any) -> Any:
    """Start worker processes of one thread each. Nothing listens beyond loopback."""
    distributed = import_extra("distributed", "dask", "Scanning a table in parts")
    return distributed.LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=None,
        # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
        silence_logs=logging.CRITICAL,
        **options,
    )


def in_order(
    client: Any, function: Callable[..., Any], shared: Any, jobs: Sequence[tuple[Any, ...]]
) -> Iterator[Any]:
    """Yield ``function(shared, *job)`` for each job.

    `shared` is sent once, as a task and not as scattered data, so that the scheduler can make it
    again when the worker that holds it dies.
    """
    held = client.submit(_same, shared, pure=False)
    futures = (client.submit(function, held, *job, pure=False) for job in jobs)
    threads = max(sum(client.nthreads().values()), 1)
    running = deque(islice(futures, _TASKS_PER_THREAD * threads))
    while running:
        result = _await_result(client, running.popleft())
        running.extend(islice(futures, 1))
        yield result


def _await_result(client: Any, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=_WORKER_SECONDS)
        except TimeoutError:
            if future.status == "error":  # The task itself raised this.
                raise
        _await_workers(client)


def _same(value: Any) -> Any:
    return value
