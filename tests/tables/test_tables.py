import io
import sys

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.tables.read import body
from centralnorm.tables.read.files import read_source
from centralnorm.tables.source import LONGEST_FIELD, MOST_COLUMNS, EmptyTableError

CLEAN = "name,price,count\nZoë,1250.5,3\nAnn,-19.99,1200\nBob,,7\n"
EXPECTED = pd.DataFrame(
    {"name": ["Zoë", "Ann", "Bob"], "price": [1250.5, -19.99, np.nan], "count": [3, 1200, 7]}
)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(body, "_BLOCK_CHARACTERS", 100)
    monkeypatch.setattr(body, "_BLOCK_CHARACTERS_A_COLUMN", 1)


SPELLINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "title": "Sales, 2024\n\n" + CLEAN,
    "padded title": "Sales,,\nExported:,today,\n" + CLEAN,
    "groups": "who,sold,sold\n" + CLEAN,
    "units": CLEAN.replace("count\n", "count\n,(EUR),pcs\n"),
    "total and footnote": CLEAN + "Total,1230.51,1210\n\nSource: the till\n",
    "names again": CLEAN.replace("Bob", "name,price,count\nBob"),
    "american": 'name,price,count\nZoë,"$1,250.50",3\nAnn,($19.99),"1,200"\nBob,n/a,7\n',
    "german": "name;price;count\nZoë;1.250,50 €;3\nAnn;\u221219,99 €;1.200\nBob;-;7\n",
    "spaces": 'name price count\n"Zoë"  1250.5 3\nAnn -19.99   1200\nBob NA 7\n',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_file_as_people_save_it_equals_the_clean_one(read, spelling):
    source = read(SPELLINGS[spelling])
    pd.testing.assert_frame_equal(source.frame, EXPECTED)
    assert not source.strays


def test_clean_file_has_no_notes(read):
    assert read(CLEAN).notes == []


def test_topgear_is_read_as_pandas_reads_it():
    pd.testing.assert_frame_equal(cn.read_table("datasets/topgear.csv"), cn.datasets.load_topgear())


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    pd.testing.assert_frame_equal(cn.read_table("-"), EXPECTED)


def test_guessed_code_page_is_noted(read):
    cities = ["город", "Москва", "Новосибирск", "Екатеринбург"]
    source = read("\n".join(cities).encode("cp1251"))
    assert source.frame["город"][0] == "Москва"
    assert "--encoding" in source.notes[0]


@pytest.mark.parametrize("decimal", ".,")
def test_floats_are_exact(read, decimal):
    random = np.random.default_rng(0)
    values = random.normal(size=(300, 2)) * 10.0 ** random.integers(-150, 150, (300, 2))
    text = "a;b\n" + "".join(f"{a!r};{b!r}\n" for a, b in values.tolist())
    np.testing.assert_array_equal(read(text.replace(".", decimal)).frame, values)


@pytest.mark.parametrize("code", ["007", "12345678901234567890", "9007199254740993"])
def test_codes_stay_text(read, code):
    assert read(f"a,b\n12,1\n{code},2\n,3\n").frame["a"][:2].tolist() == ["12", code]


def test_namibia_is_not_missing(read):
    assert read("country,x\nNA,1\nUS,2\n").frame["country"].tolist() == ["NA", "US"]


def test_places_count_titles_empty_rows_and_quoted_breaks(read):
    source = read('Title\n\n,name,x\n,"a\n""b"",\nc",1\n\n,d\x0ce,oops\r,f,3\n')
    assert source.row_places.tolist() == [4, 8, 9]
    assert source.column_places.tolist() == [2, 3]
    assert source.strays == [(1, 1, "oops")]
    assert source.frame["name"][0] == 'a\n"b",\nc'


