"""Arithmetic on dates in seconds since 1970, and the slips that people make in writing them."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.table import DAY, Column
from centralnorm.common.types import Floats, Mask

YEAR = 365.25 * DAY
MONTH = YEAR / 12
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: The start of the year 1, and the end of the year 9999.
EARLIEST, LATEST = -62_135_596_800.0, 253_402_300_800.0
#: What `repairs` undoes, in its order.
SLIPS = ("the year may be wrong", "the month may be wrong", "day and month may be exchanged")
WRONG_YEAR, WRONG_MONTH, EXCHANGED = range(3)


class Fields(NamedTuple):
    """The parts of some dates. All are NaN for a missing one."""

    year: Floats
    month: Floats
    day: Floats
    #: Seconds since midnight.
    time: Floats

    @classmethod
    def of(cls, dates: Floats) -> Self:
        """Take dates apart."""
        is_date = (dates >= EARLIEST) & (dates < LATEST)
        days = np.floor(np.where(is_date, dates, 0) / DAY).astype(np.int64).astype("M8[D]")
        months = days.astype("M8[M]")
        year, month = np.divmod(months.astype(np.int64), 12)
        day = (days - months).astype(np.int64)
        parts = (year + 1970, month + 1, day + 1, dates - DAY * days.astype(np.int64))
        return cls(*(np.where(is_date, part, np.nan) for part in parts))

    def dates(self) -> Floats:
        """Put the parts together; NaN where the calendar has no such day."""
        is_valid = (self.year >= 1) & (self.year <= 9999) & (self.month >= 1) & (self.month <= 12)
        months = np.where(is_valid, 12 * (self.year - 1970) + self.month - 1, 0).astype(np.int64)
        start, end = ((months + i).astype("M8[M]").astype("M8[D]").astype(np.int64) for i in (0, 1))
        is_valid = is_valid & (self.day >= 1) & (self.day <= end - start)
        return np.where(is_valid, (start + self.day - 1) * DAY + self.time, np.nan)


def repairs(dates: Floats, shift: Floats) -> Floats:
    """Undo each of `SLIPS`, along a new first axis, in dates that should move by about `shift`.

    The year or the month changes by the nearest whole number, and at least by one.
    """
    fields = Fields.of(dates)
    years, months = (
        np.sign(shift) * np.maximum(np.rint(np.abs(shift) / length), 1) for length in (YEAR, MONTH)
    )
    edits = (
        fields._replace(year=fields.year + years),
        fields._replace(month=fields.month + months),
        fields._replace(month=fields.day, day=fields.month),
    )
    repaired = np.stack([edit.dates() for edit in edits])
    return np.where(repaired == dates, np.nan, repaired)


def is_mistyped(written: Floats, meant: Floats) -> Mask:
    """Tell whether two years differ in one digit, or by the exchange of two adjacent ones."""
    first, second = (
        np.stack([np.nan_to_num(years) // 10**place % 10 for place in range(4)])
        for years in np.broadcast_arrays(written, meant)
    )
    n_different = (first != second).sum(axis=0)
    is_crossed = (first[1:] == second[:-1]) & (first[:-1] == second[1:]) & (first[1:] != first[:-1])
    return (n_different == 1) | ((n_different == 2) & is_crossed.any(axis=0))


def is_open_end(dates: Floats) -> Mask:
    """Find the dates that stand for "never" or "always", such as 9999-12-31 and 0001-01-01."""
    found = np.zeros(len(dates), dtype=bool)
    remote = np.flatnonzero((dates > (2099 - 1970) * YEAR) | (dates < (1901 - 1970) * YEAR))
    year, month, day, _ = Fields.of(dates[remote])
    is_turn = ((month == 1) & (day == 1)) | ((month == 12) & (day >= 30))
    # 1753 and 1899 begin the calendars of SQL Server and of spreadsheets; 2262 ends that of pandas.
    is_limit = np.isin(year, (1, 1753, 1899, 1900)) | (year >= 2099)
    found[remote] = (is_turn & is_limit) | np.isin(year, (2262, 9999))
    return found


def true_dates(column: Column) -> Floats:
    """Return the dates of a column without its open ends; a year counts as its first day."""
    if column.kind == "calendar":
        ones = np.ones(len(column.values))
        return Fields(np.floor(column.values), ones, ones, 0 * ones).dates()
    dates = column.values
    return np.where(is_open_end(dates) | (dates < EARLIEST) | (dates >= LATEST), np.nan, dates)


def holds_dates(column: Column) -> bool:
    """Tell dates and years from times of day, months and other fields of the calendar."""
    if column.kind not in ("date", "calendar") or not column.present.any():
        return False
    values = column.values[column.present]
    if column.kind == "calendar":
        return bool(np.mean((values >= 1000) & (values <= 9999) & (values % 1 == 0)) > 0.5)
    # Times of day and counts of days are read as moments just after 1970 began.
    if column.cells.dtype.kind in "iuf":
        return bool(np.mean(values == DAY * column.cells.to_numpy()[column.present]) < 0.5)
    return bool(np.mean(np.abs(values) < 2 * DAY) < 0.5)


def as_cells(column: Column, dates: Floats) -> Floats:
    """Return dates in the unit of a column: seconds, or the year."""
    return Fields.of(dates).year if column.kind == "calendar" else dates


def date_text(column: Column, date: float) -> str:
    """Write one date for a sentence about a column."""
    day = str(np.datetime64(int(date // DAY), "D"))
    return day[:4] if column.kind == "calendar" else day


def duration_text(seconds: float) -> str:
    """Write a length of time in the largest unit of which it has about two or more."""
    units = (("year", YEAR), ("day", DAY), ("hour", 3600), ("minute", 60))
    fitting = (unit for unit in units if abs(seconds) > 2 * unit[1] or abs(seconds) == unit[1])
    name, length = next(fitting, ("second", 1))
    number = round(abs(seconds) / length)
    return f"{number:,} {name}{'' if number == 1 else 's'}"
