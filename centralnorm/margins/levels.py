"""A column as its distinct values and their counts, with the measures that read its shape."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask

#: Values beyond an edge are lone while they are at most two, or this share: half of the 1% of
#: mistakes that real tables are taken to have (benchmarks/real_tables.py), for one side.
LONE_SHARE = 0.005
#: A value is a spike when it is this many times as common as those near it: the nearest five, and
#: all within half a spread. No level of a finely rounded normal or exponential law comes near that.
SPIKE_RATIO, _NEAREST = 3.0, 5
#: One standard deviation from the median of a normal.
_ONE_SIGMA = 0.34


class Levels(NamedTuple):
    """Finite distinct values, in order, and how often each occurs."""

    values: Floats
    counts: Integers

    @classmethod
    def of(cls, column: Floats) -> Self:
        """Count the finite values of a column."""
        return cls(*np.unique(column[np.isfinite(column)], return_counts=True))

    @property
    def total(self) -> int:
        """The number of values."""
        return int(self.counts.sum())

    @property
    def most_lone(self) -> float:
        """The most values that can lie beyond an edge without being part of the column."""
        return max(2, LONE_SHARE * self.total)

    def where(self, kept: Mask) -> "Levels":
        """Return some of the levels."""
        return Levels(self.values[kept], self.counts[kept])

    def without(self, values: Floats | list[float]) -> "Levels":
        """Return the levels other than these."""
        return self.where(~np.isin(self.values, values)) if len(values) else self

    def count(self, which: Mask) -> int:
        """Count the values at some of the levels."""
        return int(self.counts[which].sum())

    def quantile(self, shares: float | list[float]) -> Floats:
        """Return the values below which these shares lie."""
        places = np.searchsorted(np.cumsum(self.counts), np.multiply(shares, self.total))
        return self.values[np.minimum(places, len(self.values) - 1)]

    @np.errstate(over="ignore")
    def spread(self, side: float) -> float:
        """Return the standard deviation that one side suggests, but at least a typical step."""
        middle, outer = self.quantile([0.5, 0.5 + np.sign(side) * _ONE_SIGMA])
        step = np.median(np.diff(self.values)) if len(self.values) > 1 else abs(middle)
        return float(max(abs(outer - middle), step)) or 1.0

    @np.errstate(over="ignore", invalid="ignore")
    def gap(self, value: float) -> float:
        """Return how many spreads a value lies beyond all but the lone values; 0 within them."""
        lowest, highest = self.quantile([LONE_SHARE, 1 - LONE_SHARE])
        if value < lowest:
            return float((lowest - value) / self.spread(-1))
        return float(max(value - highest, 0) / self.spread(+1))

    @np.errstate(over="ignore")
    def is_spike(self, value: float, count: int) -> bool:
        """Tell whether a further value with this count stands out from the levels near it."""
        distances = np.abs(self.values - value)
        radius = max(
            np.sort(distances)[:_NEAREST][-1], self.spread(float(value - self.quantile(0.5))) / 2
        )
        # The second commonest, since one of them may be a spike as well.
        return bool(count >= SPIKE_RATIO * np.sort(self.counts[distances <= radius])[-2:][0])
