"""Limiting BLAS to one thread while this package runs threads of its own."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

_LOCK = Lock()
#: One entry for each call in progress. The limit is the whole process's, so the last lifts it.
_LIMITS: list[ExitStack] = []


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Run matrix products on the calling thread.

    This package's products are too small to gain from more threads, and between two of them the
    idle threads of BLAS spin on the cores that `n_jobs` is meant to use.
    """
    with _LOCK:
        _LIMITS.append(ExitStack())
        if len(_LIMITS) == 1:
            _LIMITS[0].enter_context(_libraries().limit(limits=1))
    try:
        yield
    finally:
        with _LOCK:
            _LIMITS.pop().close()
