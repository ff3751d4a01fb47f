import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables import source as limits
from centralnorm.tables.read.files import read_source


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda b: zipped({"t": b, "README": ""})]


@pytest.mark.parametrize("name", ["t.zip", "pretty.json", "bom.jsonl"])
def test_export_equals_the_clean_table(files, clean, name):
    pd.testing.assert_frame_equal(read_source(files / name).frame, clean)


@pytest.mark.parametrize("name", ["clean.csv", "bom.jsonl", "twohead.xlsx"])
@pytest.mark.parametrize("pack", PACKERS)
def test_compressed(read, files, clean, pack, name):
    pd.testing.assert_frame_equal(read(pack((files / name).read_bytes())).frame, clean)


@pytest.mark.parametrize("pack", PACKERS)
def test_limit_is_on_the_unpacked_size(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "LARGEST_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to more than the limit of 1,000 bytes"):
        read(pack(b"1,2\n" * 300))


@pytest.mark.parametrize("lines", [True, False])
@pytest.mark.parametrize("around", ["// exported today\n{}", "```json\n{}\n```\n"])
def test_json_below_a_comment_or_in_a_fence(read, clean, lines, around):
    text = around.format(clean.to_json(orient="records", lines=lines, indent=0 if lines else 1))
    pd.testing.assert_frame_equal(read(text).frame, clean)


def test_json_lines_have_places_and_may_lack_or_nest_values(read):
    source = read('{"a": 1, "b": {"c": 2}}\n\n{"a": "oops"}\n{"a": 2.5, "d": true}\n')
    np.testing.assert_array_equal(source.frame["a"], [1, np.nan, 2.5])
    assert (source.frame["b"][0], source.place(1)) == ('{"c": 2}', "line 3")


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks(files, clean, correct, suffix):
    pytest.importorskip("python_calamine")
    source = read_source(files / f"offset.{suffix}")
    pd.testing.assert_frame_equal(source.frame.drop(columns="date"), clean.drop(columns="date"))
    assert (source.frame["date"][0], source.place(0, 3)) == (pd.Timestamp("2024-01-03"), "cell E4")
    with pytest.warns(UserWarning, match="values of sheet"):
        path, _ = correct(source, {(0, "mass"): 9.9}, ".xlsx")
    assert read_source(path).frame["mass"].tolist() == [9.9, *clean["mass"][1:]]


@pytest.mark.parametrize(
    ("writer", "declared", "code"),
    [
        ("write_sav", {"missing_ranges": {"mass": [-99.0]}}, -99.0),
        ("write_dta", {"missing_user_values": {"mass": ["a"]}}, "a"),
        ("write_xport", {}, np.nan),
    ],
)
def test_statistics_programs_and_their_missing_codes(tmp_path, clean, writer, declared, code):
    table = clean.assign(mass=[code, *clean["mass"][1:]])
    getattr(pytest.importorskip("pyreadstat"), writer)(table, str(tmp_path / "t"), **declared)
    expected = clean.assign(mass=[np.nan, *clean["mass"][1:]])
    pd.testing.assert_frame_equal(read_source(tmp_path / "t").frame, expected)


@pytest.mark.parametrize(
    ("module", "content", "extra"),
    [
        ("python_calamine", zipped({"xl/workbook.bin": ""}), "calamine"),
        ("pyreadstat", b"$FL2@", "readstat"),
    ],
)
def test_missing_library_names_its_extra(read, monkeypatch, module, content, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"centralnorm\[{extra}\]"):
        read(content)


FOREIGN = {
    "a web page": b'\xef\xbb\xbf\n<table border="1">',
    "XML": '<?xml version="1.0"?>'.encode("utf-16"),
    "JSON, but line 1": b'{\n "a": [1, 2]\n}',
    "JSON, but it is one nested": b'{"a": [1, 2]}',
    "SQLite": b"SQLite format 3\x00",
    "R data file": gzip.compress(b"RDX3\nX\n"),
    "Zstandard": b"\x28\xb5\x2f\xfd",
    "Word document": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    r"zip archive of 2 files \('a.csv', 'b.csv'\)": zipped({"a.csv": "", "b.csv": ""}),
    "has a password": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_other_format_is_refused_by_its_name(read, name):
    with pytest.raises(ValueError, match=name) as refusal:
        read(FOREIGN[name])
    assert "damaged" not in str(refusal.value)


def test_web_page_with_the_name_of_a_workbook(files):
    with pytest.raises(ValueError, match="web page"):
        read_source(files / "html.xls")
