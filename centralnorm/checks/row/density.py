"""The probability of a value as it is written, if it is correct.

Residuals follow Johnson's logistic law L_U (Tadikamalla & Johnson, 1982). Like Student's, its tails
fall as a power, but its distribution function is a short formula.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from centralnorm.common.types import Floats, Integers
from centralnorm.margins.table import Margins
from centralnorm.margins.writing import Writing, power_of_ten

_QUARTILE = float(ndtri(0.75))
#: No probability is smaller, so that odds stay finite.
LEAST_MASS = 1e-100


@np.errstate(over="ignore", invalid="ignore")
def mass_between(low: Floats, high: Floats, power: Floats | float) -> Floats:
    """Return the mass between two residuals, if the quartiles are a standard normal's."""
    unit = _QUARTILE / np.sinh(np.log(3) / power)
    below, above = (power * np.arcsinh(end / unit) for end in (low, high))
    # The difference of two logistic functions, in a form that keeps its digits in either tail.
    return -np.expm1(below - above) / ((1 + np.exp(-above)) * (1 + np.exp(below)))


class Intervals(NamedTuple):
    """Rounded values, each as the interval of z-scores that is written as it."""

    values: Floats
    low: Floats
    high: Floats
    #: Digit preference: how much more often each is written than its interval alone would give.
    preference: Floats
    #: The share of the fitted column that had this very value, if many cells did.
    share: Floats

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def of(
        cls, values: Floats, columns: Integers, margins: Margins, writing: Writing
    ) -> "Intervals":
        """Take each value to cover one step of its column's last digit."""
        step = np.maximum(power_of_ten(writing.places[columns]), 1e-9 * np.abs(values))
        low, high = margins.select(columns).z_scores(values + np.outer([-0.5, 0.5], step))
        widths, shares = writing.width_and_share(values, columns)
        return cls(values, low, high, widths / step, shares)

    @property
    def z(self) -> Floats:
        """The end of each interval that is nearer to the column's centre."""
        return np.clip(0, self.low, self.high)

    @np.errstate(over="ignore", invalid="ignore")
    def mass(self, center: Floats | float, scale: Floats | float, power: Floats | float) -> Floats:
        """Return the probability of each value, if its z-score has this law."""
        inside = mass_between((self.low - center) / scale, (self.high - center) / scale, power)
        return np.fmax(np.minimum(inside * self.preference, 1), LEAST_MASS)
