"""The row score of OutlierDetector, and its limits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import mahalanobis
from sklearn.metrics import average_precision_score, roc_auc_score

import centralnorm as cn
from benchmarks.monitoring import autoregression
from benchmarks.rows import clusters
from centralnorm.detect.rows.distances import Ellipsoid, Geometry, Isolation
from centralnorm.detect.rows.signs import Signs


def share_flagged(detector, rows):
    return np.mean(detector.predict(rows) == -1)


def process(seed, n_rows, memory):
    """Twelve sensors that follow three first-order autoregressions."""
    rng = np.random.default_rng(seed)
    hidden = autoregression(rng, n_rows, 3, memory)
    return 50 + hidden @ rng.normal(size=(3, 12)) + 0.3 * rng.normal(size=(n_rows, 12))


def test_the_isolation_is_the_mean_distance_to_the_nearest_share():
    isolation = Isolation(np.array([[0.0, 0], [1, 1], [9, 9]]), np.array([0.1, 0.5, 0.4]), 0.25)
    assert isolation.distances(np.array([[0.0, -1]])) == pytest.approx((0.1 * 1 + 0.15 * 3) / 0.25)


def test_the_ellipsoid_gives_the_mahalanobis_distance_given_the_most_extreme_cell():
    axes = np.array([[0.6, 0.8, 0]])
    covariance = 0.5 * np.eye(3) + (4 - 0.5) * axes.T @ axes
    ellipsoid, row = Ellipsoid(np.ones(3), axes, np.array([4.0]), 0.5), np.array([3.0, -3, 2])
    # The second cell is the most extreme one.
    rest, slopes = [0, 2], covariance[[0, 2], 1] / covariance[1, 1]
    given = covariance[np.ix_(rest, rest)] - np.outer(slopes, covariance[1, rest])
    expected = mahalanobis(row[rest], 1 + slopes * (row[1] - 1), np.linalg.inv(given))
    assert ellipsoid.distances(row[None]) == pytest.approx(expected)


def test_the_quick_distances_are_exact_beyond_their_limits_and_within_them_elsewhere():
    table = np.random.default_rng(0).standard_t(4, (1000, 5))
    geometry = Geometry.fit(table, np.outer([-4, 4], np.ones(5)))
    exact = geometry.distances(table)
    limits = np.quantile(exact, 0.9, axis=0) + 1e-9
    quick = geometry.distances_beyond(table, limits)
    assert_array_equal(quick > limits, exact > limits)
    assert_allclose(quick[exact > limits], exact[exact > limits])


def test_the_inconsistency_is_a_bayes_factor():
    residuals, z, scales = np.array([[6.0, 0.5]]), np.array([[1.0, 0.2]]), np.array([[0.1, 0.4]])
    ratios = stats.t(4).pdf(z) / (stats.t(4).pdf(residuals) / scales)
    found = Signs(z, residuals, z, scales).inconsistency(4)
    assert found == pytest.approx(np.log(2 / 3 + ratios / 3).sum())
    assert Signs(z, z, z, np.ones((1, 2))).inconsistency(4) == pytest.approx(0)


def test_rows_between_five_clusters_come_first():
    table, is_between = clusters(0, 5)
    scores = -cn.OutlierDetector().fit(table).score_samples(table)
    assert average_precision_score(is_between, scores) >= 0.9


def test_rides_whose_distance_contradicts_the_fare_come_first():
    rng = np.random.default_rng(0)
    distance = rng.lognormal(0.7, 0.8, 2000)
    fare = (3 + 2.5 * distance) * rng.lognormal(0, 0.06, 2000)
    rides = np.column_stack([distance, fare, rng.lognormal(size=(2000, 3))])
    rides[:60, 0] = rng.permutation(distance)[:60]
    detector, is_wrong = cn.OutlierDetector().fit(rides), np.arange(2000) < 60
    # A tenth of the exchanges change too little to be seen, so 0.95 is the most that can be had.
    assert roc_auc_score(is_wrong, -detector.score_samples(rides)) >= 0.85


def test_the_tail_of_a_mostly_zero_column_breaks_no_correlation():
    rng = np.random.default_rng(0)
    rain = rng.gamma(0.7, 6, 1000).round(1) * (rng.random(1000) < 0.3)
    table = np.column_stack([process(0, 1000, 0)[:, :3], rain])
    assert share_flagged(cn.OutlierDetector().fit(table), table) <= 0.02


def test_a_rare_or_unseen_category_makes_a_row_outlying(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(600, 2)), columns=["x", "y"])
    table["shift"] = ["relief", *rng.choice(["day", "night"], 599)]
    cn.save(cn.OutlierDetector(groups="auto").fit(table), tmp_path / "model.json")
    new = pd.DataFrame({"x": 0.0, "y": 0.0, "shift": ["day", None, "relief", "weekend"]})
    assert cn.load(tmp_path / "model.json").predict(new).tolist() == [1, 1, -1, -1]
    assert cn.scan(table).rows.set_index("position")["why"][0] == "a rare or new shift"


def test_a_new_category_is_no_surprise_where_many_were_seen_once():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)), columns=["x", "y"])
    table["make"] = [f"make {k}" for k in range(20)] + ["usual"] * 280
    new = pd.DataFrame({"x": [0.0], "y": [0.0], "make": ["another"]})
    assert cn.OutlierDetector(groups="auto").fit(table).predict(new) == 1


@pytest.mark.parametrize("memory", [0, 0.98])
def test_the_limits_hold_for_the_rows_that_follow_and_a_small_drift_is_found(memory):
    rows = process(0, 3400, memory)
    detector = cn.OutlierDetector().fit(rows[:400])
    assert share_flagged(detector, rows[400:]) <= 0.03
    # Under one standard deviation of a sensor, but five of its noise.
    assert share_flagged(detector, rows[400:] + 1.5 * (np.arange(12) < 3)) >= 0.9


def test_the_order_of_a_sorted_table_is_no_time():
    rows = process(0, 300, 0)
    scores = cn.OutlierDetector().fit(rows).score_samples(rows)
    ordered = rows[np.argsort(rows[:, 0])]
    assert_allclose(cn.OutlierDetector().fit(ordered).score_samples(rows), scores)


def test_bad_cells_among_the_fitted_rows_do_not_hide_faulty_new_rows():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(700, 3)) @ rng.normal(size=(3, 50)) + 0.3 * rng.normal(size=(700, 50))
    fitted = rows[:500] + 8 * 0.3 * (rng.random((500, 50)) < 0.02)
    detector = cn.OutlierDetector().fit(fitted)
    assert share_flagged(detector, rows[500:]) <= 0.03
    assert share_flagged(detector, rows[500:] + 0.6 * rng.normal(size=(200, 50))) >= 0.9


@pytest.mark.parametrize("n_rows", [16, 30])
def test_a_short_wide_table_keeps_its_rate_and_its_power(n_rows):
    rows = np.random.default_rng(0).lognormal(size=(n_rows + 100, 1000))
    detector = cn.OutlierDetector().fit(rows[:n_rows])
    assert share_flagged(detector, rows[:n_rows]) <= 1 / n_rows
    assert share_flagged(detector, rows[n_rows:]) <= 0.05
    assert np.mean(detector.cells(rows[n_rows:]).flags != 0) <= 0.025
    assert share_flagged(detector, rows[n_rows:] * np.where(np.arange(1000) < 100, 20, 1)) >= 0.9


@pytest.mark.parametrize(("n_rows", "n_columns"), [(40, 150), (100, 12), (300, 24)])
@pytest.mark.parametrize("first", [0, -0.004])
def test_spectra_of_another_kind_show_where_they_differ(n_rows, n_columns, first):
    rng, odd, band = np.random.default_rng(0), max(6, n_rows // 12), 2 * n_columns // 3
    spectra = np.linspace(0.005, 0.5, n_columns) + rng.normal(0, 0.002, (n_rows, 1))
    spectra += rng.normal(0, 0.0005, spectra.shape)
    spectra[:odd, band:] += rng.uniform(0.04, 0.08, (odd, 1))
    spectra[:odd, 0] = first * rng.uniform(0.8, 1.2, odd)
    flags = cn.OutlierDetector().fit(spectra).cells(spectra).flags
    assert np.mean(flags[:odd, band:] == 1) >= 0.95
    assert np.mean(flags[odd:] != 0) <= 0.03


@pytest.mark.parametrize("kind", [cn.OutlierDetector, cn.DDC, cn.CellPCA])
def test_three_values_among_gaps_say_little_of_their_spread(kind):
    table = np.column_stack([process(0, 200, 0), np.full(200, np.nan)])
    table[[3, 50, 90], -1] = 15.00, 13.83, 13.84
    assert not kind().fit(table).cells(table).flags[:, -1].any()
