"""The cellMCD algorithm of Raymaekers & Rousseeuw (2024)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import overwrite, product, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.calibration import widening
from centralnorm.models.ddc import DDCModel
from centralnorm.models.interface import Prediction
from centralnorm.robust.gaussian import Conditionals, conditionals
from centralnorm.robust.mcd import floor_eigenvalues
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import capped_scale, count, exceeds, normal_cutoff

#: Each column keeps at least this share of its observed cells, as published.
LEAST_TRUSTED = 0.75
#: Cells beyond this many standard deviations are distrusted from the start, as published.
EXTREME = 3.0
#: Cells beyond this are never trusted, even if a column then keeps less than its share.
HOPELESS = 100.0
#: The most steps of the start, and of the fit. Set by judgement.
MOST_START_STEPS, MOST_STEPS = 20, 50
#: Steps stop when the objective falls by less than this for each cell; sooner where two starts are
#: only compared, at no loss in benchmarks/cells.py.
TOLERANCE, TRIAL_TOLERANCE = 2e-4, 1e-3
#: With fewer rows for each column, strict trimming finds a tight fit in any data. Set by judgement.
ROWS_TO_UNMASK = 40
#: The strict start takes so many rows and steps, and distrusts cells beyond this.
UNMASKING_ROWS, UNMASKING_STEPS, STRICT_CUTOFF = 1500, 6, 1.8
#: For each cell. On heavy tails the two starts end about level, and the usual one flags less. Set
#: by judgement.
CLEARLY_LOWER = 0.015


class CellMCDModel(NamedTuple):
    """A normal law for the trusted cells, and the penalty for distrusting one in each column."""

    standardization: Standardization
    center: Floats
    covariance: Floats
    precision: Floats
    penalties: Floats
    #: Undoes the shrinkage of the residuals that trimming causes.
    residual_scale: Floats
    cutoff: float
    #: Cells beyond this many standard deviations are distrusted from the start.
    extreme: float

    @property
    def is_sharp(self) -> bool:
        """Yes, since each cell is predicted from all the trusted ones together."""
        return True

    def predict(self, values: Floats) -> Prediction:
        """Return the law of each cell. The cells that end up distrusted are those flagged."""
        prediction = self.predict_standardized(self.standardization.apply(values))
        return prediction.unstandardized(self.standardization)

    def predictors(self, column: int) -> Integers:
        """Return all other columns, by the size of their regression coefficients."""
        order = np.argsort(-np.abs(self.precision[column]), kind="stable")
        return order[order != column]

    def predict_standardized(self, standardized: Floats) -> Prediction:
        """Predict a standardized table, on that scale."""
        centered = standardized - self.center
        missing, extreme = np.isnan(centered), exceeds(centered, self.extreme)
        limits = (self.cutoff * self.residual_scale) ** 2
        found = _search(centered, missing | extreme, self.precision, lambda _: limits)
        # Cells that are extreme together may back each other up, which only shows if they are
        # trusted together.
        if len(rows := np.flatnonzero(np.count_nonzero(extreme, axis=1) > 1)):
            rival = _search(centered[rows], missing[rows], self.precision, lambda _: limits)
            better = rival.cost(self.penalties) < take(found, rows).cost(self.penalties)
            overwrite(found, rows[better], take(rival, better))
        mean, scale = found.mean, np.sqrt(found.variance, out=found.variance)
        mean += self.center
        scale *= self.residual_scale
        return Prediction.around(standardized, mean, scale)


class _Support(NamedTuple):
    """The cells of each row that are left out, and the law of every cell given the others."""

    hidden: Mask
    mean: Floats
    variance: Floats
    deviance: Floats

    def cost(self, penalties: Floats) -> Floats:
        """Return each row's part of the objective."""
        return self.deviance + self.hidden @ penalties


class _State(NamedTuple):
    center: Floats
    covariance: Floats
    hidden: Mask
    #: No column's standard deviation given the others falls below this.
    least_scale: Floats

    @property
    def log_variances(self) -> Floats:
        """Of each column, given all the others."""
        return -np.log(np.linalg.inv(self.covariance).diagonal())


