"""A minority of a column's values that lies far from a tight majority.

The transform withstands 15% of outliers, and spans a larger minority as if it belonged. Such a
cluster is either the same quantity in another unit, or another kind of row.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Mask
from centralnorm.margins.levels import Levels
from centralnorm.robust.ordered import FEWEST_DISTINCT
from centralnorm.robust.univariate import mad, median

#: A cluster has from 5% of the values, below which the transform sees it clearly, up to half. Set
#: by judgement.
LEAST_SHARE, FEWEST_MEMBERS = 0.05, 3
#: In standard deviations of the majority: the gap to the cluster, both on the column's own scale
#: and on that of its logarithms. Lognormal samples of 17 show it about once in a thousand.
LEAST_GAP = 5.0
#: The ratios of common units: metric prefixes and per cent, inches, pounds and feet.
UNIT_FACTORS = (10.0, 100.0, 1000.0, 1e6, 2.54, 2.20462, 3.28084)
#: Converted, a cluster in another unit has the majority's centre within this many standard
#: deviations, beyond the error of estimation, and its spread within this factor. Set by judgement.
CENTER_TOLERANCE, SPREAD_TOLERANCE = 0.5, 1.6


class Cluster(NamedTuple):
    """The values of one column from `lowest` to `highest`."""

    column: int
    lowest: float
    highest: float
    share: float
    #: What they seem to have been multiplied by, in another unit; NaN if no unit explains them.
    factor: float

    def members(self, values: Floats) -> Mask:
        """Find the rows of a table that are in the cluster."""
        return (values[:, self.column] >= self.lowest) & (values[:, self.column] <= self.highest)


@np.errstate(all="ignore")
def find_clusters(values: Floats) -> tuple[Cluster, ...]:
    """Find at most one cluster a column, in a table without its special values."""
    found = [_find(j, column[np.isfinite(column)]) for j, column in enumerate(values.T)]
    clusters = [cluster for cluster in found if cluster is not None]
    others = np.delete(
        values, [cluster.column for cluster in clusters if cluster.factor > 0], axis=1
    )
    # Rows that differ in other columns too are another kind of thing, whatever the ratio.
    return tuple(
        cluster._replace(factor=np.nan)
        if cluster.factor > 0 and _differ(others, cluster.members(values))
        else cluster
        for cluster in clusters
    )


def _find(place: int, column: Floats) -> Cluster | None:
    ordered, n = np.sort(column), len(column)
    fewest = max(FEWEST_MEMBERS, int(LEAST_SHARE * n))
    if n <= 2 * fewest:
        return None
    scales = [ordered] + ([np.log(ordered)] if ordered[0] > 0 else [])
    # A few stray values may lie in the gap, so it is measured across some ranks.
    skipped = n // 200
    gaps = (
        scales[-1][fewest + skipped : n - fewest + 1]
        - scales[-1][fewest - 1 : n - fewest - skipped]
    )
    if not gaps.size or gaps.max() < np.subtract(*scales[-1][[3 * n // 4, n // 2]]) / 2:
        return None
    start = fewest + int(gaps.argmax())
    split = start + int(np.diff(scales[-1][start - 1 : start + skipped + 1]).argmax())
    is_below = 2 * split < n
    inside, outside = (np.s_[split:], np.s_[:split]) if is_below else (np.s_[:split], np.s_[split:])
    if len(Levels.of(ordered[inside]).values) < min(FEWEST_DISTINCT, n // 3):
        return None
    for scale in scales[-1:] if is_below else scales:
        spread = max(_spread(scale[inside]), np.ptp(np.quantile(scale[inside], [0.05, 0.95])) / 3.3)
        if not scale[start + skipped] - scale[start - 1] > LEAST_GAP * spread > 0:
            return None

    members = ordered[outside]
    middle, gap = float(median(members)), ordered[split] - ordered[split - 1]
    # New members may lie a little beyond those seen, but not the strays among these.
    radius = max(2 * LEAST_GAP * _spread(members), 0.01 * abs(middle))
    lowest, highest = middle - radius, middle + radius
    if is_below:
        highest = min(highest, ordered[split - 1] + gap / 4)
    else:
        lowest = max(lowest, ordered[split] - gap / 4)
    factor = _unit_factor(scales[-1][inside], scales[-1][outside]) if len(scales) > 1 else np.nan
    return Cluster(place, float(lowest), float(highest), len(members) / n, factor)


def _spread(values: Floats) -> float:
    return float(mad(values, median(values)))


def _unit_factor(majority_logs: Floats, cluster_logs: Floats) -> float:
    shift = float(median(cluster_logs) - median(majority_logs))
    factors = np.array(UNIT_FACTORS) ** np.sign(shift)
    factor = factors[np.abs(np.log(factors) - shift).argmin()]
    spread, noise = _spread(majority_logs), 3 / np.sqrt(len(cluster_logs))
    # In a column that spreads widely, some unit would fit any cluster.
    if not 0 < (CENTER_TOLERANCE + noise) * spread < np.log(1.5):
        return np.nan
    same_center = abs(np.log(factor) - shift) <= (CENTER_TOLERANCE + noise) * spread
    same_spread = abs(np.log(_spread(cluster_logs) / spread)) <= np.log(SPREAD_TOLERANCE) + noise
    return float(factor) if same_center and same_spread else np.nan


def _differ(table: Floats, members: Mask) -> bool:
    """Tell whether the members lie two standard deviations from the other rows in some column."""
    center = median(table[~members].T)
    shifts = np.abs(median(table[members].T) - center) / mad(table[~members].T, center)
    return bool((shifts[np.isfinite(shifts)] > 2 + 3 / np.sqrt(members.sum())).any())
