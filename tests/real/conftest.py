"""Tables with the structure and the mistakes of real ones."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def people(rng):
    """Weights and heights, as measured and as reported."""
    size = rng.normal(size=300)
    height, weight = (
        172 + 8 * size + rng.normal(0, 4, 300),
        70 * np.exp(0.15 * size + rng.normal(0, 0.1, 300)),
    )
    table = pd.DataFrame({"weight": weight, "height": height})
    return table.assign(
        said_weight=weight + rng.normal(0, 1.5, 300), said_height=height + rng.normal(0, 2, 300)
    ).round()


@pytest.fixture(scope="session")
def case():
    """Return the path of one of the small tables that used to be misjudged."""
    return lambda name: Path(__file__).parents[1] / "data" / "tables" / f"{name}.csv"


@pytest.fixture(scope="session")
def scanned(case):
    reports = {}

    def scan(name):
        if name not in reports:
            reports[name] = cn.scan(case(name))
        return reports[name]

    return scan


@pytest.fixture(scope="session")
def places():
    """Return the positions and the columns of some lines of a report."""
    return lambda lines: set(zip(lines["position"], lines["column"], strict=True))
