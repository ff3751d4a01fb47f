"""The columns of a text file or a sheet, gathered into a Source."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.types import Integers
from centralnorm.common.warning import name_columns
from centralnorm.tables.columns import (
    are_integers,
    count_marks,
    may_be_numbers,
    parse_numbers,
)
from centralnorm.tables.names import distinct_names, name_hint
from centralnorm.tables.numbers import NumberStyle, read_cell
from centralnorm.tables.source import Censored, Dialect, Origin, Source, Stray, quote


def survey_marks(columns: Iterable[Sequence[str]]) -> tuple[str | None, str | None]:
    """Return the decimal mark that most numbers prove, and a number that could have either."""
    votes: Counter[str] = Counter()
    doubtful = None
    for cells in columns:
        readings = [read_cell(cell) for cell in cells]
        if 2 * readings.count(None) <= len(cells) + sum(not cell.strip() for cell in cells):
            votes += count_marks(readings)
            doubts = (c for c, one in zip(cells, readings, strict=True) if one and one.ambiguous)
            doubtful = doubtful or next(doubts, None)
    return (None if votes["."] == votes[","] else votes.most_common(1)[0][0]), doubtful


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

    def __post_init__(self) -> None:
        self.names = distinct_names(self.written_names)

    def add_numbers(self, position: int, pieces: list[np.ndarray]) -> bool:
        """Add a column from numeric and object arrays, or return False if it is not numeric."""
        worded = np.repeat([piece.dtype == object for piece in pieces], [len(p) for p in pieces])
        if not worded.any():
            self.columns[position] = np.concatenate(pieces) if len(pieces) > 1 else pieces[0]
            return True
        name = self.names[position]
        cells = np.concatenate([piece for piece in pieces if piece.dtype == object])
        values = np.concatenate(
            [np.full(len(piece), np.nan) if piece.dtype == object else piece for piece in pieces]
        )
        plain = int(np.count_nonzero(~np.isnan(values)))
        if not may_be_numbers(cells, plain):
            return False
        numbers = parse_numbers(
            cells, name, decimal=self.decimal, strict=self.strict, elsewhere=plain
        )
        if not numbers.convincing(name, plain):
            if 2 * len(numbers.strays) < len(values) and name_hint(name) != "identifier":
                self.notes.append(
                    f"{name_columns([name])} was read as text: it has {len(numbers.strays):,} "
                    f"cells that are no numbers, such as {quote(min(numbers.strays.values()))}."
                )
            return False
        rows = np.flatnonzero(worded)
        values[rows] = numbers.values
        self.columns[position] = values.astype(np.int64) if are_integers(values) else values
        self.strays += [Stray(int(rows[i]), position, text) for i, text in numbers.strays.items()]
        self.censored += [
            Censored(int(rows[i]), position, *cell) for i, cell in numbers.censored.items()
        ]
        self.styles[position] = numbers.style
        self.notes += numbers.notes
        return True

    def finish(self, origin: Origin, dialect: Dialect, places: Integers) -> Source:
        """Drop the columns that have neither a name nor a value, and return the table."""
        kept = [
            position
            for position, name in enumerate(self.written_names)
            if (name and dialect.header) or pd.notna(self.columns[position]).any()
        ]
        renamed = [self.written_names[i] for i in kept if self.written_names[i] != self.names[i]]
        if repeated := dict.fromkeys(filter(None, renamed)):
            self.notes.append(
                f"{name_columns(repeated)}: the name is repeated, so .1, .2 and so on were added."
            )
        moved = {position: new for new, position in enumerate(kept)}
        frame = pd.DataFrame({self.names[i]: self.columns[i] for i in kept}, copy=False)
        strays = sorted(Stray(row, moved[i], text) for row, i, text in self.strays if i in moved)
        styles = {moved[i]: style for i, style in self.styles.items() if i in moved}
        censored = [cell._replace(column=moved[cell.column]) for cell in self.censored]
        fields = np.add(kept, 1)
        return Source(origin, dialect, frame, places, fields, strays, self.notes, styles, censored)
