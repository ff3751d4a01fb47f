"""The order of the rows that are not flagged: the mean of three ranks among the fitted rows.

Beside the isolation, a distance to the nearest small clusters sees local gaps, and the sum of a
row's residuals sees many mild ones.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.detect.isolation import MOST_PULL, MOST_ROWS, cluster_means
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import LARGEST, median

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
        """Return a number from 0 to 1 for each row."""
        pairs = zip(self.statistics(completed, residuals, isolation), self.quantiles, strict=True)
        return self.weights @ [np.interp(*pair, self.shares) for pair in pairs]

    def statistics(self, completed: Floats, residuals: Floats, isolation: Floats) -> list[Floats]:
        """Return the three statistics. The last is minus the log-likelihood under Student's t."""
        table = np.nan_to_num(self.standardization.apply(completed))
        nearest = np.sort(squared_distances(table, self.centers), axis=1)[:, : self.n_nearest]
        return [
            isolation,
            np.sqrt(nearest).mean(axis=1),
            np.nansum(np.log1p(residuals**2 / 3), axis=1),
        ]


@np.errstate(all="ignore")
def fit_ranking(completed: Floats, residuals: Floats, isolation: Floats) -> Ranking:
    """Fit to shuffled rows."""
    rows = np.nan_to_num(completed[:MOST_ROWS])
    spread = _RANGE * _winsorized_std(rows)
    standardization = Standardization(median(rows.T), np.where(spread > 0, spread, 1))
    table = standardization.apply(rows).clip(-MOST_PULL, MOST_PULL)
    centers, _ = cluster_means(table, MOST_CLUSTERS, squared_distances)
    ranking = Ranking(standardization, centers, N_NEAREST, np.empty(0), _SHARES, WEIGHTS)
    statistics = ranking.statistics(
        completed[:MOST_ROWS], residuals[:MOST_ROWS], isolation[:MOST_ROWS]
    )
    return ranking._replace(quantiles=np.quantile(statistics, _SHARES, axis=1).T)


def _winsorized_std(rows: Floats) -> Floats:
    """Work on values of at most 1, whose squares cannot overflow."""
    inner = rows.clip(*np.quantile(rows, [0.005, 0.995], axis=0, method="nearest"))
    unit = np.abs(inner).max(axis=0)
    return np.nan_to_num(unit * (inner / unit).std(axis=0)).clip(max=LARGEST / _RANGE)


def squared_distances(table: Floats, centers: Floats) -> Floats:
    """Return the squared Euclidean distance of each row from each centre."""
    products = table @ (-2 * centers.T)
    products += np.einsum("ij,ij->i", centers, centers)
    products += np.einsum("ij,ij->i", table, table)[:, None]
    return np.maximum(products, 0, out=products)
