"""The kinds of mistake, and for each the true values that it could have turned into a given one.

A kind has a name in `CAUSES`, a usual share in `USUAL_SHARES`, and a function in `_SLIPS`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from centralnorm.common.blocks import take, where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.writing import last_place, leading_place, power_of_ten, rounded

#: Users get these names, and model files hold rates in this order. The first is any other mistake.
CAUSES = (
    "",
    "decimal point",
    "unit",
    "wrong digit",
    "dropped digit",
    "extra digit",
    "swapped digits",
    "sign",
    "placeholder",
    "swapped columns",
)
OTHER, DECIMAL, UNIT, WRONG, DROPPED, EXTRA, TRANSPOSED, SIGN, UNKNOWN_CODE, SWAPPED = range(10)
#: The kinds that no column makes a habit of.
ACCIDENTS = [OTHER, WRONG, DROPPED, TRANSPOSED]
#: What is assumed of a table before it is seen. No kind is favoured much, and a fifth of all
#: mistakes are left for kinds that are not listed. Each table's own shares then take over.
USUAL_SHARES = np.array([0.2, 0.12, 0.08, 0.12, 0.1, 0.08, 0.06, 0.05, 0.12, 0.07])

#: Inches, pounds and feet, against centimetres, kilograms and metres.
IMPERIAL_FACTORS = (2.54, 2.20462, 3.28084)
#: A slip beyond the third digit leaves no trace.
_DIGITS_SEEN = 3
_TEN = np.arange(10.0)[:, None]

#: True values, with one column for each observed one, and the chance of the observed one from each.
Listed: TypeAlias = Iterator[tuple[Floats, Floats | float]]


class Candidates(NamedTuple):
    """True values that some cells may have had; each array has one entry a candidate."""

    cell: Integers
    value: Floats
    cause: Integers
    #: That this kind of mistake turns the true value into the observed one.
    chance: Floats
    #: The stretch of true values that rounding has made the same; 0 if there is just this one.
    blur: Floats


class _Numbers(NamedTuple):
    """Observed values as digits."""

    sizes: Floats
    #: The powers of ten of the first digit, and of the last one that could have been typed.
    first: Integers
    last: Integers

    def above(self, place: Integers) -> Floats:
        """Return the part of each number from this place upwards."""
        unit = power_of_ten(place)
        return np.floor(self.sizes / unit * (1 + 1e-13)) * unit

    def is_written(self, true: Floats, lost: int) -> Mask:
        """Rule out the values that would need a leading zero to have all but `lost` digits."""
        return (self.first - lost <= 0) | (true >= power_of_ten(self.first - lost))

    def digit(self, place: Integers) -> Floats:
        return np.round((self.above(place) - self.above(place + 1)) / power_of_ten(place))


@np.errstate(all="ignore")
def list_candidates(
    values: Floats, places: Integers, lowest: Floats, highest: Floats
) -> Candidates:
    """List the true values within the bounds. `places` has the last digit of each cell's column."""
    last = np.minimum(np.minimum(last_place(values), places), 0)
    numbers = _Numbers(np.abs(values), leading_place(values), last)
    signs, found = np.where(values < 0, -1.0, 1.0), []

    def add(cause: int, true: Floats, chance: Floats | float, blur: Floats | float = 0.0) -> None:
        true = np.atleast_2d(true * signs)
        at = where_true((true >= lowest) & (true <= highest) & (np.asarray(chance) > 0))
        chances, blurs = (np.broadcast_to(part, true.shape)[at] for part in (chance, blur))
        found.append((at[1], true[at], np.full(len(chances), cause), chances, blurs))

    for cause, slip in _SLIPS.items():
        for true, chance in slip(numbers):
            add(cause, true, chance)
    for true, chance, blur in _converted(numbers.sizes, places):
        add(UNIT, true, chance, blur)
    listed = Candidates(*map(np.concatenate, zip(*found, strict=True)))
    tidy = rounded(listed.value, leading_place(listed.value) - 11)
    # A value that rounds to the true one is no mistake.
    is_another: Mask = np.abs(tidy - values[listed.cell]) > np.maximum(
        1e-11 * np.abs(tidy), 0.9 * power_of_ten(places)[listed.cell]
    )
    return take(listed._replace(value=tidy), is_another)


