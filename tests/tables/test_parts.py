"""Parts are read as the same rows are in one file."""

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables.kinds import column_kinds
from centralnorm.tables.read import parts
from centralnorm.tables.read.files import read_source
from centralnorm.tables.roles import censoring, measurement_table

NAN = np.nan
#: The cells of a column in two parts, and its values.
COLUMNS = {
    "words in one part": (["lost", "lost", "3"], ["1", "2", "4", "5"], [NAN, NAN, 3, 1, 2, 4, 5]),
    "another unit": (["5 lb", "6 lb"], ["1 kg", "2 kg", "3 kg"], [NAN, NAN, 1, 2, 3]),
    "factor": (["2.04K", "1.5K"], ["946", "720", "810"], [2040, 1500, 946, 720, 810]),
    "empty in one part": (["", "", ""], ["1.5", "2.5"], [NAN, NAN, NAN, 1.5, 2.5]),
    "censored": (["<0.5", "<0.5"], ["1.5", "2.5", "7"], [NAN, NAN, 1.5, 2.5, 7]),
    "decimal comma": (["1,250", "2,500"], ["1,5", "2,25"], [1.25, 2.5, 1.5, 2.25]),
    "thousands": (["2.040", "1.320"], ["946", "720", "810"], [2040, 1320, 946, 720, 810]),
}
WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "tsv": lambda table, path: table.to_csv(path, index=False, sep="\t"),
    "jsonl": lambda table, path: table.to_json(path, orient="records", lines=True),
    "parquet": lambda table, path: table.to_parquet(path),
}


def settle(paths, **options):
    surveys = [parts.survey_part(path, options, len(paths)) for path in paths]
    return parts.settle_parts([survey for survey in surveys if survey], options)


def write(folder, suffix, *columns):
    paths = [folder / f"{i}.{suffix}" for i in range(len(columns))]
    for cells, path in zip(columns, paths, strict=True):
        WRITERS[suffix](pd.DataFrame({"n": np.arange(len(cells)) ** 2 + 7, "x": cells}), path)
    return paths


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("case", COLUMNS)
def test_values_are_those_of_one_file(tmp_path, case, suffix):
    first, second, expected = COLUMNS[case]
    paths = write(tmp_path, suffix, first, second)
    whole = settle(paths)
    sources = [whole.reader.read(path) for path in paths]
    assert whole.kinds[1] == "measurement"
    values = [measurement_table(source.frame, [1])[0]["x"] for source in sources]
    np.testing.assert_array_equal(np.concatenate(values), expected)
    assert (censoring(sources[0], [1]) is not None) == (case == "censored")


def test_codes_stay_text_in_a_part_without_leading_zeros(tmp_path):
    paths = write(tmp_path, "csv", ["007", "012"], ["123", "456", "789"])
    whole = settle(paths)
    assert whole.kinds[1] == "identifier"
    assert whole.reader.read(paths[1]).frame["x"].tolist() == ["123", "456", "789"]


def test_decimal_mark_comes_from_another_part_or_is_asked_for(tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in "abc"]
    for path, rows in zip(paths, ["p;1,250\nq;2,500\n", "r;1,5\ns;2,5\n", ""], strict=True):
        path.write_text("name;x\n" + rows)
    assert settle(paths).reader.read(paths[0]).frame["x"].tolist() == [1.25, 2.5]
    with pytest.raises(ValueError, match=r"'1,250' can be 1250 or 1\.25"):
        settle(paths[:1])


def test_column_that_is_text_in_the_longest_part(files):
    paths = sorted((files / "parts_text").iterdir())
    whole = settle(paths)
    assert whole.kinds[whole.sample.frame.columns.get_loc("c")] == "measurement"
    assert sum((whole.reader.read(path).frame["c"] == 9999).sum() for path in paths) == 3


def test_kinds_from_a_sample_are_those_of_one_file(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_SAMPLED_CELLS", 400)
    table = pd.DataFrame(
        {
            "k": np.arange(1, 601),
            "model year": np.repeat([1990, 2005, 2020], 200),
            "x": np.random.default_rng(0).normal(size=600).round(2),
            "rare": np.where(np.arange(600) == 77, 1.5, NAN),
        }
    )
    paths = [tmp_path / f"{i}.csv" for i in range(3)]
    for i, path in enumerate(paths):
        table[200 * i : 200 * (i + 1)].to_csv(path, index=False)
    table.to_csv(tmp_path / "whole.csv", index=False)
    expected = ["row counter", "measurement", "measurement", "measurement"]
    assert settle(paths).kinds == expected
    assert column_kinds(read_source(tmp_path / "whole.csv").frame) == expected
