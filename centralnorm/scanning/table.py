"""A table made ready for a scan: its measurements, and the names and places of its rows."""

import io
import os
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from centralnorm.checks.evidence import WHOLE_ROW
from centralnorm.common.categories import categorize, category_text
from centralnorm.common.labels import as_pandas
from centralnorm.common.matching import ColumnNames, match_columns, name_text
from centralnorm.common.text import value_text
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.common.warning import name_columns, noting, warn
from centralnorm.detect.intake import is_auto, with_censored
from centralnorm.detect.no_measurements import NoMeasurements
from centralnorm.detect.outlier import OutlierDetector
from centralnorm.models.observations import Observations
from centralnorm.tables.doubts import describe_doubts
from centralnorm.tables.kinds import Kind, as_dates, column_kind
from centralnorm.tables.read.files import describe_strays, read_source
from centralnorm.tables.roles import (
    Names,
    Roles,
    assign_roles,
    censoring,
    find_columns,
    has_meaningful_index,
    measurement_table,
    row_labels,
)
from centralnorm.tables.source import Dialect, Origin, Source, Stray

#: A table in memory has no file; its rows are numbered as those of a Parquet file are.
_IN_MEMORY = Origin("the table", None)
#: The kinds of column that may serve as groups or as time.
_EXPLAINING = (
    "text",
    "categories",
    "true or false",
    "code",
    "identifier",
    "calendar field",
    "date",
)

FEWEST_ROWS = 3


class RowNames(Protocol):
    """Says what the rows at some positions are called, and where they stand."""

    def labels(self, rows: Integers) -> list[str]:
        """Return the label of each row."""

    def places(self, rows: Integers, columns: Integers | None = None) -> list[str]:
        """Return the place of each row, or of its cell in the analysed column given."""


@dataclass(frozen=True, eq=False)
class ScannedTable:
    """A source and the roles of its columns. It may be a part that starts at `first_row`."""

    source: Source
    roles: Roles
    first_row: int = 0
    #: What to put before each place, to tell one part from another.
    prefix: str = ""

    @property
    def columns(self) -> pd.Index:
        """The names of the analysed columns."""
        return self.source.frame.columns[self.roles.measurements]

    @property
    def positions(self) -> Integers:
        """The positions of the analysed columns among all columns."""
        return np.array(self.roles.measurements, dtype=int)

    @cached_property
    def _measured(self) -> tuple[Floats, list[Stray], list[str]]:
        with noting(aloud=False) as notes:
            table, strays = measurement_table(self.source.frame, self.roles.measurements)
        analysed = set(self.roles.measurements)
        strays += [stray for stray in self.source.strays if stray.column in analysed]
        return table.to_numpy(), strays, notes

    @property
    def strays(self) -> list[Stray]:
        """The words among the numbers of the analysed columns."""
        return self._measured[1]

    @property
    def doubts(self) -> list[str]:
        """Sentences on the columns that look like numbers but are not analysed."""
        if self.source.origin is not _IN_MEMORY:
            return []  # The reader has put them among its notes.
        return describe_doubts(self.source.frame.iloc[:, sorted(self.other_kinds)])

    def values(self) -> Floats:
        """Return the measurements, and warn of all that was assumed in reading them."""
        values, strays, notes = self._measured
        for note in notes + self.source.notes + self.doubts + describe_strays(self.source, strays):
            warn(note)
        return values

    def observations(self) -> Observations:
        """Return the measurements, with the cells that state a limit in place of a value."""
        return with_censored(self.values(), censoring(self.source, self.roles.measurements))

    @cached_property
    def other_kinds(self) -> dict[int, str]:
        """What each column that is not analysed holds, by its position."""
        frame = self.source.frame
        return self.roles.skipped | {i: column_kind(frame.iloc[:, i]) for i in self.roles.labels}

    def for_fitting(
        self, observations: Observations, detector: Any, rows: Integers | slice = slice(None)
    ) -> Table:
        """Return some rows for `detector.fit`: the measurements, and what may explain them."""
        frame, known = self.source.frame, observations.rows(rows)
        table = named(known.values, self.columns)
        if not isinstance(detector, OutlierDetector) or not isinstance(table, pd.DataFrame):
            return table
        for j in np.flatnonzero(known.has_censored).tolist():
            table.isetitem(j, _with_limits(known, j))
        others = {i: frame.iloc[rows, i] for i in _given_context(frame, detector)}
        if is_auto(detector.groups) or is_auto(detector.time):
            is_unique = ~frame.columns.duplicated(keep=False)
            usable = (
                i for i, kind in self.other_kinds.items() if kind in _EXPLAINING and is_unique[i]
            )
            others = {
                i: _as_context(frame.iloc[rows, i], self.other_kinds[i]) for i in usable
            } | others
        if not others:
            return table
        return pd.concat([table, *(one.reset_index(drop=True) for one in others.values())], axis=1)

    def labels(self, rows: Integers) -> list[str]:
        """Return the label of each row. A file's unlabelled rows are counted from 1."""
        frame, labels = self.source.frame, self.roles.labels
        if labels or self.source.origin is _IN_MEMORY or has_meaningful_index(frame):
            return row_labels(frame, labels, rows - self.first_row)
        return [str(row + 1) for row in rows.tolist()]

    def places(self, rows: Integers, columns: Integers | None = None) -> list[str]:
        """Return each place in the file. In memory it is the index, unless that is the label."""
        if columns is None:
            return self.cell_places(rows, np.full(len(rows), WHOLE_ROW))
        return self.cell_places(rows, self.positions[columns])

    def cell_places(self, rows: Integers, positions: Integers) -> list[str]:
        """Return the places of cells in any columns, given by their positions, or of whole rows."""
        source, rows = self.source, rows - self.first_row
        if source.origin is _IN_MEMORY:
            index = row_labels(source.frame, [], rows)
            return [f"index {label}" if self.roles.labels else "" for label in index]
        return [
            self.prefix + (source.place(row) if column == WHOLE_ROW else source.place(row, column))
            for row, column in zip(rows.tolist(), positions.tolist(), strict=True)
        ]

    def cell_text(self, row: int, position: int) -> str:
        """Write a cell, given by its row within this part and the position of its column."""
        if position == WHOLE_ROW:
            return self.labels(np.array([row + self.first_row]))[0]
        if (row, position) in self._stray_texts:
            return repr(self._stray_texts[row, position])
        cell = self.source.frame.iat[row, position]
        if isinstance(cell, float | np.floating) and not np.isnan(cell):
            return value_text(float(str(cell)))
        return category_text(cell).removesuffix(" 00:00:00")

    @cached_property
    def _stray_texts(self) -> dict[tuple[int, int], str]:
        return {(stray.row, stray.column): stray.text for stray in self.strays}

    def whereabouts(self, rows: Integers) -> list[str]:
        """Return a place for each row that a sentence can name, whatever the table."""
        if self.source.origin is _IN_MEMORY:
            index = row_labels(self.source.frame, [], rows - self.first_row)
            return [f"index {label}" for label in index]
        return self.places(rows)

    def describe(self) -> dict[str, Any]:
        """Return what a summary says of the table itself."""
        source, names = self.source, [name_text(name) for name in self.source.frame.columns]
        in_memory = source.origin is _IN_MEMORY
        dialect = {} if in_memory else vars(source.dialect)
        return {
            "name": None if in_memory else Path(source.origin.name).name,
            "rows": len(source.frame),
            "analysed": [names[i] for i in self.roles.measurements],
            "labels": [names[i] for i in self.roles.labels],
            "skipped": [{"name": names[i], "reason": why} for i, why in self.roles.skipped.items()],
            "unread_sheets": list(source.unread_sheets),
            "read_as": {key: value for key, value in dialect.items() if value is not None},
        }


