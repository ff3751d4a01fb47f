"""A fall in a column that otherwise only rises, such as a running total.

A fall is a mistake if leaving out one value mends it. One that lasts is a new start or a revision.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import (
    bounded,
    quantile,
    reported,
    searched_columns,
    searched_rows,
    sorted_present,
)
from centralnorm.checks.numbers.gaps import Calibration
from centralnorm.checks.numbers.sequences import Ordering, Series, orderings
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers, Mask

#: Only the rises to a fall beyond so many count, since a mere trend has those. Set by judgement.
TREND_ODDS = 5.0
#: A steady column with such a name shows that the rows are in order of time.
_CLOCK_WORDS = frozenset({"age", "day", "days", "period", "time", "visit", "wave", "week"})
#: For the root of the odds. Even in about 1% of published tables.
_CALIBRATION = Calibration(even=3.7, power=3.0)


class Total(NamedTuple):
    """A column that hardly ever falls."""

    column: int
    ordering: Ordering
    #: 1, or -1 if it hardly ever rises, as in a table that has the newest row first.
    sign: float
    #: The number of rises to a fall, beyond those of a trend.
    odds: float
    #: Whether the rows are known to be in order of time.
    is_timed: bool = False
    #: The size beyond which a value is far from all the others: twice their top decile.
    largest: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class RunningTotalCheck(Check):
    """Finds the values that make a running total fall."""

    name = "running total"
    compares_rows = True

    totals: tuple[Total, ...] = ()
    #: A value that is off by so many steps counts half, since small revisions are common. This and
    #: the next were tuned on real and published tables.
    half_steps: float = 2.0
    #: Without a time, the rows may merely be sorted, and a score counts for this share.
    sorted_share: float = 0.4
    calibration: Calibration = _CALIBRATION

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find for each column the ordering in which it rises most steadily, if there is one."""
        columns = [pair for pair in searched_columns(table, "measurement") if pair[1].is_checked]
        best: dict[int, Total] = {}
        for ordering, series in orderings(table, searched_rows(table)) if columns else ():
            for j, column in columns:
                rises, falls = (int(one.sum()) for one in _moves(*series.of(column.values)))
                odds = max(rises, falls) / max(min(rises, falls), 1) - TREND_ODDS
                if odds > (best[j].odds if j in best else 0):
                    best[j] = Total(j, ordering, 1.0 if rises > falls else -1.0, odds)
        clocks = {j for j in best if _CLOCK_WORDS.intersection(table.columns[j].words)}
        totals = []
        for j, total in best.items():
            has_clock = any(best[k].ordering == total.ordering for k in clocks - {j})
            is_timed = has_clock or bool(total.ordering.times)
            sizes = sorted_present(np.abs(bounded(table.columns[j].values)))
            totals.append(total._replace(is_timed=is_timed, largest=2 * quantile(sizes, 0.9)))
        return cls(totals=tuple(totals))

    def run(self, table: Table) -> Result:
        """Give evidence on the values that are out of order among these rows."""
        totals = [one for one in self.totals if table.columns[one.column].is_checked]
        used = {total.ordering for total in totals}
        series = {one: one.arrange(table, np.arange(table.n_rows)) for one in used}
        parts = (self._judge(table, one, series[one.ordering]) for one in totals)
        return reported(parts, self.calibration.least)

    @property
    def may_forbid(self) -> bool:
        """Whether any column may be the one that the table is sorted by."""
        return not all(total.is_timed for total in self.totals)

    def forbids(self, rows: Floats, column: int, suggested: Floats) -> Mask:
        """Keep the ordinary values of a column that rises without a time.

        The table may be sorted by it, and then the row is out of place and the value is true.
        """
        sizes = [one.largest for one in self.totals if one.column == column and not one.is_timed]
        return np.abs(rows[:, column]) < max(sizes, default=0.0)

    def _judge(self, table: Table, total: Total, series: Series) -> Evidence:
        series, values = series.of(total.sign * bounded(table.columns[total.column].values))
        rises, falls = _moves(series, values)
        if not (rises.any() and falls.any()):
            return Evidence.join([])
        step = float(np.median(np.diff(values)[rises]))
        at, other = _at_fault(series, values, np.flatnonzero(falls), step)
        before, after = series.around(values, at, np.array([-1, 1]))
        before = np.where(np.isnan(before), after - 2 * step, before)
        after = np.where(np.isnan(after), before + 2 * step, after)
        expected, steps = (before + after) / 2, np.maximum((after - before) / 2, step)

        misses = np.abs(values[at] - expected)
        # New rows that fall often, perhaps because they are in another order, lower the odds.
        odds = min(total.odds, max(rises.sum(), total.odds) / falls.sum())
        scores = np.sqrt(odds) * misses / (misses + self.half_steps * steps)
        scores *= 1 if total.is_timed else self.sorted_share
        claim = f"the column hardly ever {'falls' if total.sign > 0 else 'rises'}"
        phrase = total.ordering.phrase(table)
        why = [
            f"{claim}, but the value {side} it{phrase} is {number_text(value)}"
            for side, value in zip(
                np.where(other > at, "after", "before"), total.sign * values[other], strict=True
            )
        ]
        return Evidence.on(
            series.rows[at],
            total.column,
            self.calibration.strength(scores, len(self.totals)),
            why,
            suggested=total.sign * expected,
            scale=steps / 2,
            is_independent=True,
            other_row=series.rows[other],
        )


def _at_fault(
    series: Series, values: Floats, falls: Integers, step: float
) -> tuple[Integers, Integers]:
    """Return the position to blame for each fall that one value can mend, and the other of the two.

    If either would mend it, the one that is farther from the middle of its neighbours is blamed.
    """
    earlier, high, low, later = series.around(values, falls, np.arange(-1, 3))
    earlier = np.where(np.isnan(earlier), low - 2 * step, earlier)
    later = np.where(np.isnan(later), high + 2 * step, later)
    too_high = np.where(earlier > low, 0, high - (earlier + low) / 2)
    too_low = np.where(later < high, 0, (later + high) / 2 - low)
    is_mended = np.maximum(too_high, too_low) > 0
    falls, is_high = falls[is_mended], (too_high > too_low)[is_mended]
    return falls + ~is_high, falls + is_high


def _moves(series: Series, values: Floats) -> tuple[Mask, Mask]:
    """Tell of each step within a series whether it rises, and whether it falls."""
    is_step = series.groups[1:] == series.groups[:-1]
    return is_step & (values[1:] > values[:-1]), is_step & (values[1:] < values[:-1])
