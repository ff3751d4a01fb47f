"""The true values that a slip of the finger could have turned into a given number."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.writing import power_of_ten

#: True values, with one column for each observed one, and the chance of the observed one from each.
Listed: TypeAlias = Iterator[tuple[Floats, Floats | float]]
_EVERY_DIGIT = np.arange(10.0)[:, None]


class Digits(NamedTuple):
    """The sizes of some observed values, as they were typed."""

    sizes: Floats
    #: The powers of ten of the first digit, and of the last one that could have been typed.
    first: Integers
    last: Integers
    #: A slip is looked for in this many leading digits.
    n_seen: int

    def wrong(self) -> Listed:
        """Yield the values that differ in one digit."""
        for place, chance in self._places(before=1):
            true = self.sizes + (_EVERY_DIGIT - self._digit(place)) * power_of_ten(place)
            yield true, chance / 9 * self._has_no_leading_zero(true, lost=0)

    def transposed(self) -> Listed:
        """Yield the values with two neighbouring digits exchanged."""
        for place, chance in self._places(before=1):
            difference = self._digit(place - 1) - self._digit(place)
            # No digit changes places across the decimal point.
            possible = (place != 0) & (place - 1 >= self.last)
            yield self.sizes + 0.9 * difference * power_of_ten(place), chance * possible

    def extra(self, doubled: float, stray: float) -> Listed:
        """Yield the values with a digit less, given the chance of a `doubled` and a `stray` one."""
        for place, chance in self._places(before=0):
            before, after = self._above(place + 1), self.sizes - self._above(place)
            true = np.where(place >= 0, before / 10 + after, before + 10 * after)
            of_this_digit = np.where(self._digit(place) == self._digit(place - 1), doubled, stray)
            yield true, chance * of_this_digit * self._has_no_leading_zero(true, lost=1)

    def dropped(self) -> Listed:
        """Yield the values with a digit more, before the decimal point or after it."""
        n_digits = np.clip(self.first - self.last + 2, 2, self.n_seen)
        for step in range(self.n_seen):
            whole = np.maximum(self.first + 1, 0) - step
            before = self._above(whole)
            true = 10 * before + _EVERY_DIGIT * power_of_ten(whole) + self.sizes - before
            yield true, (whole >= 0) / n_digits
            fraction = self.first + 1 - step
            before = self._above(fraction + 1)
            true = before + _EVERY_DIGIT * power_of_ten(fraction) + (self.sizes - before) / 10
            yield true, (fraction < 0) / n_digits

    def _places(self, before: int) -> Iterator[tuple[Integers, Floats]]:
        """Yield the first few places, from `before` the first digit, and the chance of each."""
        n_digits = np.clip(self.first - self.last + 1, 2, self.n_seen)
        for step in range(-before, self.n_seen):
            place = self.first - step
            yield place, (place >= self.last) / n_digits

    def _above(self, place: Integers) -> Floats:
        """Return the part of each number from this place upwards."""
        unit = power_of_ten(place)
        return np.floor(self.sizes / unit * (1 + 1e-13)) * unit

    def _digit(self, place: Integers) -> Floats:
        return np.round((self._above(place) - self._above(place + 1)) / power_of_ten(place))

    def _has_no_leading_zero(self, true: Floats, lost: int) -> Mask:
        """Find the true values that are long enough to have all but `lost` of the digits."""
        return (self.first - lost <= 0) | (true >= power_of_ten(self.first - lost))