def open_table(table: Table, **read_options: Any) -> Source:
    """Read a file, or give a table in memory the same form."""
    if isinstance(table, str | os.PathLike):
        return read_source(table, **read_options)
    if read_options:
        raise TypeError(f"{', '.join(read_options)}: no option of scan for a table in memory.")
    frame = _as_frame(table)
    if frame.empty:
        raise ValueError(f"The table is empty: it has shape {frame.shape}.")
    rows, columns = (np.arange(1, length + 1) for length in frame.shape)
    return Source(_IN_MEMORY, Dialect("parquet"), frame, rows, columns)


def choose_roles(
    source: Source,
    columns: Names,
    labels: Names,
    detector: Any,
    kinds: Sequence[Kind] | None = None,
) -> Roles:
    """Give each column a role. A fitted `detector` or transformer has its own measurements.

    For any other, they are never those that it is to take for groups or time.
    """
    frame, name = source.frame, source.origin.name
    model = detector if hasattr(detector, "n_features_in_") else None
    if model is not None and (own := _own_columns(source, model, columns)) is not None:
        roles = assign_roles(frame, columns=own, labels=labels, kinds=kinds)
        reasons = {
            i: why.replace("not chosen", "not in the model") for i, why in roles.skipped.items()
        }
        return replace(roles, skipped=reasons)
    roles = assign_roles(frame, columns=columns, labels=labels, kinds=kinds)
    if model is None:
        given = {
            i: role
            for i, role in _given_context(frame, detector).items()
            if i in roles.measurements
        }
        measurements = [i for i in roles.measurements if i not in given]
        roles = Roles(measurements, roles.labels, dict(sorted((roles.skipped | given).items())))
    if not roles.measurements and not _has_other_values(source, roles, detector):
        found = ", ".join(sorted(set(roles.skipped.values()))) or "row labels"
        if source.dialect.format == "text" and frame.shape[1] == 1:
            raise ValueError(
                f"Found no column of measurements in {name}, which was read as a single column. "
                "If it has more, give the character between them with delimiter= (--delimiter)."
            )
        raise ValueError(
            f"Found no column of measurements in {name}, only: {found}. If a column does hold "
            "numbers to analyse, name it with columns= (--columns)."
        )
    if model is not None and model.n_features_in_ != len(roles.measurements):
        raise ValueError(
            f"The model has {model.n_features_in_} unnamed columns, but {name} has "
            f"{len(roles.measurements)} of measurements. List them with columns= (--columns)."
        )
    return roles


