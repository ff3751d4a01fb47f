"""`n_components` as a share of the variance, and the default's cap."""

import warnings

import numpy as np
import pytest

import centralnorm as cn


@pytest.fixture(scope="module")
def table():
    """Twenty factors of about equal weight, in forty columns."""
    rng = np.random.default_rng(0)
    return rng.normal(size=(300, 20)) @ rng.normal(size=(20, 40)) + rng.normal(size=(300, 40))


@pytest.mark.parametrize("kind", [cn.MacroPCA, cn.CellPCA, cn.OutlierDetector])
@pytest.mark.parametrize("share", [0.3, np.float32(0.9)])
def test_a_share_takes_the_fewest_components_that_explain_it(kind, share, table, tmp_path):
    fitted = kind(n_components=share).fit(table)
    cn.save(fitted, tmp_path / "model.json")
    for detector in fitted, cn.load(tmp_path / "model.json"):
        explained = getattr(detector, "pca_", detector).explained_variance_ratio_
        assert explained[:-1].sum() < share <= explained.sum()
        assert detector.scores(table).shape[1] == len(explained)


@pytest.mark.parametrize("wrong", [0, 0.0, 1.0, 2.5, -0.5, np.nan, True, "mle"])
def test_anything_else_is_refused(wrong, table):
    with pytest.raises(ValueError, match="whole number, 1 or more, or a share of the variance"):
        cn.CellPCA(wrong).fit(table)


def test_the_default_says_when_it_stops_at_ten(table):
    with pytest.warns(cn.CentralNormWarning, match=r"stops at 10 components.*n_components=0\.8"):
        cn.MacroPCA().fit(table)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cn.MacroPCA(10).fit(table)
        cn.MacroPCA().fit(table[:, :12])


def test_the_workflow_says_so_only_to_those_who_read_its_components(table):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        detector = cn.OutlierDetector().fit(table)
        detector.predict(table)
    with pytest.warns(cn.CentralNormWarning, match="stops at 10 components"):
        detector.distances(table)
