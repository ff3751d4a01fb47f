"""Contributions, scores and loadings, of every estimator that has principal components."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import centralnorm as cn
from benchmarks.contaminated_subspace import contaminated_subspace

NOISE = 1 / 3
SENSORS = pd.DataFrame(50 + contaminated_subspace(0, "clean", 0, 500)[0]).add_prefix("s")
FITTED, NEW = SENSORS[:400], SENSORS[400:]


@pytest.fixture(
    scope="module",
    params=[
        cn.MacroPCA(2),
        cn.CellPCA(2, scale=False),
        cn.OutlierDetector(n_components=2, pca="macropca"),
        cn.OutlierDetector(n_components=2, pca="cellpca"),
    ],
    ids=repr,
)
def pca(request):
    return request.param.fit(FITTED.assign(tied=3.0))


@pytest.fixture
def new():
    return NEW.assign(tied=3.0)


@pytest.mark.parametrize("cleaned", [False, True])
def test_contributions_sum_to_the_squared_distances(pca, new, cleaned):
    new.iloc[0, 0], new.iloc[1, 3], new.iloc[2, -1], new.iloc[3] = np.nan, 90, 1e4, np.nan
    parts, distances = pca.contributions(new, cleaned=cleaned), pca.distances(new, cleaned=cleaned)
    assert_allclose(parts.score.sum(axis=1, skipna=False), distances.score**2, atol=1e-9)
    assert_allclose(parts.orthogonal.sum(axis=1, skipna=False), distances.orthogonal**2, atol=1e-9)
    assert cleaned or parts.orthogonal.iloc[2].idxmax() == "tied"


def test_contributions_follow_the_columns_as_given(pca, new):
    shuffled = new.sample(frac=1, axis=1, random_state=0)
    for part, usual in zip(pca.contributions(shuffled), pca.contributions(new), strict=True):
        pd.testing.assert_frame_equal(part, usual[shuffled.columns])
    assert isinstance(pca.contributions(pl.from_pandas(new)).score, pl.DataFrame)


def test_a_sensor_that_is_off_by_ten_deviations_is_flagged_and_named(pca, new):
    sensors = np.arange(len(new)) % 20
    faulty = new + np.eye(21)[sensors] * 10 * NOISE * np.where(new.index % 3, 1, -1)[:, None]
    assert (pca.predict(faulty) == -1).all()
    assert (pca.distances(faulty).orthogonal > pca.distances(faulty).orthogonal_cutoff).all()
    assert_array_equal(pca.contributions(faulty).orthogonal.idxmax(axis=1), new.columns[sensors])


def test_one_bad_cell_does_not_move_cleaned_scores(pca, new):
    scores, spoilt = pca.scores(new), new.assign(s7=1e4)
    assert ((pca.scores(spoilt) - scores).abs().max(axis=1) > 3).all()
    assert ((pca.scores(spoilt, cleaned=True) - scores).abs() < 0.25 * scores.std()).all(axis=None)
    if hasattr(pca, "transform"):
        assert_array_equal(pca.transform(spoilt, cleaned=True), pca.scores(spoilt, cleaned=True))


def test_scores_lead_back_to_the_units_of_the_table(pca, new):
    scores = pca.scores(new)
    assert list(scores) == ["PC1", "PC2"]
    restored = pca.reconstruct(scores)
    assert restored.index.equals(new.index)
    assert restored.columns.equals(new.columns)
    assert np.sqrt(np.mean((restored - new) ** 2)) < 1.1 * NOISE
    with pytest.raises(ValueError, match="have 1 columns, but need one for each of the 2"):
        pca.reconstruct(scores[["PC1"]])


def test_loadings_are_labelled_and_orthonormal(pca, new):
    loadings = pca.loadings_
    assert loadings.index.equals(new.columns)
    assert_allclose(loadings.T @ loadings, np.eye(2), atol=1e-10)
    assert not loadings.loc["tied"].any()


def test_the_workflow_does_not_become_a_transformer():
    assert not hasattr(make_pipeline(cn.OutlierDetector()), "transform")
    assert not hasattr(cn.OutlierDetector(), "loadings_")
    with pytest.raises(NotFittedError):
        cn.OutlierDetector().reconstruct([[0]])
