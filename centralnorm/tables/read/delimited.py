"""CSV, TSV and their kin."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import numpy as np

from centralnorm.tables.columns import may_be_numbers, parse_text
from centralnorm.tables.numbers import read_number
from centralnorm.tables.read.assemble import Assembly, survey_marks
from centralnorm.tables.read.blocks import Block, Pieces
from centralnorm.tables.read.encoding import find_encoding, open_text
from centralnorm.tables.read.layout import (
    BOTTOM_ROWS,
    TOP_ROWS,
    Header,
    Row,
    find_footer,
    find_layout,
)
from centralnorm.tables.read.records import (
    DECLARATION,
    Record,
    Splitter,
    find_delimiter,
    read_lines,
)
from centralnorm.tables.source import (
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    check_width,
    option,
    quote,
)

#: A block has this many characters, and more if that spares a wide table many short blocks.
_BLOCK_CHARACTERS = 4_000_000
_BLOCK_CHARACTERS_A_COLUMN = 4_000
_SURVEYED_CELLS = 20_000
_MOST_SURVEYS = 20
_MARKED_NUMBER = re.compile(r"[.,]\d")


def read_delimited(
    origin: Origin, encoding: str | None, delimiter: str | None, decimal: str | None, header: Header
) -> Source:
    """Read a text file, finding out whatever is None or "auto"."""
    encoding, notes = find_encoding(origin, encoding)
    if delimiter is None:
        with open_text(origin, encoding) as stream:
            delimiter, assumed = find_delimiter(read_lines(stream))
        notes += assumed
    body = _Body(origin, encoding, Splitter(delimiter), header)
    mark, assumed = (decimal, []) if decimal else _find_decimal(body)
    notes += assumed
    table = Assembly(body.names, mark, decimal is not None, notes + body.layout.notes)

    places = []
    columns = [Pieces() for _ in body.names]
    worded: set[int] = set()
    for records in body.blocks():
        # pandas takes no decimal mark that is also the delimiter; such numbers come as text.
        usual = "." if mark is None else "\x01" if mark == delimiter else mark
        expected = int(origin.size * len(records) / sum(len(record[1]) for record in records))
        for position, piece in body.block(records).columns(usual, worded).items():
            columns[position].append(piece, expected)
            if piece.dtype == object and position not in worded and not may_be_numbers(piece):
                worded.add(position)
        places.append(np.array([record[0] for record in records]))
    if not places:
        raise EmptyTableError("it has column names but no rows of data.")
    table.notes += body.findings.notes(len(body.names))

    again = []
    for position, column in enumerate(one.arrays for one in columns):
        if not table.add_numbers(position, column):
            if all(piece.dtype == object for piece in column):
                table.columns[position] = parse_text(np.concatenate(column))
            else:
                again.append(position)
        column.clear()
    if again:  # These looked like numbers in some blocks, and now their text is needed.
        blocks = [body.block(records).texts(again) for records in body.blocks()]
        for position in again:
            table.columns[position] = parse_text(np.concatenate([b[position] for b in blocks]))
    names = body.layout.header
    dialect = Dialect("text", None, encoding, delimiter, mark, names.place if names else None)
    return table.finish(origin, dialect, np.concatenate(places))


@dataclass
class _Findings:
    """The lines that were odd in one pass over the data."""

    short: list[int] = field(default_factory=list)
    repeated: list[int] = field(default_factory=list)
    merged: list[int] = field(default_factory=list)
    footer: list[str] = field(default_factory=list)

    def notes(self, width: int) -> list[str]:
        remarks = [
            (self.short, f"fewer than {width} fields; the last columns were taken as missing."),
            (self.repeated, "the column names again, which were left out."),
            (
                self.merged,
                'a quote (") takes in lines that look like rows. Check that it is meant.',
            ),
        ]
        return [
            f"Line {lines[0]}{f' and {len(lines) - 1:,} more' * (len(lines) > 1)}: {remark}"
            for lines, remark in remarks
            if lines
        ] + self.footer


class _Body:
    """The records of a file that are data, which can be gone through more than once."""

    def __init__(self, origin: Origin, encoding: str, splitter: Splitter, header: Header) -> None:
        self.origin, self.encoding, self.splitter = origin, encoding, splitter
        self.findings = _Findings()
        top, texts, cells = [], {}, 0
        for place, text, count in self._records():
            if isinstance(header, int) and place < header:
                continue
            check_width(count)
            top.append(Row(place, splitter.cells(text)))
            texts[place] = text
            cells += count
            if len(top) >= TOP_ROWS or (cells > _SURVEYED_CELLS and len(top) > BOTTOM_ROWS):
                break
        self.layout = find_layout(top, header, "line")
        names = self.layout.header
        heading = texts[names.place] if names else ""
        # Names that are all numbers could come again as data.
        self.heading = heading if names and names.words else None
        data = [row for row in top if row.place >= self.layout.start]
        usual = Counter(len(row.cells) for row in data).most_common(1)[0][0] if data else 0
        self.names = self.layout.names(len(names.cells) if names else usual)
        # R's write.table leaves out the name above the row names.
        like_r = heading and (heading[0] == '"' or splitter.delimiter in "\t ")
        if like_r and all(len(row.cells) == len(self.names) + 1 for row in data):
            labels = {row.cells[0] for row in data}
            if len(labels) == len(data) > 0 and any(row.cells[-1].strip() for row in data):
                self.names.insert(0, "")
                self.layout.notes.append("The first column has no name; it was read as row names.")

    def _records(self) -> Iterator[Record]:
        with open_text(self.origin, self.encoding) as stream:
            for record in self.splitter.records(read_lines(stream)):
                declaration = record[0] == 1 and DECLARATION.fullmatch(record[1])
                if not declaration and not self.splitter.is_empty(record[1]):
                    yield record

    def blocks(self) -> Iterator[list[Record]]:
        """Yield the data in blocks, and leave what was odd in `findings`."""
        self.findings = _Findings()
        limit = max(_BLOCK_CHARACTERS, _BLOCK_CHARACTERS_A_COLUMN * len(self.names))
        records: list[Record] = []
        size = 0
        for record in self._records():
            if record[0] < self.layout.start:
                continue
            if record[1] == self.heading:
                self.findings.repeated.append(record[0])
                continue
            records.append(record)
            size += len(record[1])
            # The last rows wait, since they may turn out to be totals.
            if size > limit and len(records) > BOTTOM_ROWS:
                yield records[:-BOTTOM_ROWS]
                records, size = records[-BOTTOM_ROWS:], 0
        bottom = [
            Row(place, self.splitter.cells(text)) for place, text, _ in records[-BOTTOM_ROWS:]
        ]
        extra, self.findings.footer = find_footer(bottom, len(self.names), "line")
        if records:
            yield records[: len(records) - extra]

    def block(self, records: list[Record]) -> Block:
        """Check the records against the width of the table, and hand them to the parser."""
        width, delimiter = len(self.names), self.splitter.delimiter
        texts = [
            text if count == width and delimiter != " " else self._fit(place, text)
            for place, text, count in records
        ]
        if records[-1][0] - records[0][0] >= len(records) or '"' in texts[-1]:
            for place, text, _ in records:
                lines = text.splitlines() if '"' in text else []
                if len(lines) > 1 and all(line.count(delimiter) >= width - 1 > 0 for line in lines):
                    self.findings.merged.append(place)
        # After a lone carriage return, pandas mistakes a leading delimiter or space.
        return Block([t[:-1] + "\n" if t[-1] == "\r" else t for t in texts], delimiter, width)

    def _fit(self, place: int, text: str) -> str:
        width, delimiter = len(self.names), self.splitter.delimiter
        fields = self.splitter.fields(text)
        if any(extra.strip(' "') for extra in fields[width:]):
            raise ValueError(
                f"line {place} has {len(fields)} fields, but the table has {width}. Put quotes "
                f"around a value that contains {delimiter!r}, or give the delimiter or the line "
                f"of the names, as in {option('delimiter', ';')} or {option('header', 2)}."
            )
        if any(self.names[len(fields) :]):
            self.findings.short.append(place)
        return delimiter.join(fields[:width]) + "\n"


def _find_decimal(body: _Body) -> tuple[str | None, list[str]]:
    """Return the decimal mark that the first telling numbers show, and what was assumed."""
    delimiter, mark, doubtful = body.splitter.delimiter, None, None
    for rows in islice(_samples(body), _MOST_SURVEYS):
        mark, doubt = survey_marks(zip_longest(*rows, fillvalue=""))
        doubtful = doubtful or doubt
        if mark:
            break
    reading = read_number(doubtful or "")
    # Between commas a decimal point is the rule, and between other delimiters no surprise.
    settled = mark != "," if delimiter == "," else mark is not None
    if doubtful is None or reading is None or settled:
        return mark, []
    choice = f"the decimal mark: {option('decimal', '.')} or {option('decimal', ',')}."
    if mark is None and ("," in doubtful or delimiter == ";"):
        raise ValueError(
            f"{quote(doubtful)} can be {reading.point:g} or {reading.comma:g}, and no other number "
            f"settles it. Give {choice}"
        )
    value = reading.under(mark or ".")
    return mark, [f"{quote(doubtful)} was read as {value:g}. If that is wrong, give {choice}"]


def _samples(body: _Body) -> Iterator[list[list[str]]]:
    """Yield runs of rows that may show a decimal mark."""
    delimiter = body.splitter.delimiter
    step = max(_SURVEYED_CELLS // len(body.names), BOTTOM_ROWS)
    for records in body.blocks():
        for start in range(0, len(records), step):
            texts = [text for _, text, _ in records[start : start + step]]
            if delimiter == "," or _MARKED_NUMBER.search("".join(texts)):
                yield [body.splitter.cells(text)[: _SURVEYED_CELLS // step] for text in texts]
            if delimiter == ",":  # A decimal comma would be quoted, and a column can show its own.
                return
