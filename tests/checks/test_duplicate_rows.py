from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import EVEN, WHOLE_ROW
from centralnorm.checks.repeats.duplicate_rows import DuplicateRowsCheck


@pytest.fixture
def people(rng):
    frame = pd.DataFrame(rng.normal(100, 15, (200, 4)).round(1), columns=list("abcd"))
    return frame.assign(name=[f"P{i}" for i in range(200)])


def with_copies(frame, rows):
    return pd.concat([frame, frame.iloc[rows]], ignore_index=True)


def test_a_duplicate_names_its_original(run, people):
    people.loc[30, "a"] = np.nan
    evidence, facts = run(DuplicateRowsCheck, with_copies(people, [30]))
    assert (evidence.row[0], evidence.column[0], evidence.other_row[0]) == (200, WHOLE_ROW, 30)
    assert evidence.strength[0] > EVEN + 2
    assert [(fact.kind, fact.rows.tolist()) for fact in facts] == [("repeated rows", [200])]


def test_a_block_of_plain_rows_is_one_fact(run, rng):
    frame = pd.DataFrame(rng.integers(30, size=(300, 3)), columns=list("abc"))
    (fact,) = run(DuplicateRowsCheck, with_copies(frame, range(50, 90))).facts
    assert fact.rows.tolist() == list(range(300, 340))
    assert "block" in fact.template


def test_a_table_loaded_twice_is_one_fact_in_any_order(run, people):
    (fact,) = run(
        DuplicateRowsCheck, with_copies(people, range(200)).sample(frac=1, random_state=0)
    ).facts
    assert len(fact.rows) == 200
    assert fact.template.startswith("Every row occurs twice")


@pytest.mark.parametrize("n_levels", [2, 5, 12, 30])
def test_duplicates_by_chance_are_not_reported(run, rng, n_levels):
    frame = pd.DataFrame(rng.integers(n_levels, size=(2000, 4)), columns=list("abcd"))
    evidence, facts = run(DuplicateRowsCheck, frame)
    assert evidence.strength.max(initial=0) < 3
    assert not facts


@pytest.mark.parametrize("n_copies", [2, 10, 40, 150])
def test_many_duplicates_of_identified_rows_do_not_hide_each_other(accused, people, rng, n_copies):
    rows = rng.permutation(200)[:n_copies]
    assert len(accused(DuplicateRowsCheck, with_copies(people, rows))) == n_copies


def test_a_part_of_the_columns_says_nothing_of_whole_rows(table_of, people):
    table = replace(table_of(with_copies(people, [30])), is_whole=False)
    assert not len(DuplicateRowsCheck().run(table).evidence.row)
