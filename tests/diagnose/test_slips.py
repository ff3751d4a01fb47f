import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from centralnorm.diagnose.masses import mass_between
from centralnorm.diagnose.slips import CAUSES, list_candidates
from centralnorm.margins.writing import Writing

SLIPS = {
    "wrong digit": lambda text, i: text[:i] + str((int(text[i]) + 3) % 10) + text[i + 1 :],
    "extra digit": lambda text, i: text[: i + 1] + text[i:],
    "dropped digit": lambda text, i: text[:i] + text[i + 1 :],
    "swapped digits": lambda text, i: text[:i] + text[i + 1] + text[i] + text[i + 2 :],
}


@pytest.mark.parametrize("cause", SLIPS)
@given(st.text("123456789", min_size=4, max_size=4), st.sampled_from([3, 4]), st.integers(0, 1))
def test_a_slip_on_the_text_has_the_true_value_among_its_candidates(cause, digits, point, place):
    text = f"{digits[:point]}.{digits[point:]}"
    typed, anywhere = float(SLIPS[cause](text, place)), np.array([np.inf])
    found = list_candidates(np.array([typed]), np.array([point - 4]), -anywhere, anywhere)
    assert typed == float(text) or float(text) in found.value[found.cause == CAUSES.index(cause)]


def test_no_true_value_has_a_leading_zero():
    anywhere = np.array([np.inf])
    found = list_candidates(np.array([8044.0]), np.array([0]), -anywhere, anywhere)
    assert 44 not in found.value
    assert {844, 804} <= {*found.value}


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
