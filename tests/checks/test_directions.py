from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.numbers.circular import is_direction
from centralnorm.checks.numbers.directions import DirectionsCheck

DATA = Path(__file__).parents[1] / "data"


def wind(degrees):
    times = pd.date_range("2020-01-01", periods=len(degrees), freq="h")
    return pd.DataFrame({"time": times, "wind_dir": np.round(degrees % 360, 1)})


def test_south_among_north(run):
    evidence = run(DirectionsCheck, pd.read_csv(DATA / "missed/wind.csv")).evidence
    assert evidence.row[evidence.strength >= EVEN + 2].tolist() == [75, 220, 410]


@pytest.mark.parametrize(
    ("name", "highest", "expected"),
    [
        ("WindDirection", 360, True),
        ("heading_deg", 360, True),
        ("wd", 360, True),
        ("course", 100, False),
        ("aspect_ratio", 360, False),
        ("direction", 8, False),
        ("bearing", 1000, False),
        ("weight", 360, False),
    ],
)
def test_a_direction_is_told_by_its_name_and_its_range(table_of, rng, name, highest, expected):
    (column,) = table_of(pd.DataFrame({name: rng.uniform(0, highest, 100)})).columns
    assert is_direction(column) == expected


def test_a_value_off_the_circle_but_not_a_shared_code(accused, rng):
    frame = wind(rng.uniform(0, 360, 300))
    frame.loc[7, "wind_dir"] = 412
    frame.loc[100:115, "wind_dir"] = 990
    assert accused(DirectionsCheck, frame) == {(7, "wind_dir")}


def test_fronts_and_light_winds_are_no_mistakes(accused, rng):
    front = rng.normal(np.repeat([350, 170], 200), 8)
    assert not accused(DirectionsCheck, wind(front))
    for _ in range(10):
        drift = pd.DataFrame(rng.normal(size=(2000, 2))).ewm(alpha=0.03).mean().to_numpy()
        east, north = (drift + rng.normal(0, 0.02, drift.shape)).T
        assert not accused(DirectionsCheck, wind(np.degrees(np.arctan2(east, north))))


def test_a_wind_from_anywhere_gives_no_evidence(run, rng):
    assert not len(run(DirectionsCheck, wind(rng.uniform(0, 360, 2000))).evidence.row)
