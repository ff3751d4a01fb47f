import json
import shutil
import subprocess
from copy import deepcopy
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import settings

import centralnorm as cn
from centralnorm.datasets.dposs import DPOSS_FILE

DATA = Path(__file__).parent / "data"

matplotlib.use("agg")
# Written workbooks are checked with openpyxl, whatever pandas comes to prefer.
pd.set_option("io.excel.xlsx.reader", "openpyxl")
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def libreoffice(tmp_path):
    """Return a function that runs LibreOffice in the test's folder, with a profile of its own."""
    if not shutil.which("soffice"):
        pytest.skip("needs LibreOffice")
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    return lambda *arguments: subprocess.run(
        [*command, *arguments], cwd=tmp_path, check=True, capture_output=True, timeout=120
    )


@pytest.fixture(scope="session")
def fit_once():
    """Return a fitted copy of an estimator. Tests that ask for the same fit share its cost."""
    fits = {}

    def fit(estimator, frame):
        key = repr(estimator), frame.to_csv()
        if key not in fits:
            fits[key] = deepcopy(estimator).fit(frame)
        return deepcopy(fits[key])

    return fit


@pytest.fixture(scope="session")
def topgear():
    return cn.datasets.load_topgear()


@pytest.fixture(scope="session")
def glass():
    return cn.datasets.load_glass(paper_subset=True)


@pytest.fixture(scope="session")
def dposs():
    if not DPOSS_FILE.path.is_file():
        pytest.skip(f"{DPOSS_FILE.name} is not cached; point CENTRALNORM_DATA at its folder")
    return cn.datasets.load_dposs(band="J")


@pytest.fixture(scope="session")
def reference():
    """Return the input and the results of R's cellWise 2.5.3 for a named reference case."""

    def load(name):
        path = DATA / "reference" / name
        table = path.with_suffix(".csv")
        results = json.loads(path.with_suffix(".json").read_text())
        return pd.read_csv(table) if table.exists() else None, results

    return load


@pytest.fixture(scope="session")
def awkward():
    """Return a case of awkward data as a table with named columns."""
    cases = json.loads((DATA / "awkward_data.json").read_text())

    def load(name):
        case = cases[name]
        table = pd.DataFrame(case["values"], index=case.get("index")).astype(case["dtype"])
        return table.set_axis(list("abcdefg"[: table.shape[1]]), axis=1)

    return load
