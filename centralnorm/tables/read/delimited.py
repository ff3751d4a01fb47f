"""CSV, TSV and their kin."""

from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.types import Integers
from centralnorm.tables.columns import may_be_numbers, parse_text
from centralnorm.tables.numbers import is_missing, read_cell
from centralnorm.tables.read.asides import read_without_asides
from centralnorm.tables.read.assemble import Assembly, Marks, survey_marks
from centralnorm.tables.read.blocks import Block, Piece, Pieces
from centralnorm.tables.read.body import Body
from centralnorm.tables.read.encoding import open_text, read_decoded
from centralnorm.tables.read.layout import FEWEST_TOP_ROWS, Header
from centralnorm.tables.read.records import find_splitter, find_start, read_lines, top_lines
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
#: With more, the one thread that cuts the blocks could not keep up.
_THREADS = 2
#: With one block more than threads, none of them waits for the next to be cut.
_BLOCKS_AHEAD = _THREADS + 1


def read_delimited(
    origin: Origin,
    encoding: str | None,
    delimiter: str | None,
    decimal: str | None,
    header: Header,
    likely_decimal: str | None = None,
) -> Source:
    """Read a text file, finding out whatever is None or "auto"."""
    read = partial(_read_text, origin, delimiter, decimal, header, likely_decimal)
    return read_decoded(origin, encoding, read)


def _read_text(
    origin: Origin,
    delimiter: str | None,
    decimal: str | None,
    header: Header,
    likely_decimal: str | None,
    encoding: str,
    strict: bool,
) -> Source:
    with open_text(origin, encoding, strict=strict) as stream:
        start = header if isinstance(header, int) else find_start(read_lines(stream))
        stream.seek(0)
        top = top_lines(read_lines(stream), start)
    splitter, assumed = find_splitter(top, delimiter)
    body = Body(origin, encoding, strict, splitter, header, start)
    notes = assumed + body.layout.notes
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
    wordy = _find_wordy(body)
    for lines, size, pieces in _parse_ahead(body.blocks(skipped), mark, worded, wordy):
        expected = body.origin.size * len(lines) // size
        for position, piece in pieces.items():
            columns[position].append(piece, expected)
            doubtful = piece.dtype == object and position not in worded and position not in wordy
            if doubtful and not may_be_numbers(piece, table.names[position]):
                worded.add(position)
        places.append(lines)
    if not places:
        raise EmptyTableError("it has column names but no rows of data.")
    table.notes += body.notes()
    short = set(body.odd["short"])

    again = []
    for position, column in enumerate(one.arrays for one in columns):
        if position in wordy:
            texts = pd.concat(column, ignore_index=True)
            # Taking every row joins Arrow's chunks, which each later look would do again.
            table.add_words(position, pd.Series(texts.array.take(np.arange(len(texts)))))
        elif not table.add_numbers(position, column):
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


def _parse_ahead(
    blocks: Iterator[tuple[Integers, Block]], mark: str, worded: set[int], wordy: set[int]
) -> Iterator[tuple[Integers, int, dict[int, Piece]]]:
    """Yield each block's lines, size and columns, while threads parse the next few.

    `worded` may grow on the way. The blocks that this reaches do not depend on the threads.
    """

    def parse(lines: Integers, block: Block, known: set[int]) -> Any:
        return lines, len(block.content), block.columns(mark, known, wordy)

    with ThreadPoolExecutor(_THREADS) as threads:
        started = (threads.submit(parse, *block, worded.copy()) for block in blocks)
        running = deque(islice(started, _BLOCKS_AHEAD))
        while running:
            running.extend(islice(started, 1))
            yield running.popleft().result()


def _find_wordy(body: Body) -> set[int]:
    """Return the columns that start with words. Further down they may yet turn to numbers."""
    columns = zip_longest(*(row.cells for row in body.top[:FEWEST_TOP_ROWS]), fillvalue="")
    return {
        position
        for position, cells in enumerate(islice(columns, len(body.names)))
        if not any(map(read_cell, cells)) and not all(map(is_missing, cells))
    }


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
            lines = block.content.decode().split("\n")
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
