"""An answer's text as a cell of its column, whatever a spreadsheet has made of it on the way."""

import datetime
import math
import re
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from rapidfuzz.distance import OSA

from centralnorm.common.text import value_text
from centralnorm.common.types import Floats
from centralnorm.detect.columns import read_column
from centralnorm.scanning.answers.reading import Answer
from centralnorm.scanning.keys import cell_text, cell_texts
from centralnorm.scanning.table import ScannedTable
from centralnorm.scanning.typed import writer_for
from centralnorm.tables.columns import is_number
from centralnorm.tables.dates import as_dates
from centralnorm.tables.kinds import as_numbers, column_kind
from centralnorm.tables.numbers import NumberStyle, read_clock, read_number
from centralnorm.tables.source import quote

KEEP, ACCEPT, EMPTY = WORDS = "keep", "accept", "empty"
#: What people write in place of one of the `WORDS`. It is not taken for a new label.
_REMARKS = ("ok", "okay", "yes", "no", "correct", "right", "wrong", "delete", "remove", "?")
#: Dates that can be read in one way only. Two of them settle the order of a third.
_DAY_FIRST, _MONTH_FIRST = ["13/01/2000", "14/01/2000"], ["01/13/2000", "01/14/2000"]
#: A spreadsheet saves a number as it shows it: with ten digits, or six beside an exponent.
_ROUNDING, _ROUNDING_WITH_EXPONENT = 1e-9, 1e-5
_EXAMPLES = 200


class UnreadableError(ValueError):
    """An answer that is no value of its column, or could be either of two."""


