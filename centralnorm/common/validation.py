"""Checks of the tables and options that users pass in."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted, validate_data

from centralnorm.common.labels import Labels, is_polars
from centralnorm.common.types import Floats, Integers, Mask, Table
from centralnorm.common.warning import name_columns, warn

#: R's NA is a NaN without this bit, and NumPy warns of any arithmetic on it.
_QUIET_BIT = np.uint64(1 << 51)


@contextmanager
def fitting(estimator: Any, table: Table) -> Iterator[Floats]:
    """Yield the values to fit on. If the fit fails, the estimator is left as it was."""
    if estimator.n_jobs is not None and not (
        isinstance(estimator.n_jobs, Integral) and estimator.n_jobs
    ):
        raise ValueError(
            f"n_jobs must be None or a whole number other than 0; got {estimator.n_jobs!r}."
        )
    before = dict(vars(estimator))
    try:
        yield read_values(estimator, table, reset=True)
    except BaseException:
        estimator.__dict__ = before
        raise


def read_values(estimator: Any, table: Table, *, reset: bool = False) -> Floats:
    """Return `table` as float64, with NaN for whatever is missing. The result may be a view."""
    if not reset:
        check_is_fitted(estimator)
    if isinstance(table, pd.DataFrame):
        table = _numeric_pandas(table)
    elif is_polars(table):
        table = _numeric_polars(table)
    elif isinstance(table, np.ma.MaskedArray):
        table = np.ma.filled(table.astype(np.float64), np.nan)
    values = validate_data(estimator, table, reset=reset, dtype=np.float64, ensure_all_finite=False)
    missing = np.isnan(values)
    if not (values.view(np.uint64)[missing] & _QUIET_BIT).all():
        return np.where(missing, np.nan, values)
    return values


def read_by_name(estimator: Any, table: Table) -> tuple[Floats, Labels, Integers | slice]:
    """Read the fitted columns of a table that may have them in another order, among others.

    Returns the values in the fitted order, the labels in the table's order, and the index that
    takes columns from the first order to the second.
    """
    order: Integers | slice = slice(None)
    fitted = list(getattr(estimator, "feature_names_in_", ()))
    given = list(getattr(table, "columns", ()))
    if fitted and any(isinstance(name, str) for name in given) and given != fitted:
        places = {name: place for place, name in enumerate(given)}
        if absent := [name for name in fitted if name not in places]:
            raise ValueError(
                f"{name_columns(absent)}: missing from the table. The model needs every column "
                "that it was fitted on; add it, empty if its values are unknown."
            )
        order = np.argsort([places[name] for name in fitted])
        values = read_values(estimator, table[fitted])
        return values, Labels.of(table[[fitted[i] for i in order]], values.shape), order
    values = read_values(estimator, table)
    return values, Labels.of(table, values.shape), order


def column_names(estimator: Any, which: Mask | Integers) -> list[Hashable]:
    """Return the names of some fitted columns, or their positions if they have no names."""
    names = getattr(estimator, "feature_names_in_", np.arange(estimator.n_features_in_))
    return list(names[which].tolist())


def warn_about(estimator: Any, columns: Mask | Integers, problem: str) -> None:
    """Name the fitted columns that have a problem, if there are any."""
    if names := column_names(estimator, columns):
        warn(f"{name_columns(names)}: {problem}")


def check_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    """Raise unless `value` is one of `choices`."""
    if not (np.isscalar(value) or value is None) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def check_number(name: str, value: Any, low: float, high: float, *, closed: bool = False) -> None:
    """Raise unless `value` lies between `low` and `high`, which count only if `closed`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else np.nan
    if not (low <= number <= high if closed else low < number < high):
        ends = f"from {low} to {high}" if closed else f"above {low} and below {high}"
        raise ValueError(f"{name} must be a number {ends}; got {value!r}.")


def check_count(name: str, value: Any, least: int) -> None:
    """Raise unless `value` is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}.")


def _numeric_pandas(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise ValueError(f"{name_columns(repeated)}: the name occurs more than once. Rename one.")
    dtypes = set(frame.dtypes)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes):
        return frame
    values = np.empty(frame.shape, order="F")
    refused = []
    for place, (name, column) in enumerate(frame.items()):
        try:
            if column.dtype.kind in "mMc":
                raise TypeError(column.dtype)
            numbers = (
                column if column.dtype.kind in "biuf" else pd.to_numeric(column.astype(object))
            )
            values[:, place] = numbers.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            refused.append(name)
    _refuse_non_numeric(refused)
    return pd.DataFrame(values, columns=frame.columns, copy=False)


def _numeric_polars(frame: Table) -> Table:
    _refuse_non_numeric(
        [
            name
            for name, dtype in frame.schema.items()
            if not dtype.is_numeric() and dtype.to_python() not in (bool, type(None))
        ]
    )
    return frame.cast(float)


def _refuse_non_numeric(names: list[Hashable]) -> None:
    if names:
        raise ValueError(
            f"{name_columns(names)}: not numeric. Pass only columns of real numbers, or use "
            "centralnorm.scan, which picks them for you."
        )
