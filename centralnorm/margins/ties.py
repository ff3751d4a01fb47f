"""Scores for tied columns: constant, binary, few-valued or mostly one value.

No increasing transform can make such a column normal. Its model is a spike at the commonest
value and, on each side of it, a lognormal law for the distances of the other values.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from centralnorm.common.types import Floats, Mask
from centralnorm.detect.results import CellEstimates
from centralnorm.margins.curves import BREAKDOWN
from centralnorm.margins.placeholders import coded_cells
from centralnorm.robust.ordered import is_tied
from centralnorm.robust.univariate import LARGEST, SMALLEST, mad, median, normal_cutoff, soften
from centralnorm.transform.fitting import map_sorted_columns

#: Values apart from the spike are part of the column's nature once there are this many of them
#: (and a share alpha), or once they make up the share below.
FEWEST_REGULAR = 3
SURELY_REGULAR = 0.1
#: Distances beyond a jump by this factor are gross errors, unless there are too many of them.
GROSS_JUMP = 30.0
#: The cutoff lies at least this factor beyond a common distance, so that it never cuts a tie.
HEADROOM = 1.5
#: A repeated distance is common if it has this share, or is within this factor of a common one.
COMMON_SHARE, WIDEST_STEP = 0.03, 4.0
#: In a constant column, a value is flagged when it differs by more than this share.
CONSTANT_TOLERANCE = 0.01
#: The least exponent beyond the cutoff. Where no spread is known it is the exponent, so that a
#: small slip in a constant column does not outrank every gross error elsewhere.
SLOWEST_GROWTH = 0.5


class Ties(NamedTuple):
    """The model of each tied column. Pairs hold the side below the spike, then the one above."""

    spike: Floats
    #: The distance from the spike at which the score reaches the cutoff.
    reach: Floats
    #: The score is this power of the distance.
    exponent: Floats

    @classmethod
    def of_scores(cls, n_columns: int, cutoff: float) -> Self:
        """Return the model for columns that hold scores already, and keep them."""
        return cls(np.zeros(n_columns), np.full((n_columns, 2), cutoff), np.ones((n_columns, 2)))

    @np.errstate(all="ignore")
    def estimate(self, values: Floats, cutoff: float) -> CellEstimates:
        """Judge the cells of a table. Nothing is known of an empty column, so nothing is odd."""
        offsets = values - self.spike
        reach = np.where(offsets < 0, self.reach[:, 0], self.reach[:, 1])
        exponent = np.where(offsets < 0, self.exponent[:, 0], self.exponent[:, 1])
        size = np.abs(offsets) / reach
        exponent = np.where(size < 1, exponent, exponent.clip(min=SLOWEST_GROWTH))
        scores = soften(cutoff * np.copysign(size**exponent, offsets))
        scores[np.isnan(self.spike) & ~np.isnan(values)] = 0
        lower = np.fmax(self.spike - self.reach[:, 0], -LARGEST)
        upper = np.fmin(self.spike + self.reach[:, 1], LARGEST)
        return CellEstimates(*np.broadcast_arrays(self.spike, lower, upper, scores))


@np.errstate(all="ignore")
def fit_ties(values: Floats, alpha: float) -> Ties:
    """Fit the model to each column of a table. A column with no values gets NaN."""
    n_columns = values.shape[1]
    ties = Ties(np.full(n_columns, np.nan), np.ones((n_columns, 2)), np.ones((n_columns, 2)))
    for j, column in enumerate(values.T):
        if (column := column[np.isfinite(column)]).size:
            ties.spike[j], ties.reach[j], ties.exponent[j] = _fit_column(column, alpha)
    return ties


def _fit_column(column: Floats, alpha: float) -> tuple[float, Floats, Floats]:
    column = column[~coded_cells(column)]
    n = len(column)
    levels, counts = np.unique(column, return_counts=True)
    spike = levels[counts.argmax()]
    fewest = min(max(FEWEST_REGULAR, alpha * n / 2), SURELY_REGULAR * n)
    offsets = _without_gross(
        (column[column != spike] - spike).clip(-LARGEST, LARGEST), spike, n, fewest
    )
    if len(offsets) < min(alpha, SURELY_REGULAR) * n:
        fewest = np.inf
    sides = [-offsets[offsets < 0], offsets[offsets > 0]]

    # A side with next to no values is out of bounds, from half of the column's smallest step.
    if len(offsets) >= fewest:
        reach = np.full(2, np.abs(offsets).min() / 2)
    else:
        reach = np.full(2, CONSTANT_TOLERANCE * abs(spike) if spike else 0.5)
    exponent = np.full(2, SLOWEST_GROWTH)
    for side, distances in enumerate(sides):
        if len(distances) >= fewest:
            reach[side], exponent[side] = _fit_side(distances, n, alpha)
    if spike in (0, 1) and np.isin(offsets[np.abs(offsets) < HEADROOM] + spike, (0, 1)).all():
        # In an indicator, the other value is ordinary however rare it is.
        other_side = int(spike == 0)
        reach[other_side] = max(reach[other_side], HEADROOM)
    return spike, reach.clip(SMALLEST, LARGEST), exponent


def _without_gross(offsets: Floats, spike: float, n: int, fewest: float) -> Floats:
    """Drop the few offsets beyond a large jump from the smaller ones, or from the spike's size."""
    sizes = np.sort(np.abs(offsets))
    nearer = np.arange(len(sizes))
    jumps = sizes > GROSS_JUMP * np.r_[abs(spike) or np.inf, sizes[:-1]]
    # A spike may lie near zero by accident, so its own size only rules out a handful of values.
    jumps &= np.where(nearer == 0, len(sizes) <= max(2 * fewest, 2), nearer >= fewest)
    jumps &= len(sizes) - nearer <= max(BREAKDOWN * n, 1)
    return offsets[np.abs(offsets) < sizes[jumps.argmax()]] if jumps.any() else offsets


def _fit_side(distances: Floats, n: int, alpha: float) -> tuple[float, float]:
    """Return the reach and the exponent for the values on one side of the spike."""
    share = len(distances) / n
    logs = np.log(distances)
    typical = median(logs)
    # The spread of the upper half alone: distances crowd towards zero without being outlying.
    spread = mad(logs[logs >= typical], typical)
    log_reach = typical + spread * max(-ndtri(min(alpha / 2 / share, 1)), 0)
    levels, counts = np.unique(logs, return_counts=True)
    repeated = counts >= max(FEWEST_REGULAR, alpha * n / 2)
    furthest_common = levels[repeated & (counts >= COMMON_SHARE * n)].max(initial=float(typical))
    for level in levels[repeated]:
        if furthest_common < level <= furthest_common + np.log(WIDEST_STEP):
            furthest_common = level
    log_reach = max(log_reach, furthest_common + np.log(HEADROOM))
    # The typical distance scores as the normal quantile of its rank, so rare is more outlying.
    typical_score = np.clip(-ndtri(share / 2) / normal_cutoff(alpha), 0.1, 0.9)
    return float(np.exp(log_reach)), float(np.log(typical_score) / (typical - log_reach))


def tied_columns(values: Floats) -> Mask:
    """Find the columns of a table that are tied or empty."""
    return map_sorted_columns(is_tied, values, None)
