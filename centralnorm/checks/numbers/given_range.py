"""The ranges that the user gave: a value outside is wrong, and one inside is never overwritten."""

from dataclasses import dataclass

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenRangeCheck(Check):
    """Compares each value with the lowest and the highest possible one."""

    name = "range"

    #: One pair a column; NaN where the user gave none.
    bounds: Floats

    @property
    def may_forbid(self) -> bool:
        """Whether any range was given."""
        return not np.isnan(self.bounds).all()

    def run(self, table: Table) -> Result:
        """Give certain evidence on the values outside. A bound confirms what lies within it."""
        evidence = []
        for j, side in np.argwhere(np.isfinite(self.bounds)).tolist():
            values, bound = table.columns[j].values, self.bounds[j, side]
            beyond, end = ("above", "highest") if side else ("below", "lowest")
            rows = np.flatnonzero(values > bound if side else values < bound)
            why = f"{beyond} {number_text(bound)}, the {end} possible"
            evidence.append(Evidence.on(rows, j, np.inf, why, is_independent=True))
        return Result(Evidence.join(evidence))

    def forbids(self, rows: Floats, column: int, suggested: Floats) -> Mask:
        """Find the rows whose value is within the column's given range."""
        lowest, highest = self.bounds[column]
        return (rows[:, column] >= lowest) & (rows[:, column] <= highest)
