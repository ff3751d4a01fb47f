"""What a normal law of the z-scores misses in a real table: curvature, groups, uneven spread.

A cell model gives each cell a centre and a scale. Two regressions on its residuals then move the
centre and stretch the scale, by the rest of the row and by the row's categories.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.models.groups import Effects, total_effects
from centralnorm.models.interface import Prediction
from centralnorm.models.regression import Fit, apply_linear, fit_groups, fit_linear
from centralnorm.robust.univariate import capped_scale, count, ratio

#: Up to this many columns, each is also regressed on the others one by one. The cost grows with
#: the cube of their number, as cellMCD's does.
MOST_CROSSED_COLUMNS = 40
#: A wider table is refined if it has the rows for each column that cellMCD wants.
LEAST_ROWS_A_COLUMN = 10
#: Features are held within this many standard deviations, so that nothing is extrapolated.
FEATURE_CAP = 3.0
#: The least factor on a scale. Set by judgement.
_LEAST_STRETCH = 1 / 6
#: This only keeps a scale finite: one column may hold several variables, with unrelated spreads.
_MOST_STRETCH = 1e4
#: Residuals lose their weight as under Student's t with this many degrees of freedom.
_FREEDOM = 5.0
#: In the regression of the scale, a residual counts up to this size. Set by judgement.
_SIZE_CAP = 3.0
_ALL = slice(None)


class Row(NamedTuple):
    """The data of each row from which the regressors of its cells are made."""

    #: The z-scores; 0 for those that are distrusted or missing.
    trusted: Floats
    #: A column of 0 and 1 for each point mass, and for each censored column: is the row's cell one?
    indicators: Floats
    #: The column of each indicator.
    owners: Integers
    groups: Integers | None


class Features(NamedTuple):
    """The regressors of every column of a table."""

    #: A table for each regressor that differs from cell to cell.
    own: tuple[Floats, ...]
    #: The regressors that all cells of a row share, as columns.
    shared: Floats
    #: The column that each shared regressor was made from, and which does not get it.
    owners: Integers

    def fit(self, target: Floats, weights: Floats) -> Fit:
        """Regress each column of `target` on a constant and its regressors."""
        return fit_linear(self.own, self.shared, self.owners, target, weights)

    def fitted(self, coefficients: Floats) -> Floats:
        """Return the fitted value of each cell."""
        return apply_linear(self.own, self.shared, coefficients)


class Regression(NamedTuple):
    """Coefficients of the features, one line a column, and the effects of categories."""

    coefficients: Floats
    effects: tuple[Effects, ...]

    @property
    def is_zero(self) -> bool:
        """Whether every coefficient and effect is 0, since none was significant."""
        return not (self.effects or self.coefficients.any())

    def nonzero_columns(self) -> tuple[Integers, "Regression"]:
        """Return the columns that have a coefficient or an effect, and their regression."""
        is_used = self.coefficients.any(axis=1)
        for one in self.effects:
            is_used |= one.by_category.any(axis=0)
        columns = np.flatnonzero(is_used)
        effects = tuple(Effects(one.grouping, one.by_category[:, columns]) for one in self.effects)
        return columns, Regression(self.coefficients[columns], effects)

    def evaluate(self, features: Features, groups: Integers | None) -> Floats:
        """Return the fitted value of each cell."""
        linear = features.fitted(self.coefficients)
        if self.effects:
            linear += total_effects(self.effects, groups)
        return linear


class Terms(NamedTuple):
    """The columns that enter the regressions as features."""

    #: Those that the cell model left out, which enter as they are.
    linear: Integers
    #: Those whose squares bend the centre, and whose values and sizes stretch the scale.
    curved: Integers
    #: How many of the three features of each cell's own centre are used: all, or none.
    n_own: int
    cap: float

    def for_center(self, center: Floats, row: Row, columns: Integers | slice = _ALL) -> Features:
        """Return the regressors of the centre of some columns.

        They are the first three powers of the cell's predicted centre, the `linear` columns, the
        squares of the `curved` ones, and the indicators.
        """
        center = center[:, columns].clip(-self.cap, self.cap)
        square = center**2
        own = center, square, center * square
        trusted = row.trusted
        squares = np.minimum(trusted[:, self.curved] ** 2, self.cap**2)
        shared = np.hstack([trusted[:, self.linear], squares, row.indicators])
        return Features(own[: self.n_own], shared, np.r_[self.linear, self.curved, row.owners])

    def for_spread(self, center: Floats, row: Row, columns: Integers | slice = _ALL) -> Features:
        """Return the regressors of the log scale of some columns.

        They are the cell's predicted centre, its absolute value, the root mean square of the rest
        of the row, the other columns, the absolute values of the `curved` ones, and the indicators.
        """
        trusted = row.trusted.clip(-self.cap, self.cap)
        center = center[:, columns].clip(-self.cap, self.cap)
        own = center, np.abs(center), _size_of_others(trusted, columns)
        curved = trusted[:, self.curved]
        shared = np.hstack([trusted[:, self.linear], curved, np.abs(curved), row.indicators])
        owners = np.r_[self.linear, self.curved, self.curved, row.owners]
        return Features(own[: self.n_own], shared, owners)


class Refinement(NamedTuple):
    """Corrections to the centre and to the logarithm of the scale."""

    terms: Terms
    center: Regression
    spread: Regression
    #: Makes each column's residuals standard again, and allows for the coefficients fitted.
    factors: Floats
    least_stretch: float
    most_stretch: float

    @property
    def is_identity(self) -> bool:
        """Whether it leaves every prediction as it is."""
        return self.center.is_zero and self.spread.is_zero and bool(np.all(self.factors == 1))

    def apply(self, z: Floats, first: Prediction, row: Row) -> Prediction:
        """Return the law of each cell, given the cell model's prediction `first`."""
        center = np.copy(first.center)
        scale = first.scale * self.factors
        if not self.center.is_zero:
            columns, shift = self.center.nonzero_columns()
            features = self.terms.for_center(center, row, columns)
            center[:, columns] += shift.evaluate(features, row.groups)
        if not self.spread.is_zero:
            columns, spread = self.spread.nonzero_columns()
            logs = spread.evaluate(self.terms.for_spread(center, row, columns), row.groups)
            scale[:, columns] *= stretch_from(logs, self.least_stretch, self.most_stretch)
        return Prediction.around(z, center, scale)


