from pathlib import Path

import pandas as pd
import pytest

from centralnorm.checks.dates.missing import MissingTimesCheck

DATA = Path(__file__).parents[1] / "data"


def series(freq, n):
    return pd.DataFrame({"time": pd.date_range("2021-01-04", periods=n, freq=freq)})


def test_two_days_without_readings(run):
    (fact,) = run(MissingTimesCheck, pd.read_csv(DATA / "missed/stuck_sensor.csv")).facts
    assert (fact.kind, fact.words) == ("missing times", ("hour", "48 hours"))


@pytest.mark.parametrize(
    ("freq", "words"), [("10min", ("10 minutes", "120 minutes")), ("MS", ("month", "12 months"))]
)
def test_the_fact_names_the_row_after_the_hole(run, freq, words):
    (fact,) = run(MissingTimesCheck, series(freq, 300).drop(range(100, 112))).facts
    assert (fact.rows.tolist(), fact.words) == ([100], words)


def test_a_month_missing_among_working_days(run):
    assert len(run(MissingTimesCheck, series("B", 500).drop(range(100, 122))).facts) == 1


def test_weekends_nights_seasons_and_events_are_no_holes(run, rng):
    frames = [
        series("B", 500).drop([100, 250, 251]),
        series("bh", 500),
        series("min", 3000).query("8 <= time.dt.hour < 18"),
        series("h", 24 * 12).query("time.dt.day_of_week < 5"),
        series("D", 730).query("4 <= time.dt.month <= 10"),
        series("D", 1000).sample(300, random_state=rng),
    ]
    assert [run(MissingTimesCheck, frame).facts for frame in frames] == [()] * len(frames)
