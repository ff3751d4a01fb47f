"""The workflow's outlyingness of a row: the larger of its isolation and its worst residual."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.detect.isolation import Isolation, fit_isolation
from centralnorm.detect.model import in_blocks
from centralnorm.detect.row_ranking import Ranking, fit_ranking
from centralnorm.detect.thresholds import GROSS_RESIDUAL, Threshold, largest_size, tightened
from centralnorm.margins.table import Margins
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import LARGEST, SMALLEST

#: Within its limit the worst residual is mostly noise, so its score falls this many times as fast
#: there. Chosen on the labelled tables of benchmarks/rows.py.
FADING = 2.0
#: In widths of a column's range: a row must be this much more isolated than the typical one to be
#: flagged for it. The end of a uniform column has 0.05, and a normal value at its cutoff 0.2.
LEAST_EXCESS = 0.1


class RowScore(NamedTuple):
    """Rescales both statistics of a row so that their medians are at 0 and their limits at 1."""

    isolation: Isolation
    isolation_threshold: Threshold
    residual_threshold: Threshold
    fading: float
    #: Orders the rows whose larger statistic is at most `ranked_up_to`. None in format version 1.
    ranking: Ranking | None = None
    ranked_up_to: float = 1.0

    def outlyingness(self, completed: Floats, residuals: Floats) -> Floats:
        """Score rows whose missing cells have been filled in."""
        distances = self.isolation.distances(completed)
        score = self.combined(distances, largest_size(residuals))
        if self.ranking is None:
            return score
        ranks = self.ranking.mean_rank(completed, residuals, distances).clip(max=1)
        return np.where(score > self.ranked_up_to, score, self.ranked_up_to * (2 * ranks - 1))

    def of_flagged(self, completed: Floats, residuals: Floats) -> Floats:
        """Return `outlyingness` where it exceeds `ranked_up_to`, and elsewhere any lower score."""
        threshold = self.isolation_threshold
        least = threshold.typical + self.ranked_up_to * (threshold.limit - threshold.typical)
        distances = self.isolation.distances_beyond(completed, least)
        return self.combined(distances, largest_size(residuals))

    def combined(self, isolation: Floats, worst_residual: Floats) -> Floats:
        """Return the larger of the two rescaled statistics."""
        worst = self.residual_threshold.relative(worst_residual)
        faded = np.minimum(worst, 1 - self.fading * (1 - worst))
        return np.maximum(self.isolation_threshold.relative(isolation), faded)


def fit_row_score(
    completed: Floats, residuals: Floats, margins: Margins, alpha: float, n_jobs: int | None
) -> tuple[RowScore, float]:
    """Fit the score to shuffled rows, and return its limit too."""
    middle, lower, upper = margins.levels
    with np.errstate(over="ignore"):
        ranges = Standardization(np.nan_to_num(middle), (upper - lower).clip(SMALLEST, LARGEST))
    isolation = fit_isolation(completed, ranges)
    (distances,) = in_blocks(lambda rows: [isolation.distances(rows)], completed, n_jobs)
    worst = largest_size(residuals)
    of_isolation, of_residual = Threshold.fit(np.column_stack([distances, worst]), alpha / 2)
    of_residual = of_residual.at_most(GROSS_RESIDUAL)
    score = RowScore(isolation, of_isolation, of_residual, FADING)
    # The limit must flag no row that has no flagged cell and is hardly more isolated than others.
    statistic = score.combined(distances, np.where(worst > margins.cutoff, worst, 0))
    limit = tightened(1.0, statistic, alpha, len(middle), least=0) or 1.0
    score = score._replace(
        isolation_threshold=of_isolation.raised(of_isolation.typical + LEAST_EXCESS, limit),
        residual_threshold=of_residual.raised(margins.cutoff, 1 - (1 - limit) / FADING),
    )
    ranking = fit_ranking(completed, residuals, distances)
    return score._replace(ranking=ranking, ranked_up_to=limit), limit
