"""Delimited text cut into records and fields, and the search for its delimiter."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import TextIO, TypeAlias

from centralnorm.io.layout import TOP_ROWS
from centralnorm.io.numbers import read_number
from centralnorm.io.source import LONGEST_FIELD, LONGEST_LINE, check_width, option

#: The line on which a record starts, its text with the line end, and its number of fields.
Record: TypeAlias = tuple[int, str, int]

#: In order of preference: a comma is the likeliest to be part of a value.
DELIMITERS = ("\t", ";", "|", ",")
#: Excel's note of the delimiter, and the fence around a table copied from Markdown.
DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_FENCE = re.compile(r"```\w*\s*")
_TOP_CHARACTERS = 1_000_000
_FEWEST_LINES = 6
_FIELDS_JUDGED = 50
_QUOTED = r' *+"(?:[^"]++|"")*+"'


def read_lines(stream: TextIO) -> Iterator[str]:
    """Yield the lines of `stream`, never holding more than the longest that is allowed."""
    for number, line in enumerate(iter(partial(stream.readline, LONGEST_LINE + 1), ""), 1):
        if len(line) > LONGEST_LINE:
            raise ValueError(
                f"line {number} is longer than the limit of {LONGEST_LINE:,} characters. "
                "Check that the file is a table with one row a line."
            )
        yield line


class Splitter:
    """Cuts text at one delimiter, by the quoting rules of spreadsheets and pandas."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        mark = re.escape(delimiter)
        self._closed = re.compile(rf"(?<![^{mark}]){_QUOTED}")
        self._open = re.compile(rf'(?<![^{mark}]) *+"')
        self._field = re.compile(rf"{mark}((?:{_QUOTED})?+[^{mark}]*+)")
        self._blanks = f'{delimiter} \t\r\n"\xa0\x1a\x00'

    def records(self, lines: Iterable[str]) -> Iterator[Record]:
        """Yield every record, empty ones too; one with a quoted line break spans several lines."""
        numbered = enumerate(lines, 1)
        for place, text in numbered:
            count = self._count(text)
            while count is None:
                text = self._extend(text, place, numbered)
                count = self._count(text)
            if len(text) > LONGEST_FIELD:
                self._check_size(text, place, count)
            yield place, text, count

    def _count(self, text: str) -> int | None:
        """Count the fields, or return None if a quote is still open."""
        end = text.rfind('"') + 1
        unquoted = self._closed.sub("x", text[:end]) if end else ""
        if '"' in unquoted and self._open.search(unquoted):
            return None
        if self.delimiter == " ":
            return len((unquoted + text[end:]).split())
        return unquoted.count(self.delimiter) + text.count(self.delimiter, end) + 1

    def _extend(self, text: str, place: int, numbered: Iterator[tuple[int, str]]) -> str:
        """Add lines up to the next that can close a quote."""
        parts, size = [text], 0
        for _, line in numbered:
            parts.append(line)
            if '"' in line.replace('""', "") and len(text) <= LONGEST_LINE:
                return "".join(parts)
            size += len(line)
            if size > LONGEST_FIELD:
                break
        raise ValueError(
            f'the quote (") opened on line {place} is not closed within the limit of '
            f"{LONGEST_FIELD:,} characters a field, or before the file ends. Close or remove it."
        )

    def _check_size(self, text: str, place: int, count: int) -> None:
        check_width(count)
        if max(map(len, self.fields(text))) > LONGEST_FIELD:
            raise ValueError(
                f"line {place} has a field longer than the limit of {LONGEST_FIELD:,} characters. "
                "Shorten it, or check the delimiter."
            )

    def is_empty(self, text: str) -> bool:
        """Tell a record that holds no cell: blanks, bare delimiters, or a note on the format."""
        if text[0] in self._blanks:
            return not text.strip(self._blanks)
        return text[0] == "`" and _FENCE.fullmatch(text) is not None

    def fields(self, text: str) -> list[str]:
        """Return a record's fields as they are written, with quotes and padding."""
        text = text.rstrip("\r\n")
        if self.delimiter == " ":
            return re.findall(rf"{_QUOTED}\S*|\S+", text)
        if '"' not in text:
            return text.split(self.delimiter)
        return self._field.findall(self.delimiter + text)

    def cells(self, text: str) -> list[str]:
        """Return a record's values."""
        return [unquote(field) for field in self.fields(text)] if '"' in text else self.fields(text)


def unquote(field: str) -> str:
    """Return the value of a field as it is written."""
    match = re.match(_QUOTED, field) if '"' in field else None
    return match[0].lstrip()[1:-1].replace('""', '"') + field[match.end() :] if match else field


def find_delimiter(lines: Iterable[str]) -> tuple[str, list[str]]:
    """Return the delimiter that cuts the top lines most evenly, and what was assumed."""
    top, size = [], 0
    for line in islice(filter(str.strip, lines), TOP_ROWS):
        top.append(line)
        size += len(line)
        if size > _TOP_CHARACTERS and len(top) > _FEWEST_LINES:
            break
    if top and (declared := DECLARATION.fullmatch(top[0])):
        return declared[1], []
    if len(top) > 1 and all(read_number(line) for line in top[1:]) and "," not in top[0]:
        if not any("," in line for line in top):
            return ",", []
        return ";", [
            "The file was read as one column of numbers with commas in them. If the commas "
            f"separate columns, pass {option('delimiter', ',')}."
        ]
    merits = {delimiter: _merit(top, delimiter) for delimiter in DELIMITERS}
    best = max(merits, key=lambda delimiter: merits[delimiter])
    if merits[best][0] > len(top) / 2:
        return best, []
    evenness, numbers = _merit(top, " ")
    if evenness > 1.5 * len(top) and numbers >= 0.5:
        return " ", []
    return (best if any(merits[best]) else ","), []


def _merit(lines: list[str], delimiter: str) -> tuple[int, float]:
    """Count the lines that are cut, and cut alike; then take the share of numbers."""
    splitter = Splitter(delimiter)
    widths: Counter[int] = Counter()
    cells = []
    try:
        for _, text, count in splitter.records(lines):
            if count > 1:
                widths[count] += len(text.splitlines())
                cells += splitter.cells(text)[:_FIELDS_JUDGED]
    except ValueError:
        # The wrong delimiter can break a limit, and so can the right one: reading will say so.
        if not widths:
            return 0, float(any(delimiter in line for line in lines))
    numbers = sum(read_number(cell) is not None for cell in cells)
    return widths.total() + max(widths.values(), default=0), numbers / max(len(cells), 1)
