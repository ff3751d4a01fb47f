"""Numbers with units, in other notations, and lined up with spaces."""

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables.doubts import describe_doubts
from centralnorm.tables.read.files import read_source
from centralnorm.tables.roles import assign_roles, measurement_table
from centralnorm.tables.source import AmbiguousDecimalError


def column(read, cells, name="x", **options):
    return read(pd.DataFrame({name: cells, "y": 0.5}).to_csv(index=False), **options)


@pytest.mark.parametrize("name", ["kM", "m3", "sqft", "MXN", "fortranD", "zeropad"])
def test_export_equals_the_clean_table(files, clean, name):
    pd.testing.assert_frame_equal(read_source(files / f"{name}.csv").frame, clean)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$1.2M", "$950K", "$12"], [1_200_000, 950_000, 12]),
        (["293K", "301K", "295"], [293, 301, 295]),
        (["12 oz", "16.0 OZ.", "8 ounces", "12 oz. Silo Can"], [12, 16, 8, 12]),
        (["5 m²", "6 m2", "7 sq m", "8 m^2"], [5, 6, 7, 8]),
        (["5 mW", "6 mW", "7 mW", "8 MW"], [5, 6, 7, np.nan]),
        (["2.04 Tsd.", "1.5 Mio.", "946"], [2040, 1_500_000, 946]),
        (["1.2万", "946", "3.5万"], [12_000, 946, 35_000]),
        (["2.04 mil", "1.5 mil", "3.1 mil", "946"], [2.04, 1.5, 3.1, np.nan]),
        (["5 Stück", "7 Stk.", "9 Stück", "6 Stk"], [5, 7, 9, 6]),
        (["5 litros", "6 lts", "9 litros"], [5, 6, 9]),
        ([*(f"{i} mg/dl" for i in range(1, 13)), "6 mg/l"], [*range(1, 13), np.nan]),
        (["5 min", "6 mi", "9 min"], [5, np.nan, 9]),
        (["5.5 l/100km", "6.5 l/100km"], [5.5, 6.5]),
        (["$12.50/hr", "$9.75/hr"], [12.5, 9.75]),
        (["4.5 m s⁻¹", "2.5 m s⁻¹"], [4.5, 2.5]),
        (["GEL 1,234.50", "GEL 12.00"], [1234.5, 12]),
        (["Fr. 25.-", "Fr. 12.50"], [25, 12.5]),
        (["25,-", "12,50", "7-"], [25, 12.5, -7]),
        (["%25", "%12.5"], [25, 12.5]),
        (["1.5D3", "1.2345D2", "2.5\u00d710⁻³"], [1500, 123.45, 0.0025]),
        (["4 W/m^2", "-2.5 W/m^2"], [4, -2.5]),
        (["1,5 ZAR", "ZAR 2,25"], [1.5, 2.25]),
        (["1.0d-3", "2.5 x 10^3"], [0.001, 2500]),
        (
            ["0.05", "0.06%", "0.04", "0.05%", "0.07", "0.05%", "0.06"],
            [0.05, 0.06, 0.04, 0.05, 0.07, 0.05, 0.06],
        ),
    ],
)
def test_one_unit(read, cells, values):
    np.testing.assert_array_equal(column(read, cells).frame["x"], values)


@pytest.mark.parametrize(
    "cells",
    [
        ["1Fam"] * 8 + ["2fmCon", "Duplex"],
        ["1Story", "2Story"] * 4 + ["1.5Fin", "SLvl"],
        ["1. White"] * 8 + ["2. Black", "3. Asian"],
        ["3 beds"] * 5 + ["1-2 beds", "4+ beds"],
        [f"{number} Main St" for number in range(12)],
        [f"item {number}" for number in range(12)],
    ],
)
def test_labels_stay_text_without_a_warning(read, cells):
    source = column(read, cells)
    assert (source.frame["x"].tolist(), source.notes) == (cells, [])


