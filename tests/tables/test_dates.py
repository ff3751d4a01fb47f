import datetime

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables.kinds import as_dates, column_kind

DAYS = [datetime.datetime(*day) for day in [(2024, 1, 5), (2024, 2, 29), (1999, 12, 13)]]


def seconds(moments):
    return [(moment - datetime.datetime(1970, 1, 1)).total_seconds() for moment in moments]


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %B %Y", "%b %d, %Y"],
        *["%d%b%Y", "%a, %d %b %Y", "%Y%m%d", "%Y-%m-%dT00:00:00Z", "%m/%d/%y 12:00 AM"],
        "%Y-%m-%d 01:30:00+01:30",
    ],
)
def test_text(spelling):
    column = pd.Series([*(day.strftime(spelling) for day in DAYS), None], name="date")
    assert column_kind(column) == "date"
    np.testing.assert_array_equal(as_dates(column), [*seconds(DAYS), np.nan])


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([*DAYS, None], dtype="M8[s]"),
        pd.Series([*DAYS, None]).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        pd.Series([*DAYS, None]).dt.to_period("D"),
        pd.Series([*(day.date() for day in DAYS), None]),
        pd.Series([20240105, 20240229, 19991213, 20230229]),
        pd.Series([45296, 45351, 36507, None]),
        pd.Series([*seconds(DAYS), None]) * 1000,
    ],
)
def test_other_types(column):
    np.testing.assert_array_equal(as_dates(column), [*seconds(DAYS), np.nan])


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("1640-05-01", (1640, 5, 1)),
        ("9999-12-31 23:59:59.5", (9999, 12, 31, 23, 59, 59, 500_000)),
        ("2024-Q3", (2024, 7, 1)),
        ("2021-W01", (2021, 1, 4)),
        ("2020-W01", (2019, 12, 30)),
        ("Mar 2024", (2024, 3, 1)),
        ("1:30 pm", (1970, 1, 1, 13, 30)),
    ],
)
def test_single_spellings(text, moment):
    assert as_dates(pd.Series([text])).tolist() == seconds([datetime.datetime(*moment)])


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y"])
def test_ambiguous_order_is_the_one_with_short_steps(spelling):
    days = [datetime.datetime(2024, 3, day) for day in range(1, 9)]
    assert as_dates(pd.Series([day.strftime(spelling) for day in days])).tolist() == seconds(days)


@pytest.mark.parametrize("word", ["Market", "Junior", "Decoy", "Octane", "Marc", "Separator"])
def test_word_that_starts_like_a_month_is_a_label(word):
    column = pd.Series([f"{word} {number}" for number in range(10, 30)], name="name")
    assert column_kind(column) == "text"
    assert np.isnan(as_dates(column)).all()


@pytest.mark.parametrize(
    ("summer", "winter", "hour"),
    [
        ("01:30 EDT", "01:30 EST", 5),
        ("02:30 CEST", "02:30 CET", 0),
        ("1:30 AM PDT", "1:30 GMT-8", 8),
    ],
)
@pytest.mark.parametrize("day", ["2024-11-03", "Nov 3, 2024"])
def test_hour_that_comes_twice_is_told_by_its_zone(day, summer, winter, hour):
    moments = [datetime.datetime(2024, 11, 3, hour + later, 30) for later in (0, 1)]
    assert as_dates(pd.Series([f"{day} {summer}", f"{day} {winter}"])).tolist() == seconds(moments)


def test_midnight_may_end_a_day():
    assert as_dates(pd.Series(["2024-01-04 24:00"])).tolist() == seconds(DAYS[:1])


@pytest.mark.parametrize("spelling", ["2023-02-{}", "{}/02/2023", "{} Feb 2023", "202302{}", int])
def test_impossible_date_leaves_the_others_read(spelling):
    days = [*range(13, 29), 30]
    cells = [20230200 + day if spelling is int else spelling.format(day) for day in days]
    assert column_kind(pd.Series(cells, name="x")) == "date"
    expected = seconds(datetime.datetime(2023, 2, day) for day in days[:-1])
    np.testing.assert_array_equal(as_dates(pd.Series(cells)), [*expected, np.nan])
