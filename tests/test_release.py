"""What a program written against a release relies on.

Each pin was written at its release by running this file, and is never written again.
"""

import contextlib
import inspect
import io
import json
import re
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import centralnorm as cn
from benchmarks.skewed_table import skewed_table
from centralnorm.cli import main
from centralnorm.detect import sampling

RELEASES = ("b21a68c", "380229e")
DETECTORS = ("CutoffDetector", "DDC", "CellMCD", "MacroPCA", "OutlierDetector")
ESTIMATORS = ("RobustPowerTransformer", *DETECTORS, "CellPCA", "CellImputer")
DATA = Path(__file__).parent / "data"


@cache
def tables():
    cars = cn.datasets.load_topgear().select_dtypes("number")
    return {
        "topgear": cars,
        "glass": cn.datasets.load_glass(paper_subset=True).iloc[:, ::50],
        "skewed": skewed_table(0, 200, 6)[0],
    }


def public_objects():
    for name in cn.__all__:
        found = getattr(cn, name)
        if inspect.ismodule(found):
            yield from ((f"{name}.{inner}", getattr(found, inner)) for inner in found.__all__)
        else:
            yield name, found
    yield "Report", type(cn.scan(np.random.default_rng(0).normal(size=(40, 2))))


def parameters(function):
    return [
        [name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for name, one in inspect.signature(function).parameters.items()
        if name != "self"
    ]


def signatures():
    """The parameters of every function and method; None for a property."""
    made_for_users = ("CellResult", "Distances", "Report", "CentralNormWarning")
    found = {}
    for name, thing in public_objects():
        found[name] = None if name in made_for_users else parameters(thing)
        for member in dir(thing) if inspect.isclass(thing) else ():
            value = getattr(thing, member)
            if not member.startswith("_"):
                ours = getattr(value, "__module__", "").startswith("centralnorm")
                found[f"{name}.{member}"] = parameters(value) if ours and callable(value) else None
    return found


def fitted_attributes():
    table = tables()["topgear"]
    fitted = {name: getattr(cn, name)().fit(table) for name in ESTIMATORS}
    return {
        name: [key for key in dir(estimator) if key.endswith("_") and not key.startswith("_")]
        for name, estimator in fitted.items()
    }


def flags():
    found = {}
    for command in "scan", "transform":
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([command, "--help"])
        found[command] = sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text.getvalue())))
    return found


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return key_paths(value[0], prefix) if value else []
    if not isinstance(value, dict):
        return []
    return [
        path
        for key, item in value.items()
        for path in (f"{prefix}{key}", *key_paths(item, f"{prefix}{key}."))
    ]


def result_columns():
    report, table = cn.scan(cn.datasets.load_topgear()), tables()["topgear"]
    saved = DATA / "models" / "version-2"
    with_structure = cn.scan(saved / "new-rows.csv", detector=cn.load(saved / "outlier.json"))
    return {
        "report.cells": list(report.cells),
        "report.rows": list(report.rows),
        "cells.to_frame": list(report.detector.cells(table).to_frame()),
        "distances.to_frame": list(report.detector.distances(table).to_frame()),
        "report.errors": list(report.errors),
        "report.findings": list(report.findings),
        "summary": key_paths(report.to_dict()),
        "summary of a file with findings": key_paths(with_structure.to_dict()),
    }


def results(table, name):
    """The residuals (or transformed values) of every tenth row, and all flagged cells and rows."""
    estimator = getattr(cn, name)().fit(table)
    if name == "RobustPowerTransformer":
        return {"residuals": estimator.transform(table)[::10].round(6).tolist()}
    cells = estimator.cells(table)
    return {
        "residuals": np.asarray(cells.residuals)[::10].round(6).tolist(),
        "cells": np.flatnonzero(np.asarray(cells.flags)).tolist(),
        "rows": np.flatnonzero(estimator.predict(table) < 0).tolist(),
    }


