"""Dates that no calendar has, and malformed ones, among readable dates."""

import calendar
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.dates.slips import MONTH_NAMES, Fields, holds_dates, true_dates
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.table import DAY, Column, Table
from centralnorm.common.categories import category_text
from centralnorm.common.types import Floats, Integers

#: So many readable cells show how a column is written.
N_EXAMPLES = 200
#: In characters: a date with its time and zone, and a year with a digit too many.
LONGEST_DATE, LONGEST_FIELD = 40, 5
_PART = re.compile(rf"[0-9]+|{'|'.join(MONTH_NAMES)}", re.IGNORECASE | re.ASCII)
_PACKED = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{1,3})(?:\.0)?")


class Layout(NamedTuple):
    """The places of the fields among the numbers of a column's dates."""

    column: int
    year: int
    month: int
    day: int
    year_digits: int
    #: Whether the numbers after these are hours, minutes and seconds, as they stand.
    has_plain_time: bool

    def read(self, parts: list[list[str]]) -> Floats:
        """Return the date for each list of at least three numbers, or NaN."""
        numbers = np.array([[*map(float, one), 0, 0, 0][:6] for one in parts]).reshape(-1, 6)
        year = numbers[:, self.year]
        is_short = np.array([len(one[self.year]) == 2 for one in parts], dtype=bool)
        year = np.where(is_short, year + np.where(year < 69, 2000, 1900), year)
        time = numbers[:, 3:] @ [3600, 60, 1]
        return Fields(year, numbers[:, self.month], numbers[:, self.day], time).dates()


