import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import centralnorm as cn
from benchmarks.contaminated_subspace import contaminated_subspace, degrees_between


@pytest.fixture(scope="module")
def clean():
    return contaminated_subspace(0, "clean", 0, 3500)[0]


@pytest.fixture(scope="module")
def pca(clean):
    return cn.CellPCA(2, scale=False).fit(clean[:500])


def median_angle(method, kind, size, **options):
    cases = [contaminated_subspace(seed, kind, size, **options) for seed in range(5)]
    fits = [method(2, scale=False).fit(table) for table, _ in cases]
    return np.median(
        [degrees_between(fit.components_, axes) for fit, (_, axes) in zip(fits, cases, strict=True)]
    )


@pytest.mark.slow
def test_mild_bad_cells_turn_it_less_than_macropca_on_average():
    cell, macro = (
        np.mean([median_angle(method, kind, size) for kind in ("cells", "both") for size in (1, 2)])
        for method in (cn.CellPCA, cn.MacroPCA)
    )
    assert cell < macro


@pytest.mark.parametrize("options", [{"missing": 0.2}, {"n_rows": 60, "n_columns": 80}], ids=str)
def test_the_plane_is_found_with_gaps_and_with_more_columns_than_rows(options):
    # Clean and complete tables of 100 rows allow about 3.5 degrees.
    assert median_angle(cn.CellPCA, "both", 6, **options) < 7


def test_axes_are_orthonormal_and_variances_are_the_true_ones(pca):
    assert_allclose(pca.components_ @ pca.components_.T, np.eye(2), atol=1e-10)
    assert_allclose(pca.explained_variance_, [20 * 0.53, 20 * 0.37], rtol=0.25)


def test_about_alpha_of_new_clean_cells_and_rows_is_flagged(pca, clean):
    new = clean[500:]
    distances = pca.distances(new)
    assert 0.005 < np.mean(pca.cells(new).flags != 0) < 0.02
    assert 0.002 < np.mean(pca.predict(new) < 0) < 0.025
    assert 0.002 < np.mean(distances.score > distances.score_cutoff) < 0.025
    assert 0.002 < np.mean(distances.orthogonal > distances.orthogonal_cutoff) < 0.025


def test_a_cells_weight_falls_as_it_moves_away(pca):
    rows = np.tile(pca.center_, (30, 1))
    rows[:, 4] += np.linspace(0, 3, 30)  # the noise has a deviation of 1/3
    weights = pca.cell_weights(rows)
    assert (weights[0, 4], weights[-1, 4]) == (1, 0)
    assert np.all(np.diff(weights[:, 4]) <= 0)
    assert np.any((weights[:, 4] > 0.1) & (weights[:, 4] < 0.9))
    assert_array_equal(np.delete(weights, 4, axis=1), 1)


def test_bad_rows_have_no_weight():
    table = pd.DataFrame(contaminated_subspace(0, "rows", 6)[0], np.arange(100) + 7)
    weights = cn.CellPCA(2).fit(table).row_weights(table)
    assert weights.index.equals(table.index)
    assert weights.iloc[:20].max() == 0
    assert weights.iloc[20:].median() == 1


def test_weights_of_missing_cells_and_tied_columns(clean):
    table = pd.DataFrame(clean[:200, :6], columns=list("abcdef")).assign(tied=0.0)
    rows = table[:2].assign(a=np.nan, tied=[0, 99.0]).iloc[:, ::-1]
    weights = cn.CellPCA(2).fit(table).cell_weights(rows)
    assert weights.columns.equals(rows.columns)
    assert weights["a"].isna().all()
    assert weights["tied"].tolist() == [1, 0]


def test_a_bad_cell_has_no_part_in_its_expected_value(pca, clean):
    rows = np.tile(clean[600], (3, 1))
    rows[:, 2] += [np.nan, 10, -1e9]
    assert_allclose(pca.cells(rows).expected[:, 2], clean[600, 2], atol=1)
    assert np.ptp(pca.cells(rows).expected[:, 2]) < 0.05


@pytest.mark.parametrize(
    "estimator", [cn.CellPCA(2, scale=False), cn.OutlierDetector(pca="cellpca")], ids=repr
)
def test_a_reloaded_model_gives_identical_results(estimator, tmp_path):
    table = np.c_[contaminated_subspace(0, "both", 3, missing=0.1)[0], np.ones(100)]
    cn.save(estimator.fit(table), tmp_path / "model.json")
    before, after = (
        getattr(one, "pca_", one) for one in (estimator, cn.load(tmp_path / "model.json"))
    )
    assert type(after) is cn.CellPCA
    for method in "cell_weights", "row_weights", "transform", "score_samples":
        assert_array_equal(getattr(after, method)(table), getattr(before, method)(table))
