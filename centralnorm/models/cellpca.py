"""The cellPCA algorithm of Centofanti, Hubert & Rousseeuw (2024).

It refines MacroPCA's subspace by iteratively reweighted least squares, with a weight for every
cell and for every row. Tables here are standardized and multiplied by the model's `weights`.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats
from centralnorm.margins.calibration import widening
from centralnorm.models.ddc import DDCModel
from centralnorm.models.interface import Prediction
from centralnorm.models.macropca import fit_macropca
from centralnorm.models.subspace import (
    NOISE,
    PCASettings,
    Subspace,
    SubspaceModel,
    orthogonal_cutoff,
    robust_axes,
    support_size,
)
from centralnorm.robust import tanh
from centralnorm.robust.stacks import invert, solve
from centralnorm.robust.univariate import capped_scale, count

#: A row's weight falls from 1 to 0 between these quantiles of the deviation of a normal row, with
#: half as many cells as the table's rows, up to the limit. With the cells' own bounds instead, bad
#: rows turn the subspace further than they turn MacroPCA's.
ROW_QUANTILES, MOST_REFERENCE_CELLS = (0.7, 0.99), 10
#: Iterations stop when fitted values move by less than this many residual scales. With a tenth of
#: it and ten times the steps, the PCA benchmark's mean angle for 20 columns moves by 0.02 degrees.
TOLERANCE, MOST_STEPS = 0.02, 20
#: So many simulated rows give those quantiles to about 1%.
_REFERENCE_ROWS = 10_000


class Loss(NamedTuple):
    """Turns residuals into the weights of cells and rows. A missing cell has weight 0."""

    cell_scale: Floats
    #: A row's weight falls from 1 to 0 between these two deviations.
    row_bounds: Floats

    @np.errstate(over="ignore")
    def cell_weights(self, residuals: Floats) -> Floats:
        """Return the weight of each cell."""
        return tanh.weight(residuals / self.cell_scale)

    def row_weights(self, residuals: Floats) -> Floats:
        """Return the weight of each row."""
        deviations = _row_deviations(residuals, self.cell_scale)
        return tanh.weight(np.interp(deviations, self.row_bounds, (tanh.BEND, tanh.REJECTION)))


class _Rows(NamedTuple):
    """Rows, DDC's predictions and the present fit. A prediction gets the weight its cell loses."""

    table: Floats
    predictions: Floats
    fit: Floats

    @property
    def residuals(self) -> Floats:
        return self.table - self.fit


