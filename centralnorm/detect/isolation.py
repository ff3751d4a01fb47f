"""How far a row lies from the nearest part of the table, in the table's own geometry.

This is the distance to a measure of Chazal, Cohen-Steiner & Merigot (2011), with the table
summarized by a few cluster means. It finds rows in regions of low density, gaps between clusters
included, which residuals miss: the transform draws long tails in, and a covariance describes one
cluster only.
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
MOST_CLUSTERS, MOST_ROWS, N_STEPS = 32, 4000, 10
#: Smaller clusters are dropped: their means would be outliers, or all but copies of rows.
SMALLEST_CLUSTER = 4
#: Before clustering, values are winsorized at this many widths of their column's normal range. Set
#: by judgement.
WINSORIZED_AT = 2.0


class Isolation(NamedTuple):
    """Cluster means and their shares, on a scale where each column's normal range has width 1."""

    standardization: Standardization
    centers: Floats
    shares: Floats
    #: The share of the table that a row's distance is measured to.
    neighbourhood: float

    def distances(self, values: Floats) -> Floats:
        """Return the mean distance of each row to the nearest part of the table."""
        return self._to_nearest(np.nan_to_num(self.standardization.apply(values), copy=False))

    def distances_beyond(self, values: Floats, least: float) -> Floats:
        """Return `distances` where they may exceed `least`, and elsewhere a quick upper bound."""
        table = self.standardization.apply(values)
        # The triangle inequality, by way of the origin.
        bounds = np.abs(table, out=table).sum(axis=1)
        bounds += self._to_nearest(np.zeros((1, table.shape[1])))
        far = np.flatnonzero(~(bounds <= least))
        bounds[far] = self.distances(values[far])
        return bounds

    def _to_nearest(self, table: Floats) -> Floats:
        """Average the distances to the nearest clusters that together fill the neighbourhood."""
        distances = _distances(table, self.centers)
        order = np.argsort(distances, axis=1)
        reached = np.minimum(np.cumsum(self.shares[order], axis=1), self.neighbourhood)
        weights = np.diff(reached, axis=1, prepend=0) / self.neighbourhood
        return np.einsum("ij,ij->i", weights, np.take_along_axis(distances, order, axis=1))


def fit_isolation(shuffled: Floats, standardization: Standardization) -> Isolation:
    """Cluster the first rows of a shuffled table."""
    table = np.nan_to_num(standardization.apply(shuffled[:MOST_ROWS]))
    table = table.clip(-WINSORIZED_AT, WINSORIZED_AT)
    centers, sizes = cluster_means(table, MOST_CLUSTERS, _distances)
    return Isolation(standardization, centers, sizes / sizes.sum(), NEIGHBOURHOOD)


def cluster_means(
    table: Floats, most: int, distances: Callable[[Floats, Floats], Floats]
) -> tuple[Floats, Integers]:
    """Cluster rows by Lloyd's algorithm, starting from the first few. Return the sizes too."""
    centers = table[: np.clip(len(table) // (2 * SMALLEST_CLUSTER), 1, most)]
    for _ in range(N_STEPS):
        members = np.arange(len(centers))[:, None] == distances(table, centers).argmin(axis=1)
        members = members[members.sum(axis=1) >= min(SMALLEST_CLUSTER, len(table))]
        sizes = members.sum(axis=1)
        centers = members.astype(float) @ table / sizes[:, None]
    return centers, sizes


def _distances(table: Floats, centers: Floats) -> Floats:
    # Sums of absolute differences: one column's long tail cannot drown out the others.
    return cdist(np.ascontiguousarray(table), centers, "cityblock")
