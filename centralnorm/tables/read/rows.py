"""Single rows of a file, and what they look like: numbers, labels, units or a scale."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from centralnorm.tables.dates import YEARS
from centralnorm.tables.names import name_hint
from centralnorm.tables.numbers import is_missing, read_cell

_COLUMNS_JUDGED = 100
#: So many rows below a row show whether it is unlike them.
_ROWS_COMPARED = 12
#: So many rising numbers in a row are no accident.
_LONG_RUN = 8
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%‰$€£]|°[CF]?|units?|[kcmµun]?(?:g|m|l|L|s|V|A|W|J|N|Pa|Hz|mol)[23²³]?(?:/\w+)?"
    r"|h|min|lbs?|ft|in|mph|mpg|ppm|years?|days?|pcs|EUR|USD|GBP"
)
_TRAITS = [re.compile(trait) for trait in (r"[^\W\d]", r"\d", r":(?!\d)", r"^[^-+\w]")]
_LETTERS, _DIGITS = re.compile(r"[^\W\d]+(?:[- '.]+[^\W\d]+)*"), re.compile(r"\d+")
#: So many labels, all of one shape, show that the column has no other.
_FEWEST_SHAPED = 8


@dataclass
class Row:
    """A row that is not empty, with its line or sheet row and its cells as text."""

    place: int
    cells: list[str]

    @cached_property
    def numbers(self) -> dict[int, float]:
        """The numbers among the first cells, by position; 1st and 400nm may be names."""
        readings = enumerate(map(read_cell, self.cells[:_COLUMNS_JUDGED]))
        return {
            i: one.point or one.comma or 0.0
            for i, one in readings
            if one and not one.suffix[:1].isalpha()
        }

    @cached_property
    def filled(self) -> dict[int, str]:
        """The first cells that hold something, by position."""
        cells = enumerate(self.cells[:_COLUMNS_JUDGED])
        return {i: cell.strip() for i, cell in cells if not is_missing(cell)}

    @cached_property
    def words(self) -> dict[int, str]:
        """The filled cells that are no numbers."""
        return {i: c for i, c in self.filled.items() if i not in self.numbers}


class Looks:
    """What a column's cells look like: their one shape, or else their length and characters."""

    def __init__(self, texts: Iterable[str]) -> None:
        distinct = Counter(texts)
        # Where every label comes again, a new one is unlikely.
        repeated = distinct.total() >= _FEWEST_SHAPED and min(distinct.values()) > 1
        self._categories = set(distinct) if repeated else None
        self._most_words = max((len(text.split()) for text in distinct), default=0)
        self._traits = set(map(self._describe, distinct))
        self._longest = max(map(len, distinct), default=0)
        shapes = set(map(self._shape, distinct))
        # Plain words are no pattern: among names, one may well end in "Jr.".
        patterned = len(distinct) >= _FEWEST_SHAPED and len(shapes) == 1 and shapes != {"a"}
        self._pattern = shapes.pop() if patterned else None

    def __contains__(self, text: str) -> bool:
        return len(text) <= 2 * self._longest + 10 and self._describe(text) in self._traits

    def fits_closely(self, text: str) -> bool:
        """Tell "Plot 7" from "Page 1 of 4" among plots, though both have letters and digits."""
        brief = len(text.split()) <= self._most_words + (self._pattern is not None)
        return text in self and brief and self._pattern in (None, self._shape(text))

    def is_new_category(self, text: str) -> bool:
        """Tell a label that was not seen, in a column whose labels all repeat."""
        return self._categories is not None and text not in self._categories

    @staticmethod
    def _shape(text: str) -> str:
        return _DIGITS.sub("0", _LETTERS.sub("a", text))

    @staticmethod
    def _describe(text: str) -> tuple[bool, ...]:
        return tuple(trait.search(text) is not None for trait in _TRAITS)


def holds_units(row: Row, numeric: set[int]) -> bool:
    """Tell a row with units, such as "kg" or "(mm)", over most of the `numeric` columns."""
    cells = [cell for i, cell in row.filled.items() if i in numeric]
    units = sum(_UNIT.fullmatch(cell) is not None for cell in cells)
    return units > 0 and 2 * units >= len(cells) and not row.numbers


def is_scale(row: Row, below: list[Row]) -> bool:
    """Tell names that are numbers, such as years or wavelengths, from the data below them."""

    def rank(row: Row) -> int:
        """Return 2 for evenly spaced years, 1 for another run of numbers, and else 0."""
        values = list(row.numbers.values())
        steps = {b - a for a, b in pairwise(values)}
        if not steps or not (min(steps) > 0 or max(steps) < 0):
            return 0
        if all(value % 1 == 0 and YEARS[0] <= value <= YEARS[1] for value in values):
            return 2 if len(steps) == 1 else 1
        opening = row.cells[0].strip()
        named = opening.lower() == "name" or (0 not in row.numbers and name_hint(opening))
        return int(len(values) >= _LONG_RUN or bool(named) or (steps == {1} and values[0] == 0))

    return bool(below) and rank(row) > max(map(rank, below[:_ROWS_COMPARED]))
