"""The examination of some rows, from their values to all that is said of each cell."""

import numpy as np

from centralnorm.common.blocks import take, where_true
from centralnorm.common.types import Floats
from centralnorm.diagnose.blame import diagnose
from centralnorm.diagnose.diagnosis import WORTH_A_LOOK, Diagnosis
from centralnorm.diagnose.mistakes import Mistakes
from centralnorm.diagnose.outcome import JUST_BEYOND, Outcome, in_units
from centralnorm.diagnose.slips import OTHER
from centralnorm.diagnose.suspects import Examiner
from centralnorm.diagnose.terms import (
    complete_relations,
    enter_broken_relation,
    enter_whole_relation,
)
from centralnorm.margins.special import DECLARED, ORDINARY
from centralnorm.models.law import CleanLaw, Reading

#: A mistake leaves a relation whole, having been calculated with, about once in this many. Set by
#: judgement.
ALIBI = 20.0


@np.errstate(all="ignore")
def conclude(law: CleanLaw, mistakes: Mistakes | None, reading: Reading) -> Outcome:
    """Examine some rows. Without `mistakes`, there are no probabilities."""
    if mistakes is None:
        return in_units(law, reading, law.predict(reading), None)
    states = [relation.states(reading.terms) for relation in law.relations]
    confirmed = np.zeros_like(reading.z, dtype=bool)
    for relation, (holds, _) in zip(law.relations, states, strict=True):
        confirmed[np.ix_(holds, relation.columns)] = True

    examiner = Examiner(law, mistakes)
    alibis = np.where(confirmed, 1 / ALIBI, 1) if states else np.broadcast_to(1.0, confirmed.shape)
    prediction, diagnosis = diagnose(examiner, reading, alibis)
    outcome = in_units(law, reading, prediction, diagnosis)
    for number, (holds, broken) in enumerate(states):
        enter_whole_relation(law, number, np.flatnonzero(holds), reading, outcome)
        enter_broken_relation(
            examiner, number, np.flatnonzero(broken), reading, prediction, alibis, outcome
        )
    # Changing one term would break a relation that holds.
    np.copyto(diagnosis.confidence, 0, where=confirmed)
    outcome.kept[...] |= confirmed
    _force_flags(law, reading, outcome, diagnosis)
    complete_relations(law, reading, outcome)
    law.profile.ranges.make_possible(*outcome[:3])
    _tidy(law, reading.observations.values, outcome, diagnosis)
    return outcome


def _force_flags(law: CleanLaw, reading: Reading, outcome: Outcome, diagnosis: Diagnosis) -> None:
    """Flag what is impossible or may well be an error, whatever its residual."""
    values, ranges, cutoff = reading.observations.values, law.profile.ranges, law.margins.cutoff
    sides = ranges.sides(values) * (reading.kinds != DECLARED)
    if ranges.are_given.any():
        diagnosis.probability[ranges.sides(values, given_only=True) * sides != 0] = 1
    forced = (diagnosis.probability >= WORTH_A_LOOK) | (sides != 0)
    at = where_true(forced | (ranges.fractions(values) & (reading.kinds == ORDINARY)))
    residuals = np.nan_to_num(outcome.residuals[at])
    signs = np.where(sides[at] != 0, sides[at], np.where(residuals < 0, -1, 1))
    outcome.residuals[at] = signs * np.maximum(signs * residuals, JUST_BEYOND * cutoff)


def _tidy(law: CleanLaw, values: Floats, outcome: Outcome, diagnosis: Diagnosis) -> None:
    """Only flagged cells have a diagnosis, and none has an impossible suggestion."""
    rows, columns = at = where_true((diagnosis.suggested != values) & ~np.isnan(outcome.residuals))
    suggested, ranges = diagnosis.suggested[at], take(law.profile.ranges, columns)
    diagnosis.suggested[at] = possible = ranges.possible(suggested)
    diagnosis.confidence[at] *= ~(np.abs(possible - suggested) > 0)
    unflagged = np.abs(outcome.residuals[at]) <= law.margins.cutoff
    at = rows[unflagged], columns[unflagged]
    diagnosis.enter(at, 0, (OTHER, values[at], 0))
