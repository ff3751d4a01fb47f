"""New values in some cells of a column of any type, which keeps its type wherever it can."""

from contextlib import suppress
from typing import Any

import pandas as pd


def with_cells(column: pd.Series, cells: dict[int, Any]) -> pd.Series:
    """Return a copy with new values at some positions. None makes a cell empty."""
    dtype, values = column.dtype, list(cells.values())
    if isinstance(dtype, pd.CategoricalDtype):
        new = {value for value in values if value is not None} - {*dtype.categories}
        dtype = column.cat.add_categories(sorted(new, key=str)).dtype
    elif dtype.kind == "m":
        values = [pd.Timedelta(seconds=one) if isinstance(one, float) else one for one in values]
    is_whole = dtype.kind in "iu" and all(one is None or one == int(one) for one in values)
    if is_whole:
        values = [None if one is None else int(one) for one in values]
    # Through objects, since a float would lose the last digits of the long integers that stay.
    objects = column.to_numpy(object, copy=True)
    for row, value in zip(cells, values, strict=True):
        objects[row] = value
    changed = pd.Series(objects, column.index, object, column.name)
    for roomy in _types_for(column, dtype, values, is_whole=is_whole):
        with suppress(TypeError, ValueError, OverflowError):
            return changed.astype(roomy)
    return changed


def _types_for(column: pd.Series, own: Any, values: list[Any], *, is_whole: bool) -> list[Any]:
    if own.kind in "iu":
        floats = "Float64" if pd.api.types.is_extension_array_dtype(column) else float
        return [own, "Int64", floats] if is_whole else [floats]
    if own.kind == "b":
        return ["boolean" if None in values else own]
    if isinstance(own, pd.StringDtype) and not all(isinstance(v, str | None) for v in values):
        return []
    return [own]
