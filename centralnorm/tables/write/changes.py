"""New values for some cells of a source, and the rules on which cells may take one."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats, Mask
from centralnorm.common.warning import name_columns
from centralnorm.tables.columns import are_integers, count_decimals
from centralnorm.tables.kinds import as_numbers, column_kind
from centralnorm.tables.numbers import NumberStyle
from centralnorm.tables.source import MOST_PLACES, Source
from centralnorm.tables.write.cells import with_cells

_ROWS_AT_ONCE = 1_000
_REASONS = {
    "formula": "a formula is never overwritten",
    "merged": "the cell is merged with another",
    "censored": "a limit such as '<0.5' is never overwritten",
    "empty row": "a row with no measurement at all is never filled",
}


class Refusal(NamedTuple):
    """A cell that was left as it was, at 0-based positions in the frame."""

    row: int
    column: int
    #: "formula", "merged", "censored" or "empty row".
    reason: str


class Copied(NamedTuple):
    """What a copy changed: cells that had another value, that had none, and that now have none."""

    replaced: int
    filled: int
    emptied: int
    refused: list[Refusal]


class Edits(NamedTuple):
    """Changes that are not floats, at 0-based positions in the frame."""

    #: By column and row, a value of the column's own type; None makes a cell empty.
    cells: dict[int, dict[int, Any]]
    removed: list[int]


class Column(NamedTuple):
    """The changes to one column."""

    position: int
    rows: Mask
    #: One for each of the `rows`.
    values: Floats
    style: NumberStyle
    #: The decimals of the cells that stay; None for all that a float has.
    decimals: int | None
    #: All the column's cells as they were, if they are known and may be text.
    cells: np.ndarray | None = None

    def texts(self) -> list[str]:
        """Write the values as the column writes its numbers."""
        cells = zip(self.values.tolist(), np.flatnonzero(self.rows).tolist(), strict=True)
        return [self.write(value, self.old_text(row)) for value, row in cells]

    def old_text(self, row: int) -> str:
        """Return the text that a cell had, or "" if it had none or that is not known."""
        cell = None if self.cells is None else self.cells[row]
        return cell if isinstance(cell, str) else ""

    def write(self, value: float, old: str = "") -> str:
        """Write one value with the marks of the `old` text, and with all its decimals."""
        decimals = self.decimals
        if decimals is not None and round(value, decimals) != value:
            # Among numbers with fewer decimals, 1.234 could be read as 1234.
            decimals = 4 if round(value, 2) != value == round(value, 3) else None
        before, after = self.style.marks(old) if old and not math.isnan(value) else ("", "")
        return before + self.style.write(value, decimals=decimals) + after


class Changes:
    """The cells that `write_copy` replaces, whatever the format.

    `keep_formulas` is false where the copy is no workbook and whole columns are replaced: there
    a formula would leave a value on the old scale. `estimates` is as in `write_copy`.
    """

    def __init__(
        self,
        source: Source,
        columns: Sequence[int],
        values: Floats,
        where: Mask | None,
        edits: Edits | None = None,
        *,
        keep_formulas: bool = True,
        estimates: bool = False,
    ) -> None:
        self.source, self.whole_columns = source, where is None
        self._estimates = estimates
        values = np.asarray(values, dtype=np.float64)
        shape = (len(source.frame), len(columns))
        where = np.broadcast_to(True, shape) if where is None else np.asarray(where, bool)
        if values.shape != shape or where.shape != shape:
            raise ValueError(f"The new values and their mask must have the shape {shape}.")
        #: By column and row, the cells that are no number yet hold something.
        self._texts: dict[int, dict[int, str]] = defaultdict(dict)
        self._locked: dict[int, dict[int, str]] = defaultdict(dict)
        for row, position, text in (*source.strays, *(cell[:3] for cell in source.censored)):
            self._texts[position][row] = text
        for cell in source.censored:
            self._locked[cell.column][cell.row] = "censored"
        for (row, position), reason in source.locked.items() if keep_formulas else ():
            self._locked[position][row] = reason
        self._unmeasured = self._find_unmeasured(columns)
        self._counts, self._refused = np.zeros(3, dtype=int), list[Refusal]()
        planned = (self._plan(c, values[:, i], where[:, i]) for i, c in enumerate(columns))
        self.columns = [column for column in planned if column.rows.any()]
        cells, self.removed = edits or Edits({}, [])
        self.cells = {position: self._plan_cells(position, own) for position, own in cells.items()}

    @property
    def are_none(self) -> bool:
        """Whether the copy is to be the source as it is."""
        return not (self.columns or any(self.cells.values()) or self.removed)

    @property
    def outcome(self) -> Copied:
        """What these changes amount to."""
        replaced, filled, emptied = self._counts.tolist()
        return Copied(replaced, filled, emptied, sorted(self._refused))

    def _find_unmeasured(self, columns: Sequence[int]) -> Mask:
        """Mark the rows without a measurement, in `columns` or in any other."""
        frame = self.source.frame
        empty = np.ones(len(frame), dtype=bool)
        empty[[cell.row for cell in self.source.censored]] = False
        for position in (*columns, *sorted(set(range(frame.shape[1])).difference(columns))):
            if not empty.any():
                break
            column = frame.iloc[:, position]
            if position in columns or column_kind(column, first=position == 0) == "measurement":
                numbers = as_numbers(column)
                empty &= np.isnan(numbers.values)
                empty[list(numbers.censored)] = False
        return empty

    def _plan(self, position: int, values: Floats, where: Mask) -> Column:
        numbers = as_numbers(self.source.frame.iloc[:, position])
        old, values = numbers.values, values.copy()
        grid = None if self.whole_columns else count_decimals(old)
        if grid is not None and self._estimates:
            # Adding zero turns -0.0 into 0.0.
            rounded = np.array([round(value, grid) for value in values[where].tolist()]) + 0.0
            values[where] = np.where(values[where] == old[where], old[where], rounded)
        occupied = ~np.isnan(old)
        occupied[[*self._texts[position], *numbers.strays, *numbers.censored]] = True
        same = (values == old) & (not self.whole_columns)
        rows = where & ~same & (occupied | ~np.isnan(values))

        locked = dict.fromkeys(
            np.flatnonzero(rows & self._unmeasured & ~np.isnan(values)).tolist(), "empty row"
        )
        locked |= self._locked[position] | dict.fromkeys(numbers.censored, "censored")
        self._refused += [Refusal(row, position, why) for row, why in locked.items() if rows[row]]
        rows[list(locked)] = False
        gone = rows & np.isnan(values)
        self._counts += [(rows & occupied & ~gone).sum(), (rows & ~occupied).sum(), gone.sum()]

        worded = self.source.frame.dtypes.iloc[position].kind == "O"
        style = numbers.style if worded else self.source.styles.get(position)
        style = style or NumberStyle(self.source.dialect.decimal or ".")
        if self.whole_columns:
            return Column(position, rows, values[rows], NumberStyle(style.decimal), None)
        if self.source.frame.dtypes.iloc[position].kind == "m":
            style = NumberStyle(clock=3)
        kept = count_decimals(old[~rows])
        cells = self.source.written.get(position)
        if worded:
            cells = self.source.frame.iloc[:, position].to_numpy(object)
        return Column(position, rows, values[rows], style, grid if kept is None else kept, cells)

    def _plan_cells(self, position: int, cells: dict[int, Any]) -> dict[int, Any]:
        locked, was_empty = self._locked[position], self.source.frame.iloc[:, position].isna()
        self._refused += [Refusal(row, position, locked[row]) for row in cells if row in locked]
        free = {row: value for row, value in cells.items() if row not in locked}
        for row, value in free.items():
            self._counts[2 if value is None else int(was_empty.iat[row])] += 1
        return free

    def cells_by_place(self) -> dict[int, dict[int, Any]]:
        """Return the `cells` by the place of their row, and then by their column's position."""
        by_place: dict[int, dict[int, Any]] = defaultdict(dict)
        for position, own in self.cells.items():
            for row, value in own.items():
                by_place[int(self.source.row_places[row])][position] = value
        return dict(by_place)

    def by_row(self) -> Iterator[tuple[int, list[tuple[Column, float]]]]:
        """Yield the place of each row that changes, with its columns that do and their values."""
        changed = np.flatnonzero(np.any([column.rows for column in self.columns], axis=0))
        cursors = [0] * len(self.columns)
        for start in range(0, len(changed), _ROWS_AT_ONCE):
            rows = changed[start : start + _ROWS_AT_ONCE]
            cells: list[list[tuple[Column, float]]] = [[] for _ in rows]
            for i, column in enumerate(self.columns):
                own = np.flatnonzero(column.rows[rows]).tolist()
                values = column.values[cursors[i] : cursors[i] + len(own)].tolist()
                cursors[i] += len(own)
                for row, value in zip(own, values, strict=True):
                    cells[row].append((column, value))
            yield from zip(self.source.row_places[rows].tolist(), cells, strict=True)

    def frame(self) -> pd.DataFrame:
        """Return the changed table, with whole numbers as integers and stray words in place."""
        columns = [column for _, column in self.source.frame.items()]
        texts = self._texts.copy()
        for change in self.columns:
            position, rows = change.position, change.rows
            columns[position] = self._changed(columns[position], change)
            texts[position] = {row: text for row, text in texts[position].items() if not rows[row]}
        for position, own in self.cells.items():
            columns[position] = with_cells(columns[position], own)
        plain = {change.position for change in self.columns if self.whole_columns}
        for position, column in enumerate(columns):
            if (
                column.dtype.kind == "f"
                and position not in plain
                and are_integers(column.dropna().to_numpy())
            ):
                column = column.astype("Int64" if column.hasnans else "int64")
            if texts[position]:
                column = column.astype(object)
                column.iloc[list(texts[position])] = list(texts[position].values())
            columns[position] = column
        frame = pd.DataFrame(dict(zip(self.source.frame.columns, columns, strict=True)), copy=False)
        return frame.take(np.delete(np.arange(len(frame)), self.removed)) if self.removed else frame

    def _changed(self, column: pd.Series, change: Column) -> pd.Series:
        if column.dtype.kind == "O" and not (
            self.whole_columns and column[~change.rows].isna().all()
        ):
            cells = column.to_numpy(object, copy=True)
            written = zip(change.texts(), change.values.tolist(), strict=True)
            cells[change.rows] = [None if math.isnan(value) else text for text, value in written]
            return pd.Series(cells)
        if (
            column.dtype.kind in "iu"
            and not self.whole_columns
            and not are_integers(as_numbers(column).values)
        ):
            # As floats, the long whole numbers that stay would lose their last digits.
            cells = column.to_numpy(object, copy=True)
            cells[change.rows] = [int(v) if v.is_integer() else v for v in change.values.tolist()]
            return pd.Series(cells)
        values = as_numbers(column).values.copy()
        values[change.rows] = change.values
        lengths = column.dtype.kind == "m" and not self.whole_columns
        return pd.Series(pd.to_timedelta(values, unit="s").round("us") if lengths else values)


def describe_refusals(source: Source, copied: Copied) -> list[str]:
    """Write one sentence for each column and reason, naming the first few cells."""
    groups = defaultdict(list)
    for row, column, reason in copied.refused:
        groups[reason, None if reason == "empty row" else column].append(row)
    sentences = []
    for (reason, position), rows in groups.items():
        rows = list(dict.fromkeys(rows))
        listed = ", ".join(source.place(row, position) for row in rows[:MOST_PLACES])
        rest = f" and {len(rows) - MOST_PLACES:,} more" * (len(rows) > MOST_PLACES)
        where = (
            "" if position is None else f" in c{name_columns([source.frame.columns[position]])[1:]}"
        )
        sentences.append(f"The copy keeps {listed}{rest}{where} unchanged: {_REASONS[reason]}.")
    return sentences
