"""The cellMCD algorithm of Raymaekers & Rousseeuw (2024), on a standardized table."""

from typing import NamedTuple

import numpy as np

from centralnorm._blocks import put, take
from centralnorm._typing import Floats, Mask
from centralnorm.detect.results import CellEstimates
from centralnorm.robust.gaussian import conditionals
from centralnorm.robust.mcd import floor_eigenvalues
from centralnorm.robust.univariate import capped_scale

#: Each column keeps at least this share of its observed cells.
LEAST_TRUSTED = 0.75
LEAST_EIGENVALUE = 1e-4
#: Cells beyond this many standard deviations are distrusted from the start.
EXTREME = 3.0
#: Cells beyond this are never trusted, even if a column then keeps less than its share.
HOPELESS = 100.0
MOST_START_STEPS = 20
MOST_STEPS = 50
#: Steps stop when the objective falls by less than this for each row.
TOLERANCE = 1e-3


class Verdicts(NamedTuple):
    """The conditional law of each cell, and the penalized deviance of each row."""

    mean: Floats
    variance: Floats
    cost: Floats


class CellCovariance(NamedTuple):
    """A normal law for the trusted cells, and the price of distrusting one in each column."""

    center: Floats
    covariance: Floats
    precision: Floats
    penalties: Floats
    #: Undoes the shrinkage of the residuals that trimming causes.
    residual_scale: Floats
    cutoff: float

    def judge(self, standardized: Floats) -> CellEstimates:
        """Judge each row on its own."""
        centered = standardized - self.center
        missing, extreme = np.isnan(centered), np.abs(centered) > EXTREME
        verdicts = self._search(centered, missing | extreme)
        # Cells that are extreme together may back each other up, which only shows if they are
        # trusted together.
        if (rows := np.count_nonzero(extreme, axis=1) > 1).any():
            rival = self._search(centered[rows], missing[rows])
            better = rival.cost < verdicts.cost[rows]
            verdicts = put(verdicts, np.flatnonzero(rows)[better], take(rival, better))
        scale = np.sqrt(verdicts.variance) * self.residual_scale
        return CellEstimates.around(standardized, verdicts.mean + self.center, scale, self.cutoff)

    def _search(self, centered: Floats, hidden: Mask) -> Verdicts:
        """In each row, change the one verdict that is most wrong, until none is."""
        n_rows, n_columns = centered.shape
        hidden, rows = hidden.copy(), np.arange(n_rows)
        verdicts = Verdicts(np.empty(centered.shape), np.empty(centered.shape), np.empty(n_rows))
        limits = (self.cutoff * self.residual_scale) ** 2
        for _ in range(2 * n_columns + 1):
            values, distrusted = centered[rows], hidden[rows]
            mean, variance, deviance, _ = conditionals(values, distrusted, self.precision)
            verdicts.mean[rows], verdicts.variance[rows] = mean, variance
            verdicts.cost[rows] = deviance + distrusted @ self.penalties
            excess = (values - mean) ** 2 / variance - limits
            gains = np.fmax(np.where(distrusted, -excess, excess), 0)
            changing = gains.max(axis=1, initial=0) > 0
            if not changing.any():
                break
            rows = rows[changing]
            hidden[rows, gains[changing].argmax(axis=1)] ^= True
        return verdicts


def fit_cell_covariance(standardized: Floats, flagged: Mask, cutoff: float) -> CellCovariance:
    """Fit the model, starting from the cells that DDC `flagged`."""
    n_columns = standardized.shape[1]
    hidden = flagged | ~(np.abs(standardized) <= EXTREME)
    center, covariance = np.zeros(n_columns), np.eye(n_columns)
    previous = np.inf
    for _ in range(MOST_START_STEPS):
        center, covariance, deviance = _em_step(standardized, hidden, center, covariance)
        if previous - deviance < TOLERANCE:
            break
        previous = deviance

    penalties = cutoff**2 - np.log(np.linalg.inv(covariance).diagonal())
    previous = np.inf
    for _ in range(MOST_STEPS):
        hidden = _sweep(standardized - center, hidden, np.linalg.inv(covariance), penalties)
        center, covariance, deviance = _em_step(standardized, hidden, center, covariance)
        objective = deviance + hidden.mean(axis=0) @ penalties
        if previous - objective < TOLERANCE:
            break
        previous = objective

    precision = np.linalg.inv(covariance)
    model = CellCovariance(center, covariance, precision, penalties, np.ones(n_columns), cutoff)
    # Below 1 the scale would only reflect ties or duplicates, and flag their rounding noise.
    scale = np.maximum(capped_scale(model.judge(standardized).residuals.T), 1)
    return model._replace(residual_scale=scale)


def _em_step(
    table: Floats, hidden: Mask, center: Floats, covariance: Floats
) -> tuple[Floats, Floats, float]:
    """Return a better centre and covariance, and the mean deviance of the given ones."""
    centered = table - center
    law = conditionals(centered, hidden, np.linalg.inv(covariance))
    filled = np.where(hidden, law.mean, centered)
    shift = filled.mean(axis=0)
    filled -= shift
    deviance = law.deviance.mean() + np.linalg.slogdet(covariance).logabsdet
    covariance = (filled.T @ filled + law.hidden_covariance) / len(table)
    return center + shift, floor_eigenvalues(covariance, LEAST_EIGENVALUE), deviance


def _sweep(centered: Floats, hidden: Mask, precision: Floats, penalties: Floats) -> Mask:
    """Choose anew, one column after another, the cells that are not worth their penalty."""
    hidden = hidden.copy()
    mean, variance, _, _ = conditionals(centered, hidden, precision)
    for j, column in enumerate(centered.T):
        cost = np.log(variance[:, j]) + (column - mean[:, j]) ** 2 / variance[:, j]
        limit = penalties[j]
        least = int(np.ceil(LEAST_TRUSTED * np.count_nonzero(~np.isnan(cost))))
        if np.count_nonzero(cost <= limit) < least:
            limit = np.partition(cost, least - 1)[least - 1]
        distrusted = ~(cost <= limit) | (np.abs(column) > HOPELESS)
        rows = np.flatnonzero(distrusted != hidden[:, j])
        hidden[:, j] = distrusted
        mean[rows], variance[rows], _, _ = conditionals(centered[rows], hidden[rows], precision)
    return hidden
