import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import centralnorm as cn


@pytest.fixture(scope="module")
def weather():
    """Three stations with a season and slow changes, listed day by day. Row 301 has a jump."""
    rng, days = np.random.default_rng(0), np.arange(365)
    drift = rng.normal(0, 0.5, (365, 3)).cumsum(axis=0)
    degrees = 12 + 10 * np.sin(days / 58)[:, None] + drift + rng.normal(0, 0.2, (365, 3))
    table = pd.DataFrame(
        {
            "station": ["north", "east", "south"] * 365,
            "date": pd.Timestamp("2020-01-01") + pd.to_timedelta(days.repeat(3), "D"),
            "degrees": degrees.ravel().round(1),
            "rain": rng.gamma(2, 2, 3 * 365).round(1),
        }
    )
    table.loc[301, "degrees"] -= 10
    return table


@pytest.fixture(scope="module")
def report(weather):
    return cn.scan(weather)


def test_a_price_is_compared_with_its_family(scanned):
    cells = scanned("families").cells
    assert sorted(cells["position"]) == list(range(5, 240, 40))
    assert cells["why"].str.fullmatch("(high|low) for family [A-F]").all()


def test_several_groupings_are_used_and_an_idle_one_is_not(rng):
    codes = rng.integers(4, size=(3, 600))
    price = np.exp(0.8 * codes[0] + 0.5 * codes[1] + rng.normal(0, 0.05, 600)).round(2)
    price[9] *= 1.6
    names = np.array(list("wxyz"))[codes]
    report = cn.scan(
        pd.DataFrame({"kind": names[0], "shop": names[1], "clerk": names[2], "price": price})
    )
    assert report.to_dict()["used"]["groups"] == ["kind", "shop"]
    assert report.cells["position"][0] == 9


@pytest.mark.parametrize("seed", range(4))
def test_the_spread_may_differ_by_group(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {"scale": ["fine", "rough"] * 300, "mass": rng.normal(500, [1, 8] * 300).round(1)}
    )
    table.loc[0, "mass"] = 509
    cells = cn.scan(table).cells
    assert cells["position"][0] == 0
    # With one spread for both, a fifth of the rough values would be flagged.
    assert (cells["position"] % 2).sum() < 0.05 * 300


def test_variables_under_each_other_keep_their_own_spreads(rng):
    variable = rng.choice(["index", "share", "ratio", "rate", "weight", "turnover"], 3000)
    is_turnover = variable == "turnover"
    value = np.where(is_turnover, rng.lognormal(8, 3, 3000), rng.normal(0.9, 0.15, 3000))
    table = pd.DataFrame({"variable": variable, "value": value.round(3)})
    assert len(cn.scan(table).errors) <= 0.01 * is_turnover.sum()


