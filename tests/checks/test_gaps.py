import numpy as np
import pytest

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.numbers.gaps import Calibration, Tail


@pytest.fixture
def tail(rng):
    return Tail.fit(np.r_[np.abs(rng.normal(size=500)), 30, 31, 32], 0.01)


def test_a_gap_counts_for_all_that_lie_beyond_it(tail):
    scores = tail.score(np.array([np.nan, 0.5, 3, 30, 32]))
    assert (scores[:3] < 1).all()
    assert (scores[3:] > 6).all()


@pytest.mark.parametrize("score", [0.5, 3, 50])
def test_size_at_undoes_score(tail, score):
    assert tail.score(np.array(tail.size_at(score))) == pytest.approx(score)


def test_strength_starts_at_0_and_allows_for_chances():
    calibration = Calibration(even=5.0, power=4.0)
    assert calibration.strength(np.array([0.0, 5]), 1) == pytest.approx([0, EVEN], abs=0.01)
    assert calibration.strength(np.array(5.0), 10) == pytest.approx(EVEN - np.log(10), abs=0.01)
    assert calibration.strength(np.array(calibration.least_score(10)), 10) == pytest.approx(1)
