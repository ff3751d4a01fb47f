from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu, norm

import centralnorm as cn
from centralnorm.checks.delivery.baseline import BaselineCheck
from centralnorm.checks.delivery.change import change_of_values
from centralnorm.checks.delivery.sketch import Sketch, in_location
from centralnorm.cli import main


def told(report):
    return report.findings[["kind", "column"]].to_numpy().tolist()


@pytest.fixture(scope="module", params=["scan", "fit", "older"])
def model(request, first, delivery, tmp_path_factory):
    detector = first.detector
    if request.param != "scan":
        detector = cn.OutlierDetector().fit(delivery("month1").select_dtypes("number"))
    cn.save(detector, path := tmp_path_factory.mktemp("models") / "model.json")
    detector = cn.load(path)
    if request.param == "older":
        checker = detector.model_.checker
        checks = tuple(one for one in checker.checks if not isinstance(one, BaselineCheck))
        detector.model_ = replace(detector.model_, checker=replace(checker, checks=checks))
    return detector


@pytest.mark.parametrize(
    ("name", "finding", "words"),
    [
        ("glucose_unit", ["changed unit", "glucose"], "glucose is about 18 times as large"),
        ("east_in_pounds", ["changed unit", "weight"], "site East.* in pounds"),
        ("sbp_shift", ["shift", "sbp"], "sbp is about 1[123] higher"),
    ],
)
def test_a_changed_column_is_one_finding(delivery, model, name, finding, words):
    table = delivery(name)
    table.loc[0, finding[1]] *= 10
    report = cn.scan(table, detector=model)
    assert told(report) == [finding]
    assert report.findings["message"].str.contains(words).item()
    assert report.changes.empty


@pytest.mark.parametrize("name", ["unchanged", "appended", "hb_three_rows"])
def test_more_of_the_same_is_no_finding(delivery, model, name):
    assert told(cn.scan(delivery(name), detector=model)) == []


def test_an_empty_and_a_constant_column(delivery, model):
    table = delivery("unchanged").assign(hb=np.nan, age=50)
    assert told(cn.scan(table, detector=model)) == [["changed gaps", "hb"], ["constant", "age"]]


def test_a_group_in_another_unit_needs_no_model(delivery):
    table = delivery("east_in_pounds")
    findings = cn.scan(table).findings
    assert findings["positions"].tolist() == [np.flatnonzero(table["site"] == "East").tolist()]


def test_a_group_that_is_larger_in_every_way_is_in_no_other_unit(delivery):
    table = delivery("east_in_pounds")
    table.loc[table["site"] == "East", "height"] += 50
    assert "changed unit" not in cn.scan(table).findings["kind"].tolist()


def test_new_gaps_have_their_size(delivery, rescan):
    assert rescan(delivery("emptied")).findings["message"].tolist() == [
        "hb is empty, and was complete in the fitted table.",
        "glucose is 90% empty, and was complete in the fitted table.",
    ]


@pytest.mark.parametrize(
    ("column", "change", "kind"),
    [
        ("sbp", lambda cells: cells + 25, "shift"),
        ("hb", lambda cells: np.nan, "changed gaps"),
        ("visit_date", lambda cells: None, "changed gaps"),
        ("creatinine", lambda cells: 70, "constant"),
    ],
)
def test_a_change_in_one_group_is_told_of_that_group(delivery, rescan, column, change, kind):
    table = delivery("unchanged")
    table.loc[table["site"] == "West", column] = change(table[column])
    report = rescan(table)
    assert told(report) == [[kind, column]]
    assert report.findings["message"].item().startswith(f"In site West, {column} ")


def test_another_spread(delivery, rescan):
    table = delivery("unchanged")
    (message,) = rescan(table.assign(sbp=125 + (table["sbp"] - 125) // 2)).findings["message"]
    assert message.startswith(("sbp has about 0.5", "sbp has about 0.4"))


def test_categories_that_are_new_or_gone(delivery, rescan):
    table = delivery("new_site").query("site != 'North'")
    messages = " ".join(rescan(table).findings["message"])
    for words in (
        "new category 'Central'",
        "new category 'female'",
        "longer has the category 'North'",
    ):
        assert words in messages


def test_a_new_label_is_answered_once(delivery, rescan):
    table = delivery("new_site")
    findings = rescan(table).findings
    report = rescan(
        table, findings.assign(answer=findings["column"].map({"sex": "F", "site": "keep"}))
    )
    assert report.corrected["sex"].tolist() == table["sex"].replace("female", "F").tolist()
    assert report.findings.empty


def test_fail_on_findings(delivery, first, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cn.save(first.detector, "model.json")
    command = ["scan", "new.csv", "--model", "model.json", "--fail-on-findings"]
    for name, code in ("unchanged", 0), ("sbp_shift", 3):
        delivery(name).to_csv("new.csv", index=False)
        assert main([*command, "--queries", "q.csv"]) == code
    assert "check failed: 1 finding to look at (shift)" in capsys.readouterr().err
    pd.read_csv("q.csv").assign(answer="keep").to_csv("q.csv")
    assert main([*command, "--answers", "q.csv"]) == 0


@pytest.mark.parametrize("decimals", [0, 6])
def test_a_sketch_gives_the_mann_whitney_test(decimals):
    rng = np.random.default_rng(0)
    old, new = rng.normal(size=400).round(decimals), rng.normal(0.3, size=250).round(decimals)
    exact, effect = mannwhitneyu(new, old), in_location(Sketch.of(old), Sketch.of(new))
    assert effect.size == pytest.approx(exact.statistic / 400 / 250 - 0.5, abs=1 / 64)
    z = norm.isf(exact.pvalue / 2)
    assert effect.error == pytest.approx((exact.statistic / 400 / 250 - 0.5) / z, rel=0.02)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(size=n),
        lambda rng, n: rng.lognormal(size=n),
        lambda rng, n: rng.poisson(2, n).astype(float),
        lambda rng, n: rng.gamma(4, size=n) * (rng.random(n) < 0.2),
    ],
)
def test_size_counts_as_well_as_significance(draw):
    rng = np.random.default_rng(0)
    old, new = Sketch.of(draw(rng, 20_000)), draw(rng, 20_000)
    assert change_of_values("x", old, Sketch.of(1.02 * new), 0.001) is None
    change = change_of_values("x", old, Sketch.of(2.2 * new[:1000]), 0.001)
    assert change.conversion.factor == pytest.approx(2.2, rel=0.1)


def test_rows_without_any_value_count_among_the_fitted_gaps(delivery):
    first, second = (delivery(name)[["weight"]] for name in ("month1", "unchanged"))
    first[::3], second[::3] = np.nan, np.nan
    assert told(cn.scan(second, detector=cn.OutlierDetector().fit(first))) == []