def test_a_small_group_is_shrunk_towards_the_whole(rng):
    table = pd.DataFrame(
        {
            "lot": np.r_[0, np.arange(400) // 8 + 1],
            "mass": np.r_[190, rng.normal(100, 3, 50).repeat(8) + rng.normal(0, 3, 400)],
        }
    )
    assert cn.scan(table, groups="lot", time=None).cells["position"][0] == 0


def test_a_jump_within_the_range_is_flagged_and_not_its_neighbours(weather, report):
    assert weather["degrees"].min() < weather["degrees"][301] < weather["degrees"].max()
    assert report.to_dict()["used"]["time"] == {
        "column": "date",
        "within": ["station"],
        "columns": ["degrees"],
    }
    assert report.errors[["position", "suggested"]].to_numpy().tolist() == [
        [301, pytest.approx(weather["degrees"][301] + 10, abs=1)]
    ]
    assert not {295, 298, 304, 307} & {*report.cells["position"]}
    assert len(report.cells) < 0.015 * 2 * len(weather)


def test_the_order_of_dated_rows_does_not_matter(weather, report):
    shuffled = weather.sample(frac=1, random_state=0)
    found, expected = (report.detector.cells(one).residuals for one in (shuffled, weather))
    pd.testing.assert_frame_equal(found.sort_index(), expected)


def test_blocks_do_not_cut_a_series(weather, report, monkeypatch):
    whole = report.detector.cells(weather).residuals
    monkeypatch.setattr("centralnorm.detect.model.SCORING_CELLS", 100)
    pd.testing.assert_frame_equal(report.detector.cells(weather).residuals, whole)


@pytest.mark.parametrize("seed", range(3))
def test_thirty_rows_in_plain_order_show_a_typo(seed):
    level = (100 + 6 * np.arange(30) + np.random.default_rng(seed).normal(0, 1.5, 30)).round()
    true, level[8] = level[8], level[8] + 100
    errors = cn.scan(pd.DataFrame({"level": level})).errors
    assert errors[["position", "suggested"]].to_numpy().tolist() == [[8, true]]


def test_a_random_walk_has_no_errors(rng):
    steps = 0.01 * rng.standard_t(4, 2000) * np.exp(np.sin(np.arange(2000) / 100))
    assert cn.scan(pd.DataFrame({"close": (1000 * np.exp(steps.cumsum())).round(2)})).errors.empty


def test_rows_that_are_not_in_order_any_more_are_taken_alone(rng):
    table = pd.DataFrame({"level": rng.normal(size=500).cumsum()})
    detector = cn.OutlierDetector(time="auto").fit(table)
    with pytest.warns(cn.CentralNormWarning, match="each is taken alone"):
        assert (detector.cells(table.sample(frac=1, random_state=0)).flags != 0).mean(
            axis=None
        ) < 0.02


def test_without_its_groups_and_time_a_model_takes_the_whole_population(weather, report):
    bare, plain = weather[["degrees", "rain"]], cn.OutlierDetector()
    with pytest.warns(cn.CentralNormWarning, match="'station', 'date': not in the table"):
        found = report.detector.cells(bare)
    pd.testing.assert_frame_equal(found.expected, plain.fit(bare).cells(bare).expected, atol=0.2)
    assert report.detector.predict(bare).shape == (len(bare),)


def test_an_unseen_group_is_taken_likewise(scanned):
    detector, rows = (
        scanned("families").detector,
        pd.DataFrame({"family": ["A", "new"], "price": 12.0}),
    )
    with pytest.warns(cn.CentralNormWarning, match="has not seen, such as 'new'"):
        assert detector.cells(rows).flags["price"].tolist() == [1, 0]


def test_groups_and_time_can_be_refused(weather):
    used = cn.scan(weather, groups=None, time=None).to_dict()["used"]
    assert (used["groups"], used["time"]) == ([], None)


def test_polars_and_arrays_take_groups_too(case, scanned):
    table, flagged = pd.read_csv(case("families")), scanned("families").cells["position"]
    coded = np.c_[pd.factorize(table["family"])[0], table["price"]]
    for given, groups in (pl.DataFrame(table.to_dict("list")), "family"), (coded, 0):
        detector = cn.OutlierDetector(groups=groups).fit(given)
        assert sorted(detector.cells(given).to_frame()["row"]) == sorted(flagged)
        assert (detector.predict(given)[flagged] == -1).all()


def test_a_saved_model_knows_all_that_the_fitted_one_knew(weather, tmp_path):
    table = weather.assign(
        wind=np.where(weather.index % 9, weather.index % 17 * 1.5, -99),
        sum=weather["degrees"] + weather["rain"],
    )
    report = cn.scan(table, ranges={"rain": (0, 25)})
    cn.save(report.detector, tmp_path / "model.json")
    with warnings.catch_warnings(action="error"):
        again = cn.scan(table, detector=cn.load(tmp_path / "model.json"))
    pd.testing.assert_frame_equal(again.cells, report.cells, check_exact=True)
    assert again.findings.equals(report.findings)
    assert all(report.to_dict()["used"].values())


def test_stray_dates_are_a_finding(scanned):
    (finding,) = scanned("dates").findings.itertuples()
    assert (finding.kind, finding.positions) == ("stray dates", [20, 90])
    assert "1640-03-11 (line 22)" in finding.message
