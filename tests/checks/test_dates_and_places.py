"""What holds for every check of dates, coordinates and directions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.dates.impossible import ImpossibleDatesCheck
from centralnorm.checks.dates.intervals import DateIntervalsCheck
from centralnorm.checks.dates.missing import MissingTimesCheck
from centralnorm.checks.dates.sequence import DateSequenceCheck
from centralnorm.checks.dates.stray import StrayDatesCheck
from centralnorm.checks.numbers.directions import DirectionsCheck
from centralnorm.checks.places.coordinates import CoordinatesCheck

CHECKS = (
    CoordinatesCheck,
    DateIntervalsCheck,
    DateSequenceCheck,
    DirectionsCheck,
    ImpossibleDatesCheck,
    MissingTimesCheck,
)
pytestmark = pytest.mark.parametrize("check", [*CHECKS, StrayDatesCheck])


@pytest.fixture
def voyage(rng):
    """A table in which each check finds something."""
    days = pd.date_range("2020-01-01", periods=220).delete(range(150, 170))
    frame = pd.DataFrame(
        {
            "ship": np.repeat(["a", "b"], 100),
            "date": days.strftime("%Y-%m-%d"),
            "logged": days + pd.Timedelta(days=2),
            "year": days.year,
            "lat": np.linspace(40, 45, 200),
            "lon": np.linspace(-30, -20, 200),
            "heading": rng.normal(60, 3, 200),
        }
    )
    frame.loc[[20, 40], "date"] = "2020-02-30", "2002-02-10"
    frame.loc[60, ["lon", "heading"]] = 27.0, 240.0
    return frame


def test_awkward_tables_raise_nothing(run, check, voyage):
    extreme = voyage.assign(logged=np.resize([1e300, -1e300, 0, 2e4], 200))
    extreme = extreme.rename(columns={"logged": "logged_date"})
    extreme.loc[:3, ["lat", "lon", "heading"]] = np.c_[[1e308, -1e308, 1e-308, np.inf]] * [1, 1, 1]
    extreme["year"] = np.r_[1e300, -5, voyage["year"][2:]]
    extreme.loc[:2, "date"] = "0001-01-02", "9998-12-31", "99999-99-99"
    for frame in voyage[:1], voyage[:2], voyage[:6], voyage.iloc[[0] * 30], extreme:
        assert np.isfinite(run(check, frame).evidence.strength).all()
    for new in voyage[:0], voyage[:1], voyage.where(voyage.isna()), voyage.iloc[[0] * 30]:
        assert not len(run(check, voyage, new).evidence.row)


def test_only_checked_columns_are_reported(table_of, check, voyage):
    table = table_of(voyage)
    evidence, facts = check.fit(table).run(table)
    assert len(evidence.row) or facts
    unchecked = replace(table, columns=tuple(replace(c, is_checked=False) for c in table.columns))
    for fitted in check.fit(table), check.fit(unchecked):
        evidence, facts = fitted.run(unchecked)
        assert (len(evidence.row), facts) == (0, ())
