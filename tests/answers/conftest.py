from pathlib import Path

import pandas as pd
import pytest

import centralnorm as cn

DELIVERIES = Path(__file__).parents[1] / "data" / "deliveries"


@pytest.fixture(scope="session")
def delivery():
    """Read a simulated month of a clinic. In month1, S0051's creatinine of 780 is true."""
    return lambda name: pd.read_csv(DELIVERIES / f"{name}.csv")


@pytest.fixture(scope="session")
def first(delivery):
    return cn.scan(delivery("month1"))


@pytest.fixture(scope="session")
def rescan(first):
    return lambda table, answers=None: cn.scan(table, detector=first.detector, answers=answers)


@pytest.fixture(scope="session")
def answered():
    """Fill in the answers to some queries, by the label of their row."""

    def fill(queries, **answers):
        assert set(answers) <= set(queries["row"])
        return queries.assign(answer=queries["row"].map(answers).fillna(""))

    return fill
