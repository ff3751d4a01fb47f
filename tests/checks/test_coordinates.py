from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import EVEN, SWAPPED
from centralnorm.checks.places.coordinates import CoordinatesCheck

DATA = Path(__file__).parents[1] / "data"


def cloud(rng, n=200, centre=(44, -84), scale=1.0):
    return pd.DataFrame(rng.normal(centre, scale, (n, 2)).round(4), columns=["lat", "lon"])


def test_lost_signs_and_an_exchange_are_repaired(run):
    frame = pd.read_csv(DATA / "missed/coordinates.csv")
    evidence = run(CoordinatesCheck, frame).evidence
    strong = evidence.where(evidence.strength >= EVEN + 2)
    cell = frame.iat
    assert dict(
        zip(zip(strong.row, strong.column, strict=True), strong.suggested, strict=True)
    ) == {
        (31, 1): cell[31, 2],
        (31, 2): cell[31, 1],
        (88, 2): -cell[88, 2],
        (120, 1): -cell[120, 1],
    }
    assert strong.partner[strong.cause == SWAPPED].tolist() == [2, 1]


def test_zeros_and_an_impossible_value(accused):
    found = accused(CoordinatesCheck, pd.read_csv(DATA / "missed/usual_mix.csv"))
    assert {row for row, _ in found} == {85, 95, 105, 115}
    assert (115, "longitude") not in found


def test_a_clump_fades_smoothly_and_does_not_hide_itself(run, rng):
    true, strengths = cloud(rng), []
    for n_wrong in range(1, 100, 2):
        frame = true.assign(lon=true["lon"] * np.where(true.index < n_wrong, -1, 1))
        evidence = run(CoordinatesCheck, frame).evidence
        strengths.append(evidence.strength[evidence.row == 0].max(initial=0))
    assert strengths[15] > EVEN
    assert np.abs(np.diff(strengths)).max() < 2


def test_a_place_far_from_its_country(accused, rng):
    centres = {"a": (50, 10), "b": (-30, 140), "c": (40, -100), "d": (-10, -55), "e": (35, 100)}
    parts = [cloud(rng, 30, centre, 2).assign(country=name) for name, centre in centres.items()]
    frame = pd.concat(parts, ignore_index=True)
    assert not accused(CoordinatesCheck, frame)
    frame.loc[65, "lon"] *= -1
    assert accused(CoordinatesCheck, frame) == {(65, "lon")}


def test_a_whole_site_with_a_lost_sign(accused, rng):
    parts = [cloud(rng, 10, c, 0.01).assign(site=f"s{i}") for i, c in cloud(rng, 20).iterrows()]
    frame = pd.concat(parts, ignore_index=True)
    frame.loc[:9, "lon"] *= -1
    assert accused(CoordinatesCheck, frame) == {(row, "lon") for row in range(10)}


def test_the_correct_minority_of_a_site_is_not_accused(accused, rng):
    parts = [cloud(rng, 10, c, 0.01).assign(site=f"s{i}") for i, c in cloud(rng, 20).iterrows()]
    frame = pd.concat(parts, ignore_index=True)
    frame.loc[:8, "lon"] *= -1
    assert accused(CoordinatesCheck, frame) == {(row, "lon") for row in range(9)}


def test_a_place_off_its_track(accused, rng):
    frame = cloud(rng, 300, (0.05, 0.1), 0.02).cumsum() + np.array([10, 165])
    frame["lon"] = (frame["lon"] + 180) % 360 - 180
    frame["time"] = pd.date_range("2020-01-01", periods=300, freq="h")
    assert not accused(CoordinatesCheck, frame)
    frame.loc[50, "lat"] += 10
    assert accused(CoordinatesCheck, frame) == {(50, "lat")}


def test_the_globe_the_date_line_and_far_islands_are_right(accused, rng):
    globe = pd.DataFrame({"lat": rng.uniform(-70, 70, 300), "lon": rng.uniform(-180, 180, 300)})
    fiji = cloud(rng, centre=(-17, 179))
    islands = pd.DataFrame({"lat": [-21.1, 16.2, -17.5, 4.9], "lon": [55.5, -61.5, -149.6, -52.3]})
    france = pd.concat([cloud(rng, centre=(46.5, 2.5), scale=2), islands])
    for frame in globe, fiji, fiji.assign(lon=(fiji["lon"] + 180) % 360 - 180), france:
        assert not accused(CoordinatesCheck, frame)


@pytest.mark.parametrize("names", [["latitude", "longitude"], ["lat", "long"]])
def test_other_units_under_such_names_are_left_alone(run, rng, names):
    frame = cloud(rng, centre=(4400, 8400), scale=30).set_axis(names, axis=1)
    assert not len(run(CoordinatesCheck, frame).evidence.row)


def test_a_latitude_alone_is_checked_for_its_range(accused, rng):
    frame = pd.DataFrame({"latitude": np.r_[443.1, rng.normal(44, 1, 50)]})
    assert accused(CoordinatesCheck, frame) == {(0, "latitude")}


def test_a_single_new_row(accused, rng):
    new = pd.DataFrame({"lat": [44.2], "lon": [84.1]})
    assert accused(CoordinatesCheck, cloud(rng), new) == {(0, "lon")}


def test_a_delivery_from_another_town_at_the_same_latitude(accused, rng):
    assert not accused(CoordinatesCheck, cloud(rng, scale=0.1), cloud(rng, 50, (44, -74), 0.1))


@pytest.mark.parametrize("name", ["latitude", "site_lat", "longitude"])
def test_a_lone_coordinate_has_lost_its_sign(run, accused, rng, name):
    table = pd.DataFrame({name: rng.normal(-33, 1.5, 100).round(4)})
    table.loc[7, name] = 32.4724
    table.loc[9, name] = -12.4634
    assert accused(CoordinatesCheck, table) == {(7, name)}
    assert run(CoordinatesCheck, table).evidence.suggested.tolist() == [-32.4724]
