"""The probability of a value as it is written, under the clean law of its cell.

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
#: True values are looked for within this many standard deviations. Set by judgement.
REACH = 5.0
#: No mass is smaller, so that odds stay finite.
LEAST_MASS = 1e-100
#: An unrelated value comes, with equal chance, from one of two laws of z-scores: about the column's
#: own, and a very wide one. Each has a scale, and the power of its tails.
_ORDINARY_LAW, _WIDE_LAW = (1.0, 6.0), (5.0, 0.7)


def mass_between(low: Floats, high: Floats, power: Floats | float) -> Floats:
    """Return the mass between two residuals, if the quartiles are a standard normal's."""
    unit = _QUARTILE / np.sinh(np.log(3) / power)
    below, above = (power * np.arcsinh(end / unit) for end in (low, high))
    # The difference of two logistic functions, in a form that keeps its digits in either tail.
    with np.errstate(over="ignore"):
        return -np.expm1(below - above) / ((1 + np.exp(-above)) * (1 + np.exp(below)))


class Written(NamedTuple):
    """Values as stretches of their columns' z-scores."""

    values: Floats
    low: Floats
    high: Floats
    #: How much more often each is written than a value of the column's usual grid.
    popularity: Floats
    #: The share of the fitted column that had this very value, if many cells did.
    share: Floats

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, values: Floats, columns: Integers, margins: Margins, writing: Writing) -> "Written":
        """Take each value to cover one step of its column's grid."""
        step = np.maximum(power_of_ten(writing.places[columns]), 1e-9 * np.abs(values))
        low, high = margins.select(columns).z_scores(values + np.outer([-0.5, 0.5], step))
        widths, shares = writing.width_and_share(values, columns)
        return cls(values, low, high, widths / step, shares)

    @property
    def z(self) -> Floats:
        """The end of each stretch that is nearer to the column's centre."""
        return np.clip(0, self.low, self.high)

    def mass_if_unrelated(self, popularity: Floats | float = 0.0) -> Floats:
        """Return the probability of a value that has nothing to do with its row, and may be wild.

        A wild value is at least as popular as `popularity` says, whatever its digits.
        """
        wild = self._replace(popularity=np.maximum(self.popularity, popularity))
        return (self.mass(0, *_ORDINARY_LAW) + wild.mass(0, *_WIDE_LAW)) / 2

    def mass(self, center: Floats | float, scale: Floats | float, power: Floats | float) -> Floats:
        """Return the probability of each value, if its z-score has this law."""
        inside = mass_between((self.low - center) / scale, (self.high - center) / scale, power)
        return np.fmax(np.minimum(inside * self.popularity, 1), LEAST_MASS)
