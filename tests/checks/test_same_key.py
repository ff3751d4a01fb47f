import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.labels.same_key import SameKeyCheck


@pytest.fixture
def visits(rng):
    person = np.repeat(np.arange(100), 5)
    return pd.DataFrame(
        {
            "person": [f"P{i}" for i in person],
            "sex": rng.choice(["F", "M"], 100)[person],
            "height": rng.normal(170, 9, 100).round(1)[person],
            "weight": rng.normal(70, 9, 500).round(1),
        }
    )


@pytest.fixture
def sites(rng):
    site = rng.integers(4, size=400)
    names = np.array(["Alder", "Birch", "Cedar", "Elm"])
    return pd.DataFrame({"code": [f"K{i}" for i in site], "name": names[site]})


def test_a_clean_table_gives_nothing(run, visits):
    assert not len(run(SameKeyCheck, visits).evidence.row)


def test_a_second_height_and_a_second_sex_are_restored(run, visits):
    height, sex = visits.loc[7, "height"], visits.loc[52, "sex"]
    visits.loc[7, "height"] += 3
    visits.loc[52, "sex"] = "F" if sex == "M" else "M"
    evidence = run(SameKeyCheck, visits).evidence
    assert sorted(evidence.row) == [7, 52]
    assert (evidence.strength > EVEN + 1).all()
    assert evidence.suggested[evidence.row == 7] == height
    assert evidence.text[evidence.row == 52] == sex
    assert (evidence.confidence < 0.9).all()


def test_of_a_code_and_its_name_only_one_is_blamed(accused, sites):
    sites.loc[sites.index[sites["code"] == "K0"][0], "name"] = "Birch"
    assert [name for _, name in accused(SameKeyCheck, sites)] == ["name"]


def test_a_wrong_key_is_blamed_if_two_columns_contradict_it(accused, sites):
    sites["town"] = sites["name"] + "ton"
    row = sites.index[sites["code"] == "K0"][0]
    sites.loc[row, "code"] = "K1"
    assert accused(SameKeyCheck, sites) == {(row, "code")}


def test_of_two_rows_that_disagree_neither_is_a_likely_error(run, visits):
    visits.loc[0, "height"] += 3
    evidence = run(SameKeyCheck, visits.drop([2, 3, 4])).evidence
    assert sorted(evidence.row) == [0, 1]
    assert (evidence.strength < EVEN).all()


def test_another_unit_is_no_mistake(run, sites):
    sites["unit"] = np.where(sites["code"] == "K0", "g/dL", "mmol/L")
    sites.loc[0, "unit"] = "g/L"
    assert not len(run(SameKeyCheck, sites).evidence.row)


def test_the_evidence_fades_as_exceptions_multiply(run, visits):
    strengths = []
    for row in range(0, 150, 5):
        visits.loc[row, "height"] += 3
        strengths.extend(run(SameKeyCheck, visits).evidence.strength[:1])
    assert strengths[-1] < EVEN - 1
    assert (np.diff(strengths) <= 0).all()
    assert (np.diff(strengths) > -2).all()


def test_a_few_new_rows_are_judged_by_the_fitted_rule(accused, visits):
    new = visits[:5].copy()
    new.loc[2, "height"] += 3
    assert accused(SameKeyCheck, visits, new) == {(2, "height")}


def test_the_order_of_the_rows_does_not_matter(run, visits):
    visits.loc[7, "height"] += 3
    shuffled = visits.sample(frac=1, random_state=0)
    assert (
        run(SameKeyCheck, shuffled).evidence.strength == run(SameKeyCheck, visits).evidence.strength
    )


def test_slips_in_typing_are_found_though_there_are_many(run, visits):
    visits["town"] = visits["person"] + " upon Thames"
    rows = list(range(0, 500, 50))
    visits.loc[rows, "town"] = visits.loc[rows, "town"].str.replace("Thames", "Txxmes")
    evidence = run(SameKeyCheck, visits).evidence
    assert sorted(evidence.row[evidence.strength >= EVEN]) == rows
