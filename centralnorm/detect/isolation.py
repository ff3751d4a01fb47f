"""How far a row lies from the nearest part of the table, in the table's own geometry.

The transform makes a long tail ordinary, and a covariance knows only one cloud. This distance to
a measure (Chazal, Cohen-Steiner & Merigot, 2011) sees what they miss: rows in thinly filled
regions, gaps between groups included. The table is summarized by a few group means.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from centralnorm.common.types import Floats, Integers
from centralnorm.robust.standardize import Standardization

#: Twice the share of outliers that the transform withstands, so that even a tight clump of them
#: is never its own neighbourhood.
NEIGHBOURHOOD = 0.3
#: The table is summarized by so many clusters, from so many rows, in so many steps. Set by
#: judgement.
MOST_GROUPS, MOST_ROWS, N_STEPS = 32, 4000, 10
#: Smaller groups are dropped: their means would be outliers, or all but copies of rows.
SMALLEST_GROUP = 4
#: In widths of a column's normal range. Gross values pull a group's mean no further than this. Set
#: by judgement.
MOST_PULL = 2.0


class Isolation(NamedTuple):
    """Group means and their shares, on a scale where each column's normal range has width 1."""

    standardization: Standardization
    centers: Floats
    shares: Floats
    #: The share of the table that a row's distance is measured to.
    neighbourhood: float

    def distances(self, values: Floats) -> Floats:
        """Return the mean distance of each row to the nearest part of the table."""
        return self._to_nearest(np.nan_to_num(self.standardization.apply(values), copy=False))

    def distances_beyond(self, values: Floats, least: float) -> Floats:
        """Do that where it may exceed `least`. For the other rows a quick upper bound will do."""
        table = self.standardization.apply(values)
        # No row is further from its neighbourhood than by way of the centre.
        bounds = np.abs(table, out=table).sum(axis=1)
        bounds += self._to_nearest(np.zeros((1, table.shape[1])))
        far = np.flatnonzero(~(bounds <= least))
        bounds[far] = self.distances(values[far])
        return bounds

    def _to_nearest(self, table: Floats) -> Floats:
        distances = _distances(table, self.centers)
        order = np.argsort(distances, axis=1)
        reached = np.minimum(np.cumsum(self.shares[order], axis=1), self.neighbourhood)
        weights = np.diff(reached, axis=1, prepend=0) / self.neighbourhood
        return np.einsum("ij,ij->i", weights, np.take_along_axis(distances, order, axis=1))


def fit_isolation(shuffled: Floats, standardization: Standardization) -> Isolation:
    """Summarize the first rows of a table."""
    table = np.nan_to_num(standardization.apply(shuffled[:MOST_ROWS])).clip(-MOST_PULL, MOST_PULL)
    centers, sizes = cluster_means(table, MOST_GROUPS, _distances)
    return Isolation(standardization, centers, sizes / sizes.sum(), NEIGHBOURHOOD)


def cluster_means(
    table: Floats, most: int, distances: Callable[[Floats, Floats], Floats]
) -> tuple[Floats, Integers]:
    """Cluster rows by Lloyd's algorithm, starting from the first few. Return the sizes too."""
    centers = table[: np.clip(len(table) // (2 * SMALLEST_GROUP), 1, most)]
    for _ in range(N_STEPS):
        members = np.arange(len(centers))[:, None] == distances(table, centers).argmin(axis=1)
        members = members[members.sum(axis=1) >= min(SMALLEST_GROUP, len(table))]
        sizes = members.sum(axis=1)
        centers = members.astype(float) @ table / sizes[:, None]
    return centers, sizes


def _distances(table: Floats, centers: Floats) -> Floats:
    # Sums of absolute differences: one column's long tail cannot drown out the others.
    return cdist(np.ascontiguousarray(table), centers, "cityblock")
