"""A check's suggestion as the cells of its column are written: a number, a date or text."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from centralnorm.checks.table import Column
from centralnorm.common.text import value_text

#: The format of a column of dates is taken from so many of its cells.
_EXAMPLES = 200
_UNPADDED = re.compile(r"(?<![\d:.])\d[./-]|[./-]\d(?![\d:])")


def writer_for(column: Column) -> Callable[[float], Any]:
    """Return what turns a number, which for a date is seconds since 1970, into a cell."""
    if column.kind != "date":
        return int if column.cells.dtype.kind in "iu" and column.kind == "calendar" else float
    rows = np.flatnonzero(column.present)
    rows = rows[:: len(rows) // _EXAMPLES + 1]
    examples = column.cells.iloc[rows].tolist()
    if examples and isinstance(examples[0], str | int):
        texts = [str(cell).strip() for cell in examples]
        if pattern := _format(texts, [_moment(seconds) for seconds in column.values[rows]]):
            is_padded, kind = not any(map(_UNPADDED.search, texts)), type(examples[0])
            return lambda seconds: kind(_written(_moment(seconds), pattern, is_padded=is_padded))
    if (zone := getattr(column.cells.dtype, "tz", None)) is not None:
        return lambda seconds: _moment(seconds).tz_localize("UTC").tz_convert(zone)
    return _moment


def cell_as_text(cell: Any) -> str:
    """Write a suggestion of any type; "" for none."""
    if isinstance(cell, float):
        return value_text(cell)
    return "" if cell is None else str(cell).removesuffix(" 00:00:00")


def _moment(seconds: float) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(round(seconds), "s"))


def _format(texts: list[str], moments: list[pd.Timestamp]) -> str | None:
    """Return a format that gives the cell with the latest day of a month, which no month can be."""
    text, moment = max(zip(texts, moments, strict=True), key=lambda pair: pair[1].day)
    is_day_first = re.match(rf"0?{moment.day}\D", text) is not None
    pattern = guess_datetime_format(text, dayfirst=is_day_first)
    if pattern is not None and text.endswith("Z"):
        pattern = pattern.replace("%z", "Z")
    ways = (_written(moment, pattern, is_padded=padded) for padded in (True, False) if pattern)
    return pattern if text in ways else None


def _written(moment: pd.Timestamp, pattern: str, *, is_padded: bool) -> str:
    if not is_padded:
        pattern = pattern.replace("%d", str(moment.day)).replace("%m", str(moment.month))
    return str(moment.strftime(pattern))
