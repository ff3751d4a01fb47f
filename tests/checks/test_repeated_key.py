import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.repeats.repeated_key import RepeatedKeyCheck


@pytest.fixture
def records(rng):
    ids = [f"R{i:03}" for i in range(200)]
    return pd.DataFrame({"mass": rng.normal(size=200), "record_id": ids})


def test_a_repeated_and_an_empty_identifier(run, accused, records):
    records.loc[[50, 90], "record_id"] = ["R049", None]
    assert accused(RepeatedKeyCheck, records) == {(50, "record_id"), (90, "record_id")}
    assert [fact.kind for fact in run(RepeatedKeyCheck, records).facts] == ["repeated key"] * 2


def test_the_row_that_is_out_of_sequence_is_blamed(accused, records):
    records.loc[10, "record_id"] = "R150"
    assert accused(RepeatedKeyCheck, records) == {(10, "record_id")}


def test_a_duplicate_row_is_left_to_its_own_check(run, records):
    assert not len(run(RepeatedKeyCheck, pd.concat([records, records[:1]])).evidence.row)


def test_two_people_may_have_one_name(accused, records):
    records.loc[50, "record_id"] = "R049"
    assert not accused(RepeatedKeyCheck, records.rename(columns={"record_id": "surname"}))


def test_a_time_occurs_twice_in_a_series_but_may_among_events(accused, records, rng):
    for hours, expected in (np.arange(200), 1), (np.cumsum(rng.integers(1, 99, 200)), 0):
        hours[60] = hours[59]
        frame = records[["mass"]].assign(time=pd.to_datetime(hours, unit="h"))
        assert len(accused(RepeatedKeyCheck, frame)) == expected


def test_a_subject_has_one_year_twice(accused, rng):
    frame = pd.DataFrame(
        {
            "country": np.repeat([f"land {i}" for i in range(30)], 20),
            "year": np.tile(np.arange(2000, 2020), 30),
            "output": rng.normal(size=600),
        }
    )
    frame.loc[45, "year"] = 2004
    assert accused(RepeatedKeyCheck, frame) == {(45, "year")}


def test_the_evidence_fades_as_repeats_multiply(run, records):
    strengths = []
    for row in range(1, 160, 2):
        records.loc[row, "record_id"] = records.loc[row - 1, "record_id"]
        strengths.extend(run(RepeatedKeyCheck, records).evidence.strength[:1])
    assert strengths[-1] < EVEN - 1
    assert (np.diff(strengths) <= 0).all()
    assert (np.diff(strengths) > -1.5).all()


def test_a_few_new_rows_are_judged_by_the_fitted_key(accused, records):
    new = records[:3].assign(record_id=["N1", "N2", "N2"])
    assert accused(RepeatedKeyCheck, records, new) == {(2, "record_id")}


@pytest.mark.parametrize("step", [-1, 1])
def test_of_two_adjacent_rows_with_one_month_the_displaced_one_is_blamed(accused, rng, step):
    months = pd.DataFrame({"date": pd.date_range("2010-01-01", periods=120, freq="MS")})
    months.loc[50, "date"] = months.loc[50 + step, "date"]
    assert accused(RepeatedKeyCheck, months.assign(x=rng.normal(size=120))) == {(50, "date")}


def test_an_open_end_may_repeat(accused, rng):
    days = [*pd.date_range("2020-01-01", periods=198).strftime("%Y-%m-%d"), *["9999-12-31"] * 2]
    assert not accused(RepeatedKeyCheck, pd.DataFrame({"date": days, "x": rng.normal(size=200)}))
