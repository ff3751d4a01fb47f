import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.labels.contradicted import ContradictedLabelCheck


@pytest.fixture
def birds(rng):
    kind = np.arange(300) % 3
    centres = np.array([[20, 100, 50], [30, 130, 80], [40, 160, 65]])
    sizes = (centres[kind] + rng.normal(size=(300, 3)) * [1.5, 5, 3]).round(1)
    frame = pd.DataFrame(sizes, columns=["bill", "wing", "mass"])
    return frame.assign(species=np.array(["finch", "thrush", "snipe"])[kind])


def test_a_clean_table_gives_nothing(run, birds):
    assert not len(run(ContradictedLabelCheck, birds).evidence.row)


def test_the_numbers_name_the_true_label(run, birds):
    birds.loc[0, "species"] = "thrush"
    evidence = run(ContradictedLabelCheck, birds).evidence
    assert evidence.row.tolist() == [0]
    assert evidence.strength[0] > EVEN + 2
    assert evidence.text[0] == "finch"


def test_one_wrong_number_does_not_accuse_the_label(run, birds):
    birds.loc[0, "bill"] = 40
    assert not len(run(ContradictedLabelCheck, birds).evidence.row)


def test_other_labels_contradict_it_too(run, birds):
    frame = pd.DataFrame({name: birds["species"] + name for name in ["kind", "nest", "song"]})
    frame.loc[0, "kind"] = "thrushkind"
    evidence = run(ContradictedLabelCheck, frame).evidence
    assert (evidence.row.tolist(), evidence.text.tolist()) == ([0], ["finchkind"])


def test_labels_that_overlap_are_left_alone(accused, rng):
    is_male = rng.random(3000) < 0.5
    sizes = rng.normal(size=(3000, 1)) + rng.normal(size=(3000, 4)) / 2 + 2.5 * is_male[:, None]
    frame = pd.DataFrame(sizes, columns=list("abcd")).assign(sex=np.where(is_male, "M", "F"))
    assert not accused(ContradictedLabelCheck, frame)


def test_the_evidence_fades_as_more_rows_are_contradicted(run, birds):
    strengths = []
    for row in range(0, 60, 3):
        birds.loc[row, "species"] = "thrush"
        strengths.append(run(ContradictedLabelCheck, birds).evidence.strength.max(initial=1))
    assert strengths[-1] < 3
    assert (np.abs(np.diff(strengths)) < 2).all()


def test_a_new_row_gets_the_same_evidence_alone_as_in_a_batch(run, birds):
    new = birds.assign(species="thrush")
    alone, batch = (run(ContradictedLabelCheck, birds, new[:n]).evidence for n in (1, 30))
    assert alone.strength[0] == pytest.approx(batch.strength[0])
    assert alone.strength[0] > EVEN
