import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.partner import PartnerCheck


@pytest.fixture
def trees(rng):
    before = rng.lognormal(3, 0.6, 300)
    after = before * rng.normal(1.03, 0.01, 300)
    return pd.DataFrame({"before": before, "after": after}).round(1)


def test_the_cell_that_is_odd_in_its_column_is_blamed(trees, run, accused):
    true = trees.loc[4, "after"]
    trees.loc[4, "after"] *= 10
    assert accused(PartnerCheck, trees) == {(4, "after")}
    evidence = run(PartnerCheck, trees).evidence
    first = evidence.where(evidence.strength.argmax(keepdims=True))
    assert abs(first.suggested[0] - true) < 3 * first.scale[0] < 0.15 * true
    assert first.why[0].startswith("where before is ")


def test_a_third_column_tells_two_ordinary_cells_apart(trees, rng, accused):
    trees["later"] = (trees["after"] * rng.normal(1.03, 0.01, 300)).round(1)
    trees.loc[4] = [35.0, 16.0, 37.0]
    assert accused(PartnerCheck, trees) == {(4, "after")}


def test_an_exact_curve_is_no_mistake(rng, accused):
    years = rng.poisson(10, 500)
    frame = pd.DataFrame({"years": years, "square": years**2, "senior": (years > 12) * 1})
    assert not accused(PartnerCheck, frame)


def test_unrelated_columns_have_no_partner(rng, table_of):
    assert not PartnerCheck.fit(table_of(pd.DataFrame(rng.normal(size=(200, 6))))).links


def test_evidence_grows_with_the_mistake(trees, run):
    strengths = []
    for factor in np.geomspace(1, 5, 25):
        frame = trees.copy()
        frame.loc[4, "after"] *= factor
        evidence = run(PartnerCheck, frame).evidence
        strengths.append(evidence.strength[evidence.row == 4].max(initial=0))
    assert strengths[0] == 0
    assert (np.diff(strengths) > -0.2).all()
