"""The sure corrections and the answers, and a table in memory with them applied."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.combine import is_sure
from centralnorm.checks.evidence import SWAPPED, WHOLE_ROW
from centralnorm.common.blocks import concatenate, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.point_masses import DECLARED
from centralnorm.models.law import NullDistribution
from centralnorm.scanning.answers.matching import HOLD, REMOVE, SET
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.queries import objects
from centralnorm.scanning.table import ScannedTable
from centralnorm.tables.source import Censored, Stray
from centralnorm.tables.write.cells import with_cells


class Changes(NamedTuple):
    """What the corrected table changes, by row and then by column."""

    row: Integers
    #: A position among all columns, or `WHOLE_ROW` for a row that is left out.
    column: Integers
    #: Of the cell's own type. A cell that is emptied gets NaN.
    before: np.ndarray
    after: np.ndarray
    why: np.ndarray
    by_answer: Mask

    @property
    def removed(self) -> Integers:
        """The rows that are left out."""
        return self.row[self.column == WHOLE_ROW]

    def by_column(self) -> dict[int, dict[int, Any]]:
        """Return the new value of each cell, by its column and its row; None for an emptied one."""
        cells: dict[int, dict[int, Any]] = defaultdict(dict)
        for row, column, value in zip(
            self.row.tolist(), self.column.tolist(), self.after, strict=True
        ):
            if column != WHOLE_ROW:
                cells[column][row] = None if pd.isna(value) else value
        return dict(cells)

    def to_frame(self, table: ScannedTable) -> pd.DataFrame:
        """Return one line a cell."""
        before, after = (
            pd.Series(cells, dtype=float if all(isinstance(c, float) for c in cells) else object)
            for cells in (self.before, self.after)
        )
        return pd.DataFrame(
            {
                "row": objects(table.labels(self.row)),
                "position": self.row,
                "place": objects(table.cell_places(self.row, self.column)),
                "column": pd.Series(
                    objects([*table.source.frame.columns, None])[self.column], dtype=object
                ),
                "before": before,
                "after": after,
                "why": self.why,
                "by_answer": self.by_answer,
            }
        )


def find_changes(law: NullDistribution | None, values: Floats, inspection: Inspection) -> Changes:
    """Return the answered values, the sure corrections, and the declared placeholders."""
    errors, table = inspection.errors, inspection.table
    sure = take(errors, is_sure(errors.probability, errors.confidence))
    sure = take(sure, ~_is_half_a_locked_swap(sure, table))
    why = inspection.reasons.sentences(sure, [""] * len(sure.row))
    parts = [
        _of_numbers(sure.row, table.positions[sure.column], sure.observed, sure.suggested, why)
    ]
    if law is not None:
        at = rows, columns = np.nonzero(law.profile.masses.kinds(values) == DECLARED)
        why, gaps = (
            ['It stands for "unknown", as you said.'] * len(rows),
            np.full(len(rows), np.nan),
        )
        parts.append(_of_numbers(rows, table.positions[columns], values[at], gaps, why))
    changes, decisions = concatenate(parts), inspection.followed.decisions
    if decisions:
        answered = {cell for cell, decision in decisions.items() if decision.action != HOLD}
        cells = zip(changes.row.tolist(), changes.column.tolist(), strict=True)
        changes = take(changes, np.array([cell not in answered for cell in cells], dtype=bool))
        changes = concatenate([changes, _of_answers(inspection, values)])
        changes = take(
            changes, (changes.column == WHOLE_ROW) | ~np.isin(changes.row, changes.removed)
        )
    return take(changes, np.lexsort((changes.column, changes.row)))


def corrected_frame(table: ScannedTable, changes: Changes) -> pd.DataFrame:
    """Return the whole table with its changes. Words and limits in a file stay as text."""
    source, cells = table.source, changes.by_column()
    frame = source.frame.copy()
    for position, own in cells.items():
        frame.isetitem(position, with_cells(frame.iloc[:, position], own))
    texts: list[Stray | Censored] = [*source.strays, *source.censored]
    kept: dict[int, dict[int, str]] = defaultdict(dict)
    for cell in (one for one in texts if one.row not in cells.get(one.column, ())):
        kept[cell.column][cell.row] = cell.text
    for position, own in kept.items():
        frame.isetitem(position, with_cells(frame.iloc[:, position].astype(object), own))
    return (
        frame.take(np.delete(np.arange(len(frame)), changes.removed))
        if len(changes.removed)
        else frame
    )


def _of_numbers(
    rows: Integers, columns: Integers, before: Floats, after: Floats, why: list[str]
) -> Changes:
    by_answer = np.zeros(len(rows), dtype=bool)
    return Changes(
        rows, columns, before.astype(object), after.astype(object), objects(why), by_answer
    )


def _of_answers(inspection: Inspection, values: Floats) -> Changes:
    table, followed = inspection.table, inspection.followed
    measured = {position: j for j, position in enumerate(table.roles.measurements)}
    texts: list[Stray | Censored] = [*table.strays, *table.source.censored]
    words = {(cell.row, cell.column): cell.text for cell in texts}
    lines = []
    for (row, column), decision in followed.decisions.items():
        before: Any = np.nan
        after = np.nan if decision.value is None else decision.value
        if decision.action == SET and column in measured:
            before = words.get((row, column), float(values[row, measured[column]]))
        elif decision.action == SET:
            before = table.source.frame.iat[row, column]
        is_same = pd.isna(after) if pd.isna(before) else before == after
        if decision.action == REMOVE or (decision.action == SET and not is_same):
            left_out = "The row is left out. " * (decision.action == REMOVE)
            lines.append((row, column, before, after, left_out + followed.reasons[decision.number]))
    rows, columns, old, new, why = (objects([line[i] for line in lines]) for i in range(5))
    return Changes(rows.astype(int), columns.astype(int), old, new, why, np.ones(len(rows), bool))


def _is_half_a_locked_swap(cells: Cells, table: ScannedTable) -> Mask:
    """Find the swaps that a workbook's copy could make only in part, as beside a formula."""
    found, locked = np.zeros(len(cells.row), dtype=bool), table.source.locked
    for i in np.flatnonzero(cells.cause == SWAPPED) if locked else ():
        halves = table.positions[[cells.column[i], cells.partner[i]]].tolist()
        found[i] = any((int(cells.row[i]), position) in locked for position in halves)
    return found
