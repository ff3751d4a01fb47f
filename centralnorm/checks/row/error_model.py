"""How often each kind of mistake occurs, and how heavy the tails of the correct values are."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.row.assumptions import Assumptions
from centralnorm.checks.row.density import Intervals
from centralnorm.common.types import Floats, Integers
from centralnorm.margins.writing import Writing


class ErrorModel(NamedTuple):
    """Each array has one entry, or one line, a column."""

    writing: Writing
    #: The share of the cells that have each of `evidence.CAUSES`.
    rates: Floats
    #: The powers by which the two tails of the correct residuals fall, and their scale.
    powers: Floats
    tail_scales: Floats
    #: The share of the correct cells that follow their column's own law, whatever their row says.
    unrelated: Floats
    #: The share of the cells in each bin of residuals that recur too often to be mistakes.
    recurring: Floats
    #: Each column's centre.
    middles: Floats
    #: The ends of the run of common values around each centre, such as 0 and 18 years of school.
    #: Mistakes do not fill every step of a tail, so these values are as likely as they are common.
    runs: Floats
    assumed: Assumptions

    @np.errstate(invalid="ignore", over="ignore")
    def correct_mass(
        self, intervals: Intervals, columns: Integers, center: Floats, scale: Floats
    ) -> Floats:
        """Return the probability of each value if it is correct, given its z-score's law."""
        z, assumed = intervals.z, self.assumed
        power = self.powers[columns, (z > center).astype(int)]
        mass = intervals.mass(center, scale * self.tail_scales[columns], power)
        mass += self.unrelated[columns] * intervals.mass(0, 1, assumed.light_tail)

        bins, widths = self.residual_bins((z - center) / scale)
        of_bin = (intervals.high - intervals.low) / scale / widths * intervals.preference
        recurring = self.recurring[columns, bins] * np.minimum(np.nan_to_num(of_bin), 1)
        mass += recurring * (np.abs(z) < assumed.gross_z)

        lowest, highest = self.runs[columns].T
        is_in_run = (lowest <= intervals.values) & (intervals.values <= highest)
        as_common = np.where(is_in_run, 1, assumed.repeated_share) * intervals.share
        return mass + as_common * (np.abs(z) > assumed.least_residual)

    def unrelated_mass(
        self, intervals: Intervals, least_preference: Floats | float = 0.0
    ) -> Floats:
        """Return the probability of each value, if it has nothing to do with its row.

        A wild value has at least the given digit preference, whatever its digits.
        """
        assumed = self.assumed
        wild = intervals._replace(preference=np.maximum(intervals.preference, least_preference))
        own = intervals.mass(0, 1, assumed.own_power)
        return (own + wild.mass(0, assumed.wide_scale, assumed.wide_power)) / 2

    @np.errstate(divide="ignore")
    def residual_bins(self, residuals: Floats) -> tuple[Integers, Floats]:
        """Return each residual's bin, and that bin's width; bin 0, for small ones, has no end."""
        first_edge, ratio = self.assumed.least_residual, self.assumed.bin_ratio
        n_on_a_side = self.recurring.shape[1] // 2
        steps = np.floor(np.log(np.abs(residuals) / first_edge) / np.log(ratio))
        is_large = steps >= 0
        steps = np.nan_to_num(steps).clip(0, n_on_a_side - 1).astype(int)
        widths = first_edge * ratio**steps * (ratio - 1)
        bins = is_large * (1 + steps + n_on_a_side * (residuals > 0))
        return bins, np.where(is_large, widths, np.inf)
