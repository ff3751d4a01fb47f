import numpy as np
import pytest
from scipy.special import expit

from centralnorm.margins.levels import Levels
from centralnorm.margins.placeholders import are_codes, find_codes, negative_codes
from centralnorm.margins.point_masses import KINDS, PointMasses


def masses(column, declared=None):
    entries = PointMasses.fit([Levels.of(np.asarray(column, float))], [declared]).entries
    return {mass.lowest: mass for mass in entries}


def kinds(column, declared=None):
    return {value: KINDS[mass.kind] for value, mass in masses(column, declared).items()}


def test_codes_are_told_by_how_they_are_written():
    codes, others = (
        [99, -999, 999.9, 9998, 888, -1, -9, 32767],
        [9, 98.5, 1, 0, 199, np.nan, np.inf],
    )
    assert are_codes(np.array(codes + others)).tolist() == [True] * 8 + [False] * 7


@pytest.mark.parametrize("code", [-1, 99, -999])
def test_twenty_codes_among_ages_are_placeholders(rng, code):
    assert kinds(np.r_[rng.integers(18, 81, 280), [code] * 20]) == {code: "placeholder"}


def test_a_code_in_one_column_says_nothing_of_another(rng):
    heights, votes = np.r_[rng.normal(170, 9, 295).round(), [-1] * 5], rng.integers(-1, 2, 300)
    columns = [Levels.of(heights), Levels.of(1.0 * votes)]
    assert [mass.column for mass in PointMasses.fit(columns, [None, None]).entries] == [0]


def test_nines_among_list_prices_are_prices(rng):
    prices = rng.choice([9, 19, 29, 49, 99, 999], 365, p=[0.2, 0.25, 0.2, 0.23, 0.1, 0.02])
    assert "placeholder" not in kinds(prices).values()


def test_a_tail_that_passes_through_minus_one_has_no_code_there(rng):
    assert not find_codes(Levels.of(rng.normal(12, 5, 5000).round()))


def test_a_declaration_replaces_the_search(rng):
    column = np.r_[rng.normal(170, 9, 300).round(), [0] * 9, [-999] * 9]
    assert kinds(column) == {0: "placeholder", -999: "placeholder"}
    assert "placeholder" not in kinds(column, np.zeros(0)).values()
    assert kinds(column, np.array([170.0]))[170] == "declared"


def test_the_odds_of_far_zeros_fall_with_their_share_without_a_cliff(rng):
    heights = rng.normal(170, 9, 1000).round()
    counts = range(5, 500, 5)
    chances = expit([masses(np.r_[[0] * n, heights[n:]])[0].log_odds for n in counts])
    assert chances[0] > 0.95
    assert chances[-1] < 0.05
    assert -0.03 < np.diff(chances).min() <= np.diff(chances).max() < 0.005


def test_the_odds_of_a_code_grow_with_its_count_without_a_cliff(rng):
    ages = rng.normal(50, 15, 5000).round().clip(max=98)
    found = [dict(find_codes(Levels.of(np.r_[ages, [99] * n]))) for n in range(2, 400)]
    chances = expit([one.get(99, -np.inf) for one in found])
    assert chances[0] < 0.05
    assert chances[-1] > 0.9
    assert 0 <= np.diff(chances).min() <= np.diff(chances).max() < 0.06


def test_the_odds_of_zeros_grow_with_their_distance_without_a_cliff(rng):
    spread = np.abs(rng.normal(0, 1, 1000) + 3) + 0.1
    odds = [masses(np.r_[spread + shift, [0] * 10])[0].log_odds for shift in np.arange(0, 9, 0.05)]
    assert odds[0] < 0 < odds[-1]
    assert 0 <= np.diff(odds).min() <= np.diff(odds).max() < 0.3


def test_a_cap_and_a_dominant_value_are_real(rng):
    assert kinds(rng.normal(9, 2, 600).clip(max=10).round(2)) == {10: "edge"}
    assert kinds(np.r_[rng.normal(40, 9, 300).round(1), [40] * 300]) == {40: "mode"}


def test_only_negative_placeholders_are_kept_from_a_plain_detector(rng):
    table = np.c_[rng.lognormal(3, 1, 200), rng.normal(0, 1, 200), rng.normal(50, 5, 200)]
    table[:60, 0], table[:9, 2] = -999, 999
    assert negative_codes(table).sum(axis=0).tolist() == [60, 0, 0]
