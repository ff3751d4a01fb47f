import pandas as pd
import pytest

from centralnorm.checks.numbers.near_relation import NearRelationCheck


@pytest.fixture
def foods(rng):
    frame = pd.DataFrame(rng.gamma(2, [5, 15, 4, 1], (200, 4)).round(1))
    frame.columns = ["fat", "carbohydrate", "protein", "salt"]
    energy = 9 * frame["fat"] + 4 * frame["carbohydrate"] + 4 * frame["protein"]
    return frame.assign(energy=(energy * rng.normal(1, 0.015, 200)).round())


def test_the_terms_of_the_relation_are_found(foods, table_of):
    (relation,) = NearRelationCheck.fit(table_of(foods)).relations
    found = dict(zip(foods.columns[list(relation.columns)], relation.coefficients, strict=True))
    expected = {"energy": 1, "fat": -9, "carbohydrate": -4, "protein": -4}
    assert found == pytest.approx(expected, rel=0.03)


def test_energy_in_kilojoules(foods, run, accused):
    true = foods.loc[3, "energy"]
    foods.loc[3, "energy"] *= 4.184
    assert accused(NearRelationCheck, foods) == {(3, "energy")}
    evidence = run(NearRelationCheck, foods).evidence
    assert evidence.suggested[evidence.strength.argmax()] == pytest.approx(true, rel=0.05)


def test_an_absurd_part_is_blamed(foods, accused):
    foods.loc[3] = [120.0, 30.0, 8.0, 1.0, 260.0]
    assert accused(NearRelationCheck, foods) == {(3, "fat")}


def test_a_total_of_a_hundred_parts(rng, accused):
    frame = pd.DataFrame(rng.poisson(50, (400, 100))).add_prefix("part_")
    frame = frame.assign(total=frame.sum(axis=1))
    frame.loc[3, "total"] += 200
    assert accused(NearRelationCheck, frame) == {(3, "total")}


def test_a_loose_correlation_is_no_relation(rng, table_of):
    frame = pd.DataFrame(rng.normal(size=(300, 6)) + rng.normal(size=(300, 1)))
    assert not NearRelationCheck.fit(table_of(frame)).relations
