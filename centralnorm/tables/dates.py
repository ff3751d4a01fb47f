"""Dates and times in their common spellings, as seconds since 1970."""

import datetime
import re
from collections import defaultdict

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats

#: Whole numbers between these may be years.
YEARS = (1800, 2100)
DAY = 86_400

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?:z|[a-z]{2,3}t|utc))?"
    r"(?: ?(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_DATES = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?",
    r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<next>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
    r"(?P<year>\d{4})-(?P<month>\d\d)",
    r"(?P<month>\d\d?)/(?P<year>\d{4})",
    r"(?P<year>\d{4})[- ]?(?:q(?P<quarter>\d)|w(?P<week>\d\d?))",
    r"q(?P<quarter>\d)[-/ ](?P<year>\d{4})",
    rf"(?P<year>\d{{4}})[- ]{_MONTH}(?:[- ](?P<day>\d\d?))?",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?[-./ ]*{_MONTH}[-.,/ ]*(?P<year>\d{{4}}|\d\d)",
    rf"{_MONTH}[-./ ]+(?:(?P<day>\d\d?)(?:st|nd|rd|th)?[-,/ ]+)?(?P<year>\d{{4}}|\d\d)",
)
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (*(rf"{_WEEKDAY}{date}(?:[T,_ ]+{_TIME})?" for date in _DATES), _TIME)
]
_LONGEST_DATE = 60
_AS_SHAPE = str.maketrans("123456789", "0" * 9)
#: As POSIX has it, 68 is 2068 and 69 is 1969.
_PIVOT = 69
#: Spreadsheets count days from the end of 1899; the counts between these are 1927 to 2119.
_SERIAL_DAYS, _SERIAL_1970 = (10_000, 80_000), 25_569


def is_date(text: str) -> bool:
    """Tell a date or a time of day, without deciding which part is the month."""
    return _match(text.strip()) is not None


def as_dates(column: pd.Series) -> Floats:
    """Return a column of dates as seconds since 1970, and NaN for a cell that is none.

    A date without a zone is taken as UTC, and a time of day counts from midnight. Day and month
    have one order for the whole column: the one that gives more valid dates, then the one with
    shorter steps from row to row, and then the day first unless slashes part them.

    Examples
    --------
    >>> as_dates(pd.Series(["02/01/1970", "13/01/1970", "soon"])) / 86_400
    array([ 1., 12., nan])
    """
    if isinstance(column.dtype, pd.PeriodDtype):
        days = column.dt.asfreq("s", "start").array.asi8
        return np.where(column.isna(), np.nan, days)
    if column.dtype.kind == "M" and isinstance(column.array, pd.arrays.DatetimeArray):
        moments = (column.dt.tz_convert(None) if column.dt.tz else column).to_numpy()
        return (moments - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if column.dtype.kind in "iuf":
        return _from_numbers(column.to_numpy(np.float64, na_value=np.nan))
    try:
        codes, cells = pd.factorize(column.to_numpy(object))
    except TypeError:  # A list or a dict among the values cannot be hashed.
        codes, cells = pd.factorize(column.map(str).to_numpy(object))
    texts = [cell.strip() if isinstance(cell, str) else _spell(cell) for cell in cells]
    fields = _read_fields(texts)
    if np.isnan(fields["year"]).all() and np.isnan(fields["hour"]).all():
        numbers = pd.to_numeric(np.array([*texts, ""], dtype=object), errors="coerce")
        return _from_numbers(numbers[codes])
    orders = [("first", "next"), ("next", "first")][:: -1 if (fields["slash"] == 1).any() else 1]
    if np.isnan(fields["first"]).all():
        del orders[1]
    readings = [np.append(_from_fields(fields, *order), np.nan)[codes] for order in orders]
    return min(readings, key=lambda one: (np.isnan(one).sum(), np.nansum(np.abs(np.diff(one)))))


def are_packed_dates(values: Floats) -> bool:
    """Tell whether all `values` are dates written as 20240131."""
    plausible = (values >= YEARS[0] * 1e4) & (values <= YEARS[1] * 1e4)
    return bool(plausible.all() and not np.isnan(_unpack(values)).any())


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST_DATE:
        return None
    return next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)


