from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.checks.numbers.order import OrderCheck

MISSED = Path(__file__).parents[1] / "data" / "missed"


@pytest.fixture
def catches(rng):
    caught = rng.integers(20, 200, 600)
    return pd.DataFrame({"caught": caught, "kept": rng.binomial(caught, rng.beta(3, 1, 600))})


def rows_of(cells):
    return {row for row, _ in cells}


def test_minimum_above_maximum(accused):
    frame = pd.read_csv(MISSED / "min_above_max.csv")
    assert rows_of(accused(OrderCheck, frame)) == {150, 188, 215}


def test_a_part_above_its_whole_without_telling_names(catches, run, accused):
    catches.loc[9] = [100, 700]
    assert accused(OrderCheck, catches) == {(9, "kept")}
    assert "above caught, which is 100" in run(OrderCheck, catches).evidence.why


def test_two_ordinary_values_in_the_wrong_order_were_exchanged(rng):
    sbp = rng.normal(125, 15, 300).round()
    frame = pd.DataFrame({"sbp": sbp, "dbp": (0.5 * sbp + rng.normal(14, 6, 300)).round()})
    frame.loc[30] = [84, 150]
    errors = cn.scan(frame).errors.query("position == 30")
    assert dict(zip(errors["column"], errors["suggested"], strict=True)) == {"sbp": 150, "dbp": 84}
    assert set(errors["cause"]) == {"swapped columns"}


def test_an_end_before_its_start(rng, accused):
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 300, 100), "D")
    frame = pd.DataFrame(
        {"start": start, "end": start + pd.to_timedelta(rng.integers(1, 20, 100), "D")}
    )
    frame.loc[5, "end"] = frame.loc[5, "start"] - pd.Timedelta(days=3)
    assert rows_of(accused(OrderCheck, frame)) == {5}


def test_columns_that_cross_in_their_tails_have_no_order(rng, accused):
    common = rng.normal(50, 10, 3000)
    assert not accused(
        OrderCheck, pd.DataFrame({"a": common, "b": common + rng.normal(3, 1, 3000)})
    )


def test_more_breaches_weaken_an_order_without_a_cliff(catches, run):
    strengths = []
    for row in range(40):
        catches.loc[row, "kept"] = 2 * catches.loc[row, "caught"]
        strengths.append(run(OrderCheck, catches).evidence.strength.max(initial=0))
    assert np.abs(np.diff(strengths)).max() < 3
    assert strengths[-1] < 3


def test_no_correction_may_break_an_order(catches, table_of):
    check, rows = OrderCheck.fit(table_of(catches)), np.array([[50.0, 40], [50, 40], [np.nan, 40]])
    assert check.forbids(rows, 1, np.array([50.0, 51, 51])).tolist() == [False, True, False]
    assert check.forbids(rows, 0, np.array([40.0, 39, np.nan])).tolist() == [False, True, False]


def test_a_weight_may_end_below_its_start(rng, accused):
    start = rng.normal(70, 10, 500)
    frame = pd.DataFrame({"start_weight": start, "end_weight": start + rng.normal(4, 2, 500)})
    assert not accused(OrderCheck, frame)
