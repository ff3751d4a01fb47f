"""Parquet files, whose types and names are taken as they are."""

from typing import Any

import numpy as np

from centralnorm.common.extras import import_extra
from centralnorm.tables.source import (
    MOST_PARQUET_CELLS,
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    check_width,
)


def read_arrow(origin: Origin) -> Any:
    """Read a Parquet file of a bounded size as an Arrow table."""
    arrow = import_extra("pyarrow", "parquet", "Reading Parquet")
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
    with origin.open() as stream:
        try:
            file = parquet.ParquetFile(stream, pre_buffer=False)
            width = len(file.schema_arrow)
            check_width(width)
            if width * file.metadata.num_rows > MOST_PARQUET_CELLS:
                raise ValueError(
                    f"it has more than the limit of {MOST_PARQUET_CELLS:,} cells. "
                    "Split it into parts, and scan their folder."
                )
            return file.read()
        except (arrow.ArrowException, OSError) as error:
            raise ValueError("it is damaged or cut short. Copy or export it again.") from error


def read_parquet(origin: Origin) -> Source:
    """Read a Parquet file; an index that pandas stored in it becomes the index again."""
    table = read_arrow(origin)
    if not table.num_rows or not table.num_columns:
        raise EmptyTableError("it has no rows of data.")
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    places = [place for place, name in enumerate(table.column_names, 1) if name not in index]
    frame = table.to_pandas()
    del table
    # Arrow would keep the memory of its own copy for later use.
    import_extra("pyarrow", "parquet", "Reading Parquet").default_memory_pool().release_unused()
    rows = np.arange(1, len(frame) + 1)
    return Source(origin, Dialect("parquet"), frame, rows, np.array(places, dtype=int))
