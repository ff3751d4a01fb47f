"""Dates and times in their common spellings, as seconds since 1970."""

import datetime
import math
import re
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats

#: Whole numbers between these may be years.
YEARS = (1800, 2100)
DAY = 86_400

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}
_WEEKDAY = re.compile(r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? ")
#: The spellings of a day, once `_tidy_day` has put "m3" for "March".
_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y-%m", "%m/%Y", "%G-w%V-%u", "%Y m%m %d", "%Y m%m"),
    *(f"{day} {year}" for day in ("%d m%m", "m%m %d", "m%m") for year in ("%Y", "%y")),
)
#: In these the month may also come first.
_AMBIGUOUS_FORMATS = tuple(f"%d{mark}%m{mark}{year}" for mark in "-/." for year in ("%Y", "%y"))
#: Hours east of UTC. pandas knows no such names. IST is left out, since three zones share it.
_ZONES = {
    name: hours
    for hours, names in {
        -10: "hst", -9: "akst", -8: "pst akdt", -7: "mst pdt", -6: "cst mdt", -5: "est cdt",
        -4: "ast edt", -3.5: "nst", -3: "adt", -2.5: "ndt", 1: "cet bst west", 2: "eet cest sast",
        3: "msk eest", 8: "hkt sgt awst", 9: "jst kst", 9.5: "acst", 10: "aest", 10.5: "acdt",
        11: "aedt", 12: "nzst", 13: "nzdt",
    }.items()
    for name in names.split()
}  # fmt: skip
_TIME = re.compile(
    r"(?:^|[t,_ ]+)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?P<zone>z|utc|msk|[a-z]{2,3}t))?"
    r"(?: ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?$",
    re.ASCII,
)
_LONGEST_DATE = 60
#: Digits that are valid in every field: 11 is a day, a month, an hour and a year.
_AS_ONES = str.maketrans("0123456789", "1" * 10)
_EPOCH = datetime.datetime(1970, 1, 1)
#: Spreadsheets count days from the end of 1899; the counts between these are 1927 to 2119.
_SERIAL_DAYS, _SERIAL_1970 = (10_000, 80_000), 25_569
#: A column of dates written as numbers may have one impossible date, or this share of them.
_MOST_IMPOSSIBLE = 0.05


def is_date(text: str) -> bool:
    """Tell a date or a time of day by its form, so that 31/02/2024 is one too."""
    if len(text := text.strip()) > _LONGEST_DATE:
        return False
    day, time = _split(text)
    return _find_format(_tidy_day(day)) is not None if day else not math.isnan(time)


