"""The columns of a DataFrame, read as the checks take them."""

import numpy as np
import pandas as pd

from centralnorm.checks.table import Column, Kind
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats
from centralnorm.tables.kinds import as_dates, as_numbers
from centralnorm.tables.names import name_words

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
    if role == "text" and cells.dtype.kind not in "iuf":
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


def finite(values: Floats) -> Floats:
    """Return some values with NaN in place of the infinite ones."""
    is_infinite = np.isinf(values)
    return np.where(is_infinite, np.nan, values) if is_infinite.any() else values


def _numbers_among_text(cells: pd.Series) -> Floats:
    codes, texts = pd.factorize(cells.astype(str))
    numbers = pd.to_numeric(texts.to_numpy(object), errors="coerce")
    return np.append(numbers, np.nan)[codes]
