from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.neighbours import NeighboursCheck

MISSED = Path(__file__).parents[1] / "data" / "missed"


@pytest.fixture
def years(rng):
    output = 100 * np.cumprod(rng.normal(1.06, 0.01, 30))
    return pd.DataFrame({"year": np.arange(1990, 2020), "output": output.round(1)})


@pytest.mark.parametrize("row", [0, 8, 29])
def test_a_series_of_thirty_years(years, run, accused, row):
    true = years.loc[row, "output"]
    years.loc[row, "output"] *= 2
    assert accused(NeighboursCheck, years) == {(row, "output")}
    evidence = run(NeighboursCheck, years).evidence
    assert evidence.suggested[evidence.strength.argmax()] == pytest.approx(true, rel=0.05)


def test_shuffled_rows_are_ordered_by_their_time(years, accused):
    years.loc[8, "output"] *= 2
    shuffled = years.sample(frac=1, random_state=0)
    assert accused(NeighboursCheck, shuffled) == {(shuffled.index.get_loc(8), "output")}


def test_series_within_a_label(rng, run, accused):
    levels = np.cumsum(rng.normal(0, 1, (60, 3)), axis=0) + np.array([50, 200, 120])
    frame = pd.DataFrame({"site": ["north", "south", "east"] * 60, "level": levels.ravel()})
    frame.loc[90, "level"] = 120
    assert accused(NeighboursCheck, frame) == {(90, "level")}
    assert "with the same site" in run(NeighboursCheck, frame).evidence.why[0]


def test_a_lasting_change_of_level_is_no_mistake(rng, accused):
    levels = np.cumsum(rng.normal(size=200)) + np.repeat([100, 500], 100)
    assert not accused(NeighboursCheck, pd.DataFrame({"level": levels}))


def test_rows_without_an_order_are_not_compared(rng, table_of):
    frame = pd.DataFrame(rng.lognormal(size=(300, 10)))
    assert not NeighboursCheck.fit(table_of(frame)).courses


def test_a_height_in_inches(accused):
    assert (326, "height") in accused(NeighboursCheck, pd.read_csv(MISSED / "growth.csv"))


def test_a_direction_may_pass_north(accused):
    assert not accused(NeighboursCheck, pd.read_csv(MISSED / "wind.csv"))


def test_a_value_in_its_own_unit_is_no_neighbour(run):
    evidence = run(NeighboursCheck, pd.read_csv(MISSED / "lab_long.csv")).evidence
    assert 1379 not in evidence.row
    assert set(evidence.column[evidence.strength > 3]) == {3}


def test_a_place_off_its_track(accused, rng):
    track = (10 + np.cumsum(rng.normal(0.05, 0.01, (150, 2)), axis=0)).round(4)
    table = pd.DataFrame(track, columns=["lat", "lon"])
    table.loc[70, "lat"] += 1
    assert not accused(NeighboursCheck, table)
    timed = table.assign(time=pd.date_range("2020", periods=150, freq="h"))
    assert accused(NeighboursCheck, timed) == {(70, "lat")}
