"""How far some dates, or some lengths of time, lie beyond a gap in the others."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats

#: So many quantiles stand in for the fitted rows. They leave out the values beyond a gap with this
#: score. Both were set by judgement.
N_QUANTILES, STRAY_SCORE = 21, 0.5


class Bulk(NamedTuple):
    """Where the values of a fitted column lay, without its strays.

    A gap is measured on the logarithm of the distance from the median, so that the spacings of a
    skewed column do not count. It fades out as the share of the values beyond it nears a half. A
    value's score is that of the widest gap between it and the median.
    """

    column: int
    quantiles: Floats
    #: Added to every distance, so that gaps near the median do not count.
    offset: float
    n_values: int

    @classmethod
    def fit(cls, column: int, values: Floats, least_offset: float) -> Self:
        """Learn from values of which at least one is present."""
        values = np.sort(values[~np.isnan(values)])
        median = values[len(values) // 2]
        offset = least_offset + float(np.median(np.abs(values - median)))
        rough = cls(column, np.array([median]), offset, len(values))
        kept = values[rough.score(values) < STRAY_SCORE]
        return rough._replace(quantiles=np.quantile(kept, np.linspace(0, 1, N_QUANTILES)))

    @property
    def median(self) -> float:
        """The middle of the fitted values."""
        return float(self.quantiles[len(self.quantiles) // 2])

    def score(self, values: Floats, drift: float = 0.0) -> Floats:
        """Score some values, among themselves and the fitted quantiles; 0 for a missing one.

        A gap of about `drift` is excused if nearly all the values lie beyond it.
        """
        pooled = np.r_[values, self.quantiles] - self.median
        n_present = int(np.count_nonzero(~np.isnan(values)))
        scores = np.zeros(len(pooled))
        for side in np.flatnonzero(pooled < 0), np.flatnonzero(pooled > 0):
            outwards = side[np.argsort(np.abs(pooled[side]))]
            distances = np.r_[0, np.abs(pooled[outwards])]
            n_beyond = np.cumsum((outwards < len(values))[::-1])[::-1]
            offset = self.offset + drift * (n_beyond / max(n_present, 1)) ** 4
            gaps = np.log1p(np.diff(distances) / (distances[:-1] + offset))
            fading = np.maximum(1 - 2 * n_beyond / (n_present + len(self.quantiles)), 0) ** 2
            scores[outwards] = np.maximum.accumulate(gaps * fading)
        return scores[: len(values)]
