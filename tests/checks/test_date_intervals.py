import numpy as np
import pandas as pd

from centralnorm.checks.dates.intervals import DateIntervalsCheck

YEAR = pd.DateOffset(years=1)


def orders(rng, n=150):
    ordered = pd.Timestamp("2013-01-01") + pd.to_timedelta(rng.integers(0, 1000, n), "D")
    shipped = ordered + pd.to_timedelta(rng.integers(1, 8, n), "D")
    paid = shipped + pd.to_timedelta(rng.integers(5, 30, n), "D")
    return pd.DataFrame({"ordered": ordered, "shipped": shipped, "paid": paid})


def test_the_date_that_disagrees_with_both_others_is_blamed(run, accused, rng):
    frame = orders(rng)
    true = frame.loc[:5, "ordered"].copy()
    frame.loc[:5, "ordered"] -= YEAR
    assert accused(DateIntervalsCheck, frame) == {(row, "ordered") for row in range(6)}
    evidence = run(DateIntervalsCheck, frame).evidence
    assert evidence.suggested.tolist() == [date.timestamp() for date in true]


def test_a_column_of_years_decides_between_two_dates(accused, rng):
    frame = orders(rng).drop(columns="paid")
    frame["year"] = frame["ordered"].dt.year
    row = int(np.argmax(frame["year"] == 2015))
    frame.loc[row, "ordered"] -= YEAR
    assert accused(DateIntervalsCheck, frame) == {(row, "ordered")}


def test_with_two_dates_alone_the_repair_is_doubtful(run, rng):
    frame = orders(rng).drop(columns="paid")
    row = int(np.argmax(frame["ordered"].dt.strftime("%Y-%m") == "2013-09"))
    frame.loc[row, "shipped"] += YEAR
    evidence = run(DateIntervalsCheck, frame).evidence
    assert (evidence.row.tolist(), evidence.partner.tolist()) == ([row], [0])
    assert evidence.confidence[0] < 0.5


def test_long_tailed_stays_are_no_mistakes(accused, rng):
    for _ in range(10):
        frame = orders(rng, 300)[["ordered"]]
        frame["left"] = frame["ordered"] + pd.to_timedelta(rng.lognormal(2, 1, 300).round(), "D")
        assert not accused(DateIntervalsCheck, frame)


def test_new_rows_are_judged_by_the_fitted_intervals(accused, rng):
    new = orders(rng, 1) + pd.Timedelta(days=2000)
    assert not accused(DateIntervalsCheck, orders(rng), new)
    new["paid"] += YEAR
    assert accused(DateIntervalsCheck, orders(rng), new) == {(0, "paid")}
