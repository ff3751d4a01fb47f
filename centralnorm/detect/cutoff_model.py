"""Cutoffs for each column alone, from the z-scores of `margins.table`."""

from dataclasses import dataclass, replace

import numpy as np

from centralnorm.common.types import Floats, Integers
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import DetectorModel, outlyingness_in_blocks
from centralnorm.detect.problems import column_problems, margin_problems
from centralnorm.detect.sampling import MOST_ROWS
from centralnorm.detect.thresholds import Threshold, largest_size, tightened
from centralnorm.margins.calibration import z_cutoff
from centralnorm.margins.profile import Profile
from centralnorm.margins.table import Margins
from centralnorm.robust.univariate import count_finite
from centralnorm.transform.sample import spread_ranks

#: The fewest values for which benchmarks/calibration.py shows that the far tail of z-scores holds.
CALIBRATED_ROWS = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class CutoffModel(DetectorModel):
    """A cell's residual is its z-score, and a row is as outlying as its worst cell."""

    column_margins: Margins
    #: As the first stage of the workflow, it knows the special values too.
    profile: Profile | None = None

    @property
    def n_columns(self) -> int:
        """The number of fitted columns."""
        return len(self.margins.tied)

    @property
    def margins(self) -> Margins:
        """The transform of each column."""
        return self.column_margins

    def z_scores(self, values: Floats) -> Floats:
        """Return each value's z-score in its own column."""
        if self.profile is None:
            return self.margins.z_scores(values)
        return self.profile.z_scores(values, self.margins)

    def estimate(self, values: Floats) -> CellEstimates:
        """Return each column's centre and cutoffs, and the z-scores."""
        center, lower, upper = self.margins.levels[:, None, :].repeat(len(values), axis=1)
        return CellEstimates(center, lower, upper, self.z_scores(values))

    def outlyingness(self, values: Floats) -> Floats:
        """Return the size of each row's worst z-score."""
        return largest_size(self.z_scores(values))

    def predictors(self, column: int) -> Integers:
        """Return no column."""
        return np.arange(0)


def fit_cutoffs(
    values: Floats, margins: Margins, profile: Profile | None, alpha: float, n_jobs: int | None
) -> CutoffModel:
    """Add the limit of a row's worst z-score to fitted margins."""
    counts = count_finite(values)
    model = CutoffModel(
        alpha=alpha,
        cutoff=margins.cutoff,
        row_limit=_sidak_limit(counts, margins.cutoff, alpha),
        problems=column_problems(counts, margins.tied) | margin_problems(margins, alpha),
        column_margins=margins,
        profile=profile,
    )
    worst = outlyingness_in_blocks(model, values[spread_ranks(len(values), MOST_ROWS)], n_jobs)
    limit = model.row_limit
    if len(values) < min(model.n_columns, CALIBRATED_ROWS):
        # Sidak's limit lies so far out here that the laws of so few values are no guide to it.
        limit = max(limit, Threshold.fit(worst[:, None], alpha)[0].limit)
    limit = tightened(limit, worst, alpha, model.n_columns, least=model.cutoff)
    return replace(model, row_limit=limit)


def _sidak_limit(counts: Integers, cutoff: float, alpha: float) -> float:
    """Return the z-score that the worst cell of a clean row exceeds with chance alpha."""
    if not (counts := counts[counts > 0]).size:
        return cutoff
    rate = -np.expm1(np.log1p(-alpha) / len(counts))
    return z_cutoff(rate, float(np.median(counts)), alpha)
