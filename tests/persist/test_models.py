import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.preprocessing import StandardScaler

import centralnorm as cn
from centralnorm.checks.checker import CHECKS
from centralnorm.persist import files as models
from centralnorm.persist.schema import estimators as schema

#: Files written in each format version, and what the models gave then. Never write them again.
VERSION_1, VERSION_2 = (Path(__file__).parents[1] / f"data/models/version-{k}" for k in (1, 2))
ESTIMATORS = {
    "transformer": cn.RobustPowerTransformer("auto"),
    "cutoff": cn.CutoffDetector(alpha=0.05),
    "ddc": cn.DDC(random_state=np.random.RandomState(1)),
    "cellmcd": cn.CellMCD(),
    "macropca": cn.MacroPCA(1, scale=False),
    "outlier": cn.OutlierDetector(),
    "outlier-ddc": cn.OutlierDetector(detector="ddc"),
}


def results(estimator, table):
    """Everything that an estimator says of a table, by name."""
    methods = ("transform", "weights", "decision_function", "row_statistic")
    found = {name: getattr(estimator, name)(table) for name in methods if hasattr(estimator, name)}
    if hasattr(estimator, "cells"):
        cells = estimator.cells(table)
        found |= {
            name: getattr(cells, name) for name in ("expected", "lower", "upper", "residuals")
        }
    if hasattr(estimator, "distances"):
        found["distances"] = estimator.distances(table, cleaned=True).to_frame().iloc[:, :2]
    return {name: np.asarray(values, dtype=float) for name, values in found.items()}


@pytest.fixture
def cars(topgear):
    return topgear.select_dtypes("number").assign(empty=np.nan)


@pytest.fixture
def saved(awkward, tmp_path, fit_once):
    cn.save(fit_once(cn.OutlierDetector(detector="ddc"), awkward("R25")), tmp_path / "model.json")
    return tmp_path / "model.json"


