import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.dates.calendar import CalendarCheck
from centralnorm.checks.dates.sequence import DateSequenceCheck

DAYS = pd.date_range("2023-01-01", periods=500)
MONTHS = pd.date_range("2010-01-01", periods=90, freq="MS")


def in_fields(dates):
    return pd.DataFrame({"year": dates.year, "month": dates.month, "day": dates.day})


def test_a_day_that_its_month_lacks(accused):
    table = in_fields(DAYS)
    assert not accused(CalendarCheck, table)
    # The table holds 29 February 2024, but 2023 has no such day.
    table.loc[40, "day"], table.loc[100, "day"] = 29, 31
    assert accused(CalendarCheck, table) == {(40, "day"), (100, "day")}


def test_impossible_months_fade_into_a_convention(run):
    strengths = []
    for count in range(1, 11):
        table = in_fields(DAYS)
        table.loc[: count - 1, "month"] = 13
        strengths.append(run(CalendarCheck, table).evidence.strength.max())
    assert strengths == pytest.approx(12 - 2.5 * np.log(np.arange(1, 11)))


@pytest.mark.parametrize("written", [4, 6, 9])
def test_a_wrong_month_in_a_monthly_series(run, accused, written):
    table = in_fields(MONTHS).drop(columns="day")
    assert not accused(DateSequenceCheck, table)
    table.loc[28, "month"] = written
    assert accused(DateSequenceCheck, table) == {(28, "month")}
    assert run(DateSequenceCheck, table).evidence.suggested.tolist() == [5]


def test_a_month_is_suggested_as_its_column_writes_it(run):
    table = pd.DataFrame({"Year": MONTHS.year, "Month": MONTHS.strftime("%B")})
    table.loc[28, "Month"] = "August"
    evidence = run(DateSequenceCheck, table).evidence
    assert (evidence.row.tolist(), evidence.text.tolist()) == ([28], ["May"])
