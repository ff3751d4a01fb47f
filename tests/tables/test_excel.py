import datetime

import numpy as np
import pytest

from centralnorm.tables import source as limits
from centralnorm.tables.read.files import read_source

openpyxl = pytest.importorskip("openpyxl")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    day = datetime.datetime(2024, 1, 5)
    rows = [["a", 1.5, day, "007"], ["b", "2,5", day, "010"], [], ["c", day, None, "123"]]
    data = book.create_sheet("Data")
    for row in [["Title"], [], ["name", "x", "when", "code"], *rows, ["d", 4, day, "9"]]:
        data.append([None, *row])
    sums = book.create_sheet("Sums")
    for row in [["a", "b"], [1, 2], [3, "=A3*2"], [5, 6]]:
        sums.append(row)
    path = tmp_path_factory.mktemp("excel") / "book.xlsx"
    book.save(path)
    return path


def test_first_sheet_with_numbers_is_read_and_the_others_named(path):
    source = read_source(path)
    assert source.dialect.sheet == "Data"
    assert "'Sums'" in source.notes[0]


def test_cells_keep_their_types(path):
    frame = read_source(path).frame
    np.testing.assert_array_equal(frame["x"], [1.5, 2.5, np.nan, 4])
    assert frame["when"].dtype.kind == "M"
    assert frame["code"].tolist() == ["007", "010", "123", "9"]


def test_number_that_excel_made_a_date_is_a_stray_with_its_cell(path):
    source = read_source(path)
    assert [source.place(row, column) for row, column, _ in source.strays] == ["cell C7"]


@pytest.mark.parametrize("sheet", ["sums", 3, "3"])
def test_formula_without_a_saved_value_is_a_stray(path, sheet):
    assert read_source(path, sheet=sheet).strays == [(1, 1, "=A3*2")]


def test_unknown_sheet(path):
    with pytest.raises(ValueError, match=r"no sheet 'x'.*'Data'"):
        read_source(path, sheet="x")


@pytest.mark.parametrize("limit", ["LARGEST_UNPACKED_BYTES", "MOST_WORKBOOK_CELLS"])
def test_limits(path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 10)
    with pytest.raises(ValueError, match=r"limit (is|of) 10"):
        read_source(path)


def test_damaged_workbook(path, tmp_path):
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:900])
    with pytest.raises(ValueError, match="damaged"):
        read_source(tmp_path / "cut.xlsx")


@pytest.mark.parametrize("name", ["far_2000", "far_style_col"])
def test_far_cell_does_not_make_a_sheet_large(files, name):
    source = read_source(files / f"{name}.xlsx")
    assert source.frame.shape == (2000, 7)
    assert ("XFD7" in " ".join(source.notes)) == (name == "far_2000")


@pytest.mark.parametrize("name", ["uncalculated_zero", "uncalculated_empty"])
def test_formulas_that_were_never_calculated(files, name):
    source = read_source(files / f"{name}.xlsx")
    assert source.frame["total"].isna().all()
    assert "'total': the formulas there were never calculated" in source.notes[0]


def test_strict_workbook_and_escaped_name(files):
    assert read_source(files / "strict.xlsx").frame.iloc[0].tolist()[:3] == ["item 0", 49.97, 20.07]
    assert read_source(files / "escaped_return.xlsx").frame.columns[1] == "Net weight"


@pytest.mark.parametrize("year", [1900, 1904])
def test_formats_and_totals_by_formula(tmp_path, year):
    book = openpyxl.Workbook()
    book.epoch = getattr(
        openpyxl.utils.datetime, f"CALENDAR_{'MAC' if year == 1904 else 'WINDOWS'}_{year}"
    )
    moment = datetime.datetime(2024, 2, 29, 13, 30)
    book.active.append(["name", "when", "share", "ok"])
    for i in range(3):
        book.active.append([f"n{i}", moment, 0.25, True])
        book.active.cell(i + 2, 3).number_format = '0.0% "day"'
    book.active.append(["n3", None, "=AVERAGE(C2:C4)"])
    book.active["XFD1048576"] = "far"
    book.save(tmp_path / "a.xlsx")
    source = read_source(tmp_path / "a.xlsx")
    assert source.frame.to_numpy().tolist() == [[f"n{i}", moment, 0.25, True] for i in range(3)]
    assert "25% is 0.25" in source.notes[-1]
