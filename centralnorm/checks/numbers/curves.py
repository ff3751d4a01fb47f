"""The course of one column against another, by the medians of bins."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.numbers.arithmetic import NORMAL_MAD, Axis, quantile
from centralnorm.common.types import Floats, Integers, Mask

#: The spread in a bin is shrunk by this share towards that of all bins. Set by judgement.
POOLED_SHARE = 0.3
#: A straight line between two knots misses the curve by about this share of its rise.
CHORD_ERROR = 0.05
_GRID_CELLS = 600
#: The number of bins grows with the root of the rows, between these limits.
FEWEST_BINS, MOST_BINS = 3, 30


class Band(NamedTuple):
    """A range of y for each cell of an even grid of x: quicker to look up than a curve."""

    start: float
    step: float
    #: The first and the last range are empty, and serve every x outside the grid.
    lows: Floats
    highs: Floats

    def excludes(self, x: Floats, y: Floats) -> Mask:
        """Find the complete pairs that lie outside the band."""
        cells = np.fmin(np.fmax((x - self.start) / self.step, 0), len(self.lows) - 1).astype(int)
        return ((y < self.lows[cells]) | (y > self.highs[cells])) & ~np.isnan(x)


class Curve(NamedTuple):
    """The median of y and its standard deviation, at some knots of x."""

    knots: Floats
    medians: Floats
    deviations: Floats
    #: The slope beyond the outer knots.
    slope: float
    #: The error of that slope, as a share of it. Set by judgement.
    slope_error: float = 0.1

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> Self:
        """Learn from complete pairs."""
        order = np.lexsort([y, x])
        x, y = x[order], y[order]
        n_bins = int(np.clip(np.sqrt(len(x)) / 1.5, FEWEST_BINS, MOST_BINS))
        # Equal values of x share a bin, and a bin that is left with few rows joins the one before.
        edges = np.unique(np.searchsorted(x, x[np.arange(n_bins) * len(x) // n_bins]))
        edges = np.r_[0, edges[1:][np.diff(edges, append=len(x))[1:] >= 3]]
        knots, medians = _bin_medians(x, edges), _bin_medians(y, edges)
        slope = (medians[-1] - medians[0]) / (knots[-1] - knots[0]) if len(knots) > 1 else 0.0
        curve = cls(knots, medians, np.zeros(len(knots)), float(slope))
        misses = NORMAL_MAD * np.abs(y - curve.centre(x))
        local = (1 - POOLED_SHARE) * _bin_medians(misses, edges) + POOLED_SHARE * np.median(misses)
        rises = np.abs(np.gradient(medians)) if len(medians) > 1 else 0.0
        return curve._replace(deviations=np.hypot(local, CHORD_ERROR * rises))

    def centre(self, x: Floats) -> Floats:
        """Return the median of y at each x."""
        return np.interp(x, self.knots, self.medians) + self._extrapolation(x)

    def deviation(self, x: Floats) -> Floats:
        """Return the standard deviation of y at each x."""
        inside = np.interp(x, self.knots, self.deviations)
        return inside + self.slope_error * np.abs(self._extrapolation(x))

    def sizes(self, x: Floats, y: Floats, axis: Axis) -> Floats:
        """Return the sizes of the standardized residuals."""
        centre = self.centre(x)
        return axis.standardize(np.abs(y - centre), centre, self.deviation(x))

    def band(self, size: float) -> Band:
        """Tabulate the range of y in which residuals stay below some size."""
        span = self.knots[-1] - self.knots[0] or 1.0
        grid = np.linspace(self.knots[0] - span, self.knots[-1] + span, _GRID_CELLS + 1)
        centre, reach = self.centre(grid), size * self.deviation(grid)
        lows, highs = np.r_[np.inf, centre - reach, np.inf], np.r_[-np.inf, centre + reach, -np.inf]
        step = 3 * span / _GRID_CELLS
        return Band(
            grid[0] - step, step, np.maximum(lows[:-1], lows[1:]), np.minimum(highs[:-1], highs[1:])
        )

    def _extrapolation(self, x: Floats) -> Floats:
        return self.slope * (x - np.clip(x, self.knots[0], self.knots[-1]))


def _bin_medians(values: Floats, starts: Integers) -> Floats:
    bins = [np.sort(part) for part in np.split(values, starts[1:])]
    return np.array([quantile(part, 0.5) for part in bins])
