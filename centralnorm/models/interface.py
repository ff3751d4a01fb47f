"""What the workflow, the report and Dask may ask of a fitted cell model.

A model takes float64 tables without tied columns, in the units that it was fitted in. NaN is a
missing cell. Each row is treated on its own.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from centralnorm.common.types import Floats, Integers
from centralnorm.robust.standardize import Standardization


class Prediction(NamedTuple):
    """The normal law of each cell given the rest of its row, as arrays shaped like the table."""

    center: Floats
    scale: Floats
    #: ``(value - center) / scale``, softened so that it is finite; NaN for a missing cell.
    residuals: Floats
    #: The value to put in the cell's place. It is the centre, unless that was estimated from the
    #: cell itself.
    expected: Floats

    @classmethod
    def around(cls, values: Floats, center: Floats, scale: Floats) -> Self:
        """Return the prediction with this centre and scale, and the residuals of `values`."""
        residuals = values - center
        residuals /= scale
        if np.shape(scale) != center.shape:
            scale = np.broadcast_to(scale, center.shape)
        return cls(center, scale, residuals, center)

    @np.errstate(over="ignore")
    def unstandardized(self, standardization: Standardization) -> "Prediction":
        """Return the prediction of a standardized table in that table's own units."""
        center = standardization.invert(self.center)
        expected = center if self.expected is self.center else standardization.invert(self.expected)
        return Prediction(center, self.scale * standardization.scale, self.residuals, expected)


class CellModel(Protocol):
    """Says what each cell should be, given the cells of its row that it trusts."""

    @property
    def is_sharp(self) -> bool:
        """Whether errors get residuals far beyond the cutoff, so that those near it are tails."""

    def predict(self, values: Floats) -> Prediction:
        """Return the law of each cell, the missing ones included."""

    def predictors(self, column: int) -> Integers:
        """Return the columns that a column's predictions rest on, the weightiest first."""
