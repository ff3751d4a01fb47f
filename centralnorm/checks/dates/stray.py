"""Dates and years that lie far from all the others of their column."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.dates.gaps import Bulk
from centralnorm.checks.dates.slips import (
    YEAR,
    Fields,
    as_cells,
    date_text,
    holds_dates,
    is_mistyped,
    true_dates,
)
from centralnorm.checks.evidence import EVEN, Evidence, Fact, Result
from centralnorm.checks.table import Column, Table
from centralnorm.common.types import Floats

#: A late reading after a day's log is no stray, nor is one skipped year in a column of years.
LEAST_OFFSET = {"date": YEAR / 2, "calendar": 3 * YEAR}


@dataclass(frozen=True, eq=False, kw_only=True)
class StrayDatesCheck(Check):
    """A date beyond a gap that is long for its column. Open ends, such as 9999-12-31, are none."""

    name = "stray date"
    compares_rows = True

    bulks: tuple[Bulk, ...] = ()
    #: The strength for each unit of a gap's score, set on the published tables.
    slope: float = 5.5
    #: With so many dates a gap has half its strength. This and the rest were set by judgement.
    few_dates: float = 5.0
    #: A whole delivery may be about so much later than the fitted rows, in seconds.
    drift: float = 10 * YEAR
    #: That a mistyped year is right when it is the only one that leads back among the others.
    confidence: float = 0.7
    least_strength: float = 1.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn the period that each column covers."""
        bulks = []
        for j, column in table.checked("date", "calendar"):
            if holds_dates(column) and not np.isnan(dates := true_dates(column)).all():
                bulks.append(Bulk.fit(j, dates, LEAST_OFFSET[column.kind]))
        return cls(bulks=tuple(bulks))

    def run(self, table: Table) -> Result:
        """Find the dates beyond a gap, and tell of them as one fact for each column."""
        evidence = Evidence.join(
            self._strays(table.columns[bulk.column], bulk)
            for bulk in self.bulks
            if table.columns[bulk.column].is_checked
        )
        strong = evidence.where(evidence.strength >= EVEN)
        template = "{column} has dates far from all the others in {rows}: {examples}."
        facts = (
            Fact("stray dates", int(j), strong.row[strong.column == j], template)
            for j in np.unique(strong.column)
        )
        return Result(evidence, tuple(facts))

    def _strays(self, column: Column, bulk: Bulk) -> Evidence:
        dates = true_dates(column)
        trust = bulk.n_values / (bulk.n_values + self.few_dates)
        strength = self.slope * trust * bulk.score(dates, self.drift)
        rows = np.flatnonzero(strength >= self.least_strength)
        retyped, n_ways = _retype_year(dates[rows], bulk)
        first, last = (date_text(column, end) for end in bulk.quantiles[[0, -1]])
        return Evidence.on(
            rows,
            bulk.column,
            strength[rows],
            f"far from the other dates, most of which lie from {first} to {last}",
            suggested=as_cells(column, retyped),
            confidence=np.where(n_ways > 0, self.confidence / np.maximum(n_ways, 1), 0),
        )


def _retype_year(dates: Floats, bulk: Bulk) -> tuple[Floats, Floats]:
    """Return the slip of the year that leads nearest to the median, and how many lead inside."""
    fields = Fields.of(dates)
    first, last = bulk.quantiles[[0, -1]]
    best, n_ways = np.full(len(dates), np.nan), np.zeros(len(dates))
    years = Fields.of(bulk.quantiles).year
    for year in np.arange(years[0], years[-1] + 1) if len(dates) else ():
        retyped = fields._replace(year=np.full(len(dates), year)).dates()
        fits = is_mistyped(fields.year, year) & (retyped >= first) & (retyped <= last)
        is_nearer = ~(np.abs(best - bulk.median) <= np.abs(retyped - bulk.median))
        best = np.where(fits & is_nearer, retyped, best)
        n_ways += fits
    return best, n_ways
