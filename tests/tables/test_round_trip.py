"""A copy, read back, differs from its source in exactly the given cells, by the given values."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from centralnorm.common.labels import as_pandas
from centralnorm.tables.read.files import read_source
from centralnorm.tables.write.rewrite import write_copy
from centralnorm.tables.write.workbook import write_workbook

arrow = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")

SAVERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "de.csv": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "tsv": lambda table, path: table.to_csv(path, index=False, sep="\t"),
    "jsonl": lambda table, path: table.to_json(path, orient="records", lines=True),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
}


def draw(random, size):
    """Draw numbers of any size and sign, with few decimals or with all."""
    values = random.normal(size=size) * 10.0 ** random.integers(-2, 13, size)
    return np.vectorize(lambda x, k: round(float(x), int(k)))(
        values, random.choice([0, 1, 3, 30], size)
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("target", ["csv", "tsv", "xlsx", "parquet"])
@pytest.mark.parametrize("origin", SAVERS)
def test_copy_differs_by_exactly_the_changes(tmp_path, origin, target, seed):
    random = np.random.default_rng([seed, *f"{origin}{target}".encode()])
    table = pd.DataFrame(
        {
            "name": [f'Item {i}, 5"' for i in range(30)],
            "kept": random.normal(size=30).round(2),
            "whole": random.integers(1, 900, 30),
            "cents": random.lognormal(7, size=30).round(2),
            "gaps": np.where(random.random(30) < 0.2, np.nan, random.normal(size=30).round(1)),
            "any": draw(random, 30),
        }
    )
    SAVERS[origin](table, tmp_path / f"in.{origin}")
    source, copy = read_source(tmp_path / f"in.{origin}"), tmp_path / f"out.{target}"
    where = random.random((30, 4)) < 0.2
    values = np.where(random.random((30, 4)) < 0.1, np.nan, draw(random, (30, 4)))
    write_copy(source, copy, columns=[2, 3, 4, 5], values=values, where=where)
    expected = source.frame.astype(dict.fromkeys(table.columns[2:], float))
    expected.iloc[:, 2:] = np.where(where, values, expected.iloc[:, 2:])
    pd.testing.assert_frame_equal(
        read_source(copy).frame, expected, check_dtype=False, check_exact=True
    )


@pytest.mark.parametrize("value", [15.1, 1.234])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_correction_may_have_more_decimals_than_its_column(read, correct, delimiter, value):
    source = read("x,y\n151,1\n946,5\n870,2\n655,9\n".replace(",", delimiter))
    copy = read_source(correct(source, {(0, "x"): value})[0])
    assert copy.frame["x"].tolist() == [value, 946, 870, 655]


@pytest.mark.parametrize(
    ("old", "new", "keeps_type"),
    [
        ([Decimal("151.25"), Decimal("2.50")], "15.5", True),
        ([Decimal("151.25"), Decimal("2.50")], "15.125", False),
        ([Decimal("1.25"), Decimal("2.50")], "125", False),
        ([151, 2**60 + 1], "15", True),
        ([151, 2**60 + 1], "15.5", False),
    ],
)
def test_exact_types_of_parquet_lose_no_digit(tmp_path, correct, old, new, keeps_type):
    table = arrow.table({"x": old})
    parquet.write_table(table, tmp_path / "in.parquet")
    path, _ = correct(read_source(tmp_path / "in.parquet"), {(0, "x"): float(new)})
    copy = parquet.read_table(path)
    assert copy["x"].to_pylist() == [Decimal(new), old[1]]
    assert (copy.schema.types == table.schema.types) == keeps_type


@pytest.mark.parametrize("suffix", [".xlsx", ".parquet"])
def test_long_whole_numbers_beside_a_correction_stay(read, correct, suffix):
    path, _ = correct(read(f"x\n151\n{2**60 + 1}\n"), {(0, "x"): 15}, suffix)
    assert list(map(int, read_source(path).frame["x"])) == [15, 2**60 + 1]


def test_polars_identifiers_with_a_null_stay_whole():
    ids = [2**60 + 1, None, 2**60 + 2]
    column = as_pandas(pytest.importorskip("polars").DataFrame({"id": ids}))["id"]
    assert column.tolist() == [ids[0], pd.NA, ids[2]]


def test_polars_integers_of_128_bits_stay_whole():
    polars = pytest.importorskip("polars")
    ids = polars.Series("id", [2**70 + 1, None], polars.Int128)
    assert as_pandas(ids.to_frame())["id"].tolist() == [2**70 + 1, None]


def test_new_workbook_keeps_any_text(tmp_path):
    texts = [
        "a\uffffb",
        "a\ufffeb",
        "a_x0041_b",
        "_x005F_x0041_",
        "a\x01b",
        "a\r\nb",
        "_x0041\x02b",
    ]
    frame = pd.DataFrame({"n_x0041_": texts, "x": np.arange(7) ** 2 + 0.5})
    write_workbook(frame, tmp_path / "new.xlsx", header=True)
    pd.testing.assert_frame_equal(read_source(tmp_path / "new.xlsx").frame, frame)


def test_new_workbook_has_early_dates_as_text(tmp_path):
    days = [(1850, 5, 1), (1899, 12, 31, 6), (1900, 2, 28), (1900, 3, 1)]
    moments = [datetime.datetime(*day) for day in days]
    write_workbook(pd.DataFrame({"day": moments}), tmp_path / "new.xlsx", header=True)
    cells = pd.read_excel(tmp_path / "new.xlsx", dtype=object)["day"].tolist()
    assert cells == ["1850-05-01", "1899-12-31 06:00:00", "1900-02-28", moments[3]]
