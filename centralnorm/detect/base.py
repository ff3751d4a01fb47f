"""The public methods that all detectors share."""

from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import OutlierMixin

from centralnorm.common.checks import check_number
from centralnorm.common.estimator import Estimator
from centralnorm.common.inputs import fitting, read_by_name, read_values, warn_about
from centralnorm.common.labels import Labels, as_pandas
from centralnorm.common.matching import ColumnNames
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.common.warning import warn
from centralnorm.detect.model import DetectorModel, examine_in_blocks, map_observations
from centralnorm.detect.problems import SENTENCES
from centralnorm.detect.results import CellResult, Censored
from centralnorm.models.observations import Observations

Model = TypeVar("Model", bound=DetectorModel)


class Detector(OutlierMixin, Estimator[Model]):
    """Base of the detectors."""

    alpha: float
    n_jobs: int | None
    contamination: float | str = "auto"

    def _fit_model(self, values: Floats) -> Model:
        """Check the options, and call the algorithm. A detector has this or its own `_fit`."""
        raise NotImplementedError

    def fit(self, X: Table, y: Any = None) -> Self:
        """Learn what is normal from `X`, of shape (n_samples, n_features), outliers and all."""
        check_number("alpha", self.alpha, 0, 0.5)
        share = contaminated_share(self.contamination)
        self._fit(X)
        if share is not None:
            self.offset_ = float(np.quantile(np.nan_to_num(self.score_samples(X)), share))
        for problem, columns in self.model_.problems.items():
            warn_about(self, columns, SENTENCES[problem], "told")
        return self

    def _fit(self, X: Table) -> None:
        with fitting(self, X) as values:
            self.model_ = self._fit_model(values)

    @property
    def offset_(self) -> float:
        """The `score_samples` below which a row is outlying."""
        return -self.model_.row_limit

    @offset_.setter
    def offset_(self, offset: float) -> None:
        self._model = replace(self.model_, row_limit=-float(offset))

    def cells(self, X: Table) -> CellResult:
        """Compare each cell of `X` with what is expected. Columns are matched by name."""
        observations, labels, order = self._observe(X)
        model, n_rows = self.model_, len(observations.values)
        # Only a model that was fitted beside other columns has any use for them.
        has_others = model.context.other_columns and np.shape(X)[1] > model.n_columns
        frame = as_pandas(X) if has_others else pd.DataFrame(index=range(n_rows))
        evidence = model.run_checks(observations, frame).evidence
        outcome = examine_in_blocks(model, observations, evidence, self.n_jobs).in_columns(order)
        observed = observations.values[:, order].copy(order="K")
        censored = observations.censored[:, order]
        texts = {
            int(j): as_pandas(X)[labels.columns[j]].to_numpy(object, copy=True)
            for j in np.flatnonzero(censored.any(axis=0))
        }
        return CellResult(observed, outcome, self.model_.cutoff, labels, Censored(censored, texts))

    def score_samples(self, X: Table) -> Floats:
        """Return a score for each row of `X`; higher is more normal."""
        observations, model = self._observe(X, by_name=False)[0], self.model_
        return -map_observations(
            lambda rows: [model.score(rows)], model, observations, self.n_jobs
        )[0]

    def decision_function(self, X: Table) -> Floats:
        """Return ``score_samples(X) - offset_``, which is negative for outlying rows."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Table) -> Integers:
        """Return -1 for each outlying row of `X`, and +1 for the others."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def _observe(
        self, X: Table, *, by_name: bool = True
    ) -> tuple[Observations, Any, Integers | slice]:
        """Read the rows of a table, with the labels and the order that `read_by_name` gives."""
        values, labels, order = (
            self._read_by_name(X) if by_name else (self._read(X), None, slice(None))
        )
        return Observations(values), labels, order

    def _read(self, X: Table) -> Floats:
        values = read_values(self, X)
        warn_if_untransformed(self.model_, ColumnNames.of_table(X, values.shape[1]))
        return values

    def _read_by_name(self, X: Table) -> tuple[Floats, Labels, Integers | slice]:
        values, labels, order = read_by_name(self, X)
        warn_if_untransformed(self.model_, ColumnNames.of_table(X, values.shape[1]))
        return values, labels, order


def contaminated_share(contamination: Any) -> float | None:
    """Return the share of the fitted rows to flag, or None if `alpha` is to set the limit."""
    if isinstance(contamination, str) and contamination == "auto":
        return None
    if not (isinstance(contamination, float | np.floating) and 0 < contamination <= 0.5):
        raise ValueError(
            'contamination must be "auto" or a number above 0 and at most 0.5; got '
            f"{contamination!r}."
        )
    return float(contamination)


def warn_if_untransformed(model: DetectorModel, names: ColumnNames) -> None:
    """Warn when a later stage of the workflow gets a named table, which is likely the raw one."""
    if model.takes_z_scores and not names.are_positions:
        warn(
            "This is a later stage of an OutlierDetector: its results mean nothing for a table in "
            "its own units. Use the OutlierDetector itself, or give the stage the transformed "
            "table as an array: np.asarray(detector.cutoffs_.cells(X).residuals)."
        )


def is_fitted(detector: Detector) -> bool:
    """Tell a detector whose fit has finished."""
    return hasattr(detector, "offset_")
