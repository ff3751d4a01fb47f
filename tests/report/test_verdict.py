import numpy as np
import pandas as pd
import pytest

import centralnorm as cn
from centralnorm.report.verdict import Counts, verdict

CELLS = {"judged": 4000, "flagged": 40, "by_chance": 40, "far": 0, "missing": 0, "errors": 0}


def judge(not_belonging=0, errors=0, **counts):
    rows = {"flagged": not_belonging, "by_chance": 4, "not_belonging": not_belonging}
    return verdict(CELLS | {"errors": errors}, rows, Counts(**counts), [], [])


@pytest.mark.parametrize(
    ("given", "headline"),
    [
        ({}, "Nothing looks wrong."),
        ({"other_errors": 300, "wrong_rows": 300}, "300 rows are probably wrong."),
        ({"not_belonging": 20}, "No single value looks wrong, but 20 rows do not belong."),
        (
            {"not_belonging": 1, "far_rows": 1, "problems": 2},
            "No single value looks wrong, but 1 row does not belong and 2 findings need a look.",
        ),
    ],
)
def test_the_headline_names_rows_that_do_not_belong(given, headline):
    assert judge(**given)["headline"] == headline


def test_rows_that_chance_explains_are_told_as_such():
    found = judge(not_belonging=2)
    assert not found["beyond_chance"]
    assert found["advice"].endswith("2 rows are odd as a whole, as a few are in most tables.")


def test_errors_lead_and_rows_and_answers_follow():
    found = judge(not_belonging=20, errors=3, problems=1, covered=2, answered=4, lapsed=1)
    assert found["headline"] == "3 values are probably wrong."
    assert found["advice"].startswith(
        "1 finding needs a look, and covers 2 of them. 20 rows do not belong with the others."
    )
    assert "4 earlier answers are taken into account. 1 answer has lapsed" in found["advice"]


@pytest.mark.parametrize(("n_rows", "n_odd"), [(40, 6), (600, 1)])
def test_spectra_of_another_substance_are_not_nothing(n_rows, n_odd):
    rng = np.random.default_rng(0)
    wavelengths = np.linspace(0, 1, 60)
    peaks = np.exp(-(((wavelengths - np.array([[0.2], [0.5], [0.85]])) / 0.15) ** 2))
    amounts = rng.normal([5, 5, 0], [1, 1, 0], (n_rows, 3))
    amounts[:n_odd, 2] = 0.5
    spectra = 1 + amounts @ peaks + rng.normal(0, 0.02, (n_rows, 60))
    found = cn.scan(pd.DataFrame(spectra), time=None).to_dict()["verdict"]
    assert "Nothing looks wrong" not in found["headline"]
    assert "not belong" in found["headline"] + found["advice"]
