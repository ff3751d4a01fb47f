import numpy as np
import pandas as pd
import pytest

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.labels.spelling import MOST_KEPT, SpellingCheck


def labels(common, *rare):
    """Put the rare labels first, then 200 each of the common one and of two others."""
    return pd.DataFrame({"label": [*rare, *[common, "something", "other"] * 200]})


@pytest.mark.parametrize(
    ("common", "rare"),
    [
        ("Female", "Femal"),
        ("never", "nevr"),
        ("Male", "male"),
        ("Male", "Mael"),
        ("New York", "New-York"),
        ("São Paulo", "Sao Paulo"),
        ("Republican", "Republocan"),
        ("Ward 12", "ward 12"),
    ],
)
def test_a_slip_is_found_and_restored(run, common, rare):
    evidence = run(SpellingCheck, labels(common, rare)).evidence
    assert evidence.row.tolist() == [0]
    assert evidence.strength[0] > EVEN + 1
    assert evidence.text[0] == common
    assert not evidence.is_independent[0]


@pytest.mark.parametrize(
    ("common", "rare"),
    [
        ("Australia", "Austria"),
        ("Iraq", "Iran"),
        ("Zambia", "Gambia"),
        ("Nigeria", "Niger"),
        ("Slovakia", "Slovenia"),
        ("Female", "Male"),
        ("type A", "type B"),
        ("stage II", "stage III"),
        ("AB1234", "AB1235"),
        ("dose 1.5", "dose 15"),
        ("AB+", "AB-"),
        ("AB", "AB-"),
        ("under <5", "under >5"),
    ],
)
def test_true_labels_may_be_alike(accused, common, rare):
    assert not accused(SpellingCheck, labels(common, rare))


def test_the_evidence_fades_as_the_spelling_gets_common(run):
    frames = (labels("Female", *["Femal"] * n) for n in range(1, 220, 6))
    strengths = [run(SpellingCheck, frame).evidence.strength.max(initial=1) for frame in frames]
    assert (np.diff(strengths) <= 0).all()
    assert (np.diff(strengths[1:]) > -1.5).all()
    assert strengths[-1] == 1


def test_a_new_row_gets_the_same_evidence_alone_as_in_a_batch(run):
    fitted = labels("Female")
    alone = run(SpellingCheck, fitted, pd.DataFrame({"label": ["Femal"]})).evidence
    batch = run(SpellingCheck, fitted, pd.DataFrame({"label": ["Femal"] * 9 + [None]})).evidence
    assert alone.strength[0] > EVEN
    assert batch.strength.tolist() == [alone.strength[0]] * 9


def test_the_model_is_bounded(table_of):
    frame = pd.DataFrame({"label": [f"item {i}" for i in range(2 * MOST_KEPT)] * 3})
    assert len(SpellingCheck.fit(table_of(frame)).vocabularies[0].texts) == MOST_KEPT
