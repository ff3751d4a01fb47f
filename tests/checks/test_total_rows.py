import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.total_rows import TotalRowsCheck

REGIONS = ["North", "South", "East", "West", "All regions"]


@pytest.fixture
def sales(rng):
    parts = ([900, 400, 250, 60] * rng.lognormal(0, 0.1, (30, 4))).round()
    index = pd.MultiIndex.from_product([range(1990, 2020), REGIONS], names=["year", "region"])
    return pd.DataFrame({"sales": np.c_[parts, parts.sum(axis=1)].ravel()}, index).reset_index()


def test_totals_that_add_up_give_no_evidence(run, sales):
    assert not len(run(TotalRowsCheck, sales).evidence.row)


@pytest.mark.parametrize(("row", "change"), [(34, 9), (33, 200)])
def test_the_total_is_blamed_unless_a_part_is_unusual(run, accused, sales, row, change):
    true = sales.loc[row, "sales"]
    sales.loc[row, "sales"] += change
    assert accused(TotalRowsCheck, sales) == {(row, "sales")}
    assert run(TotalRowsCheck, sales).evidence.suggested.tolist() == [true]


def test_the_totals_may_stand_anywhere(accused, sales):
    sales.loc[34, "sales"] += 9
    shuffled = sales.sample(frac=1, random_state=0)
    place = shuffled.index.get_loc(34)
    assert accused(TotalRowsCheck, shuffled.reset_index(drop=True)) == {(place, "sales")}


def test_rounding_and_missing_parts_are_no_miss(accused, sales):
    sales["sales"] = (sales["sales"] / 7).round(1)
    sales.loc[12, "sales"] = np.nan
    assert not accused(TotalRowsCheck, sales)


def test_the_evidence_fades_as_fewer_totals_add_up(run, sales):
    strengths = []
    for row in range(4, 74, 5):
        sales.loc[row, "sales"] += 9
        strengths.append(run(TotalRowsCheck, sales).evidence.strength.max())
    broken = np.arange(1, 15)
    assert strengths == pytest.approx(5 + 2 * np.log((30 - broken) / broken))
