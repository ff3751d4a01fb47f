import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.numbers.column import ColumnCheck


def heights(rng, n=400):
    return pd.DataFrame({"height": rng.normal(180, 7, n).round()})


@pytest.mark.parametrize("n_wrong", [1, 3, 10])
def test_a_clump_of_like_mistakes_does_not_hide_itself(rng, accused, n_wrong):
    frame = heights(rng)
    frame.loc[: n_wrong - 1, "height"] /= 100
    assert accused(ColumnCheck, frame) == {(row, "height") for row in range(n_wrong)}


def test_a_growing_clump_fades_without_a_cliff(rng, run):
    frame, strengths = heights(rng), []
    for row in range(100):
        frame.loc[row, "height"] = 1.8
        strengths.append(run(ColumnCheck, frame).evidence.strength.max(initial=1))
    assert np.abs(np.diff(strengths)).max() < 1
    assert strengths[-1] < 2


def test_a_tiny_value_in_a_skewed_column_with_true_zeros(rng, run):
    amounts = rng.lognormal(7, 0.5, 600).round(2)
    amounts[100:], amounts[3] = 0, 0.05
    evidence = run(ColumnCheck, pd.DataFrame({"amount": amounts})).evidence
    assert evidence.row[evidence.strength > 4].tolist() == [3]


def test_a_lone_4_among_answers_of_0_to_2(rng, accused):
    frame = pd.DataFrame(rng.integers(0, 3, (120, 4)), columns=list("abcd"))
    frame.loc[7, "b"] = 4
    assert accused(ColumnCheck, frame) == {(7, "b")}


def test_just_past_the_top_of_a_shared_scale(rng, accused):
    answers = rng.choice([1, 2, 3, 4, 5], (150, 8), p=[0.1, 0.2, 0.3, 0.25, 0.15])
    frame = pd.DataFrame(answers, columns=list("abcdefgh"))
    frame.loc[7, "b"] = 6
    assert accused(ColumnCheck, frame) == {(7, "b")}


def test_just_past_100_percent(rng, run, accused):
    frame = pd.DataFrame({"cover": (100 * rng.beta(3, 1, 400)).round(1)})
    frame.loc[7, "cover"] = 103
    assert accused(ColumnCheck, frame) == {(7, "cover")}
    assert (
        "above 100, which seems to be the top of its scale" in run(ColumnCheck, frame).evidence.why
    )


def test_numbers_among_text(rng, accused):
    cells = [*rng.normal(5, 1, 60).round(2).astype(str), "5130", *["round", "oval"] * 100]
    assert accused(ColumnCheck, pd.DataFrame({"trait": cells})) == {(60, "trait")}


def test_tails_that_thin_out_smoothly_are_left_alone(rng, run, accused):
    n = 2000
    frame = pd.DataFrame(
        {
            "skewed": rng.lognormal(0, 1, n),
            "heavy": rng.standard_t(4, n),
            "count": rng.poisson(1.5, n),
            "rain": rng.exponential(5, n).round(1) * (rng.random(n) < 0.1),
        }
    )
    assert not accused(ColumnCheck, frame)
    assert len(run(ColumnCheck, frame).evidence.row) < 0.002 * frame.size


def test_a_long_column(rng, accused):
    frame = heights(rng, 60_000)
    frame.loc[[5, 40_000], "height"] = 18_000
    assert accused(ColumnCheck, frame) == {(5, "height"), (40_000, "height")}


def test_a_far_value_that_recurs_exactly_is_a_convention_rather_than_a_slip(run, rng):
    bulk, spread = rng.normal(100, 5, 1000).round(), 1000 + np.arange(20.0)
    equal, alike = (
        run(ColumnCheck, pd.DataFrame({"x": np.r_[bulk, far]})).evidence.strength.max()
        for far in (np.full(20, 1010.0), spread)
    )
    assert alike - equal == pytest.approx(np.log(20 / 2), abs=0.3)
