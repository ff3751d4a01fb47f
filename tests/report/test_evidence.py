"""The picture and the row that each query opens to."""

import re

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.report.names import distinct_names
from centralnorm.report.page import to_html
from centralnorm.report.scales import Scale
from centralnorm.scanning import review, shown_queries


def shown(summary):
    lists = summary["pictures"]["review"]
    covered = [query for finding in lists["findings"] for query in finding["queries"]]
    return [*lists["likely"], *lists["doubtful"], *covered]


def query_on(table, position, column, **options):
    queries = shown(cn.scan(table, **options)._summary)
    (query,) = (one for one in queries if (one["position"], one["column"]) == (position, column))
    return query, (query["picture"] or {}).get("backdrop")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_value_far_from_its_column_is_shown_in_that_column(rng):
    table = pd.DataFrame({"height": rng.normal(170, 8, 2000).round()})
    table.loc[5, "height"] = 1750
    query, backdrop = query_on(table, 5, "height")
    assert (backdrop["kind"], backdrop["caption"]) == ("histogram", "height in the 2,000 rows")
    assert sum(backdrop["counts"]) == 2000
    assert (query["picture"]["observed"], query["picture"]["suggested"]) == ([1750], [175])


def test_a_value_that_only_its_row_gives_away_is_shown_against_its_partner(planted):
    query, backdrop = query_on(planted, 5, "width")
    assert backdrop["kind"] == "scatter"
    assert query["picture"]["observed"] == [150, 65]
    assert query["picture"]["suggested"] == [150, pytest.approx(150, rel=0.1)]
    assert set(backdrop["y"]["values"]) <= set(planted["width"])
    roles = {cell.role: cell.name for cell in query["cells"]}
    assert roles["asked"] == "width"
    assert backdrop["caption"].startswith(f"width against {roles['compared']}")
    assert [cell.name for cell in sorted(query["cells"])] == list(planted.columns)


def test_a_spike_is_shown_in_its_own_series_in_order_of_time(rng):
    days = np.tile(np.arange(200), 2)
    level = 50 + 20 * np.sin(days / 25 + np.repeat([0, 2], 200)) + rng.normal(0, 0.2, 400)
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    table = pd.DataFrame({"well": np.repeat(["A", "B"], 200), "date": dates, "level": level})
    table.loc[300, "level"] += 15
    shuffled = table.sample(frac=1, random_state=0)
    query, backdrop = query_on(shuffled, shuffled.index.get_loc(300), "level")
    assert backdrop["caption"] == "level in the nearby rows with well B, in order of date"
    assert backdrop["y"]["values"] == table["level"][288:313].tolist()
    assert backdrop["ends"] == ["2020-03-29", "2020-04-22"]
    assert query["picture"]["suggested"] == [12, pytest.approx(table["level"][300] - 15, abs=1)]


def test_a_value_that_fits_another_group_is_shown_in_its_own(rng):
    kinds = np.repeat(["mouse", "cat", "dog"], 100)
    table = pd.DataFrame({"kind": kinds, "mass": np.repeat([20, 400, 900], 100) * 1.0})
    table["mass"] *= rng.normal(1, 0.04, 300)
    table.loc[3, "mass"] = 410
    table = table.sample(frac=1, random_state=0)
    _, backdrop = query_on(table, table.index.get_loc(3), "mass")
    assert backdrop["caption"] == "mass in the 100 rows with kind mouse"
    assert backdrop["x"]["values"] == sorted(table["mass"][table["kind"] == "mouse"])


def test_a_broken_sum_is_shown_by_its_residuals(rng):
    table = pd.DataFrame(rng.integers(1000, 9000, (300, 2)), columns=["wages", "rent"])
    table["total"] = table["wages"] + table["rent"]
    table.loc[100, "total"] += 20_000
    query, backdrop = query_on(table, 100, "total")
    assert backdrop["y"]["values"] == [0] * 12 + [20_000] + [0] * 12
    assert query["picture"]["suggested"] == [12, 0]


def test_a_misspelt_label_is_counted_beside_the_right_one(clean):
    table = clean.assign(city=["Amsterdam", "Rotterdam", "Groningen", "Amsterdam"] * 100)
    table.loc[1, "city"] = "Rotterdan"
    query, backdrop = query_on(table, 1, "city")
    counts = dict(zip(backdrop["labels"], backdrop["counts"], strict=True))
    assert counts == {"Amsterdam": 200, "Groningen": 100, "Rotterdam": 99, "Rotterdan": 1}
    assert (query["picture"]["observed"], query["picture"]["suggested"]) == ([3], [2])


def test_exchanged_coordinates_are_shown_on_a_map(rng):
    table = pd.DataFrame({"lat": rng.normal(51, 0.3, 200), "lon": rng.normal(4, 0.4, 200)}).round(4)
    table.loc[9] = [4.25, 51.125]
    for column in "lat", "lon":
        query, _ = query_on(table, 9, column)
        assert query["picture"]["observed"] == [51.125, 4.25]
        assert query["picture"]["suggested"] == [4.25, 51.125]


def test_a_repeated_row_is_shown_beside_the_row_it_repeats(clean):
    query, backdrop = query_on(pd.concat([clean, clean[17:18]], ignore_index=True), 400, None)
    assert backdrop is None
    assert (query["other_place"], query["answers"]) == ("index 17", ["accept", "keep"])
    assert [cell.other_text for cell in query["cells"]] == [cell.text for cell in query["cells"]]


