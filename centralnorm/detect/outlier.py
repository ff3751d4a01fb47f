"""The estimator for `detect.workflow`."""

from typing import Any, TypeVar

import numpy as np

from centralnorm.common.checks import check_choice
from centralnorm.common.labels import Labels
from centralnorm.common.matching import ColumnNames
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.detect.base import Detector
from centralnorm.detect.cellmcd import CellMCD, check_shape
from centralnorm.detect.cutoff import CutoffDetector, check_method, fit_cutoffs
from centralnorm.detect.ddc import DDC
from centralnorm.detect.model import DetectorModel, in_blocks
from centralnorm.detect.pca import DetectorWithPCA
from centralnorm.detect.pca_methods import DEFAULT_PCA, PCA_METHODS, method_of
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.workflow import Methods, WorkflowModel, fit_workflow
from centralnorm.models.cellmcd import CellMCDModel, fit_cellmcd
from centralnorm.models.ddc import DDCModel
from centralnorm.models.interface import CellModel

#: "auto" takes cellMCD for at most this many columns: its cost grows with their cube, and DDC is
#: nearly as accurate from 40 on (benchmarks/cells.py). It wants twice the rows that it must have.
MOST_CELLMCD_COLUMNS, CELLMCD_ROWS_PER_COLUMN = 60, 10

Stage = TypeVar("Stage", bound=Detector)


class OutlierDetector(DetectorWithPCA[WorkflowModel]):
    """Find the wrong values in any numeric table, and say what they should have been.

    It transforms each column to central normality, flags the cells that disagree with the rest of
    their row, fits a robust PCA, and maps it all back to the table's units. A row is outlying
    when it lies far from the other rows, or when its worst cell is far off.

    Parameters
    ----------
    method : {"auto", "yeo-johnson", "box-cox"}, default="auto"
        The family of the transforms; see `CutoffDetector`.
    n_components : int, default=None
        The number of principal components behind `distances`; see `MacroPCA`.
    detector : {"auto", "cellmcd", "ddc"}, default="auto"
        What predicts the cells. "auto" takes `CellMCD` for up to 60 columns with at least 10 rows
        for each, and `DDC` otherwise.
    pca : {"macropca"}, default="macropca"
        The robust PCA.
    alpha : float, default=0.01
        The share of clean cells to flag, and of clean rows.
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
    pca_ : MacroPCA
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
        n_components: int | None = None,
        *,
        detector: str = "auto",
        pca: str = DEFAULT_PCA,
        alpha: float = 0.01,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.n_components = n_components
        self.detector = detector
        self.pca = pca
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _fit_model(self, values: Floats) -> WorkflowModel:
        check_choice("detector", self.detector, ("auto", "cellmcd", "ddc"))
        check_choice("pca", self.pca, tuple(PCA_METHODS))
        check_method(self, self.method, values)
        self._check_components()
        cutoffs = fit_cutoffs(values, self.method, self.alpha, self.n_jobs)
        methods = Methods(self._fit_cells, PCA_METHODS[self.pca].fit, self.n_components)
        model = fit_workflow(values, cutoffs, methods, self.random_state, self.n_jobs)
        self._warn_of_missing_components(model.pca_stage)
        return model

    @property
    def _pca_model(self) -> PCAModel:
        return self.model_.pca_stage

    def _pca_input(self, X: Table, *, cleaned: bool) -> tuple[Floats, Labels, Integers | slice]:
        values, labels, order = self._read_by_name(X)
        z_scores = self.model_.repaired_z_scores if cleaned else self.model_.margins.z_scores
        return in_blocks(lambda rows: [z_scores(rows)], values, self.n_jobs)[0], labels, order

    def _from_pca_units(self, rows: Floats) -> Floats:
        return self.model_.margins.values(rows)

    def _fit_cells(self, z: Floats, ddc: DDCModel) -> CellModel:
        if self.detector == "ddc" or (self.detector == "auto" and not _suits_cellmcd(z)):
            return ddc
        check_shape(*z.shape)
        return fit_cellmcd(z, ddc, self.alpha)

    def _attributes(self, model: WorkflowModel) -> dict[str, Any]:
        is_cellmcd = isinstance(model.cell_stage.cell_model, CellMCDModel)
        options = {"alpha": self.alpha, "random_state": self.random_state, "n_jobs": self.n_jobs}
        cutoffs = CutoffDetector(self.method, alpha=self.alpha, n_jobs=self.n_jobs)
        cell_detector = (CellMCD if is_cellmcd else DDC)(**options)
        pca = PCA_METHODS[method_of(model.pca_stage.cell_model)].estimator
        unnamed = ColumnNames(model.n_columns)
        return {
            "detector_": "cellmcd" if is_cellmcd else "ddc",
            "cutoffs_": _fitted(cutoffs, model.cutoffs, ColumnNames.of_estimator(self)),
            "cell_detector_": _fitted(cell_detector, model.cell_stage, unnamed),
            "pca_": _fitted(pca(self.n_components, **options), model.pca_stage, unnamed),
        }


def _fitted(stage: Stage, model: DetectorModel, names: ColumnNames) -> Stage:
    names.give_to(stage)
    stage.model_ = model
    return stage


def _suits_cellmcd(table: Floats) -> bool:
    n_columns = table.shape[1]
    n_rows = np.count_nonzero(~np.isnan(table)) / max(n_columns, 1)
    return bool(2 <= n_columns <= min(MOST_CELLMCD_COLUMNS, n_rows / CELLMCD_ROWS_PER_COLUMN))
