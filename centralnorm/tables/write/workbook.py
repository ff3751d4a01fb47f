"""A new workbook, for a table that came from another format."""

import datetime
import io
import math
import re
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.extras import import_extra
from centralnorm.common.labels import encodable
from centralnorm.common.progress import counted
from centralnorm.tables.columns import is_number
from centralnorm.tables.read.package import MOST_SHEET_COLUMNS, MOST_SHEET_ROWS
from centralnorm.tables.source import quote

_LONGEST_SHEET_TEXT = 32_767
LARGEST_SHEET_INTEGER = 10**15
#: A sheet has no dates before 1900, and spreadsheets disagree on those before March of that year.
_FIRST_SHEET_DAY = (1900, 3, 1)
#: What a sheet must spell as _x000D_: the characters that XML cannot hold or would change, and
#: the underscore of text that only looks like such a spelling.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=[xX][0-9A-Fa-f]{4})")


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
    # Through memory, since openpyxl leaves its files open when the disk is full.
    content = io.BytesIO()
    try:
        for row in chain([map(str, frame.columns)] if header else [], rows):
            sheet.append([new_cell(openpyxl, sheet, value) for value in row])
    finally:
        book.save(content)  # Only saving closes and removes openpyxl's own temporary file.
    path.write_bytes(content.getbuffer())


def new_cell(openpyxl: Any, sheet: Any, value: Any) -> Any:
    """Return a cell that holds `value`: in its own type if a sheet can, and else as text."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return None
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | np.integer):
        # A spreadsheet shows 15 digits, so a longer code is stored as text.
        if abs(int(value)) < LARGEST_SHEET_INTEGER:
            return value
    elif is_number(value) and math.isfinite(value):
        # By itself openpyxl writes 16 digits, and a float may need 17.
        return _typed_cell(openpyxl, sheet, repr(float(value)).removesuffix(".0"), "n")
    elif is_sheet_time(value):
        return value
    return _typed_cell(openpyxl, sheet, sheet_text(value), "s")


def sheet_text(value: Any) -> str:
    """Write a value as text that a sheet can hold."""
    text = encodable(str(value))
    if isinstance(value, datetime.datetime):
        text = text.removesuffix(" 00:00:00")
    text = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(text) > _LONGEST_SHEET_TEXT:
        raise ValueError(
            f"A sheet's cell holds {_LONGEST_SHEET_TEXT:,} characters, too few for "
            f"{quote(text)}. Write .csv or .parquet."
        )
    return text


def _typed_cell(openpyxl: Any, sheet: Any, text: str, kind: str) -> Any:
    cell = openpyxl.cell.WriteOnlyCell(sheet, text)
    cell.data_type = kind  # Or openpyxl stores text that starts with "=" as a formula.
    return cell


def is_sheet_time(value: Any) -> bool:
    """Tell a date, a time or a duration that a sheet can hold as such."""
    if getattr(value, "tzinfo", None):
        return False
    if isinstance(value, datetime.date):
        day = value.year, value.month, value.day
        return day >= _FIRST_SHEET_DAY and value.year <= datetime.MAXYEAR
    return isinstance(value, datetime.time | datetime.timedelta)
