"""A Dask client, and tasks whose results come back in order and a few at a time."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

from joblib import effective_n_jobs

from centralnorm.common.extras import import_extra

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10
#: Tasks under way for each thread of the cluster: enough to keep it busy, too few to fill it.
_TASKS_PER_THREAD = 3


@contextmanager
def connect(address: str | None, n_jobs: int | None) -> Iterator[Any]:
    """Yield a client of the scheduler at `address`, or of a new cluster on loopback."""
    distributed = import_extra("distributed", "dask", "Scanning a table in parts")
    with ExitStack() as stack:
        target = address or stack.enter_context(local_cluster(effective_n_jobs(n_jobs)))
        try:
            client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"No Dask scheduler answers at {address}. Check the address, as in "
                "tcp://HOST:8786, or leave it out for a local cluster."
            ) from error
        try:
            yield stack.enter_context(client)
        except distributed.KilledWorker as error:
            raise ChildProcessError(
                "Workers died again and again on one part, most likely for lack of memory. Use "
                "smaller parts, or fewer --jobs."
            ) from error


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
        result = running.popleft().result()
        running.extend(islice(futures, 1))
        yield result


def _same(value: Any) -> Any:
    return value
