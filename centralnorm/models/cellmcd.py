"""The cellMCD algorithm of Raymaekers & Rousseeuw (2024)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import overwrite, product, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.calibration import widening
from centralnorm.models.ddc import DDCModel
from centralnorm.models.interface import Prediction
from centralnorm.robust.gaussian import Conditionals, Normal, conditionals
from centralnorm.robust.mcd import floor_eigenvalues
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import capped_scale, count, exceeds, normal_cutoff

#: Each column keeps at least this share of its observed cells, as published.
LEAST_TRUSTED = 0.75
#: Cells beyond this many standard deviations are distrusted from the start, as published.
EXTREME = 3.0
#: Cells beyond this many standard deviations are never trusted, even if their column then keeps
#: less than `LEAST_TRUSTED`.
NEVER_TRUSTED = 100.0
#: The most EM steps that give the start, and the most C-steps of the fit. Set by judgement.
MOST_START_STEPS, MOST_STEPS = 20, 50
#: Steps stop when the objective falls by less than this for each cell; sooner where two starts are
#: only compared, at no loss in benchmarks/cells.py.
TOLERANCE, TRIAL_TOLERANCE = 2e-4, 1e-3
#: The strict start needs so many rows' worth of values for each column: with fewer, heavy trimming
#: finds a tight fit in any data. Set by judgement.
STRICT_ROWS_A_COLUMN = 40
#: The strict start takes so many rows and steps, and distrusts cells beyond this.
STRICT_ROWS, STRICT_STEPS, STRICT_CUTOFF = 1500, 6, 1.8
#: The strict start is kept if its objective is lower by this much for each cell. On heavy tails the
#: two starts end about level, and the usual one flags less. Set by judgement.
CLEARLY_LOWER = 0.015

#: Given the conditional variances of cells, returns the largest squared residuals to trust.
_Limits = Callable[[Floats], Floats]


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
        """True: each cell is predicted from all the trusted cells of its row together."""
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
        """Return the law of each cell of a standardized table, in standardized units."""
        centered = standardized - self.center
        missing = np.isnan(centered)
        extreme = exceeds(centered, self.extreme)
        limits = (self.cutoff * self.residual_scale) ** 2
        normal = Normal(
            self.covariance, self.precision, np.linalg.slogdet(self.covariance).logabsdet
        )
        found = _search(centered, missing | extreme, normal, lambda _: limits)
        # Extreme cells may agree with each other, which shows only from a start that trusts them.
        if len(rows := np.flatnonzero(np.count_nonzero(extreme, axis=1) > 1)):
            second = _search(centered[rows], missing[rows], normal, lambda _: limits)
            better = second.cost(self.penalties) < take(found, rows).cost(self.penalties)
            overwrite(found, rows[better], take(second, better))
        mean = np.add(found.mean, self.center, out=found.mean)
        scale = np.sqrt(found.variance, out=found.variance)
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
    """The estimates between two C-steps."""

    center: Floats
    covariance: Floats
    hidden: Mask
    #: No column's standard deviation given the others falls below this.
    least_scale: Floats

    @property
    def log_variances(self) -> Floats:
        """The logarithm of each column's variance given all the other columns."""
        return -np.log(np.linalg.inv(self.covariance).diagonal())


def fit_cellmcd(values: Floats, ddc: DDCModel, alpha: float) -> CellMCDModel:
    """Fit the model, starting from the cells that `ddc` flags."""
    cutoff = normal_cutoff(alpha)
    # By rows, since the steps work on rows.
    standardized = np.ascontiguousarray(ddc.standardization.apply(values))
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
    n_columns = standardized.shape[1]
    flagged = np.abs(ddc.predict_standardized(standardized).residuals) > ddc.cutoff
    hidden = np.ascontiguousarray(flagged | ~(np.abs(standardized) <= EXTREME))
    blank = _State(np.zeros(n_columns), np.eye(n_columns), hidden, ddc.least_scale)
    start, _ = _descend(standardized, blank, None)
    penalties = ddc.cutoff**2 + start.log_variances
    if n_columns and count(standardized.T).mean() >= STRICT_ROWS_A_COLUMN * n_columns:
        return _better_start(standardized, start, penalties), penalties
    return start, penalties


