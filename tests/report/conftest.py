import numpy as np
import pandas as pd
import pytest

import centralnorm as cn

HOSTILE_LABEL = "<script>window.hacked = 1</script>[bold]\x1b[31m"
HOSTILE_COLUMN = '"><img src=x onerror=hacked=1>$x$'


@pytest.fixture(scope="session")
def clean():
    """Four lognormal columns that share one factor, and a name for each row."""
    rng = np.random.default_rng(0)
    logs = rng.normal(size=(400, 1)) + 0.15 * rng.normal(size=(400, 4))
    table = pd.DataFrame(100 * np.exp(0.4 * logs), columns=["length", "width", "height", "mass"])
    table.insert(0, "name", [f"item {i}" for i in range(len(table))])
    return table


@pytest.fixture(scope="session")
def planted(clean):
    """Row 3 has a wild cell, row 5 one that only its row gives away, and row 7 is all wrong."""
    table = clean.copy()
    table.iloc[[3, 5], 1:] = [[100, 100, 100, 1e5], [150, 65, 150, 150]]
    table.iloc[7, 1:] = [5000, 2, 5000, 2]
    table.loc[9, "height"] = np.nan
    return table.assign(colour="red")


@pytest.fixture(scope="session")
def report(planted):
    return cn.scan(planted)


@pytest.fixture(scope="session")
def cars(topgear):
    return cn.scan(topgear)


@pytest.fixture(scope="session")
def mistyped_cars(topgear):
    """One length is in centimetres."""
    table = topgear.copy()
    table.loc[table["Model"] == "Golf", "Length"] /= 10
    return cn.scan(table)


@pytest.fixture(scope="session")
def hostile(planted):
    table = planted.rename(columns={"mass": HOSTILE_COLUMN, "colour": "<b>skipped"})
    table.loc[3, "name"] = HOSTILE_LABEL
    return cn.scan(table)
