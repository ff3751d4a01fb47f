import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn


def test_results_go_to_standard_output_and_messages_to_standard_error(run):
    done = run("scan items.csv -o report.html")
    assert done.code == 0
    assert ["=wild()", "line", "5", "mass", "100000"] in [
        x.split()[:5] for x in done.out.split("\n")
    ]
    assert done.err == "centralnorm: wrote report.html\n"
    assert Path("report.html").read_bytes() == cn.scan("items.csv").to_html().encode()


def test_the_lists_keep_a_formula_as_text(run):
    run("scan items.csv --cells cells.csv --rows rows.tsv")
    cell, row = pd.read_csv("cells.csv").iloc[0], pd.read_csv("rows.tsv", sep="\t").iloc[0]
    assert cell[["row", "column", "observed"]].tolist() == ["'=wild()", "mass", 1e5]
    assert row[["row", "place"]].tolist() == ["'=wild()", "line 5"]


def test_cleaning_changes_only_flagged_and_missing_cells(run, table):
    run("scan items.csv --cleaned cleaned.xlsx --cells cells.csv")
    cleaned, cells = pd.read_excel("cleaned.xlsx"), pd.read_csv("cells.csv")
    differs = (cleaned != table).stack()
    flagged = set(zip(cells["position"], cells["column"], strict=True))
    assert set(differs.index[differs]) == flagged | {(9, "width")}
    assert 70 < cleaned.loc[3, "mass"] < 140


def test_json_alone_goes_to_standard_output_and_shows_the_options(run):
    options = "--alpha 0.05 --detector ddc --columns mass,length --labels width --jobs 1"
    summary = json.loads(run(f"scan items.csv {options} --json").out)
    assert (summary["settings"]["alpha"], summary["settings"]["cell_detector"]) == (0.05, "ddc")
    assert [column["name"] for column in summary["columns"]] == ["mass", "length"]
    assert summary["worst_cells"][0]["row"] == "100"


def test_standard_input_with_reading_options(run, table, monkeypatch):
    text = table.to_csv(index=False, sep=";", decimal=",")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    piped = run("scan - --decimal , --cells -").out
    assert piped == run("scan items.csv --cells -").out


def test_a_saved_model_matches_columns_by_name(run, table):
    first = run("scan items.csv --save model.json --cells -").out
    table[["name", "mass", "width", "length"]].assign(new=0.5).to_csv("next.csv", index=False)
    assert run("scan next.csv --model model.json --cells -").out == first
    table.drop(columns="width").to_csv("next.csv", index=False)
    assert "'width': missing from next.csv" in run("scan next.csv --model model.json").err


def test_a_model_of_the_wrong_class_is_refused(run, table):
    cn.save(cn.RobustPowerTransformer().fit(table[["mass"]]), "transformer.json")
    cn.save(cn.CutoffDetector().fit(table[["mass"]]), "detector.json")
    assert run("scan items.csv --model detector.json").code == 0
    assert "fitted RobustPowerTransformer" in run("scan items.csv --model transformer.json").err
    assert "fitted CutoffDetector" in run("transform items.csv --model detector.json").err


@pytest.mark.parametrize(("limit", "code"), [("0", 3), ("0.1%", 3), ("50", 0), ("20%", 0)])
def test_the_data_check_has_its_own_exit_code_and_still_writes(run, limit, code):
    done = run(f"scan items.csv --columns mass --fail-above {limit} --json summary.json")
    assert done.code == code
    assert ("check failed" in done.err) == bool(code)
    assert Path("summary.json").exists()


def test_a_file_name_may_start_with_a_tilde(run):
    Path("items.csv").rename("~$items.csv")
    assert run("scan ~$items.csv --columns mass").out.startswith("~$items.csv: 120 rows")


def test_only_sure_corrections_are_made_and_listed_as_applied(run, table):
    table.loc[20, "width"] *= 100
    table.loc[[30, 40], "length"] = -999
    table.to_csv("items.csv", index=False, float_format="%.2f")
    done = run("scan items.csv --corrected fixed.csv --errors errors.csv")
    errors = pd.read_csv("errors.csv").set_index("position")
    assert errors["applied"].sort_index().to_dict() == {3: False, 20: True, 30: True, 40: True}
    assert "corrected 1 value and emptied 2 placeholders; 1 likely error left" in done.err
    expected = table.replace(-999, np.nan).drop(columns="name")
    expected.loc[20, "width"] /= 100
    pd.testing.assert_frame_equal(pd.read_csv("fixed.csv").drop(columns="name"), expected)


def test_cleaned_says_what_it_did_and_points_to_corrected(run):
    assert "filled 1 gap; --corrected changes only" in run("scan items.csv --cleaned c.csv").err


def test_max_errors_is_a_data_check(run):
    assert run("scan items.csv --max-errors 1").code == 0
    failed = run("scan items.csv --max-errors 0")
    assert (failed.code, "1 likely error, above the limit of 0" in failed.err) == (3, True)


def test_a_check_does_not_pass_for_want_of_probabilities(run, table):
    cn.save(cn.CutoffDetector().fit(table[["mass"]]), "model.json")
    done = run("scan items.csv --model model.json --max-errors 0")
    assert (done.code, "--max-errors needs a model that tells" in done.err) == (1, True)


def test_what_the_user_knows_reaches_the_model(run):
    run(
        "scan items.csv --groups none --time none --range mass=0: --placeholder -9,-1 --save m.json"
    )
    options = cn.load("m.json").get_params()
    assert [options[key] for key in ("groups", "time", "ranges", "placeholders")] == [
        None,
        None,
        {"mass": [0, None]},
        [-9, -1],
    ]


@pytest.mark.parametrize(
    "option",
    [
        "--range mass",
        "--range mass=1",
        "--placeholder mass=x",
        "--max-errors -1",
        "--model m --time t",
    ],
)
def test_a_malformed_option_is_wrong_usage(run, option):
    assert run(f"scan items.csv {option}").code == 2
