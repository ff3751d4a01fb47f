"""A value that stands out from the ones before and after it in a series.

The value before is carried forward by the local trend, and the value after is carried back; at an
end, the two nearest values serve. The residual is the distance from the mean of these predictions,
over the local size of a step. That size grows with their disagreement, so neither a lasting change
of level nor the neighbour of a mistake stands out.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import (
    NORMAL_MAD,
    Axis,
    ramp,
    searched_columns,
    searched_rows,
    standard_ranks,
)
from centralnorm.checks.numbers.gaps import USUAL_RULE, Calibration, GapRule, Tail
from centralnorm.checks.numbers.sequences import Ordering, Series, orderings
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers, Mask

#: Scores count in proportion to the serial correlation, and fully from this on. Set by judgement.
FULL_ORDER = 0.4
#: The correlation is first lowered by so many standard errors, so that chance finds no order.
STANDARD_ERRORS = 3.0
#: Even in about 1% of published tables.
_CALIBRATION = Calibration(even=4.7, power=4.0)


class Course(NamedTuple):
    """The ordering in which a column changes most smoothly."""

    column: int
    ordering: Ordering
    axis: Axis
    #: From 0 to 1, by how much the order matters.
    weight: float


class Spikes(NamedTuple):
    """Some values against their neighbours, all on the column's axis."""

    #: The standardized residuals, without their signs.
    sizes: Floats
    expected: Floats
    deviation: Floats
    is_end: Mask


