import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.tables.numbers import read_cell
from centralnorm.tables.read.files import read_source
from centralnorm.tables.roles import assign_roles, censoring, measurement_table
from centralnorm.tables.write.rewrite import write_copy

LEAD = ["<0.5", "1.25", "ND", ">1000", "<0.7", "2.5", "<0.5"]
FRAME = pd.DataFrame({"site": list("abcdefg"), "ph": np.arange(7) + 0.5, "lead": LEAD})
WRITERS = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}


def saved(folder, suffix):
    getattr(FRAME, WRITERS[suffix])(folder / f"in.{suffix}", index=False)
    return read_source(folder / f"in.{suffix}")


@pytest.mark.parametrize(
    ("text", "side", "limit"),
    [
        *[(text, -1, 0.5) for text in ("<0.5", "< 0,5", "≤0.5", "<=.5", "<0.5 mg/L", "ND (0.5)")],
        *[(text, -1, np.nan) for text in ("ND", "n.d.", "BDL", "<LOD", "< LOQ", "not detected")],
        *[(text, 1, 90) for text in (">90", "≥ 90", "90+")],
        *[(text, 1, np.nan) for text in ("TNTC", ">ULOQ")],
    ],
)
def test_spellings(text, side, limit):
    reading = read_cell(text)
    np.testing.assert_equal((reading.side, reading.point or reading.comma), (side, limit))


@pytest.mark.parametrize("form", ["frame", *WRITERS])
def test_column_is_analysed_and_its_limits_are_known(tmp_path, form):
    table = FRAME if form == "frame" else saved(tmp_path, form)
    frame = table if form == "frame" else table.frame
    assert assign_roles(frame).measurements == [1, 2]
    values, strays = measurement_table(frame, [1, 2])
    assert values["lead"].dropna().to_dict() == {1: 1.25, 5: 2.5}
    assert not strays
    expected = [0, 2, 3, 4, 6], [1] * 5, [-1, -1, 1, -1, -1], [0.5, np.nan, 1000, 0.7, 0.5]
    np.testing.assert_array_equal(censoring(table, [1, 2]), expected)
    assert censoring(table, [1]) is None


def test_read_table_warns_once(tmp_path):
    with pytest.warns(cn.CentralNormWarning, match=r"limit .* 5 cells.*'<0.5' \(line 2\)") as given:
        cn.read_table(saved(tmp_path, "csv").origin.path)
    assert len(given) == 1


@pytest.mark.parametrize("where", [None, np.ones((7, 1), bool)])
@pytest.mark.parametrize("second", WRITERS)
@pytest.mark.parametrize("first", WRITERS)
def test_no_copy_overwrites_a_limit(tmp_path, first, second, where):
    copy = tmp_path / f"out.{second}"
    write_copy(saved(tmp_path, first), copy, columns=[2], values=np.full((7, 1), 9.25), where=where)
    read = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}[second]
    assert list(map(str, read(copy)["lead"])) == ["<0.5", "9.25", *LEAD[2:5], "9.25", "<0.5"]
