from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.running_total import RunningTotalCheck

MISSED = Path(__file__).parents[1] / "data" / "missed"


@pytest.fixture
def cases(rng):
    days = pd.date_range("2020-03-01", periods=100)
    return pd.DataFrame({"date": days, "cases": 1000 + np.cumsum(rng.poisson(20, 100))})


@pytest.mark.parametrize(("row", "change"), [(40, 300), (40, -300), (99, -300), (0, 300)])
def test_the_value_that_makes_the_fall_is_blamed(cases, run, accused, row, change):
    true = cases.loc[row, "cases"]
    cases.loc[row, "cases"] += change
    assert accused(RunningTotalCheck, cases) == {(row, "cases")}
    evidence = run(RunningTotalCheck, cases).evidence
    assert abs(evidence.suggested[0] - true) < 3 * evidence.scale[0]


def test_the_newest_row_may_come_first(cases, accused):
    cases.loc[40, "cases"] += 300
    assert accused(RunningTotalCheck, cases[::-1]) == {(59, "cases")}


def test_a_new_start_is_no_mistake(cases, run):
    cases.loc[50:, "cases"] -= cases.loc[49, "cases"]
    assert not len(run(RunningTotalCheck, cases).evidence.row)


def test_children_do_not_shrink(run):
    evidence = run(RunningTotalCheck, pd.read_csv(MISSED / "growth.csv")).evidence
    assert sorted(evidence.row[evidence.strength > 5] + 2) == [38, 85, 244, 328, 409, 566]


def test_more_falls_weaken_the_evidence_without_a_cliff(cases, run):
    strengths = []
    for row in range(3, 98, 4):
        cases.loc[row, "cases"] -= 300
        strengths.append(run(RunningTotalCheck, cases).evidence.strength.max(initial=0))
    assert np.abs(np.diff(strengths)).max() < 2
    assert strengths[-1] == 0
