"""Rows of measurements, with what else is known of them."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask

#: In `Observations.groups`: a category that the fit has not seen, or a column that is absent.
UNKNOWN = -1


class Observations(NamedTuple):
    """Each array has one entry, or one line, for each row."""

    #: NaN where a cell is missing or censored.
    values: Floats
    #: The row's category in each grouping, as a position among the fitted categories.
    groups: Integers | None = None
    #: When each row was observed. None if rows are not to be compared with their neighbours.
    times: Floats | None = None
    #: -1 for a cell that is known only to lie below a limit, +1 above it, and 0 for the others.
    sides: Integers | None = None
    #: Those limits; NaN where none was stated.
    limits: Floats | None = None

    @property
    def censored(self) -> Mask:
        """The cells that are known only to lie beyond a limit."""
        return np.zeros(self.values.shape, dtype=bool) if self.sides is None else self.sides != 0

    @property
    def missing(self) -> Mask:
        """The cells of which nothing is known."""
        return np.isnan(self.values) & ~self.censored

    def rows(self, index: Integers | Mask | slice) -> "Observations":
        """Return some of the rows."""
        return Observations._make(None if array is None else array[index] for array in self)
