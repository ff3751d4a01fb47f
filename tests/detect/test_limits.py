"""The limits for rows: they hold for new rows, whatever the fitted rows' order and bad cells."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import centralnorm as cn
from benchmarks.monitoring import alarms, autoregression, process
from centralnorm.detect.gross_cells import gross_size
from centralnorm.detect.held_out import plan_folds, serial_correlation


def with_bad_cells(table, share, size, seed=0):
    rng = np.random.default_rng(seed)
    return table + (rng.random(table.shape) < share) * size * rng.choice([-1, 1], table.shape)


@pytest.mark.parametrize("kind", [cn.CellPCA, cn.MacroPCA, cn.CellMCD])
@pytest.mark.parametrize("design", [(200, 30, 0, 0), (300, 20, 0.9, 0.9)])
def test_about_alpha_of_new_rows_raise_an_alarm(kind, design):
    # In time order, the rate of a single fit has a standard deviation of 2 percentage points.
    runs = [process(seed, *design, n_new=1000) for seed in range(12 if design[2] else 4)]
    percent = sum(alarms(kind().fit(old), new) for old, new in runs) / len(runs)
    # MacroPCA's two cutoffs are the published ones.
    assert (percent.iloc[: 1 if kind is cn.MacroPCA else None] < 2.5).all()


@pytest.mark.parametrize("kind", [cn.CellPCA, cn.MacroPCA, cn.CellMCD])
@pytest.mark.parametrize(("share", "deviations"), [(0.02, 8), (0.05, 100)])
def test_bad_cells_in_most_fitted_rows_do_not_hide_new_faults(kind, share, deviations):
    old, new = process(0, 500, 50, n_new=300)
    detector = kind().fit(with_bad_cells(old, share, 0.3 * deviations))
    faulty = new + 0.6 * np.random.default_rng(1).normal(size=new.shape)
    assert np.mean(detector.predict(faulty) < 0) > 0.9
    assert np.mean(detector.predict(new) < 0) < 0.04


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("share", [0.05, 0.1])
def test_gross_cells_leave_the_orthogonal_cutoff_of_macropca_near_the_clean_one(seed, share):
    table, _ = process(seed, 500, 50, n_new=0)
    clean, dirty = (cn.MacroPCA(3).fit(X) for X in (table, with_bad_cells(table, share, 30)))
    assert dirty.orthogonal_cutoff_ == pytest.approx(clean.orthogonal_cutoff_, rel=0.25)


@pytest.mark.parametrize("distance", ["score", "orthogonal"])
def test_three_outlying_rows_in_ten_stay_beyond_the_cutoffs_of_cellpca(distance):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(20, 3))).Q.T
    table = rng.normal(0, 3, size=(300, 2)) @ axes[:2] + 0.2 * rng.normal(size=(300, 20))
    bad = rng.random(300) < 0.3
    table[bad] += 30 * axes[0] if distance == "score" else 3 * axes[2]
    found = cn.CellPCA(2, scale=False).fit(table).distances(table)
    beyond = getattr(found, distance) > getattr(found, f"{distance}_cutoff")
    assert beyond[bad].mean() > 0.95


def test_a_table_that_is_ordered_by_kind_of_row_still_shows_its_rare_kinds():
    glass = cn.datasets.load_glass(paper_subset=True).iloc[:, ::4]
    z = cn.RobustPowerTransformer().fit_transform(glass)
    rich_in_calcium = [*range(56, 63), 73, 74, 75]  # Raymaekers & Rousseeuw, Figure 11
    assert np.mean(cn.CellPCA(4).fit(z).distances(z[rich_in_calcium]).kind != "regular") >= 0.8


@pytest.mark.parametrize("kind", [cn.CellPCA, cn.CellMCD, cn.DDC])
def test_shuffling_or_sorting_independent_rows_changes_no_limit(kind):
    table, _ = process(0, 150, 8, n_new=0)
    orders = np.arange(150), np.random.default_rng(0).permutation(150), np.argsort(table[:, 3])
    first, *others = (kind().fit(table[order]).offset_ for order in orders)
    assert others == pytest.approx([first, first])


@pytest.mark.parametrize("kind", [cn.CellPCA, cn.CellMCD, cn.DDC])
def test_a_sensor_that_ran_for_one_fold_only(kind):
    table, new = process(0, 200, 6, 0.9, 0.5, n_new=200)
    table[30:, 0] = new[:, 0] = np.nan
    new[0, 1] += 30
    flagged = kind().fit(table).predict(new) < 0
    assert flagged[0]
    assert flagged.mean() < 0.25


def test_serial_correlation_is_that_of_the_slowest_column_and_none_by_chance():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(2000, 200))
    noise[500:502] = 1e9
    assert serial_correlation(noise) == 0
    slow = autoregression(rng, 2000, 1, 0.8)
    slow[rng.random(2000) < 0.2] = np.nan
    assert serial_correlation(np.c_[noise, slow]) == pytest.approx(0.8, abs=0.05)


def test_folds_are_stretches_of_time_and_a_long_table_needs_none():
    rng = np.random.default_rng(0)
    positions = rng.permutation(1000)
    series, noise = autoregression(rng, 1000, 5, 0.9)[positions], rng.normal(size=(1000, 5))
    # The dependence may show in the residuals alone.
    for folds in plan_folds(series, noise, positions), plan_folds(noise, series, positions):
        assert [positions[fold].tolist() for fold in folds.held_out] == [
            list(range(start, start + 200)) for start in range(0, 1000, 200)
        ]
    assert not plan_folds(noise, noise, positions).held_out


def test_a_cell_is_gross_from_four_deviations_unless_the_tails_are_heavy():
    rng = np.random.default_rng(0)
    assert gross_size(with_bad_cells(rng.normal(size=100_000), 0.02, 6)) < 4.6
    far = stats.t(10).isf(stats.norm.sf(4))
    assert gross_size(rng.standard_t(10, size=100_000)) == pytest.approx(far, rel=0.15)
    assert gross_size(rng.standard_t(3, size=100_000)) == 10


def test_mahalanobis_is_the_squared_distance_of_the_cells_that_a_row_has():
    old, new = process(0, 300, 5, n_new=3)
    mcd = cn.CellMCD().fit(pd.DataFrame(old).assign(constant=1.0).rename(columns=str))
    new[0, 0] += 50
    new[1, [1, 3]] = np.nan
    rows = pd.DataFrame(new).assign(constant=1.0).rename(columns=str)
    for row, distance in zip(new, mcd.mahalanobis(rows), strict=True):
        has = np.flatnonzero(~np.isnan(row))
        gap = row[has] - mcd.location_[has]
        assert distance == pytest.approx(gap @ np.linalg.solve(mcd.covariance_[has][:, has], gap))


def test_cutoffs_flag_few_rows_of_a_short_wide_table():
    old, new = np.split(np.random.default_rng(0).lognormal(size=(230, 1000)), [30])
    assert np.mean(cn.CutoffDetector().fit(old).predict(new) < 0) < 0.08
