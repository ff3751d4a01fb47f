"""A constant that a spreadsheet counted up when it was dragged down: 42.95, 43.95, 44.95.

Had the cells been filled in rightly, each step of exactly 1 would have been a tie. So each step
adds the logarithm of how much commoner ties are than steps of 1 in the rest of the column.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.equality import WEAKEST, Runs, cell_text, soft_minimum
from centralnorm.checks.evidence import EVEN, Evidence, Result
from centralnorm.checks.table import Column, Table


@dataclass(frozen=True, eq=False, kw_only=True)
class CountedUpCheck(Check):
    """Find the runs that rise by exactly 1 in a column that otherwise repeats its values."""

    name = "counted up"
    compares_rows = True

    #: Minus the logarithm of the share of all mistakes that are of this kind. By judgement.
    offset: float = 2.5
    #: The most that a run can weigh. Whole numbers may truly count something, such as the years
    #: since an event. Both were set so that few published tables reach even odds.
    ceiling: float = 12.0
    whole_ceiling: float = 4.0
    #: The weight of the logarithm of the number of runs in the column, set likewise.
    count_weight: float = 2.5
    #: How often the first value is the true one of the whole run. By judgement.
    confidence: float = 0.85
    #: A step is 1 if it is so near, which allows for the rounding of binary fractions.
    tolerance: float = 1e-9

    def run(self, table: Table) -> Result:
        """Look at each column in the order of the rows."""
        columns = table.checked("measurement", "coordinate", "calendar")
        return Result(Evidence.join(part for pair in columns for part in self._judge(*pair)))

    def _judge(self, position: int, column: Column) -> Iterator[Evidence]:
        values = column.values
        n_ties = np.count_nonzero(values[1:] == values[:-1])
        if not n_ties:
            return
        with np.errstate(over="ignore"):
            is_step = np.abs(np.diff(values) - 1) < self.tolerance
        if not (is_step[1:] & is_step[:-1]).any():
            return
        starts, lengths = Runs.of(is_step)
        per_step = np.log(n_ties / (is_step.sum() - lengths + 1))
        ceiling = np.where(values[starts] % 1 == 0, self.whole_ceiling, self.ceiling)
        # Any value may be followed by one that is 1 higher, so the first step says nothing. And the
        # more runs there are, the likelier it is that the column counts something.
        ceiling -= self.count_weight * np.log(max((lengths > 1).sum(), 1))
        strengths = soft_minimum((lengths - 1) * per_step - self.offset, ceiling)

        kept = strengths >= WEAKEST
        for start, length, strength in zip(
            starts[kept], lengths[kept], strengths[kept], strict=True
        ):
            why = (
                f"{length + 1} rows count up by 1 from {cell_text(column, start)}, "
                "as when a cell is dragged down in a spreadsheet"
            )
            # A doubtful run is asked about once.
            rows = start + 1 + np.arange(length if strength >= EVEN else 1)
            yield Evidence.on(
                rows,
                position,
                strength,
                why,
                suggested=values[start],
                confidence=self.confidence,
                is_independent=True,
                other_row=start,
            )