@pytest.mark.parametrize("name", ESTIMATORS)
def test_r25_a_reloaded_model_gives_identical_results(name, awkward, cars, tmp_path):
    for table in awkward("R25"), cars, cars[["empty"]].to_numpy():
        estimator = clone(ESTIMATORS[name]).fit(table)
        cn.save(estimator, tmp_path / "model.json")
        loaded = cn.load(tmp_path / "model.json")
        assert type(loaded) is type(estimator)
        assert vars(loaded).keys() == vars(estimator).keys()
        after = results(loaded, table)
        for key, before in results(estimator, table).items():
            assert_array_equal(after[key], before)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_version_1_files_still_give_their_results(name):
    table = pd.read_csv(VERSION_1 / "new-rows.csv")
    found = results(cn.load(VERSION_1 / f"{name}.json"), table)
    for key, recorded in json.loads((VERSION_1 / "results.json").read_text())[name].items():
        assert_allclose(found[key], np.array(recorded, dtype=float), rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_version_1_model_can_be_saved_again_and_scans(name, tmp_path):
    table, old = pd.read_csv(VERSION_1 / "new-rows.csv"), cn.load(VERSION_1 / f"{name}.json")
    cn.save(old, tmp_path / "model.json")
    after = results(cn.load(tmp_path / "model.json"), table)
    for key, before in results(old, table).items():
        assert_array_equal(after[key], before)
    if name != "transformer":
        summary = cn.scan(table, detector=old).to_dict()
        assert summary["columns"][0]["warnings"][0].startswith("constant, dominated")


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_version_1_model_keeps_its_public_attributes(name):
    loaded = cn.load(VERSION_1 / f"{name}.json")
    state = json.loads((VERSION_1 / f"{name}.json").read_text())["model"]["state"]
    for key, value in state.items():
        if key.endswith("_") and isinstance(value, dict) and value.get("array") == "float":
            recorded = np.array(value["values"], float).reshape(
                value["shape"], order=value["order"]
            )
            assert_allclose(getattr(loaded, key), recorded, rtol=1e-12)
        elif key.endswith("_") and not isinstance(value, dict):
            assert getattr(loaded, key) == value


@pytest.mark.parametrize("name", [*ESTIMATORS, "cellpca", "imputer"])
def test_version_2_files_still_give_their_results(name):
    """Every fourth row is recorded."""
    table = pd.read_csv(VERSION_2 / "new-rows.csv", parse_dates=["date"])
    loaded = cn.load(VERSION_2 / f"{name}.json")
    found = results(loaded, table if name == "outlier" else table[loaded.feature_names_in_])
    for key, recorded in json.loads((VERSION_2 / "results.json").read_text())[name].items():
        assert_allclose(found[key][::4], np.array(recorded, dtype=float), rtol=1e-6, atol=1e-6)


def test_a_version_2_workflow_still_knows_its_table():
    """The rows have planted mistakes, and are like those that the model was fitted on."""
    report = cn.scan(VERSION_2 / "new-rows.csv", detector=cn.load(VERSION_2 / "outlier.json"))
    assert report.to_dict()["used"] == {
        "groups": ["site", "crew"],
        "time": {"column": "date", "within": ["site"], "columns": ["degrees"]},
        "relations": ["total = net + tip"],
    }
    assert set(zip(report.errors["column"], report.errors["cause"], strict=True)) == {
        ("degrees", "sign"),
        ("net", "decimal point"),
        ("wind", "placeholder"),
        ("reach", "unit"),
        ("weight", "swapped columns"),
        ("height", "swapped columns"),
    }


@pytest.mark.parametrize("stage", ["cutoffs_", "cell_detector_", "pca_"])
def test_a_stage_can_be_saved_alone(saved, stage, tmp_path):
    fitted = getattr(cn.load(saved), stage)
    cn.save(fitted, tmp_path / "stage.json")
    rows = pd.DataFrame({"a": [0.5, 9], "b": [1, 1]})
    rows = rows if stage == "cutoffs_" else rows.to_numpy()  # The later stages know no names.
    assert_array_equal(cn.load(tmp_path / "stage.json").predict(rows), fitted.predict(rows))


def test_every_key_of_the_format_is_in_the_manual():
    """Of the derived records, the manual gives the rule and the names of the checks."""
    derived = {"assumed", "checks", "search", "slips", "weights"}

    def keys(form):
        inner = [form.form] if hasattr(form, "form") else list(getattr(form, "parts", {}).values())
        own = getattr(form, "keys", {})
        nested = [*inner, *(one for key, (_, one) in own.items() if key not in derived)]
        return {*own, *getattr(form, "parts", ()), *(key for one in nested for key in keys(one))}

    manual = (Path(__file__).parents[2] / "centralnorm/persist/FORMAT.md").read_text("utf-8")
    used = {key for _, part in schema.ESTIMATORS.values() for key in keys(part)}
    used |= {check.name for check in CHECKS}
    assert [key for key in used if f"`{key}`" not in manual] == []


def test_a_file_is_strict_json_and_does_not_grow_with_the_rows(tmp_path):
    sizes = []
    for n_rows in 2000, 10_000:
        table = np.random.default_rng(0).lognormal(size=(n_rows, 3))
        cn.save(cn.OutlierDetector().fit(table), tmp_path / "model.json")
        text = (tmp_path / "model.json").read_text()
        json.loads(text, parse_constant=pytest.fail)
        assert not any(repr(value) in text for value in table.ravel().tolist())
        sizes.append(len(text))
    assert sizes[1] < 1.1 * sizes[0]


def test_new_data_is_matched_by_name(saved, awkward):
    detector, table = cn.load(saved), awkward("R25")
    assert (
        detector.cells(table[["b", "a"]]).expected["a"].equals(detector.cells(table).expected["a"])
    )
    with pytest.raises(ValueError, match="Column 'b': missing"):
        detector.cells(table[["a"]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_reformatted_loads(saved, encoding):
    text = json.dumps(json.loads(saved.read_text()), indent=2)
    saved.write_text(text, encoding=encoding, newline="\r\n")
    assert cn.load(saved).detector_ == "ddc"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:500], "not valid JSON"),
        (lambda text: "", "not valid JSON"),
        (lambda text: "[" * 100_000, "nests more than 32"),
        (
            lambda text: text.replace('"model":', '"x":' + "[" * 40 + "]" * 40 + ',"model":'),
            "nests",
        ),
        (lambda text: "[1, 2]", "no centralnorm model"),
        (lambda text: text.replace('"alpha":0.01', '"alpha":0.02'), "damaged.*checksum"),
        (lambda text: text.replace('"model":', '"mode":'), "damaged.*'model' is missing"),
        (lambda text: text.replace('"format_version":3', '"format_version":4'), "newer.*Upgrade"),
        (lambda text: text.replace('"format_version":3', '"format_version":"3"'), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_gets_a_clear_error(saved, spoil, message):
    saved.write_text(spoil(saved.read_text()))
    with pytest.raises(ValueError, match=f"model.json.*{message}"):
        cn.load(saved)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"type":"ddc"', '"type":"collections.Counter"', "not one of centralnorm's"),
        ('"most_repaired"', '"predict"', "'predict' is unknown"),
        ('"most_repaired":0.25,', "", "'most_repaired' is missing"),
        ('"includes_cell":false', '"includes_cell":"no"', "includes_cell: 'no' is no bool"),
        ('"scale":{"shape":[2]', '"scale":{"shape":[1]', "does not fit"),
        ('"values":[1,0]', '"values":[1,7]', "ind(ex|ices)"),
    ],
)
def test_a_good_checksum_does_not_excuse_bad_contents(saved, old, new, message):
    document = json.loads(saved.read_text().replace(old, new))
    saved.write_text(json.dumps(document | {"sha256": models._checksum(document["model"])}))
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        cn.load(saved)


def test_what_cannot_be_saved_leaves_the_file_alone(saved):
    before = saved.read_bytes()
    with pytest.raises(TypeError, match="Cannot save a StandardScaler"):
        cn.save(StandardScaler().fit([[1]]), saved)
    with pytest.raises(NotFittedError):
        cn.save(cn.DDC(), saved)
    assert saved.read_bytes() == before


def test_no_constant_of_the_checks_changes_what_a_saved_model_says(tmp_path, monkeypatch):
    """Every tuned number is in the file. Those in `fixed` are facts, or definitions."""
    path = Path(__file__).parents[1] / "data/missed/usual_mix.csv"
    cn.save(cn.scan(path).detector, tmp_path / "model.json")
    before = cn.scan(path, detector=cn.load(tmp_path / "model.json")).queries
    fixed = {"EVEN", "DAY", "YEAR", "LIKELY", "QUERIED", "FLAGGED", "SURE", "UNCONFIRMED"}
    fixed.add("_QUARTILE")
    for name, module in list(sys.modules.items()):
        for key, value in (
            list(vars(module).items()) if name.startswith("centralnorm.checks") else ()
        ):
            if isinstance(value, float) and key not in fixed:
                monkeypatch.setattr(module, key, 0.8 * value)
    after = cn.scan(path, detector=cn.load(tmp_path / "model.json")).queries
    pd.testing.assert_series_equal(after["probability"], before["probability"], rtol=1e-9)
