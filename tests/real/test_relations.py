import re

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn


@pytest.fixture
def parts(rng):
    return pd.DataFrame(rng.lognormal([7, 6, 5], 0.5, (400, 3)).round(), columns=list("abc"))


def test_the_rows_that_break_a_total_are_found_and_no_others(scanned):
    report, broken = scanned("total"), list(range(10, 400, 50))
    (finding,) = report.findings.itertuples()
    assert (finding.kind, finding.positions) == ("broken relation", broken)
    assert set(report.errors["position"]) <= set(broken)
    blamed = report.cells[report.cells["why"].str.contains("wages + rent + other", regex=False)]
    assert set(blamed["position"]) == set(broken)
    # One mistake has its probability once.
    assert blamed.groupby("position")["probability"].sum().max() <= 1
    assert report.corrected.equals(pd.read_csv(report._table.source.origin.path))


def test_a_total_adds_no_flags(parts):
    assert len(cn.scan(parts.assign(total=parts.sum(axis=1))).cells) == len(cn.scan(parts).cells)


@pytest.mark.parametrize(
    ("formula", "decimals"),
    [("a - b", 0), ("a * b", 0), ("a / b", 4), ("a", 0), ("log(a)", 3), ("32 + 1.8 * a", 1)],
)
def test_a_relation_is_named_and_a_slip_in_it_undone(parts, formula, decimals):
    table = parts.assign(d=parts.eval(formula).round(decimals))
    true, table.loc[5, "d"] = table.loc[5, "d"], round(table.loc[5, "d"] * 10, decimals)
    report = cn.scan(table)
    (relation,) = report.to_dict()["used"]["relations"]
    assert relation == "d = " + formula.replace("32 + 1.8 * a", "1.8 * a + 32")
    assert report.errors[["position", "column", "suggested"]].to_numpy().tolist() == [
        [5, "d", true]
    ]


def test_shares_sum_to_a_hundred(parts):
    shares = (100 * parts.div(parts.sum(axis=1), axis=0)).round(1)
    shares.loc[3, "b"] += 20
    report = cn.scan(shares)
    assert report.findings["message"][0].startswith("a + b + c = 100 holds, but not in 1 row")
    assert report.cells["position"][0] == 3


def test_a_rare_part_belongs_to_its_total(parts):
    table = parts.assign(rare=np.where(np.arange(400) % 30, 0, np.arange(400) + 50))
    report = cn.scan(table.assign(total=table.sum(axis=1)))
    assert report.to_dict()["used"]["relations"] == ["total = a + b + c + rare"]
    assert report.errors.empty


def test_columns_that_are_mostly_equal_are_no_copies(rng):
    built = rng.integers(1900, 2000, 400)
    table = pd.DataFrame(
        {"house": built, "garage": built + rng.integers(1, 40, 400) * (rng.random(400) < 0.15)}
    )
    report = cn.scan(table, columns=["house", "garage"])
    assert not report.to_dict()["used"]["relations"]
    assert report.errors.empty


def test_a_cleaned_copy_keeps_every_sum(parts):
    parts.loc[0, "a"] *= 30
    table = parts.assign(total=parts.sum(axis=1))
    table.loc[1, "total"] += 500
    table.loc[2, "b"] = table.loc[3, "total"] = table.loc[4, ["c", "total"]] = np.nan
    cleaned = cn.OutlierDetector().fit(table).cells(table).cleaned
    assert cleaned["total"].tolist() == cleaned[list("abc")].sum(axis=1).tolist()
    assert cleaned.loc[[0, 2, 3], list("abc")].equals(parts.loc[[0, 2, 3]])


@pytest.mark.parametrize("formula", ["1000 / a", "500 - 0.37 * a", "log(a)"])
def test_a_curve_is_found_though_a_tenth_of_the_rows_break_it(parts, formula, rng):
    curve = parts.eval(formula).round(2)
    curve[::10] += rng.choice([-0.3, 0.3], 40) * curve.std()
    (relation,) = cn.scan(parts.assign(d=curve.round(2))).to_dict()["used"]["relations"]
    assert set(re.findall(r"\b[a-d]\b", relation)) == {"a", "d"}


def test_a_curve_is_found_among_many_close_correlations(rng):
    table = pd.DataFrame(50 + 9 * rng.normal(size=(400, 1)) + rng.normal(size=(400, 12)))
    table = table.round().add_prefix("x")
    table["pace"] = (3600 / table["x7"]).round(1)
    (relation,) = cn.scan(table).to_dict()["used"]["relations"]
    assert set(re.findall(r"x\d+|pace", relation)) == {"x7", "pace"}