def test_every_query_has_its_evidence_in_the_page(clinic):
    html, n_queries = clinic.to_html(), len(clinic.queries)
    assert html.count("<figure><figcaption>") == html.count("The whole row") == n_queries
    assert set(re.findall(r'href="#(b\d+)"', html)) == set(re.findall(r'<g id="(b\d+)"', html))


def test_no_list_crowds_out_another_and_each_says_what_it_left_out(clinic_file, monkeypatch):
    monkeypatch.setattr(review, "MOST_QUERIES", 20)
    monkeypatch.setattr(shown_queries, "_ROW_LETTERS", 1300)
    report = cn.scan(clinic_file)
    html, n_singles = report.to_html(), len(report.errors) - 30
    assert "Of its 30 likely errors, 20 are left out here." in html
    assert f"These are 10 of {n_singles}; the other {n_singles - 10} are left out here." in html
    assert re.search(r"[1-5] of the row&#39;s 6 cells", html)
    assert all(query["cells"][0].name == query["column"] for query in shown(report._summary))


@pytest.mark.parametrize("gross", [1e3, 1e9, 1e308])
def test_a_gross_value_leaves_most_of_an_axis_to_the_others(gross):
    values = np.linspace(60, 100, 41)
    scale = Scale(values, np.array([gross, -gross]))
    places = scale.place(np.r_[-gross, values, gross])
    assert (np.diff(places) > 0).all()
    assert places[[0, -1]] == pytest.approx([0, 1])
    assert places[-2] - places[1] > 0.6
    assert np.diff(places[1:-1]) == pytest.approx(places[2] - places[1])
    assert places[0] < scale.breaks[0] < places[1] < places[-2] < scale.breaks[1] < places[-1]
    assert [tick.text for tick in scale.ticks(4)[2:]] == ["60", "70", "80", "90", "100"]


def test_values_of_many_magnitudes_get_a_logarithmic_axis():
    ticks = Scale(np.geomspace(1, 1e4, 50), np.array([np.nan])).ticks(4)
    places = {tick.text: tick.place for tick in ticks}
    assert places["1000"] - places["100"] == pytest.approx(places["10000"] - places["1000"], 0.01)


@pytest.mark.parametrize(
    ("last", "texts"),
    [
        ("2024-06-01", ["2021", "2022", "2023", "2024"]),
        ("2020-06-03", ["2020-06-01", "2020-06-02"]),
    ],
)
def test_an_axis_of_dates_has_dates_for_ticks(last, texts):
    seconds = np.array(["2020-06-01", last], "datetime64[s]").astype(float)
    ticks = Scale(seconds, seconds, is_date=True).ticks(4)
    assert [tick.text for tick in ticks][: len(texts)] == texts


@pytest.mark.parametrize("longest", [8, 24, 60])
def test_cut_names_stay_distinct(longest):
    stem = "a_rather_long_stretch_that_all_these_names_share"
    names = [f"{stem}_{one}_{stem}_{two}_{stem}" for one in ("x", "xy", "z") for two in "12"]
    names += [stem, f"{stem}_{stem}", "short"]
    short = distinct_names(names, longest)
    assert len(set(short.values())) == len(names)
    assert short["short"] == "short"


def test_a_value_deep_in_a_stuck_run_is_shown_with_the_start_of_that_run(rng):
    table = pd.DataFrame({"pressure": (1000 + rng.normal(size=600).cumsum()).round(2)})
    table.insert(0, "time", pd.date_range("2026-01-01", periods=600, freq="h"))
    table.loc[200:280, "pressure"] = table.loc[200, "pressure"]
    query, backdrop = query_on(table, 270, "pressure")
    before = backdrop["y"]["values"][: int(query["picture"]["observed"][0])]
    assert before[0] != before[-5] == before[-1] == table.loc[200, "pressure"]


def test_two_dates_are_shown_by_the_time_between_them(rng):
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 700, 300), "D")
    table = pd.DataFrame(
        {"start": start, "end": start + pd.to_timedelta(rng.integers(2, 9, 300), "h")}
    )
    table.loc[7, ["start", "end"]] = pd.to_datetime(["2025-03-02 00:00", "2024-03-02 05:00"])
    query, backdrop = query_on(table, 7, "end")
    assert backdrop["caption"] == "The hours from start to end in the 300 rows"
    assert (query["picture"]["observed"], query["picture"]["suggested"]) == ([5 - 365 * 24], [5])


def test_a_column_in_another_unit_is_shown_beside_the_range_of_the_fitted_table(clean):
    detector = cn.scan(clean).detector
    query, backdrop = query_on(
        clean.assign(mass=1000 * clean["mass"]), 0, "mass", detector=detector
    )
    (suggested,), (lower, upper) = query["picture"]["suggested"], backdrop["band"]
    assert lower < suggested < upper < min(backdrop["x"]["values"])


@pytest.mark.slow
def test_parts_give_the_queries_and_rows_of_the_whole_table(clinic, clinic_file, tmp_path):
    distributed = pytest.importorskip("distributed")
    from centralnorm.distributed.scan import scan_parts

    table, parts = pd.read_csv(clinic_file), [tmp_path / f"{k}.csv" for k in range(3)]
    for k, path in enumerate(parts):
        table[400 * k : 400 * (k + 1)].to_csv(path, index=False)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        summary = scan_parts(client, parts, clinic.detector)
    found, expected = (
        {
            (query["position"], query["column"]): (query["cells"], query["picture"]["observed"])
            for query in shown(one)
            if query["is_likely"]
        }
        for one in (summary, clinic._summary)
    )
    assert found == expected
    groups = summary["pictures"]["review"]["groups"]
    assert all(groups[row] == {"site": table["site"][row]} for row, _ in found)
    assert "in the 400 rows of 2.csv" in to_html(summary)
