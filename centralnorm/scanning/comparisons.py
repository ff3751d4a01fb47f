"""What a queried cell was compared with, which decides the picture that shows its contradiction.

Columns are given by their positions in the whole table. A check that is not named here is drawn
from the partner or the other row of its evidence, and failing those from the cell's own column.
"""

from collections.abc import Callable, Sequence
from functools import singledispatch
from typing import NamedTuple, TypeAlias

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.checker import Checker
from centralnorm.checks.combine import Diagnosis
from centralnorm.checks.dates.impossible import ImpossibleDatesCheck
from centralnorm.checks.dates.sequence import DateSequenceCheck
from centralnorm.checks.evidence import NONE, PLACEHOLDER, SWAPPED, WHOLE_ROW
from centralnorm.checks.labels.same_key import SameKeyCheck
from centralnorm.checks.numbers.directions import DirectionsCheck
from centralnorm.checks.numbers.near_relation import NearRelationCheck
from centralnorm.checks.numbers.neighbours import NeighboursCheck
from centralnorm.checks.numbers.replicates import ReplicatesCheck
from centralnorm.checks.numbers.running_total import RunningTotalCheck
from centralnorm.checks.numbers.sequences import Ordering
from centralnorm.checks.places.coordinates import CoordinatesCheck
from centralnorm.checks.repeats.repeated_key import RepeatedKeyCheck
from centralnorm.checks.row.examination import ROW
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.model import DetectorModel
from centralnorm.scanning.flags import IN_TIME, Cells


class InGroup(NamedTuple):
    """The cell's column, in the rows that share these labels; with none, in all rows."""

    labels: tuple[int, ...] = ()


class InTwoGroups(NamedTuple):
    """The same, beside what is usual in each row's group by some other labels."""

    labels: tuple[int, ...]
    other_labels: tuple[int, ...]


class InSeries(NamedTuple):
    """The cell's neighbours in some order."""

    ordering: Ordering = Ordering((), ())


class WithPartner(NamedTuple):
    """Another column that the cell's goes with, in the rows that share some labels."""

    partner: int
    labels: tuple[int, ...] = ()


class OnMap(NamedTuple):
    """The other places."""

    latitude: int
    longitude: int


class InRelation(NamedTuple):
    """The value that other columns imply."""

    others: tuple[int, ...]
    #: Returns that value in some rows.
    implied: Callable[[Integers], Floats]


#: None where the evidence is another row, which is shown in place of a picture.
Comparison: TypeAlias = InGroup | InTwoGroups | InSeries | WithPartner | OnMap | InRelation | None


def columns_in(comparison: Comparison) -> list[int]:
    """Return the columns that a comparison rests on."""
    match comparison:
        case InGroup(labels):
            return list(labels)
        case InTwoGroups(labels, other_labels):
            return [*labels, *other_labels]
        case InSeries(ordering):
            return [*ordering.labels, *ordering.times]
        case WithPartner(partner, labels):
            return [partner, *labels]
        case OnMap(latitude, longitude):
            return [latitude, longitude]
        case InRelation(others, _):
            return list(others)
    return []


class Comparer:
    """Finds the comparison behind each query on `table`, which has all the columns."""

    def __init__(
        self, table: Table, measured: Integers, model: DetectorModel, other_checker: Checker
    ) -> None:
        self.table, self.measured, self.model = table, measured, model
        self._by_name = {column.name: j for j, column in enumerate(table.columns)}
        self._number_checks = self._checks(getattr(model, "checker", None), measured.tolist())
        self._other_checks = self._checks(other_checker, [])

    def of_measurement(self, cell: Cells) -> Comparison:
        """Take one cell, whose fields hold single values."""
        column, check = int(self.measured[cell.column]), str(cell.check)
        partner = NONE if cell.partner == NONE else int(self.measured[cell.partner])
        if cell.cause == PLACEHOLDER:
            return InGroup()
        if cell.relation != NONE:
            return self._exact_relation(int(cell.relation), int(cell.column))
        if cell.cause == SWAPPED and partner != NONE:
            return WithPartner(partner)
        if check == ROW:
            return self._by_the_model(cell)
        return self._by_check(self._number_checks, check, column, partner, int(cell.other_row))

    def of_other(self, cell: Diagnosis) -> Comparison:
        """Take one date, coordinate, label or whole row, whose fields hold single values."""
        column, partner, check = int(cell.column), int(cell.partner), str(cell.check)
        if column == WHOLE_ROW or check == RepeatedKeyCheck.name:
            return None
        if check == SameKeyCheck.name and partner != NONE:
            return InGroup((partner,))
        return self._by_check(self._other_checks, check, column, partner, int(cell.other_row))

    def _checks(
        self, checker: Checker | None, first: list[int]
    ) -> dict[str, tuple[Check, list[int]]]:
        """Return each check by its name, with the position here of each column that it knows."""
        if checker is None:
            return {}
        places = first + [self._by_name.get(name, NONE) for name in checker.names[len(first) :]]
        return {check.name: (check, places) for check in checker.checks}

    def _by_check(
        self,
        checks: dict[str, tuple[Check, list[int]]],
        name: str,
        column: int,
        partner: int,
        other_row: int,
    ) -> Comparison:
        if name in checks and (known := _learned(*checks[name], column, self.table)) is not None:
            return known
        if partner != NONE:
            is_label = self.table.columns[partner].kind == "label"
            return InGroup((partner,)) if is_label else WithPartner(partner)
        return InGroup() if other_row == NONE else InSeries()

    def _by_the_model(self, cell: Cells) -> Comparison:
        """Follow the reason that the model gives: time, or else a group and a predictor."""
        context, law, grouping = self.model.context, self.model.law, cell.setting[0]
        is_series = law is not None and law.series is not None and cell.column in law.series.columns
        if context.timeline and (grouping == IN_TIME or is_series):
            clock, series = context.timeline
            return InSeries(Ordering(self._named(series), self._named([clock] if clock else [])))
        labels = self._named([context.groupings[grouping].name] if grouping >= 0 else [])
        if cell.given[0] >= 0:
            return WithPartner(int(self.measured[cell.given[0]]), labels)
        return InGroup(labels)

    def _exact_relation(self, number: int, term: int) -> InRelation:
        assert self.model.law is not None
        relation = self.model.law.relations[number]

        def implied(rows: Integers) -> Floats:
            values = np.zeros((len(rows), len(self.measured)))
            for j in relation.columns:
                values[:, j] = self.table.columns[self.measured[j]].values[rows]
            return relation.implied(values)[:, relation.columns.tolist().index(term)]

        others = self.measured[relation.columns[relation.columns != term]]
        return InRelation(tuple(others.tolist()), implied)

    def _named(self, names: Sequence[str]) -> tuple[int, ...]:
        return tuple(self._by_name[name] for name in names if name in self._by_name)


