"""What reading a file gives, and the limits on what is read."""

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

import pandas as pd

from centralnorm.common.types import Integers
from centralnorm.tables.numbers import NumberStyle

MOST_COLUMNS = 25_000
#: In characters; a spreadsheet's cell holds 32,767.
LONGEST_FIELD = 100_000
LONGEST_LINE = 10_000_000
LARGEST_WORKBOOK_BYTES = 1_000_000_000
MOST_WORKBOOK_CELLS = 25_000_000
MOST_PARQUET_CELLS = 2_000_000_000

_LONGEST_QUOTE = 40


class EmptyTableError(ValueError):
    """The file has no rows of data: an error alone, but harmless in one part of many."""


class Stray(NamedTuple):
    """A cell of a numeric column that is no number, at 0-based positions in the frame."""

    row: int
    column: int
    text: str


class Censored(NamedTuple):
    """A cell such as "<0.5" or "ND", of which only the side of a limit is known."""

    row: int
    column: int
    text: str
    #: -1 for below the limit, and +1 for above it.
    side: int
    #: NaN where the cell does not state it.
    limit: float


@dataclass(frozen=True)
class Origin:
    """Bytes that can be read again: a file, or all that came through a pipe."""

    name: str
    path: Path | None
    content: bytes | None = field(default=None, repr=False)

    @property
    def size(self) -> int:
        """The number of bytes."""
        if self.content is None and self.path is not None:
            return self.path.stat().st_size
        return len(self.content or b"")

    def open(self) -> BinaryIO:
        """Open the bytes at their start."""
        if self.content is None and self.path is not None:
            return self.path.open("rb")
        return io.BytesIO(self.content or b"")


@dataclass(frozen=True)
class Dialect:
    """How a file is written. What does not apply, or did not show, is None."""

    format: Literal["text", "excel", "parquet"]
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    #: The line or sheet row of the column names, from 1.
    header: int | None = None


@dataclass(frozen=True, eq=False)
class Source:
    """A table, and where each part of it stands in its file.

    Attributes
    ----------
    frame : DataFrame
        The table. Stray and censored cells are missing in it.
    row_places : ndarray of shape (n_rows,)
        The line, sheet row or Parquet row on which each row starts, from 1.
    column_places : ndarray of shape (n_columns,)
        The field or sheet column of each column, from 1.
    strays : list of Stray
        The cells of numeric columns that are no numbers.
    notes : list of str
        What was assumed or left out, as sentences. They do not repeat the strays.
    styles : dict of int to NumberStyle
        By column position, the decimal mark and unit of numbers that were read from text.
    censored : list of Censored
        The cells of numeric columns that state a limit in place of a value.
    """

    origin: Origin
    dialect: Dialect
    frame: pd.DataFrame
    row_places: Integers
    column_places: Integers
    strays: list[Stray] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    styles: dict[int, NumberStyle] = field(default_factory=dict)
    censored: list[Censored] = field(default_factory=list)

    def place(self, row: int, column: int | None = None) -> str:
        """Say where a row or cell of the frame is in the file: "line 7", "row 7" or "cell C7"."""
        number = self.row_places[row]
        if self.dialect.format == "excel" and column is not None:
            return f"cell {_column_letters(int(self.column_places[column]))}{number}"
        return f"{'line' if self.dialect.format == 'text' else 'row'} {number}"


def _column_letters(number: int) -> str:
    before, letter = divmod(number - 1, 26)
    return (_column_letters(before) if before else "") + chr(ord("A") + letter)


def option(name: str, value: object) -> str:
    """Spell an option both for Python and for the command line."""
    text = "tab" if value == "\t" else str(value).lower() if value is None else str(value)
    return f"{name}={value!r} (--{name} {text if text.isalnum() else repr(text)})"


def quote(text: str) -> str:
    """Quote a cell for a message: on one line, short, and without control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def check_width(columns: int) -> None:
    """Refuse a table that is too wide."""
    if columns > MOST_COLUMNS:
        raise ValueError(
            f"it has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Split it, or transpose it if each column is one case."
        )
