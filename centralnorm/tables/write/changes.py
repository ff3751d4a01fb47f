"""New values for some cells of a source."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats, Mask
from centralnorm.tables.columns import are_integers
from centralnorm.tables.kinds import as_numbers
from centralnorm.tables.roles import censoring
from centralnorm.tables.source import Source

#: A column with more decimals than this was calculated, not written down.
_MOST_DECIMALS = 8


class Changes:
    """The cells that `write_copy` replaces, whatever the format."""

    def __init__(
        self, source: Source, columns: Sequence[int], values: Floats, where: Mask | None
    ) -> None:
        self.source, self.columns = source, list(columns)
        self.values = np.asarray(values, dtype=np.float64)
        self.whole_columns = where is None
        shape = (len(source.frame), len(self.columns))
        self.where = np.broadcast_to(True, shape) if where is None else np.asarray(where, bool)
        if self.values.shape != shape or self.where.shape != shape:
            raise ValueError(f"The new values and their mask must have the shape {shape}.")
        if censored := censoring(source, self.columns):
            self.where = self.where.copy()
            self.where[censored.rows, censored.columns] = False
        #: For each of `columns`, the decimals that its corrections keep; None for all.
        self.decimals = [
            None if where is None else _decimals(as_numbers(source.frame.iloc[:, i]).values)
            for i in self.columns
        ]

    def by_column(self) -> Iterator[tuple[int, Mask, Floats]]:
        """Yield each changed column's position, the rows that change, and their new values."""
        for i, position in enumerate(self.columns):
            rows = self.where[:, i]
            if rows.any():
                values = self.values[rows, i]
                if (decimals := self.decimals[i]) is not None:
                    # Adding zero turns -0.0 into 0.0.
                    values = np.array([round(value, decimals) for value in values.tolist()]) + 0.0
                yield position, rows, values

    def frame(self) -> pd.DataFrame:
        """Return the changed table, with whole numbers as integers and stray words in place."""
        source = self.source
        columns = [column for _, column in source.frame.items()]
        strays: dict[int, dict[int, str]] = defaultdict(dict)
        for row, position, text in (*source.strays, *(cell[:3] for cell in source.censored)):
            strays[position][row] = text
        for position, rows, values in self.by_column():
            column = columns[position]
            if column.dtype.kind in "if" or rows.all():
                cells = as_numbers(column).values.copy()
            else:
                cells = column.to_numpy(object, copy=True)
            cells[rows] = values
            columns[position] = pd.Series(cells)
            strays[position] = {row: t for row, t in strays[position].items() if not rows[row]}
        replaced = set(self.columns if self.whole_columns else ())
        for position, column in enumerate(columns):
            plain = position in replaced
            if column.dtype.kind == "f" and not plain and are_integers(column.dropna().to_numpy()):
                column = column.astype("Int64" if column.hasnans else "int64")
            if strays.get(position):
                column = column.astype(object)
                column.iloc[list(strays[position])] = list(strays[position].values())
            columns[position] = column
        return pd.DataFrame(dict(zip(source.frame.columns, columns, strict=True)), copy=False)


def _decimals(values: Floats) -> int | None:
    """Return the fewest decimals that write every value exactly, or None if it takes many."""
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    for decimals in range(_MOST_DECIMALS + 1):
        values = values[values != values.round(decimals)]
        if not len(values):
            return decimals
    return None
