import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.frozen import FrozenEstimator
from sklearn.impute import KNNImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import centralnorm as cn
from centralnorm.persist import files


@pytest.fixture(scope="module")
def truth():
    rng = np.random.default_rng(0)
    values = np.exp(rng.normal(size=(300, 1)) + 0.05 * rng.normal(size=(300, 4)))
    return pd.DataFrame(values, np.arange(300) + 9, list("abcd"))


@pytest.fixture
def table(truth):
    spoilt = truth.copy()
    spoilt.iloc[:10, 0] *= 100
    spoilt.iloc[10:20, 1] = np.nan
    return spoilt


def test_mistakes_and_gaps_come_back_near_their_true_values(table, truth):
    given = table.copy()
    cleaned = cn.CellImputer().set_output(transform="pandas").fit_transform(given)
    pd.testing.assert_frame_equal(cleaned, truth, rtol=0.3)
    pd.testing.assert_frame_equal(given, table)
    assert (cleaned == table).mean(axis=None) > 0.95


def test_either_kind_of_cell_can_be_replaced_alone(table, truth):
    imputer, present = cn.CellImputer(cn.DDC(), replace="missing").fit(table), table.notna()
    filled = imputer.transform(table)
    assert_array_equal(filled[present], table.to_numpy()[present])
    assert np.isfinite(filled).all()
    corrected = imputer.set_params(replace="flagged").transform(table)
    assert_array_equal(np.isnan(corrected), ~present)
    assert (corrected[:10, 0] < table["a"].iloc[:10] / 10).all()


def test_a_mistake_does_not_leak_into_the_gaps_of_its_row(table, truth):
    table.iloc[:10, 2] = np.nan
    ours, theirs = (
        np.abs(imputer.fit_transform(table)[:10, 2] / truth["c"].iloc[:10] - 1).max()
        for imputer in (cn.CellImputer(replace="missing"), KNNImputer())
    )
    assert ours < 0.3 < theirs


def test_it_saves_a_regression(table, truth):
    target = truth["a"] + truth["b"]
    model = make_pipeline(cn.CellImputer(), LinearRegression()).fit(table, target)
    assert model.score(truth, target) > 0.98


def test_a_detector_is_copied_unless_it_is_frozen(table, truth):
    detector = cn.CutoffDetector().fit(truth * 1000)
    assert cn.CellImputer(detector).fit(table).detector_.upper_.max() < detector.upper_.min()
    assert cn.CellImputer(FrozenEstimator(detector)).fit(table).detector_ is detector


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.from_pandas])
def test_columns_that_the_detector_does_not_judge_pass_through(table, truth, frame):
    imputer = cn.CellImputer(FrozenEstimator(cn.OutlierDetector().fit(table)))
    cleaned = imputer.fit_transform(frame(table.assign(site="north")[["site", *"dcba"]]))
    assert list(cleaned.columns) == list(imputer.get_feature_names_out()) == ["site", *"dcba"]
    assert set(cleaned["site"]) == {"north"}
    assert_allclose(cleaned[list("abcd")].to_numpy(), truth, rtol=0.3)


def test_groups_guide_what_is_filled_in():
    site = np.resize(["north", "south"], 200)
    level = np.where(site == "north", 10, 20) + np.random.default_rng(0).normal(size=200)
    table = pd.DataFrame({"site": site, "level": np.r_[np.nan, np.nan, level[2:]]})
    filled = cn.CellImputer(cn.OutlierDetector(groups="site")).fit_transform(table)
    assert filled["site"].equals(table["site"])
    assert_allclose(filled["level"][:2], [10, 20], atol=1)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_censored_cell_gets_a_number_below_its_limit(truth, frame):
    below = (truth["a"] < 0.3).to_numpy()
    texts = np.where(below, "<0.3", truth["a"].round(3).astype(str)).tolist()
    filled = cn.CellImputer().fit_transform(frame(truth.to_dict("list") | {"a": texts}))
    assert filled.dtype == float
    assert np.all((filled[below, 0] > 0) & (filled[below, 0] <= 0.3))


def test_misuse_gets_a_clear_error(table):
    with pytest.raises(ValueError, match="replace must be one of 'both'"):
        cn.CellImputer(replace="all").fit(table)
    with pytest.raises(TypeError, match=r"such as DDC\(\); got 'ddc'"):
        cn.CellImputer("ddc").fit(table)
    for labels in list("abcd"), [2021, 2022, 2023, 2024]:
        labelled = table.set_axis(labels, axis=1)
        with pytest.raises(ValueError, match="same order"):
            cn.CellImputer(cn.DDC()).fit(labelled).transform(labelled.iloc[:, ::-1])


def test_it_can_be_saved(table, tmp_path):
    imputer, path = cn.CellImputer(cn.DDC(alpha=0.02), replace="flagged"), tmp_path / "model.json"
    cn.save(imputer.fit(table), path)
    assert repr(cn.load(path)) == repr(imputer)
    assert_array_equal(cn.load(path).transform(table), imputer.transform(table))

    document = json.loads(path.read_text())
    cn.save(cn.RobustPowerTransformer().fit(table), path)
    document["model"]["fit"] = json.loads(path.read_text())["model"]
    path.write_text(json.dumps(document | {"sha256": files._checksum(document["model"])}))
    with pytest.raises(ValueError, match="needs a detector, not a 'transformer'"):
        cn.load(path)
