"""The choice of the term that is at fault, in a row that breaks an exact relation.

One mistake has broken it, so its probability is shared among the terms, by how well a slip turns
the value that the others imply into the one that is there.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import concatenate, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.diagnose.evidence import Explanations, Suggestions, Truth, suggest
from centralnorm.diagnose.masses import LEAST_MASS, REACH
from centralnorm.diagnose.slips import OTHER
from centralnorm.diagnose.suspects import Examiner, Suspects
from centralnorm.margins.writing import power_of_ten
from centralnorm.models.interface import Prediction
from centralnorm.models.relations import Relation

#: Rows miss a relation narrowly, through rounding at some earlier step, about this often. Set by
#: judgement.
NEAR_MISS_SHARE = 0.01
#: A relation also reveals mistakes of about this share of a value, which nothing else would show.
#: A total has them so many times as often, since it goes stale whenever a part is changed.
NEARBY, STALE_TOTALS = 0.15, 4.0
#: The misses of rows that follow another rule are spread over about this many e-folds in size. Set
#: by judgement.
_SPREAD_OF_MISSES = 10.0


class Blame(NamedTuple):
    """Each array has one line a broken row, and one column a term."""

    probability: Floats
    cause: Integers
    suggested: Floats
    confidence: Floats
    #: False where the implied value would be unusual itself, so that a second term may be wrong.
    plausible: Mask
    #: The value that the other terms imply, and how far rounding may take it.
    implied: Floats
    tolerance: Floats


@np.errstate(all="ignore")
def share_blame(
    examiner: Examiner, relation: Relation, values: Floats, prediction: Prediction, alibis: Floats
) -> Blame:
    """Take rows that break a relation. `alibis` has a factor on the odds of each cell."""
    n_rows, n_terms = len(values), len(relation.columns)
    rows, columns = np.repeat(np.arange(n_rows), n_terms), np.tile(relation.columns, n_rows)
    cells = Suspects.at((rows, columns), values, prediction)
    misses, allowed = relation.check(values)
    implied = relation.implied(values)
    slopes = relation.slopes(implied)
    tolerance = np.nan_to_num(_allowed_if_true(relation, values, implied) / slopes, posinf=0)
    total = int(relation.columns[0]) if n_terms > 2 else -1
    found, widths = _suggestions(examiner, cells, total, implied.ravel(), tolerance.ravel())

    # How much likelier the row is with the implied value. The first term follows from the others.
    true = cells._replace(value=np.nan_to_num(implied.ravel()))
    gains = (_density(examiner, true) / _density(examiner, cells)).reshape(n_rows, n_terms)
    gains[:, 0] = 1
    lowest, highest = examiner.law.profile.ranges.bounds[relation.columns].T
    gains *= (implied + tolerance >= lowest) & (implied - tolerance <= highest)
    odds = (
        (found.weight / widths).reshape(n_rows, n_terms)
        * gains
        / slopes
        * alibis[:, relation.columns]
    )
    odds = np.nan_to_num(odds, posinf=1e100) + LEAST_MASS

    # The broken rows are mistakes, unless they are common or lopsided, and so follow another rule.
    is_exception = np.sign(misses) == relation.lopsided
    mistaken = relation.broken_share * np.where(is_exception, 0, 1)
    odds *= np.maximum(mistaken / examiner.mistakes.rates[relation.columns].sum(), 1)[:, None]
    sizes, exceptions = (
        np.abs(misses),
        np.where(is_exception, 3 * relation.broken_share, relation.broken_share**2),
    )
    benign = exceptions / (_SPREAD_OF_MISSES * sizes) + NEAR_MISS_SHARE * allowed**2 / sizes**3
    probability = odds / (odds.sum(axis=1) + np.nan_to_num(benign))[:, None]
    plausible = (
        np.abs(examiner.written(true.value, columns).z - cells.center) <= REACH * cells.scale
    )
    plausible |= columns == relation.columns[0]
    flat = Blame(
        probability.ravel(),
        found.cause,
        found.value,
        found.confidence * plausible,
        plausible,
        implied.ravel(),
        tolerance.ravel(),
    )
    return take(flat, np.arange(n_rows * n_terms).reshape(n_rows, n_terms))


def _allowed_if_true(relation: Relation, values: Floats, implied: Floats) -> Floats:
    """Return what rounding allows in each row, with each term in turn put right."""
    own = values[:, relation.columns]
    given, repaired = (
        np.nan_to_num(relation.slopes(one) * relation.rounding(one), posinf=0)
        for one in (own, implied)
    )
    return relation.slack * (given.sum(axis=1, keepdims=True) - given + repaired)


def _suggestions(
    examiner: Examiner, cells: Suspects, total: int, implied: Floats, tolerance: Floats
) -> tuple[Suggestions, Floats]:
    """Explain each cell, if its true value is the implied one. Also return its value's width."""
    writing = examiner.mistakes.writing
    grid = power_of_ten(writing.places[cells.column])
    expected, radius = writing.on_grid(implied, cells.column), np.maximum(tolerance, grid / 2)

    def mass(which: Integers, true: Floats) -> Floats:
        # Several roundings add up to a triangle, or a bell, over the values that they allow.
        height = np.maximum(1 - np.abs(true - implied[which]) / radius[which], 0) / radius[which]
        widths = np.minimum(writing.width(true, cells.column[which]), grid[which])
        return np.nan_to_num(
            np.minimum(
                height * widths + (radius[which] <= grid[which] / 2) * (true == expected[which]), 1
            )
        )

    truth = Truth(
        implied - radius, implied + radius, expected, mass(np.arange(len(grid)), expected), mass
    )
    written = examiner.written(cells.value, cells.column)
    explanations = examiner.explanations(cells, written, truth)
    widths, every = written.popularity * grid, np.arange(len(grid))
    near = np.nan_to_num(widths * _cauchy(cells.value - implied, NEARBY * np.abs(implied) + grid))
    near *= np.where(cells.column == total, STALE_TOTALS, 1)
    nearby = Explanations(every, expected, np.full(len(grid), OTHER), near, truth.peak)
    rates = examiner.mistakes.rates[cells.column]
    return suggest(concatenate([explanations, nearby]), rates, expected), widths


def _density(examiner: Examiner, cells: Suspects) -> Floats:
    """Return the clean density of each value, however it is written; an atom's is its share."""
    written = examiner.written(cells.value, cells.column)
    return examiner.clean_mass(cells, written._replace(popularity=np.ones(len(cells.row))))


def _cauchy(deviations: Floats, scale: Floats) -> Floats:
    return scale / (np.pi * (scale**2 + deviations**2))
