import numpy as np
import pytest

from centralnorm.checks.combine import combine
from centralnorm.checks.evidence import (
    DECIMAL,
    EVEN,
    EXTRA,
    OTHER,
    PLACEHOLDER,
    SWAPPED,
    WHOLE_ROW,
    Evidence,
)
from centralnorm.checks.learned import WEIGHTS
from centralnorm.checks.weights import CheckWeight, Setting, Weights

PLAIN = Weights(tuple(CheckWeight(name, 1.0) for name in "abc"), -EVEN, np.inf, 0.5, 0, 0, 0, 0)
CERTAIN = {"confidence": 0.99, "is_independent": True}


def said(check, strength, column=0, **fields):
    return Evidence.on(np.array([3]), column, strength, f"by {check}", **fields).from_check(check)


def weighed(*evidence, weights=PLAIN, is_forbidden=False):
    def forbids(rows, columns, suggested):
        return np.full(len(rows), is_forbidden)

    return combine(Evidence.join(evidence), weights, forbids, Setting(0.0))


def odds(diagnosis):
    return (diagnosis.probability / (1 - diagnosis.probability)).tolist()


def test_the_odds_are_the_prior_times_the_likelihood_ratio():
    assert odds(weighed(said("a", np.log(1 + 3000)))) == pytest.approx([3])
    assert not len(weighed(said("a", 0.0)).row)
    assert not len(weighed().row)


def test_the_strongest_check_leads_and_the_others_corroborate():
    found = weighed(said("a", 4.0), said("b", 6.0), said("b", 2.0), said("c", -1.0))
    assert odds(found) == pytest.approx([np.expm1(6 + 4 / 2 - 1) / 1000])
    assert (found.check[0], found.why[0]) == ("b", "by b")
    halved = PLAIN._replace(by_check=(CheckWeight("a", 1.0), CheckWeight("b", 0.5)))
    assert weighed(said("a", 4.0), said("b", 6.0), weights=halved).check[0] == "a"


def test_a_check_without_a_weight_adds_its_own_odds():
    found = weighed(said("a", np.log(1 + 3000)), said("unlisted", np.log(1 + 2000)))
    assert odds(found) == pytest.approx([3 + 2])


def test_a_value_is_never_certainly_wrong_unless_its_correction_is_confirmed():
    doubting = PLAIN._replace(lasting_doubt=0.05)
    lone = weighed(said("a", 50.0, suggested=1, confidence=0.99), weights=doubting)
    confirmed = weighed(said("a", 50.0, suggested=1, **CERTAIN), weights=doubting)
    assert [*lone.probability, *confirmed.probability] == pytest.approx([0.95, 1])


def test_the_order_of_the_evidence_decides_nothing():
    parts = [
        said("a", 9.0, suggested=1, confidence=0.9),
        said("b", 8.0, suggested=2, confidence=0.5),
    ]
    for one, other in zip(weighed(*parts), weighed(*parts[::-1]), strict=True):
        assert one.tolist() == other.tolist()


def test_the_probability_grows_with_the_strength_without_a_cliff():
    strengths = np.arange(0.01, 40, 0.01)
    evidence = Evidence.on(np.arange(len(strengths)), 0, strengths, "").from_check("row")
    steps = np.diff(weighed(evidence, weights=WEIGHTS).probability, prepend=0)
    assert 0 < steps.min() <= steps.max() < 0.005


def test_evidence_may_concern_a_whole_row():
    found = weighed(said("a", 9.0, WHOLE_ROW), said("a", 9.0))
    assert found.column.tolist() == [WHOLE_ROW, 0]


def test_a_correction_is_sure_only_if_confirmed_and_not_forbidden():
    alone = said("a", 20.0, suggested=1.5, confidence=0.99)
    assert not weighed(alone).is_sure[0]
    confirming = said("b", 3.0, suggested=1.5, confidence=0.5, is_independent=True)
    assert weighed(alone, confirming).is_sure[0]
    assert not weighed(alone, confirming, is_forbidden=True).is_sure[0]
    assert not weighed(alone, confirming._replace(suggested=np.array([15.0]))).is_sure[0]


def test_no_correction_is_sure_if_a_check_speaks_for_the_value():
    accusing = said("a", 20.0, suggested=1.5, **CERTAIN)
    assert not weighed(accusing, said("b", -0.5)).is_sure[0]


@pytest.mark.parametrize(
    ("strength", "cause", "is_sure"),
    [(20.0, OTHER, False), (3.0, OTHER, True), (20, PLACEHOLDER, True)],
)
def test_no_correction_is_sure_beside_a_second_strange_value(strength, cause, is_sure):
    found = weighed(said("a", 20.0, suggested=1.5, **CERTAIN), said("a", strength, 1, cause=cause))
    assert found.is_sure[0] == is_sure


@pytest.mark.parametrize(("cause", "is_sure"), [(DECIMAL, True), (EXTRA, False)])
def test_a_slip_of_one_digit_needs_more_confidence(cause, is_sure):
    evidence = said("a", 20.0, suggested=1, confidence=0.93, is_independent=True, cause=cause)
    assert weighed(evidence, weights=PLAIN._replace(digit_confidence=0.97)).is_sure[0] == is_sure


def test_two_confident_suggestions_that_differ_are_not_sure():
    found = weighed(
        said("a", 20.0, suggested=1, **CERTAIN), said("b", 15.0, suggested=2, **CERTAIN)
    )
    assert (found.suggested[0], found.is_sure[0]) == (1, False)


@pytest.mark.parametrize(("second", "is_sure"), [(20.0, True), (7.0, False), (0.0, False)])
def test_a_swap_is_sure_whole_or_not_at_all(second, is_sure):
    halves = [
        said("a", strength, column, suggested=column, cause=SWAPPED, partner=1 - column, **CERTAIN)
        for column, strength in enumerate([20.0, second])
    ]
    assert set(weighed(*halves).is_sure) == {is_sure}


def test_two_cells_that_blame_each_other_are_one_mistake():
    found = weighed(said("a", 9.0, 0, partner=1), said("a", 10.0, 1, partner=0))
    assert found.probability.sum() == pytest.approx(1)
    assert found.probability[1] > 0.9


def test_evidence_follows_its_rows_into_a_block():
    evidence = Evidence.on(np.array([1, 4, 4, 7]), np.arange(4), 1.0, "")
    for rows in slice(4, 8), np.array([4, 0, 2, 7]):
        some = evidence.in_rows(rows)
        assert (some.row.tolist(), some.column.tolist()) == ([0, 0, 3], [1, 2, 3])
