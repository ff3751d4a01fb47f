"""A column of cells as numbers or as text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats
from centralnorm.common.warning import name_columns
from centralnorm.tables.names import name_hint
from centralnorm.tables.numbers import (
    CURRENCY,
    OTHER_MARK,
    NumberStyle,
    Reading,
    is_missing,
    read_cell,
    read_number,
)
from centralnorm.tables.source import option, quote

#: A numeric column has more numbers than words, and the words are rare or of few kinds.
MOST_STRAY_SHARE = 0.2
MOST_STRAY_KINDS = 3
#: Beyond this a float64 merges neighbouring whole numbers.
LARGEST_EXACT_INTEGER = 2**53
LEADING_ZERO = re.compile(r"\s*0\d+\s*")

_GLANCE = 500
#: "None" or "-" can be a real value in a column of text, so fewer spellings count as missing.
_MISSING_TEXT = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"})
_BOOLEANS = {"true": True, "false": False}


@dataclass
class Numbers:
    """A column read as numbers, with the cells that are none by their position."""

    values: Floats
    strays: dict[int, str] = field(default_factory=dict)
    style: NumberStyle = field(default_factory=NumberStyle)
    notes: list[str] = field(default_factory=list)
    #: The text, the side and the limit of each censored cell.
    censored: dict[int, tuple[str, int, float]] = field(default_factory=dict)

    def convincing(self, name: Hashable, elsewhere: int = 0) -> bool:
        """Tell numbers with a few stray words from text with a few numbers."""
        if not self.strays and not self.censored:
            return True
        measured = np.count_nonzero(~np.isnan(self.values)) + elsewhere
        numbers, words = measured + len(self.censored), len(self.strays)
        if not measured or numbers < words or name_hint(name) == "identifier":
            return False
        kinds = len(set(self.strays.values()))
        return bool(words <= MOST_STRAY_SHARE * (numbers + words) or kinds <= MOST_STRAY_KINDS)


def is_number(cell: object) -> bool:
    """Tell a number from text, a date or a boolean."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def are_integers(values: Floats) -> bool:
    """Tell whether all values are whole, and small enough to be exact."""
    return bool(np.all((values == np.rint(values)) & (np.abs(values) < LARGEST_EXACT_INTEGER)))


