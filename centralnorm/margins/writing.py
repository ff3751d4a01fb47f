"""How finely each column's numbers are written, which turns a density into a probability.

A column is a mixture of grids (multiples of 10, 1, 0.1...), and a value that many rows share has a
mass of its own. The *width* of a value is the stretch of the column that gets written as it.
"""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.progress import counted
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.levels import Levels
from centralnorm.robust.univariate import median

#: Digits beyond these are the noise of a calculation, or of single precision.
DIGITS = 7
#: Each column keeps the masses of at most this many values, which occur at least so often.
MOST_COMMON, LEAST_COUNT = 128, 4
#: However seldom a value on the grid is written, it is at most this many times rarer than usual.
#: Set by judgement.
MOST_AVOIDED = 30.0
#: A difference of two numbers in single precision misses its grid by up to this share of a step.
_NOISE = 3e-3
#: In standard deviations from the centre.
_ORDINARY = 3.0
_N_GRIDS, _FINER, _FEW = 16, 4, 200
_POWERS = 10.0 ** np.arange(-300, 301)
#: The trailing zeros of each number of four digits.
_ZEROS = np.sum(np.arange(10_000) % 10 ** np.arange(1, 5)[:, None] == 0, axis=0)


def power_of_ten(exponents: Integers) -> Floats:
    """Return 10 to these powers, within the range of a float."""
    return _POWERS.take(exponents + 300, mode="clip")


@np.errstate(divide="ignore", over="ignore")
def leading_place(values: Floats) -> Integers:
    """Return the power of ten of each value's first digit; 0 for zero."""
    logs = np.log10(np.abs(values) * (1 + 1e-12))
    return np.floor(np.where(np.isfinite(logs), logs, 0)).astype(int)


@np.errstate(over="ignore")
def last_place(values: Floats) -> Integers:
    """Return the power of ten of each value's last digit but zeros; 0 for zero."""
    places = leading_place(values) - DIGITS + 1
    digits = np.fmin(np.rint(np.abs(values) / power_of_ten(places)), 1e9).astype(np.int32)
    high = digits // 10_000
    low = digits - 10_000 * high
    zeros = _ZEROS.take(low) + (low == 0) * _ZEROS.take(high % 10_000).clip(max=3)
    return (places + zeros) * (values != 0)


@np.errstate(invalid="ignore", over="ignore")
def rounded(values: Floats, places: Integers) -> Floats:
    """Round each value to a power of ten, to the float that its decimals would be read as."""
    up, down = power_of_ten(np.maximum(places, 0)), power_of_ten(np.maximum(-places, 0))
    result = (values * down / up).round() * up / down + 0.0
    return np.where(np.isfinite(result), result, values)


class Writing(NamedTuple):
    """Each array has one entry, or one line, a column."""

    #: The power of ten of the last digit that the column's values usually have.
    places: Integers
    #: The width of a value whose last digit is at ``places - 4``, ``places - 3`` and so on.
    widths: Floats
    #: The much shared values, in order and padded with infinity, with the width and share of each.
    common: Floats
    common_widths: Floats
    common_shares: Floats

    @classmethod
    @np.errstate(invalid="ignore", over="ignore")
    def fit(cls, values: Floats) -> Self:
        """Learn from a table without its point masses."""
        columns = counted("Looking at the digits", values.T, values.shape[1])
        places, widths, found = zip(*map(_fit_column, columns), strict=True)
        common = np.full((3, len(found), 1 + max(one.shape[1] for one in found)), np.inf)
        for j, one in enumerate(found):
            common[:, j, : one.shape[1]] = one
        rough = cls(np.array(places), np.array(widths), *common)
        few = values[:_FEW]
        seen = rough.width(few.ravel(), np.tile(np.arange(len(found)), len(few))).reshape(few.shape)
        least = np.nan_to_num(median(np.where(np.isfinite(few), seen, np.nan).T)) / MOST_AVOIDED
        rough.widths[:, _FINER:] = np.maximum(rough.widths[:, _FINER:], least[:, None])
        return rough

    def width(self, values: Floats, columns: Integers) -> Floats:
        """Return the width of each value, in its column."""
        return self.width_and_share(values, columns)[0]

    def width_and_share(self, values: Floats, columns: Integers) -> tuple[Floats, Floats]:
        """Also return the share of the column that has each value; 0 unless it is much shared."""
        values = self.snapped(values, columns)
        grids = (last_place(values) - self.places[columns] + _FINER).clip(0, _N_GRIDS - 1)
        widths, shares = self.widths[columns, grids], np.zeros(len(values))
        if len(cells := np.flatnonzero(np.isfinite(self.common[columns, 0]))):
            # Complex numbers sort by their real part first, so one search serves all columns.
            keys = _pairs(np.arange(len(self.common))[:, None], self.common).ravel()
            wanted = _pairs(columns[cells], tidy_digits(values[cells]))
            found = np.searchsorted(keys[:-1], wanted)
            shared = (keys[found] == wanted) & np.isfinite(values[cells])
            at, found = cells[shared], found[shared]
            widths[at], shares[at] = self.common_widths.flat[found], self.common_shares.flat[found]
        return widths, shares

    def snapped(self, values: Floats, columns: Integers | slice) -> Floats:
        """Put the values on the grid that miss it only by the noise of a calculation."""
        return _snapped(values, self.places[columns])

    def on_grid(self, values: Floats, columns: Integers) -> Floats:
        """Round each value to the last digit of its column."""
        return rounded(values, self.places[columns])


def usual_last_place(column: Floats) -> int:
    """Return the power of ten of the last digit that a column's values usually have."""
    place, _ = _fit_grids(_without_noise(Levels.of(column)))
    return place


