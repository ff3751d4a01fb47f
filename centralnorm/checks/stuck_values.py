"""A measurement that stands still for far longer than it does anywhere else.

The lengths of a column's runs of equal values are about geometric, which gives the longest run to
be expected. Real ties have a heavier tail than that, so the evidence grows only with the logarithm
of how many times longer a run is. Zero and the two ends of the column are natural resting places
(night, calm, saturation), and so is a value at which the column rests again and again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.equality import WEAKEST, Runs, cell_text, comparable
from centralnorm.checks.evidence import EVEN, Evidence, Fact, Result
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats

KIND = "stuck values"
TEMPLATE = "{column} stands still at {0} for {rows}, from {first} to {last}, as if it were stuck."


@dataclass(frozen=True, eq=False, kw_only=True)
class StuckValues(Check):
    """Find the long runs of one value in a column that otherwise keeps changing."""

    name: ClassVar[str] = "stuck values"
    compares_rows: ClassVar[bool] = True

    #: The strength is ``slope * log(repeats / longest expected) - offset``. Both were set so that
    #: few published tables reach even odds.
    slope: float = 5.0
    offset: float = 4.5
    #: So many long runs of a column do not hide each other. By judgement.
    most_stuck: int = 3
    #: A sensor rises in at least this share of the rows, and falls in as many. The evidence shrinks
    #: in proportion for a column that does so less. By judgement.
    least_turns: float = 0.2
    #: A bound on the work: the labels that may explain a run.
    most_labels: int = 20

    def run(self, table: Table) -> Result:
        """Look at each column in the order of the rows."""
        parts, facts = [], []
        for j, column in table.checked("measurement"):
            for start, n_repeats, strength in self._long_runs(column.values):
                if strength < WEAKEST or self._is_one_group(table, start, start + n_repeats):
                    continue
                rows = np.arange(start, start + n_repeats + 1)
                why = f"the same in {len(rows):,} rows on end, though it changes elsewhere"
                # The first value may be true, and a doubtful run is asked about once.
                asked = rows[1:] if strength >= EVEN else rows[1:2]
                parts.append(Evidence.on(asked, j, strength, why, other_row=start))
                if strength >= EVEN:
                    facts.append(Fact(KIND, j, rows, TEMPLATE, (cell_text(column, start),)))
        return Result(Evidence.join(parts), tuple(facts))

    def _long_runs(self, values: Floats) -> Iterator[tuple[int, int, float]]:
        """Yield the first row, the number of repeats and the strength of the longest runs."""
        is_repeat = values[1:] == values[:-1]
        if not (is_repeat[1:] & is_repeat[:-1]).any():
            return
        runs = Runs.of(is_repeat)
        levels = values[runs.start]
        is_free = (levels != 0) & (levels > np.nanmin(values)) & (levels < np.nanmax(values))
        n_rises, n_falls = (values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()
        tie_rate = (np.count_nonzero(levels) + 0.5) / (n_rises + n_falls + 1)
        by_chance = np.log(n_rises + n_falls + 1) / -np.log(min(tie_rate, 0.99))
        # A running total, or a column by which the rows are sorted, may rest for any time.
        wandering = min(min(n_rises, n_falls) / (self.least_turns * len(values)), 1)
        if not wandering:
            return

        starts, lengths, levels = runs.start[is_free], runs.length[is_free], levels[is_free]
        longest = np.argsort(-lengths, kind="stable")[: self.most_stuck + 1]
        in_column = lengths[longest[self.most_stuck :]].max(initial=1)
        for i in longest:
            at_level = lengths[(levels == levels[i]) & (starts != starts[i])].max(initial=1)
            ratio = wandering * lengths[i] / max(by_chance, in_column, at_level)
            yield int(starts[i]), int(lengths[i]), self.slope * np.log(ratio) - self.offset

    def _is_one_group(self, table: Table, first: int, last: int) -> bool:
        """Tell whether some rows are just those of a group, of which the value is a property."""
        for _, column in list(table.of_kind("label", "date", "calendar"))[: self.most_labels]:
            values = comparable(column)
            around = values[max(first - 1, 0) : last + 2]
            inside = values[first : last + 1] == values[first]
            if inside.all() and (around == values[first]).sum() == len(inside):
                return True
        return False
