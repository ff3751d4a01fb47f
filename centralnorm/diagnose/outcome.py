"""What is expected of each cell, in the table's units."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.diagnose.diagnosis import Diagnosis
from centralnorm.margins.special import DECLARED, LOSSES, PLACEHOLDER
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw, Reading

#: A cell that is flagged for more than its residual gets one of at least this many cutoffs.
JUST_BEYOND = 1.01
#: A cell on its own takes about ten times as long to turn back as one in a whole table.
_MOST_ONE_BY_ONE = 0.1
#: The expected value and the ends of its range, in cutoffs from the centre.
_SIDES = (0, -1, 1)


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


def blank_outcome(
    law: CleanLaw, reading: Reading, prediction: Prediction, diagnosis: Diagnosis | None
) -> Outcome:
    """Return the residuals. The expected values and ranges are NaN until they are worked out."""
    known, residuals = reading.observations, reading.own_z - prediction.center
    residuals /= prediction.scale
    if law.profile.special.entries:
        residuals[reading.kinds == DECLARED] = np.nan
        residuals[reading.kinds > PLACEHOLDER] = 0
    expected, lower, upper = (np.full_like(residuals, np.nan) for _ in range(3))
    return Outcome(expected, lower, upper, residuals, known.censored, diagnosis)


def work_out(
    law: CleanLaw, reading: Reading, prediction: Prediction, outcome: Outcome, wanted: Mask | bool
) -> None:
    """Take the prediction of the `wanted` cells back to the table's units, where none is yet."""
    margins, known, (center, scale, *_) = law.margins, reading.observations, prediction
    cells = np.isnan(outcome.expected) & wanted
    if np.count_nonzero(cells) > _MOST_ONE_BY_ONE * cells.size:
        for part, side in zip(outcome[:3], _SIDES, strict=True):
            np.copyto(part, margins.values(center + side * margins.cutoff * scale), where=cells)
    else:
        at = _, columns = where_true(cells)
        z = center[at] + np.outer(_SIDES, margins.cutoff * scale[at])
        for part, values in zip(outcome[:3], margins.select(columns).values(z), strict=True):
            part[at] = values
    _enter_atoms(law, known.values, outcome, cells)
    if known.sides is not None and known.limits is not None:
        _enter_limits(known.sides * cells, known.limits, outcome)


def _enter_atoms(law: CleanLaw, values: Floats, outcome: Outcome, cells: Mask) -> None:
    """An atom is what it is, lies within every range, and fills a gap if most cells have it."""
    for column, kind, lowest, highest, share in law.profile.special.atoms:
        own, new = values[:, column], cells[:, column]
        expected, lower, upper = (part[:, column] for part in outcome[:3])
        np.copyto(expected, own, where=new & (own >= lowest) & (own <= highest))
        if share > 0.5 and kind != LOSSES:
            expected[new & np.isnan(own)] = lowest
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
