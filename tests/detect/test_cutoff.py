import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.calibration import CORE_LAWS, SKEWED_LAWS, excluded_share
from centralnorm import CentralNormWarning, CutoffDetector

sizes = pytest.mark.parametrize(("n", "repeats"), [(100, 400), (2000, 40)])


@pytest.mark.parametrize("method", ["box-cox", "auto"])
def test_topgear_cars_of_the_paper_are_flagged(topgear, method):
    cars = topgear.set_index("Model")[["MPG", "Weight"]]
    flags = CutoffDetector(method).fit(cars).cells(cars).flags
    assert flags["MPG"][flags["MPG"] != 0].to_dict() == {"i3": 1, "Volt": 1, "Ampera": 1}
    assert flags["Weight"][["107", "Twizy"]].tolist() == [-1, -1]
    assert np.count_nonzero(flags["Weight"]) <= 5


@sizes
@pytest.mark.parametrize("law", CORE_LAWS)
def test_new_normal_and_lognormal_values_are_excluded_at_the_stated_rate(law, n, repeats):
    assert 0.007 <= excluded_share(CORE_LAWS[law], n, repeats, alpha=0.01) <= 0.013


@sizes
@pytest.mark.parametrize("law", SKEWED_LAWS)
def test_other_laws_get_few_false_alarms(law, n, repeats):
    assert excluded_share(SKEWED_LAWS[law], n, repeats, alpha=0.01) <= 0.015


@sizes
@pytest.mark.parametrize(("alpha", "factor"), [(0.05, 1.3), (0.001, 2)])
def test_other_alphas_are_calibrated_too(alpha, factor, n, repeats):
    share = excluded_share(CORE_LAWS["lognormal"], n, repeats, alpha)
    assert alpha / factor < share < alpha * factor


@pytest.mark.parametrize("method", ["auto", "box-cox", "yeo-johnson"])
@pytest.mark.parametrize("n", [8, 30, 2000])
@pytest.mark.parametrize(
    "law", [stats.pareto(3), stats.pareto(0.3), stats.lognorm(2), stats.lognorm(8)]
)
def test_a_thousand_times_the_largest_is_always_flagged(law, n, method):
    table = law.rvs((n, 20), random_state=0)
    detector = CutoffDetector(method).fit(table)
    assert np.isfinite([detector.lower_, detector.upper_]).all()
    assert (detector.cells([1000 * table.max(axis=0)]).flags == 1).all()


@pytest.mark.parametrize("code", [0, -999])
@pytest.mark.parametrize(
    "law", [stats.lognorm(1), stats.expon(), stats.gamma(2, scale=1e4), stats.norm(50, 5)]
)
def test_placeholders_are_flagged_and_barely_move_the_cutoffs(law, code):
    clean = law.rvs((300, 30), random_state=0)
    dirty = np.r_[np.full((9, 30), code), clean]
    before, after = CutoffDetector().fit(clean), CutoffDetector().fit(dirty)
    assert (after.cells(dirty).flags[:9] == -1).all()
    assert_allclose([after.lower_, after.upper_], [before.lower_, before.upper_], rtol=0.05)


@pytest.mark.parametrize("law", [stats.poisson(3), stats.geom(0.08, loc=-1), stats.norm(2, 1)])
def test_real_zeros_and_negative_values_are_not_placeholders(law):
    table = law.rvs((1000, 10), random_state=0)
    assert np.mean(CutoffDetector().fit(table).cells(table).flags != 0) < 0.015


@pytest.mark.parametrize("zeros", [0.15, 0.3, 0.45, 0.6, 0.9])
def test_zero_inflated_amounts_get_few_flags(zeros):
    rng = np.random.default_rng(0)
    table = rng.lognormal(size=(1000, 10)) * (rng.random((1000, 10)) > zeros)
    detector = CutoffDetector().fit(table)
    assert np.mean(detector.cells(table).flags != 0) < 0.015
    assert (detector.upper_ < 10 * table.max(axis=0)).all()


@pytest.mark.parametrize("n_columns", [1, 10, 100])
def test_share_of_flagged_clean_rows_does_not_grow_with_the_columns(n_columns):
    rng = np.random.default_rng(0)
    detector = CutoffDetector().fit(rng.lognormal(size=(2000, n_columns)))
    assert 0.004 < np.mean(detector.predict(rng.lognormal(size=(5000, n_columns))) == -1) < 0.02


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.random.default_rng(0).normal(np.tile([0, 8], 200)), "two modes"),
        (np.random.default_rng(0).normal(np.tile([0, 0, 0, 30], 100)), "two modes"),
        (np.random.default_rng(0).normal(0, 1, 400).round(), "heavy ties"),
        (np.arange(12.0), "too few rows"),
    ],
)
def test_doubtful_cutoffs_get_a_warning(values, message):
    with pytest.warns(CentralNormWarning, match=f"Column 'x'.*{message}"):
        CutoffDetector().fit(pd.DataFrame({"x": values}))


@pytest.mark.parametrize("n", [30, 100, 1000])
def test_sound_columns_become_normal_without_a_warning(n):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        detector = CutoffDetector().fit(np.random.default_rng(0).lognormal(size=(n, 50)))
    assert np.median(detector.normality_) > 0.97


def test_box_cox_refuses_a_column_of_either_sign():
    with pytest.raises(ValueError, match=r"Column 'x'.*yeo-johnson"):
        CutoffDetector("box-cox").fit(pd.DataFrame({"x": np.arange(-20.0, 20)}))


def test_a_spike_just_short_of_half_does_not_make_the_rest_outlying():
    rng = np.random.default_rng(0)
    table = np.r_[rng.normal(0, 0.01, (200, 1)), np.zeros((400, 1)), rng.normal(0, 1, (400, 1))]
    assert np.mean(CutoffDetector().fit(table).cells(table).flags != 0) < 0.02


@pytest.mark.parametrize("codes", [[-1], [-1, 0, 0, 0], [-999] * 150, [-7, -7]])
def test_codes_among_prices_leave_the_cutoffs_where_they_were(codes):
    prices = np.random.default_rng(0).lognormal(8, 1.5, 500)
    detector = CutoffDetector().fit(np.r_[prices, codes][:, None])
    assert detector.lower_ > 0
    assert detector.upper_ == CutoffDetector().fit(prices[:, None]).upper_


@pytest.mark.parametrize(
    ("levels", "counts"),
    [
        ([0, 1, 10], [100, 60, 40]),
        ([0.01, 5], [180, 20]),
        ([-1, 1], [15, 185]),
        ([1, 2, 4, 8], [150, 30, 15, 5]),
    ],
)
def test_common_levels_of_a_tied_column_are_ordinary(levels, counts):
    table = np.repeat(levels, counts)[:, None]
    assert not CutoffDetector().fit(table).cells(table).flags.any()


@pytest.mark.parametrize("law", [stats.uniform(1, 9), stats.beta(5, 2), stats.gamma(5)])
def test_zeros_are_flagged_even_where_yeo_johnson_would_reach_them(law):
    table = law.rvs((40, 50), random_state=0)
    table[:2] = 0
    assert (CutoffDetector().fit(table).cells(table).flags[:2] == -1).all()
