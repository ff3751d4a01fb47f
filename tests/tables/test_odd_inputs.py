"""Inputs that are rare, but must give a result or a clear error."""

import json

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.tables.doubts import describe_doubts
from centralnorm.tables.kinds import as_numbers
from centralnorm.tables.read.files import read_source
from centralnorm.tables.roles import row_labels


def test_short_wide_table_with_durations():
    table = pd.DataFrame(np.random.default_rng(0).normal(10, size=(5, 20))).add_prefix("x")
    (doubt,) = describe_doubts(table.assign(lap=pd.to_timedelta(range(5), unit="s")))
    assert "'lap' holds durations" in doubt


def test_whole_number_beyond_a_float():
    column = pd.Series([1.5, 10**400, -(10**400), 2], dtype=object, name="x")
    assert as_numbers(column).values.tolist() == [1.5, np.inf, -np.inf, 2]
    for table in column.to_frame(), [[cell] for cell in column]:
        with pytest.raises(ValueError, match="the largest float"):
            cn.RobustPowerTransformer().fit(table)


def test_lone_surrogate_is_spelled_out(read):
    frame = read("\n".join(json.dumps({"n\udc00": "a\ud800", "x": x}) for x in (1.5, 2.5))).frame
    assert frame[r"n\udc00"].tolist() == [r"a\ud800"] * 2
    assert row_labels(pd.DataFrame({"n": ["a\ud800"]}, dtype=object), [0]) == [r"a\ud800"]


@pytest.mark.parametrize("writer", ["write_sav", "write_xport", "write_dta"])
def test_encoding_of_a_statistics_file(tmp_path, writer):
    path, table = tmp_path / "t", pd.DataFrame({"city": ["QQQQ", "Brno"], "x": [1.5, 2.5]})
    getattr(pytest.importorskip("pyreadstat"), writer)(table, str(path))
    path.write_bytes(path.read_bytes().replace(b"QQQQ", "Łódź".encode("cp1250")))
    assert read_source(path, encoding="cp1250").frame["city"].tolist() == ["Łódź", "Brno"]
    with pytest.raises(ValueError, match=r"not valid utf-8. Give its encoding"):
        read_source(path, encoding="utf8")


@pytest.mark.parametrize(("sheet", "unread"), [(None, ["Feb"]), ("Feb", ["Jan"])])
def test_sheets_that_were_not_read_are_listed(tmp_path, clean, sheet, unread):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, table in ("Jan", clean), ("Empty", pd.DataFrame()), ("Feb", clean):
            table.to_excel(book, sheet_name=name, index=False)
    assert read_source(tmp_path / "book.xlsx", sheet=sheet).unread_sheets == unread
