"""Arithmetic that the checks of numbers share."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from scipy.stats import rankdata

from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.circular import is_direction
from centralnorm.checks.strongest import strongest_per_cell
from centralnorm.checks.table import Column, Kind, Table
from centralnorm.common.types import Floats, Integers

#: Values are cut off here, and steps at its reciprocal, so that no sum or ratio overflows.
LARGEST = 1e100
#: A search among pairs of columns, or of a column and a label, is not made in a wider table.
MOST_COLUMNS = 300
#: The share of the values in the bin next to a bound. Set by judgement.
NEAR_SHARE = 0.15
#: The standard deviation of a normal distribution, in median absolute deviations.
NORMAL_MAD = 1.4826
#: The distance from its lowest to its highest decile, in standard deviations.
_NORMAL_DECILES = 2.563


def bounded(values: Floats) -> Floats:
    """Return some values without the sizes that would overflow."""
    return np.clip(values, -LARGEST, LARGEST)


def sorted_present(values: Floats) -> Floats:
    """Return the values that are not missing, in increasing order."""
    ordered = np.sort(values)
    return ordered[: np.searchsorted(ordered, np.inf)]


def quantile(ordered: Floats, share: float) -> float:
    """Return a quantile of sorted values, of which there is at least one."""
    position = share * (len(ordered) - 1)
    return float(ordered[int(position)] + ordered[int(np.ceil(position))]) / 2


def resolution(ordered: Floats) -> float:
    """Estimate the step to which sorted values are rounded: a small one among those that occur."""
    steps = np.diff(ordered)
    steps = steps[steps > 1e-12 * np.abs(ordered[1:])]
    if not len(steps):
        return 1.0
    return max(float(np.partition(steps, len(steps) // 4)[len(steps) // 4]), 1 / LARGEST)


class Spread(NamedTuple):
    """The median of some values, and their standard deviation by the outer deciles."""

    median: float
    deviation: float

    @classmethod
    def of(cls, ordered: Floats) -> Self:
        """Measure sorted values, of which there is at least one."""
        deviation = (quantile(ordered, 0.9) - quantile(ordered, 0.1)) / _NORMAL_DECILES
        return cls(quantile(ordered, 0.5), max(deviation, resolution(ordered) / 2))

    def surprise(self, values: Floats) -> Floats:
        """Return how unusual each value is."""
        return surprise((bounded(values) - self.median) / self.deviation)


class Axis(NamedTuple):
    """A scale on which a column varies about equally at all levels.

    For amounts it is logarithmic above a `bend` and linear below. A column with both signs, which
    has a bend of 0, stays as it is.
    """

    bend: float
    #: The step of rounding, in the column's units.
    step: float

    @classmethod
    def fit(cls, values: Floats, share: float = 1.0) -> Self:
        """Put the bend at a share of the lowest decile of the positive values."""
        ordered = sorted_present(bounded(values))
        step, positive = resolution(ordered), ordered[ordered > 0]
        if not len(positive) or ordered[len(ordered) // 20 + (len(ordered) > 2)] < 0:
            return cls(0.0, step)
        return cls(max(share * quantile(positive, 0.1), step), step)

    def forward(self, values: Floats) -> Floats:
        """Put values on the scale."""
        return np.arcsinh(bounded(values) / self.bend) if self.bend else bounded(values)

    def back(self, points: Floats) -> Floats:
        """Return the values at some points of the scale."""
        return self.bend * np.sinh(np.clip(points, -470, 470)) if self.bend else points

    def unit(self, points: Floats) -> Floats:
        """Return what one unit of the scale is at some points, in the column's units."""
        return np.hypot(self.bend, self.back(points)) if self.bend else np.ones_like(points)

    def deviation(self, deviation: Floats, points: Floats) -> Floats:
        """Return a standard deviation at some points in the column's units, with its rounding."""
        return np.hypot(deviation * self.unit(points), self.step / 2)

    def standardize(self, distances: Floats, expected: Floats, deviation: Floats) -> Floats:
        """Return distances in standard deviations, less the one step that rounding explains."""
        step = self.step / self.unit(expected)
        return np.maximum(distances - step, 0) / np.hypot(deviation, step / 2)


