import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from centralnorm.models.relation_search import (
    LEAST_HOLDING,
    MOST_EXCEPTIONS,
    _longest_nondecreasing,
    _rank_correlations,
    find_relations,
)
from centralnorm.models.relations import LOGARITHM, RECIPROCAL, VALUE


@pytest.fixture
def parts(rng):
    return rng.lognormal([7, 6, 5], 0.5, (400, 3)).round()


def search(table):
    """Search a table of whole numbers."""
    return find_relations(table, np.full(table.shape[1], 0.5), np.ones(table.shape[1], dtype=bool))


@pytest.mark.parametrize(
    ("formula", "weights", "forms"),
    [
        (lambda a, b, c: a + b + c, {3: -1, 0: 1, 1: 1, 2: 1}, {VALUE}),
        (lambda a, b, c: b * c, {3: -1, 1: 1, 2: 1}, {LOGARITHM}),
        (lambda a, b, c: 1e7 / a, {3: -1, 0: -1}, {LOGARITHM}),
        (lambda a, b, c: 5000 + 1e6 / c, {3: -1, 2: 1e6}, {VALUE, RECIPROCAL}),
    ],
    ids=["sum", "product", "inverse", "hyperbola"],
)
def test_a_formula_is_recovered(parts, formula, weights, forms):
    (found,) = search(np.c_[parts, formula(*parts.T).round()])
    assert dict(zip(found.columns, found.weights, strict=True)) == pytest.approx(weights, rel=1e-3)
    assert set(found.forms) == forms
    assert found.broken_share == 0


def test_a_close_correlation_is_no_relation(parts, rng):
    assert search(np.c_[parts, (parts.sum(axis=1) + rng.normal(0, 10, 400)).round()]) == ()


def test_constant_empty_and_absurd_columns_are_passed_over(parts):
    awkward = np.ones((400, 1)) * [7, np.nan, 1e300]
    (found,) = search(np.c_[parts, parts.sum(axis=1), awkward])
    assert set(found.columns) == {0, 1, 2, 3}


def test_values_whose_reciprocals_overflow_are_no_trouble(parts):
    tiny = parts[:, :2] * 1e-300
    assert search(np.c_[tiny, tiny[:, 0] + tiny[:, 1] / 10]) == ()


@pytest.mark.parametrize(
    ("signs", "most_broken"), [([-1, 1], 1 - LEAST_HOLDING), ([1], MOST_EXCEPTIONS)]
)
def test_a_sum_is_given_up_once_as_more_rows_break_it(parts, rng, signs, most_broken):
    errors = rng.choice(signs, 400) * rng.integers(50, 400, 400)
    turns = rng.permutation(400)
    for n_broken in range(0, 161, 7):
        is_wrong = turns < n_broken
        table = np.c_[parts, parts.sum(axis=1) + errors * is_wrong]
        found = search(table)
        assert len(found) == (n_broken <= 400 * most_broken)
        for relation in found:
            _, broken = relation.states(table)
            assert (broken == is_wrong).all()


def test_a_sum_is_found_from_some_number_of_rows_on(parts):
    table = np.c_[parts, parts.sum(axis=1)]
    found = [[one.broken_share for one in search(table[:n])] for n in range(4, 40, 2)]
    assert found == sorted(found)
    assert (found[0], found[-1]) == ([], [0])


def test_the_longest_rise_is_that_of_a_search_through_all_choices(rng):
    for lows in rng.integers(0, 9, (30, 7)):
        highs = lows + rng.integers(0, 3, 7)
        choices = map(np.array, itertools.product([False, True], repeat=7))
        rises = [c.sum() for c in choices if (np.maximum.accumulate(lows[c]) <= highs[c]).all()]
        assert _longest_nondecreasing(lows, highs) == max(rises)


def test_rank_correlations_are_those_of_pandas_with_ties_and_gaps():
    rng = np.random.default_rng(0)
    table = np.round(rng.normal(size=(200, 1)) + rng.normal(size=(200, 4)))
    table[rng.random(table.shape) < 0.2] = np.nan
    assert_allclose(_rank_correlations(table), pd.DataFrame(table).rank().corr())
