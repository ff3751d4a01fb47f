"""The sure corrections, and a table in memory with them applied."""

from contextlib import suppress

import numpy as np
import pandas as pd

from centralnorm.checks.combine import is_sure
from centralnorm.common.types import Floats, Mask
from centralnorm.detect.model import DetectorModel
from centralnorm.margins.point_masses import DECLARED
from centralnorm.models.observations import Observations
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.table import ScannedTable
from centralnorm.tables.source import Censored, Stray


def corrections(
    model: DetectorModel, observations: Observations, cells: Cells
) -> tuple[Floats, Mask]:
    """Return the measurements as corrected, NaN for a placeholder, and the cells that changed."""
    values, sure = observations.values.copy(), is_sure(cells.probability, cells.confidence)
    where = np.zeros(values.shape, dtype=bool)
    if model.law is not None:
        where = model.law.profile.masses.kinds(values) == DECLARED
    values[where] = np.nan
    at = cells.row[sure], cells.column[sure]
    values[at], where[at] = cells.suggested[sure], True
    return values, where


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