def fit_refinement(
    z: Floats, first: Prediction, row: Row, linear: Mask, curved: Mask, sizes: list[int]
) -> Refinement:
    """Fit both regressions. `sizes` has the number of categories in each grouping."""
    # With few rows for each column, as in spectra, these regressors would fit a group of outliers.
    n_own = 0 if z.shape[1] > max(MOST_CROSSED_COLUMNS, len(z) / LEAST_ROWS_A_COLUMN) else 3
    if not n_own:
        row = row._replace(indicators=np.zeros_like(row.indicators))
    terms = Terms(_if_few(linear), _if_few(curved), n_own, FEATURE_CAP)
    features = terms.for_center(first.center, row)
    center_fit, freedom = fit_center(z - first.center, first.scale, features, row.groups, sizes)
    center = first.center + center_fit.evaluate(features, row.groups)

    residuals = (z - center) / first.scale
    features = terms.for_spread(center, row)
    spread_fit = fit_spread(residuals, features, row.groups, sizes)
    stretch = stretch_from(spread_fit.evaluate(features, row.groups), _LEAST_STRETCH, _MOST_STRETCH)
    changed = (freedom > 0) | (np.ptp(stretch, axis=0) > 0)
    factors = np.where(changed, rescaling(first.residuals, residuals / stretch, freedom), 1)
    return Refinement(terms, center_fit, spread_fit, factors, _LEAST_STRETCH, _MOST_STRETCH)


def _if_few(columns: Mask) -> Integers:
    """Return the positions of some columns; none if they are too many to be regressors."""
    return np.flatnonzero(columns & (columns.sum() <= MOST_CROSSED_COLUMNS))


