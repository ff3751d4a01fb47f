"""The z-scores of tied columns: constant, binary, few-valued or mostly one value.

No increasing transform can make such a column normal. Its model is a spike at the commonest
value and, on each side of it, a lognormal law for the distances of the other values.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri, stdtrit

from centralnorm.common.types import Floats, Mask
from centralnorm.margins.power import BREAKDOWN
from centralnorm.robust.ordered import is_tied
from centralnorm.robust.univariate import LARGEST, SMALLEST, mad, median, normal_cutoff, soften
from centralnorm.transform.fitting import map_sorted_columns

#: Values apart from the spike are part of the column's nature once there are this many of them
#: (and a share alpha), or once they make up this share.
FEWEST_REGULAR, SURELY_REGULAR = 3, 0.1
#: Distances beyond a jump by this factor are gross errors, unless there are too many of them. Set
#: by judgement.
GROSS_JUMP = 30.0
#: The cutoff lies at least this factor beyond a common distance, so that it never cuts a tie.
HEADROOM = 1.5
#: A repeated distance is common if it has this share, or is within this factor of a common one. Set
#: by judgement.
COMMON_SHARE, WIDEST_STEP = 0.03, 4.0
#: In a constant column, a value is flagged when it differs by more than this share.
CONSTANT_TOLERANCE = 0.01
#: The least exponent beyond the cutoff. Where no spread is known it is the exponent, so that a
#: small slip in a constant column does not outrank every gross error elsewhere. Set by judgement.
#: The largest is 1, so that no z-score grows faster than its distance.
SLOWEST_GROWTH = 0.5


class Ties(NamedTuple):
    """The model of each tied column. Pairs hold the side below the spike, then the one above."""

    #: NaN for a column with no values.
    spike: Floats
    #: The distance from the spike at which the z-score reaches the cutoff.
    radius: Floats
    #: The z-score is a power of the distance: this one within the radius, the next one beyond.
    exponent: Floats
    far_exponent: Floats

    @classmethod
    def identity(cls, n_columns: int, cutoff: float) -> Self:
        """Return the model for columns that hold z-scores already, and keep them."""
        ones = np.ones((n_columns, 2))
        return cls(np.zeros(n_columns), cutoff * ones, ones, ones)

    @property
    @np.errstate(over="ignore")
    def cutoffs(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value that is not flagged."""
        below, above = self.radius.T
        return np.fmax(self.spike - below, -LARGEST), np.fmin(self.spike + above, LARGEST)

    @np.errstate(over="ignore")
    def z_scores(self, values: Floats, cutoff: float) -> Floats:
        """Return the z-scores of a table. Nothing is known of an empty column, so they are 0."""
        offsets = values - self.spike
        radius, near, far = (
            np.where(offsets < 0, *pairs.T)
            for pairs in (self.radius, self.exponent, self.far_exponent)
        )
        size = np.abs(offsets) / radius
        z = soften(cutoff * np.copysign(size ** np.where(size < 1, near, far), offsets))
        z[np.isnan(self.spike) & ~np.isnan(values)] = 0
        return z


@np.errstate(over="ignore")
def fit_ties(values: Floats, alpha: float) -> Ties:
    """Fit the model to each column of a table."""
    spike = np.full(values.shape[1], np.nan)
    radius, exponent = np.ones((2, values.shape[1], 2))
    for j, column in enumerate(values.T):
        if (column := column[np.isfinite(column)]).size:
            spike[j], radius[j], exponent[j] = _fit_column(column, alpha)
    return Ties(spike, radius, exponent, exponent.clip(SLOWEST_GROWTH, 1))