def test_durations_are_analysed_in_seconds_and_corrected_as_durations(files, clean, correct):
    source = read_source(files / "times.csv")
    assert assign_roles(source.frame).measurements == [3, 4, 5, 6]
    seconds = measurement_table(source.frame, [6])[0]["count"]
    np.testing.assert_array_equal(seconds, clean["count"] + 3600)
    assert correct(source, {(0, "count"): 3725})[0].read_text().splitlines()[1].endswith(",1:02:05")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([f"{i}-{i + 5}" for i in range(20)], "looks like numbers, but is not analysed"),
        ([f"{i} {unit}" for i in range(1, 9) for unit in ("kg", "lb", "g")], "one unit"),
        ([f"{i:03}" for i in range(20)], "taken for codes"),
        ([f"1:{i:02}:30" for i in range(20)], "taken for times of day"),
        ([f"{i}h 20m" for i in range(20)], "looks like numbers, but is not analysed"),
        ([f"{i}%" for i in range(20)], "25% is 25"),
    ],
)
def test_what_may_surprise_is_noted(read, cells, message):
    assert message in " ".join(column(read, cells).notes)


def test_thousands_beside_small_whole_numbers(files, clean, correct):
    source = read_source(files / "de_int_only.csv")
    pd.testing.assert_series_equal(source.frame["count"], clean["count"])
    assert "'2.040', which was read as 2040" in source.notes[0]
    assert "A0,1.500\n" in correct(source, {(0, "count"): 1500})[0].read_text()


def test_three_decimals_beside_whole_numbers_of_their_size(read):
    assert column(read, ["2.041", "3", "1.326", "2"]).frame["x"].tolist() == [2.041, 3, 1.326, 2]


def test_decimal_option_that_the_file_contradicts(files, clean):
    source = read_source(files / "clean.csv", decimal=",")
    pd.testing.assert_frame_equal(source.frame, clean)
    assert "'13.6', which contradicts decimal=','" in source.notes[0]


def test_part_takes_the_mark_of_the_others_only_if_it_shows_none(read):
    with pytest.raises(AmbiguousDecimalError):
        read("a;b\n1,234;5\n")
    assert read("a;b\n1,234;5\n", likely_decimal=",").frame["a"][0] == 1.234
    assert read("a;b\n1,234;5.5\n", likely_decimal=",").frame["a"][0] == 1234


def test_transposed_table_gets_a_hint(files, clean):
    assert "transposed" in read_source(files / "transposed_num.csv").notes[0]
    assert describe_doubts(clean[:3]) == []
    assert describe_doubts(pd.DataFrame(np.random.default_rng(0).lognormal(size=(5, 60)))) == []


def test_names_in_a_comment_above_aligned_text(files, clean):
    frame = read_source(files / "noaa_space.txt").frame
    pd.testing.assert_frame_equal(frame, clean.iloc[:, 3:], check_dtype=False)


def test_blanks_in_aligned_text_stay_in_their_column(files, clean):
    frame = read_source(files / "aligned_gap.txt").frame.iloc[:, 3:]
    assert np.isnan(frame["price"][5])
    pd.testing.assert_frame_equal(frame.fillna(clean), clean.iloc[:, 3:], check_dtype=False)
    late = read_source(files / "aligned_late_gap.txt").frame
    np.testing.assert_array_equal(late.iloc[300], [10.2, np.nan, -2.6, 1140])


@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_any_cell_of_aligned_text_may_be_blank(read, clean, seed, left):
    table = clean.mask(
        (np.random.default_rng(seed).random(clean.shape) < 0.1) & (clean.columns != "name")
    )
    cells = [list(table), *table.astype(object).fillna("").map(str).to_numpy()]
    text = "".join("".join(f"{c:{'<' if left else '>'}12}" for c in row) + "\n" for row in cells)
    pd.testing.assert_frame_equal(read(text).frame, table)


def test_no_break_spaces_part_columns_but_not_thousands(read):
    frame = read("  mass\xa0\xa0\xa0\xa0n\n1\xa0234    2\n  946    7\n2\xa0040    5\n").frame
    assert frame.to_dict("list") == {"mass": [1234, 946, 2040], "n": [2, 7, 5]}


def test_names_with_spaces_above_aligned_text(read, clean):
    table = clean[["price", "temp"]].set_axis(["price (EUR)", "air temp (deg C)"], axis=1)
    pd.testing.assert_frame_equal(read(table.to_string(index=False, col_space=20)).frame, table)


@pytest.mark.parametrize("delimiter", "^~\x01\x1f")
def test_rare_delimiters(read, clean, delimiter):
    pd.testing.assert_frame_equal(read(clean.to_csv(index=False, sep=delimiter)).frame, clean)


def test_missing_value_between_single_spaces_is_an_error(read):
    with pytest.raises(ValueError, match=r"line 12 has 2 values.*write NA"):
        read("a b c\n" + "1.5 22 3\n" * 10 + "4.5 6\n" + "1.5 2 33\n" * 10)
