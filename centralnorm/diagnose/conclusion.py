"""The examination of some rows, from their values to all that is said of each cell."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import take, where_true
from centralnorm.common.types import Floats
from centralnorm.diagnose.blame import diagnose
from centralnorm.diagnose.diagnosis import WORTH_A_LOOK, Diagnosis
from centralnorm.diagnose.mistakes import Mistakes
from centralnorm.diagnose.outcome import JUST_BEYOND, Outcome, blank_outcome, work_out
from centralnorm.diagnose.slips import OTHER
from centralnorm.diagnose.suspects import Examiner
from centralnorm.diagnose.terms import (
    complete_relations,
    enter_broken_relation,
    enter_whole_relation,
)
from centralnorm.margins.special import DECLARED, ORDINARY
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw, Reading
from centralnorm.robust.univariate import exceeds

#: A mistake leaves a relation whole, having been calculated with, about once in this many. Set by
#: judgement.
ALIBI = 20.0


class Conclusion(NamedTuple):
    """An outcome that may lack the expected values and ranges of the unflagged cells.

    Few callers need those, and they would take a sixth of a scan's time.
    """

    outcome: Outcome
    reading: Reading
    prediction: Prediction

    @np.errstate(all="ignore")
    def in_full(self, law: CleanLaw) -> Outcome:
        """Add them to the outcome, and return it."""
        work_out(law, self.reading, self.prediction, self.outcome, True)
        law.profile.ranges.make_possible(*self.outcome[:3])
        return self.outcome


@np.errstate(all="ignore")
def conclude(law: CleanLaw, mistakes: Mistakes | None, reading: Reading) -> Conclusion:
    """Examine some rows. Without `mistakes`, there are no probabilities."""
    if mistakes is None:
        prediction = law.predict(reading)
        outcome = blank_outcome(law, reading, prediction, None)
    else:
        prediction, outcome = _diagnosed(Examiner(law, mistakes), reading)
    is_flagged = exceeds(outcome.residuals, law.margins.cutoff)
    work_out(law, reading, prediction, outcome, is_flagged | np.isnan(outcome.residuals))
    complete_relations(law, reading, outcome)
    law.profile.ranges.make_possible(*outcome[:3])
    return Conclusion(outcome, reading, prediction)


def _diagnosed(examiner: Examiner, reading: Reading) -> tuple[Prediction, Outcome]:
    """Settle the residuals and the diagnosis, by the cells' own laws and by the relations."""
    law = examiner.law
    states = [relation.states(reading.terms) for relation in law.relations]
    confirmed, doubted = (np.zeros_like(reading.z, dtype=bool) for _ in range(2))
    for relation, (holds, broken) in zip(law.relations, states, strict=True):
        confirmed[:, relation.columns] |= holds[:, None]
        doubted[:, relation.columns] |= broken[:, None]

    alibis = np.where(confirmed, 1 / ALIBI, 1) if states else np.broadcast_to(1.0, confirmed.shape)
    prediction, diagnosis = diagnose(examiner, reading, alibis)
    outcome = blank_outcome(law, reading, prediction, diagnosis)
    if doubted.any():
        work_out(law, reading, prediction, outcome, doubted)
    for number, (holds, broken) in enumerate(states):
        enter_whole_relation(law, number, np.flatnonzero(holds), reading, outcome)
        enter_broken_relation(
            examiner, number, np.flatnonzero(broken), reading, prediction, alibis, outcome
        )
    # Changing one term would break a relation that holds.
    np.copyto(diagnosis.confidence, 0, where=confirmed)
    outcome.kept[...] |= confirmed
    _force_flags(law, reading, outcome, diagnosis)
    _tidy(law, reading.observations.values, outcome, diagnosis)
    return prediction, outcome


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