def _residual_scale(model: CellMCDModel, standardized: Floats, alpha: float) -> Floats:
    """Return the factor on each column's scale that lets a share alpha of new cells be flagged."""
    # Below 1 the scale would only reflect ties or duplicates, and flag their rounding noise.
    scale = np.maximum(capped_scale(model.predict_standardized(standardized).residuals.T), 1)
    # A regression on d columns shrinks the variance of its own residuals by 1 - d/n, and inflates
    # that of the others, distrusted or new, by as much.
    counts = count(standardized.T)
    n_columns = standardized.shape[1]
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
    size = max(STRICT_ROWS, STRICT_ROWS_A_COLUMN * table.shape[1])
    rows = table[:size]
    usual = strict = start._replace(hidden=start.hidden[:size])
    for _ in range(STRICT_STEPS):
        strict = _strict_step(rows, strict)
    usual, usual_end = _descend(rows, usual, penalties, TRIAL_TOLERANCE)
    strict, strict_end = _descend(rows, strict, penalties, TRIAL_TOLERANCE)
    best = strict if strict_end < usual_end - CLEARLY_LOWER * table.shape[1] else usual
    return best._replace(hidden=np.vstack([best.hidden, start.hidden[size:]]))


def _strict_step(table: Floats, state: _State) -> _State:
    """Make an EM step, and distrust at once all cells that its E-step puts beyond a low cutoff."""
    centered = table - state.center
    law, hidden_covariance = _expectation(centered, state.hidden, Normal.of(state.covariance))
    costs = _cell_costs(centered, law.mean, law.variance)
    trusted = costs <= STRICT_CUTOFF**2 + state.log_variances
    hidden = _within_quota(centered, ~trusted, law.mean, law.variance)
    return _maximization(centered, law.mean, hidden_covariance, state)._replace(hidden=hidden)


def _step(table: Floats, state: _State, penalties: Floats | None) -> tuple[_State, float]:
    """Make a C-step: renew the hidden cells, and make one EM step. Return the objective too."""
    centered = table - state.center
    normal = Normal.of(state.covariance)
    law, hidden_covariance = _expectation(centered, state.hidden, normal)
    objective = normal.log_determinant
    if penalties is not None:
        searched = _searched_again(centered, state.hidden, law, normal, penalties)
        hidden = _within_quota(centered, searched.copy(), law.mean, law.variance)
        # Few rows change in a step, and only those need their E-step made again.
        changed = (searched != state.hidden) | (hidden != state.hidden)
        if len(rows := np.flatnonzero(changed.any(axis=1))):
            _, before = _expectation(centered[rows], state.hidden[rows], normal)
            renewed, after = _expectation(centered[rows], hidden[rows], normal)
            overwrite(law, rows, renewed)
            hidden_covariance += after - before
        state = state._replace(hidden=hidden)
        objective += np.count_nonzero(hidden, axis=0) @ penalties / len(table)
    objective += law.deviance.mean()
    return _maximization(centered, law.mean, hidden_covariance, state), objective


def _expectation(centered: Floats, hidden: Mask, normal: Normal) -> tuple[Conditionals, Floats]:
    """Make an E-step: return each cell's law, and the summed covariances of the hidden cells."""
    total = np.zeros(normal.covariance.shape)
    return conditionals(centered, hidden, normal, hidden_covariance=total, skip_missing=True), total


def _maximization(
    centered: Floats, expected: Floats, hidden_covariance: Floats, state: _State
) -> _State:
    """Make an M-step, with the `expected` values in place of the hidden cells."""
    filled = np.where(state.hidden, expected, centered)
    shift = np.ones(len(filled)) @ filled / len(filled)
    filled -= shift
    covariance = (filled.T @ filled + hidden_covariance) / len(centered)
    units = np.outer(state.least_scale, state.least_scale)
    covariance = floor_eigenvalues(covariance / units, 1) * units
    return state._replace(center=state.center + shift, covariance=covariance)


