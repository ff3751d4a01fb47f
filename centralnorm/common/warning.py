"""The package's warning class, and the wording that its messages share."""

import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

MOST_NAMES = 8
_CALLERS_TO_SKIP = ("centralnorm.", "sklearn.", "contextlib")


class CentralNormWarning(UserWarning):
    """Base class of every warning that centralnorm gives."""


def warn(message: str) -> None:
    """Give a warning that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_CALLERS_TO_SKIP):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CentralNormWarning, stacklevel=level)


def name_columns(names: Iterable[Hashable]) -> str:
    """Return "Column 'a'" or "Columns 'a', 'b'", cut short when there are many."""
    quoted = [repr(str(name)) if isinstance(name, str) else str(name) for name in names]
    rest = f" and {len(quoted) - MOST_NAMES} more" if len(quoted) > MOST_NAMES else ""
    return f"Column{'s' * (len(quoted) > 1)} {', '.join(quoted[:MOST_NAMES])}{rest}"


@contextmanager
def noting(*, aloud: bool = True) -> Iterator[list[str]]:
    """Collect the package's warnings in a list, for the report. If `aloud`, give them too."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CentralNormWarning)
        yield notes
    for one in caught:
        if not issubclass(one.category, CentralNormWarning):
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
            continue
        notes.append(str(one.message))
        if aloud:
            warn(notes[-1])
