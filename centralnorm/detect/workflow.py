"""The whole workflow in one estimator."""

from typing import Any

import numpy as np

from centralnorm.common.blocks import map_threads
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.common.validation import check_choice, read_by_name
from centralnorm.detect.base import Detector, largest_size
from centralnorm.detect.cellmcd import CellMCD
from centralnorm.detect.cutoff import CutoffDetector
from centralnorm.detect.ddc import DDC
from centralnorm.detect.isolation import fit_isolation
from centralnorm.detect.macropca import MacroPCA
from centralnorm.detect.results import CellEstimates, Distances
from centralnorm.detect.sampling import sample_rows
from centralnorm.detect.thresholds import GROSS_RESIDUAL, Threshold, tightened
from centralnorm.models.ddc import fit_deviations
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import LARGEST, SMALLEST

#: "auto" takes cellMCD for at most this many columns, with at least this many rows for each.
MOST_CELLMCD_COLUMNS = 60
CELLMCD_ROWS_PER_COLUMN = 10
#: The error of a transform fitted on n values, at a score z, is about ``z**2`` times
#: ``SHAPE_NOISE / sqrt(n) + SHAPE_MISFIT``: its lambda is uncertain, and its family approximate.
SHAPE_NOISE, SHAPE_MISFIT = 0.8, 0.02
#: A column that could not be made normal, such as a bounded one, has residuals of uneven spread.
#: Its ranges widen by this many times what its normality lacks, up to the limit.
UNEVENNESS, MOST_WIDENING = 5.0, 1.3


