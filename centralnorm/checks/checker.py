"""The list of checks, and a set of them fitted to one table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.combine import Diagnosis, combine
from centralnorm.checks.dates.calendar import CalendarCheck
from centralnorm.checks.dates.impossible import ImpossibleDatesCheck
from centralnorm.checks.dates.intervals import DateIntervalsCheck
from centralnorm.checks.dates.missing import MissingTimesCheck
from centralnorm.checks.dates.sequence import DateSequenceCheck
from centralnorm.checks.dates.stray import StrayDatesCheck
from centralnorm.checks.delivery.baseline import BaselineCheck
from centralnorm.checks.evidence import WHOLE_ROW, Evidence, Result
from centralnorm.checks.labels.contradicted import ContradictedLabelCheck
from centralnorm.checks.labels.rare import RareLabelCheck
from centralnorm.checks.labels.same_key import SameKeyCheck
from centralnorm.checks.labels.spelling import SpellingCheck
from centralnorm.checks.learned import WEIGHTS
from centralnorm.checks.numbers.column import ColumnCheck
from centralnorm.checks.numbers.directions import DirectionsCheck
from centralnorm.checks.numbers.near_relation import NearRelationCheck
from centralnorm.checks.numbers.neighbours import NeighboursCheck
from centralnorm.checks.numbers.order import OrderCheck
from centralnorm.checks.numbers.partner import PartnerCheck
from centralnorm.checks.numbers.replicates import ReplicatesCheck
from centralnorm.checks.numbers.running_total import RunningTotalCheck
from centralnorm.checks.numbers.structural_zeros import StructuralZerosCheck
from centralnorm.checks.numbers.total_rows import TotalRowsCheck
from centralnorm.checks.places.coordinates import CoordinatesCheck
from centralnorm.checks.repeats.copied_values import CopiedValuesCheck
from centralnorm.checks.repeats.counted_up import CountedUpCheck
from centralnorm.checks.repeats.duplicate_rows import DuplicateRowsCheck
from centralnorm.checks.repeats.repeated_key import RepeatedKeyCheck
from centralnorm.checks.repeats.stuck_values import StuckValuesCheck
from centralnorm.checks.slips import Slips
from centralnorm.checks.suggestions import SlipSearch
from centralnorm.checks.table import Table
from centralnorm.checks.weights import Setting, Weights, log_size
from centralnorm.common.progress import counted
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.writing import usual_last_place

#: To add a check, list it here. `benchmarks/weights.py` then learns its weight.
CHECKS: tuple[type[Check], ...] = (
    BaselineCheck,
    CalendarCheck,
    ColumnCheck,
    ContradictedLabelCheck,
    CoordinatesCheck,
    CopiedValuesCheck,
    CountedUpCheck,
    DateIntervalsCheck,
    DateSequenceCheck,
    DirectionsCheck,
    DuplicateRowsCheck,
    ImpossibleDatesCheck,
    MissingTimesCheck,
    NearRelationCheck,
    NeighboursCheck,
    OrderCheck,
    PartnerCheck,
    RareLabelCheck,
    RepeatedKeyCheck,
    ReplicatesCheck,
    RunningTotalCheck,
    SameKeyCheck,
    SpellingCheck,
    StrayDatesCheck,
    StructuralZerosCheck,
    StuckValuesCheck,
    TotalRowsCheck,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Checker:
    """Fitted checks, with all that is needed to weigh their evidence."""

    #: The columns of the fitted table: their names, their `table.Kind`, and the power of ten of
    #: their last digits.
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    places: Integers
    #: As in `Setting`.
    log_size: float
    log_rate: float = 0.0
    checks: tuple[Check, ...]
    slips: Slips
    search: SlipSearch = field(default_factory=SlipSearch)
    weights: Weights

    @classmethod
    def fit(cls, table: Table, *, compares_rows: bool) -> Self:
        """Fit every check, or only those that judge each row by itself."""
        names = tuple(column.name for column in table.columns)
        wanted = [kind for kind in CHECKS if compares_rows or not kind.compares_rows]
        places = np.zeros(len(names), dtype=int)
        for j, column in table.checked("measurement", "mixed", "coordinate"):
            places[j] = usual_last_place(column.values[table.sample])
        return cls(
            names=names,
            kinds=tuple(column.kind for column in table.columns),
            places=places,
            log_size=log_size(table.n_rows * len(names)),
            checks=tuple(
                kind.fit(table) for kind in counted("Fitting checks", wanted, len(wanted), 1)
            ),
            slips=Slips.for_columns(names),
            weights=WEIGHTS,
        )

    def run(self, table: Table, more: Sequence[Check] = ()) -> Result:
        """Run the checks, and some `more`. The evidence is sorted by row."""
        checks = [*self.checks, *more]
        results = [check.run(table) for check in counted("Running checks", checks, len(checks), 1)]
        evidence = Evidence.join(
            result.evidence.from_check(check.name)
            for check, result in zip(checks, results, strict=True)
        )
        evidence = evidence.where(np.argsort(evidence.row, kind="stable"))
        values, places = (
            table.values_at(evidence.row, evidence.column),
            self.places[evidence.column],
        )
        evidence = self.search.sharpen(evidence, values, places, self.slips)
        return Result(evidence, tuple(fact for result in results for fact in result.facts))

    def combine(
        self, evidence: Evidence, columns: Sequence[Floats], more: Sequence[Check] = ()
    ) -> Diagnosis:
        """Weigh the evidence on some rows, given their values in the first of the columns."""
        forbids = partial(self.forbids, columns, more)
        return combine(evidence, self.weights, forbids, Setting(self.log_size, self.log_rate))

    def forbids(
        self,
        table: Sequence[Floats],
        more: Sequence[Check],
        rows: Integers,
        columns: Integers,
        suggested: Floats,
    ) -> Mask:
        """Find the cells that any check wants to keep from the suggested value."""
        found = np.zeros(len(rows), dtype=bool)
        objectors = [check for check in (*self.checks, *more) if check.may_forbid]
        if not objectors:
            return found
        distinct, lines = np.unique(rows, return_inverse=True)
        values = np.full((len(distinct), len(self.names)), np.nan)
        for j, column in enumerate(table):
            values[:, j] = column[distinct]
        for j in np.setdiff1d(columns, WHOLE_ROW).tolist():
            cells = np.flatnonzero(columns == j)
            own_rows = values[lines[cells]]
            for check in objectors:
                found[cells] |= check.forbids(own_rows, j, suggested[cells])
        return found