def _searched_again(
    centered: Floats, hidden: Mask, law: Conditionals, normal: Normal, penalties: Floats
) -> Mask:
    """Return the hidden cells that `_improve` reaches from these, and update `law` to match."""
    observed = np.flatnonzero(~np.isnan(centered))
    rows, columns = np.divmod(observed, centered.shape[1])
    costs = _cell_costs(*(table.take(observed) for table in (centered, law.mean, law.variance)))
    is_misjudged = (costs > penalties[columns]) != hidden.take(observed)
    found = _Support(hidden.copy(), law.mean, law.variance, law.deviance)
    _improve(
        found,
        np.unique(rows[is_misjudged]),
        centered,
        normal,
        lambda variance: penalties - np.log(variance),
        skip_missing=True,
    )
    return found.hidden


def _within_quota(centered: Floats, hidden: Mask, mean: Floats, variance: Floats) -> Mask:
    """Trust the cheapest cells again, in place, in each column that would keep too few."""
    least = np.ceil(LEAST_TRUSTED * count(centered.T)).astype(int)
    for j in np.flatnonzero(np.count_nonzero(~hidden, axis=0) < least):
        costs = _cell_costs(centered[:, j], mean[:, j], variance[:, j])
        hidden[np.argsort(costs)[: least[j]], j] = False
    return hidden | exceeds(centered, NEVER_TRUSTED)


def _cell_costs(centered: Floats, mean: Floats, variance: Floats) -> Floats:
    """Return what trusting each cell adds to its row's deviance."""
    return np.log(variance) + (centered - mean) ** 2 / variance


def _search(centered: Floats, hidden: Mask, normal: Normal, limits: _Limits) -> _Support:
    """Return the best support of each row that a greedy search reaches from the `hidden` cells."""
    found, rows = _screen(centered, hidden, normal.precision, limits)
    if len(rows):
        overwrite(found, rows, _support(centered[rows], found.hidden[rows], normal))
        _improve(found, rows, centered, normal, limits)
    return found


def _support(
    centered: Floats, hidden: Mask, normal: Normal, *, skip_missing: bool = False
) -> _Support:
    law = conditionals(centered, hidden, normal, skip_missing=skip_missing)
    return _Support(hidden, law.mean, law.variance, law.deviance)


def _screen(
    centered: Floats, hidden: Mask, precision: Floats, limits: _Limits
) -> tuple[_Support, Integers]:
    """Settle, by one matrix product, the complete rows in which every cell is within its limit.

    Also return the other rows. In the complete ones among them, the worst cell is now hidden.
    """
    variance = 1 / precision.diagonal()
    limit = limits(variance)
    gradient = product(centered, precision)
    deviance = np.einsum("ij,ij->i", centered, gradient)
    errors = gradient * variance
    squares = np.multiply(gradient, errors, out=gradient)
    has_hidden = hidden.any(axis=1)
    has_far = (squares > limit).any(axis=1)
    mean = np.subtract(centered, errors, out=errors)
    found = _Support(np.copy(hidden), mean, np.full_like(mean, variance), deviance)
    if len(complete := np.flatnonzero(has_far & ~has_hidden)):
        found.hidden[complete, (squares[complete] - limit).argmax(axis=1)] = True
    return found, np.flatnonzero(has_hidden | has_far)


def _improve(
    found: _Support,
    rows: Integers,
    centered: Floats,
    normal: Normal,
    limits: _Limits,
    *,
    skip_missing: bool = False,
) -> None:
    """In each of `rows`, trust or distrust the one cell that gains most by it, until none does.

    A cell deserves trust when its squared residual is within the limit for its variance. Going
    worst first, not column by column, keeps a bad cell from discrediting those before it.
    """
    values = centered[rows]
    current = take(found, rows)
    for _ in range(2 * centered.shape[1]):
        gains = np.square(values - current.mean)
        gains /= current.variance
        gains -= limits(current.variance)
        np.negative(gains, out=gains, where=current.hidden)
        best = np.fmax(gains, 0, out=gains).argmax(axis=1)
        changing = gains[np.arange(len(rows)), best] > 0
        if not changing.any():
            break
        rows, values, hidden = rows[changing], values[changing], current.hidden[changing]
        hidden[np.arange(len(rows)), best[changing]] ^= True
        current = _support(values, hidden, normal, skip_missing=skip_missing)
        overwrite(found, rows, current)
