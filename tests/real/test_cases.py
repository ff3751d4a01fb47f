"""Whole scans. The tables in data/missed and data/correct have their truth in an index.json."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.cli import main

DATA = Path(__file__).parents[1] / "data"


@cache
def report(name):
    return cn.scan(DATA / "missed" / f"{name}.csv")


def likely(scanned):
    return scanned.queries[scanned.queries["probability"] >= 0.5]


def lines(scanned):
    return set(likely(scanned)["position"] + 2)


def test_the_usual_mix():
    wrong = {*range(7, 168, 10), 402, 403}
    assert lines(report("usual_mix")) == wrong
    summary = report("usual_mix").to_dict()
    assert summary["verdict"]["errors"] == len(likely(report("usual_mix")))
    assert summary["cells"]["errors"] == len(report("usual_mix").errors)


def test_queries_keep_the_types_of_their_cells():
    queries = report("usual_mix").queries
    assert list(queries) == [
        *("key", "row", "position", "place", "column", "observed", "suggested"),
        *("probability", "check", "message", "answer", "note"),
    ]
    assert queries["probability"].is_monotonic_decreasing
    assert queries["probability"].min() >= 0.05
    first = queries.drop_duplicates("place").set_index("place")[["column", "observed", "suggested"]]
    assert first.loc["line 77"].tolist() == ["start_date", "2062-01-23", "2026-01-23"]
    assert first.loc["line 17"].tolist() == ["sex", "male", "Male"]
    assert first.loc["line 97"].tolist() == ["longitude", 74.3639, -74.3639]
    assert first.loc["line 402"].tolist() == [None, None, None]


def test_a_saved_model_asks_the_same(tmp_path):
    cn.save(report("usual_mix").detector, tmp_path / "model.json")
    again = cn.scan(DATA / "missed/usual_mix.csv", detector=cn.load(tmp_path / "model.json"))
    pd.testing.assert_frame_equal(again.queries, report("usual_mix").queries, check_exact=True)


def test_a_saved_model_checks_a_few_new_rows():
    table = pd.read_csv(DATA / "missed/usual_mix.csv")
    found = likely(
        cn.scan(table.iloc[[0, 5, 45, 65, 95, 135]], detector=report("usual_mix").detector)
    )
    assert set(found["position"]) == {1, 2, 3, 4, 5}


def test_the_detector_and_the_scan_agree():
    scanned, table = report("growth"), pd.read_csv(DATA / "missed/growth.csv")
    cells = scanned.detector.cells(table).to_frame()
    assert cells["probability"].tolist() == pytest.approx(scanned.cells["probability"].tolist())


def test_coordinates_alone_are_scanned_and_saved(tmp_path):
    table = pd.read_csv(DATA / "missed/coordinates.csv").iloc[:, :3]
    scanned = cn.scan(table)
    assert set(likely(scanned)["position"]) == {31, 88, 120}
    assert "4 values are probably wrong" in scanned.to_html()
    assert scanned.corrected.equals(table)
    cn.save(scanned.detector, tmp_path / "model.json")
    assert cn.scan(table, detector=cn.load(tmp_path / "model.json")).queries.equals(scanned.queries)
    with pytest.raises(ValueError, match="without measurements"):
        scanned.detector.predict(table)


def test_fahrenheit_is_converted_and_never_emptied():
    found = likely(report("fahrenheit")).sort_values("position")
    assert found[["position", "suggested"]].to_numpy().tolist() == [
        [67, 36.2],
        [68, 37.2],
        [69, 37.2],
    ]
    assert report("fahrenheit").corrected["temp_c"].notna().all()


def test_wind_lies_on_a_circle():
    assert set(likely(report("wind"))["position"]) == {75, 220, 410}
    assert report("wind").findings.empty


def test_a_minimum_above_its_maximum():
    assert sorted(likely(report("min_above_max"))["position"]) == [150, 188, 215]


def test_a_repeated_block_is_one_finding():
    (finding,) = report("repeated_block").findings.query("kind == 'repeated rows'").itertuples()
    assert finding.positions == list(range(49, 98))
    assert not report("repeated_block").to_dict()["single_errors"]


def test_a_stuck_sensor_a_hole_and_a_doubled_time():
    findings = report("stuck_sensor").findings
    stuck = findings[findings["kind"] == "stuck values"]
    assert set(stuck["column"]) == {"pressure", "temp"}
    assert {"missing times", "repeated rows"} <= set(findings["kind"])


def test_growth():
    assert lines(report("growth")) == {38, 85, 409, 167, 244, 328, 485, 566}


def test_a_long_table_is_told_by_subject_visit_and_quantity():
    assert lines(report("lab_long")) == {96, 263, 429, 571, 742, 900, 1055, 1232, 1282}
    assert all(re.fullmatch(r"P\d+ \d [A-Z]+", row) for row in report("lab_long").queries["row"])


@pytest.mark.parametrize("name", ["bulk_order", "price_99", "closed_days", "ceo_salary"])
def test_a_table_without_mistakes_comes_back_byte_for_byte(name, tmp_path):
    source, copy = DATA / "correct" / f"{name}.csv", tmp_path / "copy.csv"
    assert main(["scan", str(source), "--corrected", str(copy)]) == 0
    assert copy.read_bytes() == source.read_bytes()


def test_the_changes_are_the_cells_in_which_the_copy_differs(people, tmp_path):
    people.loc[2, "height"] *= 10
    people.loc[[5, 9], "weight"] = -7
    paths = {
        name: tmp_path / f"{name}.csv" for name in ("table", "corrected", "changes", "queries")
    }
    people.to_csv(paths["table"], index=False)
    outputs = [f"--{name}={path}" for name, path in paths.items() if name != "table"]
    assert main(["scan", str(paths["table"]), "--placeholder", "weight=-7", *outputs]) == 0
    changes, expected = pd.read_csv(paths["changes"]), people.copy()
    assert changes["place"].tolist() == ["line 4", "line 7", "line 11"]
    for change in changes.itertuples():
        assert people.loc[change.position, change.column] == change.before
        expected.loc[change.position, change.column] = change.after
    pd.testing.assert_frame_equal(pd.read_csv(paths["corrected"]), expected)
    assert pd.read_csv(paths["queries"])["place"][0] == "line 4"


def test_a_lone_large_value_is_a_query_however_large(rng):
    claims = pd.DataFrame({"claim": np.r_[152_400, rng.lognormal(5, 0.4, 300).round()]})
    scanned = cn.scan(claims)
    assert (scanned.errors["position"].tolist(), len(scanned.changes)) == ([0], 0)


def test_a_value_inside_a_given_range_is_never_overwritten(people):
    people.loc[2, "height"] *= 10
    assert len(cn.scan(people).changes) == 1
    assert cn.scan(people, ranges={"height": (0, 5000)}).changes.empty


def test_a_fifth_of_the_prices_ten_times_as_high_is_a_second_group(rng):
    prices = rng.permutation(np.r_[rng.uniform(450, 550, 60), rng.uniform(45, 55, 240)]).round(2)
    scanned = cn.scan(pd.DataFrame({"price": prices}))
    assert (scanned.findings["kind"].tolist(), len(scanned.errors)) == (["second group"], 0)


def test_no_placeholder_is_found_if_you_say_that_there_are_none(people):
    people.loc[:9, "weight"], people.loc[10, "height"], people.loc[11, "said_height"] = -99, 9999, 0
    assert "placeholder" in set(cn.scan(people).cells["cause"])
    scanned = cn.scan(people, placeholders=[])
    assert "placeholder" not in {*scanned.cells["cause"], *scanned.findings["kind"]}
    assert scanned.corrected.notna().all(axis=None)


def test_the_probability_of_zero_heights_has_no_cliff(rng):
    table = pd.DataFrame({"height": rng.normal(170, 9, 1000).round()})
    chances = [
        cn.scan(table.mask(table.index.to_series() < n, 0, axis=0), time=None)
        .queries["probability"]
        .median()
        for n in (149, 150, 151, 152)
    ]
    assert np.abs(np.diff(chances)).max() < 0.01


def test_numbers_in_a_column_that_is_mostly_text_are_checked(rng):
    cells = np.array(["included in the equation"] * 300, dtype=object)
    cells[:100] = rng.normal(1.02, 0.01, 100).round(3).astype(str)
    cells[7] = "1006"
    found = likely(cn.scan(pd.DataFrame({"factor": cells, "size": rng.normal(9, 1, 300)})))
    assert found[["position", "observed", "suggested"]].to_numpy().tolist() == [[7, "1006", 1.006]]


def test_the_order_of_a_long_tables_rows_does_not_matter(rng, monkeypatch):
    monkeypatch.setattr("centralnorm.detect.sampling.MOST_ROWS", 1000)
    table = pd.DataFrame(rng.lognormal(rng.normal(size=(3000, 1)), 0.3, (3000, 3)).round(2))
    shuffled = table.sample(frac=1, random_state=0)
    first, second = (cn.OutlierDetector().fit(one).cells(table) for one in (table, shuffled))
    assert first.flags.equals(second.flags)


def test_a_lone_surrogate_in_a_label_is_spelled_out(rng, tmp_path):
    names = pd.Series(["x\ud800y", *["p", "q"] * 50], dtype=object)
    scanned = cn.scan(pd.DataFrame({"name": names, "size": rng.normal(9, 1, 101)}))
    scanned.write_html(tmp_path / "page.html")
    assert scanned.corrected["name"].equals(names)


@pytest.mark.parametrize(("spread", "is_changed"), [(0.2, True), (1.0, False)])
def test_a_minus_sign_is_ruled_out_only_far_from_zero(rng, spread, is_changed):
    amounts = rng.lognormal(24, spread, 100).round(2)
    amounts[3] = -32785917336.19
    changes = cn.scan(pd.DataFrame({"revenue": amounts})).changes
    assert changes["after"].tolist() == [32785917336.19] * is_changed
