from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from centralnorm.cli import main


@pytest.fixture
def table(tmp_path, monkeypatch):
    """Work in a folder with items.csv, in which line 5 has a wild mass and line 11 no width."""
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(120, 1)) + 0.15 * rng.normal(size=(120, 3))
    table = pd.DataFrame(100 * np.exp(0.4 * logs), columns=["length", "width", "mass"]).round(2)
    table.insert(0, "name", [f"item {i}" for i in range(len(table))])
    table.iloc[3] = ["=wild()", 100, 100, 1e5]
    table.loc[9, "width"] = np.nan
    monkeypatch.chdir(tmp_path)
    table.to_csv("items.csv", index=False)
    return table


@pytest.fixture
def run(capsys, table):
    def run(command):
        try:
            code = main(command.split())
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
