import numpy as np
import pandas as pd

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.repeats.counted_up import CountedUpCheck


def dragged(length):
    values = np.repeat([12.53, 17.58, 42.95, 11.18], 12)
    values[24 : 24 + length] += np.arange(length)
    return pd.DataFrame({"slope": values})


def test_a_dragged_constant_is_restored(run):
    evidence = run(CountedUpCheck, dragged(12)).evidence
    assert evidence.row.tolist() == list(range(25, 36))
    assert (evidence.strength > EVEN + 2).all()
    assert (evidence.suggested == 42.95).all()


def test_the_evidence_grows_with_the_run(run):
    strengths = [
        run(CountedUpCheck, dragged(n)).evidence.strength.max(initial=0) for n in range(1, 9)
    ]
    assert strengths[1] == 0
    assert strengths[4] > EVEN
    assert (np.diff(strengths) >= 0).all()


def test_ages_at_yearly_visits_are_no_mistake(run, rng):
    ages = (rng.uniform(20, 60, (50, 1)).round(2) + np.arange(5)).ravel()
    ages[5] = ages[4]
    assert not len(run(CountedUpCheck, pd.DataFrame({"age": ages})).evidence.row)


def test_whole_numbers_may_count_something(accused):
    assert not accused(CountedUpCheck, pd.DataFrame({"since": np.r_[np.zeros(80), np.arange(12)]}))
