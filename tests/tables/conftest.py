from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from centralnorm.tables.read.files import read_source
from centralnorm.tables.write.rewrite import write_copy


@pytest.fixture(scope="session")
def files():
    """The folder of exports, most of which are clean.csv in another form."""
    return Path(__file__).parents[1] / "data" / "files"


@pytest.fixture
def clean(files):
    return pd.read_csv(files / "clean.csv")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_source(path, **options)

    return read


@pytest.fixture
def correct(tmp_path):
    """Write a copy with new values by (row, column name), and return its path and the outcome."""

    def correct(source, cells, suffix=None):
        names = list(dict.fromkeys(name for _, name in cells))
        values = np.zeros((len(source.frame), len(names)))
        where = values != 0
        for (row, name), value in cells.items():
            values[row, names.index(name)], where[row, names.index(name)] = value, True
        columns = [source.frame.columns.get_loc(name) for name in names]
        path = tmp_path / f"copy{suffix or source.origin.path.suffix}"
        return path, write_copy(source, path, columns=columns, values=values, where=where)

    return correct
