"""The order of the rows that are not flagged: the mean of three ranks among the fitted rows.

The three statistics are a row's isolation, its mean distance to the nearest small clusters, which
shows local gaps, and a sum over its residuals, which shows many mild ones together.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.detect.isolation import MOST_ROWS, WINSORIZED_AT, cluster_means
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import LARGEST, median, ratio

#: The weights of the isolation, the distance and the residuals, and the number of clusters that the
#: distance is to. Chosen on the labelled tables of benchmarks/rows.py.
WEIGHTS, N_NEAREST = np.array([4, 4, 1]) / 9, 5
#: The rows are summarized by so many clusters. Set by judgement.
MOST_CLUSTERS = 128
#: Ranks are interpolated between this many quantiles, which crowd towards the top.
_SHARES = np.sin(np.linspace(0, np.pi / 2, 48))
#: A column's normal range is about this many standard deviations wide.
_RANGE = 5.0


class Ranking(NamedTuple):
    """The means of small clusters of rows, and one line of quantiles for each statistic."""

    standardization: Standardization
    centers: Floats
    n_nearest: int
    quantiles: Floats
    shares: Floats
    weights: Floats

    def mean_rank(self, completed: Floats, residuals: Floats, isolation: Floats) -> Floats:
        """Return each row's weighted mean rank among the fitted rows, from 0 to 1."""
        pairs = zip(self.statistics(completed, residuals, isolation), self.quantiles, strict=True)
        return self.weights @ [np.interp(*pair, self.shares) for pair in pairs]

    def statistics(self, completed: Floats, residuals: Floats, isolation: Floats) -> list[Floats]:
        """Return the three statistics. The last is minus the log-likelihood under Student's t."""
        table = np.nan_to_num(self.standardization.apply(completed))
        nearest = np.sort(squared_distances(table, self.centers), axis=1)[:, : self.n_nearest]
        with np.errstate(over="ignore"):
            squares = np.minimum(residuals**2, LARGEST)
        return [isolation, np.sqrt(nearest).mean(axis=1), np.nansum(np.log1p(squares / 3), axis=1)]


def fit_ranking(completed: Floats, residuals: Floats, isolation: Floats) -> Ranking:
    """Cluster the first rows of a shuffled table, and take the quantiles of their statistics."""
    rows = np.nan_to_num(completed[:MOST_ROWS])
    spread = _RANGE * _winsorized_std(rows)
    standardization = Standardization(median(rows.T), np.where(spread > 0, spread, 1))
    table = standardization.apply(rows).clip(-WINSORIZED_AT, WINSORIZED_AT)
    centers, _ = cluster_means(table, MOST_CLUSTERS, squared_distances)
    ranking = Ranking(standardization, centers, N_NEAREST, np.empty(0), _SHARES, WEIGHTS)
    statistics = ranking.statistics(
        completed[:MOST_ROWS], residuals[:MOST_ROWS], isolation[:MOST_ROWS]
    )
    return ranking._replace(quantiles=np.quantile(statistics, _SHARES, axis=1).T)


def _winsorized_std(rows: Floats) -> Floats:
    """Return each column's standard deviation, with 0.5% of the values winsorized at each end."""
    inner = rows.clip(*np.quantile(rows, [0.005, 0.995], axis=0, method="nearest"))
    # Divided by their largest size, the values have squares that cannot overflow.
    unit = np.abs(inner).max(axis=0)
    return (unit * ratio(inner, unit).std(axis=0)).clip(max=LARGEST / _RANGE)


def squared_distances(table: Floats, centers: Floats) -> Floats:
    """Return the squared Euclidean distance of each row from each centre."""
    products = table @ (-2 * centers.T)
    products += np.einsum("ij,ij->i", centers, centers)
    products += np.einsum("ij,ij->i", table, table)[:, None]
    return np.maximum(products, 0, out=products)
