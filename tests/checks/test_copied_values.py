import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.repeats.copied_values import CopiedValuesCheck

MEASURED = ["height", "weight", "waist"]


@pytest.fixture
def visits(rng):
    frame = pd.DataFrame(rng.normal(100, 15, (400, 3)).round(1), columns=MEASURED)
    return frame.assign(record=[f"R{i}" for i in range(400)])


def test_ties_by_chance_are_no_mistake(accused, visits):
    assert not accused(CopiedValuesCheck, visits)
    assert not accused(CopiedValuesCheck, visits.round(-1))


def test_values_that_were_carried_forward(run, accused, visits):
    visits.loc[100, MEASURED] = visits.loc[99, MEASURED]
    assert accused(CopiedValuesCheck, visits) == {(100, name) for name in MEASURED}
    assert set(run(CopiedValuesCheck, visits).evidence.other_row) == {99}


def test_a_few_such_rows_do_not_hide_each_other(accused, visits):
    for row in 100, 200, 300:
        visits.loc[row, MEASURED] = visits.loc[row - 1, MEASURED]
    assert {row for row, _ in accused(CopiedValuesCheck, visits)} == {100, 200, 300}


def test_values_that_were_copied_from_afar(accused, visits):
    visits[MEASURED] += np.linspace(0, 0.1, 400)[:, None]
    visits.loc[300, MEASURED] = visits.loc[20, MEASURED]
    assert accused(CopiedValuesCheck, visits) == {(300, name) for name in MEASURED}


def test_a_column_that_follows_from_another_adds_nothing(accused, visits):
    visits.loc[100, "height"] = visits.loc[99, "height"]
    visits["inches"], visits["log_height"] = visits["height"] / 2.54, np.log(visits["height"])
    assert not accused(CopiedValuesCheck, visits)


def test_the_properties_of_a_subject_tie_for_a_reason(accused, visits):
    visits.loc[1::10, MEASURED] = visits.loc[::10, MEASURED].to_numpy()
    assert not accused(CopiedValuesCheck, visits)


def test_a_duplicate_row_is_left_to_its_own_check(accused, visits):
    visits.loc[100] = visits.loc[99]
    assert not accused(CopiedValuesCheck, visits)
