"""The records of a text file that are data."""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Generator, Iterator
from functools import partial
from itertools import chain
from typing import BinaryIO

import numpy as np

from centralnorm.common.progress import advance
from centralnorm.common.types import Integers
from centralnorm.tables.numbers import read_cell
from centralnorm.tables.read.blocks import Block
from centralnorm.tables.read.encoding import open_text
from centralnorm.tables.read.layout import (
    FEWEST_TOP_ROWS,
    TOP_ROWS,
    Header,
    describe_next_table,
    find_layout,
)
from centralnorm.tables.read.records import (
    COMMENT,
    DECLARATION,
    Record,
    Splitter,
    enquote,
    is_rule,
    read_chunks,
    read_lines,
    split_lines,
)
from centralnorm.tables.read.rows import Row
from centralnorm.tables.read.sections import OPENING_ROWS
from centralnorm.tables.source import LONGEST_LINE, Origin, check_width, name_places, option

#: With 20 columns pandas is quickest on about so many cells, whether they are short or long.
_BLOCK_CELLS = 900_000
#: A block has at most this many characters, unless a wide table would get many short blocks.
_BLOCK_CHARACTERS = 15_000_000
_BLOCK_CHARACTERS_A_COLUMN = 4_000
_TOP_CELLS = 20_000
_REMARKS = {
    "short": "fewer than {width} fields; the last columns were taken as missing.",
    "repeated": "the column names again, which were left out.",
    "merged": 'a quote (") takes in lines that look like rows. Check that it is meant.',
    "comment": "left out as a comment.",
}


