"""Layouts and spellings that accounting programs, databases and statistical offices export."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from centralnorm.tables.read import body
from centralnorm.tables.read.files import read_source

EXPORTS = Path(__file__).parents[1] / "data" / "exports"


@pytest.fixture(scope="module")
def items():
    return pd.read_csv(EXPORTS / "two_tables.csv", nrows=40)


def as_workbook(text):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for cells in csv.reader(text.splitlines()):
        book.active.append([float(c) if c.replace(".", "").isdecimal() else c for c in cells])
    for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
        cell.data_type = "s"
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("name", "new"),
    [
        ("summary_first.csv", "Item H7,1654.76,39"),
        ("two_tables.csv", "Item H7,1654.76,39"),
        ("backslash.csv", '"Item H7",1654.76,39'),
        ("excel_text.csv", '="Item H7",="1654.76",39'),
        ("starred.csv", "Item H7,1654.76*,39"),
        ("flags.tsv", "A,NR,Item H7\t1654.76 e\t39 "),
        ("accounting.csv", 'Item H7,"$ 1,654.76",39'),
    ],
)
def test_export_is_read_and_one_line_of_it_is_corrected(items, correct, name, new):
    source = read_source(EXPORTS / name)
    amounts = items["amount"].mask((items.index == 3) & (name == "accounting.csv"), 0)
    assert source.frame["amount"].tolist() == amounts.tolist()
    assert source.frame["qty"].tolist() == items["qty"].tolist()
    assert source.frame.iloc[7, 0].removeprefix("A,NR,") == "Item H7"
    lines = (EXPORTS / name).read_text().splitlines()
    lines[source.row_places[7] - 1] = new
    assert correct(source, {(7, "amount"): 1654.76})[0].read_text().splitlines() == lines


def test_long_number_keeps_every_digit(correct):
    source = read_source(EXPORTS / "long_number.csv")
    path, _ = correct(source, {(3, "revenue"): 32785917336.19})
    assert path.read_text().splitlines()[4] == "32785917336.19"


@pytest.mark.parametrize(
    "form", ["'{}", "'{}'", '="{}"', "{}**", "{}†", "{} [1]", "{} (p)", "{}ᵃ", "{} ep", "${}*"]
)
@pytest.mark.parametrize("every", [1, 3, 40])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_marked_number_is_read_and_keeps_its_mark(read, items, correct, form, every, suffix):
    usual = "${}" if "$" in form else "{}"
    cells = [(usual if i % every else form).format(x) for i, x in enumerate(items["amount"])]
    cells[-1] = usual.format(items["amount"].iloc[-1])
    text = items.assign(amount=cells).to_csv(index=False)
    source = read(text if suffix == ".csv" else as_workbook(text))
    pd.testing.assert_frame_equal(source.frame, items)
    path, _ = correct(source, {(0, "amount"): 153.78}, suffix)
    copy = (pd.read_csv if suffix == ".csv" else pd.read_excel)(path, dtype=str)
    assert copy["amount"][0] == form.format(153.78)


@pytest.mark.parametrize("form", ["'{}", "'{}'", '="{}"'])
def test_wrapped_code_keeps_its_zeros(read, form):
    codes = ["007", "012", "345"]
    lines = (f"{form.format(code)},{i}.5\n" for i, code in enumerate(codes))
    assert read("code,x\n" + "".join(lines)).frame["code"].tolist() == codes


def test_table_in_single_quotes(read, items):
    text = items.to_csv(index=False, quotechar="'", quoting=csv.QUOTE_ALL)
    pd.testing.assert_frame_equal(read(text).frame, items)


def test_apostrophes_that_belong_to_labels_stay(read):
    labels = ["'80s", "'90s", "'Bud'", "'t Hooft"]
    text = "name,x\n" + "".join(f"{label},{i}.5\n" for i, label in enumerate(labels))
    assert read(text).frame["name"].tolist() == labels


@pytest.mark.parametrize(("form", "zero"), [("£{}", "£-"), ("{} €", "-   €"), ("$ {}", "$ -??")])
def test_dash_beside_a_currency_is_zero(read, form, zero):
    text = f"x,y\n{form.format(1.5)},1\n{zero},5\n-,2\n{form.format(2.5)},7\n"
    np.testing.assert_array_equal(read(text).frame["x"], [1.5, 0, np.nan, 2.5])


@pytest.mark.parametrize(
    ("field", "label"),
    [
        (r'"12\" pipe"', '12" pipe'),
        (r'"pipe, 12\""', 'pipe, 12"'),
        (r'"\"a\", \\b"', r'"a", \b'),
        (r'"12\", red"', '12", red'),
        (r'"C:\data\"', "C:\\data\\"),
        (r'"a\""b"', r"a\"b"),
    ],
)
def test_backslash_before_a_quote(read, field, label):
    frame = read(f'a,b,x\n"one","two",1.5\n{field},"two",2.5\n"one",{field},4.5\n').frame
    assert frame.to_numpy().tolist()[1:] == [[label, "two", 2.5], ["one", label, 4.5]]


OTHERS = [
    "region,margin\nNorth,0.15\nSouth,0.21\n",
    "Staff\nregion,a,b,c,d\nNorth,1,5,2,8\nSouth,3,4,9,1\n",
    "name,qty,amount\nItem A1,3,10.5\nItem B2,4,11.5\n",
    "region,2023,2024\nNorth,15,3\nSouth,21,4\n",
]


@pytest.mark.parametrize("other", OTHERS)
@pytest.mark.parametrize("gap", ["\n", ",,\n,,\n"])
@pytest.mark.parametrize("save", [str, as_workbook])
def test_small_table_above_or_below_is_left_out(read, items, other, gap, save):
    text = items.to_csv(index=False)
    pd.testing.assert_frame_equal(read(save(other + gap + text)).frame, items)
    source = read(save(text + gap + other))
    pd.testing.assert_frame_equal(source.frame, items)
    header = int(source.notes[-1].removesuffix(").").split()[-1])
    assert len(read(save(text + gap + other), header=header).frame) == 2


@pytest.mark.parametrize("n_rows", range(296, 304))
def test_second_table_is_found_wherever_a_block_ends(read, monkeypatch, n_rows):
    monkeypatch.setattr(body, "_BLOCK_CELLS", 1)
    monkeypatch.setattr(body, "_BLOCK_CHARACTERS_A_COLUMN", 20)
    table = pd.DataFrame(
        np.random.default_rng(0).integers(100, 999, (n_rows, 2)), columns=["a", "b"]
    )
    pd.testing.assert_frame_equal(read(table.to_csv(index=False) + "\n" + OTHERS[1]).frame, table)


@pytest.mark.parametrize(
    "between", ["", "name,amount\n", "NAME,Amount\n", "Item Z9,absent\n", "Week,2024-01-08\n"]
)
def test_table_goes_on_after_an_empty_line(read, items, between):
    lines = items.iloc[:, :2].to_csv(index=False).splitlines(keepends=True)
    frame = read("".join([*lines[:21], "\n", between, *lines[21:]])).frame
    assert frame["amount"].dropna().tolist() == items["amount"].tolist()


def test_long_list_of_settings_is_not_the_table(read, items):
    settings = "Operator,Bob\nMode,fast\n" + "".join(f"Setting {i},{i}.5\n" for i in range(60))
    pd.testing.assert_frame_equal(
        read(f"{settings}\n{items[:15].to_csv(index=False)}").frame, items[:15]
    )


@pytest.mark.parametrize("slips", [[], [0], [500], [999], [3, 402, 412]])
def test_every_subtotal_is_found_though_rows_are_alike_or_values_changed(read, slips):
    table = pd.read_csv(EXPORTS / "subtotals_200.csv")
    data = table.index[~table["shop"].str.endswith("Total")]
    table.loc[data[slips], "a"] *= 10
    assert read(table.round(1).to_csv(index=False)).row_places.tolist() == (data + 2).tolist()


def test_two_changed_groups_in_a_row_hide_no_other_subtotal(read):
    table = pd.read_csv(EXPORTS / "subtotals_200.csv")
    table.loc[[482, 488], "a"] *= 10
    shops = read(table.round(1).to_csv(index=False)).frame["shop"]
    assert (~shops.str.endswith("Total")).sum() == 1000
    assert set(shops[shops.str.endswith("Total")]) <= {"s80 Total"}


@pytest.mark.parametrize("seed", range(12))
def test_long_column_of_small_numbers_has_no_subtotals(read, seed):
    random = np.random.default_rng(seed)
    counts = random.integers(-3, 4, 1500) if seed % 2 else random.integers(0, 2, 1500)
    assert len(read(pd.DataFrame({"n": counts}).to_csv(index=False)).frame) == 1500
