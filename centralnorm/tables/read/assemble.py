"""The columns of a text file or a sheet, gathered into a Source."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.types import Integers
from centralnorm.common.warning import name_columns
from centralnorm.tables.columns import (
    as_column,
    count_marks,
    glance,
    mark_by_thousands,
    may_be_numbers,
    parse_numbers,
    parse_text,
)
from centralnorm.tables.names import distinct_names
from centralnorm.tables.numbers import NumberStyle, read_cell
from centralnorm.tables.source import (
    Censored,
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    Stray,
)


class Marks(NamedTuple):
    """What some rows show of the decimal mark."""

    #: The mark that most numbers prove.
    proved: str | None
    #: A number that could have either.
    doubtful: str | None
    #: The columns that have 2.040 beside 946.
    grouped: set[int]


def survey_marks(columns: Iterable[Sequence[str]]) -> Marks:
    """Look at the numbers in some columns of text."""
    votes: Counter[str] = Counter()
    doubtful, grouped = None, set()
    for position, cells in enumerate(columns):
        readings = [read_cell(cell) for cell in cells]
        if 2 * readings.count(None) > len(cells) + sum(not cell.strip() for cell in cells):
            continue
        votes += count_marks(readings)
        if mark_by_thousands(readings):
            grouped.add(position)
        else:
            doubts = (c for c, one in zip(cells, readings, strict=True) if one and one.ambiguous)
            doubtful = doubtful or next(doubts, None)
    proved = None if votes["."] == votes[","] else votes.most_common(1)[0][0]
    return Marks(proved, doubtful, grouped)


@dataclass
class Assembly:
    """A table under construction. Positions count every field, also those dropped as empty."""

    written_names: list[str]
    decimal: str | None
    strict: bool
    notes: list[str]
    columns: dict[int, Any] = field(default_factory=dict)
    strays: list[Stray] = field(default_factory=list)
    styles: dict[int, NumberStyle] = field(default_factory=dict)
    censored: list[Censored] = field(default_factory=list)
    written: dict[int, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.names = distinct_names(self.written_names)

    def add_numbers(self, position: int, pieces: list[np.ndarray]) -> bool:
        """Add a column from numeric and object arrays, or return False if it is not numeric."""
        kinds = [piece.dtype == object for piece in pieces]
        if not any(kinds):
            self.columns[position] = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
            return True
        name = self.names[position]
        cells = np.concatenate([piece for piece in pieces if piece.dtype == object])
        values = np.concatenate(
            [np.full(len(piece), np.nan) if piece.dtype == object else piece for piece in pieces]
        )
        plain = int(np.count_nonzero(~np.isnan(values)))
        if not may_be_numbers(cells, name, plain):
            return False
        numbers = parse_numbers(
            cells, name, decimal=self.decimal, strict=self.strict, elsewhere=plain
        )
        if not numbers.convincing(name, plain):
            return False
        rows = np.flatnonzero(np.repeat(kinds, [len(piece) for piece in pieces]))
        values[rows] = numbers.values
        self.columns[position] = as_column(values)
        self.strays += [Stray(int(rows[i]), position, text) for i, text in numbers.strays.items()]
        self.censored += [
            Censored(int(rows[i]), position, *cell) for i, cell in numbers.censored.items()
        ]
        self.styles[position] = numbers.style
        self.notes += numbers.notes
        return True

    def add_cells(self, position: int, cells: np.ndarray) -> None:
        """Add a column from one object array, as numbers if it holds numbers."""
        if not self.add_numbers(position, [cells]):
            self.columns[position] = parse_text(cells)
        elif any(isinstance(cell, str) for cell in cells):
            self.written[position] = cells

    def add_words(self, position: int, texts: pd.Series) -> None:
        """Add a column of text that is unlikely to hold numbers."""
        name = self.names[position]
        likely = may_be_numbers(glance(texts), name)
        if not likely or not self.add_numbers(position, [texts.to_numpy(object)]):
            self.columns[position] = parse_text(texts)

    def finish(
        self,
        origin: Origin,
        dialect: Dialect,
        places: Integers,
        fields: Sequence[int] | None = None,
    ) -> Source:
        """Drop the columns that have neither a name nor a value, and return the table.

        `fields` are the numbers of the columns in the file, if they do not count up from 1.
        """
        kept = [
            position
            for position, name in enumerate(self.written_names)
            if (name and dialect.has_names) or pd.notna(self.columns[position]).any()
        ]
        renamed = [self.written_names[i] for i in kept if self.written_names[i] != self.names[i]]
        if repeated := dict.fromkeys(filter(None, renamed)):
            self.notes.append(
                f"{name_columns(repeated)}: the name is repeated, so .1, .2 and so on were added."
            )
        if not kept:
            raise EmptyTableError("it holds no values.")
        moved = {position: new for new, position in enumerate(kept)}
        frame = pd.DataFrame({self.names[i]: self.columns[i] for i in kept}, copy=False)
        strays = sorted(Stray(row, moved[i], text) for row, i, text in self.strays if i in moved)
        styles = {moved[i]: style for i, style in self.styles.items() if i in moved}
        censored = [cell._replace(column=moved[cell.column]) for cell in self.censored]
        numbers = np.add(kept, 1) if fields is None else np.take(fields, kept)
        written = {moved[i]: cells for i, cells in self.written.items() if i in moved}
        return Source(
            origin,
            dialect,
            frame,
            places,
            numbers,
            strays,
            self.notes,
            styles,
            censored,
            written=written,
        )
