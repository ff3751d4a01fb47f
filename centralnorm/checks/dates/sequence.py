"""A wrong year or month, or an exchange of day and month, in a sequence of dates."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.dates.calendar import Calendar, month_text
from centralnorm.checks.dates.runs import Runs, RunSearch, find_runs
from centralnorm.checks.dates.slips import (
    EXCHANGED,
    SLIPS,
    WRONG_MONTH,
    WRONG_YEAR,
    Fields,
    as_cells,
    date_text,
    holds_dates,
    is_mistyped,
    true_dates,
)
from centralnorm.checks.evidence import EVEN, NONE, Evidence, Result
from centralnorm.checks.steps import Sequence, ordering_label
from centralnorm.checks.table import Column, Table
from centralnorm.common.types import Floats


class Series(NamedTuple):
    """A column of dates or years, and the columns that help to order it; each may be `NONE`."""

    column: int
    #: The months and days that go with a column of years.
    month: int
    day: int
    label: int


class Candidate(NamedTuple):
    """The evidence on a run, and the rows on either side that it rests on."""

    evidence: Evidence
    before: int
    after: int


@dataclass(frozen=True, eq=False, kw_only=True)
class DateSequenceCheck(Check):
    """A run of one or more dates that breaks its sequence, and fits it once a slip is undone.

    The strength is the likelihood ratio of the steps with and without the repair, under the
    column's own law of steps, times the prior of such a slip in a run of that length.
    """

    name = "date sequence"
    compares_rows = True

    series: tuple[Series, ...] = ()
    #: Among wrong dates, the shares of a year or a month that is one off, of a mistyped year, of
    #: any one other year or month, and of an exchange. All numbers here were set by judgement, and
    #: tried on the real and the published tables.
    adjacent_share: float = 0.1
    mistyped_share: float = 0.01
    other_share: float = 0.002
    exchanged_share: float = 0.1
    #: The prior of a run falls with this power of its length.
    length_power: float = 1.0
    #: Where dates go up and down, a jump is often followed by a return, so that steps are not
    #: independent. The log likelihood ratio then loses up to this share.
    disorder_discount: float = 0.7
    search: RunSearch = field(default_factory=RunSearch)
    #: The highest confidence in a repair between two neighbours, and in one at a sequence's end.
    inner_confidence: float = 0.95
    end_confidence: float = 0.7
    least_strength: float = 1.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find how each column of dates or years is ordered."""
        found, calendar = [], Calendar.of(table)
        for j, column in table.checked("date", "calendar"):
            if holds_dates(column):
                series = Series(j, NONE, NONE, NONE)
                if column.kind == "calendar":
                    series = series._replace(month=calendar.month, day=calendar.day)
                found.append(series._replace(label=ordering_label(_dates(table, series), table)))
        return cls(series=tuple(found))

    def run(self, table: Table) -> Result:
        """Look for such runs among the given rows."""
        checked = (series for series in self.series if table.columns[series.column].is_checked)
        return Result(Evidence.join(self._slips(table, series) for series in checked))

    def _slips(self, table: Table, series: Series) -> Evidence:
        sequence = Sequence.of(_dates(table, series), table, series.label)
        if len(sequence.rows) < 2:
            return Evidence.join([])
        trust = 1 - self.disorder_discount * sequence.disorder
        candidates = (
            candidate
            for one_way in (sequence, sequence.reversed())
            for candidate in self._candidates(table, series, find_runs(one_way, self.search), trust)
        )
        return Evidence.join(_without_overlap(candidates))

    def _candidates(
        self, table: Table, series: Series, runs: Runs, trust: float
    ) -> Iterator[Candidate]:
        """Yield the likeliest run from each start."""
        column = table.columns[series.column]
        lengths = np.arange(1, runs.gain.shape[-1] + 1)
        log_prior = self._log_prior(runs) - self.length_power * np.log(lengths)
        strengths = trust * runs.gain + log_prior
        strengths[~np.isin(np.arange(len(SLIPS)), _possible_slips(column, series))] = -np.inf
        for start in np.flatnonzero(strengths.max(axis=(0, 2)) >= self.least_strength):
            options = strengths[:, start]
            slip, last = np.unravel_index(options.argmax(), options.shape)
            best, run = options[slip, last], slice(last + 1)
            # Each row's repair holds if the run is at least long enough to reach it.
            odds = np.exp(options - best)
            reaching = np.cumsum(odds[slip, ::-1])[::-1][run]
            posterior = reaching / (odds.sum() + np.exp(EVEN - best))
            before, after = runs.row_before[start], runs.row_after[start, last]
            confidence = self.end_confidence if after == NONE else self.inner_confidence
            neighbour = date_text(column, runs.before[start])
            if series.month != NONE:
                neighbour = str(np.datetime64(int(runs.before[start]), "s").astype("M8[M]"))
            j, values, texts = _suggestion(
                table, series, int(slip), runs.repaired[slip, start, run]
            )
            evidence = Evidence.on(
                runs.rows[start, run],
                j,
                best,
                f"out of sequence with the rows around it, such as {neighbour}; {SLIPS[slip]}",
                suggested=values,
                text=texts,
                confidence=confidence * posterior,
                is_independent=True,
                other_row=before,
            )
            yield Candidate(evidence, before, after)

    def _log_prior(self, runs: Runs) -> Floats:
        """Return the prior of each slip at each start."""
        written, meant = Fields.of(runs.written[:, :1]), Fields.of(runs.repaired[:, :, :1])
        shares = np.select(
            [
                meant.day != written.day,
                np.abs(meant.year - written.year) + np.abs(meant.month - written.month) == 1,
                is_mistyped(written.year, meant.year),
            ],
            [self.exchanged_share, self.adjacent_share, self.mistyped_share],
            self.other_share,
        )
        return np.log(shares)


def _without_overlap(candidates: Iterable[Candidate]) -> Iterator[Evidence]:
    """Yield the strongest runs first, and none that overlaps or rests on an earlier one."""
    accused: set[int] = set()
    for evidence, before, after in sorted(candidates, key=lambda one: -one.evidence.strength[0]):
        if accused.isdisjoint([before, after, *evidence.row]):
            accused.update(evidence.row)
            yield evidence


def _dates(table: Table, series: Series) -> Floats:
    if series.month == NONE:
        return true_dates(table.columns[series.column])
    return Calendar(series.column, series.month, series.day).fields(table).dates()


def _possible_slips(column: Column, series: Series) -> list[int]:
    """Return the slips that show in one cell, given how the dates are written."""
    if column.kind != "calendar":
        return [WRONG_YEAR, WRONG_MONTH, EXCHANGED]
    return [WRONG_YEAR] if series.month == NONE else [WRONG_YEAR, WRONG_MONTH]


def _suggestion(
    table: Table, series: Series, slip: int, dates: Floats
) -> tuple[int, Floats | float, list[str] | str]:
    """Return the column that a slip has spoiled, and its true cells as numbers or as text."""
    if series.month == NONE or slip != WRONG_MONTH:
        return series.column, as_cells(table.columns[series.column], dates), ""
    column, months = table.columns[series.month], Fields.of(dates).month
    if column.kind == "label":
        return series.month, np.nan, [month_text(column, month) for month in months]
    return series.month, months, ""
