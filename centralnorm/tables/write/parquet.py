"""A copy of a Parquet file in which the columns that do not change pass through as they are."""

import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.extras import import_extra
from centralnorm.common.types import Floats
from centralnorm.tables.read.parquet import open_parquet, read_arrow
from centralnorm.tables.write.changes import Changes, Column

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_MOST_DIGITS = 38
_COMPRESSIONS = {"UNCOMPRESSED": "NONE", "GZIP": "GZIP", "BROTLI": "BROTLI", "ZSTD": "ZSTD"}


def copy_parquet(changes: Changes, path: Path) -> None:
    """Copy the source's Parquet file to `path`, with the changes."""
    origin = changes.source.origin
    if changes.are_none:
        with origin.open() as stream, path.open("wb") as output:
            shutil.copyfileobj(stream, output)
        return
    with open_parquet(origin) as file:
        types = {(leaf.physical_type, leaf.logical_type.type) for leaf in file.schema}
        # Arrow forgets whether times of day are in UTC; its later versions can be told.
        utc = any(
            str(leaf.logical_type).startswith("Time(isAdjustedToUTC=true") for leaf in file.schema
        )
        compression = file.metadata.row_group(0).column(0).compression
    write = import_extra("pyarrow.parquet", "parquet", "Writing Parquet").write_table
    switches = {"write_time_adjusted_to_utc": utc}
    write(
        changed_arrow(changes),
        path,
        compression=_COMPRESSIONS.get(compression, "SNAPPY"),
        # The switch holds for all timestamps, so it is off if any is of the newer kind.
        use_deprecated_int96_timestamps=("INT96", "NONE") in types
        and ("INT64", "TIMESTAMP") not in types,
        **{name: on for name, on in switches.items() if name in signature(write).parameters},
    )


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    """Write a table that came from another format."""
    # A Parquet column has one type, so one that still has a stray word is stored as text.
    for name in frame.columns[frame.dtypes == np.dtype(object)]:
        frame[name] = frame[name].map(str, na_action="ignore")
    frame.to_parquet(path, engine="pyarrow", index=False)


def changed_arrow(changes: Changes) -> Any:
    """Return the source's Arrow table, with the changes."""
    arrow = import_extra("pyarrow", "parquet", "Writing Parquet")
    source = changes.source
    table = read_arrow(source.origin)
    arrays, fields = table.columns, list(table.schema)
    retyped = {}
    for column in changes.columns:
        place = int(source.column_places[column.position]) - 1
        old = arrays[place].combine_chunks()
        kept = source.frame.iloc[:, column.position][~column.rows].notna().any()
        if changes.whole_columns and not kept:
            values = np.full(len(old), np.nan)
            values[column.rows] = column.values
            new = arrow.array(values, from_pandas=True)
        else:
            new = _corrected(arrow, old, column)
        if new.type != old.type:
            retyped[fields[place].name] = "float64" if new.type == arrow.float64() else "object"
        arrays[place] = new
        fields[place] = (
            fields[place]
            .with_type(new.type)
            .with_nullable(fields[place].nullable or new.null_count > 0)
        )
    for position, cells in changes.cells.items():
        place = int(source.column_places[position]) - 1
        arrays[place] = new = _with_cells(arrow, arrays[place].combine_chunks(), cells)
        fields[place] = (
            fields[place]
            .with_type(new.type)
            .with_nullable(fields[place].nullable or new.null_count > 0)
        )
    metadata = dict(table.schema.metadata or {})
    with suppress(ValueError, TypeError, LookupError, AttributeError):  # It may have none.
        # pandas would cast such a column back to the type that it remembers.
        described = table.schema.pandas_metadata
        for entry in described["columns"] if retyped else ():
            if kind := retyped.get(entry.get("field_name")):
                entry.update(pandas_type=kind, numpy_type=kind, metadata=None)
                metadata[b"pandas"] = json.dumps(described)
    changed = arrow.Table.from_arrays(arrays, schema=arrow.schema(fields, metadata or None))
    kept = np.delete(np.arange(len(changed)), changes.removed)
    return changed.take(kept) if changes.removed else changed


def _with_cells(arrow: Any, old: Any, cells: dict[int, Any]) -> Any:
    """Put dates, labels or whole numbers in an Arrow array."""
    order = np.arange(len(old))
    order[list(cells)] = len(old) + np.arange(len(cells))
    if not arrow.types.is_dictionary(old.type):
        new = arrow.array(list(cells.values())).cast(old.type)
        return arrow.concat_arrays([old, new]).take(order)
    # The categories keep their order, which may mean something.
    labels = old.dictionary.to_pylist()
    labels += sorted({*cells.values()} - {None, *labels})
    indices = {row: None if one is None else labels.index(one) for row, one in cells.items()}
    return arrow.DictionaryArray.from_arrays(
        _with_cells(arrow, old.indices.cast(arrow.int32()), indices),
        arrow.array(labels, old.type.value_type),
        ordered=old.type.ordered,
    )


def _corrected(arrow: Any, old: Any, column: Column) -> Any:
    """Put new values in an Arrow array, in its own type if they fit in it."""
    if arrow.types.is_dictionary(old.type):
        return _corrected(arrow, old.dictionary_decode(), column).dictionary_encode()
    new = arrow.array(column.values, from_pandas=True)
    if "string" in str(old.type):
        new = arrow.array([text or None for text in column.texts()], arrow.string())
    elif arrow.types.is_duration(old.type):
        ticks = np.rint(column.values * _TICKS_A_SECOND[old.type.unit])
        new = arrow.array(ticks, from_pandas=True).cast(arrow.int64())
    for kind in _roomier_types(arrow, old.type, column):
        with suppress(arrow.ArrowInvalid, arrow.ArrowNotImplementedError):
            if arrow.types.is_decimal(kind):  # From a float, Arrow would round in silence.
                new = _as_decimals(arrow, column.values)
            both = arrow.concat_arrays([old.cast(kind), new.cast(kind)])
            break
    else:
        floats = [
            old.cast(arrow.float64(), safe=False),
            arrow.array(column.values, from_pandas=True),
        ]
        both = arrow.concat_arrays(floats)
    # Taking from both, one after the other, works for every type.
    order = np.arange(len(old))
    order[column.rows] = len(old) + np.arange(len(new))
    return both.take(order)


def _roomier_types(arrow: Any, own: Any, column: Column) -> Iterator[Any]:
    """Yield a column's own type, and then those that may hold both its old and its new values."""
    yield own
    if arrow.types.is_integer(own):
        yield arrow.float64()  # The cast fails if a long whole number would lose digits.
    if arrow.types.is_integer(own) or arrow.types.is_decimal(own):
        needed = getattr(_as_decimals(arrow, column.values).type, "scale", 0)
        yield arrow.decimal128(_MOST_DIGITS, max(needed, getattr(own, "scale", 0)))


def _as_decimals(arrow: Any, values: Floats) -> Any:
    """Return floats as the decimals that they print as, or as they are if some cannot be."""
    if not np.isinf(values).any():
        with suppress(arrow.ArrowInvalid):  # They span too many digits.
            return arrow.array([None if v != v else Decimal(repr(v)) for v in values.tolist()])
    return arrow.array(values, from_pandas=True)
