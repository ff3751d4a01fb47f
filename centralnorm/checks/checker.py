"""The list of checks, and a set of them fitted to one table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.column import ColumnCheck
from centralnorm.checks.combine import Diagnosis, combine
from centralnorm.checks.contradicted_label import ContradictedLabel
from centralnorm.checks.coordinates import Coordinates
from centralnorm.checks.copied_values import CopiedValues
from centralnorm.checks.counted_up import CountedUp
from centralnorm.checks.date_intervals import DateIntervals
from centralnorm.checks.date_sequence import DateSequence
from centralnorm.checks.directions import Directions
from centralnorm.checks.duplicate_rows import DuplicateRows
from centralnorm.checks.evidence import WHOLE_ROW, Evidence, Result
from centralnorm.checks.impossible_dates import ImpossibleDates
from centralnorm.checks.learned import WEIGHTS
from centralnorm.checks.missing_times import MissingTimes
from centralnorm.checks.near_relation import NearRelationCheck
from centralnorm.checks.neighbours import NeighboursCheck
from centralnorm.checks.order import OrderCheck
from centralnorm.checks.partner import PartnerCheck
from centralnorm.checks.repeated_key import RepeatedKey
from centralnorm.checks.replicates import ReplicatesCheck
from centralnorm.checks.running_total import RunningTotalCheck
from centralnorm.checks.same_key import SameKey
from centralnorm.checks.slips import Slips
from centralnorm.checks.spelling import Spelling
from centralnorm.checks.stray_dates import StrayDates
from centralnorm.checks.stuck_values import StuckValues
from centralnorm.checks.suggestions import SlipSearch
from centralnorm.checks.table import Table
from centralnorm.checks.weights import Weights
from centralnorm.common.progress import counted
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.writing import usual_last_place

#: To add a check, list it here. `benchmarks/weights.py` then learns its weight.
CHECKS: tuple[type[Check], ...] = (
    ColumnCheck,
    ContradictedLabel,
    Coordinates,
    CopiedValues,
    CountedUp,
    DateIntervals,
    DateSequence,
    Directions,
    DuplicateRows,
    ImpossibleDates,
    MissingTimes,
    NearRelationCheck,
    NeighboursCheck,
    OrderCheck,
    PartnerCheck,
    RepeatedKey,
    ReplicatesCheck,
    RunningTotalCheck,
    SameKey,
    Spelling,
    StrayDates,
    StuckValues,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Checker:
    """Fitted checks, with all that is needed to weigh their evidence."""

    #: The columns of the fitted table: their names, their `table.Kind`, and the power of ten of
    #: their last digits.
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    places: Integers
    #: As in `Signs`.
    log_size: float
    checks: tuple[Check, ...]
    slips: Slips
    search: SlipSearch = field(default_factory=SlipSearch)
    weights: Weights = WEIGHTS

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
            log_size=float(np.log(table.n_rows * len(names) / 1000)),
            checks=tuple(
                kind.fit(table) for kind in counted("Fitting checks", wanted, len(wanted), 1)
            ),
            slips=Slips.for_columns(names),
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
        return combine(evidence, self.weights, forbids, self.log_size)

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
