"""The DetectDeviatingCells algorithm of Rousseeuw & Van den Bossche (2018)."""

from typing import NamedTuple

import numpy as np
from scipy.special import erf

from centralnorm.common.types import Floats, Integers
from centralnorm.margins.calibration import widening
from centralnorm.margins.pooling import is_wide
from centralnorm.models.interface import Prediction
from centralnorm.models.neighbours import Neighbours, find_neighbours
from centralnorm.robust.pairs import slope
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import capped_scale, count, mad, median, normal_cutoff

#: In standard deviations of the column: the root of cellMCD's published floor on eigenvalues.
#: Without it, rounding noise in a duplicate is flagged.
LEAST_RESIDUAL_SCALE = 0.01
#: In a rounded column, a residual of this many steps of its grid is never flagged: one step, and
#: a fifth for the steps that the transform has made uneven. On coarsely rounded clean columns
#: DDC flags 0.9% to 1.5% of the cells without that fifth, and 0.2% to 1.3% with it.
HARMLESS_STEPS = 1.2


class DDCModel(NamedTuple):
    """Predicts each cell from the cells of correlated columns in its row."""

    standardization: Standardization
    neighbours: Neighbours
    #: Factors that undo the shrinkage of averaging, with the cell's own value and without.
    deshrinkage: Floats
    deshrinkage_without_cell: Floats
    residual_scale: Floats
    #: Below this, a column's residuals show only its rounding.
    least_scale: Floats
    cutoff: float
    #: As published, a cell takes part in its own prediction. Without that, flags are sharper and
    #: better calibrated.
    includes_cell: bool
    #: The median and the MAD of the rows' mean deviations.
    row_center: float = 0.0
    row_spread: float = 1.0

    @property
    def is_sharp(self) -> bool:
        """False: an average over neighbours leaves many subtle mistakes near the cutoff."""
        return False

    def predict(self, values: Floats) -> Prediction:
        """Return the law of each cell."""
        prediction = self.predict_standardized(self.standardization.apply(values))
        return prediction.unstandardized(self.standardization)

    def predictors(self, column: int) -> Integers:
        """Return a column's neighbours."""
        starts = self.neighbours.starts
        return self.neighbours.columns[starts[column] : starts[column + 1]]

    def predict_standardized(self, standardized: Floats) -> Prediction:
        """Return the law of each cell of a standardized table, in standardized units."""
        averages = _averages(standardized, self.neighbours, self.cutoff)
        return self.predict_averaged(standardized, *averages)

    def predict_averaged(
        self, standardized: Floats, with_cell: Floats, without_cell: Floats
    ) -> Prediction:
        """Return the law of each cell, given its averaged predictions with and without itself."""
        from_others = np.nan_to_num(without_cell * self.deshrinkage_without_cell)
        if not self.includes_cell:
            alone = np.isnan(without_cell)
            scale = np.where(alone, np.maximum(self.residual_scale, 1), self.residual_scale)
            return Prediction.around(standardized, from_others, scale)

        center = np.nan_to_num(with_cell * self.deshrinkage, copy=False)
        prediction = Prediction.around(standardized, center, self.residual_scale)
        # A flagged cell has biased its own prediction, so its replacement leaves it out.
        flagged = np.abs(prediction.residuals) > self.cutoff
        pulled = flagged & ((center - from_others) * prediction.residuals > 0)
        return prediction._replace(expected=np.where(pulled, from_others, center))

    def row_statistic(self, residuals: Floats) -> Floats:
        """Return the published statistic of each row; 0 for a row without values."""
        return np.nan_to_num((_mean_deviation(residuals) - self.row_center) / self.row_spread)


def fit_ddc(
    values: Floats, alpha: float, n_jobs: int | None, *, includes_cell: bool = True
) -> DDCModel:
    """Fit the model to a table that has no tied columns."""
    cutoff = normal_cutoff(alpha)
    standardization = Standardization.fit(values)
    standardized = standardization.apply(values)
    inliers = _inliers(standardized, cutoff)
    # Among many short columns, each has neighbours by chance. The published method keeps them.
    is_strict = not includes_cell and is_wide(values)
    neighbours = find_neighbours(
        standardized, inliers, alpha, n_jobs, must_be_significant=is_strict
    )

    with_cell, without_cell = _averages(standardized, neighbours, cutoff)
    standalone = np.diff(neighbours.starts) == 0
    factors, factors_without = (
        np.where(standalone, 0, slope(averages.T, standardized.T, alpha))
        for averages in (with_cell, without_cell)
    )
    center = np.nan_to_num(with_cell * factors) if includes_cell else without_cell * factors_without
    least = np.maximum(HARMLESS_STEPS * _grid_steps(inliers) / cutoff, LEAST_RESIDUAL_SCALE)
    scale = np.maximum(np.where(standalone, 1, capped_scale((standardized - center).T)), least)
    if not includes_cell:
        scale *= widening(count(values.T), alpha)
    model = DDCModel(
        standardization, neighbours, factors, factors_without, scale, least, cutoff, includes_cell
    )
    return _with_row_moments(model, model.predict_averaged(standardized, with_cell, without_cell))


def _with_row_moments(model: DDCModel, prediction: Prediction) -> DDCModel:
    deviation = _mean_deviation(prediction.residuals)
    center = median(deviation)
    spread = float(np.nan_to_num(mad(deviation, center))) or 1.0
    return model._replace(row_center=float(np.nan_to_num(center)), row_spread=spread)


@np.errstate(invalid="ignore")
def _mean_deviation(residuals: Floats) -> Floats:
    """Return each row's mean chance that a normal residual is smaller; NaN if it has none."""
    chances = erf(np.abs(residuals) / np.sqrt(2))
    return np.nansum(chances, axis=1) / np.count_nonzero(~np.isnan(chances), axis=1)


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
