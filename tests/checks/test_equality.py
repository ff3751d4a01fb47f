"""The shared arithmetic, and what all the checks that use it must cope with."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.equality import Runs, first_equal, row_hashes
from centralnorm.checks.labels.contradicted import ContradictedLabelCheck
from centralnorm.checks.labels.same_key import SameKeyCheck
from centralnorm.checks.labels.spelling import SpellingCheck
from centralnorm.checks.repeats.copied_values import CopiedValuesCheck
from centralnorm.checks.repeats.counted_up import CountedUpCheck
from centralnorm.checks.repeats.duplicate_rows import DuplicateRowsCheck
from centralnorm.checks.repeats.repeated_key import RepeatedKeyCheck
from centralnorm.checks.repeats.stuck_values import StuckValuesCheck

each_check = pytest.mark.parametrize(
    "check",
    [
        ContradictedLabelCheck,
        CopiedValuesCheck,
        CountedUpCheck,
        DuplicateRowsCheck,
        RepeatedKeyCheck,
        SameKeyCheck,
        SpellingCheck,
        StuckValuesCheck,
    ],
)


@pytest.fixture
def awkward(rng):
    group = np.arange(90) // 30
    frame = pd.DataFrame(
        {
            "id": [f"R{i}" for i in range(90)],
            "kind": np.array(["finch", "thrush", "snipe"])[group],
            "day": pd.date_range("2020-01-01", periods=90),
            "size": 10 * group + rng.normal(size=90),
            "level": group + 0.5,
            "huge": rng.choice([-1.7e308, 1.7e308, 1e300], 90),
            "tiny": group * 5e-324,
            "constant": 1.5,
            "empty": np.nan,
        }
    )
    frame.loc[5, ["id", "kind", "size"]] = ["R4", "fiinch", 1e308]
    return frame


def test_runs():
    runs = Runs.of(np.array([1, 1, 0, 0, 1], dtype=bool))
    assert (runs.start.tolist(), runs.length.tolist()) == ([0, 4], [2, 1])


def test_equal_rows_have_equal_hashes():
    columns = np.array([[0.0, 1, -0.0, 2, 1], [np.nan, 2, -np.nan, 1, 2]])
    assert first_equal(row_hashes(columns, 5)).tolist() == [0, 1, 0, 3, 1]


@each_check
@pytest.mark.parametrize("rows", [[], [0], [0, 0], [0, 0, 0, 0], [0, 1, 2], range(90)], ids=len)
def test_any_number_of_rows(run, awkward, check, rows):
    part = awkward.iloc[list(rows)]
    for result in run(check, part), run(check, awkward, part):
        assert np.isfinite(result.evidence.strength).all()


@each_check
def test_new_rows_with_empty_columns(run, awkward, check):
    for emptied in awkward.columns, awkward.columns[::2], awkward.columns[1::2]:
        new = awkward.assign(**dict.fromkeys(emptied, np.nan))
        assert np.isfinite(run(check, awkward, new).evidence.strength).all()


@each_check
def test_only_checked_columns_get_evidence(table_of, awkward, check):
    table = table_of(awkward)
    context = replace(table, columns=tuple(replace(c, is_checked=False) for c in table.columns))
    evidence, facts = check.fit(table).run(context)
    assert not len(evidence.row)
    assert not facts
