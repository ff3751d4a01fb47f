"""A detector's cleaning as a step of a pipeline."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils.validation import check_is_fitted, validate_data

from centralnorm.common.checks import check_choice
from centralnorm.common.estimator import Estimator
from centralnorm.common.labels import is_polars
from centralnorm.common.matching import ColumnNames, match_columns
from centralnorm.common.types import Floats, Table
from centralnorm.detect.base import Detector
from centralnorm.detect.outlier import OutlierDetector

REPLACED = ("both", "flagged", "missing")


class CellImputer(OneToOneFeatureMixin, TransformerMixin, Estimator[Detector]):
    """Replace the flagged and the missing cells by what the rest of their row suggests.

    The mistakes in a table bend neither its fit nor what it fills in. An expected value is a
    median, which lies below the mean of a column that is skewed to the right: sums and means of
    filled cells come out too low. A column that was empty in the fit stays empty. A censored
    cell, such as "<0.5", counts as missing.

    Parameters
    ----------
    detector : detector, default=None
        Any of centralnorm's, of which a copy is fitted; by default an `OutlierDetector`. Its
        ``alpha`` is the share of correct cells that get replaced. To use a fitted one as it is,
        wrap it in :class:`sklearn.frozen.FrozenEstimator`.
    replace : {"both", "flagged", "missing"}, default="both"
        Which cells to replace. All others stay exactly as they are.

    Attributes
    ----------
    detector_ : detector
        The fitted one. Its ``cells(X)`` tells what is replaced.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if the columns had names.

    Examples
    --------
    >>> import numpy as np
    >>> import centralnorm as cn
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(10, 2, size=(300, 1)) + 0.1 * rng.normal(size=(300, 4))
    >>> cn.CellImputer().fit(X).transform([[12, 12, 1200, np.nan]]).round()
    array([[12., 12., 12., 12.]])
    """

    def __init__(self, detector: Any = None, *, replace: str = "both") -> None:
        self.detector = detector
        self.replace = replace

    def fit(self, X: Table, y: Any = None) -> Self:
        """Fit the detector to `X`, of shape (n_samples, n_features), mistakes and gaps and all."""
        check_choice("replace", self.replace, REPLACED)
        if self.detector is not None and not hasattr(self.detector, "cells"):
            raise TypeError(
                "detector must be None or one of centralnorm's detectors, such as DDC(); got "
                f"{self.detector!r}."
            )
        chosen = OutlierDetector() if self.detector is None else clone(self.detector)
        fitted = chosen.fit(X, y)
        detector = fitted if isinstance(fitted, Detector) else fitted.estimator
        width = len(X.columns) if hasattr(X, "columns") else detector.n_features_in_
        ColumnNames.of_table(X, width).give_to(self)
        self.model_ = detector
        return self

    def transform(self, X: Table) -> Any:
        """Return `X` with those cells replaced, as a float64 array (but see ``set_output``).

        Columns that the detector does not judge, such as its groups, pass through. The result is
        then a DataFrame.
        """
        check_is_fitted(self)
        check_choice("replace", self.replace, REPLACED)
        self._check_columns(X)
        cells = self.model_.cells(X)
        cleaned = cells.cleaned
        # A censored cell, such as "<0.5", is left without a number of its own.
        values = _numbers(cleaned)
        censored = np.isnan(values)
        values = np.where(censored, np.asarray(cells.expected), values)
        if self.replace != "both":
            replaced = (np.asarray(cells.missing) | censored) == (self.replace == "missing")
            values = np.where(replaced, values, np.where(censored, np.nan, cells.observed))
        if values.shape[1] == self.n_features_in_:
            return values
        return _with_columns(X, cleaned.columns, values)

    def _check_columns(self, X: Table) -> None:
        """Refuse what the detector would match by name, since the next step goes by position."""
        names = ColumnNames.of_estimator(self)
        if not hasattr(X, "columns"):
            if hasattr(X, "shape") and len(X.shape) == 2:
                validate_data(self, X, reset=False, skip_check_array=True)
        elif names.are_strings or ColumnNames.of_table(X, 0).are_strings:
            validate_data(self, X, reset=False, skip_check_array=True)
        elif match_columns(names, X.columns) not in (None, list(range(X.shape[1]))):
            raise ValueError("The columns must be those that were fitted, in the same order.")

    def _attributes(self, model: Detector) -> dict[str, Any]:
        return {"detector_": model}


def _numbers(table: Table) -> Floats:
    values = np.asarray(table)
    if values.dtype.kind == "f":
        return values
    return pd.DataFrame(values).apply(pd.to_numeric, errors="coerce").to_numpy(float)


def _with_columns(table: Table, names: Any, values: Floats) -> Table:
    if is_polars(table):
        return table.with_columns(**dict(zip(names, values.T, strict=True)))
    changed = pd.DataFrame(table, copy=True)
    changed[names] = values
    return changed
