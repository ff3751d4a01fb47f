"""What reading a file gives, and the limits on what is read."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.types import Integers
from centralnorm.tables.numbers import NumberStyle

MOST_COLUMNS = 25_000
#: In characters; a spreadsheet's cell holds 32,767.
LONGEST_FIELD = 100_000
LONGEST_LINE = 10_000_000
LARGEST_UNPACKED_BYTES = 1_000_000_000
MOST_WORKBOOK_CELLS = 25_000_000
MOST_PARQUET_CELLS = 2_000_000_000

#: The most lines or cells that one message lists.
MOST_PLACES = 5
_LONGEST_QUOTE = 40

Format: TypeAlias = Literal[
    "text", "excel", "parquet", "xls", "xlsb", "ods", "spss", "stata", "sas", "json", "json lines"
]


class EmptyTableError(ValueError):
    """The file has no rows of data: an error alone, but harmless in one part of many."""


class AmbiguousDecimalError(ValueError):
    """No number in the file shows its decimal mark, though another part of the table may."""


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
    """Bytes that can be read again: a file, or all that came out of a pipe or an archive."""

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

    format: Format
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    #: The line or sheet row of the column names, from 1.
    header: int | None = None

    @property
    def has_names(self) -> bool:
        """Whether the file names its columns, as all but text and sheets must."""
        return self.header is not None or (self.format != "text" and self.sheet is None)

    @property
    def row_word(self) -> str:
        """What the file's owner calls a row."""
        return "line" if self.format in ("text", "json lines") else "row"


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
    locked : dict of (int, int) to str
        By row and column position, the cells of a workbook that are a "formula" or "merged".
    spans : list of (int, int) or None
        Where each column starts and ends in text that is lined up with spaces.
    written : dict of int to ndarray
        By column position, the cells of a sheet or of JSON whose text was read as numbers.
    unread_sheets : list of str
        The titles of a workbook's other sheets, unless they are empty.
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
    locked: dict[tuple[int, int], str] = field(default_factory=dict)
    spans: list[tuple[int, int]] | None = None
    written: dict[int, np.ndarray] = field(default_factory=dict)
    unread_sheets: list[str] = field(default_factory=list)

    def place(self, row: int, column: int | None = None) -> str:
        """Say where a row or cell of the frame is in the file: "line 7", "row 7" or "cell C7"."""
        number = self.row_places[row]
        if self.dialect.sheet is not None and column is not None:
            return f"cell {column_letters(int(self.column_places[column]))}{number}"
        return f"{self.dialect.row_word} {number}"


def column_letters(number: int) -> str:
    """Name a sheet's column by its number from 1."""
    before, letter = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + letter)


def option(name: str, value: object) -> str:
    """Spell an option both for Python and for the command line."""
    text = "tab" if value == "\t" else str(value).lower() if value is None else str(value)
    return f"{name}={value!r} (--{name} {text if text.isalnum() else repr(text)})"


def quote(text: str) -> str:
    """Quote a cell for a message: on one line, short, and without control characters."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def name_places(word: str, places: Sequence[int]) -> str:
    """Return "Line 7" or "Lines 7, 9", cut short when there are many."""
    rest = f" and {len(places) - MOST_PLACES:,} more" if len(places) > MOST_PLACES else ""
    listed = ", ".join(map(str, places[:MOST_PLACES]))
    return f"{word.title()}{'s' * (len(places) > 1)} {listed}{rest}"


def check_unpacked(size: int) -> None:
    """Refuse an archive or a workbook that is too large once unpacked."""
    if size > LARGEST_UNPACKED_BYTES:
        raise ValueError(
            f"it unpacks to more than the limit of {LARGEST_UNPACKED_BYTES:,} bytes. "
            "Save the table as plain CSV, or split it."
        )


def check_cells(count: int) -> None:
    """Refuse a sheet that is too large."""
    if count > MOST_WORKBOOK_CELLS:
        raise ValueError(
            f"the table spans more than the limit of {MOST_WORKBOOK_CELLS:,} cells. Save it as CSV."
        )


def check_width(columns: int) -> None:
    """Refuse a table that is too wide."""
    if columns > MOST_COLUMNS:
        raise ValueError(
            f"it has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Split it, or transpose it if each column is one case."
        )