class ColumnValues:
    """Compares and reads the values of one column. Rows count within the table."""

    def __init__(self, table: ScannedTable, position: int) -> None:
        self._table, self._position = table, position
        self._cells = table.source.frame.iloc[:, position]
        self._is_measured = position in table.roles.measurements
        self._is_numeric = self._is_measured or self._cells.dtype.kind in "iuf"
        self._is_date = not self._is_measured and column_kind(self._cells) == "date"

    def cell(self, row: int) -> Any:
        """Return a cell as a query gives it."""
        return float(self._numbers[row]) if self._is_measured else self._cells.iat[row]

    def is_observed(self, answer: Answer, row: int, *, is_same_row: bool) -> bool:
        """Tell whether a cell still has the value that was asked about."""
        text, cell = answer.cells["observed"], self.cell(row)
        if text == cell_text(cell):
            return True
        if self._is_numeric and (readings := _as_sent(text, answer)):
            tolerance = _ROUNDING_WITH_EXPONENT if is_same_row else _ROUNDING * self._is_measured
            number = np.nan if pd.isna(cell) else float(cell)
            return any(math.isclose(one, number, rel_tol=tolerance) for one in readings)
        # A spreadsheet rewrites all that looks like a date or a number, but not the row's digest.
        if is_same_row or (self._is_date and self._seconds[row] in _read_date(text)):
            return True
        return not self._is_numeric and self._known_label(text) == cell_text(cell)

    def typed(self, answer: Answer, row: int) -> Any:
        """Return the true value that an answer spells out."""
        text = answer.text
        if quoted := re.fullmatch(r'["“„](.*)["”“]', text, re.DOTALL):
            return self._read(quoted[1], answer, row)
        if not (self._is_numeric or self._is_date or text in self._labels) and _is_remark(text):
            raise UnreadableError(
                f"{quote(text)} is not keep, accept or empty. If it is the true value, put it in "
                "double quotes"
            )
        return self._read(text, answer, row)

    def suggested(self, answer: Answer, row: int) -> Any:
        """Return the suggestion that was accepted: the one on the line, as its owner saw it."""
        text = answer.cells["suggested"]
        if self._is_numeric and (readings := _as_sent(text, answer)):
            return self._as_cell(readings[0], text)
        return self._read(text, answer, row)

    def _read(self, text: str, answer: Answer, row: int) -> Any:
        if self._is_date and not (self._is_numeric and text.isdecimal()):
            return self._date(text, answer, row)
        if self._is_numeric:
            return self._as_cell(self._number(text, answer.decimal), text)
        if isinstance(self.cell(row), bool | np.bool_):
            if text.lower() not in ("true", "false"):
                raise _neither(text, "true or false")
            return text.lower() == "true"
        if is_number(self.cell(row)) and read_number(text):
            return self._number(text, answer.decimal)
        return self._known_label(text)

    def _as_cell(self, number: float, text: str) -> float | int:
        if self._is_measured or self._cells.dtype.kind == "f" or not number.is_integer():
            return number
        return int(text) if text.isdecimal() else int(number)

    def _number(self, text: str, decimal: str | None) -> float:
        style = self._style
        is_duration = style.clock or self._cells.dtype.kind == "m"
        if is_duration and (seconds := read_clock(text)) is not None:
            return seconds
        reading = read_number(text)
        if reading is None or reading.unit not in ("", style.prefix.strip() + style.suffix.strip()):
            raise _neither(text, "a number in the column's unit")
        if reading.ambiguous and (decimal is None or decimal not in text):
            raise UnreadableError(
                f"{quote(text)} could be {value_text(reading.point or 0)} or "
                f"{value_text(reading.comma or 0)}. Write it without a mark for thousands, or "
                "with one more decimal"
            )
        number = reading.under(reading.mark or decimal or ".")
        if number is None or not math.isfinite(number):
            raise _neither(text, "a finite number")
        return number

    def _date(self, text: str, answer: Answer, row: int) -> Any:
        readings = _read_date(text)
        if len(readings) > 1:
            readings = {_in_order([text], order)[0] for order in self._orders(answer, row)}
        if len(readings) > 1:
            raise UnreadableError(
                f"in {quote(text)} the day or the month may come first. Write it as 2026-01-31"
            )
        if not readings:
            raise _neither(text, "a date")
        date, usual = self._write_date(readings.pop()), self._cells.dropna().iloc[0]
        if not isinstance(date, pd.Timestamp) or isinstance(usual, datetime.datetime):
            has_zone = re.search(r":\d\d ?([-+]\d|[A-Z]{1,2}[CTZ]$|Z$)", text)
            zone = None if has_zone else getattr(date, "tz", None)
            return date.tz_convert(None).tz_localize(zone) if zone else date
        if isinstance(usual, pd.Period):
            return date.to_period(usual.freq)
        if isinstance(usual, datetime.date | datetime.time):
            return date.date() if isinstance(usual, datetime.date) else date.time()
        return text

    def _orders(self, answer: Answer, row: int) -> list[list[str]]:
        """Return the orders of day and month that a line's dates may have.

        Its observed date shows the order if a spreadsheet has rewritten it; else the column does.
        """
        texts, seconds = [answer.cells["observed"]], self._seconds[[row]]
        if texts[0] in ("", cell_text(self.cell(row))):
            rows = np.flatnonzero(~np.isnan(self._seconds))
            rows = rows[:: len(rows) // _EXAMPLES + 1]
            texts, seconds = cell_texts(self._cells.iloc[rows]), self._seconds[rows]
        both = [_DAY_FIRST, _MONTH_FIRST]
        return [order for order in both if (_in_order(texts, order) == seconds).all()] or both

    def _known_label(self, text: str) -> str:
        """Return a text, or the one label of which a spreadsheet would have made it, as of 007."""
        if text in self._labels or not (reading := read_number(text)) or reading.unit:
            return text
        alike = self._labels_by_number.get(reading.point or reading.comma, [])
        return alike[0] if len(alike) == 1 else text

    @cached_property
    def _numbers(self) -> Floats:
        return as_numbers(self._cells).values

    @cached_property
    def _style(self) -> NumberStyle:
        own = self._table.source.styles.get(self._position)
        return own or as_numbers(self._cells).style or NumberStyle()

    @cached_property
    def _seconds(self) -> Floats:
        return as_dates(self._cells)

    @cached_property
    def _write_date(self) -> Any:
        return writer_for(read_column(self._cells, "date", is_checked=False))

    @cached_property
    def _labels(self) -> set[str]:
        return set(cell_texts(self._cells))

    @cached_property
    def _labels_by_number(self) -> dict[float | None, list[str]]:
        found: dict[float | None, list[str]] = {}
        for label in self._labels:
            if (reading := read_number(label)) and not reading.unit:
                found.setdefault(reading.point or reading.comma, []).append(label)
        return found


def word_of(answer: Answer) -> str | None:
    """Return which of the `WORDS` an answer is, if any."""
    word = answer.text.casefold().rstrip(".")
    return word if word in WORDS else None


def _is_remark(text: str) -> bool:
    first = re.split(r"[\s,.;:!]", text.casefold())[0]
    is_near = any(OSA.distance(first, word) <= 1 or first.startswith(word) for word in WORDS)
    return is_near or first == "kept" or text.casefold() in _REMARKS or text == "#ERROR"


def _neither(text: str, wanted: str) -> UnreadableError:
    return UnreadableError(
        f"{quote(text)} is not keep, accept, empty or {wanted}. A remark belongs under 'note'"
    )


def _as_sent(text: str, answer: Answer) -> list[float]:
    """Return what a number that we wrote may have been, the likeliest first.

    Where the comma is the decimal mark, a spreadsheet takes 1.234 for 1234. It leaves the line's
    message alone, which usually names the number.
    """
    if not (reading := read_number(text)) or reading.unit:
        return []
    marks = ",." if answer.decimal != "." and "," in text else ".,"
    readings = [number for mark in marks if (number := reading.under(mark)) is not None]
    lost_point = [float(f"{text}e-3")] if re.fullmatch(r"-?\d{4,6}", text) else []
    named = re.findall(r"-?\d+(?:\.\d+)?", answer.cells["message"])
    return [one for one in readings + lost_point if value_text(one) in named][:1] or readings


def _read_date(text: str) -> set[float]:
    """Return the seconds since 1970 that a text may mean."""
    readings = [_in_order([text], order)[0] for order in (_DAY_FIRST, _MONTH_FIRST)]
    if np.isnan(readings).all():
        readings = as_dates(pd.Series([text])).tolist()
    return {seconds for seconds in readings if not math.isnan(seconds)}


def _in_order(texts: list[str], order: list[str]) -> Floats:
    return as_dates(pd.Series([*texts, *order * len(texts)]))[: len(texts)]
