"""A table in several files, each of which is read as it would be within one file.

A part alone may show too little: no decimal mark, another usual unit, or only words in a column
of numbers. So each part gives some rows as they are written, these settle every column once, and
each part is then read by what was settled.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.types import Integers
from centralnorm.tables.columns import (
    Notation,
    Numbers,
    as_column,
    may_be_numbers,
    parse_numbers,
    parse_text,
)
from centralnorm.tables.kinds import Kind, column_kinds
from centralnorm.tables.read.encoding import open_text
from centralnorm.tables.read.files import read_source
from centralnorm.tables.read.records import Splitter, read_lines
from centralnorm.tables.source import (
    AmbiguousDecimalError,
    Censored,
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    Stray,
)

#: All parts together give about so many cells, which take some 60 MB and a second to settle.
_SAMPLED_CELLS = 1_000_000
_FEWEST_ROWS = 20


class Survey(NamedTuple):
    """What one part shows of the table."""

    name: str
    dialect: Dialect
    n_rows: int
    #: Rows from all over the part, as they are written.
    sample: pd.DataFrame
    kinds: dict[Hashable, Kind]
    #: The error that this part gives unless another shows the decimal mark.
    doubt: str | None


@dataclass(frozen=True)
class PartReader:
    """Reads any part by what was settled for the whole table. It is small, to send to workers."""

    options: Mapping[str, Any]
    decimal: str | None
    #: For each column, how its numbers are written, or None if it holds text.
    notations: dict[Hashable, Notation | None]

    def read(self, path: Path) -> Source:
        """Read one part."""
        source = read_source(path, **self.options, likely_decimal=self.decimal)
        names = source.frame.columns
        again = [i for i, name in enumerate(names) if not self._agrees(source, i, name)]
        if not again:
            return source
        frame, styles = source.frame.copy(deep=False), source.styles.copy()
        strays = [cell for cell in source.strays if cell.column not in again]
        censored = [cell for cell in source.censored if cell.column not in again]
        for i, written in _as_written(source, np.arange(len(frame)), again).items():
            cells = written.to_numpy(object)
            if (notation := self.notations[names[i]]) is None:
                frame.isetitem(i, parse_text(cells))
                continue
            numbers = parse_numbers(cells, names[i], notation=notation)
            frame.isetitem(i, as_column(numbers.values))
            styles[i] = numbers.style
            strays += [Stray(row, i, text) for row, text in numbers.strays.items()]
            censored += [Censored(row, i, *cell) for row, cell in numbers.censored.items()]
        # What the part alone suggested for these columns no longer holds.
        subjects = tuple(f"Column {names[i]!r} " for i in again)
        notes = [note for note in source.notes if not note.startswith(subjects)]
        return replace(
            source,
            frame=frame,
            strays=sorted(strays),
            censored=censored,
            styles=styles,
            notes=notes,
        )

    def _agrees(self, source: Source, position: int, name: Hashable) -> bool:
        """Tell a column that the part alone is sure to have read as the whole table does."""
        if name not in self.notations:
            return True
        numeric = source.frame.iloc[:, position].dtype.kind in "iuf"
        if (notation := self.notations[name]) is None:
            return not numeric
        plain = Notation(decimal=source.dialect.decimal or ".")
        return numeric and position not in source.styles and notation == plain


class Whole(NamedTuple):
    """What all parts show of the table, with the columns of the longest."""

    reader: PartReader
    #: Rows from all parts in their order, or every row of a small table; and notes on the columns.
    sample: Source
    kinds: list[Kind]
    #: The columns of measurements that the longest part lacks.
    elsewhere: list[Hashable]


def survey_part(path: Path, options: Mapping[str, Any], n_parts: int) -> Survey | None:
    """Look at one of `n_parts`, with the `options` of `read_source`. None if it has no rows."""
    doubt = None
    try:
        source = read_source(path, **options)
    except EmptyTableError:
        return None
    except AmbiguousDecimalError as error:
        doubt, source = str(error), read_source(path, **options, likely_decimal=".")
    frame = source.frame
    rows = _spread(len(frame), max(_SAMPLED_CELLS // (n_parts * frame.shape[1]), _FEWEST_ROWS))
    sample = pd.concat(_as_written(source, rows, range(frame.shape[1])), axis=1)
    sample.columns, sample.index = frame.columns, frame.index[rows]
    kinds = dict(zip(frame.columns, column_kinds(frame), strict=True))
    return Survey(source.origin.name, source.dialect, len(frame), sample, kinds, doubt)


def settle_parts(surveys: Sequence[Survey], options: Mapping[str, Any]) -> Whole:
    """Settle the decimal mark, and the kind and the unit of each column, from the parts' rows."""
    longest = max(surveys, key=lambda survey: survey.n_rows)
    decimal = _settle_decimal(surveys)
    # Each part counts by its length.
    share = min(len(survey.sample) / survey.n_rows for survey in surveys)
    rows = pd.concat(
        one.sample.iloc[_spread(len(one.sample), max(round(share * one.n_rows), 1))]
        for one in surveys
    )
    frame = rows[longest.sample.columns].copy()
    notations: dict[Hashable, Notation | None] = {}
    notes = []
    for name, column in rows[frame.columns].items():
        if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
            cells = column.to_numpy(object)
            numbers = _as_numbers(cells, name, decimal, strict=bool(options.get("decimal")))
            notations[name] = numbers.notation if numbers else None
            frame[name] = as_column(numbers.values) if numbers else parse_text(cells)
            notes += numbers.notes if numbers else []
    kinds = column_kinds(frame)
    if share < 1:
        kinds = [
            _with_parts(kind, [one.kinds.get(name, "empty") for one in surveys])
            for name, kind in zip(frame.columns, kinds, strict=True)
        ]
    measured = (n for one in surveys for n, kind in one.kinds.items() if kind == "measurement")
    places = (np.arange(1, length + 1) for length in frame.shape)
    dialect = replace(longest.dialect, decimal=decimal)
    return Whole(
        PartReader(dict(options), decimal, notations),
        Source(Origin(longest.name, None), dialect, frame, next(places), next(places), notes=notes),
        kinds,
        [name for name in dict.fromkeys(measured) if name not in frame.columns],
    )


