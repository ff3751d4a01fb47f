"""How far reading or copying has come, told to whoever listens."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

#: Rows between two reports: a report takes as long as a few rows do.
STRIDE = 1_000

_listener: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("listener", default=None)


@contextmanager
def reporting(listener: Callable[[str, int, int], None]) -> Iterator[None]:
    """Within the block, call `listener` with each step, how much of it is done, and its size."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def advance(step: str, done: int, total: int) -> None:
    """Report that `done` of `total` is done."""
    if listener := _listener.get():
        listener(step, min(done, total), total)


def counted(step: str, items: Iterable[Item], total: int) -> Iterator[Item]:
    """Yield about `total` items, and report on the way."""
    for done, item in enumerate(items):
        if not done % STRIDE:
            advance(step, done, total)
        yield item
