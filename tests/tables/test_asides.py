"""Rows that are not data."""

import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from centralnorm.tables.read.files import read_source

NUMBER = re.compile(r"-?[\d.]+")
NUMBERS = ["mass", "price", "temp", "count"]


@pytest.mark.parametrize(
    "name",
    [
        *["foot_total_all.csv", "foot_all.csv", "foot_nolabel.csv", "foot_total_avg.csv"],
        *["subtotals.csv", "total_nolabel.xlsx", "foot_notes_pad.csv", "foot_adjacent.xlsx"],
        *["foot_many.csv", "midcomment.csv", "units_odd.csv", "toa5.dat", "usgs.rdb"],
        "twohead.xlsx",
    ],
)
def test_export_equals_the_clean_table_and_says_what_was_left_out(files, clean, name):
    source = read_source(files / name)
    pd.testing.assert_frame_equal(source.frame, clean)
    assert "left out" in " ".join(source.notes)


def as_workbook(lines):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for cells in csv.reader(lines):
        book.active.append([float(c) if NUMBER.fullmatch(c) else c.strip(" \f=") for c in cells])
    book.save(buffer)
    return buffer.getvalue()


def test_markdown(files, clean):
    pd.testing.assert_frame_equal(read_source(files / "markdown.md").frame, clean)


def test_second_header_row_completes_repeated_names(files, clean):
    frame = read_source(files / "twohead_rep2.csv").frame
    assert list(frame)[3:] == ["mass mean", "mass sd", "price mean", "price sd"]
    pd.testing.assert_frame_equal(frame.set_axis(clean.columns, axis=1), clean)


def summary(table, statistic, label=None):
    row = table.select_dtypes("number").agg([statistic]).round(2)
    return row if label is None or "name" not in table else row.assign(name=label)


def in_groups(table, statistic, label, size=10, way=1):
    groups = [table[start : start + size] for start in range(0, len(table), size)]
    return [part for group in groups for part in (group, summary(group, statistic, label))[::way]]


ARRANGEMENTS = {
    "total on top": lambda t: [summary(t, "sum", "合計"), t],
    "mean alone": lambda t: [t, summary(t, "mean", "Moyenne")],
    "statistics": lambda t: [
        t,
        *(summary(t, s, s) for s in ("count", "mean", "std", "min", "max")),
    ],
    "deviation first": lambda t: [t, summary(t, "std"), summary(t, "median"), summary(t, "mean")],
    "statistics on top": lambda t: [summary(t, "mean", "Ø"), summary(t, "std", "s"), t],
    "subtotals and a total": lambda t: [*in_groups(t, "sum", "Summa"), summary(t, "sum", "Alla")],
    "subtotals above": lambda t: [*in_groups(t, "sum", "Part", way=-1), summary(t, "sum", "All")],
    "uneven groups": lambda t: in_groups(t, "sum", "Sample X1", size=13),
    "total before a slip": lambda t: [t, summary(t.assign(mass=t["mass"] * 0.6), "sum", "Итого")],
}


@pytest.mark.parametrize("columns", [["name", "site", *NUMBERS], ["name", *NUMBERS], NUMBERS])
@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_summaries_are_found_by_their_arithmetic(read, clean, arrangement, columns):
    table = clean[columns]
    text = pd.concat(ARRANGEMENTS[arrangement](table))[columns].to_csv(index=False)
    pd.testing.assert_frame_equal(read(text).frame, table, check_dtype=False)


@pytest.mark.parametrize("statistic", ["sum", "mean"])
def test_summaries_of_categories_below_the_table(read, clean, statistic):
    closing = [summary(rows, statistic).assign(site=site) for site, rows in clean.groupby("site")]
    text = pd.concat([clean, *closing]).to_csv(index=False)
    pd.testing.assert_frame_equal(read(text).frame, clean, check_dtype=False)


def test_mean_with_fewer_decimals_than_the_data(read, clean):
    text = pd.concat([clean, summary(clean, "mean", "Keskiarvo").round()]).to_csv(index=False)
    pd.testing.assert_frame_equal(read(text).frame, clean, check_dtype=False)


@pytest.mark.parametrize("way", [1, -1])
def test_mean_is_told_by_its_decimals_among_whole_numbers(read, way):
    table = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (90, 3)), columns=list("abc"))
    text = pd.concat([table, summary(table, "mean")][::way]).to_csv(index=False)
    pd.testing.assert_frame_equal(read(text).frame, table, check_dtype=False)


def test_mean_and_note_in_a_column_of_categories(read, clean):
    table = clean[["site", "count"]]
    closing = [summary(table, "mean").assign(site="Media"), pd.DataFrame({"site": ["Not final"]})]
    text = pd.concat([table, *closing]).to_csv(index=False)
    pd.testing.assert_frame_equal(read(text).frame, table, check_dtype=False)


