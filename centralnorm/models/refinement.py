"""What a normal law of the z-scores misses in a real table: curvature, groups, uneven spread.

A cell model gives each cell a centre and a scale. Two regressions on its residuals then move the
centre and stretch the scale, by the rest of the row and by the row's categories.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.models.groups import Effects, total_effects
from centralnorm.models.interface import Prediction
from centralnorm.models.regression import apply_linear, fit_groups, fit_linear
from centralnorm.robust.univariate import capped_scale, count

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
    """What is known of the rest of each cell's row."""

    #: The z-scores; 0 for those that are distrusted or missing.
    trusted: Floats
    #: Whether each atom, and each column's censoring, occurs in the row.
    indicators: Floats
    #: The column of each indicator.
    owners: Integers
    groups: Integers | None


class Features(NamedTuple):
    """The first three arguments of `fit_linear`."""

    own: tuple[Floats, ...]
    shared: Floats
    owners: Integers


class Regression(NamedTuple):
    """Coefficients of the features, one line a column, and the effects of categories."""

    coefficients: Floats
    effects: tuple[Effects, ...]

    @property
    def is_void(self) -> bool:
        """Whether nothing but noise was found."""
        return not (self.effects or self.coefficients.any())

    def where_it_matters(self) -> tuple[Integers, "Regression"]:
        """Return the columns for which something was found, and the regression of those."""
        found = [self.coefficients.any(axis=1), *(table.any(axis=0) for _, table in self.effects)]
        columns = np.flatnonzero(np.any(found, axis=0))
        effects = tuple(Effects(grouping, table[:, columns]) for grouping, table in self.effects)
        return columns, Regression(self.coefficients[columns], effects)

    def evaluate(self, features: Features, groups: Integers | None) -> Floats:
        """Return the fitted value of each cell."""
        linear = apply_linear(features.own, features.shared, self.coefficients)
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
        """Return powers of the first centre of some columns, and what the other columns add."""
        center, trusted = center[:, columns].clip(-self.cap, self.cap), row.trusted
        own = center, (square := center**2), center * square
        squares = np.minimum(trusted[:, self.curved] ** 2, self.cap**2)
        shared = np.hstack([trusted[:, self.linear], squares, row.indicators])
        return Features(own[: self.n_own], shared, np.r_[self.linear, self.curved, row.owners])

    def for_spread(self, center: Floats, row: Row, columns: Integers | slice = _ALL) -> Features:
        """Return their centre, its size, the row's leverage, and the other columns."""
        trusted, center = (
            part.clip(-self.cap, self.cap) for part in (row.trusted, center[:, columns])
        )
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
    def is_void(self) -> bool:
        """Whether it changes nothing."""
        return self.center.is_void and self.spread.is_void and bool(np.all(self.factors == 1))

    def apply(self, z: Floats, first: Prediction, row: Row) -> Prediction:
        """Return the refined law of each cell."""
        center, scale = np.copy(first.center), first.scale * self.factors
        if not self.center.is_void:
            columns, shift = self.center.where_it_matters()
            features = self.terms.for_center(center, row, columns)
            center[:, columns] += shift.evaluate(features, row.groups)
        if not self.spread.is_void:
            columns, spread = self.spread.where_it_matters()
            logs = spread.evaluate(self.terms.for_spread(center, row, columns), row.groups)
            scale[:, columns] *= stretch_from(logs, self.least_stretch, self.most_stretch)
        return Prediction.around(z, center, scale)


def fit_refinement(
    z: Floats, first: Prediction, row: Row, linear: Mask, curved: Mask, sizes: list[int]
) -> Refinement:
    """Fit both regressions. `sizes` has the number of categories in each grouping."""
    few = (np.flatnonzero(mask & (mask.sum() <= MOST_CROSSED_COLUMNS)) for mask in (linear, curved))
    # With few rows for each column, as in spectra, they would excuse a whole group of odd rows.
    n_own = 0 if z.shape[1] > max(MOST_CROSSED_COLUMNS, len(z) / LEAST_ROWS_A_COLUMN) else 3
    terms = Terms(next(few), next(few), n_own, FEATURE_CAP)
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


def fit_center(
    deviations: Floats, scale: Floats, features: Features, groups: Integers | None, sizes: list[int]
) -> tuple[Regression, Floats]:
    """Regress robustly, by reweighted least squares. Also return the degrees of freedom used."""
    target, fitted = np.nan_to_num(deviations), np.zeros(deviations.shape)
    by_group = fitted
    for _ in range(3):
        residuals = (deviations - fitted) / scale
        unit = np.maximum(capped_scale(residuals.T), 0.05)
        weights = np.nan_to_num(1 / (_FREEDOM + (residuals / unit) ** 2) / scale**2)
        # A far cell would still pull by its distance, and most in the smallest groups.
        pulled = fitted + (target - fitted).clip(-8 * unit * scale, 8 * unit * scale)
        coefficients, freedom = fit_linear(*features, pulled - by_group, weights)
        linear = apply_linear(features.own, features.shared, coefficients)
        effects, group_freedom = _fit_effects(pulled - linear, weights, groups, sizes)
        by_group = total_effects(effects, groups) + np.zeros(target.shape)
        fitted = linear + by_group
        if not fitted.any():
            break
    return Regression(coefficients, effects), freedom + group_freedom


def fit_spread(
    residuals: Floats, features: Features, groups: Integers | None, sizes: list[int]
) -> Regression:
    """Regress the logarithm of the residuals' mean size, by Fisher scoring."""
    weights, logs = 1.0 * ~np.isnan(residuals), np.zeros(residuals.shape)
    by_group: Floats = logs
    for _ in range(3):
        standardized = np.abs(residuals) / stretch_from(logs, _LEAST_STRETCH, _MOST_STRETCH)
        unit = np.maximum(capped_scale(standardized.T), 0.05)
        capped = np.nan_to_num(np.minimum(standardized / unit, _SIZE_CAP))
        mean = capped.sum(axis=0) / np.maximum(count(residuals.T), 1)
        target = logs + capped / np.maximum(mean, 0.05) - 1
        coefficients, _ = fit_linear(*features, target - by_group, weights)
        linear = apply_linear(features.own, features.shared, coefficients)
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


@np.errstate(all="ignore")
def rescaling(before: Floats, after: Floats, freedom: Floats) -> Floats:
    """Return the factors that give new residuals the size that the old ones had, if below 1."""
    factors = capped_scale(after.T) / np.minimum(capped_scale(before.T), 1)
    # A regression shrinks the variance of its own residuals, and inflates that of new ones.
    overfit = np.maximum(1 - freedom / count(after.T), 0.5)
    return np.where((factors > 0) & np.isfinite(factors), factors / overfit, 1)


def _fit_effects(
    target: Floats, weights: Floats, groups: Integers | None, sizes: list[int]
) -> tuple[tuple[Effects, ...], Floats]:
    effects, freedom = [], np.zeros(target.shape[1])
    for grouping, size in enumerate(sizes if groups is not None else ()):
        assert groups is not None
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
