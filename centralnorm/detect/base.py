"""What all detectors share: input, tied columns, the cell result and the verdict on rows."""

from abc import ABCMeta, abstractmethod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils import Tags

from centralnorm.common.blocks import map_rows
from centralnorm.common.types import Floats, Integers, Mask, Table
from centralnorm.common.validation import (
    check_number,
    fitting,
    read_by_name,
    read_values,
    warn_about,
)
from centralnorm.detect.results import CellEstimates, CellResult
from centralnorm.detect.sampling import sample_rows
from centralnorm.detect.thresholds import GROSS_RESIDUAL, Threshold, tightened
from centralnorm.margins.ties import Ties, fit_ties, tied_columns
from centralnorm.models.ddc import DeviationModel, fit_deviations
from centralnorm.robust.univariate import normal_cutoff

#: With fewer values than this in a column, its error rate may be far from alpha.
FEW_VALUES = 30
#: Scoring goes in blocks of about this many cells, and at least this many rows.
SCORING_CELLS, _LEAST_BLOCK_ROWS = 2**17, 16
#: The workflow does not use the row limits of its stages, so few rows will do for them.
_STAGE_ROWS = 2000

TIED = (
    "constant, dominated by one value or with too few distinct values; judged alone, and only "
    "values far from the usual ones are flagged."
)
EMPTY = "no values to fit; nothing there is flagged or filled in."
FEW = f"fewer than {FEW_VALUES} values, too few rows for the flags to be trusted."


class Detector(OutlierMixin, BaseEstimator, metaclass=ABCMeta):
    """Base of the detectors: their public methods."""

    alpha: float
    n_jobs: int | None
    n_features_in_: int
    offset_: float
    _cutoff: float

    @abstractmethod
    def _fit(self, values: Floats) -> None:
        """Learn everything from a validated table."""

    @abstractmethod
    def _estimate(self, values: Floats) -> CellEstimates:
        """Judge the cells of some rows."""

    @abstractmethod
    def _problems(self, values: Floats) -> dict[str, Integers]:
        """Return what the user should know about the fit, and the columns that it concerns."""

    @abstractmethod
    def _outlyingness(self, values: Floats) -> Floats:
        """Return a number for each row, larger for an odder one."""

    def fit(self, X: Table, y: Any = None) -> Self:
        """Learn what is normal from `X`, of shape (n_samples, n_features), outliers and all."""
        check_number("alpha", self.alpha, 0, 0.5)
        with fitting(self, X) as values:
            self._cutoff = normal_cutoff(self.alpha)
            self._fit(values)
        self._doubts = self._problems(values)
        for problem, columns in self._doubts.items():
            warn_about(self, columns, problem)
        return self

    def cells(self, X: Table) -> CellResult:
        """Judge each cell of `X`. Named columns are matched by name, in any order."""
        values, labels, order = read_by_name(self, X)
        estimates = CellEstimates(*(a[:, order] for a in self._map_rows(self._estimate, values)))
        return CellResult(values[:, order].copy(order="K"), estimates, self._cutoff, labels)

    def score_samples(self, X: Table) -> Floats:
        """Return a score for each row of `X`; higher is more normal."""
        values = read_values(self, X)
        return -self._map_outlyingness(values)

    def decision_function(self, X: Table) -> Floats:
        """Return ``score_samples(X) - offset_``, which is negative for outlying rows."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Table) -> Integers:
        """Return -1 for each outlying row of `X`, and +1 for the others."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    def _map_rows(self, function: Any, values: Floats) -> list[np.ndarray]:
        cells = max(SCORING_CELLS, _LEAST_BLOCK_ROWS * values.shape[1])
        return map_rows(function, values, self.n_jobs, cells)

    def _map_outlyingness(self, values: Floats) -> Floats:
        return self._map_rows(lambda rows: [self._outlyingness(rows)], values)[0]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


class SingleStageDetector(Detector):
    """Base of the detectors that judge tied columns alone, and the others by one model."""

    _tied: Mask
    _ties: Ties

    @abstractmethod
    def _estimate_modelled(self, values: Floats) -> CellEstimates:
        """Judge some rows of the columns that are not tied."""

    def _estimate(self, values: Floats) -> CellEstimates:
        if not self._tied.any():
            return self._estimate_modelled(values)
        estimates = np.empty((len(CellEstimates._fields), *values.shape))
        estimates[..., self._tied] = self._ties.estimate(values[:, self._tied], self._cutoff)
        if not self._tied.all():
            estimates[..., ~self._tied] = self._estimate_modelled(values[:, ~self._tied])
        return CellEstimates(*estimates)

    def _problems(self, values: Floats) -> dict[str, Integers]:
        counts = np.count_nonzero(np.isfinite(values), axis=0)
        return {
            EMPTY: np.flatnonzero(counts == 0),
            TIED: np.flatnonzero(self._tied & (counts > 0)),
            FEW: np.flatnonzero((counts > 0) & (counts < FEW_VALUES)),
        }


class MultivariateDetector(SingleStageDetector):
    """Base of the detectors that judge a cell by the rest of its row, on the columns as given."""

    random_state: Any

    @abstractmethod
    def _fit_modelled(self, values: Floats, deviations: DeviationModel) -> None:
        """Learn from the columns that are not tied (there may be none), starting from DDC."""

    def _fit(self, values: Floats) -> None:
        sample = sample_rows(values, self.random_state)
        self._tied = tied_columns(sample)
        self._ties = fit_ties(values[:, self._tied], self.alpha)
        modelled = sample[:, ~self._tied]
        self._fit_modelled(modelled, fit_deviations(modelled, self.alpha, self.n_jobs))
        self._fit_offset(sample)

    def _fit_stage(self, scores: Floats, tied: Mask, deviations: DeviationModel) -> None:
        """Fit as a stage of the workflow, which has sampled the rows and scored every column."""
        self.n_features_in_, self._cutoff = len(tied), normal_cutoff(self.alpha)
        self._tied, self._ties = tied, Ties.of_scores(int(tied.sum()), self._cutoff)
        self._fit_modelled(scores[:, ~tied], deviations)
        self._fit_offset(scores[:_STAGE_ROWS])

    def _fit_offset(self, sample: Floats) -> None:
        (residuals,) = self._map_rows(lambda rows: [self._estimate(rows).residuals], sample)
        # Most rows of a wide table may hold a gross cell, and would make that the norm.
        outlyingness = self._map_outlyingness(
            np.where(np.abs(residuals) > GROSS_RESIDUAL, np.nan, sample)
        )
        limit = Threshold.fit(outlyingness, self.alpha).limit
        self.offset_ = -tightened(limit, outlyingness, self.alpha, sample.shape[1])

    def _outlyingness(self, values: Floats) -> Floats:
        return root_mean_square(self._estimate(values).residuals)

    def _in_place(self, modelled: Floats, tied: Floats | float) -> Floats:
        """Join the results for the modelled and the tied columns, along the last axis."""
        joined = np.empty((*modelled.shape[:-1], len(self._tied)))
        joined[..., ~self._tied], joined[..., self._tied] = modelled, tied
        return joined


def largest_size(residuals: Floats) -> Floats:
    """Return the size of each row's worst residual; 0 for a row that has none."""
    return np.fmax.reduce(np.abs(residuals), axis=1, initial=0)


def root_mean_square(residuals: Floats) -> Floats:
    """Return the size of each row's residuals; 0 for a row that has none."""
    present = np.count_nonzero(~np.isnan(residuals), axis=1)
    return np.sqrt(np.nansum(residuals**2, axis=1) / np.maximum(present, 1))
