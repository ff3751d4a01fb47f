"""What a detector says of cells, as arrays, and the order in which flagged cells are listed."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr

from centralnorm.common.blocks import where_true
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

    def repair(self, values: Floats, cutoff: float, most_share: float) -> Floats:
        """Replace the flagged values, in rows that have two at most, or `most_share` and chance."""
        flagged = np.abs(self.residuals) > cutoff
        rows, columns = where_true(flagged)
        counts = np.bincount(rows, minlength=len(values))
        many = np.flatnonzero(counts > 2)
        present = np.count_nonzero(~np.isnan(values[many]), axis=1)
        is_repaired = np.ones(len(values), dtype=bool)
        is_repaired[many] = counts[many] <= (most_share + 2 * ndtr(-cutoff)) * present
        at, repaired = (rows[is_repaired[rows]], columns[is_repaired[rows]]), values.copy(order="K")
        repaired[at] = self.expected[at]
        return repaired


def rank_cells(probability: Floats, residuals: Floats, *positions: Integers) -> Integers:
    """Return the order of flagged cells: the likeliest error first, and then the furthest off.

    Probabilities may be NaN. Ties go by `positions`, if given.
    """
    return np.lexsort((*positions[::-1], -np.abs(residuals), -np.nan_to_num(probability)))
