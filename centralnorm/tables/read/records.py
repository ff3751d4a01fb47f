"""Delimited text cut into records and fields, and the search for its delimiter."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TextIO, TypeAlias

from centralnorm.tables.numbers import read_number
from centralnorm.tables.read.layout import TOP_ROWS
from centralnorm.tables.source import LONGEST_FIELD, LONGEST_LINE, check_width, option

#: The line on which a record starts, its text with the line end, and its number of fields.
Record: TypeAlias = tuple[int, str, int]

#: In order of preference: a comma is the likeliest to be part of a value.
DELIMITERS = ("\t", ";", "|", ",")
#: Excel's note of the delimiter, and the fence around a table copied from Markdown.
DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_FENCE = re.compile(r"```\w*\s*")
_CHUNK = 1 << 16
#: str.splitlines also cuts at these, which end no line of a table.
_OTHER_BREAKS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_TOP_CHARACTERS = 1_000_000
_FEWEST_LINES = 6
_FIELDS_JUDGED = 50
_LEAST_NUMBER_SHARE = 0.3
_QUOTED = r' *+"(?:[^"]++|"")*+"'


def read_lines(stream: TextIO) -> Iterator[str]:
    """Yield the lines of `stream`, never holding much more than the longest that is allowed."""
    done = 0
    while chunk := stream.read(_CHUNK):
        chunk += stream.readline(LONGEST_LINE)
        plain = not any(mark in chunk for mark in _OTHER_BREAKS)
        lines = chunk.splitlines(keepends=True) if plain else _LINE.findall(chunk)
        done += len(lines)
        if len(lines[-1]) > LONGEST_LINE:
            raise ValueError(
                f"line {done} is longer than the limit of {LONGEST_LINE:,} characters. "
                "Check that the file is a table with one row a line."
            )
        yield from lines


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
            if '"' in text or self.delimiter == " ":
                text, count = self._complete(text, place, numbered)
            else:
                count = text.count(self.delimiter) + 1
            if len(text) > LONGEST_FIELD:
                self._check_size(text, place, count)
            yield place, text, count

    def _complete(
        self, line: str, place: int, numbered: Iterator[tuple[int, str]]
    ) -> tuple[str, int]:
        """Add lines to `line` while a quote is open; return the record and its number of fields."""
        count, still_open = self._count(line)
        lines, field_size, size = [line], 0, len(line)
        while still_open:
            line = next(numbered, (0, ""))[1]
            more, still_open = self._count('"' + line)
            count += more - 1
            size += len(line)
            field_size = field_size + len(line) if more == 1 else 0
            if not line or field_size > LONGEST_FIELD or size > LONGEST_LINE:
                raise ValueError(
                    f'the quote (") opened on line {place} is not closed before the file ends or '
                    f"within the limit of {LONGEST_FIELD:,} characters. Close or remove it."
                )
            lines.append(line)
        return "".join(lines), count

    def _count(self, line: str) -> tuple[int, bool]:
        """Count the fields that start on `line`, and tell whether the last leaves a quote open."""
        end = line.rfind('"') + 1
        bare = self._closed.sub("x", line[:end]) + line[end:]
        opening = self._open.search(bare) if '"' in bare else None
        bare = bare[: opening.end()] if opening else bare
        count = len(self.fields(bare)) if self.delimiter == " " else bare.count(self.delimiter) + 1
        return count, opening is not None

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
            return re.findall(rf"(?! ){_QUOTED}[^ ]*|[^ ]+", text)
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
    if _is_one_column_with_commas(top):
        return ";", [
            "The file was read as one column of numbers with commas in them. If the commas "
            f"separate columns, pass {option('delimiter', ',')}."
        ]
    merits = {delimiter: _merit(top, delimiter) for delimiter in DELIMITERS}
    best = max(merits, key=lambda delimiter: merits[delimiter])
    if merits[best][0] > len(top) / 2:
        return best, []
    evenness, numbers = _merit(top, " ")
    # Every line must be cut at its spaces, and all alike but for R's shorter line of names.
    if evenness >= 2 * len(top) - 1 and numbers >= _LEAST_NUMBER_SHARE:
        return " ", []
    return (best if any(merits[best]) else ","), []


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """Tell 1,5 and 2,25 below a single name from two columns below a title."""
    cut = [line for line in lines if any(mark in line for mark in DELIMITERS)]
    return bool(cut) and cut[0] != lines[0] and all(map(read_number, cut))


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
