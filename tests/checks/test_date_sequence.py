import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.dates.sequence import DateSequenceCheck
from centralnorm.checks.evidence import EVEN


def log(n=200, freq="D", start="2021-01-01"):
    return pd.DataFrame({"date": pd.date_range(start, periods=n, freq=freq)})


@pytest.mark.parametrize("freq", ["h", "D", "B", "W"])
@pytest.mark.parametrize("length", [1, 4])
@pytest.mark.parametrize("slip", [{"years": -1}, {"years": 10}])
def test_a_run_with_a_wrong_year_is_repaired(run, freq, length, slip):
    true, frame = log(freq=freq), log(freq=freq)
    rows = list(range(70, 70 + length))
    frame.loc[rows, "date"] += pd.DateOffset(**slip)
    evidence = run(DateSequenceCheck, frame).evidence
    strong = evidence.where(evidence.strength >= EVEN + 2)
    assert strong.row.tolist() == rows
    assert strong.suggested.tolist() == [date.timestamp() for date in true["date"][rows]]


@pytest.mark.parametrize(("row", "is_sure"), [(0, False), (100, True), (199, False)])
def test_a_wrong_month_is_sure_only_between_neighbours(run, row, is_sure):
    frame = log(start="2021-03-05")
    frame.loc[row, "date"] += pd.DateOffset(months=1)
    evidence = run(DateSequenceCheck, frame).evidence
    strong = evidence.where(evidence.strength >= EVEN)
    assert strong.row.tolist() == [row]
    assert (strong.confidence[0] >= 0.9) == is_sure


def test_a_spreadsheet_has_exchanged_day_and_month_wherever_it_could(accused):
    dates = log(150)["date"]
    written = [d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in dates]
    wrong = {(int(row), "date") for row in np.flatnonzero(dates != pd.Series(written))}
    found = accused(DateSequenceCheck, pd.DataFrame({"date": written}))
    assert found <= wrong
    assert len(found) > len(wrong) / 2


def test_a_sequence_within_a_label(accused, rng):
    sites = rng.choice(list("abcd"), 300)
    frame = pd.DataFrame({"site": sites, "date": pd.Timestamp("2020-01-01")})
    days = frame.groupby("site").cumcount() + frame["site"].map(
        {"a": 0, "b": 365, "c": 500, "d": 800}
    )
    frame["date"] += pd.to_timedelta(days, "D")
    assert not accused(DateSequenceCheck, frame)
    frame.loc[150, "date"] += pd.DateOffset(years=1)
    assert accused(DateSequenceCheck, frame) == {(150, "date")}


def test_a_column_of_years_is_read_with_its_months(run):
    dates = log(100, "MS")["date"].dt
    frame = pd.DataFrame({"month": dates.strftime("%b"), "year": dates.year})
    frame.loc[44:47, "year"] += 1
    evidence = run(DateSequenceCheck, frame).evidence
    strong = evidence.where(evidence.strength >= EVEN)
    assert (strong.row.tolist(), set(strong.suggested)) == ([44, 45, 46, 47], {2024})


def test_restarts_seasons_anniversaries_and_disorder_are_no_mistakes(accused, rng):
    summers = log(1500).query("date.dt.month in [6, 7]")
    campaigns = pd.DataFrame({"date": pd.to_datetime(["2020-06-01"] * 90 + ["2021-06-01"] * 10)})
    shuffled = log(900).sample(300, random_state=rng)
    for frame in pd.concat([log(365)] * 3), summers, campaigns, shuffled:
        assert not accused(DateSequenceCheck, frame)


def test_a_later_delivery_is_not_accused(accused):
    assert not accused(DateSequenceCheck, log(), log(30, start="2022-07-20"))


def test_the_correct_row_between_a_mistake_and_the_end_is_not_accused(accused):
    frame = log(30)
    frame.loc[28, "date"] -= pd.DateOffset(years=1)
    assert accused(DateSequenceCheck, frame) == {(28, "date")}
