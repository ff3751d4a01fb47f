"""What one column holds, judged by its values and its name."""

import datetime
from collections.abc import Hashable
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats, Mask
from centralnorm.tables.columns import (
    LEADING_ZERO,
    Numbers,
    glance,
    may_be_numbers,
    parse_durations,
    parse_numbers,
)
from centralnorm.tables.dates import YEARS, are_packed_dates, as_dates, is_date
from centralnorm.tables.names import (
    CalendarField,
    calendar_field,
    coordinate_limit,
    is_nameless,
    name_hint,
    names_duration,
)
from centralnorm.tables.numbers import is_missing, read_clock

__all__ = ["Kind", "as_dates", "as_numbers", "column_kind", "column_kinds"]

#: Every kind but "measurement" is also the reason that a user is given for skipping a column.
Kind: TypeAlias = Literal[
    "measurement",
    "identifier",
    "code",
    "calendar field",
    "coordinate",
    "row counter",
    "date",
    "duration",
    "text",
    "categories",
    "true or false",
    "complex numbers",
    "empty",
]

#: With no name to go by, so many rows must count up by one: fewer in the first column.
_SHORTEST_COUNT = 20
_SHORTEST_LEADING_COUNT = 5
#: Whole numbers of one length measure nothing from so many digits on: a bar code under any name,
#: a phone number under none, a postal code in the first column, a PIN under "... number".
_DIGITS_NAMED, _DIGITS_NAMELESS, _DIGITS_LEADING, _DIGITS_NUMBERED = 12, 7, 5, 4
#: A mistake or a repeated row does not change what a column is.
_NEARLY_ALL = 0.9
_MOST_MISTAKES = 0.05
#: Records are kept over a few years; the years of things, such as houses, lie further apart.
_LONGEST_RECORD_YEARS = 12
#: Where chance would give so many ties, having none has a probability of exp(-10).
_EXPECTED_TIES = 10
_GLANCE, _FIRST_LOOK = 200, 30
_BY_TYPE: dict[str, Kind] = {
    "b": "true or false",
    "M": "date",
    "m": "duration",
    "c": "complex numbers",
}


def column_kinds(frame: pd.DataFrame) -> list[Kind]:
    """Say what each column of `frame` holds."""
    return [column_kind(column, first=i == 0) for i, (_, column) in enumerate(frame.items())]


def column_kind(column: pd.Series, *, first: bool = False) -> Kind:
    """Say what `column` holds; `first` marks a table's first column."""
    if column.dtype.kind in "iuf":
        return _kind_of_numbers(as_numbers(column).values, column.name, first)
    present = column.dropna()
    if present.empty:
        return "empty"
    if column.dtype.kind in _BY_TYPE:
        return _BY_TYPE[column.dtype.kind]
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "categories"
    few = glance(present)
    if len(few) and all(isinstance(cell, bool | np.bool_) for cell in few):
        return "true or false"
    if _are_durations(few, column.name):
        return "measurement"
    if _are_mostly_dates(few):
        return "date"
    if may_be_numbers(few, column.name) and may_be_numbers(present.to_numpy(object), column.name):
        numbers = as_numbers(column)
        if numbers.convincing(column.name):
            return _kind_of_numbers(numbers.values, column.name, first)
    texts = [str(cell).strip() for cell in few if not is_missing(str(cell))]
    coded = all(map(str.isdecimal, texts)) or all(map(LEADING_ZERO.match, texts))
    if texts and coded and calendar_field(column.name):  # A month may be written as 01.
        return _kind_of_numbers(as_numbers(column).values, column.name, first)
    return "identifier" if (texts and coded) or name_hint(column.name) == "identifier" else "text"


def as_numbers(column: pd.Series) -> Numbers:
    """Read any column as float64: true is 1, a duration is in seconds, and words are strays."""
    if column.dtype.kind in "iufb":
        if isinstance(column.dtype, np.dtype):
            return Numbers(np.asarray(column.array, dtype=np.float64))
        return Numbers(column.to_numpy(np.float64, na_value=np.nan))
    if column.dtype.kind == "m":
        return as_numbers(column.dt.total_seconds())
    few = glance(column)
    clocks = 2 * sum(read_clock(str(cell)) is not None for cell in few) > len(few)
    return (parse_durations if clocks else parse_numbers)(column.to_numpy(object), column.name)


def _are_durations(cells: np.ndarray, name: Hashable) -> bool:
    """Tell 1:23:45 as a length of time from a time of day, by its name or by passing 24 hours."""
    texts = [cell for cell in cells if isinstance(cell, str) and read_clock(cell) is not None]
    if 2 * len(texts) <= len(cells):
        return False
    beyond = sum(int(text.partition(":")[0]) not in range(25) for text in texts)
    return names_duration(name) or beyond > _MOST_MISTAKES * len(texts)


