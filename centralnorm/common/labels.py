"""Row and column labels, taken off a table and put back on results."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from centralnorm.common.types import Table


def is_polars(table: Table) -> bool:
    """Tell a polars DataFrame without importing polars."""
    return type(table).__module__.startswith("polars.") and hasattr(table, "columns")


def as_pandas(table: Table) -> pd.DataFrame:
    """Return a table in memory as a pandas DataFrame, without a copy where that is possible."""
    if isinstance(table, pd.DataFrame):
        return table
    if is_polars(table):
        # Column by column, since to_pandas would need pyarrow.
        columns = {c.name: c.to_list() if c.dtype.is_nested() else c.to_numpy() for c in table}
        return pd.DataFrame(columns, copy=False)
    return pd.DataFrame(table, copy=False)


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels of a table (positions, where it has none) and the library it came from."""

    rows: pd.Index
    columns: pd.Index
    library: Literal["numpy", "pandas", "polars"] = "numpy"

    @classmethod
    def of(cls, table: Table, shape: tuple[int, ...]) -> Self:
        """Read the labels of `table`."""
        if isinstance(table, pd.DataFrame):
            return cls(table.index, table.columns, "pandas")
        if is_polars(table):
            return cls(pd.RangeIndex(shape[0]), pd.Index(table.columns), "polars")
        return cls(pd.RangeIndex(shape[0]), pd.RangeIndex(shape[1]))

    def with_columns(self, names: pd.Index) -> Self:
        """Return the labels of a table with the same rows and other columns."""
        return type(self)(self.rows, names, self.library)

    def table(self, values: np.ndarray) -> Table:
        """Wrap one value a cell, without a copy, in the kind of table that came in."""
        if self.library == "pandas":
            return pd.DataFrame(values, index=self.rows, columns=self.columns, copy=False)
        if self.library == "polars":
            polars = import_module("polars")
            return polars.DataFrame(values, schema=list(self.columns), orient="row")
        return values

    def series(self, values: np.ndarray, name: str) -> Any:
        """Return one value a row: a Series if the rows had labels, else the array."""
        return pd.Series(values, index=self.rows, name=name) if self.library == "pandas" else values
