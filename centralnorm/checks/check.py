"""What every check is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from centralnorm.checks.evidence import Result
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class Check(ABC):
    """One way to look at a table. It knows no other check, and gives no probability.

    A check is a frozen record, and its fields are its part of the model file. They hold what it
    has learned, and as defaults every tuned number that `run` uses. A field is a number, a bool, a
    str, an array (`Floats`, `Integers` or `Mask`), a named tuple of such, or a tuple of any number
    of one of those. It holds no row of the fitted table, and does not grow with their number.
    """

    #: Users get it in ``queries["check"]``, and model files hold it.
    name: ClassVar[str]
    #: Whether its evidence on a row depends on the other rows that it is given with.
    compares_rows: ClassVar[bool] = False

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn from a table, mistakes and all. By default there is nothing to learn."""
        return cls()

    @abstractmethod
    def run(self, table: Table) -> Result:
        """Check the fitted table, or any number of new rows."""

    @property
    def may_forbid(self) -> bool:
        """Whether it is worth calling `forbids`."""
        return type(self).forbids is not Check.forbids

    def forbids(self, rows: Floats, column: int, suggested: Floats) -> Mask:
        """Find the rows in which a new value in `column` would break something that holds.

        `rows` has the `values` of every column in some rows, and `suggested` a number for each.
        """
        return np.zeros(len(rows), dtype=bool)
