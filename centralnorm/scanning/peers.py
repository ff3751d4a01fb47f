"""The rows that a row is compared with: those of its group, or its neighbours in a series."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.evidence import NONE
from centralnorm.checks.numbers.sequences import Ordering, Series, group_numbers
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers
from centralnorm.report.wording import count, listed
from centralnorm.scanning.table import ScannedTable

#: A larger group is drawn from an even sample of at most so many rows.
_MOST_ROWS = 20_000
#: A series shows so many neighbours on each side, at most so many rows apart. Both were set by eye.
_REACH, _MOST_THINNING = 12, 20


class Group(NamedTuple):
    """The rows that share some labels."""

    labels: tuple[int, ...]
    #: It tells the groups by these labels apart.
    number: int
    rows: Integers

    @property
    def sample(self) -> Integers:
        """All the rows, or an even sample of many."""
        return self.rows[:: len(self.rows) // (_MOST_ROWS + 1) + 1]


class Peers:
    """Finds and names the peers of any row. Each order of the table is worked out once."""

    def __init__(self, table: ScannedTable, columns: Table) -> None:
        self.table, self.columns = table, columns
        self._arranged = cache(self._arrange)

    def group(self, row: int, labels: tuple[int, ...]) -> Group:
        """Return a row's group; with no labels, the whole table."""
        rows, _, number = self._in_order(row, Ordering(labels, ()))
        return Group(labels, number, rows)

    def neighbours(self, row: int, ordering: Ordering, other_row: int = NONE) -> Integers:
        """Return a row among those before and after it.

        They reach past `other_row`, such as the start of a run, if that is not too far away. A
        long stretch is thinned evenly.
        """
        rows, place, number = self._in_order(row, ordering)
        _, other, other_number = self._in_order(row if other_row == NONE else other_row, ordering)
        distance = abs(other - place) * (other_number == number)
        step = 1 + distance // _REACH if distance < _REACH * _MOST_THINNING else 1
        reach = _REACH + _REACH // 2 * (step > 1)
        rows, place = rows[place % step :: step], place // step
        start = max(min(place - reach, len(rows) - 2 * reach - 1), 0)
        return rows[start : start + 2 * reach + 1]

    def medians(self, column: int, labels: tuple[int, ...]) -> Floats:
        """Return for each row the median of a column in its group."""
        groups = group_numbers(self.columns, labels, np.arange(self.columns.n_rows))
        values = pd.Series(self.columns.columns[column].values)
        return np.where(groups >= 0, values.groupby(groups).transform("median"), np.nan)

    def describe(self, group: Group, *, is_sample: bool) -> str:
        """Return the likes of "a sample of the 900 rows with site A"."""
        part = f" of {self.table.prefix.removesuffix(', ')}" * bool(self.table.prefix)
        text = (
            f"the {count(len(group.rows), 'row')}{part}{self.sharing(group.rows[0], group.labels)}"
        )
        return "a sample of " * is_sample + text

    def sharing(self, row: int, labels: tuple[int, ...]) -> str:
        """Return the likes of " with site A", or "" for no labels."""
        named = [
            f"{self.columns.columns[j].name} {self.table.cell_text(row, j) or '(empty)'}"
            for j in labels
        ]
        return f" with {listed(named)}" if named else ""

    def _arrange(self, ordering: Ordering) -> tuple[Series, Integers]:
        """Return the rows in order, and each row's place among them or `NONE`."""
        series = ordering.arrange(self.columns, np.arange(self.columns.n_rows))
        places = np.full(self.columns.n_rows, NONE)
        places[series.rows] = np.arange(len(series.rows))
        return series, places

    def _in_order(self, row: int, ordering: Ordering) -> tuple[Integers, int, int]:
        """Return a row's series, its place in that, and the series' number.

        A row that lacks its label or its time stands alone.
        """
        series, places = self._arranged(ordering)
        if (place := int(places[row])) == NONE:
            return np.array([row]), 0, -1 - row
        number = int(series.groups[place])
        start, end = np.searchsorted(series.groups, [number, number + 1])
        return series.rows[start:end], place - int(start), number