class OutlierDetector(Detector):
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
        What judges the cells. "auto" takes `CellMCD` for up to 60 columns with at least 10 rows
        for each, and `DDC` otherwise.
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
        alpha: float = 0.01,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.n_components = n_components
        self.detector = detector
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def distances(self, X: Table, *, cleaned: bool = False) -> Distances:
        """Return each row's score distance, orthogonal distance and kind, after the transform.

        With ``cleaned=True``, the flagged cells are replaced first, unless they are over a quarter
        of the row. A row that is still outlying does not belong; any other just has bad cells.
        """
        values, labels, _ = read_by_name(self, X)

        def measure(rows: Floats) -> tuple[Floats, Floats]:
            scores = self.cutoffs_._scores(rows)
            if cleaned:
                scores = self._judge(scores).repair(scores, self._cutoff)
            return self.pca_._distances(scores)

        score, orthogonal = self._map_rows(measure, values)
        cutoffs = self.pca_.score_cutoff_, self.pca_.orthogonal_cutoff_
        return Distances(score, orthogonal, *cutoffs, labels)

    def _fit(self, values: Floats) -> None:
        check_choice("detector", self.detector, ("auto", "cellmcd", "ddc"))
        cutoffs = CutoffDetector(self.method, alpha=self.alpha, n_jobs=self.n_jobs)
        for name in {"n_features_in_", "feature_names_in_", "_cutoff"} & set(vars(self)):
            setattr(cutoffs, name, getattr(self, name))
        cutoffs._fit(values)
        self.cutoffs_, tied = cutoffs, cutoffs._tied

        sample = sample_rows(values, self.random_state)
        scores = cutoffs._scores(sample)
        modelled = scores[:, ~tied]
        self.detector_ = _choose_detector(modelled) if self.detector == "auto" else self.detector
        deviations = fit_deviations(modelled, self.alpha, self.n_jobs, own_vote=False)
        options = {"alpha": self.alpha, "random_state": self.random_state, "n_jobs": self.n_jobs}
        self.cell_detector_, self.pca_ = (
            (CellMCD if self.detector_ == "cellmcd" else DDC)(**options),
            MacroPCA(self.n_components, **options),
        )
        stages = self.cell_detector_, self.pca_
        map_threads(lambda stage: stage._fit_stage(scores, tied, deviations), stages, self.n_jobs)
        self._shape_errors, self._widenings = _allowances(cutoffs)
        self._fit_rows(sample, scores)

    def _judge(self, scores: Floats) -> CellEstimates:
        """Judge transformed rows, allowing for the transforms' own error in the tails.

        Between close columns it would otherwise dwarf the residuals, and get clean tails flagged.
        """
        expected, _, upper, _ = self.cell_detector_._estimate(scores)
        shape_error = self._shape_errors * np.minimum(expected**2, self._cutoff**2)
        spread = self._widenings * (upper - expected) / self._cutoff
        scale = np.sqrt(spread**2 + shape_error**2)
        return CellEstimates.around(scores, expected, scale, self._cutoff)

    def _estimate(self, values: Floats) -> CellEstimates:
        return self._judge(self.cutoffs_._scores(values)).mapped(self.cutoffs_._values)

    def _fit_rows(self, sample: Floats, scores: Floats) -> None:
        lower, upper = self.cutoffs_.lower_, self.cutoffs_.upper_
        middle = np.nan_to_num(self.cutoffs_._values(np.zeros((1, len(lower))))[0])
        with np.errstate(over="ignore"):
            ranges = Standardization(middle, (upper - lower).clip(SMALLEST, LARGEST))
        estimates = CellEstimates(*self._map_rows(self._judge, scores))
        completed = self._completed(sample, estimates)
        self._isolation = fit_isolation(completed, ranges)
        (isolation,) = self._map_rows(lambda rows: [self._isolation.distances(rows)], completed)
        worst = largest_size(estimates.residuals)
        self._isolation_threshold = Threshold.fit(isolation, self.alpha / 2)
        self._residual_threshold = Threshold.fit(worst, self.alpha / 2, GROSS_RESIDUAL)
        self.offset_ = -tightened(
            1.0, self._stronger_sign(isolation, worst), self.alpha, len(lower)
        )

    def _outlyingness(self, values: Floats) -> Floats:
        estimates = self._judge(self.cutoffs_._scores(values))
        return self._row_outlyingness(values, estimates)

    def _row_outlyingness(self, values: Floats, estimates: CellEstimates) -> Floats:
        isolation = self._isolation.distances(self._completed(values, estimates))
        return self._stronger_sign(isolation, largest_size(estimates.residuals))

    def _stronger_sign(self, isolation: Floats, worst_residual: Floats) -> Floats:
        """Put both signs of an odd row on a scale with the limit at 1, and take the stronger."""
        worst = self._residual_threshold.relative(worst_residual)
        # Within its limit the worst residual is mostly noise, so it fades twice as fast there.
        worst = np.minimum(worst, 2 * worst - 1)
        return np.maximum(self._isolation_threshold.relative(isolation), worst)

    def _completed(self, values: Floats, estimates: CellEstimates) -> Floats:
        missing = np.isnan(values)
        if not missing.any():
            return values
        return np.where(missing, self.cutoffs_._values(estimates.expected), values)

    def _problems(self, values: Floats) -> dict[str, Integers]:
        return self.cutoffs_._problems(values)


def _allowances(cutoffs: CutoffDetector) -> tuple[Floats, Floats]:
    """Return the error of each column's transform, and the factor that widens its ranges."""
    modelled, counts = ~cutoffs._tied, cutoffs._margins.counts
    shape_errors, widenings = np.zeros(len(modelled)), np.ones(len(modelled))
    shape_errors[modelled] = SHAPE_NOISE / np.sqrt(counts) + SHAPE_MISFIT
    # A normal sample of n values itself lacks about 2/n.
    lack = 1 - cutoffs.normality_[modelled] - 2 / counts
    widenings[modelled] = np.clip(1 + UNEVENNESS * lack, 1, MOST_WIDENING)
    return shape_errors, widenings


def _choose_detector(table: Floats) -> str:
    n_columns = table.shape[1]
    n_rows = np.count_nonzero(~np.isnan(table)) / max(n_columns, 1)
    suits = 2 <= n_columns <= min(MOST_CELLMCD_COLUMNS, n_rows / CELLMCD_ROWS_PER_COLUMN)
    return "cellmcd" if suits else "ddc"