def _places(numbers: _Numbers, before: int) -> Iterator[tuple[Integers, Floats]]:
    """Yield the first few places, from `before` the first digit, and the chance of a slip there."""
    n_digits = np.clip(numbers.first - numbers.last + 1, 2, _DIGITS_SEEN)
    for step in range(-before, _DIGITS_SEEN):
        place = numbers.first - step
        yield place, (place >= numbers.last) / n_digits


def _moved_point(numbers: _Numbers) -> Listed:
    factors = np.array([[10, 0.1, 100, 0.01]]).T
    yield numbers.sizes * factors, np.array([[0.3, 0.3, 0.2, 0.2]]).T


def _metric_prefix(numbers: _Numbers) -> Listed:
    factors = np.array([[1e3, 1e-3, 1e6, 1e-6]]).T
    yield numbers.sizes * factors, np.array([[0.18, 0.18, 0.02, 0.02]]).T


def _wrong_digit(numbers: _Numbers) -> Listed:
    for place, chance in _places(numbers, 1):
        true = numbers.sizes + (_TEN - numbers.digit(place)) * power_of_ten(place)
        yield true, chance / 9 * numbers.is_written(true, lost=0)


def _swapped_digits(numbers: _Numbers) -> Listed:
    for place, chance in _places(numbers, 1):
        difference = numbers.digit(place - 1) - numbers.digit(place)
        # No digit changes places across the decimal point.
        possible = (place != 0) & (place - 1 >= numbers.last)
        yield numbers.sizes + 0.9 * difference * power_of_ten(place), chance * possible


def _extra_digit(numbers: _Numbers) -> Listed:
    for place, chance in _places(numbers, 0):
        before, after = numbers.above(place + 1), numbers.sizes - numbers.above(place)
        true = np.where(place >= 0, before / 10 + after, before + 10 * after)
        # A key that bounces is likelier than a stray one.
        is_doubled = numbers.digit(place) == numbers.digit(place - 1)
        yield true, chance * np.where(is_doubled, 0.7, 0.03) * numbers.is_written(true, lost=1)


def _dropped_digit(numbers: _Numbers) -> Listed:
    n_digits = np.clip(numbers.first - numbers.last + 2, 2, _DIGITS_SEEN)
    for step in range(_DIGITS_SEEN):
        whole = np.maximum(numbers.first + 1, 0) - step
        before = numbers.above(whole)
        true = 10 * before + _TEN * power_of_ten(whole) + numbers.sizes - before
        yield true, (whole >= 0) / n_digits
        fraction = numbers.first + 1 - step
        before = numbers.above(fraction + 1)
        true = before + _TEN * power_of_ten(fraction) + (numbers.sizes - before) / 10
        yield true, (fraction < 0) / n_digits


def _sign(numbers: _Numbers) -> Listed:
    yield -numbers.sizes, 1.0


def _converted(sizes: Floats, places: Integers) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield the values on the column's grid that a change of unit takes to the observed ones."""
    grid = power_of_ten(places)
    # A converted value is written like the column's others, or with about four digits.
    step = power_of_ten(np.minimum(last_place(sizes), np.maximum(places, leading_place(sizes) - 3)))
    for factor in (*IMPERIAL_FACTORS, *np.reciprocal(IMPERIAL_FACTORS)):
        true = rounded(sizes / factor, places)
        fits = np.abs(true * factor - sizes) <= 0.51 * step
        # If none fits, it may have been measured in that unit.
        chance = 0.1 * np.where(fits, 1, 0.5 * np.minimum(step / factor / grid, 1) * (step >= grid))
        yield true, chance, step / factor
    for factor in 1e3, 1e-3:
        # Unless it was rounded again, `_metric_prefix` has it.
        yield sizes / factor, np.where(step / factor > 2 * grid, 0.05, 0), step / factor


_SLIPS: dict[int, Callable[[_Numbers], Listed]] = {
    DECIMAL: _moved_point,
    UNIT: _metric_prefix,
    WRONG: _wrong_digit,
    DROPPED: _dropped_digit,
    EXTRA: _extra_digit,
    TRANSPOSED: _swapped_digits,
    SIGN: _sign,
}
