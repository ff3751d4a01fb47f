"""What is expected of each cell, in the table's units."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.point_masses import DECLARED, LOSSES, PLACEHOLDER
from centralnorm.models.interface import Prediction
from centralnorm.models.law import NullDistribution, Reading

#: A cell that is flagged for more than its residual gets one of at least this many cutoffs.
JUST_BEYOND = 1.01
#: A cell on its own takes about ten times as long to turn back as one in a whole table.
_MOST_ONE_BY_ONE = 0.1
#: The expected value and the ends of its range, in cutoffs from the centre.
_SIDES = (0, -1, 1)


class Expectation(NamedTuple):
    """Arrays shaped like the table."""

    expected: Floats
    lower: Floats
    upper: Floats
    residuals: Floats
    #: The cells that a cleaned copy must leave: censored ones, and the terms of a whole relation.
    kept: Mask

    @classmethod
    def of_residuals(cls, law: NullDistribution, reading: Reading, prediction: Prediction) -> Self:
        """Return the residuals. The expected values and ranges are NaN until `fill` has them."""
        residuals = reading.own_z - prediction.center
        residuals /= prediction.scale
        if law.profile.masses.entries:
            residuals[reading.kinds == DECLARED] = np.nan
            residuals[reading.kinds > PLACEHOLDER] = 0
        expected, lower, upper = (np.full_like(residuals, np.nan) for _ in range(3))
        return cls(expected, lower, upper, residuals, reading.observations.censored)

    @property
    def levels(self) -> tuple[Floats, Floats, Floats]:
        """The expected values, and the two ends of their ranges."""
        return self.expected, self.lower, self.upper

    def cleaned(self, values: Floats, cutoff: float) -> Floats:
        """Replace the flagged and the missing values by the expected ones, but for those kept."""
        return np.where((np.abs(self.residuals) <= cutoff) | self.kept, values, self.expected)

    @np.errstate(over="ignore")
    def expect(self, at: tuple, values: Floats, tolerance: Floats) -> None:
        """Expect these values of some cells, give or take a tolerance."""
        self.expected[at] = values
        self.lower[at], self.upper[at] = values - tolerance, values + tolerance

    def flag(self, at: tuple, sides: Floats | Integers, cutoff: float) -> None:
        """Move some residuals beyond the cutoff: on these sides, or for 0 on their own."""
        residuals = np.nan_to_num(self.residuals[at])
        signs = np.where(sides != 0, sides, np.where(residuals < 0, -1, 1))
        self.residuals[at] = signs * np.maximum(signs * residuals, JUST_BEYOND * cutoff)

    def fill(
        self, law: NullDistribution, reading: Reading, prediction: Prediction, wanted: Mask | bool
    ) -> None:
        """Take the prediction of the `wanted` cells back to the table's units, if not yet done."""
        margins, known = law.margins, reading.observations
        cells = np.isnan(self.expected) & wanted
        if np.count_nonzero(cells) > _MOST_ONE_BY_ONE * cells.size:
            for level, side in zip(self.levels, _SIDES, strict=True):
                z = prediction.center + side * margins.cutoff * prediction.scale
                np.copyto(level, margins.values(z), where=cells)
        else:
            at = _, columns = where_true(cells)
            z = prediction.center[at] + np.outer(_SIDES, margins.cutoff * prediction.scale[at])
            for level, values in zip(self.levels, margins.select(columns).values(z), strict=True):
                level[at] = values
        self._enter_point_masses(law, known.values, cells)
        if known.sides is not None and known.limits is not None:
            self._enter_limits(known.sides * cells, known.limits)

    def _enter_point_masses(self, law: NullDistribution, values: Floats, cells: Mask) -> None:
        """Expect a real point mass where it stands unflagged, and in gaps if most cells have it."""
        for mass in law.profile.masses.real:
            own, new = values[:, mass.column], cells[:, mass.column]
            expected, lower, upper = (level[:, mass.column] for level in self.levels)
            is_unflagged = np.abs(self.residuals[:, mass.column]) <= law.margins.cutoff
            np.copyto(expected, own, where=new & mass.holds(own) & is_unflagged)
            if mass.share > 0.5 and mass.kind != LOSSES:
                expected[new & np.isnan(own)] = mass.lowest
            np.minimum(lower, expected, out=lower)
            np.maximum(upper, expected, out=upper)

    def _enter_limits(self, sides: Integers, limits: Floats) -> None:
        """Expect a censored value beyond its limit: at half of a lower one, as is the custom."""
        expected, lower, upper = self.levels
        below, above = ((sides == side) & ~np.isnan(limits) for side in (-1, 1))
        halves = limits[below] - np.abs(limits[below]) / 2
        expected[below], upper[below] = np.minimum(expected[below], halves), limits[below]
        lower[below] = np.minimum(lower[below], np.minimum(halves, 0))
        expected[above], lower[above] = np.maximum(expected[above], limits[above]), limits[above]
        upper[above] = np.maximum(upper[above], expected[above])
