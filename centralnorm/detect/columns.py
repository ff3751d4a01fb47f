"""The columns of a DataFrame, read as the checks take them."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from centralnorm.checks.table import Column, Kind, Table
from centralnorm.common.categories import categorize
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.context import by_name
from centralnorm.detect.sampling import MOST_ROWS
from centralnorm.margins.profile import Profile
from centralnorm.tables.kinds import as_dates, as_numbers
from centralnorm.tables.names import mentions_code, name_words

#: A column of text is also checked as numbers if it holds so many different ones: enough to show a
#: tail.
FEWEST_NUMBERS = 10
_BY_ROLE: dict[str, Kind] = {
    "measurement": "measurement",
    "date": "date",
    "calendar field": "calendar",
    "coordinate": "coordinate",
    "row counter": "counter",
}


def kind_for_checks(cells: pd.Series, role: str) -> Kind:
    """Return the kind of a column, given what `tables.kinds.column_kind` says that it holds."""
    if (
        role == "text"
        and cells.dtype.kind not in "iuf"
        and not mentions_code(name_text(cells.name))
    ):
        numbers = _numbers_among_text(cells)
        if len(np.unique(numbers[np.isfinite(numbers)])) >= FEWEST_NUMBERS:
            return "mixed"
    return _BY_ROLE.get(role, "label")


def read_column(cells: pd.Series, kind: Kind, *, is_checked: bool) -> Column:
    """Read the numbers of a column of some kind."""
    if isinstance(cells.dtype, pd.CategoricalDtype) and kind != "label":
        cells = cells.astype(object).infer_objects()
    if kind == "label":
        values = np.broadcast_to(np.nan, len(cells))
    elif kind == "date":
        values = as_dates(cells)
    elif kind == "mixed":
        values = _numbers_among_text(cells)
    else:
        values = as_numbers(cells).values
    name = name_text(cells.name)
    return Column(name, tuple(name_words(name)), kind, finite(values), cells, is_checked)


def measured_column(name: str, values: Floats, *, is_checked: bool) -> Column:
    """Return a column of measurements that has been read already."""
    cells = pd.Series(values, copy=False)
    return Column(name, tuple(name_words(name)), "measurement", finite(values), cells, is_checked)


def named_columns(
    frame: pd.DataFrame, names: Sequence[str], kinds: Sequence[str], checked: Container[str] = ()
) -> list[Column]:
    """Read some columns by their names. One that the table lacks is empty."""
    found, absent = by_name(frame, names), pd.Series(np.nan, range(len(frame)))
    return [
        read_column(
            found.get(name, absent).rename(name), cast(Kind, kind), is_checked=name in checked
        )
        for name, kind in zip(names, kinds, strict=True)
    ]


def measured_table(
    values: Floats,
    profile: Profile,
    frame: pd.DataFrame,
    names: Sequence[str],
    kinds: Sequence[str],
) -> Table:
    """Return the measurements, without their placeholders, and then the columns that explain them.

    `names` and `kinds` cover both, and the latter are looked up in `frame`.
    """
    n_rows, n_measured = values.shape
    measured = [
        measured_column(name, column, is_checked=True)
        for name, column in zip(names, values.T, strict=False)
    ]
    for mass in profile.masses.entries:
        if not mass.is_real:
            column = measured[mass.column]
            known = np.where(mass.holds(column.values), np.nan, column.values)
            measured[mass.column] = replace(column, values=known)
    others = named_columns(frame, names[n_measured:], kinds[n_measured:])
    return Table((*measured, *others), some_rows(n_rows), is_whole=False)


def some_rows(n_rows: int) -> Integers:
    """Return the `Table.sample` of a table of this length."""
    return np.random.default_rng(0).choice(n_rows, min(n_rows, MOST_ROWS), replace=False)


def finite(values: Floats) -> Floats:
    """Return some values with NaN in place of the infinite ones."""
    is_infinite = np.isinf(values)
    return np.where(is_infinite, np.nan, values) if is_infinite.any() else values


def _numbers_among_text(cells: pd.Series) -> Floats:
    codes, texts = categorize(cells)
    numbers = pd.to_numeric(np.array(texts, dtype=object), errors="coerce")
    return np.asarray(numbers, dtype=float)[codes]
