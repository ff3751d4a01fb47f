"""The estimator for the model in `detect.workflow`."""

from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from centralnorm.common.blocks import BLOCK_CELLS
from centralnorm.common.checks import check_choice
from centralnorm.common.inputs import fitting
from centralnorm.common.labels import Labels, as_pandas
from centralnorm.common.matching import ColumnNames, match_columns
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.detect.base import Detector
from centralnorm.detect.cutoff import CutoffDetector, check_method
from centralnorm.detect.intake import (
    read_censored,
    read_knowledge,
    take_apart,
    with_censored,
    without_columns,
)
from centralnorm.detect.methods import (
    CELL_METHODS,
    DEFAULT_PCA,
    PCA_METHODS,
    fit_cell_model,
    method_of,
)
from centralnorm.detect.model import DetectorModel, map_observations
from centralnorm.detect.pca import DetectorWithPCA
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.workflow import WorkflowModel
from centralnorm.detect.workflow_fit import Settings, fit_workflow
from centralnorm.models.observations import Observations

Stage = TypeVar("Stage", bound=Detector)


class OutlierDetector(DetectorWithPCA[WorkflowModel]):
    """Find the wrong values in any numeric table, and say what they should have been.

    It transforms each column to central normality, flags the cells that disagree with the rest of
    their row, and gives each of those a probability of being an error, a cause and a suggested
    value. It knows zeros, placeholders, limits such as "<0.5", and exact sums. A row is outlying
    when it lies far from the other rows, breaks their correlations, has a cell that is far off, or
    is in a category that is very rare or new.

    Parameters
    ----------
    method : {"auto", "yeo-johnson", "box-cox"}, default="auto"
        The family of the transforms; see `CutoffDetector`.
    n_components : int or float, default=None
        The number of principal components behind `distances`, or their share of the variance; see
        `MacroPCA`.
    detector : {"auto", "cellmcd", "ddc"}, default="auto"
        What predicts the cells. "auto" takes `CellMCD` for up to 60 columns with at least 10 rows
        for each, and `DDC` otherwise.
    pca : {"cellpca", "macropca"}, default="cellpca"
        The robust PCA.
    groups : name or list of names, "auto" or None, default=None
        Columns of categories within which values are compared. "auto" tries all columns that are
        not numbers, and keeps those that explain something.
    time : name, "auto" or None, default=None
        The column that orders the rows, within each group. "auto" tries the dates, and the order
        in which the rows stand. Without it, a row gets the same results alone as in any batch.
    ranges : dict, optional
        The possible values of some columns, as ``{"humidity": (0, 100)}``; None leaves an end open.
    placeholders : list or dict, optional
        The values that mean "unknown": in all columns, or as ``{"age": [99]}``. They replace the
        search for placeholders, so an empty list says that there are none.
    alpha : float, default=0.01
        The share of clean cells to flag, and of clean rows.
    contamination : "auto" or float, default="auto"
        The share of the fitted rows that `predict` flags, at most 0.5. With "auto", it flags the
        rows that are outlying at the level `alpha`, however many. Cells are not affected.
    random_state : int, RandomState or None, default=0
        See `MacroPCA`.
    n_jobs : int, default=None
        The number of threads, as in joblib. Results do not depend on it.

    Attributes
    ----------
    detector_ : {"cellmcd", "ddc"}
        The detector that was used.
    cutoffs_ : CutoffDetector
        The first stage. Its ``cells(X).residuals`` are the transformed table.
    cell_detector_ : CellMCD or DDC
    pca_ : CellPCA or MacroPCA
        The later stages, fitted to the transformed table as an array. Unlike the published DDC,
        this one leaves a cell out of its own prediction.
    offset_ : float
        The `score_samples` below which a row is outlying.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear().set_index("Model").select_dtypes("number")
    >>> cells = cn.OutlierDetector().fit(cars).cells(cars)
    >>> int(cells.flags.loc["107", "Weight"])
    -1
    """

    def __init__(
        self,
        method: str = "auto",
        n_components: float | None = None,
        *,
        detector: str = "auto",
        pca: str = DEFAULT_PCA,
        groups: Any = None,
        time: Any = None,
        ranges: Any = None,
        placeholders: Any = None,
        alpha: float = 0.01,
        contamination: float | str = "auto",
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.n_components = n_components
        self.detector = detector
        self.pca = pca
        self.groups = groups
        self.time = time
        self.ranges = ranges
        self.placeholders = placeholders
        self.alpha = alpha
        self.contamination = contamination
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _fit(self, X: Table) -> None:
        check_choice("detector", self.detector, ("auto", *CELL_METHODS))
        check_choice("pca", self.pca, tuple(PCA_METHODS))
        measurements, offer = take_apart(X, self.groups, self.time)
        measurements, censored = read_censored(measurements)
        with fitting(self, measurements) as values:
            check_method(self, self.method, values)
            self._check_components()
            table = with_censored(values, censored)
            columns = ColumnNames.of_estimator(self).labels()
            known = read_knowledge(columns, self.ranges, self.placeholders, table.has_censored)
            # Within one block all steps are short, and threads would only wait for each other.
            n_jobs = self.n_jobs if values.size > BLOCK_CELLS else 1
            settings = Settings(
                method=self.method,
                fit_cells=partial(fit_cell_model, self.detector, self.alpha),
                fit_pca=PCA_METHODS[self.pca].fit,
                n_components=self.n_components,
                alpha=self.alpha,
                random_state=self.random_state,
                n_jobs=n_jobs,
            )
            self.model_ = fit_workflow(table, offer, known, settings)
        self._warn_of_missing_components(self.model_.pca_stage)

    def _observe(
        self, X: Table, *, by_name: bool = True
    ) -> tuple[Observations, Any, Integers | slice]:
        check_is_fitted(self)
        model, names = self.model_, ColumnNames.of_estimator(self)
        is_bare = not hasattr(X, "columns") and (
            not model.context.other_columns or np.shape(X)[1:] == (names.number,)
        )
        measurements = X if is_bare else without_columns(X, model.context.other_columns)
        numbers, censored = read_censored(
            measurements, None if names.are_positions else set(names.texts or ())
        )
        bare, labels, order = super()._observe(numbers, by_name=by_name)
        values = bare.values
        fitted_places = None
        if censored is not None:
            positions = match_columns(names, numbers.columns) or range(names.number)
            fitted_places = pd.Index(positions).get_indexer(range(numbers.shape[1]))
            labels = labels and replace(labels, library=Labels.of(X, values.shape).library)
        observations = with_censored(values, censored, fitted_places)
        if not (model.context.groupings or model.context.timeline or model.context.frequencies):
            return observations, labels, order
        frame = pd.DataFrame(index=range(len(values))) if is_bare else as_pandas(X)
        return model.prepare(observations, frame), labels, order

    @property
    def _pca_model(self) -> PCAModel:
        return self.model_.pca_stage

    def _pca_input(self, X: Table, *, cleaned: bool) -> tuple[Floats, Labels, Integers | slice]:
        (observations, labels, order), model = self._observe(X), self.model_

        def transformed(rows: Observations) -> list[Floats]:
            return [model.repaired_pca_input(rows) if cleaned else model.pca_input(rows.values)]

        return map_observations(transformed, model, observations, self.n_jobs)[0], labels, order

    def _from_pca_units(self, rows: Floats) -> Floats:
        return self.model_.margins.values(rows)

    def _attributes(self, model: WorkflowModel) -> dict[str, Any]:
        name = method_of(model.cell_stage.cell_model, CELL_METHODS)
        options = {"alpha": self.alpha, "random_state": self.random_state, "n_jobs": self.n_jobs}
        cutoffs = CutoffDetector(self.method, alpha=self.alpha, n_jobs=self.n_jobs)
        cell_detector = CELL_METHODS[name].estimator(**options)
        pca = PCA_METHODS[method_of(model.pca_stage.cell_model, PCA_METHODS)].estimator
        unnamed = ColumnNames(model.n_columns)
        return {
            "detector_": name,
            "cutoffs_": _fitted(cutoffs, model.cutoffs, ColumnNames.of_estimator(self)),
            "cell_detector_": _fitted(cell_detector, model.cell_stage, unnamed),
            "pca_": _fitted(pca(self.n_components, **options), model.pca_stage, unnamed),
        }


def _fitted(stage: Stage, model: DetectorModel, names: ColumnNames) -> Stage:
    names.give_to(stage)
    stage.model_ = model
    return stage
