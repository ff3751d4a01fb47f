import numpy as np
import pandas as pd
import pytest

from centralnorm import CentralNormWarning
from centralnorm.tables.read.files import read_source
from centralnorm.tables.write.rewrite import write_copy

TEXT = (
    'Prices\r\n\r\nzip;day;n;price\r\n007;1.2.2024;3;1,50 €\r\n"0;\n1";2.2.2024;oops;"2,00 €"\r\n'
    "\r\n012; 3.2.2024;5;900,00 €\r\n"
)
CORRECTIONS = {
    "columns": [2, 3],
    "values": np.array([[0, 0], [4.2, 0], [0, 2.31]]),
    "where": np.array([[False, False], [True, False], [False, True]]),
    "estimates": True,
}


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.csv").write_bytes(TEXT.encode("utf-16"))
    return read_source(tmp_path / "in.csv")


def test_only_the_corrected_cells_of_a_text_file_change(source, tmp_path):
    write_copy(source, tmp_path / "out.csv", **CORRECTIONS)
    expected = TEXT.replace("oops", "4").replace("900,00", "2,3")
    assert (tmp_path / "out.csv").read_bytes() == expected.encode("utf-16")


def test_whole_columns_get_plain_exact_numbers(source, tmp_path):
    copy = tmp_path / "out.csv"
    write_copy(source, copy, columns=[3], values=np.array([[1 / 3], [np.nan], [-2]]))
    expected = TEXT.replace("1,50 €", "0,3333333333333333").replace('"2,00 €"', "")
    assert copy.read_bytes().decode("utf-16") == expected.replace("900,00 €", "-2,0")


@pytest.mark.parametrize("first", ["tsv", "xlsx", "parquet"])
@pytest.mark.parametrize("second", ["csv", "xlsx", "parquet"])
def test_every_format_to_every_other(source, tmp_path, first, second):
    write_copy(source, tmp_path / f"a.{first}", **CORRECTIONS)
    copy = read_source(tmp_path / f"a.{first}")
    where = np.array([[True], [False], [False]])
    write_copy(
        copy, tmp_path / f"b.{second}", columns=[2], values=where * 7.8, where=where, estimates=True
    )
    expected = source.frame.assign(n=[8, 4, 5], price=[1.5, 2, 2.3])
    pd.testing.assert_frame_equal(read_source(tmp_path / f"b.{second}").frame, expected)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_stray_that_is_not_replaced_is_kept(source, tmp_path, suffix):
    write_copy(source, tmp_path / f"a.{suffix}", columns=[3], values=np.ones((3, 1)))
    read = pd.read_excel if suffix == "xlsx" else pd.read_parquet
    assert list(map(str, read(tmp_path / f"a.{suffix}")["n"])) == ["3", "oops", "5"]


def test_parquet_keeps_its_index_and_other_types(tmp_path):
    columns = {"a": pd.array([1, 2], "Int8"), "b": pd.array([2**60 + 1, None]), "c": np.float32(1)}
    frame = pd.DataFrame(columns, pd.Index(["x", "y"], name="who"))
    frame.to_parquet(tmp_path / "in.parquet")
    source = read_source(tmp_path / "in.parquet")
    write_copy(source, tmp_path / "out.parquet", columns=[0], values=np.array([[0.5], [1.5]]))
    expected = frame.assign(a=[0.5, 1.5])
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), expected)


def test_text_does_not_become_a_formula(tmp_path):
    (tmp_path / "in.csv").write_text("=a,x\n-B1,-1\n+44 20 1,-2\n")
    source, copy = read_source(tmp_path / "in.csv"), tmp_path / "out.csv"
    with pytest.warns(CentralNormWarning, match="before 2 texts"):
        write_copy(source, copy, columns=[], values=np.empty((2, 0)))
    assert copy.read_text() == "'=a,x\n'-B1,-1\n+44 20 1,-2\n"
    write_copy(source, tmp_path / "out.xlsx", columns=[], values=np.empty((2, 0)))
    assert pd.read_excel(tmp_path / "out.xlsx").columns[0] == "=a"


@pytest.mark.parametrize(("name", "message"), [("in.csv", "is the input"), ("a.doc", r"Use \.csv")])
def test_refusal_writes_nothing(source, tmp_path, name, message):
    with pytest.raises(ValueError, match=message):
        write_copy(source, tmp_path / name, **CORRECTIONS)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [TEXT.encode("utf-16")]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("cell", "written"), [("3", 7), ("3.25", 6.67), ("1e308", 7), ("3e-12", 20 / 3)]
)
def test_an_estimate_has_the_decimals_of_its_column(tmp_path, suffix, cell, written):
    (tmp_path / "in.csv").write_text(f"x\n1\n{cell}\n")
    source, copy = read_source(tmp_path / "in.csv"), tmp_path / f"out.{suffix}"
    where = np.array([[True], [False]])
    write_copy(source, copy, columns=[0], values=where * 20 / 3, where=where, estimates=True)
    assert read_source(copy).frame["x"][0] == pytest.approx(written, rel=1e-14)
