from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.dates.stray import StrayDatesCheck

DATA = Path(__file__).parents[1] / "data"


def visits(rng, n=200, start="2024-01-01", days=300):
    dates = pd.Timestamp(start) + pd.to_timedelta(rng.integers(0, days, n), "D")
    return pd.DataFrame({"visit": dates.strftime("%Y-%m-%d")})


def test_strays_are_one_fact(run):
    (fact,) = run(StrayDatesCheck, pd.read_csv(DATA / "tables/dates.csv")).facts
    assert (fact.kind, fact.rows.tolist()) == ("stray dates", [20, 90])


def test_a_mistyped_year_is_suggested_but_never_sure(run, rng):
    frame = visits(rng)
    frame.loc[7, "visit"] = "2042-03-05"
    evidence = run(StrayDatesCheck, frame).evidence
    assert evidence.row.tolist() == [7]
    assert evidence.suggested[0] == pd.Timestamp("2024-03-05").timestamp()
    assert not evidence.is_independent[0]


def test_a_column_of_years(accused, rng):
    frame = pd.DataFrame({"year": rng.integers(1995, 2020, 100)})
    frame.loc[3, "year"] = 1099
    assert accused(StrayDatesCheck, frame) == {(3, "year")}


@pytest.mark.parametrize("end", ["9999-12-31", "2099-12-31", "1900-01-01"])
@pytest.mark.parametrize("n_open", [5, 150])
def test_open_ends_are_a_convention(run, rng, end, n_open):
    frame = visits(rng)
    frame.loc[: n_open - 1, "visit"] = end
    assert not len(run(StrayDatesCheck, frame).evidence.row)


@pytest.mark.parametrize("n_new", [1, 5, 300])
@pytest.mark.parametrize("start", ["2024-11-01", "2028-01-01"])
def test_a_later_delivery_is_not_accused(accused, rng, n_new, start):
    assert not accused(StrayDatesCheck, visits(rng), visits(rng, n_new, start, 30))


def test_a_single_new_row_can_be_stray(accused, rng):
    assert accused(StrayDatesCheck, visits(rng), visits(rng, 1, "2204-01-01")) == {(0, "visit")}


def test_the_strength_fades_smoothly_as_strays_become_a_second_period(run, rng):
    strengths = []
    for n_far in range(1, 100, 2):
        frame = pd.concat([visits(rng, n_far, "1984-01-01"), visits(rng, 200 - n_far)])
        strengths.append(run(StrayDatesCheck, frame).evidence.strength.max(initial=0))
    assert strengths[8] > 9
    assert strengths[-1] == 0
    assert np.abs(np.diff(strengths)).max() < 1.5