def tidy_digits(values: Floats) -> Floats:
    """Drop the digits that are noise."""
    return rounded(values, leading_place(values) - DIGITS + 1)


@np.errstate(invalid="ignore", over="ignore")
def _snapped(values: Floats, places: Integers) -> Floats:
    near = rounded(values, places)
    return np.where(
        (np.abs(values - near) < _NOISE * power_of_ten(places)) & (near != 0), near, values
    )


def _fit_column(column: Floats) -> tuple[int, Floats, Floats]:
    """Return a column's usual last place, its widths and its common values."""
    levels = Levels.of(column)
    place, widths = _fit_grids(_without_noise(levels))
    common, left = _common_values(_merged(levels, np.array(place)))
    return place, widths * left, common


def _without_noise(levels: Levels) -> Levels:
    """Snap values to the coarsest grid that nearly all of them are close to, if there is one."""
    if not levels.total:
        return levels
    few = levels.values[:: len(levels.values) // _FEW + 1]
    places = (
        leading_place(np.abs(levels.quantile([0.1, 0.9])).max(keepdims=True))
        - np.arange(4)[:, None]
    )
    fits = np.mean(_snapped(few, places) == rounded(few, places), axis=1) > 0.9
    return _merged(levels, places[fits.argmax()]) if fits.any() else levels


def _merged(levels: Levels, place: Integers) -> Levels:
    """Join the values that differ only by noise."""
    values, which = np.unique(tidy_digits(_snapped(levels.values, place)), return_inverse=True)
    return Levels(values, np.bincount(which, levels.counts).astype(int))


def _pairs(first: Integers, second: Floats) -> np.ndarray:
    pairs = np.empty(second.shape, dtype=complex)
    pairs.real, pairs.imag = first, np.nan_to_num(second)
    return pairs


def _fit_grids(levels: Levels) -> tuple[int, Floats]:
    """Return the usual last place, and the widths that follow from the share of each grid."""
    levels = levels.where(levels.values != 0)
    if not levels.total:
        return 0, power_of_ten(np.arange(-4, _N_GRIDS - 4).clip(max=0))
    lasts = last_place(levels.values)
    place = int(Levels.of(np.repeat(lasts, levels.counts).astype(float)).quantile(0.03))
    if 2 * levels.count(leading_place(levels.values) - lasts >= DIGITS - 2) > levels.total:
        # Calculated values have no grid: the smaller they are, the finer their last digit.
        place = max(int(lasts.min()), place - 4) - 1
    elif _rounds_to_digits(levels, lasts < place):
        place = max(int(lasts.min()), place - 4)
    grids = (lasts - place + 4).clip(0, _N_GRIDS - 1)
    seen = np.bincount(grids, levels.counts, _N_GRIDS) / levels.total
    # Nine in ten values of a grid show it, and the others look coarser.
    weights, coarser = np.zeros(_N_GRIDS), 0.0
    for grid in range(_N_GRIDS):
        weights[grid] = max(seen[grid] / 0.9 - coarser, 0)
        coarser = (coarser + weights[grid]) / 10
    # Finer digits than usual are as rare in clean values as they are here, mistakes aside.
    weights[:4] = np.maximum(weights[:4] - 0.002, 0.1 / max(levels.total, 100))
    # A value of another order of size says nothing of how the column is rounded.
    typical = int(leading_place(np.abs(levels.quantile([0.25, 0.75])).max(keepdims=True))[0])
    weights[np.arange(_N_GRIDS) + place - 4 > typical] = 0
    steps = power_of_ten(np.arange(_N_GRIDS) + place - 4)
    return place, np.cumsum(weights / weights.sum() * steps)


def _rounds_to_digits(levels: Levels, finer: Mask) -> bool:
    """Tell whether the finer values are just the ordinary small ones, with as many digits."""
    if levels.count(finer) < LEAST_COUNT:
        return False
    size = np.median(np.abs(levels.values[finer]))
    small = np.abs(levels.values) <= size
    is_ordinary = abs(levels.quantile(0.5)) < _ORDINARY * levels.spread(
        -levels.quantile(0.5).item()
    )
    return bool(is_ordinary and 2 * levels.count(finer & small) > levels.count(small))


def _common_values(levels: Levels) -> tuple[Floats, float]:
    """Return the much shared values, their widths and their shares, and what is left for others."""
    shared = np.flatnonzero(levels.counts >= LEAST_COUNT)
    if len(levels.values) < 2 or not len(shared):
        return np.zeros((3, 0)), 1.0
    shared = np.sort(shared[np.argsort(-levels.counts[shared], kind="stable")[:MOST_COMMON]])
    # The smooth density at a value: the share of a window of ranks around it, over its span.
    ends = np.cumsum(levels.counts) / levels.total
    shares = levels.counts[shared] / levels.total
    low = np.searchsorted(ends, ends[shared] - shares - 0.05).clip(max=shared - 1).clip(min=0)
    high = np.searchsorted(ends, ends[shared] + 0.05).clip(min=shared + 1).clip(max=len(ends) - 1)
    middles = ends - levels.counts / levels.total / 2
    inner = np.r_[levels.quantile([0.01, 0.99])]
    span = np.ptp(np.clip([levels.values[low], levels.values[high]], *inner), axis=0)
    widths = np.maximum(
        shares * span / (middles[high] - middles[low]), np.diff(levels.values).min() / 4
    )
    values = levels.values[shared]
    return np.array([values, widths, shares]), float(min(1, 2 * (1 - shares.sum()) + 0.02))
