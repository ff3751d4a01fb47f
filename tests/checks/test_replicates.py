from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.replicates import ReplicatesCheck

MISSED = Path(__file__).parents[1] / "data" / "missed"


def test_nine_prices_in_two_families(accused):
    frame = pd.DataFrame(
        {
            "family": ["pen"] * 5 + ["lamp"] * 4,
            "price": [2.5, 2.9, 3.1, 27.0, 2.4, 31.0, 28.5, 35.0, 26.0],
        }
    )
    assert accused(ReplicatesCheck, frame) == {(3, "price")}


def test_three_replicates(rng, run, accused):
    truth = np.repeat(rng.uniform(5, 50, 12), 3)
    samples = np.repeat([f"S{i}" for i in range(12)], 3)
    frame = pd.DataFrame({"sample": samples, "signal": (truth * rng.normal(1, 0.02, 36)).round(2)})
    frame.loc[10, "signal"] *= 2
    assert accused(ReplicatesCheck, frame) == {(10, "signal")}
    evidence = run(ReplicatesCheck, frame).evidence
    assert evidence.suggested[evidence.row == 10] == pytest.approx(truth[10], rel=0.05)


def test_two_labels_whose_effects_add_up(rng, accused):
    votes = np.outer(rng.lognormal(7, 1, 40), [0.5, 0.3, 0.15, 0.05]) * rng.normal(1, 0.05, (40, 4))
    frame = pd.DataFrame(
        {
            "precinct": np.repeat([f"P{i}" for i in range(40)], 4),
            "party": ["red", "blue", "green", "grey"] * 40,
            "votes": votes.ravel().round(),
        }
    )
    frame.loc[23, "votes"] *= 10
    assert accused(ReplicatesCheck, frame) == {(23, "votes")}


def test_a_long_table_of_many_quantities(run):
    evidence = run(ReplicatesCheck, pd.read_csv(MISSED / "lab_long.csv")).evidence
    lines = evidence.row[evidence.strength > 3] + 2
    assert sorted(lines) == [96, 263, 429, 571, 742, 900, 1055, 1232, 1282]
    assert 1381 - 2 not in evidence.row


def test_labels_that_explain_nothing_are_not_used(rng, table_of):
    frame = pd.DataFrame(
        {"shop": rng.choice(list("abcdef"), 300), "sales": rng.lognormal(size=300)}
    )
    assert not ReplicatesCheck.fit(table_of(frame)).groupings


def test_large_groups(rng, accused):
    groups = rng.integers(0, 3, 20_000)
    frame = pd.DataFrame({"kind": np.array(list("abc"))[groups]})
    frame["mass"] = 10.0**groups * rng.normal(1, 0.02, 20_000)
    frame.loc[15_000] = ["a", 100.0]
    assert accused(ReplicatesCheck, frame) == {(15_000, "mass")}
