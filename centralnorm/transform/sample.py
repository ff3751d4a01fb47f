"""A block of sorted columns, ready to be transformed with one lambda after another."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.transform.families import BOX_COX, Family, Mixed

#: cellWise bends the transform where it reaches this multiple of the transformed quartile, but
#: this far inside its range.
_CELLWISE_BEND, _CELLWISE_MARGIN = 1.5, 1e-5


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
    #: No log is positive before the first of these places, and none negative from the second on.
    #: They coincide in columns that were prestandardized.
    sign_change: tuple[int, int]
    #: Where each value stands in its whole column, if the sample was thinned.
    ranks: Integers | None = None
    full_length: int = 0

    @classmethod
    def of(cls, family: Family, values: Floats, logs: Floats) -> Self:
        """Make a sample of whole sorted columns, given their values and signed logarithms."""
        places = range(logs.shape[1])
        positive = bisect_left(places, True, key=lambda place: logs[:, place].max() > 0)
        not_negative = bisect_left(places, True, key=lambda place: logs[:, place].min() >= 0)
        return cls(family, values, logs, (min(positive, not_negative), not_negative))

    @classmethod
    def join(cls, samples: Sequence[Self]) -> Self:
        """Stack samples of whole columns into one, in which each column keeps its family."""
        box_cox = np.concatenate([np.full(len(one), one.family is BOX_COX) for one in samples])
        values = np.concatenate([one.values for one in samples])
        logs = np.concatenate([one.logs for one in samples])
        return cls.of(Mixed(box_cox), values, logs)

    @property
    def length(self) -> int:
        """The number of values in each column."""
        return self.values.shape[1]

    @cached_property
    def shifts(self) -> Floats | float:
        """Lambda - p for each value; one row serves all columns if they change sign together."""
        first, last = self.sign_change
        return self.family.shifts(
            self.logs if first < last else np.arange(-last, self.length - last, 1.0)[None]
        )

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
        family = self.family.select(columns)
        return replace(self, family=family, values=self.values[columns], logs=self.logs[columns])

    def cut(self, part: slice) -> Self:
        """Return a run of consecutive values of each column, as a view."""
        first, last = (place - part.start for place in self.sign_change)
        return type(self)(self.family, self.values[:, part], self.logs[:, part], (first, last))

    def thin(self, size: int) -> Self:
        """Return at most `size` evenly spaced order statistics of each column."""
        if self.length <= size:
            return self
        ranks = spread_ranks(self.length, size)
        values, logs = self.values.take(ranks, axis=1), self.logs.take(ranks, axis=1)
        first, last = np.searchsorted(ranks, self.sign_change).tolist()
        return type(self)(self.family, values, logs, (first, last), ranks, self.length)

    def transform(self, lambdas: Floats, rectify: str | None = None) -> Floats:
        """Apply the plain transform, or the one that `rectify` straightens in one tail."""
        family = self.family
        column = lambdas[:, None]
        if rectify == "cellwise":
            bends = self._cellwise_bends(lambdas)[:, None]
            return rectified(family, self.values, self.logs, column, bends, self.shifts)
        transformed = family.power(self.logs, column, self.shifts)
        if rectify:
            # A quartile has a known place, so only the quarter beyond it needs its tangent.
            rank = -(-self.length // 4)
            concave = lambdas < 1
            for rows, bend, tail in (
                (concave.nonzero()[0], -rank, np.s_[-rank:]),
                ((~concave).nonzero()[0], rank - 1, np.s_[:rank]),
            ):
                if len(rows):
                    at = rows, bend, None
                    slopes = family.slope(self.logs[at], column[rows])
                    values, bends = self.values[rows, tail], self.values[at]
                    transformed[rows, tail] = _tangent(values, bends, transformed[at], slopes)
        return transformed

    def _cellwise_bends(self, lambdas: Floats) -> Floats:
        """Return the logs of the points from which cellWise continues along the tangent."""
        first, third = self.quartile_logs
        quartile = np.where(lambdas < 1, third, first)
        target = _CELLWISE_BEND * self.family.power(quartile, lambdas)
        lowest, highest = self.family.power(np.array([[-np.inf, np.inf]]), lambdas[:, None]).T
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
    bends = family.from_logs(bend_logs)
    heights = family.power(bend_logs, lambdas)
    tangent = _tangent(values, bends, heights, family.slope(bend_logs, lambdas))
    np.copyto(transformed, tangent, where=(values > bends) == (lambdas < 1))
    return transformed


def _tangent(values: Floats, bends: Floats, heights: Floats, slopes: Floats) -> Floats:
    """Evaluate the lines with these slopes through the points (`bends`, `heights`)."""
    # At an extreme lambda a slope is infinite. The criteria count the NaN as the worst fit.
    with np.errstate(over="ignore", invalid="ignore"):
        line = values - bends
        line *= slopes
        line += heights
    return line
