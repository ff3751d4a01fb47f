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
        return pd.DataFrame({column.name: _from_polars(column) for column in table}, copy=False)
    return pd.DataFrame(table, copy=False)


def _from_polars(column: Any) -> Any:
    if column.dtype.is_nested():
        return column.to_list()
    if str(column.dtype).endswith("Int128"):  # NumPy has no such type.
        return np.array(column.to_list(), dtype=object)
    if column.dtype.is_integer() and column.null_count():
        # NumPy would hold them as floats, in which long identifiers fall together.
        return pd.arrays.IntegerArray(column.fill_null(0).to_numpy(), column.is_null().to_numpy())
    return column.to_numpy()


def encodable(text: str) -> str:
    r"""Spell out each lone surrogate, as in "\ud800". No file and no Arrow string can hold one.

    They come from file names that are not UTF-8, and from text that was cut within an emoji.
    """
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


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
