"""A stretch that is missing from an otherwise regular series of times."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.dates.slips import MONTH, YEAR, duration_text, holds_dates, true_dates
from centralnorm.checks.evidence import EVEN, Evidence, Fact, Result
from centralnorm.checks.table import DAY, Table
from centralnorm.common.types import Floats


class Cycle(NamedTuple):
    """A period after which a pause comes back."""

    period: float
    #: The shortest and the longest such pause, and a moment that it covers, or NaN for any.
    shortest: float
    longest: float
    moment: float

    def may_explain(self, start: float, end: float) -> bool:
        """Tell whether a hole has the length and the place of this cycle's pause."""
        is_elsewhere = (self.moment - start) % self.period > end - start
        return self.shortest <= end - start <= self.longest and not is_elsewhere


#: Nights, weekends and seasons. 4 January 1970 was a Sunday.
CYCLES = (
    Cycle(DAY, DAY / 4, DAY, DAY / 12),
    Cycle(7 * DAY, DAY, 3 * DAY, 3.5 * DAY),
    Cycle(YEAR, 3 * MONTH, YEAR, np.nan),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class MissingTimesCheck(Check):
    """A hole in the distinct times of a column, where nearly every other step is the same.

    A time counts as missing if the series has it at the same hour of other days, on the same day of
    other weeks and in the same season of other years. Holes that happen often are the series' way.
    """

    name = "missing times"
    compares_rows = True

    columns: tuple[int, ...] = ()
    #: Steps within this share of the usual one are regular, as months are. This and the rest were
    #: set by judgement, and tried on the published tables.
    tolerance: float = 0.12
    #: The odds of a hole are the number of times that it lacks, times the regular steps for each
    #: hole of its size, times this power of the share of steps that are regular.
    regularity_power: float = 6.0
    #: These bound the cost: the longest holes that are judged, and the times tried in each.
    most_holes: int = 20
    n_probes: int = 50

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Note the columns that hold dates."""
        return cls(columns=tuple(j for j, column in table.checked("date") if holds_dates(column)))

    def run(self, table: Table) -> Result:
        """Give a fact for each hole, on the first row after it. No cell is accused."""
        facts = (
            fact
            for j in self.columns
            if table.columns[j].is_checked
            for fact in self._holes(j, true_dates(table.columns[j]))
        )
        return Result(Evidence.join([]), tuple(facts))

    def _holes(self, j: int, dates: Floats) -> Iterator[Fact]:
        times = np.unique(dates[~np.isnan(dates)])
        steps = np.diff(times)
        if not len(steps):
            return
        step = float(np.quantile(steps, 0.5, method="lower"))
        is_regular = np.abs(steps - step) <= self.tolerance * step
        holes = np.flatnonzero(~is_regular & (steps > step))
        for hole in np.sort(holes[np.argsort(-steps[holes])[: self.most_holes]]):
            n_lacking = round(steps[hole] / step) - 1
            # A hole that is longer than all the regular steps together parts two series.
            if n_lacking < 1 or n_lacking > is_regular.sum():
                continue
            n_missing = n_lacking * self._expected_share(times, step, hole)
            n_like = np.count_nonzero(steps > (steps[hole] + step) / 2)
            rarity = is_regular.sum() / n_like * is_regular.mean() ** self.regularity_power
            if rarity * n_missing >= np.exp(EVEN):
                yield Fact(
                    "missing times",
                    j,
                    np.flatnonzero(dates == times[hole + 1])[:1],
                    "{column} has a row every {0}, but lacks {1} before {example}.",
                    (_span_text(step, step).removeprefix("1 "), _span_text(n_lacking * step, step)),
                )

    def _expected_share(self, times: Floats, step: float, hole: int) -> float:
        """Return the share of a hole's times that the series has in the adjacent cycles."""
        probes = np.linspace(times[hole] + step, times[hole + 1] - step, self.n_probes)
        expected = np.ones(len(probes))
        for cycle in (cycle for cycle in CYCLES if cycle.period > 1.5 * step):
            echoes = probes[:, None] + cycle.period * np.array([-2, -1, 1, 2])
            is_known = (echoes >= times[0]) & (echoes <= times[-1])
            is_known &= (echoes <= times[hole]) | (echoes >= times[hole + 1])
            after = np.clip(np.searchsorted(times, echoes), 1, len(times) - 1)
            nearest = np.minimum(times[after] - echoes, echoes - times[after - 1])
            n_known, n_held = is_known.sum(axis=1), (is_known & (nearest <= 0.6 * step)).sum(axis=1)
            # A series too short to show the cycle gets the benefit of the doubt.
            if_unknown = not cycle.may_explain(times[hole], times[hole + 1])
            expected *= np.where(n_known > 0, n_held / np.maximum(n_known, 1), if_unknown) ** 2
        return float(expected.mean())


def _span_text(seconds: float, step: float) -> str:
    """Write a length of time in the unit of a series' step."""
    units = (("year", YEAR), ("month", MONTH), ("day", DAY), ("hour", 3600), ("minute", 60))
    for name, length in units:
        if abs(step / length - round(step / length)) < 0.1 and step > length / 2:
            number = round(step / length) * round(seconds / step)
            return f"{number:,} {name}{'' if number == 1 else 's'}"
    return duration_text(seconds)
