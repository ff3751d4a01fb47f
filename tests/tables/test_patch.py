"""Copies of workbooks: every part and every cell but the corrected ones keeps its bytes."""

import datetime
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables.read.files import read_source
from centralnorm.tables.write.rewrite import write_copy

openpyxl = pytest.importorskip("openpyxl")

SHEET = "xl/worksheets/sheet1.xml"
RESULT = re.compile(rb"</f>(?:<v>[^<]*</v>|<v ?/>)")
BOOKS = [
    *["book", "chart_and_picture", "formula_on_other_sheet", "from_openxlsx", "merged_cells"],
    *["strict", "total_nolabel", "twohead", "uncalculated_empty", "uncalculated_zero"],
]


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def save(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("name", BOOKS)
def test_copy_differs_in_the_corrected_cell_alone(files, correct, name):
    original = files / f"{name}.xlsx"
    source = read_source(original)
    assert correct(source, {})[0].read_bytes() == original.read_bytes()
    row = np.random.default_rng(list(name.encode())).integers(len(source.frame))
    column = source.frame.select_dtypes(float).columns[0]
    path, _ = correct(source, {(row, column): 77.5})
    old, new = parts(original), parts(path)
    assert list(new) == list(old)
    # The stored results of formulas follow the cell, so they may differ too.
    old, new = ({k: RESULT.sub(b"</f>", v) for k, v in one.items()} for one in (old, new))
    assert {part for part in old if old[part] != new[part]} <= {SHEET, "xl/workbook.xml"}
    cell = source.place(row, source.frame.columns.get_loc(column)).split()[1]
    element = re.compile(rf'<c r="{cell}".*?</c>'.encode())
    assert element.sub(b"", new[SHEET]) == element.sub(b"", old[SHEET])
    expected = source.frame.copy()
    expected.loc[row, column] = 77.5
    if name == "formula_on_other_sheet":
        expected["total"] = expected["a"] + expected["b"]
    pd.testing.assert_frame_equal(read_source(path).frame, expected)


@pytest.mark.slow
def test_libreoffice_opens_the_copies_and_calculates_them(files, correct, libreoffice, tmp_path):
    names = ["book", "formula_on_other_sheet", "uncalculated_zero", "strict", "merged_cells"]
    for name in names:
        source = read_source(files / f"{name}.xlsx")
        column = source.frame.select_dtypes(float).columns[0]
        correct(source, {(0, column): 500})[0].rename(tmp_path / f"{name}.xlsx")
    libreoffice("--convert-to", "csv", *(f"{name}.xlsx" for name in names))
    tables = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in names}
    assert all(table.select_dtypes(float).iloc[0, 0] == 500 for table in tables.values())
    assert tables["formula_on_other_sheet"]["total"][0] == 520.07
    assert tables["uncalculated_zero"]["total"][0] == 517.21


def test_formula_is_reported_and_the_workbook_is_calculated_on_opening(files, correct):
    source = read_source(files / "uncalculated_empty.xlsx")
    path, copied = correct(source, {(0, "total"): 1, (1, "a"): 2})
    assert copied == (1, 0, 0, [(0, 3, "formula")])
    assert b'<c r="D2" t="str"><f>B2+C2</f></c>' in parts(path)[SHEET]
    assert b'</sheets><calcPr fullCalcOnLoad="1"/>' in parts(path)["xl/workbook.xml"]


@pytest.mark.parametrize(
    ("formula", "result"),
    [
        ("A2*2-B2/4", 17.5),
        ("SUM(A:A,1)", 13),
        ("AVERAGE(Sheet!$A$2:$A$3)+first", 15),
        ("C2+1", 12),
        ("B2+A3", 77),
        ('COUNTIF(B2:B3,"A2")+LOG10(B3)', 77),
        *[(text, None) for text in ("SQRT(A2)", "A2^2", "A2/0", 'INDIRECT("B2")', "T[a]", "A1+A2")],
        ("18/first", 2),
        ("ROUND(B2/3,2)+'Sheet'!B3", 77),
        ("SUM(Items[a])", 12),
        ("Items[[#This Row],[a]]*Items[[#This Row],[b]]", 77),
        ("Items[[#This Row],[a]]*C2", 33),
        *[(text, None) for text in ("1/relative", "TWICE(B2)", "MIN(A2,)", "MAX(B2,,A2)", "C3+1")],
        *[(text, None) for text in ('SUMIF(B1:B3,">0",A1)', "OFFSET(B2,0,-1)", "SUM(B2:first)")],
        *[(text, None) for text in ("SUM(Sheet:Sheet!A2)", "SUM('A:Z'!B2)", "SUM(Items[])")],
    ],
)
def test_stale_result_is_worked_out_or_removed(tmp_path, correct, formula, result):
    book = openpyxl.Workbook()
    for row in [["a", "b", "c"], [1, 2, "=A2+B2"], [3, 7, f"={formula}"]]:
        book.active.append(row)
    book.defined_names["first"] = openpyxl.workbook.defined_name.DefinedName(
        "first", attr_text="Sheet!$A$2"
    )
    for name, text in ("relative", "Sheet!$A2"), ("TWICE", "_xlfn.LAMBDA(_xlpm.x,_xlpm.x*first)"):
        book.defined_names[name] = openpyxl.workbook.defined_name.DefinedName(name, attr_text=text)
    book.active.add_table(openpyxl.worksheet.table.Table(displayName="Items", ref="A1:C3"))
    book.save(tmp_path / "in.xlsx")
    members = parts(tmp_path / "in.xlsx")
    members[SHEET] = re.sub(rb"<v ?/>|<v></v>", b"<v>77</v>", members[SHEET])
    path, _ = correct(read_source(save(tmp_path / "in.xlsx", members)), {(0, "a"): 9})
    sheet = openpyxl.load_workbook(path, data_only=True).active
    assert (sheet["C2"].value, sheet["C3"].value) == (11, result)


