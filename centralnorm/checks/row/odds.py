"""Each cell's odds of being an error, as the steps of the check work them out in turn."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.evidence import NONE
from centralnorm.checks.explanations import Suggestions
from centralnorm.common.types import Floats, Integers
from centralnorm.models.interface import Prediction
from centralnorm.models.law import Reading


class Rows(NamedTuple):
    """Some rows, and what the law predicts of them."""

    reading: Reading
    #: From each row and its neighbours in time, after the calibration.
    final: Prediction
    #: A factor on each cell's prior odds of being an error.
    prior_factors: Floats


class CellOdds(NamedTuple):
    """Arrays shaped like the table. A cell that was not examined has the odds 0."""

    odds: Floats
    cause: Integers
    suggested: Floats
    confidence: Floats
    #: The column that the cell was swapped with, or whose cell may be at fault instead; or `NONE`.
    partner: Integers
    #: The position of the relation that the cell is blamed for breaking; or `NONE`.
    relation: Integers

    @classmethod
    def blank(cls, values: Floats) -> Self:
        """Return the odds of a table in which nothing is suspected."""
        return cls(
            odds=np.zeros_like(values),
            cause=np.zeros_like(values, np.int8),
            suggested=np.zeros_like(values),
            confidence=np.zeros_like(values),
            partner=np.full_like(values, NONE, np.int32),
            relation=np.full_like(values, NONE, np.int32),
        )

    def enter(self, at: tuple, odds: Floats, found: Suggestions, partner: Integers) -> None:
        """Write the odds and the suggestions of some cells."""
        self.odds[at], self.partner[at] = odds, partner
        self.cause[at], self.suggested[at] = found.cause, found.value
        self.confidence[at] = found.confidence
