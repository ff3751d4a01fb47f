from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.tables.kinds import column_kind
from centralnorm.tables.roles import assign_roles, measurement_table, row_labels

COUNT = np.arange(30)
SCATTERED = np.random.default_rng(0).permutation(900)[:30] * 97 + 10_000


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("price", np.sort(SCATTERED)),
        ("Year.Built", COUNT + 1990),
        ("Garage.Yr.Blt", [2005, 2006, 2207, 2007]),
        ("year_remodelled", COUNT * 2 + 1950),
        ("hours", COUNT % 24),
        ("sleep_hour", COUNT % 4 + 6),
        ("days_in_hospital", COUNT % 12 + 1),
        ("visits per month", COUNT % 12 + 1),
        ("week2", COUNT % 12 + 1),
        ("HR", COUNT * 2 + 60),
        ("class", COUNT % 2),
        ("class size", COUNT % 9 + 20),
        ("tiller number", COUNT % 9),
        ("humid", SCATTERED),
        ("long", COUNT % 17 + 40),
        ("column1", COUNT % 17),
        ("nitrate", ["<0.5", "ND", "< 0,7", "1,25", "BDL"]),
        ("t", COUNT + 1990),
        ("dose", COUNT + 1),
        ("x", COUNT * 5),
        ("lipid", SCATTERED),
        ("phone minutes", SCATTERED),
        ("calls per phone", SCATTERED),
        ("sales_to_date", SCATTERED),
        ("atomic number", SCATTERED),
        ("pipe ID", COUNT + 0.5),
        ("gdp", SCATTERED * 10**8),
        (0, pd.array([1, None, 5], "Int64")),
        ("x", [Decimal("1.5"), None]),
        ("x", ["1.5", "oops", "2", "n/a"]),
        ("x", [3, 3, 3]),
    ],
)
def test_measurements(name, values):
    assert column_kind(pd.Series(values, name=name)) == "measurement"