def as_dates(column: pd.Series) -> Floats:
    """Return a column of dates as seconds since 1970, and NaN for a cell that is none.

    A date without a known zone is taken as UTC, and a time of day counts from midnight. Day and
    month have one order for the whole column: the one that gives more valid dates, then the one
    with shorter steps from row to row, and then the day first unless slashes part them.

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
    seconds = _read_iso(texts)
    others = np.flatnonzero(np.isnan(seconds))
    parts = [_split(texts[i]) for i in others]
    which, days = pd.factorize(np.array([day for day, _ in parts], dtype=object))
    times, days = np.array([time for _, time in parts]), list(map(_tidy_day, days))
    formats = list(map(_find_format, days))
    if len(others) == len(texts) and not any(formats):
        # Only in a column without dates does a bare time of day count from midnight.
        times[np.array([bool(day) for day, _ in parts], dtype=bool)] = np.nan
        if not np.isnan(times).all():
            return np.append(times, np.nan)[codes]
        numbers = pd.to_numeric(np.array([*texts, ""], dtype=object), errors="coerce")
        return _from_numbers(numbers[codes])
    ambiguous = set(formats).intersection(_AMBIGUOUS_FORMATS)
    slashes = any("/" in one for one in ambiguous if one)
    readings = []
    for month_first in (slashes, not slashes) if ambiguous else (False,):
        midnights = np.array(
            [_read_day(*one, month_first) for one in zip(days, formats, strict=True)]
        )
        seconds[others] = midnights[which] + np.nan_to_num(times)
        readings.append(np.append(seconds, np.nan)[codes])
    return min(readings, key=lambda one: (np.isnan(one).sum(), np.nansum(np.abs(np.diff(one)))))


def are_packed_dates(values: Floats) -> bool:
    """Tell whether `values` are dates written as 20240131, but for a few mistakes."""
    plausible = (values >= YEARS[0] * 1e4) & (values <= YEARS[1] * 1e4)
    n_wrong = len(values) - np.count_nonzero(~np.isnan(_unpack(values[plausible])))
    return bool(n_wrong <= max(1, _MOST_IMPOSSIBLE * len(values)) and 2 * n_wrong < len(values))


def _spell(cell: object) -> str:
    if isinstance(cell, pd.Period):
        return cell.strftime("%Y-%m-%d %H:%M:%S")
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _read_iso(texts: list[str]) -> Floats:
    """Read the texts such as 2024-01-31T12:00+01:00, which pandas does quickly; the rest is NaN."""
    # pandas would also take "2024", "20240131" and "now".
    full = [text if text[4:5] == text[7:8] == "-" else "" for text in texts]
    moments = pd.to_datetime(
        pd.Series(full, dtype=object), format="ISO8601", utc=True, errors="coerce"
    )
    return as_dates(moments).copy()


def _split(text: str) -> tuple[str, float]:
    """Return the text of the day in lower case, and the time in seconds from midnight in UTC.

    The time is NaN if there is none. It is read here because pandas refuses 24:00 and EDT.
    """
    text = text.lower()
    if len(text) > _LONGEST_DATE or ":" not in text or not (time := _TIME.search(text)):
        return text, math.nan
    hour = (
        int(time["hour"]) % 12 + 12 * (time["half"] == "p") if time["half"] else int(time["hour"])
    )
    east = 60 * _ZONES.get(time["zone"], 0)
    if time["sign"]:
        east = int(time["sign"] + "1") * (60 * int(time["hours"]) + int(time["minutes"] or 0))
    second = float((time["second"] or "0").replace(",", "."))
    return text[: time.start()], 60 * (60 * hour + int(time["minute"]) - east) + second


def _tidy_day(text: str) -> str:
    """Bring the spellings of a day down to those of `_FORMATS`, whatever the locale."""
    if len(text) > _LONGEST_DATE:
        return ""
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th)|日$|(?<=[-/.年月]) (?=\d)", "", _WEEKDAY.sub("", text))
    text = re.sub(r"[年月]", "-", text)
    if found := re.fullmatch(r"(\d{4})[- ]?q(\d)|q(\d)[-/ ](\d{4})", text):
        return f"{found[1] or found[4]}-{3 * int(found[2] or found[3]) - 2:02}"
    if found := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text):
        return f"{found[1]}-w{found[2]}-1"
    words = re.findall(r"\d+|[^-.,/ \d]+", text)
    # "Mar12" is sooner a code.
    is_spaced = text[:1].isalnum() and text[-1:].isalnum() and not re.match(r"[a-z]+\d", text)
    if is_spaced and [word in _MONTHS for word in words if not word.isdecimal()] == [True]:
        return " ".join(f"m{_MONTHS[word]}" if word in _MONTHS else word for word in words)
    # A lone digit after a year is sooner a serial number, and other words are no date.
    return "" if re.search(r"^\d{4}-\d$|[^-./\d]", text) else text


def _find_format(day: str) -> str | None:
    return _format_of_shape(day.translate(_AS_ONES)) if day else None


@lru_cache(maxsize=1024)
def _format_of_shape(shape: str) -> str | None:
    for form in (*_FORMATS, *_AMBIGUOUS_FORMATS):
        with suppress(ValueError):
            datetime.datetime.strptime(shape, form)
            return form
    return None


def _read_day(day: str, form: str | None, month_first: bool) -> float:
    """Return the start of a day, or NaN. Before version 3, pandas knows only 1677 to 2262."""
    if form is None:
        return math.nan
    if month_first and form in _AMBIGUOUS_FORMATS:
        form = f"%m{form[2]}%d{form[5:]}"
    try:
        return (datetime.datetime.strptime(day, form) - _EPOCH).total_seconds()
    except ValueError:
        return math.nan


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
