"""A column of cells as numbers or as text."""

import math
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats
from centralnorm.common.warning import ColumnNote
from centralnorm.tables.formulas import restore
from centralnorm.tables.names import name_hint
from centralnorm.tables.numbers import (
    CURRENCY,
    OTHER_MARK,
    NumberStyle,
    Reading,
    is_missing,
    read_cell,
    read_clock,
    read_number,
    split_marks,
    unwrap,
)
from centralnorm.tables.source import option, quote
from centralnorm.tables.units import Units, settle_units

#: A numeric column has more numbers than words, and the words are rare or of few kinds.
MOST_STRAY_SHARE = 0.2
MOST_STRAY_KINDS = 3
#: Beyond this a float64 merges neighbouring whole numbers.
LARGEST_EXACT_INTEGER = 2**53
LEADING_ZERO = re.compile(r"\s*0\d+\s*")

_GLANCE = 500
_MOST_CLASSES = 10
_RANGE = re.compile(r"\d+ ?(?:-|\u2013|to|or) ?\w[^-]*$")
#: A column with more decimals than this was calculated, not written down.
_MOST_DECIMALS = 8
#: "None" or "-" can be a real value in a column of text, so fewer spellings count as missing.
_MISSING_TEXT = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"})
_BOOLEANS = {"true": True, "false": False}


class Notation(NamedTuple):
    """What was settled about a column's numbers, so that more of its cells can be read alike."""

    units: Units = Units()
    decimal: str = "."
    #: Whether the other mark is a decimal mark too, where it cannot separate thousands.
    mixed: bool = False


@dataclass
class Numbers:
    """A column read as numbers, with the cells that are none by their position."""

    values: Floats
    strays: dict[int, str] = field(default_factory=dict)
    style: NumberStyle = field(default_factory=NumberStyle)
    notes: list[str] = field(default_factory=list)
    #: The text, the side and the limit of each censored cell.
    censored: dict[int, tuple[str, int, float]] = field(default_factory=dict)
    notation: Notation = field(default_factory=Notation)

    def convincing(self, name: Hashable, elsewhere: int = 0) -> bool:
        """Tell numbers with a few stray words from text with a few numbers."""
        if not self.strays and not self.censored:
            return True
        measured = np.count_nonzero(~np.isnan(self.values)) + elsewhere
        numbers, words = measured + len(self.censored), len(self.strays)
        if not measured or numbers < words or name_hint(name) == "identifier":
            return False
        kinds = set(self.strays.values())
        # "3 beds" beside "1-2 beds" is one of a few classes.
        classes = any(map(_RANGE.match, kinds)) and len(pd.unique(self.values)) <= _MOST_CLASSES
        rare = words <= MOST_STRAY_SHARE * (numbers + words)
        return bool(rare or (len(kinds) <= MOST_STRAY_KINDS and not classes))


