"""Finding, in a fitted estimator, the stage that a Display draws."""

from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from centralnorm.common.inputs import read_by_name
from centralnorm.common.labels import Labels
from centralnorm.common.types import Floats, Table


class Need(NamedTuple):
    """The attributes that a Display reads, and the estimators that have them."""

    attributes: tuple[str, ...]
    estimators: str


TRANSFORM = Need(
    ("lambdas_", "methods_"), "RobustPowerTransformer, CutoffDetector or OutlierDetector"
)
CUTOFFS = Need(("lower_", "upper_"), "CutoffDetector or OutlierDetector")
DETECTOR = Need(("cells", "offset_"), "detector, such as OutlierDetector or CellPCA")
SUBSPACE = Need(("components_", "score_cutoff_"), "CellPCA, MacroPCA or OutlierDetector")


def find_stage(estimator: Any, need: Need, display: type) -> Any:
    """Return the estimator itself, or the stage of an OutlierDetector, that meets `need`."""
    if isinstance(estimator, BaseEstimator):
        check_is_fitted(estimator)
        stages = [getattr(estimator, name, None) for name in ("cutoffs_", "pca_")]
        for stage in (*stages, estimator):
            if all(hasattr(stage, name) for name in need.attributes):
                return stage
    raise TypeError(
        f"{display.__name__} cannot draw this {type(estimator).__name__}. "
        f"Give it a fitted {need.estimators}."
    )


def fitted_columns(estimator: Any, X: Table) -> tuple[Table, Floats, Labels]:
    """Return the estimator's columns of `X` in its own order: as a table, numbers and labels."""
    values, labels, order = read_by_name(estimator, X)
    if not isinstance(order, slice):
        labels = replace(labels, columns=labels.columns[np.argsort(order)])
    return labels.table(values), values, labels


def transformed(transformer: Any, X: Table) -> Floats:
    """Transform a copy of `X`, since with ``copy=False`` the values to draw would be lost."""
    return as_floats(transformer.transform(deepcopy(X)))


def as_floats(values: Table) -> Floats:
    """Return numbers as a float array, with NaN for pandas' own missing value."""
    if hasattr(values, "iloc"):
        return values.to_numpy(dtype=float, na_value=np.nan)
    return np.asarray(values, dtype=float)


def split_table(table: Table, name: str) -> tuple[Floats, Labels]:
    """Return the numbers of a table, and its labels."""
    values = as_floats(table)
    if values.ndim != 2:
        raise ValueError(f"{name} must be a table of rows and columns, not shaped {values.shape}.")
    return values, Labels.of(table, values.shape)


def as_columns(**columns: Any) -> list[Floats]:
    """Return the arguments as float vectors, which must be equally long."""
    vectors = [as_floats(values) for values in columns.values()]
    if any(vector.ndim != 1 or vector.shape != vectors[0].shape for vector in vectors):
        shapes = " and ".join(str(vector.shape) for vector in vectors)
        raise ValueError(f"{' and '.join(columns)} must hold one number a row, not {shapes}.")
    return vectors
