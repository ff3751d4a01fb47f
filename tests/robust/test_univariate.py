import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from centralnorm.robust import ordered, univariate

NORMAL = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


@pytest.mark.parametrize("cap", [1.5, univariate.SCALE_CAP])
def test_capped_variance_agrees_with_integration(cap):
    integral = stats.norm.expect(lambda z: min(z * z, cap * cap))
    assert univariate.capped_variance(cap) == pytest.approx(integral, abs=1e-7)


@given(st.lists(st.floats(-1e6, 1e6, allow_subnormal=False), min_size=1, max_size=40))
def test_median_and_mad_agree_with_numpy(values):
    center = np.median(values)
    mad = 1.4826 * np.median(np.abs(values - center))
    with_gaps = np.array([np.nan, *values, np.nan])
    assert_allclose(univariate.median(with_gaps), center)
    assert_allclose(univariate.mad(with_gaps, np.array(center)), mad)
    assert_allclose(ordered.median(np.sort([values])), center)
    assert_allclose(ordered.mad(np.sort([values]) - center), mad)


@pytest.mark.parametrize("n", [2000, 2001, 5003])
@pytest.mark.parametrize("most_missing", [0, 0.001, 0.99])
def test_medians_and_scales_of_long_rows_with_unequal_gaps(n, most_missing):
    rng = np.random.default_rng(n)
    rows = rng.normal(size=(12, n))
    rows[rng.random(rows.shape) < np.linspace(0, most_missing, 12)[:, None]] = np.nan
    assert_allclose(univariate.median(rows), np.nanmedian(rows, axis=1), rtol=1e-14)
    start, cap = 1.4826 * np.nanmedian(np.abs(rows), axis=1), univariate.SCALE_CAP
    mean = np.nanmean(np.minimum((rows.T / start) ** 2, cap**2), axis=0)
    expected = start * np.sqrt(mean / univariate.capped_variance(cap))
    assert_allclose(univariate.capped_scale(rows), expected)


@pytest.mark.parametrize("n", [64, 65, 180, 1001, 5000])
def test_the_mad_of_long_sorted_rows_around_any_centre(n):
    rows = np.sort(np.random.default_rng(n).lognormal(size=(60, n)).round(2))
    rows -= np.linspace(-1, 6, 60)[:, None] ** 3
    assert_allclose(ordered.mad(rows), 1.4826 * np.median(np.abs(rows), axis=1), rtol=1e-14)


@pytest.mark.parametrize("n", [10, 11])
def test_huber_follows_its_definition(n):
    x = np.sort(np.random.default_rng(n).lognormal(size=n))
    distances = np.abs(x - np.median(x))
    reach = 1.5 * 1.4826 * np.median(distances)
    location = np.average(x, weights=reach / np.maximum(distances, reach))
    cap = 1.5 * 1.4826 * np.median(np.abs(x - location))
    scale = np.sqrt(np.mean(np.minimum((x - location) ** 2, cap**2)) / 0.7784655)
    assert_allclose(np.ravel(ordered.huber(x[None])), [location, scale], rtol=1e-6)


def test_estimators_are_consistent_at_the_normal():
    assert univariate.biweight_location(NORMAL + 3) == pytest.approx(3)
    assert univariate.capped_scale(2 * NORMAL) == pytest.approx(2, rel=1e-3)
    location, scale = univariate.univariate_mcd(3 + 2 * NORMAL, 10_000)
    assert (location, scale) == pytest.approx((3, 2), rel=2e-3)


def test_mcd_ignores_a_large_minority_however_far():
    values = np.r_[np.full(40, -1e100), 5 + NORMAL[100::200]]
    assert univariate.univariate_mcd(values, 71) == pytest.approx((5, 1), rel=0.15)


def test_missing_values_leave_the_scale_as_it_is():
    with_gaps = np.r_[NORMAL[::100], np.full(500, np.nan)]
    assert univariate.capped_scale(with_gaps) == pytest.approx(
        univariate.capped_scale(NORMAL[::100])
    )


@pytest.mark.parametrize(
    ("values", "tied"),
    [
        ([1, 2, 3, 4], True),
        ([1, 2, 3, 4, 5], False),
        ([1, 1, 2, 2, 3, 3, 4, 4], True),
        ([0, 0, 0, 0, 1, 2, 3, 4], False),
        ([0, 0, 0, 0, 0, 1, 2, 3, 4], True),
    ],
)
def test_tied_means_few_values_or_a_majority(values, tied):
    assert ordered.is_tied(np.array([values], dtype=float))[0] == tied


@pytest.mark.parametrize("unit", [np.float64(1e-310), np.float32(1e-40), np.float64(1e300)])
def test_the_scale_follows_the_unit_to_the_ends_of_floating_point(unit):
    values = (unit * NORMAL).astype(unit.dtype)
    assert univariate.capped_scale(values) / unit == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("n", [0, 255, 256, 65_535, 65_536])
def test_values_are_counted_at_any_length(n):
    assert univariate.count(np.array([np.full(n, np.nan), np.zeros(n)])).tolist() == [0, n]