def _fit_column(column: Floats, alpha: float) -> tuple[float, Floats, Floats]:
    n = len(column)
    levels, counts = np.unique(column, return_counts=True)
    spike = levels[counts.argmax()]
    fewest = min(max(FEWEST_REGULAR, alpha * n / 2), SURELY_REGULAR * n)
    offsets = (column[column != spike] - spike).clip(-LARGEST, LARGEST)
    offsets = offsets[
        np.abs(offsets) < _first_gross_size(np.sort(np.abs(offsets)), spike, n, fewest)
    ]
    is_constant = len(offsets) < max(fewest, min(alpha, SURELY_REGULAR) * n)

    exponent = np.full(2, SLOWEST_GROWTH)
    if counts.max() < FEWEST_REGULAR:
        radius = np.full(2, _radius_of_few(offsets, spike, alpha))
    elif is_constant:
        radius = np.full(2, CONSTANT_TOLERANCE * abs(spike) if spike else 0.5)
    else:
        # A side with next to no values is out of bounds, from half of the smallest step.
        radius = np.full(2, np.abs(offsets).min() / 2)
        for side, distances in enumerate([-offsets[offsets < 0], offsets[offsets > 0]]):
            if len(distances) >= fewest:
                radius[side], exponent[side] = _fit_side(distances, n, alpha)
    near_values = offsets[np.abs(offsets) < HEADROOM] + spike
    if spike in (0, 1) and np.isin(near_values, (0, 1)).all():
        # In an indicator, the other value is ordinary however rare it is.
        other_side = int(spike == 0)
        radius[other_side] = max(radius[other_side], HEADROOM)
    return spike, radius.clip(SMALLEST, LARGEST), exponent


def _radius_of_few(offsets: Floats, spike: float, alpha: float) -> float:
    """Return the radius for a column that is tied only for want of values.

    They say little of its spread, so their reach is widened as Student's t would have it.
    """
    reach = np.abs(offsets).max(initial=CONSTANT_TOLERANCE * abs(spike)) or 0.5
    return float(reach * -stdtrit(max(len(offsets), 1), alpha / 2) / normal_cutoff(alpha))


def _first_gross_size(sizes: Floats, spike: float, n: int, fewest: float) -> float:
    """Return the distance from the spike at which gross errors start, given all in order.

    They lie beyond a large jump, and are a minority. The first distance has nothing to jump from
    but the spike's own size, which may be near zero by accident: that rules out a handful at most.
    """
    n_nearer = np.arange(len(sizes))
    n_beyond = len(sizes) - n_nearer
    after_a_jump = sizes > GROSS_JUMP * np.r_[abs(spike) or np.inf, sizes[:-1]]
    after_regular_values = n_nearer >= fewest
    first_of_a_handful = (n_nearer == 0) & (n_beyond <= max(2 * fewest, 2))
    in_a_minority = n_beyond <= max(BREAKDOWN * n, 1)
    gross = after_a_jump & (after_regular_values | first_of_a_handful) & in_a_minority
    return float(sizes[gross].min(initial=np.inf))


def _fit_side(distances: Floats, n: int, alpha: float) -> tuple[float, float]:
    """Return the radius and the exponent for the values on one side of the spike."""
    share = len(distances) / n
    logs = np.log(distances)
    typical = median(logs)
    # The spread of the upper half alone: distances crowd towards zero without being outlying.
    spread = mad(logs[logs >= typical], typical)
    log_radius = typical + spread * max(-ndtri(min(alpha / 2 / share, 1)), 0)
    levels, counts = np.unique(logs, return_counts=True)
    repeated = counts >= max(FEWEST_REGULAR, alpha * n / 2)
    furthest_common = levels[repeated & (counts >= COMMON_SHARE * n)].max(initial=float(typical))
    for level in levels[repeated]:
        if furthest_common < level <= furthest_common + np.log(WIDEST_STEP):
            furthest_common = level
    log_radius = max(log_radius, furthest_common + np.log(HEADROOM))
    # The typical distance has the normal quantile of its rank, so rare is more outlying.
    typical_z = np.clip(-ndtri(share / 2) / normal_cutoff(alpha), 0.1, 0.9)
    return float(np.exp(log_radius)), float(np.log(typical_z) / (typical - log_radius))


def tied_columns(values: Floats) -> Mask:
    """Find the columns of a table that are tied or empty."""
    return map_sorted_columns(is_tied, values, None)