def fit_center(
    deviations: Floats, scale: Floats, features: Features, groups: Integers | None, sizes: list[int]
) -> tuple[Regression, Floats]:
    """Fit a Student's t regression by reweighting. Also return the degrees of freedom used."""
    target = np.nan_to_num(deviations)
    fitted = by_group = np.zeros(deviations.shape)
    for _ in range(3):
        residuals = (deviations - fitted) / scale
        unit = np.maximum(capped_scale(residuals.T), 0.05)
        with np.errstate(over="ignore"):  # An absurd residual gets the weight 0.
            weights = np.nan_to_num(1 / (_FREEDOM + (residuals / unit) ** 2) / scale**2)
        # Even at a low weight a far cell has influence, above all on a small group's mean.
        winsorized = fitted + (target - fitted).clip(-8 * unit * scale, 8 * unit * scale)
        coefficients, freedom = features.fit(winsorized - by_group, weights)
        linear = features.fitted(coefficients)
        effects, group_freedom = _fit_effects(winsorized - linear, weights, groups, sizes)
        by_group = total_effects(effects, groups) + np.zeros(target.shape)
        fitted = linear + by_group
        if not fitted.any():
            break
    return Regression(coefficients, effects), freedom + group_freedom


def fit_spread(
    residuals: Floats, features: Features, groups: Integers | None, sizes: list[int]
) -> Regression:
    """Regress the logarithm of the residuals' mean size, by Fisher scoring."""
    weights = 1.0 * ~np.isnan(residuals)
    logs = np.zeros(residuals.shape)
    by_group: Floats = logs
    for _ in range(3):
        standardized = np.abs(residuals) / stretch_from(logs, _LEAST_STRETCH, _MOST_STRETCH)
        unit = np.maximum(capped_scale(standardized.T), 0.05)
        capped = np.nan_to_num(np.minimum(standardized / unit, _SIZE_CAP))
        mean = capped.sum(axis=0) / np.maximum(count(residuals.T), 1)
        target = logs + capped / np.maximum(mean, 0.05) - 1
        coefficients, _ = features.fit(target - by_group, weights)
        linear = features.fitted(coefficients)
        effects, _ = _fit_effects(target - linear, weights, groups, sizes)
        by_group = total_effects(effects, groups) + np.zeros(target.shape)
        logs = linear + by_group
        if not logs.any():
            break
    return Regression(coefficients, effects)


def stretch_from(logs: Floats, least: float, most: float) -> Floats:
    """Return the factors that have these logarithms, within bounds."""
    bounded = logs.clip(np.log(least), np.log(most))
    return np.exp(bounded, out=bounded)


def rescaling(before: Floats, after: Floats, freedom: Floats) -> Floats:
    """Return, for each column, the factor on the scale of the residuals `after` a regression.

    Divided by it they have the scale 1, or that of the residuals `before` if that was smaller.
    `freedom` is the degrees of freedom that the regression used.
    """
    factors = ratio(capped_scale(after.T), np.minimum(capped_scale(before.T), 1))
    # A regression shrinks the variance of its own residuals, and inflates that of new ones.
    overfit = np.maximum(1 - ratio(freedom, count(after.T)), 0.5)
    return np.where((factors > 0) & np.isfinite(factors), factors / overfit, 1)


def _fit_effects(
    target: Floats, weights: Floats, groups: Integers | None, sizes: list[int]
) -> tuple[tuple[Effects, ...], Floats]:
    """Fit each grouping's random effects in turn. Also return the degrees of freedom used."""
    freedom = np.zeros(target.shape[1])
    if groups is None:
        return (), freedom
    effects = []
    for grouping, size in enumerate(sizes):
        fit = fit_groups(groups[:, grouping], size, target, weights)
        if fit.effects.any():
            effects.append(Effects(grouping, fit.effects))
            target = target - fit.effects[groups[:, grouping]]
            freedom += fit.reliability.sum(axis=0)
    return tuple(effects), freedom


def _size_of_others(table: Floats, columns: Integers | slice) -> Floats:
    """Return the root mean square of the rest of the row, for each cell of some columns."""
    squares = table**2
    rest = squares.sum(axis=1, keepdims=True) - squares[:, columns]
    rest /= max(table.shape[1] - 1, 1)
    return np.sqrt(rest, out=rest)