def _spread(length: int, count: int) -> Integers:
    """Choose rows at random, since every tenth might be the same station's."""
    if count >= length:
        return np.arange(length)
    return np.sort(np.random.default_rng(0).choice(length, count, replace=False))


def _as_written(source: Source, rows: Integers, positions: Sequence[int]) -> dict[int, pd.Series]:
    """Return some cells of a source as its file has them, by the positions of their columns."""
    dialect = source.dialect
    if dialect.format != "text":
        return {
            i: pd.Series(source.written[i][rows], dtype=object)
            if i in source.written
            else source.frame.iloc[rows, i].reset_index(drop=True)
            for i in positions
        }
    splitter = Splitter(dialect.delimiter or ",", source.spans)
    wanted = set(source.row_places[rows].tolist())
    fields = (source.column_places[list(positions)] - 1).tolist()
    with open_text(source.origin, dialect.encoding or "utf-8") as stream:
        records = splitter.records(read_lines(stream))
        lines = (splitter.cells(text) for place, text, _ in records if place in wanted)
        cells = [[line[i] if i < len(line) else "" for i in fields] for line in lines]
    if len(cells) != len(rows):
        raise ValueError(f"{source.origin.name} changed while it was read. Run again.")
    return dict(
        zip(positions, (c for _, c in pd.DataFrame(cells, dtype=object).items()), strict=True)
    )


def _settle_decimal(surveys: Sequence[Survey]) -> str | None:
    votes: Counter[str] = Counter()
    for survey in surveys:
        if survey.dialect.decimal and not survey.doubt:
            votes[survey.dialect.decimal] += survey.n_rows
    if votes:
        return votes.most_common(1)[0][0]
    if doubt := next((survey.doubt for survey in surveys if survey.doubt), None):
        raise AmbiguousDecimalError(doubt)
    return None


def _as_numbers(
    cells: np.ndarray, name: Hashable, decimal: str | None, *, strict: bool
) -> Numbers | None:
    if not may_be_numbers(cells, name):
        return None
    numbers = parse_numbers(cells, name, decimal=decimal, strict=strict)
    return numbers if numbers.convincing(name) else None


def _with_parts(kind: Kind, own: list[Kind]) -> Kind:
    """Correct the `kind` found in a sample by the kinds that the parts found on their `own`.

    In a sample, a sparse column may look empty, and a row counter like a measurement.
    """
    filled = Counter(one for one in own if one != "empty")
    if kind == "empty" and filled:
        return filled.most_common(1)[0][0]
    numbered = bool(filled) and filled.keys() <= {"row counter", "identifier"}
    return filled.most_common(1)[0][0] if numbered else kind
