import numpy as np
import pytest
from numpy.testing import assert_allclose

from centralnorm.models.groups import (
    LEAST_EXPLAINED,
    STRONG_SHARE,
    Effects,
    choose_groupings,
    fit_centers,
    total_effects,
)

CODES = np.arange(1200) % 6
#: With mean 0 and variance 1.
LEVELS = (np.arange(6) - 2.5) / np.arange(6).std()


def with_share(share, noise):
    """Return a column of variance 1, of which the groups explain `share`."""
    return np.sqrt(share) * LEVELS[CODES, None] + np.sqrt(1 - share) * noise


def test_the_effects_of_several_groupings_add_up():
    effects = Effects(0, np.array([[1.0], [2.0]])), Effects(1, np.array([[10.0], [20.0]]))
    assert total_effects(effects, np.array([[0, 1], [1, 0]])).tolist() == [[21], [12]]
    assert total_effects(effects, None) == 0


def test_groupings_are_chosen_strongest_first_and_useless_ones_never(rng):
    groups = rng.integers(6, size=(1200, 3))
    residuals = 0.4 * LEVELS[groups[:, 0]] + 0.8 * LEVELS[groups[:, 2]] + rng.normal(size=1200)
    assert choose_groupings(residuals[:, None], groups) == [2, 0]


def test_a_grouping_that_only_changes_the_spread_is_chosen(rng):
    residuals = rng.normal(size=(1200, 1)) * np.where(CODES < 3, 0.5, 1.5)[:, None]
    assert choose_groupings(residuals, CODES[:, None]) == [0]


def test_of_two_names_for_the_same_categories_the_first_is_chosen(rng):
    for _ in range(10):
        groups = np.c_[CODES, rng.permutation(6)[CODES]]
        assert choose_groupings(with_share(0.5, rng.normal(size=(1200, 1))), groups) == [0]


def test_centres_resist_outliers_and_gaps(rng):
    z = with_share(0.9, rng.normal(size=(1200, 1)))
    z[:24], z[24:200] = 1000, np.nan
    (centers,) = fit_centers(z, CODES[:, None], [6])
    assert_allclose(centers.by_category[:, 0], np.sqrt(0.9) * LEVELS, atol=0.08)


def test_tiny_categories_get_no_centres(rng):
    codes = np.arange(300) // 3
    z = rng.normal(size=(100, 1))[codes] + 0.1 * rng.normal(size=(300, 1))
    assert fit_centers(z, codes[:, None], [100]) == ()


@pytest.mark.parametrize(
    ("is_used", "threshold"),
    [
        (lambda z: choose_groupings(z, CODES[:, None]), LEAST_EXPLAINED),
        (lambda z: fit_centers(z, CODES[:, None], [6]), STRONG_SHARE),
    ],
    ids=["chosen", "centred"],
)
def test_a_grouping_comes_into_use_once_as_its_share_grows(is_used, threshold, rng):
    noise = rng.normal(size=(1200, 1))
    shares = np.linspace(0, 2 * threshold, 21)
    used = [bool(is_used(with_share(share, noise))) for share in shares]
    assert used == sorted(used)
    assert shares[used.index(True)] == pytest.approx(threshold, rel=0.4)
