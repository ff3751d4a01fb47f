import numpy as np
from numpy.testing import assert_allclose

from centralnorm.models.relations import LOGARITHM, RECIPROCAL, VALUE, Relation


def relation(forms, weights, constant=0.0):
    """Relate the first columns of a table of whole numbers."""
    n = len(forms)
    return Relation(
        np.arange(n), np.array(forms), np.array(weights, float), constant, np.full(n, 0.5), 0, 1, 0
    )


SUM = relation([VALUE] * 3, [-1, 1, 1])
PRODUCT = relation([LOGARITHM] * 3, [-1, 1, 1])


def test_a_sum_holds_within_the_rounding_of_its_three_terms():
    rows = np.array([[30, 10, 20], [31, 10, 20], [32, 10, 20], [30, np.nan, 20]])
    residuals, tolerances = SUM.check(rows)
    assert_allclose(residuals, [0, -1, -2, np.nan])
    assert_allclose(tolerances[:3], 1.5)
    holds, broken = SUM.states(rows)
    assert holds.tolist() == [True, True, False, False]
    assert broken.tolist() == [False, False, True, False]


def test_the_tolerance_of_a_product_is_the_sum_of_the_relative_roundings():
    _, tolerances = PRODUCT.check(np.array([[200.0, 10, 20]]))
    assert_allclose(tolerances, 0.5 / 200 + 0.5 / 10 + 0.5 / 20)


def test_a_product_may_be_zero_only_with_a_factor():
    _, broken = PRODUCT.states(np.array([[0.0, 0, 5], [0, 3, 5], [15, 0, 5], [15, -3, 5]]))
    assert broken.tolist() == [False, True, True, True]


def test_each_term_is_implied_by_the_others():
    assert_allclose(SUM.implied(np.array([[35.0, 10, 20]])), [[30, 15, 25]])
    assert_allclose(PRODUCT.implied(np.array([[np.nan, 10, 20]])), [[200, np.nan, np.nan]])
    pace = relation([VALUE, RECIPROCAL], [-1, 3600])
    assert_allclose(pace.implied(np.array([[90.0, 60]])), [[60, 40]])


def test_a_relation_solved_for_another_term_is_the_same_relation():
    fahrenheit = relation([VALUE] * 2, [-1, 1.8], 32.0)._replace(lopsided=1)
    celsius = fahrenheit.solved_for(1)
    assert (celsius.columns.tolist(), celsius.weights[0], celsius.lopsided) == ([1, 0], -1, -1)
    assert_allclose(celsius.implied(np.array([[212.0, 0]])), [[100, 32]])


def test_extreme_values_break_a_relation_without_a_warning():
    rows = np.array([[1, 1e308, 1e308], [np.inf, 1, 2]])
    for one in SUM, PRODUCT:
        holds, _ = one.states(rows)
        assert not holds.any()
        assert not np.isinf(one.implied(rows)).any()
