"""Delimited text cut into records and fields, and the search for its delimiter."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TextIO, TypeAlias

from centralnorm.tables.numbers import read_number
from centralnorm.tables.read.aligned import TOKEN, Span, cut, find_columns
from centralnorm.tables.read.layout import (
    FEWEST_TOP_ROWS,
    LONGEST_PREAMBLE,
    TOP_ROWS,
    count_preamble,
)
from centralnorm.tables.source import LONGEST_FIELD, LONGEST_LINE, check_width, option

#: The line on which a record starts, its text with the line end, and its number of fields.
Record: TypeAlias = tuple[int, str, int]

#: In order of preference: a comma is the likeliest to be part of a value.
DELIMITERS = ("\t", ";", "|", ",")
#: Those of Hive and of some older programs. They count only if every line has them alike.
_RARE_DELIMITERS = "\x01\x1f^~"
#: Excel's note of the delimiter, and the fence around a table copied from Markdown.
DECLARATION = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_FENCE = re.compile(r"```\w*\s*")
#: How a comment starts. So may a row of data, as with the order #1001.
COMMENT = re.compile(r"\s*(?:[#%!*]|//|; )")
_RULE = re.compile(r"(?=.*?([-=_*~─━═])\1\1|.*-:)[-=_*~─-╿+:|;,\"\s]+", re.DOTALL)
_CHUNK = 1 << 16
#: str.splitlines also cuts at these, which end no line of a table.
_OTHER_BREAKS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_TOP_CHARACTERS = 1_000_000
_FEWEST_LINES = 6
_WIDEST_ALIGNED = 2_000
_FIELDS_JUDGED = 50
_LEAST_NUMBER_SHARE = 0.3
#: One line in so many may be a title or a note, and so not be cut as the others are.
_LINES_A_TITLE = 10
_QUOTED = r' *+"(?:[^"]++|"")*+"'
#: A field in which a backslash escapes some quote, as databases write it: "12\" pipe".
_BACKSLASHED = r' *+"(?:[^"\\]++|\\[^"])*+\\"(?:[^"\\]++|\\.)*+"'


def read_chunks(stream: TextIO, size: int = _CHUNK) -> Iterator[str]:
    """Yield whole lines, about `size` characters at a time, or a line that is far too long."""
    while chunk := stream.read(size):
        yield chunk + stream.readline(LONGEST_LINE)


def split_lines(chunk: str) -> list[str]:
    """Return the lines of `chunk`, with their ends."""
    plain = not any(mark in chunk for mark in _OTHER_BREAKS)
    return chunk.splitlines(keepends=True) if plain else _LINE.findall(chunk)


def read_lines(stream: TextIO) -> Iterator[str]:
    """Yield the lines of `stream`, never holding much more than the longest that is allowed."""
    return chain.from_iterable(map(split_lines, read_chunks(stream)))


def is_rule(text: str) -> bool:
    """Tell a line that is drawn with dashes or the like."""
    return _RULE.fullmatch(text) is not None


class Splitter:
    """Cuts text at one delimiter, by the quoting rules of spreadsheets and pandas.

    A backslash escapes a quote only in a field that is then whole, so that the last quote of a
    Windows folder's path still closes it. Text that is lined up with spaces is cut by `columns`.
    """

    def __init__(self, delimiter: str, columns: list[Span] | None = None) -> None:
        self.delimiter, self.columns = delimiter, columns
        #: What joins a record's fields to its text again.
        self.joint = "" if delimiter == " " else delimiter
        mark = re.escape(delimiter)
        quoted = rf"(?:{_BACKSLASHED}(?= *(?:[{mark}\r\n]|$))|{_QUOTED})"
        self._closed = re.compile(rf"(?<![^{mark}]){quoted}")
        self._open = re.compile(rf'(?<![^{mark}]) *+"')
        self._field = re.compile(rf"{mark}({quoted}?+[^{mark}]*+)")
        self._blanks = f'{delimiter} \t\r\n\f"\xa0\x1a\x00'

    def records(self, lines: Iterable[str], start: int = 1) -> Iterator[Record]:
        """Yield every record, empty ones too; one with a quoted line break spans several lines."""
        numbered = enumerate(lines, start)
        for place, text in numbered:
            if len(text) > LONGEST_LINE:
                raise ValueError(
                    f"line {place} is longer than the limit of {LONGEST_LINE:,} characters. "
                    "Check that the file is a table with one row a line."
                )
            if ('"' in text and not text.startswith("# ")) or self.delimiter == " ":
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
        end = len(line) if '\\"' in line else line.rfind('"') + 1
        bare = self._closed.sub("x", line[:end]) + line[end:]
        opening = self._open.search(bare) if '"' in bare else None
        bare = bare[: opening.end()] if opening else bare
        count = (
            len(TOKEN.findall(bare)) if self.delimiter == " " else bare.count(self.delimiter) + 1
        )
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
            return cut(text, self.columns)
        if '"' not in text:
            return text.split(self.delimiter)
        return self._field.findall(self.delimiter + text)

    def cells(self, text: str) -> list[str]:
        """Return a record's values."""
        fields = self.fields(text)
        fields = [field.strip() for field in fields] if self.delimiter == " " else fields
        return [unquote(field) for field in fields] if '"' in text else fields


