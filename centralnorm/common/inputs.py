"""The tables that users give to estimators, as float64 arrays in the fitted column order."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted, validate_data

from centralnorm.common.blocks import is_surely_finite
from centralnorm.common.checks import check_jobs
from centralnorm.common.labels import Labels, is_polars
from centralnorm.common.matching import ColumnNames, are_strings, match_columns
from centralnorm.common.threads import single_threaded_blas
from centralnorm.common.types import Floats, Integers, Mask, Table
from centralnorm.common.warning import ColumnNote, name_columns, warn

#: R's NA is a NaN without this bit, and NumPy warns of any arithmetic on it.
_QUIET_BIT = np.uint64(1 << 51)


@contextmanager
def fitting(estimator: Any, table: Table) -> Iterator[Floats]:
    """Yield the values to fit on. If the fit fails, the estimator is left as it was."""
    check_jobs(estimator.n_jobs)
    before = dict(vars(estimator))
    try:
        values = _as_floats(estimator, table, reset=True)
        ColumnNames.of_table(table, values.shape[1]).give_to(estimator)
        with single_threaded_blas():
            yield values
    except BaseException:
        estimator.__dict__ = before
        raise


def read_values(estimator: Any, table: Table, *, reorder: bool = True) -> Floats:
    """Read a table for one of scikit-learn's own methods. The result may be a view.

    scikit-learn refuses strings that are out of the fitted order, and takes other labels for no
    names at all. Those are matched here; without `reorder`, they must be in order too.
    """
    check_is_fitted(estimator)
    names = ColumnNames.of_estimator(estimator)
    if names.are_strings and are_strings(table):
        return _as_floats(estimator, table)
    positions = match_columns(names, getattr(table, "columns", None))
    if not reorder and positions is not None and positions != list(range(table.shape[1])):
        raise ValueError(
            "The columns must be those that were fitted, in the same order. "
            f"{name_columns(names.texts or ())}: select them first."
        )
    return _read_columns(estimator, table, positions)


def read_by_name(estimator: Any, table: Table) -> tuple[Floats, Labels, Integers | slice]:
    """Read the fitted columns of a table that may have them in another order, among others.

    Returns the values in the fitted order, the labels in the table's order, and the index that
    takes columns from the first order to the second.
    """
    check_is_fitted(estimator)
    positions = match_columns(ColumnNames.of_estimator(estimator), getattr(table, "columns", None))
    values = _read_columns(estimator, table, positions)
    labels = Labels.of(table, values.shape)
    if positions is None or positions == list(range(table.shape[1])):
        return values, labels, slice(None)
    return values, labels.with_columns(labels.columns[sorted(positions)]), np.argsort(positions)


def column_names(estimator: Any, which: Mask | Integers) -> list[Hashable]:
    """Return the names of some fitted columns, or their positions if they have no names."""
    return list(ColumnNames.of_estimator(estimator).labels()[which])


def warn_about(estimator: Any, columns: Mask | Integers, problem: str, kind: str = "") -> None:
    """Name the fitted columns that have a problem, if any do, in a `ColumnNote` of some kind."""
    if names := column_names(estimator, columns):
        warn(ColumnNote.about(names, f": {problem}", kind))


def _read_columns(estimator: Any, table: Table, positions: list[int] | None) -> Floats:
    if positions is None:
        return _as_floats(estimator, table)
    if positions != list(range(table.shape[1])):
        table = table[:, positions] if is_polars(table) else table.iloc[:, positions]
    # The names are matched, but may be spelled otherwise, as "2021" for 2021.
    names = getattr(estimator, "feature_names_in_", range(len(positions)))
    return _as_floats(estimator, pd.DataFrame(np.asarray(_numeric(table)), None, names, copy=False))


def _as_floats(estimator: Any, table: Table, *, reset: bool = False) -> Floats:
    """Return `table` as float64, with NaN for whatever is missing."""
    table = _numeric(table)
    if isinstance(table, pd.DataFrame) and not are_strings(table):
        table = table.to_numpy()
    if isinstance(table, pd.DataFrame) and table.size:
        # Only the names are left to check, and scikit-learn is slow to convert a frame.
        validate_data(estimator, table, reset=reset, skip_check_array=True)
        values = table.to_numpy(np.float64)
    else:
        with _refusing_overflow("The table"):
            values = validate_data(
                estimator, table, reset=reset, dtype=np.float64, ensure_all_finite=False
            )
    if is_surely_finite(values):
        return values
    missing = np.isnan(values)
    is_quiet = (values.view(np.uint64)[missing] & _QUIET_BIT).all()
    return values if is_quiet else np.where(missing, np.nan, values)


@contextmanager
def _refusing_overflow(subject: str) -> Iterator[None]:
    try:
        yield
    except OverflowError as error:
        raise ValueError(
            f"{subject} holds a number beyond 1.8e308, the largest float. Correct or remove it."
        ) from error


def _numeric(table: Table) -> Table:
    if isinstance(table, pd.DataFrame):
        return _numeric_pandas(table)
    if is_polars(table):
        return _numeric_polars(table)
    if isinstance(table, np.ma.MaskedArray):
        return np.ma.filled(table.astype(np.float64), np.nan)
    return table


def _numeric_pandas(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise ValueError(f"{name_columns(repeated)}: the name occurs more than once. Rename one.")
    dtypes = set(frame.dtypes)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes):
        return frame
    values = np.empty(frame.shape, order="F")
    refused = []
    for place, (name, column) in enumerate(frame.items()):
        with _refusing_overflow(name_columns([name])):
            try:
                if column.dtype.kind in "mMc":
                    raise TypeError(column.dtype)
                is_numeric = column.dtype.kind in "biuf"
                numbers = column if is_numeric else pd.to_numeric(column.astype(object))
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
