"""Three distances of a row from a table, in the table's own geometry.

They are taken before the transform, which would make a thinly filled tail look ordinary. The table
is summarized by cluster means and a covariance, so a model keeps none of its rows.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from centralnorm.common.types import Floats, Integers
from centralnorm.models.subspace import classical_pca
from centralnorm.robust.ordered import median
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import LARGEST

#: The isolation is measured to this share of the table. It is just over the share of outliers that
#: the transform withstands, so that a clump of them is never its own neighbourhood.
NEIGHBOURHOOD = 0.17
#: The most clusters behind the isolation and behind the local distance, and the steps that find
#: them. Twice as many small ones gain under 0.001 of AUC in benchmarks/rows.py.
MOST_COARSE, MOST_FINE, N_STEPS = 32, 256, 5
#: A cluster of one row is dropped: an outlier would be its own neighbour, and the model would
#: hold it.
SMALLEST_CLUSTER = 2
#: A column's range leaves out this share at each end, and is at most so many times as wide as that
#: between its cutoffs. Values are winsorized at as many ranges before the fit. Set by judgement.
LEFT_OUT, MOST_WIDTHS = 0.005, 3.0
#: The covariance has a principal axis of its own for every so many rows, up to a most. The other
#: directions share one variance. Set by judgement.
ROWS_PER_AXIS, MOST_AXES = 5, 100
#: No variance falls below this share of the columns' mean variance, as in cellMCD.
LEAST_VARIANCE = 1e-4
#: The largest clusters give a quick upper bound on the local distance.
_BOUNDING_CLUSTERS = 24


class Isolation(NamedTuple):
    """The distance to a measure of Chazal, Cohen-Steiner & Merigot (2011), by cluster means.

    It sums absolute differences, so that one column's long tail cannot drown out the others.
    """

    centers: Floats
    shares: Floats
    #: The share of the table that a row's distance is measured to.
    neighbourhood: float

    def distances(self, table: Floats) -> Floats:
        """Average the distances to the nearest clusters that together fill the neighbourhood."""
        distances = cdist(np.ascontiguousarray(table), self.centers, "cityblock")
        order = np.argsort(distances, axis=1)
        reached = np.minimum(np.cumsum(self.shares[order], axis=1), self.neighbourhood)
        weights = np.diff(reached, axis=1, prepend=0) / self.neighbourhood
        return np.einsum("ij,ij->i", weights, np.take_along_axis(distances, order, axis=1))

    def upper_bounds(self, table: Floats) -> Floats:
        """Bound the distances by the triangle inequality, by way of the origin."""
        return np.abs(table).sum(axis=1) + self.distances(np.zeros((1, table.shape[1])))


class Ellipsoid(NamedTuple):
    """A mean and a covariance, in the form of probabilistic PCA (Tipping & Bishop, 1999)."""

    center: Floats
    axes: Floats
    variances: Floats
    #: The variance in every direction that the axes do not span.
    remaining_variance: float

    @classmethod
    def fit(cls, table: Floats) -> Self:
        """Fit all rows. Trimming would take the variance from a column that is mostly zero."""
        n_rows, n_columns = table.shape
        subspace, variances = classical_pca(table, min(n_rows // ROWS_PER_AXIS, MOST_AXES))
        n_axes = len(subspace.components)
        least = LEAST_VARIANCE * (variances.sum() or 1.0) / n_columns
        remaining = variances[n_axes:].sum() / max(n_columns - n_axes, 1)
        return cls(*subspace, variances[:n_axes] + least, float(remaining + least))

    def distances(self, table: Floats) -> Floats:
        """Return each row's Mahalanobis distance, given its most extreme cell.

        Conditioning on that cell keeps the long tail of one column from counting as a broken
        correlation.
        """
        centered = table - self.center
        own_variances = (self.variances - self.remaining_variance) @ np.square(self.axes)
        largest = (np.square(centered) / (own_variances + self.remaining_variance)).max(axis=1)
        scores = centered @ self.axes.T
        squares = np.square(scores) @ (1 / self.variances)
        if len(self.axes) < len(self.center):
            centered -= scores @ self.axes
            squares += np.einsum("ij,ij->i", centered, centered) / self.remaining_variance
        return np.sqrt(np.maximum(squares - largest, 0))


class Geometry(NamedTuple):
    """The summaries of a table that give its three distances.

    The *isolation* finds rows far from the bulk, even in a clump. The *local* distance, to the
    nearest of many small clusters, finds rows in gaps. The *Mahalanobis* distance finds rows that
    break the correlations, however slightly they move each column.
    """

    #: Gives each column the median 0, and a range of width 1.
    ranges: Standardization
    isolation: Isolation
    #: The means of the small clusters, the largest cluster first.
    fine_centers: Floats
    ellipsoid: Ellipsoid

    @classmethod
    def fit(cls, shuffled: Floats, cutoffs: Floats) -> Self:
        """Summarize rows that are in random order, given each column's lower and upper cutoff."""
        ranges = _fit_ranges(shuffled, cutoffs)
        table = standardize(shuffled, ranges).clip(-MOST_WIDTHS, MOST_WIDTHS)
        coarse, sizes = _cluster_means(table, MOST_COARSE)
        fine, _ = _cluster_means(table, MOST_FINE)
        isolation = Isolation(coarse, sizes / sizes.sum(), NEIGHBOURHOOD)
        return cls(ranges, isolation, fine, Ellipsoid.fit(table))

    def distances(self, values: Floats) -> Floats:
        """Return the isolation, the local and the Mahalanobis distance, as columns."""
        table = standardize(values, self.ranges)
        isolation, local = self.isolation.distances(table), _to_nearest(table, self.fine_centers)
        return np.column_stack([isolation, local, self.ellipsoid.distances(table)])

    def isolation_along_axis(self, z: float, local_limit: float) -> float:
        """Return the larger isolation at z standard deviations either way along the first axis.

        A point that is beyond the limit of the local distance, as between clusters, counts as 0.
        """
        center, axes, variances, _ = self.ellipsoid
        ends = center + np.outer([-z, z], np.sqrt(variances[:1]) @ axes[:1])
        is_inhabited = _to_nearest(ends, self.fine_centers) <= local_limit
        return float(self.isolation.distances(ends).max(initial=0, where=is_inhabited))

    def distances_beyond(self, values: Floats, limits: Floats) -> Floats:
        """Return `distances` where they exceed their limits, and elsewhere any within those."""
        table = standardize(values, self.ranges)
        isolation = self.isolation.upper_bounds(table)
        far = np.flatnonzero(isolation > limits[0])
        isolation[far] = self.isolation.distances(table[far])
        local = _to_nearest(table, self.fine_centers[:_BOUNDING_CLUSTERS])
        far = np.flatnonzero(local > limits[1])
        local[far] = _to_nearest(table[far], self.fine_centers)
        return np.column_stack([isolation, local, self.ellipsoid.distances(table)])


