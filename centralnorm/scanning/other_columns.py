"""The checks of all that is no measurement: dates, coordinates, labels and whole rows."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.checker import Checker
from centralnorm.checks.combine import QUERIED, Diagnosis
from centralnorm.checks.evidence import WHOLE_ROW, Fact
from centralnorm.checks.table import Column, Table
from centralnorm.common.blocks import take
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.columns import (
    kind_for_checks,
    measured_column,
    named_columns,
    read_column,
    some_rows,
)
from centralnorm.scanning.table import ScannedTable
from centralnorm.tables.kinds import column_kind

#: Roles that say why a column is skipped, but not what it holds.
_NO_KINDS = ("not chosen", "not in the model", "groups", "time")


class OtherColumns(NamedTuple):
    """What the checks have found. Columns are given by their positions in the whole table."""

    checker: Checker
    columns: dict[int, Column]
    #: The cells and rows that are worth a query.
    diagnosis: Diagnosis
    facts: list[Fact]


def check_other_columns(
    scanned: ScannedTable, measurements: Floats, checker: Checker | None
) -> OtherColumns:
    """Run a fitted checker on the columns of its names, or else fit one to the table at hand."""
    frame = scanned.source.frame
    if checker is None:
        columns, positions = _all_columns(scanned, measurements), np.arange(frame.shape[1])
    else:
        columns, positions = _fitted_columns(scanned, checker)
    table = Table(tuple(columns), some_rows(len(frame)))
    checker = checker or Checker.fit(table, compares_rows=True)
    evidence, facts = checker.run(table)
    diagnosis = checker.combine(evidence, [column.values for column in columns])
    diagnosis = take(diagnosis, diagnosis.probability >= QUERIED)

    by_position = dict(zip(positions.tolist(), columns, strict=True))
    # One more entry at the end serves the position -1.
    positions = np.append(positions, WHOLE_ROW)
    moved = diagnosis._replace(
        column=positions[diagnosis.column], partner=positions[diagnosis.partner]
    )
    told = [fact._replace(column=int(positions[fact.column])) for fact in facts]
    return OtherColumns(checker, by_position, moved, told)


def _all_columns(scanned: ScannedTable, measurements: Floats) -> list[Column]:
    measured = dict(zip(scanned.roles.measurements, measurements.T, strict=True))
    columns = []
    for position, (label, cells) in enumerate(scanned.source.frame.items()):
        if position in measured:
            columns.append(measured_column(name_text(label), measured[position], is_checked=False))
            continue
        role = scanned.other_kinds[position]
        kind = kind_for_checks(cells, column_kind(cells) if role in _NO_KINDS else role)
        columns.append(read_column(cells, kind, is_checked=kind != "measurement"))
    return columns


def _fitted_columns(scanned: ScannedTable, checker: Checker) -> tuple[list[Column], Integers]:
    frame = scanned.source.frame
    places = {name_text(label): place for place, label in enumerate(frame.columns)}
    pairs = zip(checker.names, checker.kinds, strict=True)
    checked = {name for name, kind in pairs if kind != "measurement" and name in places}
    columns = named_columns(frame, checker.names, checker.kinds, checked)
    return columns, np.array([places.get(name, WHOLE_ROW) for name in checker.names])
