import pandas as pd
import pytest

from centralnorm.tables.read.files import read_source

pytest.importorskip("pyarrow")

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