def is_number(cell: object) -> bool:
    """Tell a number from text, a date or a boolean."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def are_integers(values: Floats) -> bool:
    """Tell whether all values are whole, and small enough to be exact."""
    return bool(np.all((values == np.rint(values)) & (np.abs(values) < LARGEST_EXACT_INTEGER)))


def as_column(values: Floats) -> np.ndarray:
    """Return `values` as integers if all are whole."""
    return values.astype(np.int64) if are_integers(values) else values


def count_decimals(values: Floats) -> int | None:
    """Return the fewest decimals that write every value, or None if it takes many."""
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    for decimals in range(_MOST_DECIMALS + 1):
        # A sum such as 0.1 + 0.2 is a few bits off its grid.
        values = values[np.abs(values - values.round(decimals)) > 1e-15 * np.abs(values)]
        if not len(values):
            return decimals
    return None


def glance(column: pd.Series | np.ndarray) -> np.ndarray:
    """Return a few hundred of the cells that are not missing, from all over the column."""
    cells = pd.Series(column, dtype=column.dtype, copy=False)
    few = _filled(cells.iloc[:: len(cells) // _GLANCE + 1])
    if 5 * len(few) < _GLANCE < len(cells):  # A sparse column.
        few = _filled(cells.dropna())
        few = few[:: len(few) // _GLANCE + 1]
    return few


def _filled(column: pd.Series) -> np.ndarray:
    cells = column.to_numpy(object)
    cells = cells[pd.notna(cells)]
    return cells[cells != ""] if _all_text(cells) else cells


def may_be_numbers(cells: np.ndarray, name: Hashable, elsewhere: int = 0) -> bool:
    """Rule out plain text at a glance, and codes such as 007 by their leading zeros or length."""
    texts = [text for text in map(str, glance(cells)) if not is_missing(text)]
    # Well under the half that is needed, so that chance in the sample does not decide.
    if not elsewhere and 3 * sum(read_cell(text) is not None for text in texts) < len(texts):
        return False
    if any("." in text or "," in text for text in texts if read_number(text)):
        return True
    padding = name_hint(name) == "quantity"
    return not any(_is_code(cell, padding) for cell in cells if isinstance(cell, str))


def _all_text(cells: np.ndarray) -> bool:
    return pd.api.types.infer_dtype(cells) == "string"


def _is_code(text: str, padding: bool) -> bool:
    text = unwrap(text)[1]
    if not text.isdecimal():
        return False
    return (len(text) > 1 and text[0] == "0" and not padding) or float(
        text
    ) >= LARGEST_EXACT_INTEGER


def count_marks(readings: Iterable[Reading | None]) -> Counter[str]:
    """Count the numbers that prove each decimal mark."""
    return Counter(mark for reading in readings if reading and (mark := reading.mark))


def mark_by_thousands(readings: Iterable[Reading | None]) -> str | None:
    """Return the decimal mark that 2.040 beside 946 implies: as 2.04 it would be far too small."""
    numbers = {one for one in readings if one and not one.side}
    if any(one.mark for one in numbers):
        return None
    doubtful = [(abs(one.point or 0), abs(one.comma or 0)) for one in numbers if one.ambiguous]
    whole = [abs(one.point or 0) for one in numbers if not one.ambiguous]
    if not doubtful or len(whole) < 2:
        return None
    # The geometric mean of the two readings lies a factor of 32 from each.
    if median(whole) < median(math.sqrt(point * comma) for point, comma in doubtful):
        return None
    return "." if doubtful[0][0] > doubtful[0][1] else ","


def parse_numbers(
    cells: np.ndarray,
    name: Hashable,
    *,
    decimal: str | None = None,
    strict: bool = False,
    elsewhere: int = 0,
    notation: Notation | None = None,
) -> Numbers:
    """Read an object array of text and numbers as float64.

    `decimal` is the mark of the rest of the table, which the column's own numbers overrule; if
    `strict`, only when they all do, and with a note. `elsewhere` counts the column's plain
    numbers that are not among `cells`. A `notation` takes the place of all three.
    """
    values = np.full(len(cells), np.nan)
    if _all_text(cells):
        worded = pd.notna(cells)
    else:
        typed = np.fromiter(map(is_number, cells), bool, len(cells))
        values[typed] = _as_floats(cells[typed])
        worded = ~typed & pd.notna(cells)
        elsewhere += int(np.count_nonzero(~np.isnan(values)))
    rows = np.flatnonzero(worded)
    codes, texts = pd.factorize(np.array([str(cell) for cell in cells[rows]], dtype=object))
    readings = [read_cell(text) for text in texts]
    notes: list[str] = []
    if notation is None:
        units = settle_units(readings, np.bincount(codes).tolist(), elsewhere)
        readings = units.apply(readings)
        mark, mixed, notes = _decimal(readings, texts, decimal, strict)
        notes += _describe_unit(units, readings, texts) + _describe_footnotes(readings, texts)
    else:
        units, mark, mixed = notation
        readings = units.apply(readings)

    distinct = np.full(len(texts), np.nan)
    stray = np.zeros(len(texts), dtype=bool)
    bounds = {}
    for code, reading in enumerate(readings):
        value = reading.under(mark) if reading else None
        if reading and value is None and mixed:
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
    notes = [ColumnNote.about([name], f" {note}") for note in notes]
    grouped = re.compile(rf"\d([{OTHER_MARK[mark]}'\u2019 \xa0\u202f])\d{{3}}(?!\d)")
    groups = (grouped.search(text) for text in texts[~np.isnan(distinct)][:_GLANCE])
    group = next((found[1] for found in groups if found), "")
    suffixes = () if units.suffix else (one.suffix.strip() for one in readings if one)
    flags = frozenset(
        suffix for suffix in set(suffixes) if suffix and not CURRENCY.fullmatch(suffix)
    )
    style = NumberStyle(mark, units.prefix, units.suffix, group, flags=flags)
    return Numbers(values, strays, style, notes, censored, Notation(units, mark, mixed))


def _as_floats(numbers: np.ndarray) -> Floats:
    """Convert Python's numbers. One beyond the range of a float is infinite, as "1e400" is."""
    try:
        return numbers.astype(float)
    except OverflowError:
        largest = sys.float_info.max
        bounded = (n if abs(n) <= largest else math.inf if n > 0 else -math.inf for n in numbers)
        return np.fromiter(bounded, float)


def parse_durations(cells: np.ndarray, name: Hashable) -> Numbers:
    """Read text such as 1:23:45 as seconds."""
    codes, texts = pd.factorize(
        np.array([str(c) for c in np.where(pd.isna(cells), "", cells)], object)
    )
    seconds = np.array([read_clock(text) for text in texts], dtype=float)
    stray = np.isnan(seconds) & ~np.array([is_missing(text) for text in texts])
    strays = {int(row): texts[codes[row]].strip() for row in np.flatnonzero(stray[codes])}
    first = np.flatnonzero(~np.isnan(seconds))[0]
    example = texts[first].strip()
    style = NumberStyle("," if "," in example else ".", clock=example.count(":") + 1)
    note = ColumnNote.about(
        [name], f" was read in seconds: {quote(example)} is {seconds[first]:g}."
    )
    return Numbers(seconds[codes], strays, style, [note])