def _spell(cell: object) -> str:
    if isinstance(cell, pd.Period):
        return cell.strftime("%Y-%m-%d %H:%M:%S")
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _read_fields(texts: list[str]) -> dict[str, Floats]:
    """Return the parts of each date, NaN where it has none.

    Texts that differ only in their digits have their parts in the same places, so the patterns
    are matched once for each such shape, and the digits are read as arrays.
    """
    fields: dict[str, Floats] = defaultdict(lambda: np.full(len(texts), np.nan))
    cells = np.array(texts, dtype=object)
    shapes = pd.Series([text.translate(_AS_SHAPE) for text in texts], dtype=object)
    for shape, rows in shapes.groupby(shapes, sort=False).indices.items():
        if (match := _match(shape)) is None:
            continue
        letters = np.frombuffer("".join(cells[rows]).encode("utf-32-le"), "<u4")
        letters = letters.reshape(len(rows), -1)
        parts = {name: text.lower() for name, text in match.groupdict().items() if text}
        for name, text in parts.items():
            if text.isdecimal():
                digits = letters[:, slice(*match.span(name))] - ord("0")
                fields[name][rows] = digits @ 10.0 ** np.arange(len(text))[::-1]
        if "name" in parts:
            fields["month"][rows] = _MONTHS.index(parts["name"]) + 1
        if len(parts.get("year", "")) == 2:
            fields["year"][rows] += np.where(fields["year"][rows] < _PIVOT, 2000, 1900)
        if "half" in parts:
            fields["hour"][rows] = fields["hour"][rows] % 12 + 12 * (parts["half"] == "p")
        fields["fraction"][rows] /= 10.0 ** len(parts.get("fraction", ""))
        fields["sign"][rows] = -1 if parts.get("sign") == "-" else 1
        fields["slash"][rows] = parts.get("mark") == "/"
    return fields


def _from_fields(fields: dict[str, Floats], day_field: str, month_field: str) -> Floats:
    def part(name: str, default: float | Floats = 0.0) -> Floats:
        return np.where(np.isnan(fields[name]), default, fields[name])

    month = part("month", part(month_field, 3 * part("quarter", 1) - 2))
    dates = _midnight(fields["year"], month, part("day", part(day_field, 1)))
    # An ISO week starts on a Monday, and the first one holds 4 January. 1970 began on a Thursday.
    monday = dates + (3 - (dates / DAY + 6) % 7 + 7 * (fields["week"] - 1)) * DAY
    dates = np.where(np.isnan(fields["week"]), dates, monday)
    zone = fields["sign"] * (60 * part("zone") + part("zone_minute"))
    times = 60 * (60 * part("hour") + part("minute") - zone) + part("second") + part("fraction")
    # Among dates, a bare time of day is no moment in 1970.
    return times if np.isnan(fields["year"]).all() else dates + times


def _midnight(year: Floats, month: Floats, day: Floats) -> Floats:
    """Return the start of each day, or NaN where the calendar has no such day."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64)
    start, end = ((months + i).astype("M8[M]").astype("M8[D]").astype(np.int64) for i in (0, 1))
    return np.where(valid & (day <= end - start), (start + day - 1) * DAY, np.nan)


def _unpack(values: Floats) -> Floats:
    return _midnight(values // 10_000, values // 100 % 100, values % 100)


def _from_numbers(values: Floats) -> Floats:
    """Read 20240131, 202401, years, a spreadsheet's days, Unix times, or else days since 1970."""
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return values
    usual = np.nanmedian(np.abs(values))
    if 1e7 <= usual <= YEARS[1] * 1e4:
        return _unpack(values)
    if YEARS[0] * 100 <= usual <= YEARS[1] * 100:
        return _unpack(100 * values + 1)
    if 1000 <= usual <= YEARS[1]:
        return _unpack(10_000 * np.floor(values) + 101) + values % 1 * 365 * DAY
    if _SERIAL_DAYS[0] <= usual <= _SERIAL_DAYS[1]:
        return (values - _SERIAL_1970) * DAY
    if usual >= 1e8:  # Seconds, or their thousandths, millionths or billionths.
        return values / 1000.0 ** ((np.log10(usual) - 8) // 3)
    return values * DAY
