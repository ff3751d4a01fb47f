"""What a detector says of cells, as arrays, and the order in which flagged cells are listed."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from centralnorm.checks.row.expectation import Expectation
from centralnorm.common.blocks import first_in_order
from centralnorm.common.types import Floats, Integers
from centralnorm.models.interface import Prediction
from centralnorm.robust.univariate import LARGEST


class CellEstimates(NamedTuple):
    """The expected value, range and residual of each cell, shaped like the table."""

    expected: Floats
    lower: Floats
    upper: Floats
    residuals: Floats

    @classmethod
    @np.errstate(over="ignore")
    def of(cls, prediction: Prediction, cutoff: float) -> Self:
        """Return the ranges in which residuals are within `cutoff`, and the expected values lie."""
        center, scale, residuals, expected = prediction
        lower = np.maximum(np.minimum(center, expected) - cutoff * scale, -LARGEST)
        upper = np.minimum(np.maximum(center, expected) + cutoff * scale, LARGEST)
        return cls(expected, lower, upper, residuals)

    @classmethod
    def within(cls, expectation: Expectation) -> Self:
        """Return the arrays of an expectation, which they stay part of."""
        return cls(*expectation.levels, expectation.residuals)

    def repair(self, values: Floats, cutoff: float, most_share: float) -> Floats:
        """Replace the flagged values, in rows that have two at most, or `most_share` and chance."""
        flagged = np.abs(self.residuals) > cutoff
        present = np.count_nonzero(~np.isnan(values), axis=1)
        most = np.maximum((most_share + 2 * ndtr(-cutoff)) * present, 2)
        flagged[flagged.sum(axis=1) > most] = False
        return np.where(flagged, self.expected, values)


def rank_cells(
    probability: Floats, residuals: Floats, *positions: Integers, most: int | None = None
) -> Integers:
    """Return the order of flagged cells: the likeliest error first, and then the furthest off.

    Probabilities may be NaN. Ties go by `positions`, if given. The order ends after `most` cells.
    """
    return first_in_order(most, -np.nan_to_num(probability), -np.abs(residuals), *positions)
