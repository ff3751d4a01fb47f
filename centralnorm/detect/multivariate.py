"""A cell model as a whole detector, with the tied columns beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import DetectorModel, in_blocks, outlyingness_in_blocks
from centralnorm.detect.problems import column_problems
from centralnorm.detect.sampling import sample_rows
from centralnorm.detect.thresholds import GROSS_RESIDUAL, Threshold, root_mean_square, tightened
from centralnorm.margins.placeholders import without_negative_codes
from centralnorm.margins.table import interleave
from centralnorm.margins.ties import Ties, fit_ties, tied_columns
from centralnorm.models.ddc import DDCModel, fit_ddc
from centralnorm.models.interface import CellModel
from centralnorm.robust.univariate import count_finite, normal_cutoff

Cells = TypeVar("Cells", bound=CellModel)


@dataclass(frozen=True, eq=False, kw_only=True)
class MultivariateModel(DetectorModel, Generic[Cells]):
    """A row is as outlying as the root mean square of its residuals."""

    tied: Mask
    ties: Ties
    #: For the columns that are not tied.
    cell_model: Cells

    @property
    def n_columns(self) -> int:
        """The number of fitted columns."""
        return len(self.tied)

    @property
    def least_row_limit(self) -> float:
        """The lowest limit allowed: what one residual at the cutoff gives, or a typical row."""
        n_modelled = int(np.count_nonzero(~self.tied))
        return float(np.sqrt(max(self.cutoff**2, n_modelled) / self.n_columns))

    def estimate(self, values: Floats) -> CellEstimates:
        """Return what is expected of each cell."""
        if not self.tied.any():
            return CellEstimates.of(self.cell_model.predict(values), self.cutoff)
        modelled = CellEstimates.of(self.cell_model.predict(values[:, ~self.tied]), self.cutoff)
        z = self.ties.z_scores(values[:, self.tied], self.cutoff)
        lower, upper = self.ties.cutoffs
        tied = CellEstimates(self.ties.spike, lower, upper, z)
        pairs = zip(tied, modelled, strict=True)
        return CellEstimates(*(interleave(self.tied, *pair) for pair in pairs))

    def outlyingness(self, values: Floats) -> Floats:
        """Return the root mean square of each row's residuals."""
        return root_mean_square(self.estimate(values).residuals)

    def predictors(self, column: int) -> Integers:
        """Return the columns that a column's expected values rest on; none for a tied one."""
        modelled = np.flatnonzero(~self.tied)
        if self.tied[column]:
            return modelled[:0]
        return modelled[self.cell_model.predictors(int(np.searchsorted(modelled, column)))]


Whole = TypeVar("Whole", bound=MultivariateModel)


class Start(NamedTuple):
    """What every multivariate fit starts from: a sample of rows, its ties, and DDC on the rest."""

    sample: Floats
    tied: Mask
    ties: Ties
    ddc: DDCModel
    alpha: float
    problems: dict[str, Integers]
    n_jobs: int | None

    @classmethod
    def fit(
        cls, values: Floats, alpha: float, random_state: np.random.RandomState, n_jobs: int | None
    ) -> Self:
        """Sample the rows of a table, and fit its tied columns and DDC, without any transform."""
        sample = values[sample_rows(values, random_state)]
        tied = tied_columns(sample)
        ties = fit_ties(without_negative_codes(values[:, tied]), alpha)
        ddc = fit_ddc(sample[:, ~tied], alpha, n_jobs)
        problems = column_problems(count_finite(values), tied)
        return cls(sample, tied, ties, ddc, alpha, problems, n_jobs)

    @property
    def modelled(self) -> Floats:
        """The sample without its tied columns."""
        return self.sample[:, ~self.tied]

    def finish(self, kind: type[Whole], cell_model: CellModel) -> Whole:
        """Put a fitted cell model beside the tied columns, and find its limit for rows."""
        model = kind(
            alpha=self.alpha,
            cutoff=normal_cutoff(self.alpha),
            row_limit=np.inf,
            problems=self.problems,
            tied=self.tied,
            ties=self.ties,
            cell_model=cell_model,
        )
        (limit,) = fit_row_limits([model], [self.sample], self.alpha, self.n_jobs)
        return replace(model, row_limit=limit)


def fit_row_limits(
    models: Sequence[MultivariateModel], samples: Sequence[Floats], alpha: float, n_jobs: int | None
) -> list[float]:
    """Return each model's limit for rows, from samples of one length.

    On few rows, the search for several limits takes hardly longer than for one.
    """
    statistics = [_clean_outlyingness(*pair, n_jobs) for pair in zip(models, samples, strict=True)]
    thresholds = Threshold.fit(np.column_stack(statistics), alpha)
    return [
        tightened(threshold.limit, statistic, alpha, model.n_columns, least=model.least_row_limit)
        for model, threshold, statistic in zip(models, thresholds, statistics, strict=True)
    ]


def _clean_outlyingness(model: MultivariateModel, sample: Floats, n_jobs: int | None) -> Floats:
    """Score rows without their grossly outlying cells, of which most wide rows have one."""
    (residuals,) = in_blocks(lambda rows: [model.estimate(rows).residuals], sample, n_jobs)
    cleaned = np.where(np.abs(residuals) > GROSS_RESIDUAL, np.nan, sample)
    return outlyingness_in_blocks(model, cleaned, n_jobs)