@dataclass(frozen=True, eq=False, kw_only=True)
class CellPCAModel(SubspaceModel):
    """Trusts each cell as far as it agrees with the fit to its row."""

    loss: Loss
    #: The weight of DDC's prediction for a cell of weight 0. It settles the scores that too few
    #: trusted cells would leave open, and is the ratio of the noise's variance to the column's.
    guess_weights: Floats
    tolerance: float
    n_steps: int

    def predict_standardized(self, standardized: Floats) -> Prediction:
        """Compare each cell with the fit that leaves it out."""
        center, inflation = self.left_out(self.fit_rows(standardized))
        return Prediction.around(standardized, center, inflation * self.residual_scale)

    def imputed(self, standardized: Floats) -> Floats:
        """Return the fitted rows."""
        return self.fit_rows(standardized).fit

    def robustness_weights(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the weight of each cell, and of each row."""
        residuals = self.fit_rows(self.ddc.standardization.apply(values)).residuals
        return self.loss.cell_weights(residuals), self.loss.row_weights(residuals)

    def fit_rows(self, standardized: Floats) -> _Rows:
        """Iterate each row's scores and cell weights until its fit has converged."""
        rows = _start_rows(self, standardized)
        moving = np.arange(len(standardized))
        for _ in range(self.n_steps):
            part = take(rows, moving)
            weights = self.loss.cell_weights(part.residuals)
            step = _score_step(part, weights, self.subspace.components, self.guess_weights)
            rows.fit[moving] += step
            moving = moving[(np.abs(step) > self.tolerance * self.loss.cell_scale).any(axis=1)]
            if not len(moving):
                break
        return rows

    def left_out(self, rows: _Rows) -> tuple[Floats, Floats]:
        """Return each standardized cell's fit at weight 0, and the factor on its error's scale.

        A plain residual is too small for a trusted cell, which draws the fit to itself, but not for
        a distrusted one. No single scale suits both.
        """
        components = self.subspace.components
        residuals = rows.residuals
        weights = self.loss.cell_weights(residuals)
        inverse, _ = invert(_grams(weights + (1 - weights) * self.guess_weights, components))
        leverage = inverse.reshape(len(weights), -1) @ _outer_products(components)
        leverage /= 1 - weights * (1 - self.guess_weights) * leverage
        of_predictions = self.guess_weights * (rows.predictions - rows.fit)
        pull = weights * (_zero_if_missing(residuals) - of_predictions)
        return (rows.fit - leverage * pull) / self.weights, np.sqrt(1 + leverage)


def fit_cellpca(values: Floats, ddc: DDCModel, settings: PCASettings) -> CellPCAModel:
    """Fit as many components as MacroPCA does with these settings."""
    standardized = ddc.standardization.apply(values)
    macropca = fit_macropca(values, ddc, settings)
    rows = _start_rows(macropca, standardized)
    loss = _fit_loss(rows.residuals, ddc.least_scale * macropca.weights)
    start = CellPCAModel(
        **vars(macropca),
        loss=loss,
        guess_weights=_guess_weights(loss.cell_scale, macropca.weights),
        tolerance=TOLERANCE,
        n_steps=MOST_STEPS,
    )
    if start.fits_anything:
        return start
    refined = _refine(start, rows, settings.support_fraction)
    return _calibrate(refined, standardized, settings)


def _start_rows(model: SubspaceModel, standardized: Floats) -> _Rows:
    """Return the rows with MacroPCA's fit to them, from which the iterations start."""
    prediction = model.ddc.predict_standardized(standardized)
    fit = model.subspace.project(model.refilled(standardized, prediction))
    return _Rows(standardized * model.weights, prediction.expected * model.weights, fit)


def _fit_loss(residuals: Floats, least_scale: Floats) -> Loss:
    cell_scale = np.maximum(tanh.m_scale(residuals.T), least_scale)
    # Where the fit is exact, the rows' scale rests on the floor of the cells' scales.
    least = NOISE * cell_scale.max(initial=NOISE)
    row_scale = max(float(tanh.m_scale(_row_deviations(residuals, cell_scale))), least)
    n_cells = int(np.clip(len(cell_scale) // 2, 1, MOST_REFERENCE_CELLS))
    return Loss(cell_scale, row_scale * np.array(_normal_bounds(n_cells)))


def _guess_weights(cell_scale: Floats, column_scale: Floats) -> Floats:
    noise = np.linalg.norm(cell_scale) / np.sqrt(max(len(cell_scale), 1))
    return (noise / np.maximum(column_scale, noise)) ** 2


@np.errstate(over="ignore", invalid="ignore")
def _row_deviations(residuals: Floats, cell_scale: Floats) -> Floats:
    """Return the root of each row's mean loss, in the residuals' units; NaN for an empty row."""
    losses = _zero_if_missing(tanh.rho(residuals / cell_scale))
    return np.sqrt(losses @ cell_scale**2 / count(residuals))


@cache
def _normal_bounds(n_cells: int) -> tuple[float, ...]:
    """Return the quantiles of the deviations of standard normal rows, over their M-scale."""
    rows = np.random.default_rng(0).standard_normal((_REFERENCE_ROWS, n_cells))
    deviations = _row_deviations(rows, np.ones(n_cells))
    return tuple(np.quantile(deviations, ROW_QUANTILES) / tanh.m_scale(deviations))


def _refine(model: CellPCAModel, rows: _Rows, coverage: float) -> CellPCAModel:
    """Renew the weights, the subspace and the scores in turn; then find the axes by the MCD."""
    subspace = model.subspace
    loss = model.loss
    for _ in range(MOST_STEPS):
        before = rows.fit
        residuals = rows.residuals
        cell_weights, row_weights = loss.cell_weights(residuals), loss.row_weights(residuals)
        subspace, rows = _loading_step(subspace, rows, cell_weights * row_weights[:, None])
        step = _score_step(rows, cell_weights, subspace.components, model.guess_weights)
        rows = rows._replace(fit=rows.fit + step)
        change = np.minimum(np.abs(rows.fit - before), loss.cell_scale) / loss.cell_scale
        if row_weights @ np.mean(change**2, axis=1) <= TOLERANCE**2 * row_weights.sum():
            break
    support = loss.row_weights(rows.residuals) > 0
    if np.count_nonzero(support) <= len(model.variances):
        return model
    subspace, variances = robust_axes(subspace, rows.fit[support], coverage)
    return replace(model, subspace=subspace, variances=variances)


def _loading_step(subspace: Subspace, rows: _Rows, weights: Floats) -> tuple[Subspace, _Rows]:
    """Regress each column on the scores, which gives its centre and its loadings."""
    design = _design(subspace, rows)
    grams = _grams(weights.T, design.T)
    # The ridge is on the step, so a column without trusted cells stays put and no other is biased.
    grams += NOISE**2 * (1 + grams.max()) * np.eye(design.shape[1])
    step = solve(grams, (weights * _zero_if_missing(rows.residuals)).T @ design).T
    components = np.linalg.qr((subspace.components + step[1:]).T).Q.T
    moved = Subspace(subspace.center + step[0], components)
    return moved, rows._replace(fit=moved.project(rows.fit + design @ step))


def _score_step(rows: _Rows, weights: Floats, components: Floats, guess_weights: Floats) -> Floats:
    """Regress each row on the components, and return the change in its fit."""
    of_predictions = (1 - weights) * guess_weights
    pull = weights * _zero_if_missing(rows.residuals)
    pull += of_predictions * (rows.predictions - rows.fit)
    return solve(_grams(weights + of_predictions, components), pull @ components.T) @ components


def _calibrate(model: CellPCAModel, standardized: Floats, settings: PCASettings) -> CellPCAModel:
    """Set the scales of the residuals and the orthogonal cutoff, so that they suit new rows."""
    rows = model.fit_rows(standardized)
    center, inflation = model.left_out(rows)
    errors = (standardized - center) / inflation
    scale = np.maximum(capped_scale(errors.T), model.ddc.least_scale)
    scale *= widening(count(errors.T), settings.alpha)

    row_weights = model.loss.row_weights(rows.residuals)
    gross = (np.abs(errors) > tanh.REJECTION * scale) & (row_weights[:, None] > 0)
    cleaned = np.where(gross | np.isnan(standardized), rows.fit, rows.table)
    # A row has drawn the subspace towards itself by its leverage, which a new row cannot.
    weighted = _design(model.subspace, rows) * np.sqrt(row_weights)[:, None]
    leverage = np.sum(np.linalg.qr(weighted).Q ** 2, axis=1)
    distances = model.subspace.distances(cleaned) / np.maximum(1 - leverage, 1 / len(leverage))
    size = support_size(len(distances), len(model.variances), settings.support_fraction)
    cutoff = orthogonal_cutoff(distances, size, settings.alpha)
    return replace(model, residual_scale=scale, orthogonal_cutoff=cutoff * (cutoff > model.noise))


def _zero_if_missing(table: Floats) -> Floats:
    return np.where(np.isnan(table), 0, table)


def _design(subspace: Subspace, rows: _Rows) -> Floats:
    """Return the design matrix of the loadings' regression: a constant and the scores."""
    return np.column_stack([np.ones(len(rows.fit)), subspace.scores(rows.fit)])


def _outer_products(basis: Floats) -> Floats:
    """Return the flattened outer product of each column of `basis` with itself, as columns."""
    return (basis[:, None] * basis).reshape(len(basis) ** 2, basis.shape[1])


def _grams(weights: Floats, basis: Floats) -> Floats:
    """Return ``basis @ diag(w) @ basis.T`` for each row w of `weights`, by one matrix product."""
    grams = _outer_products(np.ascontiguousarray(basis)) @ weights.T
    return grams.reshape(len(basis), len(basis), len(weights)).transpose(2, 0, 1)