def unquote(field: str) -> str:
    """Return the value of a field as it is written."""
    if '\\"' in field and re.fullmatch(_BACKSLASHED, field.rstrip(" ")):
        return re.sub(r'\\(["\\])', r"\1", field.strip(" ")[1:-1])
    match = re.match(_QUOTED, field) if '"' in field else None
    return match[0].lstrip()[1:-1].replace('""', '"') + field[match.end() :] if match else field


def enquote(cell: str) -> str:
    """Return a value as a field in quotes."""
    return '"' + cell.replace('"', '""') + '"'


def find_start(lines: Iterable[str]) -> int:
    """Return the line from which to look for the table: 1, unless a long preamble comes first."""
    places, top, size = [], [], 0
    for place, line in enumerate(lines, 1):
        if line.strip() and not COMMENT.match(line):
            places.append(place)
            top.append(line)
            size += len(line)
            if len(places) == LONGEST_PREAMBLE or size > _TOP_CHARACTERS:
                break
    # A table's lines are cut alike, and the commas of prose are not.
    alike = len(set(map(_guess_width, top[-FEWEST_TOP_ROWS:]))) <= 2
    count = count_preamble(top, _guess_width) if alike else 0
    return places[count] if count else 1


def _guess_width(line: str) -> int:
    return 1 + max(map(re.sub(_QUOTED, "", line).count, DELIMITERS))


def top_lines(lines: Iterable[str], start: int) -> list[str]:
    """Return the lines from `start` that are not blank, rules or comments, unless all are."""
    top: list[str] = []
    comments: list[str] = []
    size = 0
    for line in islice(lines, start - 1, None):
        if not line.strip() or is_rule(line):
            continue
        if not COMMENT.match(line):
            top.append(line)
            size += len(line)
        elif len(comments) < TOP_ROWS:
            comments.append(line[:LONGEST_FIELD])
        if len(top) == TOP_ROWS or len(line) > LONGEST_LINE:
            break
        if size > _TOP_CHARACTERS and len(top) > _FEWEST_LINES:
            break
    return top if len(top) > 1 else top + comments


def find_splitter(top: list[str], delimiter: str | None) -> tuple[Splitter, list[str]]:
    """Return what cuts the `top` lines most evenly, unless it is given, and what was assumed."""
    if delimiter is None and top and (declared := DECLARATION.fullmatch(top[0])):
        delimiter = declared[1]
    if delimiter is not None:
        return Splitter(delimiter, _find_columns(top) if delimiter == " " else None), []
    if _is_one_column_with_commas(top):
        return Splitter(";"), [
            "The file was read as one column of numbers with commas in them. If the commas "
            f"separate columns, pass {option('delimiter', ',')}."
        ]
    merits = {delimiter: _merit(top, delimiter) for delimiter in DELIMITERS}
    best = max(merits, key=lambda delimiter: merits[delimiter])
    cuts = merits[best][0] > len(top) / 2
    # Between spaces, commas are within numbers, and so the names have none.
    if cuts and (best != "," or "," in top[0] or not all("  " in line for line in top[1:])):
        return Splitter(best), []
    for rare in _RARE_DELIMITERS if len(top) > 2 else ():
        if len({line.count(rare) for line in top}) == 1 and rare in top[0]:
            return Splitter(rare), []
    columns = _find_columns(top)
    if columns and len(columns) > 1:
        return Splitter(" ", columns), []
    evenness, numbers = _merit(top, " ")
    # Nearly every line must be cut alike at its spaces, and "5 kg" is one value.
    even = evenness >= 2 * (len(top) - len(top) // _LINES_A_TITLE) - 1
    whole = 2 * sum(read_number(line) is not None for line in top[1:]) >= len(top)
    if (
        even
        and numbers >= _LEAST_NUMBER_SHARE
        and not cuts
        and not (whole and " " not in top[0].strip())
    ):
        return Splitter(" "), []
    return Splitter(best if any(merits[best]) else ","), []


def _find_columns(top: list[str]) -> list[Span] | None:
    return find_columns(top) if max(map(len, top), default=0) < _WIDEST_ALIGNED else None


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