@singledispatch
def _learned(check: Check, places: list[int], column: int, table: Table) -> Comparison:
    """Return what a check has learned to compare a column with, if anything."""
    return None


@_learned.register
def _(check: NeighboursCheck, places: list[int], column: int, table: Table) -> Comparison:
    orderings = (one.ordering for one in check.courses if places[one.column] == column)
    return next((_in_series(ordering, places) for ordering in orderings), None)


@_learned.register
def _(check: RunningTotalCheck, places: list[int], column: int, table: Table) -> Comparison:
    orderings = (one.ordering for one in check.totals if places[one.column] == column)
    return next((_in_series(ordering, places) for ordering in orderings), None)


@_learned.register
def _(check: DateSequenceCheck, places: list[int], column: int, table: Table) -> Comparison:
    labels = [one.label for one in check.series if places[one.column] == column]
    return InSeries(Ordering(_moved(labels, places), ()))


@_learned.register
def _(check: DirectionsCheck, places: list[int], column: int, table: Table) -> Comparison:
    circles = (one for one in check.circles if places[one.column] == column and one.time != NONE)
    return next((_in_series(Ordering((one.label,), (one.time,)), places) for one in circles), None)


@_learned.register
def _(check: ImpossibleDatesCheck, places: list[int], column: int, table: Table) -> Comparison:
    return InSeries()


@_learned.register
def _(check: ReplicatesCheck, places: list[int], column: int, table: Table) -> Comparison:
    for grouping in check.groupings:
        if places[grouping.column] == column:
            first, *second = (_moved(labels, places) for labels in grouping.factors)
            return InTwoGroups(first, second[0]) if any(second) else InGroup(first)
    return None


@_learned.register
def _(check: SameKeyCheck, places: list[int], column: int, table: Table) -> Comparison:
    keys = (one.key for one in check.dependencies if places[one.column] == column)
    return next((InGroup(_moved([key], places)) for key in keys), None)


@_learned.register
def _(check: CoordinatesCheck, places: list[int], column: int, table: Table) -> Comparison:
    pairs = (_moved(one.columns.tolist(), places) for one in check.positions)
    return next((OnMap(*pair) for pair in pairs if column in pair and len(pair) == 2), None)


@_learned.register
def _(check: NearRelationCheck, places: list[int], column: int, table: Table) -> Comparison:
    for relation in check.relations:
        weights = dict(
            zip((places[j] for j in relation.columns), relation.coefficients, strict=True)
        )
        if column in weights:
            return _linear_relation(table, column, weights, relation.constant)
    return None


def _linear_relation(
    table: Table, column: int, weights: dict[int, float], constant: float
) -> InRelation:
    others = tuple(j for j in weights if j != column)

    def implied(rows: Integers) -> Floats:
        rest = np.sum([weights[j] * table.columns[j].values[rows] for j in others], axis=0)
        return np.asarray((constant - rest) / weights[column])

    return InRelation(others, implied)


def _in_series(ordering: Ordering, places: list[int]) -> InSeries:
    return InSeries(Ordering(_moved(ordering.labels, places), _moved(ordering.times, places)))


def _moved(columns: Sequence[int], places: list[int]) -> tuple[int, ...]:
    """Return the positions here of those of a check's columns that the table has."""
    return tuple(places[j] for j in columns if j != NONE and places[j] != NONE)
