"""Checks are tested alone, on tables that are read as a scan reads them."""

import numpy as np
import pytest

from centralnorm.checks.evidence import EVEN, WHOLE_ROW
from centralnorm.checks.table import Table
from centralnorm.detect.columns import kind_for_checks, read_column
from centralnorm.tables.kinds import column_kinds


def as_table(frame, like=None):
    """Read a DataFrame; with the kinds of the table `like`, if one is given."""
    columns = [cells for _, cells in frame.items()]
    if like is None:
        kinds = map(kind_for_checks, columns, column_kinds(frame))
    else:
        kinds = [column.kind for column in like.columns]
    read = [read_column(*pair, is_checked=True) for pair in zip(columns, kinds, strict=True)]
    return Table(tuple(read), np.random.default_rng(0).permutation(len(frame))[:12_000])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def table_of():
    return as_table


@pytest.fixture(scope="session")
def run():
    """Fit a check to a DataFrame, and return its result on that or on some `new` rows."""

    def fit_and_run(check, frame, new=None):
        table = as_table(frame)
        return check.fit(table).run(table if new is None else as_table(new, table))

    return fit_and_run


@pytest.fixture(scope="session")
def accused(run):
    """Return the cells on which a check alone has evidence enough, as (row, column's name)."""

    def cells(check, frame, new=None):
        evidence = run(check, frame, new).evidence
        strong = evidence.where(evidence.strength >= EVEN)
        names = [None if j == WHOLE_ROW else frame.columns[j] for j in strong.column]
        return set(zip(strong.row.tolist(), names, strict=True))

    return cells
