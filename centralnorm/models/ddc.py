"""The DetectDeviatingCells algorithm of Rousseeuw & Van den Bossche (2018)."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.detect.results import CellEstimates
from centralnorm.margins.curves import widening
from centralnorm.models.neighbours import Neighbours, find_neighbours
from centralnorm.robust.pairs import slope
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import capped_scale, count, normal_cutoff

#: In standard deviations of the column. Without it, rounding noise in a duplicate is flagged.
LEAST_RESIDUAL_SCALE = 0.01
#: In a rounded column, a residual of this many steps of its grid is never flagged.
HARMLESS_STEPS = 1.2


class DeviationModel(NamedTuple):
    """Predicts each cell from the cells of correlated columns in its row."""

    standardization: Standardization
    neighbours: Neighbours
    #: Factors that undo the shrinkage of averaging, with the cell's own value and without.
    stretch: Floats
    stretch_without_own: Floats
    residual_scale: Floats
    #: Below this, a column's residuals show only its rounding.
    least_scale: Floats
    cutoff: float
    #: As published, a cell takes part in its own prediction. Without that, flags are sharper and
    #: better calibrated.
    own_vote: bool

    def judge(self, standardized: Floats) -> CellEstimates:
        """Judge the cells of a standardized table, on that scale."""
        with_own, without_own = _averages(standardized, self.neighbours, self.cutoff)
        impartial = np.nan_to_num(without_own * self.stretch_without_own)
        if not self.own_vote:
            scale = np.where(
                np.isnan(without_own), np.maximum(self.residual_scale, 1), self.residual_scale
            )
            return CellEstimates.around(standardized, impartial, scale, self.cutoff)

        predicted = np.nan_to_num(with_own * self.stretch, copy=False)
        residuals = (standardized - predicted) / self.residual_scale
        # A flagged cell has pulled its own prediction along; the others alone know better.
        pulled = (np.abs(residuals) > self.cutoff) & ((predicted - impartial) * residuals > 0)
        expected = np.where(pulled, impartial, predicted)
        reach = self.cutoff * self.residual_scale
        lower, upper = np.minimum(expected, predicted), np.maximum(expected, predicted)
        return CellEstimates(expected, lower - reach, upper + reach, residuals)

    def estimate(self, values: Floats) -> CellEstimates:
        """Judge the cells of a table, in its units."""
        return self.judge(self.standardization.apply(values)).mapped(self.standardization.invert)


def fit_deviations(
    values: Floats, alpha: float, n_jobs: int | None, *, own_vote: bool = True
) -> DeviationModel:
    """Fit the model to a table that has no tied columns."""
    cutoff = normal_cutoff(alpha)
    standardization = Standardization.fit(values)
    standardized = standardization.apply(values)
    inliers = _inliers(standardized, cutoff)
    neighbours = find_neighbours(standardized, inliers, alpha, n_jobs)

    with_own, without_own = _averages(standardized, neighbours, cutoff)
    standalone = np.diff(neighbours.starts) == 0
    stretch, stretch_without_own = (
        np.where(standalone, 0, slope(averages.T, standardized.T, alpha))
        for averages in (with_own, without_own)
    )
    predicted = np.nan_to_num(with_own * stretch) if own_vote else without_own * stretch_without_own
    scale = capped_scale((standardized - predicted).T)
    least = np.maximum(HARMLESS_STEPS * _grid_steps(inliers) / cutoff, LEAST_RESIDUAL_SCALE)
    scale = np.maximum(np.where(standalone, 1, scale), least)
    if not own_vote:
        scale *= widening(count(values.T), alpha)
    return DeviationModel(
        standardization, neighbours, stretch, stretch_without_own, scale, least, cutoff, own_vote
    )


def _grid_steps(table: Floats) -> Floats:
    """Return the typical gap between the levels of each rounded column, and 0 for the others."""
    gaps = np.diff(np.sort(table.T))
    steps = np.zeros(len(gaps))
    for j in np.flatnonzero(np.sum(gaps == 0, axis=1) > np.sum(gaps > 0, axis=1)):
        levels, counts = np.unique(table[~np.isnan(table[:, j]), j], return_counts=True)
        if len(levels) > 1:
            steps[j] = np.average(np.diff(levels), weights=counts[1:] + counts[:-1])
    return steps


def _inliers(standardized: Floats, cutoff: float) -> Floats:
    return np.where(np.abs(standardized) <= cutoff, standardized, np.nan)


@np.errstate(invalid="ignore")
def _averages(standardized: Floats, neighbours: Neighbours, cutoff: float) -> tuple[Floats, Floats]:
    """Average each cell's predictions, with its own value and without; NaN if there are none."""
    inliers = _inliers(standardized, cutoff)
    sums, weights = neighbours.weighted_sums(inliers)
    present = ~np.isnan(inliers)
    return (sums + np.where(present, inliers, 0)) / (weights + present), sums / weights
