"""Ranges, support, swaps and z-scores, on arrays."""

import numpy as np
import pytest
from scipy import stats

from centralnorm.margins.calibration import widening
from centralnorm.margins.levels import Levels
from centralnorm.margins.ranges import Ranges
from centralnorm.margins.support import outside_support
from centralnorm.margins.swaps import fit_swap_screens
from centralnorm.margins.table import fit_margins
from centralnorm.margins.writing import last_place, usual_last_place


def bounds(column, name="x"):
    return Ranges.fit([Levels.of(column)], [name], np.full((1, 2), np.nan)).bounds[0].tolist()


def test_evident_ranges(rng):
    assert bounds(rng.normal(0, 1, 500)) == [-np.inf, np.inf]
    assert bounds(rng.exponential(1, 500)) == [0, np.inf]
    assert bounds(rng.normal(95, 5, 500).clip(max=100)) == [0, 100]
    assert bounds(rng.uniform(20, 80, 500), "humidity") == [0, 100]
    assert bounds(1.0 * rng.integers(1, 6, 500)) == [1, 5]


def test_a_range_ends_once_as_negative_values_become_common(rng):
    amounts = rng.exponential(1, 1000)
    has_floor = [bounds(np.r_[-amounts[:n], amounts[n:]])[0] == 0 for n in range(60)]
    assert has_floor[0]
    assert has_floor == sorted(has_floor, reverse=True)
    assert not has_floor[-1]


def test_only_what_lies_apart_below_a_positive_column_is_outside_its_support(rng):
    table = np.c_[rng.normal(50, 5, 300), rng.poisson(3, 300), rng.normal(2, 1, 300)]
    table[:2, 0] = 0, -50
    assert np.argwhere(outside_support(table)).tolist() == [[0, 0], [1, 0]]


def test_a_block_of_swapped_rows_is_kept_out_of_the_fit(rng):
    table = np.c_[rng.normal(7.3, 0.4, 500), rng.lognormal(6, 0.5, 500)]
    table[470:] = table[470:, ::-1]
    (screen,) = fit_swap_screens(table, fit_margins(table, "auto", 0.01, None), ())
    assert np.flatnonzero(screen.members(table)).tolist() == list(range(470, 500))


def test_z_scores_of_a_lognormal_are_its_standardized_logarithms():
    logs = stats.norm.ppf((np.arange(5000) + 0.5) / 5000)[:, None]
    margins, inner = fit_margins(np.exp(logs), "box-cox", 0.01, None), logs[100:-100]
    # An error in lambda moves z by z^2 / 2 times as much. Its standard error is sqrt(2 / 3n).
    allowed = 3 * np.sqrt(2 / 15_000) * inner**2 / 2 + 0.02
    assert (np.abs(margins.z_scores(np.exp(inner)) - inner) < allowed).all()
    assert (np.abs(np.log(margins.values(inner)) - inner) < 1.1 * allowed).all()


def test_the_widening_is_students_quantile_over_the_normal_one():
    assert widening(100, 0.01) == pytest.approx(stats.t.ppf(0.995, 25) / stats.norm.ppf(0.995))


def test_last_digits(rng):
    assert last_place(np.array([1200, 12.5, 0.003, 0])).tolist() == [2, -1, -3, 0]
    assert usual_last_place(rng.normal(50, 9, 300).round(2)) == -2
