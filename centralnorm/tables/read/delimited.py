"""CSV, TSV and their kin."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest

import numpy as np

from centralnorm.tables.columns import may_be_numbers, parse_text
from centralnorm.tables.numbers import read_cell
from centralnorm.tables.read.asides import read_without_asides
from centralnorm.tables.read.assemble import Assembly, Marks, survey_marks
from centralnorm.tables.read.blocks import Pieces
from centralnorm.tables.read.body import Body
from centralnorm.tables.read.encoding import find_encoding, open_text
from centralnorm.tables.read.layout import Header
from centralnorm.tables.read.records import find_splitter, read_lines, top_lines
from centralnorm.tables.source import (
    AmbiguousDecimalError,
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    option,
    quote,
)

_SURVEYED_CELLS = 20_000
_MOST_SURVEYS = 20


def read_delimited(
    origin: Origin,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    header: Header,
    likely_decimal: str | None = None,
) -> Source:
    """Read a text file, finding out whatever is None or "auto"."""
    encoding, notes = find_encoding(origin, encoding)
    with open_text(origin, encoding) as stream:
        top = top_lines(read_lines(stream), header if isinstance(header, int) else None)
    splitter, assumed = find_splitter(top, delimiter)
    body = Body(origin, encoding, splitter, header)
    notes += assumed + body.layout.notes
    marks = Marks(decimal, None, set()) if decimal else _survey(body)
    if marks.proved or not likely_decimal:
        notes += _describe_doubt(marks, splitter.delimiter)
    names = body.layout.header
    mark = marks.proved or likely_decimal
    dialect = Dialect(
        "text", None, encoding, splitter.delimiter, mark, names.place if names else None
    )
    source = read_without_asides(partial(_read, body, dialect, bool(decimal), marks.grouped, notes))
    return replace(source, spans=splitter.columns)


def _read(
    body: Body,
    dialect: Dialect,
    strict: bool,
    grouped: set[int],
    notes: list[str],
    skipped: Collection[int],
) -> tuple[Source, set[int]]:
    table = Assembly(body.names, dialect.decimal, strict, list(notes))
    # pandas takes no decimal mark that is also the delimiter; such numbers come as text.
    mark = "\x01" if dialect.decimal == dialect.delimiter else dialect.decimal or "."
    places = []
    columns = [Pieces() for _ in body.names]
    worded = grouped & set(range(len(columns)))
    for lines, block in body.blocks(skipped):
        expected = body.origin.size * len(lines) // len(block.content)
        for position, piece in block.columns(mark, worded).items():
            columns[position].append(piece, expected)
            doubtful = piece.dtype == object and position not in worded
            if doubtful and not may_be_numbers(piece, table.names[position]):
                worded.add(position)
        places.append(lines)
    if not places:
        raise EmptyTableError("it has column names but no rows of data.")
    table.notes += body.notes()
    short = set(body.odd["short"])

    again = []
    for position, column in enumerate(one.arrays for one in columns):
        if not table.add_numbers(position, column):
            if all(piece.dtype == object for piece in column):
                table.columns[position] = parse_text(np.concatenate(column))
            else:
                again.append(position)
        column.clear()
    if again:  # These looked like numbers in some blocks, and now their text is needed.
        blocks = [block.texts(again) for _, block in body.blocks(skipped)]
        for position in again:
            table.columns[position] = parse_text(np.concatenate([b[position] for b in blocks]))
    return table.finish(body.origin, dialect, np.concatenate(places)), short


def _survey(body: Body) -> Marks:
    """Return what the first telling numbers show of the decimal mark."""
    proved, doubtful, grouped = survey_marks(
        zip_longest(*(r.cells for r in body.top), fillvalue="")
    )
    # Between commas a decimal comma would be quoted, and a column can show its own.
    if not proved and body.splitter.delimiter != ",":
        for rows in islice(_marked_rows(body), _MOST_SURVEYS):
            proved, doubt, more = survey_marks(zip_longest(*rows, fillvalue=""))
            doubtful, grouped = doubtful or doubt, grouped | more
            if proved:
                break
    return Marks(proved, doubtful, grouped)


def _marked_rows(body: Body) -> Iterator[list[list[str]]]:
    """Yield runs of rows that may show a decimal mark."""
    step = max(_SURVEYED_CELLS // max(len(body.names), 1), 1)
    for _, block in body.blocks(()):
        if b"." in block.content or b"," in block.content:
            lines = block.content.decode().split("\n")[1:]
            for start in range(0, len(lines), step):
                run = lines[start : start + step]
                if any("." in line or "," in line for line in run):
                    yield [[c.strip('" ') for c in line.split(block.delimiter)] for line in run]


def _describe_doubt(marks: Marks, delimiter: str) -> list[str]:
    mark, doubtful = marks.proved, marks.doubtful
    reading = read_cell(doubtful or "")
    # Between commas a decimal point is the rule, and between other delimiters no surprise.
    settled = mark != "," if delimiter == "," else mark is not None
    if doubtful is None or reading is None or settled:
        return []
    choice = f"the decimal mark: {option('decimal', '.')} or {option('decimal', ',')}."
    if mark is None and ("," in doubtful or delimiter == ";"):
        raise AmbiguousDecimalError(
            f"{quote(doubtful)} can be {reading.point:g} or {reading.comma:g}, and no other number "
            f"settles it. Give {choice}"
        )
    value = reading.under(mark or ".")
    return [f"{quote(doubtful)} was read as {value:g}. If that is wrong, give {choice}"]
