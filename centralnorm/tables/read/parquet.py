"""Parquet files, whose types and names are taken as they are."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.extras import import_extra
from centralnorm.tables.source import (
    MOST_PARQUET_CELLS,
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    check_width,
)

#: What pyarrow and pandas raise for values, or a description of them, that pandas cannot take.
_UNFIT = (
    ValueError,
    TypeError,
    LookupError,
    OverflowError,
    NotImplementedError,
    SyntaxError,
    AttributeError,
    AssertionError,
)


@contextmanager
def open_parquet(origin: Origin, **options: Any) -> Iterator[Any]:
    """Open a Parquet file of a bounded size."""
    arrow = import_extra("pyarrow", "parquet", "Reading Parquet")
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
    with _open_natively(origin, arrow) as stream:
        try:
            file = parquet.ParquetFile(stream, pre_buffer=False, **options)
            width = len(file.schema_arrow)
            check_width(width)
            if width * file.metadata.num_rows > MOST_PARQUET_CELLS:
                raise ValueError(
                    f"it has more than the limit of {MOST_PARQUET_CELLS:,} cells. "
                    "Split it into parts, and scan their folder."
                )
            yield file
        except (arrow.ArrowException, OSError, UnicodeError) as error:
            raise ValueError("it is damaged or cut short. Copy or export it again.") from error


def _open_natively(origin: Origin, arrow: Any) -> Any:
    """Open the bytes as a file of Arrow's own.

    Its threads would let go of Python's objects only after a read has returned. Python 3.11 can
    crash of that, if `tracemalloc` stops meanwhile.
    """
    if origin.content is None and origin.path is not None:
        return arrow.OSFile(os.fsencode(origin.path))
    copy = arrow.allocate_buffer(origin.size)
    arrow.FixedSizeBufferWriter(copy).write(origin.content)
    return arrow.BufferReader(copy)


def read_arrow(origin: Origin) -> Any:
    """Read a Parquet file as an Arrow table."""
    with open_parquet(origin) as file:
        table = file.read()
        table.validate(full=True)
        old = {leaf.path.partition(".")[0] for leaf in file.schema if leaf.physical_type == "INT96"}
    if not old:
        return table
    # Spark's and Hive's timestamps go up to 9999-12-31, which wraps around in nanoseconds.
    with open_parquet(origin, coerce_int96_timestamp_unit="us") as file:
        coarse = file.read()
        for i, (field, column) in enumerate(zip(coarse.schema, coarse.columns, strict=True)):
            if field.name in old and not table[i].cast(field.type, safe=False).equals(column):
                table = table.set_column(i, field, column)
    return table


def to_frame(table: Any, **options: Any) -> pd.DataFrame:
    """Convert an Arrow table, with its stored index. A column that pandas cannot hold is text."""
    with suppress(*_UNFIT):
        return table.to_pandas(**options)
    index = _index_names(table)
    columns = {i: _to_series(column, options) for i, column in enumerate(table.columns)}
    frame = pd.DataFrame(columns, copy=False).set_axis(table.column_names, axis=1)
    return frame.set_index(index) if index else frame


def _to_series(column: Any, options: dict[str, Any]) -> pd.Series:
    with suppress(*_UNFIT):
        return column.to_pandas(**options)
    with suppress(*_UNFIT):
        return column.cast("string").to_pandas()
    # Such as a list of far dates, which Arrow can still print.
    return pd.Series(
        [
            column.slice(i, 1).combine_chunks().to_string(skip_new_lines=True)
            for i in range(len(column))
        ]
    )


def _index_names(table: Any) -> list[str]:
    with suppress(*_UNFIT):
        return [
            name
            for name in table.schema.pandas_metadata["index_columns"]
            if name in table.column_names
        ]
    return []


def read_parquet(origin: Origin) -> Source:
    """Read a Parquet file; an index that pandas stored in it becomes the index again."""
    table = read_arrow(origin)
    if not table.num_rows or not table.num_columns:
        raise EmptyTableError("it has no rows of data.")
    index = _index_names(table)
    places = [place for place, name in enumerate(table.column_names, 1) if name not in index]
    frame = to_frame(table)
    del table
    # Arrow would keep the memory of its own copy for later use.
    import_extra("pyarrow", "parquet", "Reading Parquet").default_memory_pool().release_unused()
    rows = np.arange(1, len(frame) + 1)
    return Source(origin, Dialect("parquet"), frame, rows, np.array(places, dtype=int))
