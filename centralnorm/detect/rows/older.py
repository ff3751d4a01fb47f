"""The row score of models from format versions 1 and 2. It is read and applied, but not fitted."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from centralnorm.common.types import Floats
from centralnorm.detect.rows.distances import Isolation, standardize
from centralnorm.detect.rows.signs import Signs
from centralnorm.detect.thresholds import Threshold, largest_size
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import LARGEST


class Ranking(NamedTuple):
    """The means of small clusters of rows, and one line of quantiles for each of three statistics.

    They are the isolation, the mean distance to the nearest clusters, and a sum over the residuals.
    """

    standardization: Standardization
    centers: Floats
    n_nearest: int
    quantiles: Floats
    shares: Floats
    weights: Floats

    def mean_rank(self, signs: Signs, isolation: Floats) -> Floats:
        """Return each row's weighted mean rank among the fitted rows, from 0 to 1."""
        table = standardize(signs.completed, self.standardization)
        nearest = np.sort(cdist(table, self.centers), axis=1)[:, : self.n_nearest].mean(axis=1)
        with np.errstate(over="ignore"):
            squares = np.minimum(signs.residuals**2, LARGEST)
        statistics = isolation, nearest, np.nansum(np.log1p(squares / 3), axis=1)
        pairs = zip(statistics, self.quantiles, strict=True)
        return self.weights @ [np.interp(*pair, self.shares) for pair in pairs]


class RankedScore(NamedTuple):
    """The larger of a row's isolation and its worst residual, each relative to its limit."""

    ranges: Standardization
    isolation: Isolation
    isolation_threshold: Threshold
    residual_threshold: Threshold
    #: Within its limit, the score of the worst residual falls this many times as fast.
    fading: float
    #: Orders the rows whose larger statistic is at most `ranked_up_to`. None in format version 1.
    ranking: Ranking | None
    ranked_up_to: float

    def outlyingness(self, signs: Signs) -> Floats:
        """Return a number for each row, larger for an odder one."""
        isolation = self.isolation.distances(standardize(signs.completed, self.ranges))
        worst = self.residual_threshold.relative(largest_size(signs.residuals))
        faded = np.minimum(worst, 1 - self.fading * (1 - worst))
        score = np.maximum(self.isolation_threshold.relative(isolation), faded)
        if self.ranking is None:
            return score
        ranks = self.ranking.mean_rank(signs, isolation).clip(max=1)
        return np.where(score > self.ranked_up_to, score, self.ranked_up_to * (2 * ranks - 1))

    def beyond(self, signs: Signs, limit: float) -> Floats:
        """Return `outlyingness`, whatever the limit."""
        return self.outlyingness(signs)
