"""Several tables in one file or sheet, one below the other.

A new table starts after an empty row, with names above its numbers that the table before it does
not have in those columns. A block with the same names, or with none, is more of the same table.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise, takewhile

from centralnorm.tables.dates import is_date
from centralnorm.tables.read.rows import Looks, Row, holds_units, is_scale

#: A table's names and first data are looked for in so many rows after an empty one.
OPENING_ROWS = 8


class Section:
    """The top rows of one table, with its titles."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = list(rows)
        self._data = [row for row in rows if row.numbers]
        self._texts = {(i, text.casefold()) for row in rows for i, text in row.filled.items()}

    def find_next(
        self, places: Sequence[int], row_at: Callable[[int], Row]
    ) -> tuple[int, int] | None:
        """Return where the next table starts and where its names are, among later `places`.

        The places are those of the rows that are not empty, and `row_at` reads one of them.
        """
        for block in _blocks_after_gaps(places, row_at):
            if names := self.find_other_names(block):
                return block[0].place, names.place
        return None

    def find_other_names(self, block: list[Row]) -> Row | None:
        """Return the names of another table, if the rows after an empty one start with such."""
        for index, row in enumerate(block[:-1]):
            below = block[index + 1 :]
            first = next((one for one in below if one.numbers), None)
            if first is None or not self._data:
                break
            if row.numbers and not is_scale(row, below):
                break
            # A date above the numbers heads a group of rows.
            above = [i for i in first.numbers if i in row.filled and not is_date(row.filled[i])]
            names = {(i, row.filled[i].casefold()) for i in above}
            names_each = len({name for _, name in names}) == len(first.numbers)
            if names_each and len(row.filled) > 1 and not holds_units(row, {*first.numbers}):
                is_new = not names <= self._texts and not self._is_data(row, first)
                return row if is_new else None
        return None

    def _is_data(self, row: Row, below: Row) -> bool:
        """Tell "Bob, absent" from names: it has a word for its one number, and usual labels."""
        last, labels = self._data[-1], row.filled.keys() - below.numbers.keys()
        alike = below.numbers.keys() == last.numbers.keys() and labels == last.words.keys()
        if len(below.numbers) > 1 or not alike:
            return False
        looks = {i: Looks(one.filled[i] for one in self._data if i in one.filled) for i in labels}
        return all(looks[i].fits_closely(row.filled[i]) for i in labels)

    @property
    def size(self) -> int:
        """The count of its numbers."""
        return sum(len(row.numbers) for row in self._data)

    @property
    def width(self) -> int:
        """The most cells that a row fills."""
        return max((len(row.filled) for row in self.rows), default=0)

    @property
    def is_list_of_settings(self) -> bool:
        """Whether it holds pairs of a key and a value, and not one row of names above numbers."""
        pairs = [row for row in self.rows if len(row.filled) > 1]
        return self.width <= 2 and [row for row in pairs if not row.numbers] != pairs[:1]


def choose_section(rows: list[Row], *, first: bool) -> tuple[int, int]:
    """Return the start and the stop of the table to read, among the top `rows` of a file.

    That is the `first`, or else the first with at least half as many numbers as the largest: a
    smaller one above it is a summary, such as the balances above a bank statement.
    """
    by_place = {row.place: row for row in rows}
    starts = [0]
    for block in _blocks_after_gaps(list(by_place), by_place.__getitem__):
        start = rows.index(block[0])
        if Section(rows[starts[-1] : start]).find_other_names(block):
            starts.append(start)
    bounds = list(pairwise([*starts, len(rows)]))
    if first or len(bounds) == 1:
        return bounds[0]
    sections = [Section(rows[start:stop]) for start, stop in bounds]
    widest = max(one.width for one in sections)
    sizes = [0 if one.is_list_of_settings and one.width < widest else one.size for one in sections]
    return next(one for one, size in zip(bounds, sizes, strict=True) if 2 * size >= max(sizes))


def _blocks_after_gaps(places: Sequence[int], row_at: Callable[[int], Row]) -> Iterator[list[Row]]:
    """Yield the first few rows that follow each gap, if at least two of them touch."""
    for index in range(1, len(places) - 1):
        if places[index - 1] + 1 < places[index] == places[index + 1] - 1:
            run = enumerate(places[index : index + OPENING_ROWS], places[index])
            yield [row_at(place) for _, place in takewhile(lambda two: two[0] == two[1], run)]
