import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.structural_zeros import StructuralZerosCheck


@pytest.fixture
def people(rng):
    age = rng.integers(5, 80, 400)
    return pd.DataFrame({"age": age, "income": rng.lognormal(10, 0.5, 400).round() * (age >= 18)})


def test_an_income_at_twelve(people, accused, run):
    assert not accused(StructuralZerosCheck, people)
    people.loc[7] = [12, 38_000]
    assert accused(StructuralZerosCheck, people) == {(7, "income")}
    (why,) = run(StructuralZerosCheck, people).evidence.why
    assert why == "where age is 17 or less, it is nearly always 0"


def test_the_region_may_be_at_the_top_and_holds_for_new_rows(people, accused):
    fitted, new = people * [-1, 1], pd.DataFrame({"age": [-9, -40], "income": [900.0, 900.0]})
    assert accused(StructuralZerosCheck, fitted, new) == {(0, "income")}


def test_zeros_that_thin_out_gradually_are_no_rule(rng, accused):
    age = rng.integers(5, 80, 2000)
    works = rng.random(2000) < 1 / (1 + np.exp((20 - age) / 3))
    table = pd.DataFrame({"age": age, "income": rng.lognormal(10, 0.5, 2000).round() * works})
    assert not accused(StructuralZerosCheck, table)


def test_the_evidence_fades_as_exceptions_multiply(people, run):
    children, strengths = people.index[people["age"] < 12], []
    for row in children[:8]:
        people.loc[row, "income"] = 20_000
        strengths.append(run(StructuralZerosCheck, people).evidence.strength.max(initial=0))
    assert strengths == sorted(strengths, reverse=True)
    # The check lets go only once it no longer makes a likely error.
    assert min(one for one in strengths if one) < np.log(1000)