def standardize(values: Floats, ranges: Standardization) -> Floats:
    """Standardize a table. A column that is empty has 0 throughout."""
    return np.nan_to_num(ranges.apply(values), copy=False)


@np.errstate(over="ignore")
def _fit_ranges(values: Floats, cutoffs: Floats) -> Standardization:
    ordered = np.sort(np.nan_to_num(values.T), axis=1)
    left_out = round(LEFT_OUT * (len(values) - 1))
    seen, normal = ordered[:, -1 - left_out] - ordered[:, left_out], cutoffs[1] - cutoffs[0]
    widths = np.where(seen > 0, np.minimum(seen, MOST_WIDTHS * normal), normal)
    return Standardization(median(ordered), np.where(widths > 0, widths, 1).clip(max=LARGEST))


def _cluster_means(shuffled: Floats, most: int) -> tuple[Floats, Integers]:
    """Cluster rows by Lloyd's algorithm, from the first few. Return the means and the sizes."""
    n_rows = len(shuffled)
    centers = shuffled[: np.clip(n_rows // (SMALLEST_CLUSTER + 1), 1, most)]
    for _ in range(N_STEPS):
        places = _nearest(shuffled, centers), np.arange(n_rows)
        members = csr_array((np.ones(n_rows), places), (len(centers), n_rows))
        sizes = np.diff(members.indptr)
        kept = np.argsort(-sizes, kind="stable")
        kept = kept[sizes[kept] >= min(SMALLEST_CLUSTER, n_rows)]
        centers = (members @ shuffled)[kept] / sizes[kept, None]
    return centers, sizes[kept]


def _nearest(table: Floats, centers: Floats) -> Integers:
    """Return the position of the centre that is nearest to each row, by one matrix product."""
    closeness = table @ centers.T
    closeness -= np.einsum("ij,ij->i", centers, centers) / 2
    return closeness.argmax(axis=1)


def _to_nearest(table: Floats, centers: Floats) -> Floats:
    """Return the Euclidean distance of each row from the nearest centre."""
    differences = table - centers[_nearest(table, centers)]
    return np.sqrt(np.einsum("ij,ij->i", differences, differences))
