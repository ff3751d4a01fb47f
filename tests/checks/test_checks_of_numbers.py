"""What holds for every check of numbers."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.column import ColumnCheck
from centralnorm.checks.numbers.near_relation import NearRelationCheck
from centralnorm.checks.numbers.neighbours import NeighboursCheck
from centralnorm.checks.numbers.order import OrderCheck
from centralnorm.checks.numbers.partner import PartnerCheck
from centralnorm.checks.numbers.replicates import ReplicatesCheck
from centralnorm.checks.numbers.running_total import RunningTotalCheck

BY_ROW = [ColumnCheck, NearRelationCheck, OrderCheck, PartnerCheck]
ALL = [*BY_ROW, NeighboursCheck, ReplicatesCheck, RunningTotalCheck]


@pytest.fixture(scope="module")
def frame():
    """A table in which every check finds something."""
    rng = np.random.default_rng(0)
    level = np.tile([10, 30, 90], 60) * rng.normal(1, 0.05, 180)
    frame = pd.DataFrame({"date": pd.date_range("2020", periods=180), "site": list("abc") * 60})
    frame["low"], frame["high"] = level, level * rng.uniform(1.1, 1.3, 180)
    frame["extra"] = rng.uniform(0, 50, 180)
    frame["both"], frame["so_far"] = frame["high"] + frame["extra"], np.cumsum(level)
    frame.loc[20, "low"] *= 100
    frame.loc[50, "both"] *= 10
    frame.loc[90, "so_far"] /= 10
    frame.loc[7, "high"] = np.nan
    return frame


def strengths(result, frame, rows=None):
    evidence, index = result.evidence, frame.index if rows is None else rows
    cells = zip(index[evidence.row], frame.columns[evidence.column], strict=True)
    return dict(zip(cells, evidence.strength, strict=True))


@pytest.mark.parametrize("check", ALL)
def test_the_order_of_columns_and_of_timed_rows_changes_nothing(check, frame, run):
    expected = strengths(run(check, frame), frame)
    other = frame.sample(frac=1, random_state=0).iloc[:, ::-1]
    assert expected
    assert strengths(run(check, other), other) == pytest.approx(expected)


@pytest.mark.parametrize("check", BY_ROW)
def test_a_row_alone_gets_the_same_evidence(check, frame, run):
    alone = {}
    for row in 7, 20, 50:
        alone |= strengths(run(check, frame, frame.loc[[row]]), frame, pd.Index([row]))
    together = strengths(run(check, frame), frame)
    assert alone == pytest.approx(
        {cell: s for cell, s in together.items() if cell[0] in (7, 20, 50)}
    )


@pytest.mark.parametrize("check", ALL)
def test_only_checked_columns_are_reported(check, frame, table_of):
    table = table_of(frame)
    unchecked = replace(table, columns=tuple(replace(c, is_checked=False) for c in table.columns))
    assert not len(check.fit(table).run(unchecked).evidence.row)
    assert not len(check.fit(unchecked).run(unchecked).evidence.row)


def awkward(frame):
    numbers = frame.select_dtypes("number")
    yield from (frame[:n] for n in (0, 1, 2, 5))
    yield from (frame.assign(**{name: np.nan}) for name in frame.columns[1:])
    yield frame.assign(**dict.fromkeys(numbers, 3.0))
    yield frame.assign(**numbers * 1e-310)
    yield frame.assign(**numbers * 1e95)
    yield frame.assign(**numbers / numbers.max() * 1e308)
    for extreme in 1.7e308, -1.7e308:
        yield frame.assign(
            **numbers.mask((numbers > 0) & (frame.index % 60 == 59)[:, None], extreme)
        )


@pytest.mark.parametrize("check", ALL)
def test_awkward_tables_give_finite_evidence(check, frame, table_of):
    usual = table_of(frame)
    fitted = check.fit(usual)
    for table in (table_of(one, usual) for one in awkward(frame)):
        own = check.fit(table)
        for result in fitted.run(table), own.run(table), own.run(usual):
            evidence = result.evidence
            assert np.isfinite([evidence.strength, evidence.suggested, evidence.scale]).all()
