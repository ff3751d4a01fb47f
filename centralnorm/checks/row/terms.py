"""The choice of the term that is at fault, in a row that breaks an exact relation.

One mistake has broken it, so the terms compete: each by how well a slip turns the value that the
others imply into the one that is there.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import NONE, OTHER
from centralnorm.checks.explanations import Explanations, Suggestions
from centralnorm.checks.row.density import LEAST_MASS
from centralnorm.checks.row.likelihood import Cells, Likelihood, TrueValues
from centralnorm.common.blocks import concatenate, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.writing import power_of_ten
from centralnorm.models.interface import Prediction
from centralnorm.models.relations import Relation


class Terms(NamedTuple):
    """Each array has one line a broken row, and one column a term."""

    #: That this term is the one at fault.
    odds: Floats
    suggestions: Suggestions
    #: False where the implied value would be unusual itself, so that a second term may be wrong.
    is_plausible: Mask
    #: The value that the other terms imply, and how far rounding may take it.
    implied: Floats
    tolerance: Floats


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def weigh_terms(
    likelihood: Likelihood,
    relation: Relation,
    values: Floats,
    prediction: Prediction,
    prior_factors: Floats,
) -> Terms:
    """Weigh the terms in some rows that break a relation."""
    shape = n_rows, n_terms = len(values), len(relation.columns)
    rows, columns = np.repeat(np.arange(n_rows), n_terms), np.tile(relation.columns, n_rows)
    cells, implied = Cells.pick((rows, columns), values, prediction), relation.implied(values)
    slopes = relation.slopes(implied)
    tolerance = np.nan_to_num(_allowed_if_true(relation, values, implied) / slopes, posinf=0)
    total = int(relation.columns[0]) if n_terms > 2 else NONE
    found, widths = _suggestions(likelihood, cells, total, implied.ravel(), tolerance.ravel())

    # How much likelier the row is with the implied value. The first term follows from the others.
    true = cells._replace(value=np.nan_to_num(implied.ravel()))
    gains = (_density(likelihood, true) / _density(likelihood, cells)).reshape(shape)
    gains[:, 0] = 1
    lowest, highest = likelihood.law.profile.ranges.bounds[relation.columns].T
    gains *= (implied + tolerance >= lowest) & (implied - tolerance <= highest)
    densities = (found.error_mass / widths).reshape(shape) * gains / slopes
    densities *= prior_factors[:, relation.columns]
    odds = _against_the_rest(likelihood, relation, values, np.nan_to_num(densities, posinf=1e100))

    reach = likelihood.errors.assumed.reach
    is_plausible = np.abs(likelihood.intervals(true).z - cells.center) <= reach * cells.scale
    is_plausible |= columns == relation.columns[0]
    found = found._replace(confidence=found.confidence * is_plausible)
    by_term = take(found, np.arange(len(rows)).reshape(shape))
    return Terms(odds, by_term, is_plausible.reshape(shape), implied, tolerance)


def _against_the_rest(
    likelihood: Likelihood, relation: Relation, values: Floats, densities: Floats
) -> Floats:
    """Turn the density of a row's miss under each term's mistakes into that term's odds.

    Against a term stand the other terms, a miss through earlier rounding, and a row that follows
    another rule. That is likely if the broken rows are common, or nearly all miss on one side.
    """
    assumed, (misses, allowed) = likelihood.errors.assumed, relation.check(values)
    is_exception, sizes = np.sign(misses) == relation.lopsided, np.abs(misses)
    mistaken = np.where(is_exception, 0, relation.broken_share)
    excess = np.maximum(mistaken / likelihood.errors.rates[relation.columns].sum(), 1)
    densities = (densities + LEAST_MASS) * excess[:, None]
    exceptions = np.where(is_exception, 3 * relation.broken_share, relation.broken_share**2)
    by_another_rule = exceptions / (assumed.spread_of_misses * sizes)
    harmless = np.nan_to_num(by_another_rule + assumed.near_miss_share * allowed**2 / sizes**3)
    other_terms = densities @ (1 - np.eye(len(relation.columns)))
    return densities / (other_terms + harmless[:, None])


def _allowed_if_true(relation: Relation, values: Floats, implied: Floats) -> Floats:
    """Return what rounding allows in each row, with each term in turn put right."""
    given, repaired = (
        np.nan_to_num(relation.slopes(one) * relation.rounding(one), posinf=0)
        for one in (values[:, relation.columns], implied)
    )
    return relation.slack * (given.sum(axis=1, keepdims=True) - given + repaired)


def _suggestions(
    likelihood: Likelihood, cells: Cells, total: int, implied: Floats, tolerance: Floats
) -> tuple[Suggestions, Floats]:
    """Explain each cell, if its true value is the implied one. Also return its value's width."""
    writing, assumed = likelihood.errors.writing, likelihood.errors.assumed
    grid = power_of_ten(writing.places[cells.column])
    expected, radius = writing.on_grid(implied, cells.column), np.maximum(tolerance, grid / 2)

    def mass(which: Integers, true: Floats) -> Floats:
        # Several roundings add up to a triangle, or a bell, over the values that they allow.
        height = np.maximum(1 - np.abs(true - implied[which]) / radius[which], 0) / radius[which]
        widths = np.minimum(writing.width(true, cells.column[which]), grid[which])
        is_the_only_one = (radius[which] <= grid[which] / 2) & (true == expected[which])
        return np.nan_to_num(np.minimum(height * widths + is_the_only_one, 1))

    peak = mass(np.arange(len(grid)), expected)
    truth = TrueValues(implied - radius, implied + radius, expected, peak, mass)
    intervals = likelihood.intervals(cells)
    widths = intervals.preference * grid
    spread = assumed.small_mistake * np.abs(implied) + grid
    near = np.nan_to_num(widths * _cauchy(cells.value - implied, spread))
    near *= np.where(cells.column == total, assumed.stale_totals, 1)
    explanations = [
        likelihood.explanations(cells, intervals, truth),
        Explanations.one_each(expected, OTHER, near, peak),
    ]
    found = likelihood.suggest(cells, concatenate(explanations), expected)
    # Any term can be moved to close the gap. Without a slip that shows, only a total may be stale.
    is_a_guess = (found.cause == OTHER) & (cells.column != total)
    found.confidence[is_a_guess] *= assumed.trust_in_predictions
    return found, widths


def _density(likelihood: Likelihood, cells: Cells) -> Floats:
    """Return the probability of each value if it is correct, without digit preference."""
    intervals = likelihood.intervals(cells)._replace(preference=np.ones(len(cells.row)))
    return likelihood.correct_mass(cells, intervals)


def _cauchy(deviations: Floats, scale: Floats) -> Floats:
    return scale / (np.pi * (scale**2 + deviations**2))
