"""A table as the checks see it: columns of a few kinds, each as numbers and as text."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.categories import Categories, categorize
from centralnorm.common.types import Floats, Integers, Mask

#: Model files hold these names. A "calendar" column is a year, a month or another number that
#: orders the rows. A "label" is any text, category, code or identifier, and a "counter" numbers the
#: rows. A "mixed" column is mostly text, with some numbers in it.
Kind: TypeAlias = Literal[
    "measurement", "date", "calendar", "coordinate", "label", "counter", "mixed"
]
#: Dates are counted in seconds since 1970.
DAY = 86_400.0


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table."""

    name: str
    #: The words of its name, in lower case.
    words: tuple[str, ...]
    kind: Kind
    #: The cells as numbers. NaN for a label, and for a cell that is missing, a placeholder or
    #: unreadable.
    values: Floats
    #: The cells as they were given.
    cells: pd.Series
    #: Whether evidence on its cells is wanted. If not, it only serves to judge other columns.
    is_checked: bool = True

    @cached_property
    def categories(self) -> Categories:
        """The cells as text. A missing one is ""."""
        return categorize(self.cells)

    @cached_property
    def present(self) -> Mask:
        """The cells that hold a number or, in a column of labels, any text."""
        if self.kind != "label":
            return ~np.isnan(self.values)
        codes, texts = self.categories
        return codes > 0 if texts[:1] == ("",) else np.ones(len(codes), dtype=bool)


@dataclass(frozen=True, eq=False)
class Table:
    """Some columns of one length. A check refers to a column by its position among them.

    When a fitted check is given new rows, the columns stand where they stood in the fit. One that
    the new table lacks is empty.
    """

    columns: tuple[Column, ...]
    #: Up to 12,000 rows in a shuffled order, for a search whose cost grows faster than the table.
    sample: Integers
    #: Whether these are all the table's columns, so that evidence on whole rows is wanted.
    is_whole: bool = True

    @property
    def n_rows(self) -> int:
        """The number of rows."""
        return len(self.columns[0].values)

    def values_at(self, rows: Integers, columns: Integers) -> Floats:
        """Return the values of some cells; NaN for a whole row, whose column is negative."""
        values = np.full(len(rows), np.nan)
        for j, cells in pd.Series(columns).groupby(columns).indices.items():
            if j >= 0:
                values[cells] = self.columns[j].values[rows[cells]]
        return values

    def of_kind(self, *kinds: Kind) -> Iterator[tuple[int, Column]]:
        """Yield the columns of these kinds, with their positions."""
        return ((j, column) for j, column in enumerate(self.columns) if column.kind in kinds)

    def checked(self, *kinds: Kind) -> Iterator[tuple[int, Column]]:
        """Yield the columns of these kinds on which evidence is wanted, with their positions."""
        return ((j, column) for j, column in self.of_kind(*kinds) if column.is_checked)