@dataclass(frozen=True, eq=False, kw_only=True)
class ImpossibleDatesCheck(Check):
    """A cell that has the parts of a date and cannot be read as one, such as 30 February.

    Words, partial dates and ranges are left alone. Of the dates that are one keystroke away, those
    near the neighbouring rows are suggested.
    """

    name = "impossible date"
    compares_rows = True

    layouts: tuple[Layout, ...] = ()
    #: The strength of a lone impossible date. All numbers here were set by judgement.
    strength: float = 14.0
    #: What it loses for each unit of the logarithm of the number of cells that share a spelling
    #: which may be a convention: a zero for an unknown field, or a possible day in another style.
    convention_slope: float = 4.0
    #: The prior weights of an exchange of day and month, and of a date that is only spelled in an
    #: odd way, where one keystroke has 1.
    exchange_weight: float = 50.0
    respelling_weight: float = 1000.0
    #: The weight of a true date that is none of these, where an edit that fits perfectly has 1.
    elsewhere_weight: float = 0.01
    confidence: float = 0.95
    #: This bounds the cost: so many cells of a column get a suggestion.
    most_repairs: int = 200
    least_strength: float = 1.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn the order of the fields in each column of written dates."""
        layouts = (
            _layout(j, column, table.sample)
            for j, column in table.checked("date")
            if column.cells.dtype.kind != "M" and holds_dates(column)
        )
        return cls(layouts=tuple(layout for layout in layouts if layout))

    def run(self, table: Table) -> Result:
        """Look at the cells that could not be read."""
        checked = (layout for layout in self.layouts if table.columns[layout.column].is_checked)
        return Result(
            Evidence.join(self._unread(table.columns[one.column], one) for one in checked)
        )

    def _unread(self, column: Column, layout: Layout) -> Evidence:
        rows = np.flatnonzero(~column.present & column.cells.notna().to_numpy())
        texts = [category_text(cell) for cell in column.cells.iloc[rows]]
        parts = {
            text: found for text in set(texts) if _is_one_date(found := _parts(text), text, layout)
        }
        rows, texts = rows[[text in parts for text in texts]], [t for t in texts if t in parts]
        exists = dict(zip(parts, ~np.isnan(layout.read(list(parts.values()))), strict=True))

        habits = {text: _habit(text, parts[text], exists[text]) for text in parts}
        counts = Counter(habits[text] for text in texts)
        n_alike = np.array([counts[habits[text]] if habits[text] else 1 for text in texts])
        strength = self.strength - self.convention_slope * np.log(n_alike)
        suggested, confidence = np.full(len(rows), np.nan), np.zeros(len(rows))
        if layout.has_plain_time and len(rows) and not np.isnan(dates := true_dates(column)).all():
            expected, spread = _from_neighbours(dates, rows)
            for i, text in enumerate(texts[: self.most_repairs]):
                suggested[i], confidence[i] = self._repair(parts[text], layout, expected[i], spread)
        evidence = Evidence.on(
            rows,
            layout.column,
            strength,
            [_fault(parts[text], layout, exists[text]) for text in texts],
            suggested=suggested,
            confidence=confidence,
            is_independent=True,
        )
        return evidence.where(strength >= self.least_strength)

    def _repair(
        self, parts: list[str], layout: Layout, expected: float, spread: float
    ) -> tuple[float, float]:
        """Return the likeliest true date and its probability, under a Cauchy-like law."""
        exchanged = list(parts)
        exchanged[layout.day], exchanged[layout.month] = parts[layout.month], parts[layout.day]
        edits = [
            [*parts[:place], typed, *parts[place + 1 :]]
            for place in (layout.year, layout.month, layout.day)
            for typed in _keystrokes(parts[place])
        ]
        dates = layout.read([parts, exchanged, *edits])
        priors = np.r_[self.respelling_weight, self.exchange_weight, np.ones(len(edits))]
        weights = np.nan_to_num(priors / (1 + ((dates - expected) / spread) ** 2) ** 2)
        if not weights.any():
            return np.nan, 0.0
        best = dates[weights.argmax()]
        total = weights.sum() + self.elsewhere_weight
        return best, self.confidence * weights[dates == best].sum() / total


def _parts(text: str) -> list[str]:
    """Return the numbers in a text; the name of a month counts as its number."""
    if packed := _PACKED.fullmatch(text):
        return list(packed.groups())
    found = _PART.findall(text.lower())
    return [part if part.isdecimal() else str(MONTH_NAMES.index(part) + 1) for part in found]


def _is_one_date(parts: list[str], text: str, layout: Layout) -> bool:
    """Tell a date, with or without a time, from a partial date, a range or a long number."""
    if len(text) > LONGEST_DATE or not (len(parts) == 3 or (len(parts) > 4 and ":" in text)):
        return False
    lengths = [len(part) for part in parts[:3]]
    return lengths[layout.year] > 1 and layout.year_digits - 1 <= max(lengths) <= LONGEST_FIELD


def _layout(j: int, column: Column, sample: Integers) -> Layout | None:
    """Find the order of the fields that gives the dates as they were read, if any does."""
    rows = sample[column.present[sample]][:N_EXAMPLES]
    parts = [_parts(category_text(cell)) for cell in column.cells.iloc[rows]]
    dates = column.values[rows[[len(one) >= 3 for one in parts]]]
    parts = [one for one in parts if len(one) >= 3]
    if 2 * len(parts) <= len(rows):
        return None
    digits = int(np.median([max(map(len, one[:3])) for one in parts]))
    layouts = [Layout(j, y, m, d, digits, False) for y, m, d in permutations(range(3))]
    best = max(layouts, key=lambda layout: np.sum(np.abs(layout.read(parts) - dates) < DAY))
    return best._replace(has_plain_time=bool(np.mean(best.read(parts) == dates) > 0.9))


def _habit(text: str, parts: list[str], exists: bool) -> str:
    """Name the convention that a cell may follow, or return "" if it can only be a mistake."""
    if exists:
        return re.sub(r"[0-9]+", "0", re.sub(r"[^\W\d]+", "a", text))
    is_unknown = any(set(part) == {"0"} or part in ("99", "9999") for part in parts[:3])
    return "unknown field" if is_unknown else ""


def _fault(parts: list[str], layout: Layout, exists: bool) -> str:
    month, day = int(parts[layout.month]), int(parts[layout.day])
    if not exists and not 1 <= month <= 12:
        return f"no date as the others are written, since there is no month {month}"
    if not exists and not 1 <= day <= 28:
        return f"no date, since that {calendar.month_name[month]} has no day {day}"
    return "not written as the other dates are"


def _from_neighbours(dates: Floats, rows: Integers) -> tuple[Floats, float]:
    """Return the dates that the adjacent rows imply, and the usual size of a step."""
    readable = np.flatnonzero(~np.isnan(dates))
    dates = dates[readable]
    steps = np.diff(dates) if len(dates) > 1 else np.zeros(1)
    beyond = rows - np.clip(rows, readable[0], readable[-1])
    expected = np.interp(rows, readable, dates) + beyond * np.median(steps)
    return expected, max(float(np.quantile(np.abs(steps), 0.75)), DAY) / 2


def _keystrokes(number: str) -> Iterator[str]:
    """Yield the numbers with one digit changed or dropped, or with two adjacent ones exchanged."""
    for i in range(len(number)):
        head, tail = number[:i], number[i + 1 :]
        yield from (head + digit + tail for digit in "0123456789" if digit != number[i])
        if len(number) > 1:
            yield head + tail
        if tail:
            yield head + tail[0] + number[i] + tail[1:]