@dataclass(frozen=True, eq=False, kw_only=True)
class NeighboursCheck(Check):
    """Finds values that break the course of a series."""

    name = "neighbours"
    compares_rows = True

    courses: tuple[Course, ...] = ()
    #: The trend and the size of a step are taken from so many steps on each side, with the
    #: column's usual step counting as so many more. Set by judgement.
    reach: int = 5
    usual_weight: float = 3.0
    #: The tail of a longer series is measured at about so many positions, to bound the cost.
    enough_rows: int = 6000
    #: This share of the disagreement of the two predictions is added to the size of a step. At an
    #: end they count as differing by half the trend. Tuned on real and published tables.
    jump_share: float = 0.4
    rule: GapRule = USUAL_RULE
    calibration: Calibration = _CALIBRATION

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find for each column the ordering in which neighbours are most alike, if there is one."""
        columns = searched_columns(table, "measurement", "coordinate")
        columns = [pair for pair in columns if pair[1].is_checked]
        if not columns or table.n_rows < 3:
            return cls()
        rows = searched_rows(table)
        ranks = standard_ranks(columns, rows)
        best: dict[int, tuple[float, Course]] = {}
        for ordering, series in orderings(table, rows):
            local = Series(np.searchsorted(rows, series.rows), series.groups)
            for (j, column), line in zip(columns, ranks, strict=True):
                # Places make a track in time. A list of them may be in any order of its own.
                if column.kind == "coordinate" and not ordering.times:
                    continue
                roughness, weight = _smoothness(*local.of(line))
                if weight > 0 and (j not in best or roughness < best[j][0]):
                    best[j] = roughness, Course(j, ordering, Axis.fit(column.values[rows]), weight)
        return cls(courses=tuple(course for _, course in best.values()))

    def run(self, table: Table) -> Result:
        """Give evidence on the values that stand out from their neighbours among these rows."""
        courses = [one for one in self.courses if table.columns[one.column].is_checked]
        used = {course.ordering for course in courses}
        series = {one: one.arrange(table, np.arange(table.n_rows)) for one in used}
        return Result(Evidence.join(self._judge(table, c, series[c.ordering]) for c in courses))

    def _judge(self, table: Table, course: Course, series: Series) -> Evidence:
        axis = course.axis
        series, values = series.of(table.columns[course.column].values)
        points = axis.forward(values)
        sample = np.arange(0, len(points), len(points) // self.enough_rows + 1)
        windows = self._windows(series, points, sample)
        bends = np.abs(np.diff(windows[self.reach : self.reach + 3], 2, axis=0)) / 2
        if not (bends > 0).any():
            return Evidence.join([])
        usual = float(np.median(bends[bends > 0]))
        inner, outer = self._tails(windows, usual, axis)
        chances = len(self.courses) * len(points) / len(sample)
        least = inner.size_at(self.calibration.least_score(chances) / course.weight)

        at = self._candidates(series, points, least * usual)
        spikes = self._spikes(self._windows(series, points, at), usual, axis)
        scores = np.where(spikes.is_end, outer.score(spikes.sizes), inner.score(spikes.sizes))
        strength = self.calibration.strength(course.weight * scores, chances)
        kept = strength >= self.calibration.least
        at, expected, phrase = at[kept], spikes.expected[kept], course.ordering.phrase(table)
        neighbours = series.around(values, at, np.array([-1, 1]))
        return Evidence.on(
            series.rows[at],
            course.column,
            strength[kept],
            [_sentence(before, after, phrase) for before, after in neighbours.T],
            suggested=axis.back(expected),
            scale=axis.deviation(NORMAL_MAD * spikes.deviation[kept], expected),
            is_independent=True,
        )

    def _candidates(self, series: Series, points: Floats, least: float) -> Integers:
        """Return the ends, and the positions where the series bends enough for a large residual."""
        least *= self.usual_weight / (self.usual_weight + 2 * self.reach)
        is_candidate = np.ones(len(points), dtype=bool)
        is_candidate[1:-1] = np.abs(np.diff(points, 2)) > 2 * least
        is_candidate[1:-1] |= series.groups[2:] != series.groups[:-2]
        return np.flatnonzero(is_candidate)

    def _windows(self, series: Series, points: Floats, at: Integers) -> Floats:
        """Return the values around some positions. The start of a series is turned into an end."""
        windows = series.around(points, at, np.arange(-self.reach - 1, self.reach + 2))
        return np.where(np.isnan(windows[self.reach]), windows[::-1], windows)

    def _tails(self, windows: Floats, usual: float, axis: Axis) -> tuple[Tail, Tail]:
        """Return the tail of residuals inside the series, and that if each value were the last."""
        inner = self._spikes(windows, usual, axis)
        cut = windows.copy()
        cut[self.reach + 2 :] = np.nan
        outer = self._spikes(cut, usual, axis)
        inside = Tail.of_standardized(inner.sizes[~inner.is_end], self.rule)
        return inside, Tail.of_standardized(outer.sizes, self.rule)

    def _spikes(self, windows: Floats, usual: float, axis: Axis) -> Spikes:
        earlier, before, own, after = windows[self.reach - 1 : self.reach + 3]
        steps = np.delete(np.diff(windows, axis=0), [self.reach, self.reach + 1], axis=0)
        counts = (~np.isnan(steps)).sum(axis=0)
        trend = _medians(steps, counts)
        local = _medians(np.abs(steps - trend), counts)
        deviation = (counts * local + self.usual_weight * usual) / (counts + self.usual_weight)
        is_end = np.isnan(after)
        first, second = before + trend, np.where(is_end, earlier + 2 * trend, after - trend)
        expected = (first + second) / 2
        jump = np.hypot(first - second, is_end * trend / 2)
        deviation = np.hypot(deviation, self.jump_share * jump)
        sizes = axis.standardize(np.abs(own - expected), expected, deviation)
        # With a single step, one wrong value would make the trend.
        return Spikes(np.where(counts > 1, sizes, np.nan), expected, deviation, is_end)


def _medians(lines: Floats, counts: Integers) -> Floats:
    """Return the median down each column, given its count of values; 0 if it has none."""
    ordered, columns = np.sort(lines, axis=0), np.arange(len(counts))
    return np.nan_to_num(ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2


def _smoothness(series: Series, ranks: Floats) -> tuple[float, float]:
    """Return the mean size of a step in rank, and a weight for how much the order matters.

    The weight follows the serial correlation within the series, by von Neumann's ratio.
    """
    is_step = np.diff(series.groups) == 0
    steps = np.diff(ranks)[is_step]
    if len(steps) < max(len(ranks) / 2, 2):
        return np.inf, 0.0
    starts = np.flatnonzero(np.r_[True, ~is_step])
    counts = np.diff(starts, append=len(ranks))
    within = ranks @ ranks - (np.add.reduceat(ranks, starts) ** 2 / counts).sum()
    if within < 1e-6:
        return np.inf, 0.0
    correlation = 1 - steps @ steps / (2 * within) - STANDARD_ERRORS / np.sqrt(len(steps))
    return float(np.abs(steps).mean()), ramp(correlation, 0.0, FULL_ORDER)


def _sentence(before: float, after: float, phrase: str) -> str:
    if np.isnan(before):
        return f"the value after it{phrase} is {number_text(after)}"
    if np.isnan(after):
        return f"the value before it{phrase} is {number_text(before)}"
    return f"the values next to it{phrase} are {number_text(before)} and {number_text(after)}"