def _describe_unit(usual: Units, readings: list[Reading | None], texts: np.ndarray) -> list[str]:
    unit = (usual.prefix + usual.suffix).strip()
    if unit == "%":
        return ["was read in per cent: 25% is 25."]
    if usual.suffix and not CURRENCY.fullmatch(usual.suffix.strip()):
        return [f"has the unit {quote(usual.suffix.strip())} beside its numbers."]
    for text, one in zip(texts, readings, strict=True):
        if one and one.suffix and not unit and not CURRENCY.fullmatch(one.unit):
            return [
                f"has {quote(one.unit)} beside some numbers, as in {quote(text)}; it was ignored."
            ]
    return []


def _describe_footnotes(readings: list[Reading | None], texts: np.ndarray) -> list[str]:
    for text, one in zip(texts, readings, strict=True):
        if one and not text[-1].isdecimal() and (sign := split_marks(text)[2].strip("\"' ")):
            return [f"has {quote(sign)} beside some numbers, as in {quote(text)}; it was ignored."]
    return []


def _decimal(
    readings: list[Reading | None], texts: np.ndarray, usual: str | None, strict: bool
) -> tuple[str, bool, list[str]]:
    """Return the column's decimal mark, whether the other is one too, and what was assumed."""
    votes = count_marks(readings)
    mark = max(OTHER_MARK, key=lambda mark: (votes[mark], mark == (usual or ".")))
    pairs = [(text, reading) for text, reading in zip(texts, readings, strict=True) if reading]
    proofs = {one.mark: quote(text) for text, one in reversed(pairs)}
    if usual and strict:
        if votes[usual] or votes.total() < 2:
            return usual, False, []
        note = f"has {proofs[mark]}, which contradicts {option('decimal', usual)}"
        return mark, False, [f"{note}, so its decimal mark was taken to be {mark!r}."]
    if len(votes) > 1:
        note = f"mixes decimal points and commas, as in {proofs[OTHER_MARK[mark]]}; both were read"
        return (
            mark,
            True,
            [f"{note} as decimal marks. To accept only one, pass {option('decimal', mark)}."],
        )
    text, doubtful = next(((text, one) for text, one in pairs if one.ambiguous), ("", None))
    if votes or doubtful is None:
        return mark, False, []
    implied = mark_by_thousands(readings)
    mark = implied or mark
    if mark == usual or not (implied or (usual is None and "," in text)):
        return mark, False, []
    note = f"has {quote(text)}, which was read as {doubtful.under(mark):g}. If that is wrong, pass"
    return mark, False, [f"{note} {option('decimal', OTHER_MARK[mark])} when reading the file."]


def parse_text(cells: np.ndarray | pd.Series) -> Any:
    """Return a column that is not numeric: trimmed text, booleans or dates."""
    if isinstance(cells, np.ndarray) and not _all_text(cells):
        column = pd.Series([None if _blank(cell) else cell for cell in cells])
        if column.dtype != object:
            return column.array
        cells = np.array(["" if cell is None else str(cell) for cell in cells], dtype=object)
    column = pd.Series(cells, copy=False)
    few = column.iloc[:: len(column) // _GLANCE + 1]
    # Finding the distinct texts saves work only where they repeat.
    codes, distinct = (None, column) if few.is_unique else pd.factorize(column)
    texts = pd.Series(distinct).fillna("").str.strip()
    if texts.str.startswith(("=", "'")).any():
        texts = pd.Series(unwrap_all(texts.tolist()), dtype=texts.dtype)
    plain = texts.str.isascii() if hasattr(texts.str, "isascii") else texts.map(str.isascii)
    if (untidy := ~plain | texts.str.startswith("'")).any():
        texts[untidy] = [restore(_tidy_text(text)) for text in texts[untidy]]
    missing = _MISSING_TEXT
    if all(len(text) == 2 and text.isupper() for text in texts.array if text):
        missing -= {"NA"}  # Among country codes it is Namibia.
    if all(text.lower() in _BOOLEANS or text in missing for text in texts.array):
        values = pd.array([_BOOLEANS.get(text.lower()) for text in texts], "boolean")
    else:
        values = texts.mask(texts.isin(missing)).array
    values = values if codes is None else values.take(codes, allow_fill=True)
    return (
        values.to_numpy(bool) if values.dtype == "boolean" and not values.isna().any() else values
    )


def unwrap_all(texts: list[str]) -> list[str]:
    """Take texts out of ="...", and out of single quotes if all are in them.

    One text in single quotes may be a nickname. An apostrophe alone goes only before digits.
    """
    quoted = all(
        len(text) > 1 and text[0] == text[-1] == "'" for text in texts if not is_missing(text)
    )
    if quoted:
        return [text[1:-1] if text.startswith("'") else text for text in texts]
    return [
        content if opening == '="' or (opening and content.isdecimal()) else text
        for text, (opening, content, _) in zip(texts, map(unwrap, texts), strict=True)
    ]


def _blank(cell: object) -> bool:
    return isinstance(cell, str) and is_missing(cell)


def _tidy_text(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()
