"""Dates that lie far from what another date of their row implies."""

from dataclasses import dataclass
from itertools import combinations, islice
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from centralnorm.checks.check import Check
from centralnorm.checks.dates.gaps import Bulk
from centralnorm.checks.dates.slips import (
    MONTH,
    SLIPS,
    YEAR,
    Fields,
    duration_text,
    holds_dates,
    repairs,
    true_dates,
)
from centralnorm.checks.evidence import NONE, Evidence, Result
from centralnorm.checks.strongest import strongest_per_cell
from centralnorm.checks.table import DAY, Table
from centralnorm.common.types import Floats

#: These bound the cost: the columns that are paired, and the closest pairs kept for each column.
MOST_COLUMNS, PAIRS_PER_COLUMN = 20, 3
FEWEST_ROWS = 5
#: Delays of a week or two are everyday, however punctual the other rows are.
LEAST_OFFSET = 14 * DAY


class Pair(NamedTuple):
    """Two columns of dates, and the usual intervals from the first to the second."""

    first: Bulk
    second: Bulk
    intervals: Bulk


@dataclass(frozen=True, eq=False, kw_only=True)
class DateIntervalsCheck(Check):
    """An interval between two dates of a row that lies beyond a gap in the other rows' intervals.

    Long intervals happen, so a gap counts for more if one slip leads back to a usual interval. Of
    the two dates, that one is blamed which also disagrees with third dates, or with its column.
    """

    name = "date interval"
    compares_rows = True

    pairs: tuple[Pair, ...] = ()
    year_column: int = NONE
    #: The strength for each unit of a gap's score, and for each unit of the logarithm of how much
    #: closer a slip leads than chance would. Set on the real and the published tables.
    gap_slope: float = 2.5
    slip_slope: float = 1.7
    #: With so many rows a gap has half its strength. This and the rest were set by judgement.
    few_rows: float = 8.0
    #: The weights, in choosing between the two dates, of lying outside the middle 90% of the
    #: column, and of differing from a column of years.
    outside_weight: float = 1.0
    year_weight: float = 6.0
    confidence: float = 0.85
    least_strength: float = 1.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Pair each column with those that it follows most closely, and in most rows."""
        held = (j for j, column in table.of_kind("date") if holds_dates(column))
        chosen = list(islice(held, MOST_COLUMNS))
        if len(chosen) < 2:
            return cls()
        dates = {j: true_dates(table.columns[j]) for j in chosen}
        spreads = {}
        for i, j in combinations(dates, 2):
            intervals = dates[j][table.sample] - dates[i][table.sample]
            intervals = intervals[~np.isnan(intervals)]
            if len(intervals) >= FEWEST_ROWS:
                low, high = np.quantile(intervals, [0.2, 0.8])
                spreads[i, j] = (high - low + LEAST_OFFSET) / len(intervals)
        ranked = sorted(spreads, key=spreads.__getitem__)
        kept = {p for j in dates for p in [p for p in ranked if j in p][:PAIRS_PER_COLUMN]}
        own = {j: Bulk.fit(j, dates[j], LEAST_OFFSET) for j in set().union(*kept)}
        pairs = (
            Pair(own[i], own[j], Bulk.fit(j, dates[j] - dates[i], LEAST_OFFSET))
            for i, j in sorted(kept)
        )
        years = (j for j, column in table.of_kind("calendar") if holds_dates(column))
        return cls(pairs=tuple(pairs), year_column=next(years, NONE))

    def run(self, table: Table) -> Result:
        """Score the intervals, and blame one date of each that is odd."""
        own = {bulk.column: bulk for pair in self.pairs for bulk in (pair.first, pair.second)}
        dates = {j: true_dates(table.columns[j]) for j in own}
        gaps = [self._gaps(pair, dates) for pair in self.pairs]
        suspicion = {j: self._suspicion(table, dates[j], own[j], gaps) for j in own}

        parts = []
        for pair, gap in zip(self.pairs, gaps, strict=True):
            i, j = pair.first.column, pair.second.column
            lead = suspicion[j] - suspicion[i]
            parts.append(self._blame(table, dates, pair, j, gap * (lead >= 0), lead))
            parts.append(self._blame(table, dates, pair, i, gap * (lead < 0), -lead))
        return Result(strongest_per_cell(Evidence.join(parts)))

    def _gaps(self, pair: Pair, dates: dict[int, Floats]) -> Floats:
        """Score the intervals of a pair; NaN where one is missing."""
        intervals = dates[pair.second.column] - dates[pair.first.column]
        trust = pair.intervals.n_values / (pair.intervals.n_values + self.few_rows)
        return np.where(np.isnan(intervals), np.nan, trust * pair.intervals.score(intervals))

    def _suspicion(self, table: Table, dates: Floats, own: Bulk, gaps: list[Floats]) -> Floats:
        """Weigh all that speaks against the dates of one column, as log odds."""
        its_gaps = [
            gap
            for pair, gap in zip(self.pairs, gaps, strict=True)
            if own.column in (pair.first.column, pair.second.column)
        ]
        mean_gap = np.nansum(its_gaps, axis=0) / np.maximum(np.isfinite(its_gaps).sum(axis=0), 1)
        beyond = np.maximum(own.quantiles[1] - dates, dates - own.quantiles[-2])
        suspicion = self.gap_slope * mean_gap
        suspicion += self.outside_weight * np.log1p(np.fmax(beyond, 0) / own.offset)
        if self.year_column != NONE:
            years_apart = Fields.of(dates).year - table.columns[self.year_column].values
            agreement = np.sum(years_apart == 0) / max(np.isfinite(years_apart).sum(), 1)
            suspicion += self.year_weight * agreement * (np.abs(years_apart) > 0)
        return suspicion

    def _blame(
        self, table: Table, dates: dict[int, Floats], pair: Pair, j: int, gap: Floats, lead: Floats
    ) -> Evidence:
        """Give evidence on column `j` of a pair; `lead` is the log odds that it is at fault."""
        is_second = j == pair.second.column
        other = (pair.first if is_second else pair.second).column
        usual = pair.intervals.median if is_second else -pair.intervals.median
        rows = np.flatnonzero(self.gap_slope * gap >= self.least_strength / 2)
        rows = rows if table.columns[j].is_checked else rows[:0]
        written, implied = dates[j][rows], dates[other][rows] + usual

        repaired = repairs(written, implied - written)
        chance = np.array([YEAR, MONTH, YEAR])[:, None]
        misses = np.abs(repaired - implied) + pair.intervals.offset
        closeness = np.log(np.minimum(chance, np.abs(implied - written) + DAY) / misses)
        closeness = np.fmax(closeness, 0)
        slip, best = closeness.argmax(axis=0), closeness.max(axis=0)
        strength = self.gap_slope * gap[rows] + self.slip_slope * best * np.tanh(2 * gap[rows])

        why = [
            f"{_interval_text(interval)} {table.columns[other].name}, where "
            f"{_interval_text(usual)} it is usual" + (f"; {SLIPS[k]}" if is_repaired else "")
            for interval, k, is_repaired in zip(
                written - dates[other][rows], slip, best > 0, strict=True
            )
        ]
        evidence = Evidence.on(
            rows,
            j,
            strength,
            why,
            suggested=np.where(best > 0, repaired[slip, np.arange(len(rows))], np.nan),
            confidence=self.confidence * expit(lead[rows]) * -np.expm1(-best),
            is_independent=best > 0,
            partner=other,
        )
        return evidence.where(strength >= self.least_strength)


def _interval_text(seconds: float) -> str:
    if seconds == 0:
        return "the same date as"
    return f"{duration_text(seconds)} {'after' if seconds > 0 else 'before'}"
