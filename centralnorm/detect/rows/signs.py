"""What a row score is given of some rows, and what it may be asked."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from centralnorm.common.types import Floats

#: Residuals and z-scores are taken to follow Student's t with these degrees of freedom. Ten give
#: the same results in benchmarks/rows.py.
FREEDOM = 4.0


class Signs(NamedTuple):
    """Each array has one line for each row."""

    #: The values, with the expected ones in the gaps.
    completed: Floats
    #: Each cell's residual given its row, NaN in a gap; and its z-score in its column alone.
    residuals: Floats
    z_scores: Floats
    #: The standard deviation of each cell's z-score, given its row.
    scales: Floats
    #: As in `Observations`.
    category_shares: Floats | None = None

    def rarity(self) -> Floats:
        """Return minus the log of the chance of a category as rare as each row's rarest."""
        if (shares := self.category_shares) is None:
            return np.zeros(len(self.completed))
        return -np.log(np.minimum(shares.shape[1] * shares.min(axis=1), 1))

    def inconsistency(self, freedom: float) -> Floats:
        """Return the log Bayes factor for some of a row's cells having come from other rows.

        Such a cell follows its column's distribution, and not that given its row. Each is one
        with a prior chance of ``1 / (n_columns + 1)``. Where the columns say nothing of each
        other the two distributions agree, so this statistic adds no noise.
        """

        def log_density(standardized: Floats) -> Floats:
            return -(freedom + 1) * np.log(np.hypot(1, standardized / np.sqrt(freedom)))

        log_ratios = log_density(self.z_scores) - log_density(self.residuals) + np.log(self.scales)
        # A residual of exactly 0 is that of a point mass, or of a total that is right.
        log_ratios = np.where(np.abs(self.residuals) > 0, np.nan_to_num(log_ratios), 0)
        log_odds = -np.log(log_ratios.shape[1])
        return np.sum(np.logaddexp(0, log_odds + log_ratios) + np.log(expit(-log_odds)), axis=1)


class RowScore(Protocol):
    """The outlyingness of rows."""

    def outlyingness(self, signs: Signs) -> Floats:
        """Return a number for each row, larger for an odder one."""

    def beyond(self, signs: Signs, limit: float) -> Floats:
        """Return `outlyingness` where it exceeds `limit`, and elsewhere any lower number."""