def _are_mostly_dates(cells: np.ndarray) -> bool:
    # If none of a few dozen is a date, half of the others will not be.
    if not any(map(_is_date, cells[:: len(cells) // _FIRST_LOOK + 1])):
        return False
    return 2 * sum(map(_is_date, cells)) > len(cells)


def _is_date(cell: object) -> bool:
    if isinstance(cell, str):
        return is_date(cell)
    return isinstance(cell, datetime.date | datetime.time | pd.Period | np.datetime64)


@np.errstate(invalid="ignore")  # R writes its missing values as signalling NaN.
def _kind_of_numbers(values: Floats, name: Hashable, first: bool) -> Kind:
    hint, limit, field = name_hint(name), coordinate_limit(name), calendar_field(name)
    if hint != "date" and not limit and not field and not _are_whole(values[:_GLANCE]):
        return "measurement"
    values = values[~np.isnan(values)]
    if not len(values):
        return "empty"
    whole = _are_whole(values)
    # In whole numbers, "long" is sooner a length.
    if limit and _nearly_all(np.abs(values) <= limit) and not (whole and len(str(name)) <= 4):
        return "coordinate"
    low, high = values.min(), values.max()
    if whole and (low, high) == (0, 1) and len(values) > 2:
        return "measurement"
    if field and _fills_calendar(values, field):
        return "calendar field"
    if hint == "date":
        return "date"
    if hint == "quantity" or not whole or not np.isfinite([low, high]).all():
        return "measurement"
    if hint == "identifier":
        return "identifier"
    if hint == "code":
        return "identifier" if _distinct(values) else "code"
    if low < 0 or low == high or field:
        return "measurement"
    if hint == "counter" and _distinct(values):
        return "row counter"
    if hint == "thing" and _distinct(values) and _may_be_handed_out(values):
        return "identifier"
    if len(values) >= _SHORTEST_LEADING_COUNT and are_packed_dates(values):
        return "date"
    if len(values) < (_SHORTEST_LEADING_COUNT if first and low <= 1 else _SHORTEST_COUNT):
        return "measurement"
    if YEARS[0] <= low and high <= YEARS[1]:
        return "measurement"
    if high - low == len(values) - 1 and (np.diff(values) == 1).all():
        return "row counter"
    if hint == "thing" and _have_one_length(values, _DIGITS_NUMBERED):
        return "identifier"
    return "identifier" if _are_serial(values, is_nameless(name), first) else "measurement"


def _fills_calendar(values: Floats, field: CalendarField) -> bool:
    """Tell the part of a date from a duration or a year of birth that has a like name."""
    low, high = values.min(), values.max()
    if field.is_year and _nearly_all((values >= 1000) & (values <= YEARS[1])):
        return field.bare or high - low <= _LONGEST_RECORD_YEARS
    beyond = values[(values < 0) | (values > field.highest)]
    if not _are_whole(values) or len(beyond) > _MOST_MISTAKES * len(values):
        return False
    # Values just past the end, such as 25, 26 and 27 under "hr", show a count and not mistakes.
    if np.isin(field.highest + np.arange(1, 4), beyond).all():
        return False
    # "sleep hour" stays around 8, while "pickup hour" goes round the clock.
    return field.bare or bool(high - low >= 0.75 * (field.highest - field.lowest))


def _may_be_handed_out(values: Floats) -> bool:
    """Tell serial numbers from sizes under "lot": they are sorted, dense or of one length."""
    steps = np.diff(values)
    close = np.ptp(values) <= len(values) ** 2
    return bool(close or (steps > 0).all() or (steps < 0).all() or _have_one_length(values, 1))


def _are_serial(values: Floats, nameless: bool, first: bool) -> bool:
    """Tell numbers that were handed out, one to each row, from numbers that were measured."""
    leading = nameless and first
    digits = _DIGITS_LEADING if leading else _DIGITS_NAMELESS if nameless else _DIGITS_NAMED
    if not first and values[0] < 10.0 ** (digits - 1):
        return False
    n_distinct = len(pd.unique(values))
    if n_distinct < _NEARLY_ALL * len(values):
        return False
    if _have_one_length(values, digits):
        return True
    steps = np.diff(np.sort(values))
    if not first or steps.min() == steps.max() > 1:  # Even steps are a design, such as doses.
        return False
    if n_distinct == len(values) and len(values) ** 2 / (2 * steps.sum()) >= _EXPECTED_TIES:
        return True
    long = np.median(values) >= 10.0**digits and _are_unrounded(values)
    return leading and bool(long or (np.diff(values) > 0).all())


def _have_one_length(values: Floats, digits: int) -> bool:
    low, high = (len(f"{end:.0f}") for end in (values.min(), values.max()))
    return digits <= low == high < 20 and _are_unrounded(values)


def _are_unrounded(values: Floats) -> bool:
    """Large figures, such as national budgets, are whole too, but end in zeros."""
    return bool((values % 10 != 0).mean() > 0.5)


def _are_whole(values: Floats) -> bool:
    return not (values > np.floor(values)).any()


def _nearly_all(mask: Mask) -> bool:
    return bool(mask.mean() >= _NEARLY_ALL)


def _distinct(values: Floats) -> bool:
    return len(pd.unique(values)) == len(values)