def test_headings_and_subtotals_of_groups(read, clean):
    groups = in_groups(clean, "sum", "小计")
    heading = pd.DataFrame({"name": ["北区"]})
    pieces = [piece for i in range(0, len(groups), 2) for piece in (heading, *groups[i : i + 2])]
    text = pd.concat(pieces)[clean.columns].to_csv(index=False)
    pd.testing.assert_frame_equal(read(text).frame, clean, check_dtype=False)


def test_first_row_that_counts_up_is_data(read):
    table = pd.DataFrame(np.arange(1, 61).reshape(20, 3), columns=["a", "b", "c"])
    pd.testing.assert_frame_equal(read(table.to_csv(index=False)).frame, table)


def test_means_of_groups(read, clean):
    text = pd.concat(in_groups(clean, "mean", "Media")).to_csv(index=False)
    pd.testing.assert_frame_equal(read(text).frame, clean, check_dtype=False)


@pytest.mark.parametrize("seed", range(40))
def test_small_whole_numbers_are_not_taken_for_sums(read, seed):
    random = np.random.default_rng(seed)
    items = random.integers(1, 4, size=(random.integers(4, 40), random.integers(1, 4)))
    table = pd.DataFrame(items).add_prefix("n").assign(cost=items[:, 0] * 2.5)
    assert len(read(table.to_csv(index=False)).frame) == len(table)


@pytest.mark.parametrize(
    ("place", "lines"),
    [
        (0, [f"# remark {i}, and more; of it" for i in range(500)]),
        (0, ['% a 5" disk', "% by hand"]),
        (1, ["=" * 30]),
        (
            1,
            [
                "Who?,When was it?,Where?,How heavy?,How dear?,How warm?,How many?",
                "q1,q2,q3,a,b,c,d",
            ],
        ),
        (1, [",,,1/s,kg m-2,1,%"]),
        (1, ["A,B,C,1,2,3,4"]),
        (1, ["(1),(2),(3),(4),(5),(6),(7)"]),
        (1, [",,,1000 t,1000 EUR,°C,1000"]),
        (1, ["#name,#date,#place,#mass,#price,#heat,#count"]),
        (0, [f"Setting {i},{i / 2}" for i in range(300)]),
        (0, [f"This is remark {i} about the data" for i in range(300)]),
        (12, ["Page 1 of 4,,,,,,", "\f", "name,date,site,mass,price,temp,count"]),
        (12, ["---,---,---,---,---,---,---"]),
        (41, ["TRAILER,40"]),
        (41, [",,,values in kg,,,"]),
        (41, ["Generated on,2024-05-01,,,,,"]),
        (41, ["Printed,2024-05-01,,Page,1,of,1"]),
        (12, ["Northern plots,,,,,,"]),
        (12, ["// checked, twice"]),
        (41, ["-" * 30, "Rows,40", "Source: survey, 2024"]),
        (41, ["Mass, price, heat, and count, as given, by the lab, are, we hope, right"]),
        (41, ["Note:,all values are rounded,,,,,"]),
    ],
)
def test_notes_and_header_rows(read, files, clean, place, lines):
    rows = (files / "clean.csv").read_text().splitlines()
    rows[place:place] = lines
    pd.testing.assert_frame_equal(read("\n".join(rows)).frame, clean)
    if not any(line[0] in "#%/" for line in lines):  # A sheet has no comments.
        pd.testing.assert_frame_equal(read(as_workbook(rows)).frame, clean)


@pytest.mark.parametrize(
    "line", ["Sample Z99,,,,,,", "Sample Z99,2024-01-01,East,lost,lost,lost,lost", "#7,,,1,2,3,4"]
)
@pytest.mark.parametrize("place", [1, 20, 41])
def test_row_of_data_stays_however_little_it_holds(read, files, place, line):
    rows = (files / "clean.csv").read_text().splitlines()
    assert len(read("\n".join([*rows[:place], line, *rows[place:]])).frame) == 41


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("#,name,x\n1,a,2.5\n2,b,3.5\n", ["#", "name", "x"]),
        ("order,x\n#1001,2.5\n#1002,3.5\n", ["order", "x"]),
        ("# x y\n1.5 2\n2.5 7\n", ["x", "y"]),
        ('"a\nb",c\n1,2\n3,7\n', ["a b", "c"]),
        ("k,A,,B,\n,23,24,23,24\nx,1,5,3,9\ny,4,2,8,6\n", ["k", "A 23", "A 24", "B 23", "B 24"]),
    ],
)
def test_names(read, text, names):
    frame = read(text).frame
    assert (list(frame), len(frame)) == (names, 2)
