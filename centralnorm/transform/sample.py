"""A block of sorted columns, ready to be transformed with one lambda after another."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.transform.families import Family

#: cellWise bends the transform where it reaches this multiple of the transformed quartile.
_CELLWISE_BEND = 1.5
_CELLWISE_MARGIN = 1e-5


def normal_quantiles(ranks: np.ndarray, n: int) -> Floats:
    """Return the positions in a normal QQ plot of these ranks, counted from 0, among `n`."""
    return ndtri((ranks + 2 / 3) / (n + 1 / 3))


def spread_ranks(n: int, size: int) -> Integers:
    """Return at most `size` ranks among `n`, each the middle of an equal share of them."""
    size = min(n, size)
    return ((2 * np.arange(size) + 1) * n) // (2 * size)


@dataclass(frozen=True)
class Sample:
    """Prestandardized columns of equal length, each sorted and laid out as a row.

    Every transform keeps the order, so quantiles are look-ups and the values that hard weights
    keep are a slice. Methods take one lambda for each column.
    """

    family: Family
    values: Floats
    logs: Floats
    #: Where each value stands in its whole column, if the sample was thinned.
    ranks: Integers | None = None
    full_length: int = 0

    @property
    def length(self) -> int:
        """The number of values in each column."""
        return self.values.shape[1]

    @cached_property
    def shifts(self) -> Floats | float:
        """See `Family.shifts`."""
        return self.family.shifts(self.logs)

    @cached_property
    def quantiles(self) -> Floats:
        """What the values would be if they were standard normal."""
        if self.ranks is None:
            return normal_quantiles(np.arange(self.length), self.length)
        return normal_quantiles(self.ranks, self.full_length)

    @property
    def quartile_logs(self) -> tuple[Floats, Floats]:
        """The logs of rank ``ceil(n / 4)`` from either end."""
        rank = -(-self.length // 4)
        return self.logs[:, rank - 1], self.logs[:, -rank]

    def __len__(self) -> int:
        return len(self.values)

    def select(self, columns: Mask | Integers) -> Self:
        """Return some of the columns."""
        everything = columns.all() if columns.dtype == bool else len(columns) == len(self)
        if everything:
            return self
        values, logs = self.values[columns], self.logs[columns]
        return type(self)(self.family, values, logs, self.ranks, self.full_length)

    def thin(self, size: int) -> Self:
        """Return at most `size` evenly spaced order statistics of each column."""
        if self.length <= size:
            return self
        ranks = spread_ranks(self.length, size)
        values, logs = self.values.take(ranks, axis=1), self.logs.take(ranks, axis=1)
        return type(self)(self.family, values, logs, ranks, self.length)

    def transform(self, lambdas: Floats, rectify: str | None = None) -> Floats:
        """Apply the plain transform, or the one that `rectify` straightens in one tail."""
        if rectify is None:
            return self.family.power(self.logs, lambdas[:, None], self.shifts)
        bends = self._bends(lambdas, rectify)[:, None]
        return rectified(self.family, self.values, self.logs, lambdas[:, None], bends, self.shifts)

    def _bends(self, lambdas: Floats, rectify: str) -> Floats:
        first, third = self.quartile_logs
        quartile = np.where(lambdas < 1, third, first)
        if rectify == "quartile":
            return quartile
        target = _CELLWISE_BEND * self.family.power(quartile, lambdas)
        lowest, highest = self.family.power(np.array([[-np.inf], [np.inf]]), lambdas)
        target = target.clip(lowest + _CELLWISE_MARGIN, highest - _CELLWISE_MARGIN)
        return self.family.inverse_power(target, lambdas).clip(self.logs[:, 0], self.logs[:, -1])


def rectified(
    family: Family,
    values: Floats,
    logs: Floats,
    lambdas: Floats,
    bend_logs: Floats,
    shifts: Floats | float,
) -> Floats:
    """Transform, but follow the tangent above the bend if lambda < 1, and below it otherwise."""
    transformed = family.power(logs, lambdas, shifts)
    tangent = values - family.from_logs(bend_logs)
    beyond = (tangent > 0) == (lambdas < 1)
    tangent *= family.slope(bend_logs, lambdas)
    tangent += family.power(bend_logs, lambdas)
    np.copyto(transformed, tangent, where=beyond)
    return transformed