def fit_cellmcd(values: Floats, ddc: DDCModel, alpha: float) -> CellMCDModel:
    """Fit the model, starting from the cells that `ddc` flags."""
    cutoff = normal_cutoff(alpha)
    standardized = ddc.standardization.apply(values)
    start, penalties = _start(standardized, ddc)
    state, _ = _descend(standardized, start, penalties)
    model = CellMCDModel(
        ddc.standardization,
        state.center,
        state.covariance,
        np.linalg.inv(state.covariance),
        penalties,
        np.ones(len(penalties)),
        cutoff,
        EXTREME,
    )
    return model._replace(residual_scale=_residual_scale(model, standardized, alpha))


def _start(standardized: Floats, ddc: DDCModel) -> tuple[_State, Floats]:
    """Return the state that the C-steps start from, and each column's penalty."""
    n_rows, n_columns = standardized.shape
    flagged = np.abs(ddc.predict_standardized(standardized).residuals) > ddc.cutoff
    hidden = flagged | ~(np.abs(standardized) <= EXTREME)
    blank = _State(np.zeros(n_columns), np.eye(n_columns), hidden, ddc.least_scale)
    start, _ = _descend(standardized, blank, None)
    penalties = ddc.cutoff**2 + start.log_variances
    if n_columns and n_rows >= ROWS_TO_UNMASK * n_columns:
        return _better_start(standardized, start, penalties), penalties
    return start, penalties


def _residual_scale(model: CellMCDModel, standardized: Floats, alpha: float) -> Floats:
    # Below 1 the scale would only reflect ties or duplicates, and flag their rounding noise.
    scale = np.maximum(capped_scale(model.predict_standardized(standardized).residuals.T), 1)
    # A regression on d columns shrinks the variance of its own residuals by 1 - d/n, and inflates
    # that of the others, distrusted or new, by as much.
    counts, n_columns = count(standardized.T), standardized.shape[1]
    overfit = 1 - n_columns / np.maximum(counts, 2 * n_columns)
    return scale * widening(counts, alpha) / overfit


def _descend(
    table: Floats, state: _State, penalties: Floats | None, tolerance: float = TOLERANCE
) -> tuple[_State, float]:
    """Step until the objective stops falling. Without penalties, the hidden cells stay as given."""
    previous = np.inf
    for _ in range(MOST_START_STEPS if penalties is None else MOST_STEPS):
        state, objective = _step(table, state, penalties)
        if previous - objective <= tolerance * table.shape[1]:
            break
        previous = objective
    return state, objective


def _better_start(table: Floats, start: _State, penalties: Floats) -> _State:
    """Try a second, stricter start on some of the rows, and keep it if it ends clearly lower.

    From about 15% of bad cells, DDC misses most, and they inflate the covariance until they look
    fine. Distrusting too much at first gets out of that local minimum.
    """
    size = max(UNMASKING_ROWS, ROWS_TO_UNMASK * table.shape[1])
    rows = table[:size]
    usual = strict = start._replace(hidden=start.hidden[:size])
    for _ in range(UNMASKING_STEPS):
        strict = _strict_step(rows, strict)
    (usual, usual_end), (strict, strict_end) = (
        _descend(rows, s, penalties, TRIAL_TOLERANCE) for s in (usual, strict)
    )
    best = strict if strict_end < usual_end - CLEARLY_LOWER * table.shape[1] else usual
    return best._replace(hidden=np.vstack([best.hidden, start.hidden[size:]]))


def _strict_step(table: Floats, state: _State) -> _State:
    """Make an EM step, and judge all cells at once by the law that it used, without a search."""
    centered = table - state.center
    renewed, law = _reestimate(centered, np.linalg.inv(state.covariance), state)
    trusted = (
        _cell_costs(centered, law.mean, law.variance) <= STRICT_CUTOFF**2 + state.log_variances
    )
    return renewed._replace(hidden=_within_quota(centered, ~trusted, law.mean, law.variance))


