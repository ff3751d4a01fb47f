import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import subspace_angles

from centralnorm import CentralNormWarning, MacroPCA, RobustPowerTransformer

AXES = np.linalg.qr(np.random.default_rng(1).normal(size=(12, 2))).Q.T


def plane(n_rows, seed=0):
    """Rows near a plane in 12 columns, with variances 100 and 25 in it and 0.01 around it."""
    rng = np.random.default_rng(seed)
    return 7 + rng.normal(0, [10, 5], (n_rows, 2)) @ AXES + rng.normal(0, 0.1, (n_rows, 12))


def degrees_between(first, second):
    return np.degrees(subspace_angles(np.transpose(first), np.transpose(second)).max())


@pytest.mark.parametrize("case", ["lowrank_clean", "lowrank_dirty", "lowrank_wide", "topgear_log"])
def test_agreement_with_cellwise(reference, case):
    table, results = reference(case)
    expected = results["macropca"]
    pca = MacroPCA(expected["n_components"]).fit(table)
    distances = pca.distances(table)
    assert degrees_between(pca.components_, expected["components"]) < 4
    assert np.corrcoef(distances.orthogonal, expected["orthogonal_distance"])[0, 1] > 0.99
    assert np.corrcoef(distances.score, expected["score_distance"])[0, 1] > 0.95
    assert pca.orthogonal_cutoff_ == pytest.approx(expected["orthogonal_cutoff"], rel=0.05)
    assert pca.score_cutoff_ == pytest.approx(expected["score_cutoff"], rel=1e-6)
    assert_allclose(pca.explained_variance_, expected["eigenvalues"], rtol=0.35)


@pytest.mark.parametrize("rectify", ["quartile", "cellwise"])
def test_the_extreme_stars_of_dposs(dposs, rectify):
    transformed = RobustPowerTransformer(rectify=rectify).fit_transform(dposs)
    score = MacroPCA(4).fit(transformed).distances(transformed).score
    assert 190 <= np.sum(score > 14) <= 205
    if rectify == "cellwise":
        assert np.sum(score > 25) == 194


def test_the_plane_is_found_despite_gaps_bad_cells_and_bad_rows():
    table, rng = plane(1000), np.random.default_rng(2)
    table[rng.random(table.shape) < 0.05] += 30
    table[rng.random(table.shape) < 0.05] = np.nan
    table[:100] = rng.normal(20, 3, (100, 12))
    pca = MacroPCA(2, scale=False).fit(table)
    assert degrees_between(pca.components_, AXES) < 1
    assert_allclose(pca.explained_variance_, [100, 25], rtol=0.25)
    assert_allclose(pca.components_ @ pca.components_.T, np.eye(2), atol=1e-10)
    assert (pca.components_.max(axis=1) > -pca.components_.min(axis=1)).all()


def test_the_four_kinds_of_new_row():
    off = np.random.default_rng(3).normal(size=12)
    off -= AXES.T @ AXES @ off
    rows = 7 + np.array([0 * off, 60 * AXES[0], off, 60 * AXES[0] + off])
    kinds = MacroPCA(2, scale=False).fit(plane(500)).distances(rows).kind
    assert kinds.tolist() == ["regular", "good leverage", "orthogonal outlier", "bad leverage"]


def test_cleaning_tells_a_bad_cell_from_a_row_that_does_not_belong():
    pca, rows = MacroPCA(2).fit(plane(500)), np.full((2, 12), 7.0)
    rows[0, 3] += 15
    rows[1] += np.tile([3, -3], 6)
    assert (pca.distances(rows).kind != "regular").all()
    assert (pca.distances(rows, cleaned=True).kind == "regular").tolist() == [True, False]
    assert np.flatnonzero(pca.cells(rows).flags[0]).tolist() == [3]


@pytest.mark.parametrize("scale", [True, False])
def test_scores_and_back_with_a_missing_cell(scale):
    table = pd.DataFrame(plane(300), np.arange(300) + 5, list("abcdefghijkl"))
    pca = MacroPCA(2, scale=scale).set_output(transform="pandas").fit(table)
    scores = pca.transform(table)
    assert_allclose(scores, (table - pca.center_) / pca.scale_ @ pca.components_.T, atol=1e-9)
    restored = pca.inverse_transform(pca.transform(table.assign(c=np.nan)))
    assert (restored - table).abs().mean().max() < 0.15  # the noise is 0.1
    assert restored.index.equals(table.index)
    assert restored.columns.equals(table.columns)


def test_default_components_explain_most_but_stay_below_the_rank():
    pca = MacroPCA().fit(plane(500))
    assert pca.explained_variance_ratio_[:-1].sum() < 0.8 <= pca.explained_variance_ratio_.sum()
    assert pca.scree_.sum() == pytest.approx(1)
    assert MacroPCA().fit(np.random.default_rng(0).normal(size=(200, 2))).n_components_ == 1


def test_at_full_rank_no_row_is_orthogonal():
    table = plane(200)[:, :2] @ [[1, 0, 1], [0, 1, 1]]
    table = table[(np.abs(table - table.mean(axis=0)) < 1.5 * table.std(axis=0)).all(axis=1)]
    assert not MacroPCA(2).fit(table[:, :2]).distances(table[:, :2]).orthogonal.any()
    assert not MacroPCA(3).fit(table).distances(table).orthogonal.any()


def test_too_many_components():
    with pytest.raises(ValueError, match="n_components=13"):
        MacroPCA(13).fit(plane(50))
    with pytest.warns(CentralNormWarning, match="Only 1 of the 2 components"):
        MacroPCA(2).fit(np.c_[plane(50)[:, 0], np.ones(50)])


@pytest.mark.parametrize("n_columns", [1, 3])
def test_at_full_rank_the_variances_are_those_of_all_rows(n_columns):
    table = np.random.default_rng(0).normal(size=(2000, n_columns))
    assert_allclose(MacroPCA(n_columns).fit(table).explained_variance_, 1, rtol=0.2)