@pytest.mark.parametrize(
    ("name", "values", "kind"),
    [
        *[(name, SCATTERED, "identifier") for name in ("id", "CustomerID", "Zip code", "order_no")],
        *[(name, SCATTERED, "identifier") for name in ("PID", "hhid", "Certificate No.")],
        ("provider_number", COUNT // 5 + 10_001, "identifier"),
        ("column4", SCATTERED + 5 * 10**9, "identifier"),
        *[(name, COUNT % 4 * 10, "code") for name in ("MS.SubClass", "region", "soil_type")],
        *[(n, COUNT % 12 + 1, "calendar field") for n in ("month", "Month Number", "Mo.Sold")],
        *[(name, COUNT % 24, "calendar field") for name in ("hour", "pickup_hour", "Day")],
        ("day_of_week", COUNT % 7, "calendar field"),
        ("month", [*COUNT % 12 + 1, 21], "calendar field"),
        ("year", COUNT + 1990, "calendar field"),
        ("Yr.Sold", COUNT % 5 + 2006, "calendar field"),
        *[(n, COUNT / 7 + 40, "coordinate") for n in ("lat", "pickup_longitude", "Lat (deg N)")],
        ("northing", SCATTERED, "coordinate"),
        ("age", ["<18", "18-65", ">65"], "text"),
        ("phone number", SCATTERED + 5 * 10**9, "identifier"),
        ("x", SCATTERED + 4 * 10**12, "identifier"),
        ("x", ["007", "012"], "identifier"),
        ("Unnamed: 0", [0, 3, 4], "row counter"),
        ("x", COUNT + 1, "row counter"),
        ("x", pd.date_range("2024", periods=3, tz="UTC"), "date"),
        ("x", ["31/01/2024", "1 Feb 2024"], "date"),
        ("x", COUNT + 20240101, "date"),
        ("order date", [45000.5, 45001.25], "date"),
        ("x", pd.to_timedelta([1, 2], "s"), "duration"),
        ("x", [True, None], "true or false"),
        ("x", pd.Categorical([1, 2]), "categories"),
        ("x", ["308", "Golf", "Polo"], "text"),
        ("x", [[1], {"a": 2}], "text"),
        ("x", [None, None], "empty"),
        ("x", [np.nan], "empty"),
        ("x", ["", "NA"], "empty"),
    ],
)
def test_other_kinds(name, values, kind):
    assert column_kind(pd.Series(values, name=name)) == kind


@pytest.mark.parametrize("values", [SCATTERED, np.cumsum(COUNT % 3 + 1)])
def test_first_column_without_a_name_can_be_an_identifier(values):
    assert column_kind(pd.Series(values, name="column1"), first=True) == "identifier"
    assert column_kind(pd.Series(values, name="price"), first=True) == "measurement"


def test_topgear():
    cars = cn.datasets.load_topgear()
    roles = assign_roles(cars)
    assert list(cars.columns[roles.measurements]) == list(cars.select_dtypes("number"))
    assert row_labels(cars, roles.labels, [0]) == ["Alfa Romeo Giulietta"]
    assert list(roles.skipped.values()) == ["text"] * 17


def test_glass():
    assert len(assign_roles(cn.datasets.load_glass()).measurements) == 750


def test_meaningful_index_labels_the_rows():
    cars = cn.datasets.load_topgear().set_index(["Make", "Model"])
    assert row_labels(cars, assign_roles(cars).labels, [1]) == ["Alfa Romeo MiTo"]


@pytest.mark.parametrize(
    ("index", "label"),
    [([4, 9], "9"), (["a", "b"], "b"), (pd.date_range("2024", periods=2), "2024-01-02")],
)
def test_index_labels_the_rows_where_no_column_does(index, label):
    assert row_labels(pd.DataFrame({"x": [0.5, 1.5]}, index), [])[1] == label


def test_grouping_is_no_label():
    frame = pd.DataFrame({"sex": ["f", "m"] * 15, "name": [f"n{i}" for i in COUNT], "x": 0.5})
    assert assign_roles(frame).labels == [1]


def test_choice_overrides():
    frame = pd.DataFrame([[1, 1.5, 2.5, 3.5]], columns=["id", "x", 7, "y"])
    roles = assign_roles(frame, columns=["ID", "7"], labels="y")
    assert (roles.measurements, roles.labels, roles.skipped) == ([0, 2], [3], {1: "not chosen"})


@pytest.mark.parametrize(("name", "message"), [("wieght", "mean 'Weight'"), ("Make", "no numbers")])
def test_wrong_choice(name, message):
    with pytest.raises(ValueError, match=message):
        assign_roles(pd.DataFrame({"Make": ["a"], "Weight": [1.5]}), columns=[name])


def test_measurement_table_with_repeated_names_and_strays():
    frame = pd.DataFrame([["a", 1, "2.5"], ["b", 2, "oops"], ["c", 4, 3]], [7, 8, 9], [0, "x", "x"])
    table, strays = measurement_table(frame, assign_roles(frame).measurements)
    expected = pd.DataFrame([[1.0, 2.5], [2, np.nan], [4, 3]], frame.index, frame.columns[1:])
    pd.testing.assert_frame_equal(table, expected)
    assert strays == [(1, 2, "oops")]


def test_table_without_rows_has_no_measurements():
    assert assign_roles(pd.DataFrame({"a": [], "b": pd.array([], "string")})).measurements == []


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("hr", [*range(28), *[0, 1, 2] * 30]),
        ("lwid", [10, 12, 12, 13, 11]),
        ("delta_long", [-2.1, 0.3, 0.25, -1.5]),
        ("lot", [7361, 25351, 9120, 11003, 8450]),
    ],
)
def test_measurement_whose_name_also_suits_a_code(name, values):
    assert assign_roles(pd.DataFrame({"x": 0.5, name: values})).measurements == [0, 1]
