"""What exact relations say of their terms: in rows where they hold, are broken, or have a gap."""

import numpy as np

from centralnorm.checks.evidence import NONE, SWAPPED
from centralnorm.checks.row.expectation import JUST_BEYOND, Expectation
from centralnorm.checks.row.likelihood import Likelihood
from centralnorm.checks.row.odds import CellOdds, Rows
from centralnorm.checks.row.terms import Terms, weigh_terms
from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers
from centralnorm.models.law import NullDistribution, Reading


def enter_holding(
    column: int, rows: Integers, reading: Reading, table: CellOdds, expectation: Expectation
) -> None:
    """In rows where a relation holds, expect its total, `column`, to be just what it is."""
    at = rows[table.relation[rows, column] == NONE], column
    expectation.expected[at] = expectation.lower[at] = expectation.upper[at] = reading.terms[at]
    expectation.residuals[at] = table.odds[at] = 0


def enter_broken(
    likelihood: Likelihood,
    number: int,
    rows: Rows,
    broken: Integers,
    table: CellOdds,
    expectation: Expectation,
) -> None:
    """Flag the likeliest term of each broken row, unless another relation blames it more surely."""
    relation, assumed = likelihood.law.relations[number], likelihood.errors.assumed
    values, terms = rows.reading.observations.values[broken], np.ix_(broken, relation.columns)
    weighed = weigh_terms(
        likelihood, relation, values, take(rows.final, broken), rows.prior_factors[broken]
    )
    alone, numbers = table.odds[terms], np.arange(len(relation.columns))
    is_best = numbers == weighed.odds.argmax(axis=1)[:, None]
    # Several mistakes, such as a swap, may be plain without the relation. They explain the miss.
    is_gross = np.abs(rows.reading.z[terms]) >= assumed.gross_z
    is_plain = (alone >= 1) & (is_gross | (table.cause[terms] == SWAPPED))
    is_explained = (is_plain & ~(is_best & weighed.is_plausible)).any(axis=1, keepdims=True)
    is_open = ~is_explained & ((table.relation[terms] == NONE) | (weighed.odds > alone))
    expectation.kept[terms] |= is_open
    table.odds[terms] = np.where(is_open, np.minimum(alone, weighed.odds), alone)
    expectation.residuals[broken[is_open[:, 0]], relation.columns[0]] = 0

    chosen = lines, places = np.nonzero(
        is_open & (is_best | (weighed.odds >= assumed.least_term_odds))
    )
    at, blamed = (broken[lines], relation.columns[places]), take(weighed, chosen)
    others = np.where(numbers == places[:, None], 0, weighed.odds[lines])
    # Beyond even odds, a term's share of the blame hardly grows.
    is_close = others.max(axis=1) >= assumed.least_alternative * np.minimum(blamed.odds, 1)
    is_close |= len(numbers) == 2
    next_best = np.where(numbers == places[:, None], -1, others).argmax(axis=1)
    odds = np.where(is_plain[chosen], np.fmax(alone[chosen], blamed.odds), blamed.odds)
    table.enter(at, odds, blamed.suggestions, np.where(is_close, relation.columns[next_best], NONE))
    table.relation[at], expectation.kept[at] = number, ~is_best[chosen]
    _expect_implied(expectation, at, rows.reading.terms[at], blamed, likelihood.law.margins.cutoff)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _expect_implied(
    expectation: Expectation, at: tuple, values: Floats, blamed: Terms, cutoff: float
) -> None:
    """Give blamed terms the range that rounding allows, and the log of their miss as a residual."""
    implied = np.where(np.isnan(blamed.implied), expectation.expected[at], blamed.implied)
    deviation = values - implied
    tolerance = np.minimum(blamed.tolerance, np.abs(deviation) / JUST_BEYOND)
    expectation.expect(at, implied, tolerance)
    excess = np.nan_to_num(np.log(np.abs(deviation) / tolerance), nan=1, posinf=1)
    expectation.residuals[at] = np.copysign(cutoff * (1 + excess / 2), deviation)


def fill_gaps(law: NullDistribution, reading: Reading, expectation: Expectation) -> None:
    """Expect of a missing term what the others imply, once they are cleaned themselves."""
    values, kept = reading.observations.values, expectation.kept
    for relation in law.relations:
        gaps = np.isnan(reading.terms[:, relation.columns]) & ~kept[:, relation.columns]
        rows = np.flatnonzero(gaps.any(axis=1))
        stays = np.abs(expectation.residuals[rows]) <= law.margins.cutoff
        stays |= kept[rows] & ~np.isnan(values[rows])
        cleaned = np.where(stays, values[rows], expectation.expected[rows])
        terms = gaps[rows].argmax(axis=1)
        implied = relation.implied(law.profile.ranges.possible(cleaned))
        implied = implied[np.arange(len(rows)), terms]
        is_known = ~np.isnan(implied)
        at = rows[is_known], relation.columns[terms[is_known]]
        expectation.expected[at] = implied[is_known]
        expectation.lower[at] = np.minimum(expectation.lower[at], implied[is_known])
        expectation.upper[at] = np.maximum(expectation.upper[at], implied[is_known])