class Margin(NamedTuple):
    """A column on its own: its axis, and its spread on that."""

    axis: Axis
    spread: Spread

    @classmethod
    def fit(cls, values: Floats) -> Self:
        """Learn from values of which some are present."""
        axis = Axis.fit(values)
        return cls(axis, Spread.of(sorted_present(axis.forward(values))))

    def surprise(self, values: Floats) -> Floats:
        """Return how unusual each value is."""
        return self.spread.surprise(self.axis.forward(values))


def searched_columns(table: Table, *kinds: Kind) -> list[tuple[int, Column]]:
    """Return the columns for a search, sorted by name so that their order decides no tie.

    Directions are left out, since 359 degrees lie next to 1.
    """
    columns = [pair for pair in table.of_kind(*kinds) if not is_direction(pair[1])]
    return sorted(columns, key=lambda pair: pair[1].name) if len(columns) <= MOST_COLUMNS else []


def searched_rows(table: Table) -> Integers:
    """Return the rows for a search, in order.

    Of a long table they are part of the sample and the first rows, since a sample alone holds few
    neighbours and few rows of any small group.
    """
    if len(table.sample) == table.n_rows:
        return np.arange(table.n_rows)
    third = len(table.sample) // 3
    return np.union1d(np.arange(third), table.sample[:third])


def standard_ranks(columns: list[tuple[int, Column]], rows: Integers) -> Floats:
    """Return a line of ranks for each column, with mean 0 and variance 1; NaN where missing."""
    values = np.array([column.values[rows] for _, column in columns])
    is_missing = np.isnan(values)
    counts = np.maximum((~is_missing).sum(axis=1, keepdims=True), 1)
    ranks = rankdata(np.where(is_missing, np.inf, values), axis=1) - (counts + 1) / 2
    ranks[is_missing] = np.nan
    deviations = np.sqrt(np.nansum(ranks**2, axis=1, keepdims=True) / counts)
    standard: Floats = ranks / np.where(deviations > 0, deviations, np.nan)
    return standard


def expected_below_zero(ordered: Floats, least_width: float) -> float:
    """Estimate how many of some sorted values would be negative if nothing stopped them at 0.

    The counts in two bins above 0 are extrapolated to a third below. If they fall towards 0, the
    fall is taken to steepen, as in a normal tail.
    """
    inside = ordered[np.searchsorted(ordered, 0) :]
    if not len(inside):
        return 0.0
    width = max(inside[int(NEAR_SHARE * len(inside))], least_width)
    near, both = np.searchsorted(inside, [width, 2 * width], side="right")
    return float(near * min(near / (both - near + 1), 1) ** 2)


def surprise(residuals: Floats) -> Floats:
    """Return minus the log density of Student's t with 3 degrees of freedom, from 0; 0 for NaN."""
    return 4 * np.log(np.hypot(1, np.nan_to_num(residuals) / np.sqrt(3)))


def share_out(strength: Floats, blame: Floats) -> Floats:
    """Return a cell's part of the evidence on several: all of it, from half of the blame on."""
    return strength * np.minimum(2 * blame, 1)


def ramp(measure: float, none: float, full: float) -> float:
    """Return a weight that goes in a straight line from 0 at `none` to 1 at `full`."""
    return min(max((float(measure) - none) / (full - none), 0.0), 1.0)


def reported(parts: Iterable[Evidence], least: float) -> Result:
    """Return the strongest evidence on each cell, where that reaches `least`."""
    evidence = Evidence.join(parts)
    return Result(strongest_per_cell(evidence.where(evidence.strength >= least)))
