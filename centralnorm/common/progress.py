"""Progress reports, sent to the listener that the caller has installed, if any."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Item = TypeVar("Item")

#: Rows between two reports: a report takes as long as a few rows do.
STRIDE = 1_000

#: Told the step that is running, how much of it is done, and its size if that is known.
Listener: TypeAlias = Callable[[str, int, int | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting(listener: Listener) -> Iterator[None]:
    """Within the block, report to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def begin(step: str) -> None:
    """Report a step of unknown size."""
    if listener := _listener.get():
        listener(step, 0, None)


def advance(step: str, done: int, total: int) -> None:
    """Report that `done` of `total` is done."""
    if listener := _listener.get():
        listener(step, min(done, total), total)


def counted(step: str, items: Iterable[Item], total: int, stride: int = STRIDE) -> Iterator[Item]:
    """Yield about `total` items, and report on the way."""
    advance(step, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        if not done % stride:
            advance(step, done, total)
