"""What one column holds, judged by its values and its name."""

import datetime
from collections.abc import Hashable
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats
from centralnorm.tables.columns import LEADING_ZERO, Numbers, may_be_numbers, parse_numbers
from centralnorm.tables.names import name_hint
from centralnorm.tables.numbers import is_date, is_missing

#: Every kind but "measurement" is also the reason that a user is given for skipping a column.
Kind: TypeAlias = Literal[
    "measurement",
    "identifier",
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
#: Whole numbers of one length, as long as a bar code, measure nothing.
_SMALLEST_LONG_CODE = 1e11
_YEARS = (1800, 2100)
_GLANCE = 200
_BY_TYPE: dict[str, Kind] = {
    "b": "true or false",
    "M": "date",
    "m": "duration",
    "c": "complex numbers",
}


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
    glance = present.iloc[:: len(present) // _GLANCE + 1].to_numpy(object)
    if all(isinstance(cell, bool | np.bool_) for cell in glance):
        return "true or false"
    if 2 * sum(map(_is_date, glance)) > len(glance):
        return "date"
    if may_be_numbers(glance) and may_be_numbers(present.to_numpy(object)):
        numbers = as_numbers(column)
        if numbers.convincing(column.name):
            return _kind_of_numbers(numbers.values, column.name, first)
    texts = [str(cell).strip() for cell in glance if not is_missing(str(cell))]
    coded = all(map(str.isdecimal, texts)) or all(map(LEADING_ZERO.match, texts))
    return "identifier" if (texts and coded) or name_hint(column.name) == "identifier" else "text"


def as_numbers(column: pd.Series) -> Numbers:
    """Read any column as float64: true is 1, a duration is in seconds, and words are strays."""
    if column.dtype.kind in "iufb":
        if isinstance(column.dtype, np.dtype):
            return Numbers(np.asarray(column.array, dtype=np.float64))
        return Numbers(column.to_numpy(np.float64, na_value=np.nan))
    if column.dtype.kind == "m":
        return as_numbers(column.dt.total_seconds())
    return parse_numbers(column.to_numpy(object), column.name)


def _is_date(cell: object) -> bool:
    if isinstance(cell, str):
        return is_date(cell)
    return isinstance(cell, datetime.date | datetime.time | pd.Period | np.datetime64)


@np.errstate(invalid="ignore")  # R writes its missing values as signalling NaN.
def _kind_of_numbers(values: Floats, name: Hashable, first: bool) -> Kind:
    hint = name_hint(name)
    start = values[:_GLANCE]
    if hint != "date" and (start > np.floor(start)).any():
        return "measurement"
    values = values[~np.isnan(values)]
    if not len(values):
        return "empty"
    if hint == "date":
        return "date"
    if hint == "quantity" or not np.isfinite(values).all() or (values > np.floor(values)).any():
        return "measurement"
    if hint == "identifier":
        return "identifier"
    low, high = values.min(), values.max()
    if low < 0 or low == high:
        return "measurement"
    if hint is not None and _distinct(values):
        return "row counter" if hint == "counter" else "identifier"
    if _are_dates(values, low, high):
        return "date"
    enough = len(values) >= (_SHORTEST_LEADING_COUNT if first and low <= 1 else _SHORTEST_COUNT)
    years = _YEARS[0] <= low and high <= _YEARS[1]
    if enough and not years and high - low == len(values) - 1 and (np.diff(values) == 1).all():
        return "row counter"
    # Large round figures, such as national budgets, are whole too, but end in zeros.
    long = low >= _SMALLEST_LONG_CODE and high < 1e19 and len(f"{low:.0f}") == len(f"{high:.0f}")
    if enough and long and (values % 10 != 0).mean() > 0.5 and _distinct(values):
        return "identifier"
    return "measurement"


def _distinct(values: Floats) -> bool:
    return len(pd.unique(values)) == len(values)


def _are_dates(values: Floats, low: float, high: float) -> bool:
    """Tell dates written as 20240131."""
    if len(values) < _SHORTEST_LEADING_COUNT or low < _YEARS[0] * 1e4 or high > _YEARS[1] * 1e4:
        return False
    month, day = np.divmod(values % 10_000, 100)
    return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())
