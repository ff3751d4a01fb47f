"""A copy of a source in which some cells are replaced and all others stay as they were."""

from collections.abc import Sequence
from pathlib import Path

from centralnorm.common.atomic import PathLike, atomic_path
from centralnorm.common.extras import import_extra
from centralnorm.common.types import Floats, Mask
from centralnorm.common.warning import warn
from centralnorm.tables.roles import has_meaningful_index
from centralnorm.tables.source import Source
from centralnorm.tables.write.changes import Changes, Copied, Edits
from centralnorm.tables.write.export import write_csv

_TEXT: tuple[str, ...] = ("", ".csv", ".tsv", ".txt", ".asc", ".dat", ".data", ".log", ".md")
_TEXT += (".prn", ".psv", ".rdb", ".tab")
_WORKBOOK = (".xlsx", ".xlsm")
_PARQUET = (".parquet", ".pq")


def check_copy_format(path: PathLike) -> None:
    """Refuse a file name whose format cannot be written. Call it before long work."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        import_extra("openpyxl", "excel", "Writing an Excel workbook")
    elif suffix in _PARQUET:
        import_extra("pyarrow", "parquet", "Writing Parquet")
    elif suffix not in _TEXT + _WORKBOOK:
        raise ValueError(f"Cannot write a {suffix} file. Use .csv, .tsv, .xlsx or .parquet.")


def write_copy(
    source: Source,
    output: PathLike,
    *,
    columns: Sequence[int],
    values: Floats,
    where: Mask | None = None,
    estimates: bool = False,
    edits: Edits | None = None,
) -> Copied:
    """Write the whole table with some cells replaced.

    A formula, a merged cell and a censored cell keep what they hold, and a row without any
    measurement is not filled.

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
        The cells to correct. Each gets exactly its new value, with the currency or unit of its
        column and the marks that the cell had. By default the columns are replaced whole, by
        plain numbers at full precision.
    estimates : bool, default=False
        Whether the values at `where` are a model's estimates, whose last digits mean nothing.
        They are then rounded to the decimals of their column.
    edits : Edits, optional
        New dates, labels and long whole numbers, and rows to leave out. They go with `where`.

    Returns
    -------
    Copied
        The numbers of cells replaced, filled and emptied, and the cells that were refused.
    """
    check_copy_format(output)
    suffix, dialect = Path(output).suffix.lower(), source.dialect
    if suffix == ".xlsm" and dialect.format != "excel":
        raise ValueError("Only a workbook can be copied to .xlsm. Name an .xlsx file.")
    keep_formulas = where is not None or suffix in _WORKBOOK
    changes = Changes(
        source, columns, values, where, edits, keep_formulas=keep_formulas, estimates=estimates
    )
    with atomic_path(output, inputs=[source.origin.path] if source.origin.path else []) as draft:
        _write(changes, draft, suffix)
    if dialect.sheet is not None and dialect.format != "excel" and suffix in _WORKBOOK:
        warn(
            f"The copy holds the values of sheet {dialect.sheet!r} alone. To keep formulas, "
            "formats and other sheets, save the workbook as .xlsx first."
        )
    if changes.removed and dialect.format == "excel" and suffix in _WORKBOOK:
        warn("In a workbook the rows to leave out are emptied, so that formulas keep their cells.")
    return changes.outcome


def _write(changes: Changes, path: Path, suffix: str) -> None:
    # Imported here, so that a scan which writes no copy does not wait for them.
    from centralnorm.tables.read.package import DamagedError
    from centralnorm.tables.read.parquet import to_frame
    from centralnorm.tables.write import parquet, patch, splice, workbook

    source, kind = changes.source, changes.source.dialect.format
    if kind == "text" and suffix in _TEXT:
        splice.splice_text(changes, path)
    elif kind == "excel" and suffix in _WORKBOOK:
        try:
            patch.patch_workbook(changes, path)
        except DamagedError as error:  # In a part that reading did not need.
            raise ValueError(f"Cannot read {source.origin.name}: {error}") from error
    elif kind == "parquet" and suffix in _PARQUET:
        parquet.copy_parquet(changes, path)
    elif suffix in _PARQUET:
        parquet.write_parquet(changes.frame(), path)
    else:
        if kind == "parquet":  # pandas would turn whole numbers into floats where one is missing.
            frame = to_frame(parquet.changed_arrow(changes), integer_object_nulls=True)
        else:
            frame = changes.frame()
        frame = frame.reset_index(allow_duplicates=True) if has_meaningful_index(frame) else frame
        write = workbook.write_workbook if suffix in _WORKBOOK else write_csv
        write(frame, path, header=source.dialect.has_names)