def assert_results_are(released, table, name):
    today = results(table, name)
    assert_allclose(today.pop("residuals"), released["residuals"], atol=1e-5)
    if name in ("DDC", "CellMCD", "MacroPCA"):
        # Their released limits for rows were wrong for new rows. The order of the rows stands.
        worst_first = np.argsort(getattr(cn, name)().fit(table).score_samples(table))
        today["rows"] = sorted(worst_first[: len(released["rows"])].tolist())
    assert today == {key: released[key] for key in today}


def released_row_order(table):
    ranks = np.nan_to_num(pd.DataFrame(table).rank().to_numpy())
    return np.argsort(ranks @ np.random.default_rng(0).random(table.shape[1]))


@cache
def pinned(release):
    return json.loads((DATA / "release" / f"{release}.json").read_text())


@pytest.fixture
def pin():
    return pinned(RELEASES[0])


@pytest.mark.parametrize("release", RELEASES)
def test_every_call_still_binds_and_keeps_its_defaults(release):
    pin, today = pinned(release), signatures()
    assert pin["signatures"].keys() <= today.keys()
    for name, released in pin["signatures"].items():
        if released is not None:
            assert [one for one in today[name] if one in released] == released, name
            added = [one for one in today[name] if one not in released]
            assert all(kind == "KEYWORD_ONLY" and default for _, kind, default in added), name


@pytest.mark.parametrize("describe", [fitted_attributes, flags, result_columns])
def test_no_name_is_gone(describe):
    today = describe()
    for release in RELEASES:
        for owner, names in pinned(release)[describe.__name__].items():
            assert set(names) <= set(today[owner]), (release, owner)
            if describe is result_columns and not owner.startswith("summary"):
                assert today[owner][: len(names)] == names


@pytest.mark.parametrize("table", ["topgear", "glass", "skewed"])
@pytest.mark.parametrize("name", ["RobustPowerTransformer", *DETECTORS[:-1]])
def test_results_are_the_released_ones(pin, table, name, monkeypatch):
    # MacroPCA draws rows at random, and the release numbered them by the order of the columns.
    monkeypatch.setattr(sampling, "_canonical_order", released_row_order)
    assert_results_are(pin["results"][table][name], tables()[table], name)


@pytest.mark.parametrize("table", ["topgear", "glass", "skewed"])
@pytest.mark.parametrize("name", ["RobustPowerTransformer", "CutoffDetector", "DDC", "CellMCD"])
def test_results_are_those_of_the_second_release_too(table, name):
    assert_results_are(pinned(RELEASES[1])["results"][table][name], tables()[table], name)


@pytest.mark.parametrize("table", ["topgear", "glass", "skewed"])
def test_macropca_differs_from_the_release_no_more_than_between_seeds(pin, table):
    released, values = pin["results"][table]["MacroPCA"], tables()[table]
    assert len({*released["cells"]} ^ {*results(values, "MacroPCA")["cells"]}) < 0.01 * values.size


def test_the_workflow_flags_what_the_release_did_in_a_table_without_structure(pin):
    released = {*pin["results"]["skewed"]["OutlierDetector"]["cells"]}
    today = {*results(tables()["skewed"], "OutlierDetector")["cells"]}
    assert len(released & today) >= 0.9 * len(released | today)


def test_no_module_is_marked_private_since_all_are():
    modules = Path(cn.__file__).parent.rglob("_*.py")
    assert {path.name for path in modules} == {"__init__.py", "__main__.py"}


if __name__ == "__main__":
    warnings.simplefilter("ignore", cn.CentralNormWarning)
    found = {
        "signatures": signatures(),
        "fitted_attributes": fitted_attributes(),
        "flags": flags(),
        "result_columns": result_columns(),
        "results": {
            label: {name: results(table, name) for name in ("RobustPowerTransformer", *DETECTORS)}
            for label, table in tables().items()
        },
    }
    Path(sys.argv[1]).write_text(json.dumps(found) + "\n")
