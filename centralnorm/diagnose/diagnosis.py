"""What is said of a cell beyond its flag: how likely it is an error, why, and what it was."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask

#: A cell is a likely error from this probability on. A correction is sure from that probability,
#: with that confidence.
LIKELY, SURE = 0.5, 0.9
#: A cell is flagged from this probability on, however ordinary its residual.
WORTH_A_LOOK = 0.2
#: Another cell is named as the alternative when it is at least this share as likely. Set by
#: judgement.
LEAST_ALTERNATIVE = 0.1
NONE = -1


class Diagnosis(NamedTuple):
    """Arrays shaped like the table. A cell that was not examined has probability 0."""

    probability: Floats
    #: A position in `slips.CAUSES`.
    cause: Integers
    #: NaN for a placeholder.
    suggested: Floats
    confidence: Floats
    #: The column that the cell was swapped with, or whose cell may be at fault instead; or `NONE`.
    partner: Integers
    #: The position of the relation that the cell is blamed for breaking; or `NONE`.
    relation: Integers

    @classmethod
    def blank(cls, values: Floats) -> Self:
        """Return the diagnosis of a table in which nothing is suspected."""
        zeros, none = np.zeros_like(values), np.full_like(values, NONE, np.int32)
        zeros[np.isnan(values)] = np.nan
        causes = np.zeros_like(values, np.int8)
        return cls(zeros, causes, np.copy(values), np.copy(zeros), none, np.copy(none))

    @classmethod
    def unknown(cls, suggested: Floats) -> Self:
        """Return what a model without probabilities says."""
        nothing = np.full_like(suggested, np.nan)
        return cls.blank(suggested)._replace(probability=nothing, confidence=nothing)

    def enter(
        self, at: tuple, probability: Floats | float, found: tuple, partner: Integers | int = NONE
    ) -> None:
        """Write into some cells. `found` ends in the cause, the suggestion and its confidence."""
        for array, part in zip(self, (probability, *found[-3:], partner), strict=False):
            array[at] = part


def is_sure(probability: Floats, confidence: Floats) -> Mask:
    """Find the cells whose suggestion may be applied unseen."""
    return (probability >= SURE) & (confidence >= SURE)
