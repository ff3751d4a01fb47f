"""Where a table starts and ends among titles, units, totals and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import Literal, TypeAlias

from centralnorm.tables.names import name_hint, tidy_name
from centralnorm.tables.numbers import is_missing, read_cell
from centralnorm.tables.source import EmptyTableError, option, quote

Header: TypeAlias = int | Literal["auto"] | None

#: How many rows at the top and at the bottom of a file show its layout.
TOP_ROWS = 200
BOTTOM_ROWS = 12

_COLUMNS_JUDGED = 100
_YEARS = range(1800, 2101)
#: So many rising numbers in a row are no accident.
_LONG_RUN = 8
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰$€£]|°[CF]?|units?|[kcmµun]?(?:g|m|l|L|s|V|A|W|J|N|Pa|Hz|mol)[23²³]?(?:/\w+)?"
    r"|h|min|lbs?|ft|in|mph|mpg|ppm|years?|days?|pcs|EUR|USD|GBP"
)
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|totaal|totale|somme):?", re.I)


@dataclass
class Row:
    """A row that is not empty, with its line or sheet row and its cells as text."""

    place: int
    cells: list[str]

    @cached_property
    def numbers(self) -> dict[int, float]:
        """The numbers among the first cells, by position; 1st and 400nm may be names."""
        readings = enumerate(map(read_cell, self.cells[:_COLUMNS_JUDGED]))
        return {
            i: one.point or one.comma or 0.0
            for i, one in readings
            if one and not one.suffix.isalpha()
        }

    @cached_property
    def filled(self) -> dict[int, str]:
        """The first cells that hold something, by position."""
        cells = enumerate(self.cells[:_COLUMNS_JUDGED])
        return {i: cell.strip() for i, cell in cells if not is_missing(cell)}

    @cached_property
    def words(self) -> dict[int, str]:
        """The filled cells that are no numbers."""
        return {i: c for i, c in self.filled.items() if i not in self.numbers}


@dataclass
class Layout:
    """The row of names, if there is one, and the place at which the data start."""

    header: Row | None
    start: int
    notes: list[str] = field(default_factory=list)

    def names(self, width: int) -> list[str]:
        """Return `width` tidy names, which may be blank or repeated."""
        if self.header is None:
            return [f"column{number}" for number in range(1, width + 1)]
        names = [tidy_name(cell) for cell in self.header.cells[:width]]
        return names + [""] * (width - len(names))


def find_layout(rows: list[Row], header: Header, word: str) -> Layout:
    """Find the names and the first data among the top `rows`; `word` is "line" or "row"."""
    if not rows and not isinstance(header, int):
        raise EmptyTableError("it is empty.")
    body = rows[len(rows) // 2 :]
    numeric = _numeric_columns(body)
    if header is None or header == "auto":
        used = Counter(i for row in body for i in row.filled)
        width = sum(2 * count >= len(body) for count in used.values())
        first = next((i for i, row in enumerate(rows) if 2 * len(row.filled) > width), 0)
        names = _find_header(rows, first, numeric, width) if header else None
    else:
        names = next((row for row in rows if row.place == header), None)
        if names is None:
            raise ValueError(f"{word} {header} is empty, so {option('header', header)} is wrong.")

    if names is None:
        # A sparse row of data is not a title.
        while first and not numeric.isdisjoint(rows[first - 1].numbers):
            first -= 1
        layout = Layout(None, rows[first].place)
        if header:
            layout.notes.append(
                f"{word.title()} {layout.start} looks like data, so the columns were numbered. "
                f"If it holds their names, pass {option('header', layout.start)}."
            )
    else:
        layout = Layout(names, names.place + 1)
        if header == "auto" and len(numeric & {*names.numbers}) > len(numeric & {*names.words}):
            layout.notes.append(
                f"The numbers on {word} {names.place} were taken as column names. If they are "
                f"data, pass {option('header', None)}."
            )
        below = next((row for row in rows if row.place > names.place), None)
        if below and _holds_units(below, numeric):
            layout.start = below.place + 1
            layout.notes.append(f"{word.title()} {below.place} holds units and was left out.")
    top = names.place if names else layout.start
    if header in ("auto", None) and rows[0].place < top:
        layout.notes.append(
            f"The text above {word} {top} was left out as a title. If the column names are there, "
            f"give their {word}, as in {option('header', rows[0].place)}."
        )
    return layout


def _numeric_columns(rows: list[Row]) -> set[int]:
    numbers = Counter(i for row in rows for i in row.numbers)
    filled = Counter(i for row in rows for i in row.filled)
    return {i for i, count in numbers.items() if 2 * count >= filled[i]}


def _find_header(rows: list[Row], first: int, numeric: set[int], width: int) -> Row | None:
    """Return the row of names; `first` is the first row that is too wide to be a title."""
    if not numeric:
        return rows[first]
    counted = [i for i in range(first, len(rows)) if numeric & rows[i].numbers.keys()]
    # A title such as "Sales, 2024" holds a number too, but does not fit the columns.
    fitting = (i for i in counted if len(rows[i].cells) >= width and not numeric & {*rows[i].words})
    data = next(fitting, counted[0] if counted else first)
    above = [i for i in range(data) if numeric & rows[i].words.keys()]
    above = [i for i in above if i >= first or len(rows[i].cells) >= width > 1]
    if above:
        return rows[max(above, key=lambda i: _merit(rows, i, numeric))]
    if numeric & rows[data].words.keys() or _is_scale(rows[data], rows[data + 1 :]):
        return rows[data]
    # Export details such as "Rows,150" pass for data until the names follow.
    for before, row in pairwise(rows[:BOTTOM_ROWS]):
        apart = before is rows[0] or row.place > before.place + 1
        if apart and numeric <= row.words.keys():
            return row
    return None


def _merit(rows: list[Row], index: int, numeric: set[int]) -> tuple[bool, int, int, bool]:
    """Rank a row as the header: names are not remarks, are distinct, and touch what follows."""
    row = rows[index]
    opening = next(iter(row.filled.values()))
    remark = opening.endswith(":") or opening.startswith("# ") or _holds_units(row, numeric)
    touches = all(b.place == a.place + 1 for a, b in pairwise(rows[index : index + 3]))
    return not remark, len({*row.words.values()}), len(row.filled), touches


def _holds_units(row: Row, numeric: set[int]) -> bool:
    cells = [cell for i, cell in row.filled.items() if i in numeric]
    units = sum(_UNIT.fullmatch(cell) is not None for cell in cells)
    return units > 0 and 2 * units >= len(cells) and not row.numbers


def _is_scale(row: Row, below: list[Row]) -> bool:
    """Tell names that are numbers, such as years or wavelengths, from the data below them."""

    def is_run(row: Row) -> bool:
        values = list(row.numbers.values())
        steps = [b - a for a, b in pairwise(values)]
        if not steps or not (min(steps) > 0 or max(steps) < 0):
            return False
        if len(values) >= _LONG_RUN or all(value in _YEARS for value in values):
            return True
        opening = row.cells[0].strip()
        if opening.lower() == "name" or (0 not in row.numbers and name_hint(opening)):
            return True
        return set(steps) == {1} and values[0] == 0

    return bool(below) and is_run(row) and not any(map(is_run, below[:BOTTOM_ROWS]))


def find_footer(rows: list[Row], width: int, word: str) -> tuple[int, list[str]]:
    """Count the totals and footnotes that end the bottom `rows`, and describe them."""
    end = len(rows)
    while end > 1 and (_is_total(rows[end - 1], rows[: end - 1]) or _is_remark(rows[:end], width)):
        end -= 1
    return len(rows) - end, [
        f"{word.title()} {row.place} ({quote(next(iter(row.words.values())))}) was left out as a "
        "total or a footnote."
        for row in rows[end:]
    ]


def _is_total(row: Row, above: list[Row]) -> bool:
    label = _TOTAL.fullmatch(next(iter(row.words.values()), ""))
    if label is None or any(_same_word(row, other) for other in above):
        return False
    # Total is also a company: a sum has to be as large as what it adds up.
    large = [
        value >= max((other.numbers.get(i, 0.0) for other in above), default=0.0)
        for i, value in row.numbers.items()
    ]
    return 2 * sum(large) >= len(large)


def _same_word(row: Row, other: Row) -> bool:
    position, text = next(iter(row.words.items()))
    return other.words.get(position) == text


def _is_remark(rows: list[Row], width: int) -> bool:
    """Tell whether the last row is a lone text that stands apart from the table."""
    for before, row in zip_longest(reversed(rows[:-1]), reversed(rows)):
        if before is None or width < 2 or len(row.filled) != 1 or not row.words:
            return False
        if len(row.cells) == 1 or row.place > before.place + 1:
            return True
    return False
