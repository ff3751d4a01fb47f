"""What is expected of each cell, in the table's units."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.diagnose.diagnosis import Diagnosis
from centralnorm.margins.special import DECLARED, LOSSES
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw, Reading

#: A cell that is flagged for more than its residual gets one of at least this many cutoffs.
JUST_BEYOND = 1.01


class Outcome(NamedTuple):
    """Arrays shaped like the table."""

    expected: Floats
    lower: Floats
    upper: Floats
    residuals: Floats
    #: The cells that a cleaned copy must leave: censored ones, and the terms of a whole relation.
    kept: Mask
    diagnosis: Diagnosis | None

    def cleaned(self, values: Floats, cutoff: float) -> Floats:
        """Replace the flagged and the missing values by the expected ones, but for those kept."""
        return np.where((np.abs(self.residuals) <= cutoff) | self.kept, values, self.expected)


def in_units(
    law: CleanLaw, reading: Reading, prediction: Prediction, diagnosis: Diagnosis | None
) -> Outcome:
    """Take a prediction of z-scores back to the table's units."""
    margins, known, (center, scale, *_) = law.margins, reading.observations, prediction
    radius, residuals = margins.cutoff * scale, reading.own_z - center
    residuals /= scale
    residuals[where_true(reading.kinds == DECLARED)] = np.nan
    expected, lower, upper = map(margins.values, (center, center - radius, center + radius))
    outcome = Outcome(expected, lower, upper, residuals, known.censored, diagnosis)
    _enter_atoms(law, reading, outcome)
    if known.sides is not None and known.limits is not None:
        _enter_limits(known.sides, known.limits, outcome)
    return outcome


def _enter_atoms(law: CleanLaw, reading: Reading, outcome: Outcome) -> None:
    """An atom is what it is, lies within every range, and fills a gap if most cells have it."""
    values = reading.observations.values
    for column, kind, lowest, highest, share in law.profile.special.atoms:
        expected, lower, upper, residuals = (part[:, column] for part in outcome[:4])
        here = (values[:, column] >= lowest) & (values[:, column] <= highest)
        expected[here], residuals[here] = values[here, column], 0
        if share > 0.5 and kind != LOSSES:
            expected[np.isnan(values[:, column])] = lowest
        np.minimum(lower, expected, out=lower)
        np.maximum(upper, expected, out=upper)


def _enter_limits(sides: Integers, limits: Floats, outcome: Outcome) -> None:
    """A censored value is expected beyond its limit: at half of a lower one, as is the custom."""
    expected, lower, upper = outcome[:3]
    below, above = ((sides == side) & ~np.isnan(limits) for side in (-1, 1))
    halves = limits[below] - np.abs(limits[below]) / 2
    expected[below], upper[below] = np.minimum(expected[below], halves), limits[below]
    lower[below] = np.minimum(lower[below], np.minimum(halves, 0))
    expected[above], lower[above] = np.maximum(expected[above], limits[above]), limits[above]
    upper[above] = np.maximum(upper[above], expected[above])
