"""A minority of a column's values that lies far from a tight majority.

The transform withstands 15% of outliers, and spans a larger minority as if it belonged. Such a
cluster is either the same quantity in another unit, or another kind of row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Mask
from centralnorm.margins.levels import Levels
from centralnorm.margins.units import PREFIXES, Conversion, conversions_for
from centralnorm.robust.ordered import FEWEST_DISTINCT
from centralnorm.robust.univariate import mad, median

#: A cluster has from 5% of the values, below which the transform sees it clearly, up to half. Set
#: by judgement.
LEAST_SHARE, FEWEST_MEMBERS = 0.05, 3
#: In standard deviations of the majority: the gap to the cluster, both on the column's own scale
#: and on that of its logarithms. Lognormal samples of 17 show it about once in a thousand.
LEAST_GAP = 5.0
#: Converted, a cluster in another unit has the majority's centre within this many standard
#: deviations, beyond the error of estimation, and its spread within this factor. Set by judgement.
CENTER_TOLERANCE, SPREAD_TOLERANCE = 0.5, 1.6
#: The log odds of a mistake for a value in a cluster that a unit explains: about 99 to 1. Set by
#: judgement.
UNIT_LOG_ODDS = 4.6
#: Mistakes are seldom so many. In any other cluster the log odds fall by this much for each member
#: beyond the fewest, as a share of the column: to nothing at about a fifth. Set by judgement.
SHARE_PENALTY = 200.0


class Cluster(NamedTuple):
    """The values of one column from `lowest` to `highest`."""

    column: int
    lowest: float
    highest: float
    share: float
    #: The change of unit that explains them, if one does.
    conversion: Conversion | None
    #: With a conversion, the log odds that a member is wrong; without, a negative change in those.
    log_odds: float

    def holds(self, column: Floats) -> Mask:
        """Find its cells among the values of its column."""
        return (column >= self.lowest) & (column <= self.highest)


def find_clusters(values: Floats, names: Sequence[str]) -> tuple[Cluster, ...]:
    """Find at most one cluster a column, in a table without its point masses."""
    # Beyond this size the differences of values would overflow.
    values = np.where(np.abs(values) < 1e300, values, np.nan)
    found = (
        _of_column(j, np.sort(one[~np.isnan(one)]), names[j]) for j, one in enumerate(values.T)
    )
    clusters = [cluster for cluster in found if cluster is not None]
    others = np.delete(values, [one.column for one in clusters if one.conversion], axis=1)
    return tuple(
        one._replace(log_odds=UNIT_LOG_ODDS)
        # Rows that differ in other columns too are another kind of thing, whatever the ratio.
        if one.conversion and not _differ(others, one.holds(values[:, one.column]))
        else one._replace(conversion=None)
        for one in clusters
    )


def _of_column(place: int, ordered: Floats, name: str) -> Cluster | None:
    """Find a large cluster, or else a small one in a unit that the column's name allows."""
    named, fewest = conversions_for(name), max(FEWEST_MEMBERS, int(LEAST_SHARE * len(ordered)))
    large = _find(place, ordered, fewest, (*named, *PREFIXES))
    if large is not None or not named:
        return large
    small = _find(place, ordered, FEWEST_MEMBERS, named)
    return small if small is not None and small.conversion else None


def _find(
    place: int, ordered: Floats, fewest: int, conversions: Sequence[Conversion]
) -> Cluster | None:
    n = len(ordered)
    if n <= 2 * fewest or (split := _split_at_a_gap(ordered, fewest)) is None:
        return None
    is_below = 2 * split < n
    lower, upper = ordered[:split], ordered[split:]
    members, majority = (lower, upper) if is_below else (upper, lower)
    middle, gap = float(median(members)), upper[0] - lower[-1]
    # Directions on either side of north are one cloud on their circle.
    if ordered[0] >= 0 and 0 <= ordered[0] + 360 - ordered[-1] < min(gap, 36):
        return None
    conversion = _conversion(majority, members, conversions)
    spread = conversion.factor * _spread(majority) if conversion else _spread(members)
    # New members may lie a little beyond those seen, but not the strays among these.
    radius = max(2 * LEAST_GAP * spread, 0.01 * abs(middle))
    lowest, highest = middle - radius, middle + radius
    if is_below:
        highest = min(highest, lower[-1] + gap / 4)
    else:
        lowest = max(lowest, upper[0] - gap / 4)
    log_odds = -SHARE_PENALTY * max(len(members) - fewest, 0) / n
    return Cluster(place, float(lowest), float(highest), len(members) / n, conversion, log_odds)


def _split_at_a_gap(ordered: Floats, fewest: int) -> int | None:
    """Return the number of values below the widest gap, if that parts a cluster from a majority."""
    n = len(ordered)
    logs = np.log(ordered) if ordered[0] > 0 else ordered
    # A few stray values may lie in the gap, so it is measured across some ranks.
    skipped = n // 200
    gaps = logs[fewest + skipped : n - fewest + 1] - logs[fewest - 1 : n - fewest - skipped]
    if not gaps.size or gaps.max() < (logs[3 * n // 4] - logs[n // 2]) / 2:
        return None
    start = fewest + int(gaps.argmax())
    split = start + int(np.diff(logs[start - 1 : start + skipped + 1]).argmax())
    is_below = 2 * split < n
    majority = np.s_[split:] if is_below else np.s_[:split]
    if len(Levels.of(ordered[majority]).values) < min(FEWEST_DISTINCT, n // 3):
        return None
    for scale in [logs] if is_below else [ordered, logs]:
        # The middle 90% of a normal law span 3.3 standard deviations.
        span = np.ptp(np.quantile(scale[majority], [0.05, 0.95]))
        spread = max(_spread(scale[majority]), span / 3.3)
        if not scale[start + skipped] - scale[start - 1] > LEAST_GAP * spread > 0:
            return None
    return split


def _spread(values: Floats) -> float:
    """Return the MAD, or half the range where most values are equal, as two of three may be."""
    return float(mad(values, median(values))) or float(np.ptp(values)) / 2


@np.errstate(over="ignore", invalid="ignore")
def _conversion(
    majority: Floats, members: Floats, conversions: Sequence[Conversion]
) -> Conversion | None:
    """Return the change of unit, if any, that gives the members the majority's law."""
    center, spread, noise = float(median(majority)), _spread(majority), 3 / np.sqrt(len(members))
    middle = median(members)
    best = min(conversions, key=lambda one: abs(one.undo(middle) - center))
    tolerance = (CENTER_TOLERANCE + noise) * spread
    # In a column that spreads widely, some factor would fit any cluster.
    is_telling = best.offset != 0 or tolerance < np.log(1.5) * abs(center)
    own_spread, most = _spread(members) / best.factor, SPREAD_TOLERANCE * np.exp(noise)
    fits = (
        abs(best.undo(middle) - center) <= tolerance and spread / most < own_spread < most * spread
    )
    return best if is_telling and fits else None


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _differ(table: Floats, members: Mask) -> bool:
    """Tell whether the members lie two standard deviations from the other rows in some column."""
    center = median(table[~members].T)
    shifts = np.abs(median(table[members].T) - center) / mad(table[~members].T, center)
    return bool((shifts[np.isfinite(shifts)] > 2 + 3 / np.sqrt(members.sum())).any())