def test_stray_word_is_a_warning_with_its_column_and_line(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1,2\n3,broken\n5,6\n")
    with pytest.warns(cn.CentralNormWarning, match=r"Column 'b'.*'broken' \(line 3\)"):
        np.testing.assert_array_equal(cn.read_table(tmp_path / "a.csv")["b"], [2, np.nan, 6])


@pytest.mark.parametrize("cells", [("5 kg", "6 kg", "300 g"), ("5%", "6%", "0.07"), (5, 6, "7k")])
def test_number_in_another_unit_is_a_stray(read, cells):
    assert read("a,b\n{},1\n{},2\n{},3\n".format(*cells)).strays == [(2, 0, cells[2])]


@pytest.mark.usefixtures("small_blocks")
def test_what_shows_late_holds_for_the_whole_column(read):
    rows = [f"{i};{i};{i};{i}.10\n" if i < 20 else f"{i};{i};{i};w{i}\n" for i in range(80)]
    source = read("a;b;c;d\n" + "".join(rows) + "007;oops;0.5;x\nTotal;3160;3160.5;\n")
    assert source.frame["a"].tolist() == [*map(str, range(80)), "007"]
    np.testing.assert_array_equal(source.frame["b"], [*range(80), np.nan])
    assert source.frame["c"].tolist() == [*range(80), 0.5]
    assert source.frame["d"][3] == "3.10"
    assert source.strays == [(80, 1, "oops")]


@pytest.mark.parametrize(
    ("text", "options", "names", "rows"),
    [
        ("a,1,2\nb,4,3\n", {}, ["column1", "column2", "column3"], 2),
        ("a,1,2\nb,4,3\n", {"header": 1}, ["a", "1", "2"], 1),
        ("a,b\nc,d\n", {"header": "none"}, ["column1", "column2"], 2),
        ("land,2019,2020\nA,1.5,2\nB,3,1\n", {}, ["land", "2019", "2020"], 2),
        ("x, x ,x.1,\n1,2,3,4\n", {}, ["x", "x.2", "x.1", "Unnamed: 3"], 1),
        ("name,x\nBob,absent\nAl,2\nCy,3\n", {}, ["name", "x"], 3),
        ("name,x,x\nBob,oops,1\nAl,2,2\nCy,3,3\n", {}, ["name", "x", "x.1"], 3),
        ("Rows,2\nname,x\na,1\nb,2\n", {}, ["name", "x"], 2),
        ('"a"\t"b"\n"r1"\t1\t2\n"r2"\t3\t4\n', {}, ["Unnamed: 0", "a", "b"], 2),
        ("land,2024-01-01,400nm\nA,1.5,2\n", {}, ["land", "2024-01-01", "400nm"], 1),
        ("x\n5 kg\n6 kg\n7 kg\n8 kg\n9 kg\n", {}, ["x"], 5),
        ("x\n1,5\n2,25\n", {}, ["x"], 2),
        ("firm,x\nShell,5\nBP,9\nTotal,3\n", {}, ["firm", "x"], 3),
    ],
)
def test_names_and_rows(read, text, options, names, rows):
    frame = read(text, **options).frame
    assert (frame.columns.tolist(), len(frame)) == (names, rows)


@pytest.mark.parametrize(("decimal", "value"), [(".", 1234), (",", 1.234)])
def test_decimal_option_settles_a_doubt(read, decimal, value):
    assert read("a;b\n1,234;5\n", decimal=decimal).frame["a"][0] == value


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('a,b\n"1,234",5\n', "--decimal"),
        ("a\tb\n1.234\t5\n987\t6\n", "--decimal"),
        ("a;b\n1.5;1\n2,5;2\n3.5;3\n", "mixes decimal points and commas"),
        ("1,2\n4,3\n", "--header 1"),
        ("a,b\n1,2\n3\n5,6\n", "Line 3: fewer than 2 fields"),
        ('a,b\n"x,1\ny",2\nz,3\n', "Line 2: a quote"),
    ],
)
def test_assumption_is_noted(read, text, note):
    assert note in " ".join(read(text).notes)


REFUSALS = {
    "decimal=','.*--decimal": ("a;b\n1,234;5\n", {}),
    "line 3 has 3 fields": ("a,b\n1,2\n3,4,5\n6,7\n", {}),
    "opened on line 2": ('a,b\n"x,1\ny,2\n', {}),
    "opened on line 3": ('a\tb\n1\t2\n3\t"\n4\t5\n', {}),
    "not valid utf-8": (CLEAN.encode("cp1252"), {"encoding": "utf8"}),
    "not an encoding": (CLEAN, {"encoding": "klingon"}),
    "not text": (bytes(range(256)), {}),
    r"old \.xls": (b"\xd0\xcf\x11\xe0\xa1", {}),
    "counted from 1": (CLEAN, {"header": 0}),
    "line 9 is empty": (CLEAN, {"header": 9}),
    "one character": (CLEAN, {"delimiter": ";;"}),
    "not a workbook": (CLEAN, {"sheet": "a"}),
    "25,001 columns": ("1;" * MOST_COLUMNS + "1\n", {}),
    "line 2 has a field longer": ("a,b\n1," + "x" * (LONGEST_FIELD + 1), {}),
    "line 1 is longer": (b"x" * 11_000_000, {}),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusal_names_its_cause(read, message):
    content, options = REFUSALS[message]
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize("text", ["", "\n,,\n", "a,b\n"])
def test_table_without_rows(read, text):
    with pytest.raises(EmptyTableError, match=r"table\.csv"):
        read(text)


def test_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file"):
        read_source(tmp_path / "nothing.csv")
