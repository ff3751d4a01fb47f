import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.labels.rare import RareLabelCheck


@pytest.fixture
def staff(rng):
    roles = rng.choice(["clerk", "engineer"], 200).astype(object)
    return pd.DataFrame({"role": roles, "salary": rng.normal(40_000, 4000, 200).round(2)})


def test_a_rare_label_speaks_for_an_outer_value_only(run, staff):
    staff.loc[3], staff.loc[4] = ("CEO", 400_000), ("cook", 40_000)
    evidence = run(RareLabelCheck, staff).evidence
    assert (evidence.row.tolist(), evidence.strength.tolist()) == ([3], [-0.5])


def test_a_label_that_the_fit_has_not_seen_is_rare(run, staff):
    new = pd.DataFrame({"role": ["clerk", "CEO", None], "salary": 400_000.5})
    assert run(RareLabelCheck, staff, new).evidence.row.tolist() == [1]


def test_a_rare_unit_speaks_for_any_value(run, staff):
    staff["currency"] = ["EUR", *["USD"] * 199]
    staff.loc[0, "salary"] = 40_000
    evidence = run(RareLabelCheck, staff).evidence
    assert evidence.row.tolist() == [0]
    assert evidence.strength == pytest.approx([np.log(1 / 200 / 0.05)])


def test_the_excuse_fades_as_rare_labels_become_usual(run, staff):
    staff.loc[0, "salary"], excuses = 400_000, []
    for row in range(14):
        staff.loc[row, "role"] = f"chief {'abcdefghijklmn'[row]}"
        excuses.append(run(RareLabelCheck, staff).evidence.strength.min(initial=0))
    assert (excuses[0], excuses[-1]) == (-0.5, 0)
    assert np.diff(excuses).max() < 0.2