def _has_other_values(source: Source, roles: Roles, detector: Any) -> bool:
    """Tell a table without measurements in which there is still something to check."""
    kinds = {*roles.skipped.values(), *(column_kind(source.frame.iloc[:, j]) for j in roles.labels)}
    # Lines that were not split at their delimiter are one column of nearly unique text.
    first = source.frame.iloc[:, 0]
    is_unsplit = kinds == {"text"} and source.frame.shape[1] == 1
    is_unsplit = is_unsplit and 2 * len(categorize(first).texts) > len(first)
    has_checks = isinstance(detector, OutlierDetector | NoMeasurements)
    is_long_enough = len(first) >= FEWEST_ROWS or isinstance(detector, NoMeasurements)
    return has_checks and is_long_enough and not is_unsplit and bool(kinds - {"empty"})


def _own_columns(source: Source, model: Any, columns: Names) -> list[Hashable] | None:
    """Return a model's columns as the table spells them, or None if they go by position."""
    names, labels = ColumnNames.of_estimator(model), source.frame.columns
    if not names.number:
        return []
    if not names.are_strings and columns is not None:
        return None
    if columns is not None:
        raise ValueError("A fitted model has its own columns. Leave out the choice of columns.")
    if names.are_strings or (
        not names.are_positions and set(names.labels()) & {*map(name_text, labels)}
    ):
        require_columns(source, names.labels(), "the model was fitted on")
    elif not names.are_positions:
        return None
    positions = match_columns(names, labels)
    return None if positions is None else list(labels[positions])


def require_columns(source: Source, names: Sequence[Hashable], user: str) -> None:
    """Raise unless each of `names` is the name of exactly one column."""
    counts, where = Counter(map(name_text, source.frame.columns)), source.origin.name
    if absent := [name for name in names if not counts[name_text(name)]]:
        raise ValueError(
            f"{name_columns(absent)}: missing from {where}. Every column that {user} is needed; "
            "add it, empty if its values are unknown."
        )
    if repeated := [name for name in names if counts[name_text(name)] > 1]:
        raise ValueError(f"{name_columns(repeated)}: more than once in {where}. Keep one.")


def named(values: Floats, columns: pd.Index) -> Table:
    """Return `values` for an estimator: with their names, unless those repeat."""
    return pd.DataFrame(values, columns=columns, copy=False) if columns.is_unique else values


def _as_frame(table: Table) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table.copy(deep=False)
    if isinstance(table, io.IOBase):
        raise TypeError("scan takes the path of a file, not an open file.")
    if type(table).__name__ == "LazyFrame":
        raise TypeError("scan takes a table in memory. Call collect() on this LazyFrame first.")
    if hasattr(table, "npartitions"):
        raise TypeError("scan takes a table in memory. For Dask, see centralnorm.distributed.")
    try:
        return as_pandas(table)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Cannot scan this {type(table).__name__}. Pass a DataFrame, an array of one or two "
            "dimensions, or the path of a file."
        ) from error


def _with_limits(observations: Observations, column: int) -> np.ndarray:
    """Return a column with its censored cells spelled out."""
    assert observations.sides is not None
    assert observations.limits is not None
    cells, sides = observations.values[:, column].astype(object), observations.sides[:, column]
    limits = zip(
        sides[sides != 0].tolist(), observations.limits[sides != 0, column].tolist(), strict=True
    )
    cells[sides != 0] = [
        "ND" if np.isnan(limit) else f"{'<' if side < 0 else '>'}{limit}" for side, limit in limits
    ]
    return cells


def _as_context(column: pd.Series, kind: str) -> pd.Series:
    """Give a column the type by which `OutlierDetector` tells dates, periods and categories."""
    if kind == "date":
        seconds = as_dates(column)
        moments = np.where(
            np.isnan(seconds),
            np.datetime64("NaT"),
            (1e3 * np.nan_to_num(seconds)).astype("datetime64[ms]"),
        )
        return pd.Series(moments, name=column.name)
    if kind == "calendar field" and column.dtype.kind in "iuf":
        return column.astype(pd.CategoricalDtype(ordered=True))
    codes, texts = categorize(column)
    return pd.Series(pd.Categorical.from_codes(codes, texts), name=column.name)


def _given_context(frame: pd.DataFrame, detector: Any) -> dict[int, str]:
    """Return the role of each column that the user has named as a group or as the time."""
    options = {role: getattr(detector, role, None) for role in ("groups", "time")}
    named = {
        role: names for role, names in options.items() if not (names is None or is_auto(names))
    }
    return {i: role for role, names in named.items() for i in find_columns(frame, names)}
