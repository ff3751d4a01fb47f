import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.checks.evidence import EVEN
from centralnorm.checks.repeats.stuck_values import StuckValuesCheck


@pytest.fixture
def weather(rng):
    wave = np.sin(np.arange(720) * 2 * np.pi / 24)
    return pd.DataFrame(
        {
            "temp": (18 + 5 * wave + rng.normal(size=720)).round(1),
            "light": (np.maximum(wave, 0) * rng.uniform(500, 900, 720)).round(),
            "humidity": np.minimum(90 - 20 * wave + rng.normal(size=720), 100).round(),
        }
    )


def test_a_stuck_sensor_is_one_fact(run, weather):
    weather.loc[100:147, "temp"] = 18.25
    evidence, (fact,) = run(StuckValuesCheck, weather)
    assert (fact.kind, fact.column, fact.words) == ("stuck values", 0, ("18.25",))
    assert fact.rows.tolist() == list(range(100, 148))
    assert (evidence.strength > EVEN + 2).all()


def test_two_long_runs_do_not_hide_each_other(run, weather):
    weather.loc[100:147, "temp"], weather.loc[400:450, "temp"] = 18.25, 16.25
    assert len(run(StuckValuesCheck, weather).facts) == 2


def test_one_of_several_stations_that_take_turns(run, weather):
    stuck = weather.copy()
    stuck.loc[100:147, "temp"] = 18.25
    both = pd.concat([weather.assign(station="north"), stuck.assign(station="south")])
    (fact,) = run(StuckValuesCheck, both.sort_index(kind="stable")).facts
    assert fact.rows.tolist() == list(range(201, 296, 2))


def test_nights_saturation_and_a_resting_total_are_not_stuck(run, weather):
    weather.loc[200:300, ["light", "humidity"]] = [0, 100]
    weather["total"] = weather["light"].cumsum()
    assert not len(run(StuckValuesCheck, weather).evidence.row)


def test_a_property_of_a_group_is_not_stuck(run, weather):
    weather["site"] = np.repeat(list("abcdefghijkl"), 60)
    weather.loc[weather["site"] == "c", "temp"] = 18.25
    assert not len(run(StuckValuesCheck, weather).evidence.row)


def test_the_evidence_grows_smoothly_with_the_run(run, weather):
    strengths = []
    for length in range(2, 40):
        weather.loc[100 : 100 + length, "temp"] = 18.25
        strengths.append(run(StuckValuesCheck, weather).evidence.strength.max(initial=1))
    assert (np.diff(strengths) >= 0).all()
    assert (np.diff(strengths) < 1.5).all()


def test_a_suggestion_has_the_decimals_of_its_column_and_is_another_value(rng):
    pressure = (1013 + rng.normal(0, 0.4, 600).cumsum()).round(1)
    pressure[200:231] = pressure[200]
    queries = cn.scan(pd.DataFrame({"pressure": pressure})).queries
    suggested = queries["suggested"].astype(float)
    assert len(queries) >= 30
    assert suggested.dropna().equals(suggested.dropna().round(1))
    assert (suggested != queries["observed"]).all()
