"""What exact relations say of their terms: in rows where they hold, are broken, or have a gap."""

import numpy as np

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers
from centralnorm.diagnose.diagnosis import LEAST_ALTERNATIVE, LIKELY, NONE, WORTH_A_LOOK
from centralnorm.diagnose.outcome import JUST_BEYOND, Outcome
from centralnorm.diagnose.slips import SWAPPED
from centralnorm.diagnose.sums import Blame, share_blame
from centralnorm.diagnose.suspects import Examiner
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw, Reading


def enter_whole_relation(
    law: CleanLaw, number: int, rows: Integers, reading: Reading, outcome: Outcome
) -> None:
    """Where a relation holds, its total is just what the parts make it."""
    at, diagnosis = (rows, law.relations[number].columns[0]), outcome.diagnosis
    assert diagnosis is not None
    at = rows[diagnosis.relation[at] == NONE], at[1]
    totals = reading.terms[at]
    outcome.expected[at] = outcome.lower[at] = outcome.upper[at] = totals
    outcome.residuals[at] = diagnosis.probability[at] = 0


def enter_broken_relation(
    examiner: Examiner,
    number: int,
    rows: Integers,
    reading: Reading,
    prediction: Prediction,
    alibis: Floats,
    outcome: Outcome,
) -> None:
    """Flag the likeliest term of each row, unless another relation has blamed it more surely."""
    relation, diagnosis = examiner.law.relations[number], outcome.diagnosis
    assert diagnosis is not None
    if not len(rows):
        return
    values, terms = reading.observations.values[rows], np.ix_(rows, relation.columns)
    blame = share_blame(examiner, relation, values, take(prediction, rows), alibis[rows])
    alone, is_free = diagnosis.probability[terms], diagnosis.relation[terms] == NONE
    is_gross = np.abs(reading.z[terms]) >= examiner.mistakes.gross_z
    is_best = np.arange(len(relation.columns)) == blame.probability.argmax(axis=1)[:, None]
    # Several mistakes, such as a swap, may be plain on their own. They explain the miss.
    is_plain = (alone >= LIKELY) & (is_gross | (diagnosis.cause[terms] == SWAPPED))
    is_explained = (is_plain & ~(is_best & blame.plausible)).any(axis=1, keepdims=True)
    is_open = ~is_explained & (is_free | (blame.probability > alone))
    outcome.kept[terms] |= is_open
    diagnosis.probability[terms] = np.where(is_open, np.minimum(alone, blame.probability), alone)
    outcome.residuals[rows[is_open[:, 0]], relation.columns[0]] = 0

    lines, places = np.nonzero(is_open & (is_best | (blame.probability >= WORTH_A_LOOK)))
    at, blamed = (rows[lines], relation.columns[places]), take(blame, (lines, places))
    others = np.where(
        np.arange(len(relation.columns)) == places[:, None], -1, blame.probability[lines]
    )
    is_close = others.max(axis=1, initial=0) >= LEAST_ALTERNATIVE * blamed.probability
    is_close |= len(relation.columns) == 2
    alternatives = np.where(is_close, relation.columns[others.argmax(axis=1)], NONE)
    probability = np.where(
        is_plain[lines, places],
        np.fmax(alone[lines, places], blamed.probability),
        blamed.probability,
    )
    diagnosis.enter(
        at, probability, (blamed.cause, blamed.suggested, blamed.confidence), alternatives
    )
    diagnosis.relation[at], outcome.kept[at] = number, ~is_best[lines, places]
    _expect_implied(outcome, at, reading.terms[at], blamed, examiner.law.margins.cutoff)


def _expect_implied(
    outcome: Outcome, at: tuple, values: Floats, blamed: Blame, cutoff: float
) -> None:
    """A blamed term's range is what rounding allows. Its residual grows as a logarithm."""
    implied = np.where(np.isnan(blamed.implied), outcome.expected[at], blamed.implied)
    deviation = values - implied
    tolerance = np.minimum(blamed.tolerance, np.abs(deviation) / JUST_BEYOND)
    outcome.expected[at], outcome.lower[at], outcome.upper[at] = (
        implied,
        implied - tolerance,
        implied + tolerance,
    )
    excess = np.nan_to_num(np.log(np.abs(deviation) / tolerance), nan=1, posinf=1)
    outcome.residuals[at] = np.copysign(cutoff * (1 + excess / 2), deviation)


def complete_relations(law: CleanLaw, reading: Reading, outcome: Outcome) -> None:
    """Expect of a missing term what the others imply, once they are cleaned themselves."""
    values, cutoff = reading.observations.values, law.margins.cutoff
    for relation in law.relations:
        gaps = np.isnan(reading.terms[:, relation.columns])
        rows = np.flatnonzero((gaps & ~outcome.kept[:, relation.columns]).any(axis=1))
        stays = (np.abs(outcome.residuals[rows]) <= cutoff) | (
            outcome.kept[rows] & ~np.isnan(values[rows])
        )
        cleaned = np.where(stays, values[rows], outcome.expected[rows])
        cleaned = law.profile.ranges.possible(cleaned)
        terms = (gaps[rows] & ~outcome.kept[np.ix_(rows, relation.columns)]).argmax(axis=1)
        implied = relation.implied(cleaned)[np.arange(len(rows)), terms]
        at = rows[~np.isnan(implied)], relation.columns[terms[~np.isnan(implied)]]
        outcome.expected[at] = implied[~np.isnan(implied)]
        outcome.lower[at] = np.minimum(outcome.lower[at], outcome.expected[at])
        outcome.upper[at] = np.maximum(outcome.upper[at], outcome.expected[at])