def may_be_numbers(cells: np.ndarray, elsewhere: int = 0) -> bool:
    """Rule out plain text at a glance, and codes such as 007 by their leading zeros or length."""
    present = cells[pd.notna(cells)]
    present = present[present != ""] if _all_text(present) else present
    glance = [str(cell) for cell in present[:: len(present) // _GLANCE + 1]]
    glance = [text for text in glance if not is_missing(text)]
    # Well under the half that is needed, so that chance in the sample does not decide.
    if not elsewhere and 3 * sum(read_cell(text) is not None for text in glance) < len(glance):
        return False
    if any("." in text or "," in text for text in glance if read_number(text)):
        return True
    return not any(_is_code(cell) for cell in present if isinstance(cell, str))


def _all_text(cells: np.ndarray) -> bool:
    return pd.api.types.infer_dtype(cells) == "string"


def _is_code(text: str) -> bool:
    text = text.strip()
    if not text.isdecimal():
        return False
    return (len(text) > 1 and text[0] == "0") or float(text) >= LARGEST_EXACT_INTEGER


def count_marks(readings: Iterable[Reading | None]) -> Counter[str]:
    """Count the numbers that prove each decimal mark."""
    return Counter(mark for reading in readings if reading and (mark := reading.mark))


def parse_numbers(
    cells: np.ndarray,
    name: Hashable,
    *,
    decimal: str | None = None,
    strict: bool = False,
    elsewhere: int = 0,
) -> Numbers:
    """Read an object array of text and numbers as float64.

    `decimal` is the mark of the rest of the table, which the column's own numbers overrule unless
    `strict`. `elsewhere` counts the column's plain numbers that are not among `cells`.
    """
    values = np.full(len(cells), np.nan)
    if _all_text(cells):
        worded = pd.notna(cells)
    else:
        typed = np.fromiter(map(is_number, cells), bool, len(cells))
        values[typed] = cells[typed].astype(float)
        worded = ~typed & pd.notna(cells)
        elsewhere += int(np.count_nonzero(~np.isnan(values)))
    rows = np.flatnonzero(worded)
    codes, texts = pd.factorize(np.array([str(cell) for cell in cells[rows]], dtype=object))
    readings = [read_cell(text) for text in texts]
    prefix, suffix = _keep_one_unit(readings, np.bincount(codes).tolist(), elsewhere)
    mark, notes = (decimal, []) if decimal and strict else _decimal(readings, texts, decimal)
    if suffix and not CURRENCY.fullmatch(suffix.strip()) and suffix.strip() != "%":
        notes.append(f"has the unit {quote(suffix.strip())} beside its numbers.")

    distinct = np.full(len(texts), np.nan)
    stray = np.zeros(len(texts), dtype=bool)
    bounds = {}
    for code, reading in enumerate(readings):
        value = reading.under(mark) if reading else None
        if reading and value is None and not strict:
            value = reading.under(OTHER_MARK[mark])
        if value is None:
            stray[code] = not is_missing(texts[code])
        elif reading and reading.side:
            bounds[code] = texts[code].strip(), reading.side, value
        else:
            distinct[code] = value
    values[rows] = distinct[codes]
    strays = {int(rows[i]): texts[codes[i]].strip() for i in np.flatnonzero(stray[codes])}
    bounded = np.isin(codes, list(bounds))
    censored = dict(
        zip(rows[bounded].tolist(), map(bounds.__getitem__, codes[bounded]), strict=True)
    )
    notes = [f"{name_columns([name])} {note}" for note in notes]
    return Numbers(values, strays, NumberStyle(mark, prefix, suffix), notes, censored)


def _keep_one_unit(readings: list[Reading | None], counts: list[int], bare: int) -> tuple[str, str]:
    """Return the column's prefix and suffix, and strike out the readings in another unit."""
    if not any(reading and (reading.prefix or reading.suffix) for reading in readings):
        return "", ""
    units = Counter({"": bare})
    for reading, count in zip(readings, counts, strict=True):
        if reading and (reading.unit or not reading.side):
            units[reading.unit] += count
    usual = units.most_common(1)[0][0]
    # A bare number beside $5 is in dollars; beside 25% it may be a fraction.
    accepted = {usual} if usual == "%" else {usual, ""}
    currencies = [unit for unit in units if CURRENCY.fullmatch(unit)]
    if not usual and len(currencies) == 1:
        accepted.update(currencies)
    for code, reading in enumerate(readings):
        if reading and reading.unit not in accepted:
            unitless = not reading.unit and (reading.point == 0 or reading.side)
            readings[code] = reading if unitless else None
    styles = ((one.prefix, one.suffix) for one in readings if one and one.unit == usual)
    return next(styles, ("", ""))


def _decimal(
    readings: list[Reading | None], texts: np.ndarray, usual: str | None
) -> tuple[str, list[str]]:
    """Return the column's decimal mark, and what was assumed to get it."""
    votes = count_marks(readings)
    mark = max(OTHER_MARK, key=lambda mark: (votes[mark], mark == (usual or ".")))
    pairs = [(text, reading) for text, reading in zip(texts, readings, strict=True) if reading]
    if len(votes) > 1:
        odd = next(text for text, reading in pairs if reading.mark == OTHER_MARK[mark])
        return mark, [
            f"mixes decimal points and commas, as in {quote(odd)}; both were read as decimal "
            f"marks. To accept only one, pass {option('decimal', mark)}."
        ]
    if not votes and usual is None:
        for text, reading in pairs:
            if reading.ambiguous and "," in text:
                return mark, [
                    f"has {quote(text)}, which was read as {reading.point:g}. If the comma is a "
                    f"decimal mark, pass {option('decimal', ',')} when reading the file."
                ]
    return mark, []


def parse_text(cells: np.ndarray) -> Any:
    """Return a column that is not numeric: trimmed text, booleans or dates."""
    if not _all_text(cells[pd.notna(cells)]):
        column = pd.Series([None if _blank(cell) else cell for cell in cells])
        if column.dtype != object:
            return column.array
        cells = np.array(["" if cell is None else str(cell) for cell in cells], dtype=object)
    codes, originals = pd.factorize(cells)
    texts = [text.strip() if text.isascii() else _tidy_text(text) for text in originals]
    missing = _MISSING_TEXT
    if all(len(text) == 2 and text.isupper() for text in texts if text):
        missing -= {"NA"}  # Among country codes it is Namibia.
    if all(text.lower() in _BOOLEANS or text in missing for text in texts):
        flags = pd.array([*(_BOOLEANS.get(text.lower()) for text in texts), None], "boolean")[codes]
        return flags if flags.isna().any() else flags.to_numpy(bool)
    distinct = [*(np.nan if text in missing else text for text in texts), np.nan]
    return pd.Series(np.array(distinct, dtype=object)[codes]).array


def _blank(cell: object) -> bool:
    return isinstance(cell, str) and is_missing(cell)


def _tidy_text(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()
