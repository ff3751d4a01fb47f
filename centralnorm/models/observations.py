"""Rows of measurements, with what else is known of them."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import take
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
    #: The series that each row is part of. A model takes them in the order of `in_time_order`.
    series: Integers | None = None
    #: -1 for a cell that is known only to lie below a limit, +1 above it, and 0 for the others.
    sides: Integers | None = None
    #: Those limits; NaN where none was stated.
    limits: Floats | None = None
    #: For each column of categories, the share of fitted rows with one as rare as this row's.
    category_shares: Floats | None = None

    @property
    def censored(self) -> Mask:
        """The cells that are known only to lie beyond a limit."""
        return np.zeros_like(self.values, dtype=bool) if self.sides is None else self.sides != 0

    @property
    def has_censored(self) -> Mask:
        """The columns that have such a cell."""
        sides = np.zeros((0, self.values.shape[1])) if self.sides is None else self.sides
        return np.asarray(sides.any(axis=0))

    def rows(self, index: Integers | Mask | slice) -> "Observations":
        """Return some of the rows."""
        return take(self, index)

    def in_time_order(self) -> Integers:
        """Return the order of the rows by series, and then by time."""
        if self.times is None or self.series is None:
            return np.arange(len(self.values))
        return np.lexsort((self.times, self.series))

    def along(self, times: Floats | None, series: Integers | None) -> "Observations":
        """Give the rows these times and series. A row of unknown time or series stands alone."""
        if times is None:
            return self._replace(times=None, series=None)
        series = np.zeros(len(times), dtype=int) if series is None else series
        alone = np.isnan(times) | (series == UNKNOWN)
        series = np.where(alone, -1 - np.arange(len(times)), series)
        return self._replace(times=np.nan_to_num(times), series=series)
