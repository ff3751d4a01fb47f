"""The outlyingness of a row: beyond 1 if any of five statistics passes its limit.

They are the three distances of `Geometry`, the row's largest residual, and the rarity of its
categories. On either side of 1, rows are ordered by a blend of the evidence.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr, ndtri

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats
from centralnorm.detect.rows.distances import Geometry
from centralnorm.detect.rows.signs import FREEDOM, Signs
from centralnorm.detect.thresholds import largest_size

#: The weights of the isolation, the local distance, the Mahalanobis distance and the rarity.
#: Chosen on the labelled tables of benchmarks/rows.py, but for the last, which is set by judgement.
WEIGHTS = np.array([0.2, 0.52, 0.01, 0.05])
#: A distance is taken as lognormal, through its median and this quantile. Chosen likewise.
UPPER_QUANTILE = 0.95
#: This share of a distance's median is added to it, since a distance may be 0.
_SHIFT = 0.1
#: The least spread of a distance's logarithm, for tables whose rows are all alike.
_LEAST_SPREAD = 0.01
#: A row within the limits scores a half at this log sum. It changes no order and no flag.
_SOFTNESS = 2.0


class Blend(NamedTuple):
    """Orders rows by a weighted sum of Bayes factors.

    A statistic with the tail probability p gives a multiple of ``1 / p``, as in the harmonic mean
    p-value (Wilson, 2019). `Signs.inconsistency` is a Bayes factor already, with the weight 1.
    """

    #: Each distance, plus its shift, is lognormal with this median and this spread.
    shifts: Floats
    medians: Floats
    spreads: Floats
    weights: Floats
    freedom: float

    @classmethod
    def fit(cls, distances: Floats) -> Self:
        """Fit the distances of rows that their `Geometry` has not seen."""
        middle, upper = np.quantile(distances, [0.5, UPPER_QUANTILE], axis=0)
        shifts = _SHIFT * np.where(upper > 0, np.maximum(middle, _SHIFT * upper), 1)
        spreads = np.log((upper + shifts) / (middle + shifts)) / ndtri(UPPER_QUANTILE)
        return cls(shifts, middle + shifts, spreads.clip(_LEAST_SPREAD), WEIGHTS, FREEDOM)

    def log_sums(self, distances: Floats, signs: Signs) -> Floats:
        """Return the logarithm of each row's sum."""
        z = np.log((distances + self.shifts) / self.medians) / self.spreads
        surprises = np.column_stack([-log_ndtr(-z), signs.rarity()])
        terms = np.log(self.weights) + surprises
        return np.logaddexp(np.logaddexp.reduce(terms, axis=1), signs.inconsistency(self.freedom))


class BlendedScore(NamedTuple):
    """The fitted score. Its limit is 1."""

    geometry: Geometry
    #: The median and the limit of each of the five statistics.
    medians: Floats
    limits: Floats
    blend: Blend

    def outlyingness(self, signs: Signs) -> Floats:
        """Return a number above -1 for each row, larger for an odder one."""
        distances = self.geometry.distances(signs.completed)
        excess, log_sums = (
            self._largest(distances, signs) - 1,
            self.blend.log_sums(distances, signs),
        )
        beyond = 1 + excess * np.log1p(np.logaddexp(0, log_sums))
        return np.where(excess > 0, beyond, log_sums / (_SOFTNESS + np.abs(log_sums)))

    def beyond(self, signs: Signs, limit: float) -> Floats:
        """Return `outlyingness` where it exceeds `limit`, and elsewhere any lower number."""
        if limit < 1:
            return self.outlyingness(signs)
        distances = self.geometry.distances_beyond(signs.completed, self.limits)
        scores = self._largest(distances, signs)
        outlying = np.flatnonzero(scores > 1)
        scores[outlying] = self.outlyingness(take(signs, outlying))
        return scores

    def _largest(self, distances: Floats, signs: Signs) -> Floats:
        """Rescale each statistic to 0 at its median and 1 at its limit, and take the largest."""
        statistics = np.column_stack([distances, largest_size(signs.residuals), signs.rarity()])
        return ((statistics - self.medians) / (self.limits - self.medians)).max(axis=1)
