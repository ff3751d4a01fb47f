import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from centralnorm.checks.evidence import CAUSES
from centralnorm.checks.row.density import mass_between
from centralnorm.checks.slips import Slips
from centralnorm.margins.writing import Writing

SLIPS = {
    "wrong digit": lambda text, i: text[:i] + str((int(text[i]) + 3) % 10) + text[i + 1 :],
    "extra digit": lambda text, i: text[: i + 1] + text[i:],
    "dropped digit": lambda text, i: text[:i] + text[i + 1 :],
    "swapped digits": lambda text, i: text[:i] + text[i + 1] + text[i] + text[i + 2 :],
}


def candidates(typed, last_place, name="x"):
    anywhere = np.array([np.inf])
    arrays = np.array([typed]), np.array([0]), np.array([last_place])
    return Slips.for_columns([name]).candidates(*arrays, -anywhere, anywhere)


@pytest.mark.parametrize("cause", SLIPS)
@given(st.text("123456789", min_size=4, max_size=4), st.sampled_from([3, 4]), st.integers(0, 1))
def test_a_slip_on_the_text_has_the_true_value_among_its_candidates(cause, digits, point, place):
    text = f"{digits[:point]}.{digits[point:]}"
    typed = float(SLIPS[cause](text, place))
    found = candidates(typed, point - 4)
    assert typed == float(text) or float(text) in found.value[found.cause == CAUSES.index(cause)]


def test_no_true_value_has_a_leading_zero():
    found = candidates(8044.0, 0)
    assert 44 not in found.value
    assert {844, 804} <= {*found.value}


@pytest.mark.parametrize(
    ("name", "typed", "true"),
    [
        ("temp_c", 98.6, 37.0),
        ("weight", 154.3, 70.0),
        ("height", 70.0, 177.8),
        ("kcal", 418.4, 100),
    ],
)
def test_a_unit_is_offered_only_where_the_name_allows_it(name, typed, true):
    for column, is_offered in (name, True), ("blood pressure", False):
        found = candidates(typed, -1, column)
        assert (true in found.value[found.cause == CAUSES.index("unit")]) == is_offered


@pytest.mark.parametrize("power", [1.5, 4, 9])
def test_the_law_of_residuals_has_normal_quartiles_and_tails_of_its_power(power):
    quartile, ends = stats.norm.ppf(0.75), np.array([1e3, 1e4])
    assert mass_between(np.array(-quartile), np.array(quartile), power) == pytest.approx(0.5)
    far, further = mass_between(ends, np.full(2, np.inf), power)
    assert far / further == pytest.approx(10**power, rel=1e-3)


def test_a_round_value_is_as_much_wider_as_it_is_commoner():
    # Half of the readings are rounded to tens: a multiple of ten covers 10/2 + 1/2, another 1/2.
    rng = np.random.default_rng(0)
    readings = rng.normal(1000, 100, 50_000)
    writing = Writing.fit(
        np.where(rng.random(50_000) < 0.5, readings.round(-1), readings.round())[:, None]
    )
    round_one, other = writing.width(np.array([1010.0, 1013.0]), np.zeros(2, dtype=int))
    assert round_one / other == pytest.approx(11, rel=0.3)
