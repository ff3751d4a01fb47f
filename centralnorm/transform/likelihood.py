"""The normal likelihood of the values that hard weights keep, and its derivatives in lambda."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Integers
from centralnorm.robust.univariate import totals
from centralnorm.transform.families import Family
from centralnorm.transform.sample import Sample

#: The exponent p is kept this far from 0. Each derivative then loses five digits to cancellation,
#: which leaves the third derivative the one digit that it needs.
_SMALLEST_EXPONENT = 1e-5
#: The transformed value and three derivatives; and the products of those, by their orders.
_N_TERMS, _PAIRS = 4, ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (0, 3))
_LEFT, _RIGHT = np.transpose(_PAIRS)
#: Each sum is divided by p to the power of one more than this.
_ORDERS = np.r_[:_N_TERMS, _LEFT + _RIGHT + 1]


class Piece(NamedTuple):
    """Logs of one sign, few enough for a processor's cache. Those of weight 0 are set to 0."""

    logs: Floats
    #: Lambda - p in each column; see `families`.
    shifts: Floats


class Likelihood(NamedTuple):
    """Minus the mean log-likelihood: ``log(var(y)) / 2 - (lambda - 1) * mean(logs)``; convex."""

    family: Family
    pieces: list[Piece]
    n_kept: Integers
    mean_log: Floats

    @classmethod
    def of(cls, sample: Sample, lowest: Floats, highest: Floats) -> Self:
        """Return the likelihood of the values whose logs lie from `lowest` to `highest`."""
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
        mean_log = sum(totals(piece.logs) for piece in pieces) / n_kept
        return cls(sample.family, pieces, n_kept, mean_log)

    # Where the sums overflow, or the kept values are all equal, the result is NaN: `halley` stops.
    @np.errstate(over="ignore", invalid="ignore")
    def derivatives(self, lambdas: Floats, columns: Integers) -> tuple[Floats, Floats, Floats]:
        """Return the first three derivatives in lambda, for some of the columns."""
        nearby = self.family.avoid_logarithms(lambdas, _SMALLEST_EXPONENT)
        rows = slice(None) if len(columns) == len(self.n_kept) else columns
        sums = sum(_sums(one.logs[rows], nearby - one.shifts[rows]) for one in self.pieces)
        moments = sums / self.n_kept[rows]
        means, products = moments[:_N_TERMS], moments[_N_TERMS:]
        cov = dict(zip(_PAIRS, products - means[_LEFT] * means[_RIGHT], strict=True))
        # The derivatives of var(y), each over 2 var(y).
        first = cov[0, 1] / cov[0, 0]
        second = (cov[1, 1] + cov[0, 2]) / cov[0, 0]
        third = (3 * cov[1, 2] + cov[0, 3]) / cov[0, 0]
        curvature = second - 2 * first**2
        slope = first - self.mean_log[rows] + curvature * (lambdas - nearby)
        return slope, curvature, third - first * (6 * second - 8 * first**2)


def _parts(sample: Sample) -> Iterator[slice]:
    """Cut the columns where they change sign, and into blocks."""
    edges = 0, *sample.sign_change, sample.length
    for start, stop in pairwise(edges):
        for part in slices(stop - start, len(sample)) if stop > start else ():
            yield slice(start + part.start, start + part.stop)


def _by_sign(logs: Floats, run: Sample) -> list[Piece]:
    """Split logs into the negative and the positive ones, if the family treats those apart."""
    first, last = run.sign_change
    above, below = np.zeros(len(run)), np.full(len(run), run.family.log_below)
    if last <= 0 or not below.any():
        return [Piece(logs, above)]
    if first >= run.length:
        return [Piece(logs, below)]
    return [Piece(np.minimum(logs, 0), below), Piece(np.maximum(logs, 0), above)]


def _sums(logs: Floats, p: Floats) -> Floats:
    """Sum ``y = expm1(p * logs) / p`` and its derivatives in p, and then the `_PAIRS` of them.

    With u = p * logs, the k-th derivative times ``p ** (k + 1)`` is ``u**k * exp(u)`` less k times
    the one before. From the second on, that subtraction is left to the sums, as are the divisions.
    """
    u = logs * p[:, None]
    y0 = np.expm1(u)
    y1 = y0 + 1
    y1 *= u
    square = y1 * u
    cube = np.multiply(square, u, out=u)
    y1 -= y0
    s0, s1 = totals(y0), totals(y1)
    s00, s01, s11 = np.vecdot(y0, y0), np.vecdot(y0, y1), np.vecdot(y1, y1)
    s2 = totals(square) - 2 * s1
    s02, s12 = np.vecdot(y0, square) - 2 * s01, np.vecdot(y1, square) - 2 * s11
    s3, s03 = totals(cube) - 3 * s2, np.vecdot(y0, cube) - 3 * s02
    powers = p[None].repeat(_N_TERMS + 1, axis=0).cumprod(axis=0).take(_ORDERS, axis=0)
    return np.array([s0, s1, s2, s3, s00, s01, s11, s02, s12, s03]) / powers
