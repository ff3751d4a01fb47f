"""The sure corrections, and a table in memory with them applied."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.combine import is_sure
from centralnorm.checks.evidence import SWAPPED
from centralnorm.common.blocks import concatenate, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.point_masses import DECLARED
from centralnorm.models.law import CleanLaw
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.table import ScannedTable
from centralnorm.tables.source import Censored, Stray


class Changes(NamedTuple):
    """Cells of the measurements, by row and then by column, that the corrected table changes."""

    row: Integers
    column: Integers
    before: Floats
    #: NaN for a placeholder.
    after: Floats
    why: np.ndarray

    def applied_to(self, values: Floats) -> tuple[Floats, Mask]:
        """Return the measurements as corrected, and the cells that changed."""
        corrected, where = values.copy(), np.zeros(values.shape, dtype=bool)
        corrected[self.row, self.column], where[self.row, self.column] = self.after, True
        return corrected, where

    def to_frame(self, table: ScannedTable) -> pd.DataFrame:
        """Return one line a cell."""
        return pd.DataFrame(
            {
                "row": np.array(table.labels(self.row), dtype=object),
                "position": self.row,
                "place": np.array(table.places(self.row, self.column), dtype=object),
                "column": table.columns.to_flat_index()[self.column],
                "before": self.before,
                "after": self.after,
                "why": self.why,
            }
        )


def find_changes(law: CleanLaw | None, values: Floats, inspection: Inspection) -> Changes:
    """Return the sure corrections, and the placeholders that the user has declared."""
    errors = inspection.errors
    sure = take(errors, is_sure(errors.probability, errors.confidence))
    sure = take(sure, ~_is_half_a_locked_swap(sure, inspection.table))
    why = np.array(inspection.reasons.sentences(sure, [""] * len(sure.row)), dtype=object)
    changes = Changes(sure.row, sure.column, sure.observed, sure.suggested, why)
    if law is not None:
        at = rows, columns = np.nonzero(law.profile.masses.kinds(values) == DECLARED)
        why = np.full(len(rows), 'It stands for "unknown", as you said.', dtype=object)
        declared = Changes(rows, columns, values[at], np.full(len(rows), np.nan), why)
        changes = concatenate([changes, declared])
    return take(changes, np.lexsort((changes.column, changes.row)))


def _is_half_a_locked_swap(cells: Cells, table: ScannedTable) -> Mask:
    """Find the swaps that a workbook's copy could make only in part, as beside a formula."""
    found, locked = np.zeros(len(cells.row), dtype=bool), table.source.locked
    for i in np.flatnonzero(cells.cause == SWAPPED) if locked else ():
        halves = table.positions[[cells.column[i], cells.partner[i]]].tolist()
        found[i] = any((int(cells.row[i]), position) in locked for position in halves)
    return found


def corrected_frame(table: ScannedTable, values: Floats, where: Mask) -> pd.DataFrame:
    """Return the whole table with some cells replaced. Words and limits in a file stay as text."""
    source = table.source
    frame = source.frame.copy()
    for column in np.flatnonzero(where.any(axis=0)):
        position, rows = table.roles.measurements[column], where[:, column]
        frame.isetitem(position, _replaced(frame.iloc[:, position], rows, values[rows, column]))
    texts: list[Stray | Censored] = [*source.strays, *source.censored]
    for position in {cell.column for cell in texts}:
        cells = frame.iloc[:, position].to_numpy(object, copy=True)
        for cell in (one for one in texts if one.column == position):
            cells[cell.row] = cell.text
        frame.isetitem(position, cells)
    return frame


def _replaced(column: pd.Series, rows: Mask, values: Floats) -> pd.Series:
    """Keep the column's type wherever it can hold the new values."""
    if column.dtype.kind not in "iuf":
        cells = column.to_numpy(object, copy=True)
        cells[rows] = values
        return pd.Series(cells, column.index, object)
    # Through objects, since a float would lose the last digits of the long integers that stay.
    cells = column.to_numpy(object, copy=True)
    is_whole = column.dtype.kind != "f" and np.array_equal(values, values.round(), equal_nan=True)
    cells[rows] = [
        None if np.isnan(value) else int(value) if is_whole else value for value in values.tolist()
    ]
    changed = pd.Series(cells, column.index, object)
    if column.dtype.kind == "f" or is_whole:
        for dtype in column.dtype, "Int64":
            with suppress(TypeError, ValueError, OverflowError):
                return changed.astype(dtype)
    return changed.astype("Float64" if pd.api.types.is_extension_array_dtype(column) else float)
