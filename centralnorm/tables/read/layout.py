"""Where a table starts: its names among titles, units and further header rows."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from statistics import median_low
from typing import Literal, TypeAlias

from centralnorm.common.blocks import Item
from centralnorm.tables.columns import unwrap_all
from centralnorm.tables.names import tidy_name
from centralnorm.tables.numbers import read_cell
from centralnorm.tables.read.rows import Looks, Row, holds_units, is_scale
from centralnorm.tables.read.sections import Section, choose_section
from centralnorm.tables.source import EmptyTableError, name_places, option

Header: TypeAlias = int | Literal["auto"] | None

#: How many rows at the top of a file show its layout, and how many do at the least.
TOP_ROWS = 200
FEWEST_TOP_ROWS = 12
#: How many rows of settings or prose may stand above a table, with no sign of a comment.
LONGEST_PREAMBLE = 5_000

_MOST_HEADER_ROWS = 6


@dataclass
class Layout:
    """The rows above the data, the one of them with the names, and where the data start."""

    header: Row | None
    start: int
    #: The positions of the columns that hold numbers, among the first.
    numeric: set[int]
    heading: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: The top rows of this table, without those of any other above or below it.
    section: Section = field(default_factory=lambda: Section([]))

    def names(self, width: int) -> list[str]:
        """Return `width` tidy names. Other header rows complete those that are blank or repeat."""
        if self.header is None:
            return [f"column{number}" for number in range(1, width + 1)]
        padded = ((row.cells + [""] * width)[:width] for row in self.heading)
        tiers = [unwrap_all(list(map(tidy_name, cells))) for cells in padded]
        own = self.heading.index(self.header)
        # A merged cell has its text in its first column alone.
        for upper, lower in pairwise(tiers):
            for i in range(1, width):
                if not upper[i] and lower[i] and lower[i - 1]:
                    upper[i] = upper[i - 1]
        names = tiers[own]
        for other in sorted(range(len(tiers)), key=lambda tier: abs(tier - own))[1:]:
            counts = Counter(names)
            names = [
                " ".join((name, part)[:: 1 if other > own else -1]).strip()
                if not name or counts[name] > 1
                else name
                for name, part in zip(names, tiers[other], strict=True)
            ]
        return names


def count_preamble(rows: Sequence[Item], width: Callable[[Item], int]) -> int:
    """Count the narrow rows that fill the top of a file and would be taken for its table.

    `width` counts the cells in one of the first `rows`. The last few of the preamble are not
    counted, since they may be part of the header.
    """
    usual = median_low([width(row) for row in rows[-FEWEST_TOP_ROWS:]] or [0])
    first = next((i for i, row in enumerate(rows) if 2 * width(row) > usual), 0)
    return first - _MOST_HEADER_ROWS if first > max(TOP_ROWS // 2, 2 * _MOST_HEADER_ROWS) else 0


def find_layout(rows: list[Row], header: Header, word: str) -> Layout:
    """Find the names and the first data among the top `rows`; `word` is "line" or "row"."""
    if not rows and not isinstance(header, int):
        raise EmptyTableError("it is empty.")
    start, stop = choose_section(rows, first=header != "auto")
    opening, rows = rows[:1], rows[start:stop]
    counted = [row for row in rows if row.numbers]
    # Many notes below a short table must not pass for its body.
    body = counted if len(counted) > _MOST_HEADER_ROWS and not rows[-1].numbers else rows
    body = body[len(body) // 2 :]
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
        layout = Layout(None, rows[first].place, numeric)
        if header:
            layout.notes.append(
                f"{word.title()} {layout.start} looks like data, so the columns were numbered. "
                f"If it holds their names, pass {option('header', layout.start)}."
            )
    else:
        layout = _around_names(rows, rows.index(names), numeric, word, upward=header == "auto")
        if header == "auto" and len(numeric & {*names.numbers}) > len(numeric & {*names.words}):
            layout.notes.append(
                f"The numbers on {word} {names.place} were taken as column names. If they are "
                f"data, pass {option('header', None)}."
            )
    top = layout.heading[0].place if names else layout.start
    if header in ("auto", None) and opening[0].place < top:
        layout.notes.append(
            f"The text above {word} {top} was left out as a title. If the column names are there, "
            f"give their {word}, as in {option('header', opening[0].place)}."
        )
    layout.section = Section(rows)
    return layout


def describe_next_table(start: int, names: int, word: str) -> str:
    """Say that the rows from `start` were left out, as a table with its `names` on that row."""
    return (
        f"Another table starts on {word} {start}, so the rest was left out. To read that one, "
        f"pass {option('header', names)}."
    )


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
    if numeric & rows[data].words.keys() or is_scale(rows[data], rows[data + 1 :]):
        return rows[data]
    # Export details such as "Rows,150" pass for data until the names follow.
    for before, row in pairwise(rows[:FEWEST_TOP_ROWS]):
        apart = before is rows[0] or row.place > before.place + 1
        if apart and numeric <= row.words.keys():
            return row
    return None


def _merit(rows: list[Row], index: int, numeric: set[int]) -> tuple[bool, int, int, bool]:
    """Return a sort key that is highest for the likeliest row of names.

    Such a row is no remark, has many different words, and has no empty row just below it.
    """
    row = rows[index]
    opening = next(iter(row.filled.values()))
    remark = opening.endswith(":") or opening.startswith("# ") or holds_units(row, numeric)
    touches = all(b.place == a.place + 1 for a, b in pairwise(rows[index : index + 3]))
    # A cell of a header is merged down over the blanks below it.
    above = rows[index - 1].words if index and rows[index - 1].place + 1 == row.place else {}
    merged = {i: text for i, text in above.items() if i not in numeric}
    own = set(row.words.values())
    words = own | {text for i, text in merged.items() if i not in row.filled}
    complete = numeric <= row.words.keys() and not numeric <= above.keys()
    return not remark, len(words if complete else own), len(row.filled), touches


def _around_names(
    rows: list[Row], index: int, numeric: set[int], word: str, *, upward: bool
) -> Layout:
    """Take the header rows that touch the names at `index`."""
    names, rest = rows[index], rows[index + 1 :]
    data = [row for row in rest if numeric & row.numbers.keys()]
    data = [row for row in data if 2 * len(numeric & row.words.keys()) <= len(numeric)]
    filled = Counter(i for row in data for i in row.filled)
    labels = {i for i, count in filled.items() if 2 * count > len(data)} - numeric
    looks = {i: Looks(row.filled[i] for row in data if i in row.filled) for i in labels}
    strays = {row.words[i] for row in rest[_MOST_HEADER_ROWS:] for i in numeric & {*row.words}}

    def is_header(row: Row) -> bool:
        words = [row.words[i] for i in numeric & {*row.words}]
        numbers = numeric & {*row.numbers}
        alike = [text in looks[i] for i, text in row.filled.items() if i in looks]
        if not words:
            others = [one for one in data if one is not row]
            counts = _numbers_columns(row, labels, others)
            return counts or (not alike and bool(labels) and _completes(names, row, numeric))
        # Beside words, "1000 t" and "1/s" above bare numbers are units too.
        words += [row.filled[i] for i in numbers if _unit(row, i) != _unit(data[-1], i)]
        if 2 * len(words) <= len(numeric & {*row.filled}):
            return False
        if holds_units(row, numeric):
            return True
        # "Bob, absent" is data, and so is a first word in a lone column of numbers.
        labelled = 2 * sum(alike) > len(labels) and len(set(words)) < 3
        return not labelled and not strays.issuperset(words) and len(names.cells) > 1

    below = list(takewhile(is_header, rest[: _MOST_HEADER_ROWS - 1])) if data else []
    top = index
    while upward and top and rows[top - 1].place + 1 == rows[top].place:
        if numeric.isdisjoint(rows[top - 1].words) or len(rows[top - 1].filled) < 2:
            break
        top -= 1
    heading = [*rows[max(top, index - _MOST_HEADER_ROWS) : index + 1], *below]
    layout = Layout(names, heading[-1].place + 1, numeric, heading)
    if len(heading) > 1:
        places = name_places(word, [row.place for row in heading if row is not names])
        layout.notes.append(f"{places}: units or more of the header, left out of the data.")
    return layout


def _unit(row: Row, position: int) -> str:
    reading = read_cell(row.filled.get(position, ""))
    return reading.unit if reading else ""


def _numbers_columns(row: Row, labels: set[int], data: list[Row]) -> bool:
    """Tell A, B, 1, 2, 3 or (1), (2), (3), with which official tables number their columns."""
    values = list(map(abs, row.numbers.values()))
    if len(values) < 3 or values != list(range(1, len(values) + 1)):
        return False
    marks = [row.filled.get(i, "") for i in labels]
    lengths = [len(one.filled.get(i, "")) for one in data for i in labels]
    lettered = all(len(mark.strip("().")) == 1 for mark in marks) and min(lengths, default=0) > 1
    return lettered or all(row.filled[i].startswith("(") for i in row.numbers)


def _completes(names: Row, row: Row, numeric: set[int]) -> bool:
    """Tell 2023, 2024, 2023, 2024 below "Sales" and "Costs": numbers that repeat as names do."""
    written = [names.filled.get(i) for i in numeric]
    values = [row.filled.get(i) for i in numeric]
    return len(set(written)) < len(written) and 1 < len(set(values)) <= len(values) / 2
