"""The checks that tell what the law has found, and the search for a slip near an estimate."""

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import CAUSES, EVEN, Evidence
from centralnorm.checks.numbers.clusters import ClusterCheck
from centralnorm.checks.numbers.given_range import GivenRangeCheck
from centralnorm.checks.numbers.point_masses import PointMassCheck
from centralnorm.checks.numbers.relations import RelationCheck
from centralnorm.checks.slips import Slips
from centralnorm.checks.suggestions import SlipSearch
from centralnorm.margins.clusters import Cluster
from centralnorm.margins.point_masses import PLACEHOLDER, ZEROS, PointMass
from centralnorm.margins.units import Conversion
from centralnorm.models.relations import Relation


@pytest.fixture
def table(table_of):
    columns = {"a": [-99, 0, 1.83, 170], "b": [1.5, 2.5, 3.5, 4.5], "c": [0.5, 2.5, 5.33, 9.5]}
    return table_of(pd.DataFrame(columns))


def test_a_code_confirms_itself_and_a_zero_does_not(table):
    masses = (
        PointMass(0, PLACEHOLDER, -99, -99, 0.1, 5.0),
        PointMass(0, PLACEHOLDER, 0, 0, 0.1, 2.0),
    )
    evidence, facts = PointMassCheck(masses=masses).run(table)
    assert evidence.strength == pytest.approx([EVEN + 5, EVEN + 2])
    assert evidence.is_independent.tolist() == [True, False]
    assert [(fact.rows.tolist(), fact.words) for fact in facts] == [([0], ("-99",)), ([1], ("0",))]


def test_real_zeros_are_only_a_remark(table):
    evidence, (fact,) = PointMassCheck(masses=(PointMass(0, ZEROS, 0, 0, 0.3, -9.0),)).run(table)
    assert (len(evidence.row), fact.kind) == (0, "zeros")


def test_a_given_range_accuses_what_is_outside_and_protects_the_rest(table):
    check = GivenRangeCheck(bounds=np.array([[np.nan, np.nan], [2, 4], [np.nan, np.nan]]))
    evidence = check.run(table).evidence
    assert evidence.why.tolist() == [
        "below 2, the lowest possible",
        "above 4, the highest possible",
    ]
    rows = np.column_stack([column.values for column in table.columns])
    assert check.forbids(rows, 1, np.full(4, 3.0)).tolist() == [False, True, True, False]
    assert not check.forbids(rows, 0, np.full(4, 3.0)).any()


def test_a_cluster_in_another_unit_is_converted_but_not_confirmed(table):
    cluster = Cluster(0, 1.0, 3.0, 0.2, Conversion(0.01, 0, "centimetres", "metres"), 4.0)
    check = ClusterCheck(clusters=(cluster,), places=np.zeros(3, int), is_grouped=np.zeros(3, bool))
    evidence, (fact,) = check.run(table)
    assert (evidence.row.tolist(), evidence.suggested.tolist()) == ([2], [183])
    assert not evidence.is_independent.any()
    assert fact.words == ("in metres, not centimetres",)


def test_a_relation_names_its_breaches_and_protects_its_terms_elsewhere(table):
    weights, roundings = np.array([-1.0, 1, 1]), np.full(3, 0.005)
    relation = Relation(np.array([2, 0, 1]), np.zeros(3, int), weights, 0.0, roundings, 0, 1.0, 0.0)
    check = RelationCheck(relations=(relation,))
    (fact,) = check.run(table).facts
    assert (fact.words, fact.rows.tolist()) == (("c", "a + b"), [0, 3])
    rows = np.column_stack([column.values for column in table.columns])
    assert check.forbids(rows, 1, np.zeros(4)).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("typed", "true", "cause"),
    [(910.0, 410, "wrong digit"), (40_300.0, 403, "decimal point"), (-398.0, 398, "sign")],
)
def test_a_rough_estimate_is_sharpened_to_the_slip_that_explains_the_value(typed, true, cause):
    rough = Evidence.on(np.array([0]), 0, 9.0, "", suggested=400.0, scale=10.0)
    sharp = SlipSearch().sharpen(rough, np.array([typed]), np.array([0]), Slips.for_columns(["x"]))
    assert (sharp.suggested[0], CAUSES[sharp.cause[0]]) == (true, cause)