def _step(table: Floats, state: _State, penalties: Floats | None) -> tuple[_State, float]:
    """Make a C-step: renew the hidden cells, and make one EM step. Return the objective too."""
    centered, objective = table - state.center, np.linalg.slogdet(state.covariance).logabsdet
    precision = np.linalg.inv(state.covariance)
    if penalties is not None:
        found = _search(centered, state.hidden, precision, lambda v: penalties - np.log(v))
        state = state._replace(hidden=_within_quota(centered, *found[:3]))
        objective += state.hidden.mean(axis=0) @ penalties
    state, law = _reestimate(centered, precision, state)
    return state, objective + law.deviance.mean()


def _reestimate(centered: Floats, precision: Floats, state: _State) -> tuple[_State, Conditionals]:
    """Make an EM step. Also return the law of each cell before it."""
    uncertainty = np.zeros(precision.shape)
    law = conditionals(centered, state.hidden, precision, hidden_covariance=uncertainty)
    filled = np.where(state.hidden, law.mean, centered)
    shift = filled.mean(axis=0)
    filled -= shift
    covariance = (filled.T @ filled + uncertainty) / len(centered)
    units = np.outer(state.least_scale, state.least_scale)
    covariance = floor_eigenvalues(covariance / units, 1) * units
    return state._replace(center=state.center + shift, covariance=covariance), law


def _within_quota(centered: Floats, hidden: Mask, mean: Floats, variance: Floats) -> Mask:
    """Trust the best cells again in each column that would keep too few."""
    least = np.ceil(LEAST_TRUSTED * count(centered.T)).astype(int)
    for j in np.flatnonzero(np.count_nonzero(~hidden, axis=0) < least):
        costs = _cell_costs(centered[:, j], mean[:, j], variance[:, j])
        hidden[np.argsort(costs)[: least[j]], j] = False
    return hidden | exceeds(centered, HOPELESS)


def _cell_costs(centered: Floats, mean: Floats, variance: Floats) -> Floats:
    """Return what trusting each cell adds to its row's deviance."""
    return np.log(variance) + (centered - mean) ** 2 / variance


def _first_look(
    centered: Floats, hidden: Mask, precision: Floats, limits: Callable[[Floats], Floats]
) -> tuple[_Support, Integers]:
    """Settle, by one product, the rows that deserve trust in every cell. Return the others too."""
    variance, pull = 1 / precision.diagonal(), product(centered, precision)
    deviance, errors = np.einsum("ij,ij->i", centered, pull), pull * variance
    squares, limit = np.multiply(pull, errors, out=pull), limits(variance)
    has_hidden, has_far = hidden.any(axis=1), (squares > limit).any(axis=1)
    mean = np.subtract(centered, errors, out=errors)
    found = _Support(np.copy(hidden), mean, np.full_like(mean, variance), deviance)
    if len(whole := np.flatnonzero(has_far & ~has_hidden)):
        found.hidden[whole, (squares[whole] - limit).argmax(axis=1)] = True
    return found, np.flatnonzero(has_hidden | has_far)


def _search(
    centered: Floats, hidden: Mask, precision: Floats, limits: Callable[[Floats], Floats]
) -> _Support:
    """In each row, trust or distrust the one cell that gains most by it, until none does.

    A cell deserves trust when its squared residual is within the limit for its variance. Going
    worst first, not column by column, keeps a bad cell from discrediting those before it.
    """
    found, rows = _first_look(centered, hidden, precision, limits)
    values, distrusted = centered[rows], found.hidden[rows]
    for _ in range(2 * centered.shape[1] + 1):
        if not len(rows):
            break
        law = conditionals(values, distrusted, precision)
        overwrite(found, rows, _Support(distrusted, *law))
        gains = np.square(values - law.mean)
        gains /= law.variance
        gains -= limits(law.variance)
        np.negative(gains, out=gains, where=distrusted)
        best = np.fmax(gains, 0, out=gains).argmax(axis=1)
        changing = gains[np.arange(len(rows)), best] > 0
        rows, values, distrusted = rows[changing], values[changing], distrusted[changing]
        distrusted[np.arange(len(rows)), best[changing]] ^= True
    return found
