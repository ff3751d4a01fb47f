"""The normal likelihood of the values that hard weights keep, and its derivatives in lambda."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Integers
from centralnorm.robust.univariate import dots
from centralnorm.transform.families import Family
from centralnorm.transform.sample import Sample

#: The derivatives divide by p squared, which at this p leaves them six of their sixteen digits.
_SMALLEST_EXPONENT = 1e-5


class Piece(NamedTuple):
    """Logs of one sign, few enough for a processor's cache. One that is left out counts as 0."""

    logs: Floats
    #: Lambda - p; see `families`.
    shift: float


class Likelihood(NamedTuple):
    """Minus the mean log-likelihood: ``log(var(y)) / 2 - (lambda - 1) * mean(logs)``; convex."""

    family: Family
    pieces: list[Piece]
    n_kept: Integers
    mean_log: Floats

    @classmethod
    def of(cls, sample: Sample, lowest: Floats, highest: Floats) -> Self:
        """Keep the values whose logs lie within each column's range."""
        # Logs of one sign may be moved along at the cost of a constant. Starting them at 0 keeps
        # the variance of a narrow column from cancelling away.
        origin = np.minimum(np.maximum(lowest, 0), highest)[:, None]
        pieces: list[Piece] = []
        n_kept = np.zeros(len(sample), dtype=np.intp)
        for run in map(sample.cut, _parts(sample)):
            logs = run.logs
            if origin.any() or (logs[:, 0] < lowest).any() or (logs[:, -1] > highest).any():
                kept = (lowest[:, None] <= logs) & (logs <= highest[:, None])
                logs = (logs - origin if origin.any() else logs) * kept
                n_kept -= run.length - np.count_nonzero(kept, axis=1)
            n_kept += run.length
            pieces += _by_sign(logs, run)
        mean_log = sum(piece.logs.sum(axis=1) for piece in pieces) / n_kept
        return cls(sample.family, pieces, n_kept, mean_log)

    def derivatives(self, lambdas: Floats, columns: Integers) -> tuple[Floats, Floats]:
        """Return the slope and the curvature for some of the columns.

        With y' the derivative of y in lambda, the slope is ``cov(y, y') / var(y) - mean(logs)``.
        """
        nearby = self.family.avoid_logarithms(lambdas, _SMALLEST_EXPONENT)
        rows = slice(None) if len(columns) == len(self.n_kept) else columns
        sums = sum(_sums(logs[rows], nearby - shift) for logs, shift in self.pieces)
        y, first, second, y_y, y_first, first_first, y_second = sums / self.n_kept[rows]
        variance = y_y - y * y
        ratio = (y_first - y * first) / variance
        curvature = (first_first - first**2 + y_second - y * second) / variance - 2 * ratio**2
        return ratio - self.mean_log[rows] + curvature * (lambdas - nearby), curvature


def _parts(sample: Sample) -> Iterator[slice]:
    """Cut the columns where they change sign, and into blocks."""
    edges = 0, *sample.sign_change, sample.length
    for start, stop in pairwise(edges):
        for part in slices(stop - start, len(sample)) if stop > start else ():
            yield slice(start + part.start, start + part.stop)


def _by_sign(logs: Floats, run: Sample) -> list[Piece]:
    first, last = run.sign_change
    if last <= 0 or not run.family.log_below:
        return [Piece(logs, 0.0)]
    if first >= run.length:
        return [Piece(logs, run.family.log_below)]
    return [Piece(np.minimum(logs, 0), run.family.log_below), Piece(np.maximum(logs, 0), 0.0)]


def _sums(logs: Floats, p: Floats) -> Floats:
    """Sum ``y = expm1(p * logs) / p``, its two derivatives, and y y, y y', y' y' and y y".

    With u = p * logs, the terms are ``p y = expm1(u)``, ``p² y' = u exp(u) - p y`` and
    ``p³ y" = u² exp(u) - 2 p² y'``. Only their sums are divided by the powers of p.
    """
    u = logs * p[:, None]
    y = np.expm1(u)
    first = y + 1
    first *= u
    square = np.multiply(u, first, out=u)
    first -= y
    sum_first, y_first = first.sum(axis=1), dots(y, first)
    sums = (
        y.sum(axis=1),
        sum_first,
        square.sum(axis=1) - 2 * sum_first,
        dots(y, y),
        y_first,
        dots(first, first),
        dots(y, square) - 2 * y_first,
    )
    return np.array(sums) / np.cumprod([p] * 4, axis=0)[[0, 1, 2, 1, 2, 3, 3]]
