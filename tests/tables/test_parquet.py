import gzip
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables.read.files import read_source
from centralnorm.tables.roles import assign_roles

parquet = pytest.importorskip("pyarrow.parquet")

FRAME = pd.DataFrame({"x": [1.5, 2.5], "n": pd.array([1, None])}, pd.Index(["a", "b"], name="who"))


def test_types_and_index_are_kept_whatever_the_extension(tmp_path):
    FRAME.to_parquet(tmp_path / "part")
    source = read_source(tmp_path / "part")
    pd.testing.assert_frame_equal(source.frame, FRAME)
    assert source.place(1) == "row 2"


def test_damaged_file(tmp_path):
    (tmp_path / "cut.parquet").write_bytes(FRAME.to_parquet()[:-20])
    with pytest.raises(ValueError, match="damaged"):
        read_source(tmp_path / "cut.parquet")


@pytest.mark.parametrize("name", ["int96", "time_ns", "far_date", "arrow_lists"])
def test_columns_that_are_not_analysed_pass_through(files, correct, name):
    original = files / f"{name}.parquet"
    source = read_source(original)
    assert assign_roles(source.frame).measurements == [1, 2, 3]
    assert correct(source, {})[0].read_bytes() == original.read_bytes()
    path, _ = correct(source, {(5, "a"): 77.5})
    old, new = (parquet.read_table(p, coerce_int96_timestamp_unit="ms") for p in (original, path))
    assert parquet.ParquetFile(path).schema.equals(parquet.ParquetFile(original).schema)
    assert new.drop_columns("a").equals(old.drop_columns("a"))
    assert new["a"].to_pylist() == [
        77.5 if i == 5 else v for i, v in enumerate(old["a"].to_pylist())
    ]
    for suffix in ".csv", ".xlsx":
        assert read_source(correct(source, {(5, "a"): 77.5}, suffix)[0]).frame["a"][5] == 77.5


def test_last_day_of_the_calendar(files):
    assert read_source(files / "int96.parquet").frame["valid_to"].max().year == 9999


@pytest.mark.parametrize(
    ("values", "new"),
    [
        (pd.array([1, 2], "Int8"), 7),
        (np.float32([1.5, 2.25]), 7),
        ([Decimal("1.50"), Decimal("2.25")], Decimal(7)),
        (pd.to_timedelta([1, 2], "s"), pd.Timedelta(7, "s")),
        (["1 kg", "2 kg"], "7 kg"),
    ],
)
def test_corrected_column_keeps_its_type(tmp_path, correct, values, new):
    pd.DataFrame({"x": values}).to_parquet(tmp_path / "in.parquet")
    path, _ = correct(read_source(tmp_path / "in.parquet"), {(0, "x"): 7})
    assert parquet.read_schema(path) == parquet.read_schema(tmp_path / "in.parquet")
    assert pd.read_parquet(path)["x"].tolist() == [new, values[1]]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file name that is no valid UTF-8")
@pytest.mark.parametrize("name", ["~$a.parquet", "Zoë.parquet", "\udcff.parquet", "a.parquet.gz"])
def test_a_file_is_read_under_any_name_and_from_memory(clean, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    content = clean.to_parquet()
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    pd.testing.assert_frame_equal(read_source(name).frame, clean)
