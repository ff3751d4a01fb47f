"""Dates whose year, month and day have a column each."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.dates.slips import MONTH_NAMES, Fields
from centralnorm.checks.evidence import NONE, Evidence, Result
from centralnorm.checks.table import Column, Table
from centralnorm.common.types import Floats

#: A leap year stands in for an unknown one.
_ANY_YEAR = 2000.0


class Calendar(NamedTuple):
    """The table's one column of years, of months and of days; each may be `NONE`."""

    year: int
    month: int
    day: int

    @classmethod
    def of(cls, table: Table) -> Self:
        """Find the columns by their names. Days count only where there are months."""

        def named(*words: str) -> int:
            columns = table.of_kind("calendar", "label")
            found = [j for j, column in columns if " ".join(column.words) in words]
            if len(found) != 1:
                return NONE
            return found[0] if np.isnan(numbers(table.columns[found[0]])).mean() < 0.5 else NONE

        month = named("month", "mo")
        return cls(named("year", "yr"), month, NONE if month == NONE else named("day"))

    def fields(self, table: Table) -> Fields:
        """Return the parts of each row's date. One that has no column is the same in all rows."""
        year, month, day = (
            np.full(table.n_rows, otherwise) if j == NONE else numbers(table.columns[j])
            for j, otherwise in zip(self, (_ANY_YEAR, 1.0, 1.0), strict=True)
        )
        return Fields(np.floor(year), month, day, np.zeros(table.n_rows))


def numbers(column: Column) -> Floats:
    """Return the values of a field of the calendar, with the names of months as their numbers."""
    if column.kind != "label":
        return column.values
    by_name = {name: float(number) for number, name in enumerate(MONTH_NAMES, 1)}
    codes, texts = column.categories
    return np.array([by_name.get(text[:3].lower(), np.nan) for text in texts])[codes]


def month_text(column: Column, month: float) -> str:
    """Write a month as a column of their names does; "" for a column of numbers."""
    texts = column.categories.texts if column.kind == "label" else ()
    return next((text for text in texts if text[:3].lower() == MONTH_NAMES[int(month) - 1]), "")


@dataclass(frozen=True, eq=False, kw_only=True)
class CalendarCheck(Check):
    """Finds a 13th month, and a day that its month does not have."""

    name = "calendar"
    compares_rows = True

    calendar: Calendar
    #: The strength of a lone impossible value. It falls by this power of their number, since many
    #: are a convention, such as the month 0 for "unknown". Both were set by judgement.
    strength: float = 12.0
    count_power: float = 2.5

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find the columns."""
        return cls(calendar=Calendar.of(table))

    def run(self, table: Table) -> Result:
        """Give evidence on the month, or else on the day."""
        _, month, day = self.calendar
        if month == NONE or not table.columns[month].is_checked:
            return Result(Evidence.join([]))
        fields = self.calendar.fields(table)
        fields = fields._replace(year=np.nan_to_num(fields.year, nan=_ANY_YEAR).clip(1, 9999))
        no_month = (fields.month < 1) | (fields.month > 12)
        no_day = ~np.isnan(fields.month + fields.day) & ~no_month & np.isnan(fields.dates())
        parts = []
        for j, is_impossible, why in (
            (month, no_month, "a year has no such month"),
            (day, no_day, "its month has no such day"),
        ):
            if len(rows := np.flatnonzero(is_impossible)):
                strength = max(self.strength - self.count_power * np.log(len(rows)), 0)
                parts.append(Evidence.on(rows, j, strength, why))
        return Result(Evidence.join(parts))
