"""The ways to part a table's rows into groups by their labels, and to read those as series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from centralnorm.checks.equality import UNIT_WORDS
from centralnorm.checks.numbers.arithmetic import searched_columns
from centralnorm.checks.table import Table
from centralnorm.common.categories import categorize, joint_codes
from centralnorm.common.types import Floats, Integers

#: A search for series tries so many labels and so many times, to bound its cost.
MOST_LABELS, MOST_TIMES = 6, 3
#: A time orders a series if less than this share of its steps are ties, such as a repeated row.
#: With more, the order would be that of the table. Set by judgement.
MOST_TIES = 0.1
#: Two values that differ do not tell which is wrong.
SMALLEST_GROUP = 3
_CALENDAR_WORDS = ("year", "month", "day", "hour")


class Series(NamedTuple):
    """Some rows in order, and for each the number of its series. These numbers never fall."""

    rows: Integers
    groups: Integers

    def of(self, values: Floats) -> tuple["Series", Floats]:
        """Return the part in which a column has values, and those values."""
        values = values[self.rows]
        present = ~np.isnan(values)
        if present.all():
            return self, values
        return Series(self.rows[present], self.groups[present]), values[present]

    def around(self, values: Floats, at: Integers, offsets: Integers) -> Floats:
        """Return a line of values for each offset from some positions; NaN outside their series."""
        wanted = at + offsets[:, None]
        places = np.clip(wanted, 0, max(len(values) - 1, 0))
        is_inside = (places == wanted) & (self.groups[places] == self.groups[at])
        return np.where(is_inside, values[places], np.nan)


class Ordering(NamedTuple):
    """The labels that part the rows into series, and the times that order each."""

    labels: tuple[int, ...]
    #: The most significant comes first. With none, the rows stay in the table's order.
    times: tuple[int, ...]

    def arrange(self, table: Table, rows: Integers) -> Series:
        """Put in order those of some rows that have a label and a time."""
        for j in self.times:
            rows = rows[table.columns[j].present[rows]]
        groups = group_numbers(table, self.labels, rows)
        rows, groups = rows[groups >= 0], groups[groups >= 0]
        order = np.lexsort([*(table.columns[j].values[rows] for j in self.times[::-1]), groups])
        return Series(rows[order], groups[order])

    def phrase(self, table: Table) -> str:
        """Return words to follow "the value before it", with a space in front unless empty."""
        labels = f" with the same {names_text(table, self.labels)}" if self.labels else ""
        return labels + (f" in order of {names_text(table, self.times)}" if self.times else "")


def orderings(table: Table, rows: Integers) -> Iterator[tuple[Ordering, Series]]:
    """Yield the orderings worth trying, those by a time first, each with some rows in its order."""
    units = unit_label(table)
    labels = [(j, *units) for j in repeated_labels(table, rows, MOST_LABELS) if j not in units]
    for times in *_times(table), ():
        for ordering in (Ordering(one, times) for one in (units, *labels)):
            series = ordering.arrange(table, rows)
            is_step = np.diff(series.groups) == 0
            ties = [np.diff(table.columns[j].values[series.rows]) == 0 for j in times]
            n_ties = np.all([is_step, *ties], axis=0).sum() if times else 0
            if n_ties < MOST_TIES * is_step.sum():
                yield ordering, series


def repeated_labels(table: Table, rows: Integers, most: int) -> list[int]:
    """Return the columns that part some rows into groups, those with the most entropy first."""
    entropies = {}
    for j, column in sorted(table.of_kind("label", "calendar"), key=lambda pair: pair[1].name):
        codes, texts = categorize(column.cells.iloc[rows])
        counts = np.bincount(codes)[int(texts[:1] == ("",)) :]
        counts = counts[counts >= SMALLEST_GROUP]
        if len(counts) > 1:
            entropies[j] = round(float(counts @ np.log(counts.sum() / counts)), 6)
    return sorted(entropies, key=lambda j: -entropies[j])[:most]


def unit_label(table: Table) -> tuple[int, ...]:
    """Return the column that names each row's unit, if there is just one. It parts every group."""
    found = [j for j, column in table.of_kind("label") if UNIT_WORDS & set(column.words[-1:])]
    return tuple(found) if len(found) == 1 else ()


def group_numbers(table: Table, labels: tuple[int, ...], rows: Integers) -> Integers:
    """Number the combinations of labels in some rows; -1 where the first is missing."""
    if not labels:
        return np.zeros(len(rows), dtype=int)
    groups = joint_codes([table.columns[j].categories.codes[rows] for j in labels])
    return np.where(table.columns[labels[0]].present[rows], groups, -1)


def names_text(table: Table, columns: tuple[int, ...]) -> str:
    """Name some columns, as in "site and year"."""
    *others, last = (table.columns[j].name for j in columns)
    return f"{', '.join(others)} and {last}" if others else last


def _times(table: Table) -> list[tuple[int, ...]]:
    """Return single times, and a year with its month and day if they have columns of their own."""
    columns = searched_columns(table, "date") + searched_columns(table, "calendar")
    parts = [j for word in _CALENDAR_WORDS for j, column in columns if column.words == (word,)]
    return ([tuple(parts)] if len(parts) > 1 else []) + [(j,) for j, _ in columns[:MOST_TIMES]]
