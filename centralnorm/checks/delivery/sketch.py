"""The distribution of a column in a few numbers, and the tests that compare two of them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from centralnorm.common.types import Floats

#: The quantiles that are kept. With so many, a rank statistic is off by 0.016 at most.
LEVELS = (np.arange(32) + 0.5) / 32
#: A spread leaves out so many quantiles at either end, 6%, where single mistakes lie.
_TRIMMED = 2
#: Fewer values than this are not compared.
FEWEST_VALUES = 5


class Sketch(NamedTuple):
    """A column in some rows. Zeros are counted apart, since no change of scale moves them."""

    n_rows: int
    n_values: int
    n_zeros: int
    is_constant: bool
    #: Of the values that are not zero, at the `LEVELS`; none if there are no such.
    quantiles: Floats

    @classmethod
    def of(cls, column: Floats) -> "Sketch":
        """Sum up a column with NaN for its gaps."""
        values = column[~np.isnan(column)]
        others = np.sort(values[values != 0])
        quantiles = _quantiles(others) if len(others) else others
        is_constant = bool(len(values) and values.min() == values.max())
        return cls(len(column), len(values), len(values) - len(others), is_constant, quantiles)

    @property
    def with_zeros(self) -> Floats:
        """The quantiles of all the values."""
        if not self.n_zeros:
            return self.quantiles
        points = np.append(self.quantiles, 0.0)
        weights = np.append(
            np.full(len(self.quantiles), self.n_nonzero / len(LEVELS)), self.n_zeros
        )
        order = np.argsort(points)
        return points[order][np.cumsum(weights[order]).searchsorted(LEVELS * self.n_values)]

    @property
    def n_nonzero(self) -> int:
        """The number of values behind the `quantiles`."""
        return self.n_values - self.n_zeros

    @property
    def median(self) -> float:
        """The middle value."""
        return float(self.with_zeros[len(LEVELS) // 2])


def _quantiles(ordered: Floats) -> Floats:
    """Interpolate by Hazen's rule, but keep tied values exact, and do not pass through zero."""
    places = (LEVELS * len(ordered) - 0.5).clip(0, len(ordered) - 1)
    below, above = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
    between = (1 - places % 1) * below + places % 1 * above
    return np.where((below == above) | (np.sign(below) != np.sign(above)), below, between)


class Effect(NamedTuple):
    """An estimate of a difference, and its standard error if there is none."""

    size: float = 0.0
    error: float = math.inf

    @property
    def z(self) -> float:
        """Its size in standard errors."""
        return abs(self.size) / self.error

    @property
    def p_value(self) -> float:
        """The two-sided p-value."""
        return float(2 * ndtr(-self.z))


def in_location(old: Sketch, new: Sketch) -> Effect:
    """Return the Mann-Whitney statistic: how far from even the chance of a larger value is."""
    return rank_test(old.with_zeros, new.with_zeros, old.n_values, new.n_values)


def in_magnitude(old: Sketch, new: Sketch) -> Effect:
    """Return the same for the sizes of the values, which a factor moves whatever their signs."""
    return rank_test(np.abs(old.quantiles), np.abs(new.quantiles), old.n_nonzero, new.n_nonzero)


def rank_test(old: Floats, new: Floats, n_old: int, n_new: int) -> Effect:
    """Compare two sets of quantiles, of so many values, with the usual correction for ties."""
    if min(n_old, n_new) < FEWEST_VALUES:
        return Effect()
    larger = ((new[:, None] > old).mean() - (new[:, None] < old).mean()) / 2
    weights = np.repeat([n_old, n_new], len(LEVELS)) / (len(LEVELS) * (n_old + n_new))
    ties = np.bincount(np.unique(np.r_[old, new], return_inverse=True)[1], weights)
    variance = (1 - (ties**3).sum()) * (1 / n_old + 1 / n_new) / 12
    return Effect(float(larger), math.sqrt(variance)) if len(ties) > 1 else Effect()


# A constant column has no spread, and one that spans all floats overflows.
@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def in_spread(old: Sketch, new: Sketch) -> Effect:
    """Return the logarithm of the ratio of two winsorized mean deviations."""
    if min(old.n_values, new.n_values) < FEWEST_VALUES:
        return Effect()
    both = np.array([old.with_zeros, new.with_zeros])
    deviations = np.abs(both - np.median(both, axis=1, keepdims=True))
    inner = both.clip(both[:, [_TRIMMED]], both[:, [-1 - _TRIMMED]])
    spreads = np.abs(inner - np.median(both, axis=1, keepdims=True)).mean(axis=1)
    # The delta method. A winsorized mean varies with its ends too, so here they are left in.
    variation = (deviations.std(axis=1) / spreads).max()
    error = variation * math.sqrt(1 / old.n_values + 1 / new.n_values)
    size = np.log(spreads[1] / spreads[0])
    is_known = np.isfinite([size, error]).all() and error > 0
    return Effect(float(size), float(error)) if is_known else Effect()