class Body:
    """The data of a text file, which can be gone through more than once."""

    def __init__(
        self,
        origin: Origin,
        encoding: str,
        strict: bool,
        splitter: Splitter,
        header: Header,
        start: int,
    ) -> None:
        self.origin, self.encoding, self.splitter = origin, encoding, splitter
        self._open = partial(open_text, origin, encoding, strict=strict)
        #: The lines that were odd in the last pass, by the keys of `_REMARKS`.
        self.odd: dict[str, list[int]] = defaultdict(list)
        self._comments: list[int] = []
        #: The first line of the next table in the file and that of its names, once they are seen.
        self._next_table: tuple[int, int] | None = None
        texts = self._read_top(header, start)
        top = [Row(place, self._cells(text)) for place, text in texts.items()]
        self.layout = find_layout(top, header, "line")
        characters, cells = sum(map(len, texts.values())), sum(len(row.cells) for row in top)
        self._block_size = _BLOCK_CELLS * characters // max(cells, 1)
        names = self.layout.header
        self._comments = [p for p in self._comments if p < self.layout.start and p not in texts]
        # Names that are all numbers could come again as data.
        self.heading = {texts[row.place].rstrip("\r\n") for row in self.layout.heading if row.words}
        self.top = [row for row in self.layout.section.rows if row.place >= self.layout.start]
        usual = Counter(len(row.cells) for row in self.top).most_common(1)[0][0] if self.top else 0
        self.names = self.layout.names(len(names.cells) if names else usual)
        # R's write.table leaves out the name above the row names.
        like_r = names and (texts[names.place][0] == '"' or splitter.delimiter in "\t ")
        if like_r and all(len(row.cells) == len(self.names) + 1 for row in self.top):
            labels = {row.cells[0] for row in self.top}
            if len(labels) == len(self.top) > 0 and any(row.cells[-1].strip() for row in self.top):
                self.names.insert(0, "")
                self.layout.notes.append("The first column has no name; it was read as row names.")

    def _read_top(self, header: Header, start: int) -> dict[int, str]:
        """Return the top records by their lines, and of the comments above them the last two."""
        comments: deque[tuple[int, str]] = deque(maxlen=2)
        top: dict[int, str] = {}
        cells = 0
        with self._open() as stream:
            for place, text, count in self.splitter.records(read_lines(stream)):
                if place < start or self._is_blank(place, text):
                    continue
                check_width(count)
                if place != header and self._opens_as_comment(text):
                    self._comments.append(place)
                    if not top and any(map(str.strip, self._cells(text))):
                        comments.append((place, text))
                    continue
                top[place] = text
                cells += count
                if len(top) >= TOP_ROWS or (cells > _TOP_CELLS and len(top) > FEWEST_TOP_ROWS):
                    break
        # The names may be written as a comment.
        widths = {len(self.splitter.fields(text)) for text in top.values()}
        return {p: t for p, t in comments if not top or len(self._cells(t)) in widths} | top

    def _cells(self, text: str) -> list[str]:
        """Return the cells of a top line. Between spaces, the sign of a comment is no cell."""
        if self.splitter.delimiter == " " and self._opens_as_comment(text):
            text = COMMENT.sub(lambda sign: " " * len(sign[0]), text, count=1)
        return self.splitter.cells(text)

    def _is_blank(self, place: int, text: str) -> bool:
        declaration = place == 1 and DECLARATION.fullmatch(text) is not None
        return declaration or self.splitter.is_empty(text) or is_rule(text)

    def _opens_as_comment(self, text: str) -> bool:
        """Tell a comment from data that start alike, as "#1001,5" and "#N/A,5" do."""
        if not (sign := COMMENT.match(text)) or text.lstrip(" ")[0] == self.splitter.delimiter:
            return False
        spaced = text[sign.end() :].lstrip(sign[0][-1]).startswith(" ") or sign[0].endswith(" ")
        return spaced or not any(map(read_cell, self.splitter.cells(text)[1:]))

    def notes(self) -> list[str]:
        """Describe the lines that were odd in the last pass."""
        notes = [
            f"{name_places('line', self.odd[kind])}: {remark.format(width=len(self.names))}"
            for kind, remark in _REMARKS.items()
            if self.odd[kind]
        ]
        return notes + (
            [describe_next_table(*self._next_table, "line")] if self._next_table else []
        )

    def blocks(self, skipped: Collection[int]) -> Iterator[tuple[Integers, Block]]:
        """Yield the data but for the lines `skipped`, in blocks, with the line of each record."""
        self.odd = defaultdict(list, comment=self._comments.copy())
        width, delimiter = len(self.names), self.splitter.joint or "\t"
        size = max(min(self._block_size, _BLOCK_CHARACTERS), _BLOCK_CHARACTERS_A_COLUMN * width)
        first = self.layout.start + self._count_heading_breaks()
        place, offset = yield from self._ascii_blocks(first, size, skipped)
        with self._open(offset) as stream:
            more = iter(partial(stream.readline, LONGEST_LINE + 1), "")
            while place < first and next(more, None):
                place += 1
            for chunk in read_chunks(stream, size):
                advance("Reading", stream.buffer.tell(), self.origin.size)
                if plain := self._plain_block(chunk.encode(), place, skipped):
                    yield plain
                    place += len(plain[0])
                    continue
                first = place
                records, place = self._cut(split_lines(chunk), more, first)
                self._next_table = self._find_next_table(records, first)
                stop = self._next_table[0] if self._next_table else place
                records = [one for one in records if one[0] < stop and one[0] not in skipped]
                texts = {record[0]: text for record in records if (text := self._fit(*record))}
                if texts:
                    block = Block("".join(texts.values()).encode(), delimiter, width)
                    yield np.array(list(texts)), block
                if self._next_table:
                    return

    def _find_next_table(self, records: list[Record], first: int) -> tuple[int, int] | None:
        """Look for the start of another table among the `records` from line `first`."""
        texts = {
            place: text
            for place, text, _ in records
            if text[0].isalnum()
            or not (self._is_blank(place, text) or self._opens_as_comment(text))
        }
        # No table ends before its first row.
        places = [first - 1] * (first > self.layout.start + self._count_heading_breaks()) + [*texts]
        return self.layout.section.find_next(
            places, lambda p: Row(p, self.splitter.cells(texts[p]))
        )

    def _ascii_blocks(
        self, first: int, size: int, skipped: Collection[int]
    ) -> Generator[tuple[Integers, Block], None, tuple[int, int]]:
        """Yield blocks from line `first` for as long as they are plain and need no decoding.

        Return the line and the byte at which to go on.
        """
        place, offset = 1, 0
        with self.origin.open() as stream:
            head = b"".join(stream.readline(LONGEST_LINE) for _ in range(first - 1))
            counted = head.count(b"\n") == first - 1 == len(head.splitlines())
            while self.encoding == "utf-8" and counted:
                content = _read_whole_lines(stream, size)
                plain = content.isascii() and self._plain_block(content, max(place, first), skipped)
                if not plain:
                    break
                place, offset = int(plain[0][-1]) + 1, stream.tell()
                advance("Reading", offset, self.origin.size)
                yield plain
        return place, offset

    def _plain_block(
        self, content: bytes, place: int, skipped: Collection[int]
    ) -> tuple[Integers, Block] | None:
        """Return the lines from `place` as a block, if each is a full row of data."""
        if not self.splitter.joint:
            return None
        block = Block(content, self.splitter.joint, len(self.names))
        count = block.count_plain(map(str.encode, self.heading))
        if not count or any(place <= line < place + count for line in skipped):
            return None
        return np.arange(place, place + count), block

    def _count_heading_breaks(self) -> int:
        """Count the line breaks in the cells of the last header row."""
        cells = self.layout.heading[-1].cells if self.layout.heading else []
        return len(split_lines("x".join(["", *cells, ""]) or "x")) - 1

    def _cut(self, lines: list[str], more: Iterator[str], start: int) -> tuple[list[Record], int]:
        """Return the records that start on `lines`, and the line after the last of them.

        A few more are taken if an empty line is among the last, since a table may start there.
        """
        records, end, stop = [], start, start + len(lines)
        for record in self.splitter.records(chain(lines, more), start):
            records.append(record)
            end = record[0] + (len(split_lines(record[1])) if '"' in record[1] else 1)
            if end >= stop:
                after_gap = any(self.splitter.is_empty(one[1]) for one in records[-OPENING_ROWS:])
                if not after_gap or end >= stop + TOP_ROWS:
                    break
        return records, end

    def _fit(self, place: int, text: str, count: int) -> str | None:
        """Return a record as the parser needs it, or None if it is no data."""
        width, delimiter = len(self.names), self.splitter.delimiter
        if not text[0].isalnum() and self._is_blank(place, text):
            return None
        line = text.rstrip("\r\n")
        if line in self.heading:
            self.odd["repeated"].append(place)
            return None
        if not text[0].isalnum() and self._is_comment(text, count):
            self.odd["comment"].append(place)
            return None
        lines = line.splitlines() if '"' in line else []
        if len(lines) > 1 and all(one.count(delimiter) >= width - 1 > 0 for one in lines):
            self.odd["merged"].append(place)
        if '\\"' in line and delimiter != " ":  # pandas is told of doubled quotes only.
            text = line = delimiter.join(map(enquote, self.splitter.cells(text)))
        if count == width and delimiter != " ":
            return line + "\n"
        fields = self.splitter.fields(text)
        if delimiter == " ":
            return self._fit_spaced(place, line, [field.strip() for field in fields])
        if any(extra.strip(' "') for extra in fields[width:]):
            self._refuse_unless_prose(place, text, f"has {len(fields)} fields")
            return None
        if any(self.names[len(fields) :]):
            self.odd["short"].append(place)
        return delimiter.join(fields[:width]) + "\n"

    def _is_comment(self, text: str, count: int) -> bool:
        """A full line may be a row such as "#5,," whose values are all missing."""
        spaced = text.lstrip().startswith("# ")
        return self._opens_as_comment(text) and (spaced or count != len(self.names))

    def _fit_spaced(self, place: int, line: str, fields: list[str]) -> str | None:
        width = len(self.names)
        crowded = (fields[i] for i in self.layout.numeric if i < len(fields) and " " in fields[i])
        if len(fields) != width or any(not read_cell(field) for field in crowded):
            self._refuse_unless_prose(place, line, f"has {len(line.split())} values")
            return None
        return "\t".join(field.replace("\t", " ") for field in fields) + "\n"

    def _refuse_unless_prose(self, place: int, text: str, fault: str) -> None:
        """Leave out a note that does not fit the columns; refuse a row, whose values may slide."""
        delimiter = self.splitter.delimiter
        row = Row(place, text.split() if delimiter == " " else self.splitter.cells(text))
        if self.layout.numeric and 2 * len(row.numbers) < min(
            len(self.layout.numeric), len(row.words)
        ):
            self.odd["comment"].append(place)
            return
        other = option("delimiter", "," if delimiter == ";" else ";")
        advice = "write NA for a missing value" if delimiter == " " else f"give {other}"
        raise ValueError(
            f"line {place} {fault}, but the table has {len(self.names)} columns. Put quotes around "
            f"a value that contains {delimiter!r}, {advice}, or give the line of the names, as in "
            f"{option('header', 2)}."
        )


def _read_whole_lines(stream: BinaryIO, size: int) -> bytes:
    """Read about `size` bytes, to the end of a line. Finding that first spares a copy."""
    start = stream.tell()
    stream.seek(start + size)
    size += len(stream.readline(LONGEST_LINE))
    stream.seek(start)
    return stream.read(size)
