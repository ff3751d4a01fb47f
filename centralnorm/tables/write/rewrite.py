"""A copy of a source in which some cells are replaced and all others stay as they were."""

import datetime
import json
import math
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.atomic import PathLike, atomic_path, check_outputs
from centralnorm.common.extras import import_extra
from centralnorm.common.types import Floats, Mask
from centralnorm.tables.columns import is_number
from centralnorm.tables.read.excel import (
    MOST_SHEET_COLUMNS,
    MOST_SHEET_ROWS,
    has_uncalculated,
    open_workbook,
)
from centralnorm.tables.read.parquet import read_arrow
from centralnorm.tables.roles import has_meaningful_index
from centralnorm.tables.source import Source, quote
from centralnorm.tables.write.changes import Changes
from centralnorm.tables.write.export import write_csv
from centralnorm.tables.write.splice import splice_text

_TEXT = (".csv", ".tsv", ".txt", "")
_PARQUET = (".parquet", ".pq")
_LONGEST_SHEET_TEXT = 32_767
_LARGEST_SHEET_INTEGER = 10**15


def check_copy_format(path: PathLike) -> None:
    """Refuse a file name whose format cannot be written. Call it before long work."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        import_extra("openpyxl", "excel", "Writing an Excel workbook")
    elif suffix in _PARQUET:
        import_extra("pyarrow", "parquet", "Writing Parquet")
    elif suffix not in _TEXT:
        raise ValueError(f"Cannot write a {suffix} file. Use .csv, .tsv, .xlsx or .parquet.")


def write_copy(
    source: Source,
    output: PathLike,
    *,
    columns: Sequence[int],
    values: Floats,
    where: Mask | None = None,
) -> None:
    """Write the whole table with some cells replaced.

    Parameters
    ----------
    source : Source
        The table as it was read.
    output : path-like
        Its extension gives the format. It is written whole or not at all, never over the source.
    columns : sequence of int
        The positions in ``source.frame`` of the columns that change.
    values : ndarray of shape (n_rows, len(columns))
        The new values; NaN makes a cell empty.
    where : ndarray of bool of the same shape, optional
        The cells to correct. A correction fits its column: it gets the column's decimals, and
        its currency or unit. By default the columns are replaced whole, by plain
        numbers at full precision.
    """
    changes = Changes(source, columns, values, where)
    check_copy_format(output)
    check_outputs([output], inputs=[source.origin.path] if source.origin.path else [])
    suffix = Path(output).suffix.lower()
    if suffix not in _TEXT:
        with atomic_path(output) as draft:
            (_write_workbook if suffix == ".xlsx" else _write_parquet)(changes, draft)
    elif source.dialect.format == "text":
        splice_text(changes, output)
    else:
        write_csv(_flat(changes), output, header=_has_names(source))


def _has_names(source: Source) -> bool:
    return source.dialect.format == "parquet" or source.dialect.header is not None


def _flat(changes: Changes) -> pd.DataFrame:
    """Return the changed table with an index that was stored in the file among its columns."""
    if changes.source.dialect.format == "parquet":
        # pandas would turn whole numbers into floats where one is missing.
        frame = _changed_arrow(changes).to_pandas(integer_object_nulls=True)
    else:
        frame = changes.frame()
    return frame.reset_index(allow_duplicates=True) if has_meaningful_index(frame) else frame


def _write_parquet(changes: Changes, path: Path) -> None:
    if changes.source.dialect.format == "parquet":
        parquet = import_extra("pyarrow.parquet", "parquet", "Writing Parquet")
        parquet.write_table(_changed_arrow(changes), path)
        return
    frame = changes.frame()
    # A Parquet column has one type, so one that still has a stray word is stored as text.
    for name in frame.columns[frame.dtypes == np.dtype(object)]:
        frame[name] = frame[name].map(str, na_action="ignore")
    frame.to_parquet(path, engine="pyarrow", index=False)


def _changed_arrow(changes: Changes) -> Any:
    arrow = import_extra("pyarrow", "parquet", "Writing Parquet")
    source = changes.source
    table = read_arrow(source.origin)
    arrays, fields = table.columns, list(table.schema)
    retyped = set()
    for position, rows, values in changes.by_column():
        place = int(source.column_places[position]) - 1
        old = arrays[place]
        if changes.whole_columns and rows.all():
            new = arrow.array(values, from_pandas=True)
        else:
            new = _corrected(arrow, old.combine_chunks(), rows, values)
        if new.type != old.type:
            retyped.add(fields[place].name)
        arrays[place] = new
        fields[place] = fields[place].with_type(new.type).with_nullable(True)
    metadata = dict(table.schema.metadata or {})
    if described := table.schema.pandas_metadata:
        # pandas would cast such a column back to the type that it remembers.
        for column in described["columns"]:
            if column.get("field_name") in retyped:
                column.update(pandas_type="float64", numpy_type="float64", metadata=None)
        metadata[b"pandas"] = json.dumps(described)
    return arrow.Table.from_arrays(arrays, schema=arrow.schema(fields, metadata))


def _corrected(arrow: Any, old: Any, rows: Mask, values: Floats) -> Any:
    """Put `values` in the `rows` of an Arrow array, in its own type if they fit in it."""
    compute = import_extra("pyarrow.compute", "parquet", "Writing Parquet")
    new = arrow.array(values, from_pandas=True)
    if arrow.types.is_dictionary(old.type):
        old = old.dictionary_decode()
    try:
        new = new.cast(old.type)
    except (arrow.ArrowInvalid, arrow.ArrowNotImplementedError):
        old = old.cast(arrow.float64(), safe=False)
    return compute.replace_with_mask(old, arrow.array(rows), new)


def _write_workbook(changes: Changes, path: Path) -> None:
    source = changes.source
    if source.dialect.format == "excel":
        # openpyxl keeps a formula or its value, never both; a copy must be readable as it is.
        saved = not has_uncalculated(source.origin)
        with open_workbook(source.origin, read_only=False, values=saved) as book:
            sheet = book[source.dialect.sheet]
            for position, rows, values in changes.by_column():
                column = int(source.column_places[position])
                for row, value in zip(source.row_places[rows], values.tolist(), strict=True):
                    cell = sheet.cell(int(row), column)
                    # A date format would show the number as a date.
                    if changes.whole_columns or cell.is_date:
                        cell.number_format = "General"
                    cell.value = _sheet_number(value)
            book.save(path)
        return
    frame = _flat(changes)
    if len(frame) >= MOST_SHEET_ROWS or frame.shape[1] > MOST_SHEET_COLUMNS:
        raise ValueError(
            f"A sheet holds {MOST_SHEET_ROWS:,} rows and {MOST_SHEET_COLUMNS:,} columns, too few "
            "for this table. Write .csv or .parquet."
        )
    openpyxl = import_extra("openpyxl", "excel", "Writing an Excel workbook")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    rows = frame.itertuples(index=False, name=None)
    try:
        for row in chain([map(str, frame.columns)] if _has_names(source) else [], rows):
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
    elif isinstance(value, datetime.date | datetime.time) and not getattr(value, "tzinfo", None):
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
