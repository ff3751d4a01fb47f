"""A measurement that stands still for far longer than it does anywhere else.

The lengths of a column's runs of equal values are about geometric, which gives the longest run to
be expected. Real ties have a heavier tail than that, so the evidence grows only with the logarithm
of how many times longer a run is. Zero and the two ends of the column are natural resting places
(night, calm, saturation), and so is a value at which the column rests again and again.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.equality import WEAKEST, Runs, cell_text, comparable
from centralnorm.checks.evidence import EVEN, Evidence, Fact, Result
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers

KIND = "stuck values"
TEMPLATE = "{column} stands still at {0} for {rows}, from {first} to {last}, as if it were stuck."


@dataclass(frozen=True, eq=False, kw_only=True)
class StuckValuesCheck(Check):
    """Find the long runs of one value in a column that otherwise keeps changing."""

    name = "stuck values"
    compares_rows = True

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
        """Look at each column in the order of the rows, station by station if they take turns."""
        order = self._order(table)
        parts, facts = [], []
        for j, column in table.checked("measurement"):
            values = column.values if order is None else column.values[order]
            for start, n_repeats, strength in self._long_runs(values):
                span = slice(start, start + n_repeats + 1)
                rows = np.arange(span.start, span.stop) if order is None else order[span]
                if strength < WEAKEST or self._is_one_group(table, rows):
                    continue
                why = f"the same in {len(rows):,} rows on end, though it changes elsewhere"
                # The first value may be true, and a doubtful run is asked about once.
                asked = rows[1:] if strength >= EVEN else rows[1:2]
                parts.append(Evidence.on(asked, j, strength, why, other_row=rows[0]))
                if strength >= EVEN:
                    facts.append(Fact(KIND, j, rows, TEMPLATE, (cell_text(column, rows[0]),)))
        return Result(Evidence.join(parts), tuple(facts))

    def _order(self, table: Table) -> Integers | None:
        """Return the rows sorted by a label that comes round in a fixed order, if there is one."""
        for _, column in list(table.of_kind("label"))[: self.most_labels]:
            codes, texts = column.categories
            period = len(texts)
            if 1 < period < table.n_rows / 10:
                comes_round = (codes[period:] == codes[:-period]) & (np.diff(codes) != 0)[
                    period - 1 :
                ]
                if comes_round.mean() > 0.5:
                    return np.argsort(codes, kind="stable")
        return None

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

    def _is_one_group(self, table: Table, rows: Integers) -> bool:
        """Tell whether some rows are just those of a group, of which the value is a property."""
        for _, column in list(table.of_kind("label", "date", "calendar"))[: self.most_labels]:
            values = comparable(column)
            is_member = values == values[rows[0]]
            if is_member[rows].all() and is_member.sum() == len(rows):
                return True
        return False
