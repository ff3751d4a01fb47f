"""A new workbook, for a table that came from another format."""

import datetime
import math
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.extras import import_extra
from centralnorm.common.progress import counted
from centralnorm.tables.columns import is_number
from centralnorm.tables.read.package import MOST_SHEET_COLUMNS, MOST_SHEET_ROWS
from centralnorm.tables.source import quote

_LONGEST_SHEET_TEXT = 32_767
_LARGEST_SHEET_INTEGER = 10**15


def write_workbook(frame: pd.DataFrame, path: Path, *, header: bool) -> None:
    """Write `frame` as the one sheet of a workbook. No text becomes a formula."""
    if len(frame) >= MOST_SHEET_ROWS or frame.shape[1] > MOST_SHEET_COLUMNS:
        raise ValueError(
            f"A sheet holds {MOST_SHEET_ROWS:,} rows and {MOST_SHEET_COLUMNS:,} columns, too few "
            "for this table. Write .csv or .parquet."
        )
    openpyxl = import_extra("openpyxl", "excel", "Writing an Excel workbook")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    rows = counted("Copying", frame.itertuples(index=False, name=None), len(frame))
    try:
        for row in chain([map(str, frame.columns)] if header else [], rows):
            sheet.append([_new_cell(openpyxl, sheet, value) for value in row])
    finally:
        book.save(path)  # Only saving closes and removes openpyxl's own temporary file.


def _sheet_number(value: Any) -> Any:
    """A sheet has neither NaN nor infinity."""
    return value if math.isfinite(value) else None if math.isnan(value) else str(value)


def _new_cell(openpyxl: Any, sheet: Any, value: Any) -> Any:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if is_number(value):
        # A sheet keeps 15 digits, so a longer code is stored as text.
        if not isinstance(value, int | np.integer) or abs(int(value)) < _LARGEST_SHEET_INTEGER:
            return _sheet_number(value)
    elif isinstance(value, datetime.date | datetime.time | datetime.timedelta) and not getattr(
        value, "tzinfo", None
    ):
        return value
    text = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
    if len(text) > _LONGEST_SHEET_TEXT:
        raise ValueError(
            f"A sheet's cell holds {_LONGEST_SHEET_TEXT:,} characters, too few for "
            f"{quote(text)}. Write .csv or .parquet."
        )
    cell = openpyxl.cell.WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # Or openpyxl stores text that starts with "=" as a formula.
    return cell