def test_array_loses_all_its_results_and_a_chain_from_below_is_followed(tmp_path, correct):
    book = openpyxl.Workbook()
    book.active.append(["a", "array", "rest"])
    for row in range(2, 42):
        book.active.append([row * row % 17, 77, f"=A{row}+C{row + 1}"])
    book.active["B2"] = openpyxl.worksheet.formula.ArrayFormula("B2:B41", "=A2:A41*2")
    book.save(tmp_path / "in.xlsx")
    members = parts(tmp_path / "in.xlsx")
    members[SHEET] = re.sub(rb"<v ?/>|<v></v>", b"<v>77</v>", members[SHEET])
    source = read_source(save(tmp_path / "in.xlsx", members))
    path, _ = correct(source, {(30, "a"): 100})
    a, array, rest = zip(
        *list(openpyxl.load_workbook(path, data_only=True).active.values)[1:], strict=True
    )
    assert set(array) == {None}
    assert rest == (*(sum(a[i:31]) + 77 for i in range(31)), *[77] * 9)


def test_shared_formula_moves_with_its_cell(files, tmp_path, correct):
    members = parts(files / "formula_on_other_sheet.xlsx")
    sheet = members[SHEET].replace(b"<f>B2+C2", b'<f t="shared" si="0" ref="E2:E201">B2+$C$2')
    members[SHEET] = re.sub(rb"<f>[^<]*</f>", b'<f t="shared" si="0"/>', sheet)
    source = read_source(save(tmp_path / "in.xlsx", members))
    totals = read_source(correct(source, {(7, "a"): 100})[0]).frame["total"]
    assert totals[7] == pytest.approx(120.07)
    assert totals.drop(7).equals(source.frame["total"].drop(7))


def test_covered_part_of_a_merged_cell_is_not_filled(files, correct):
    _, copied = correct(read_source(files / "merged_cells.xlsx"), {(8, "b"): 5, (9, "b"): 5})
    assert copied == (1, 0, 0, [(9, 2, "merged")])


def test_duration_stays_a_duration(files, correct):
    source = read_source(files / "durations.xlsx")
    path, _ = correct(source, {(0, "lap"): 3725})
    assert openpyxl.load_workbook(path).active["E2"].value == datetime.timedelta(seconds=3725)
    assert (
        correct(source, {(0, "lap"): 3725}, ".csv")[0]
        .read_text()
        .splitlines()[1]
        .endswith(",1:02:05")
    )


@pytest.fixture
def sparse(tmp_path):
    book = openpyxl.Workbook()
    day = datetime.date(2024, 1, 5)
    for row in [list("abcd"), [1.5, 2.5, 3.5, "4 kg"], [None, None, 7.5], [day, 1.5], [2.5] * 3]:
        book.active.append(row)
    book.active["B2"].number_format = "0%"
    book.active["B2"].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "sparse.xlsx")
    return tmp_path / "sparse.xlsx"


@pytest.mark.parametrize("prefix", [b"", b"x:"])
def test_cells_are_added_emptied_and_lose_a_date_format(sparse, correct, prefix):
    members = parts(sparse)
    sheet = re.sub(rb"<(/?)(?=\w)", rb"<\1" + prefix, members[SHEET])
    members[SHEET] = sheet.replace(b"xmlns=", b"xmlns:x=") if prefix else sheet
    cells = {(1, "a"): 1, (1, "b"): 2, (1, "c"): np.nan, (1, "d"): 4, (2, "a"): 5, (2, "c"): 6}
    path, _ = correct(read_source(save(sparse, members)), cells)
    rows = list(openpyxl.load_workbook(path).active.values)
    assert rows[2:4] == [(1, 2, None, "4 kg"), (5, 1.5, 6, None)]


def test_transformed_cell_keeps_its_font_but_not_its_number_format(sparse, tmp_path):
    write_copy(read_source(sparse), tmp_path / "z.xlsx", columns=[1], values=np.full((4, 1), -0.25))
    cell = openpyxl.load_workbook(tmp_path / "z.xlsx").active["B2"]
    assert (cell.value, cell.number_format, cell.font.bold) == (-0.25, "General", True)


def test_macros_survive_in_xlsm_and_their_loss_in_xlsx_is_said(sparse, correct, tmp_path):
    members = parts(sparse) | {"xl/vbaProject.bin": b"macros"}
    plain, macro = (
        b"openxmlformats-officedocument.spreadsheetml.sheet.main",
        b"ms-excel.sheet.macroEnabled.main",
    )
    members["[Content_Types].xml"] = members["[Content_Types].xml"].replace(plain, macro)
    source = read_source(save(tmp_path / "macros.xlsm", members))
    assert parts(correct(source, {(0, "a"): 9})[0])["xl/vbaProject.bin"] == b"macros"
    with pytest.warns(UserWarning, match="Name it .xlsm"):
        copy = parts(correct(source, {(0, "a"): 9}, ".xlsx")[0])
    assert plain in copy["[Content_Types].xml"]
    assert "xl/vbaProject.bin" not in copy
