"""The package's warning class, and the wording that its messages share."""

import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

MOST_NAMES = 8
_CALLERS_TO_SKIP = ("centralnorm.", "sklearn.", "contextlib")
#: The list of the innermost `noting` block. The filters of `warnings` would not do for this:
#: they belong to the whole process, so scans in different threads would mix them up.
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class CentralNormWarning(UserWarning):
    """Base class of every warning that centralnorm gives."""


class ColumnNote(str):
    """A sentence about some columns that keeps its parts, so that no reader has to parse it."""

    columns: tuple[Hashable, ...]
    #: What follows the names, from the space or the colon on.
    predicate: str
    #: "unchecked" if the columns are not analysed; "told" if a report says the same elsewhere.
    kind: str

    @classmethod
    def about(cls, columns: Iterable[Hashable], predicate: str, kind: str = "") -> "ColumnNote":
        """Return the sentence "Column 'a'", followed by the predicate."""
        note = cls(name_columns(names := tuple(columns)) + predicate)
        note.columns, note.predicate, note.kind = names, predicate, kind
        return note


def column_notes(notes: Iterable[str], kind: str) -> list[ColumnNote]:
    """Pick the notes of one kind."""
    return [note for note in notes if isinstance(note, ColumnNote) and note.kind == kind]


def warn(message: str) -> None:
    """Give a warning that points at the user's own line, or hand it to the `noting` around it."""
    if (collected := _collected.get()) is not None:
        collected.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_CALLERS_TO_SKIP):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), CentralNormWarning, stacklevel=level)


def name_columns(names: Iterable[Hashable]) -> str:
    """Return "Column 'a'" or "Columns 'a', 'b'", cut short when there are many."""
    quoted = [repr(str(name)) if isinstance(name, str) else str(name) for name in names]
    rest = f" and {len(quoted) - MOST_NAMES} more" if len(quoted) > MOST_NAMES else ""
    return f"Column{'s' * (len(quoted) > 1)} {', '.join(quoted[:MOST_NAMES])}{rest}"


@contextmanager
def noting(*, aloud: bool = True) -> Iterator[list[str]]:
    """Collect the package's warnings in a list, which is filled when the block ends.

    If `aloud`, they are then given as warnings too. Other threads are not affected, unless they
    run in a copy of this one's context, as those of `map_threads` do.
    """
    notes: list[str] = []
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield notes
    finally:
        _collected.reset(token)
    notes += collected
    for message in collected if aloud else ():
        warn(message)
