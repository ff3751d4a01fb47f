"""A cell model as a whole detector, with the tied columns beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from centralnorm.common.blocks import map_threads
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.gross_cells import gross_size, without_gross_cells
from centralnorm.detect.held_out import Folds, plan_folds
from centralnorm.detect.model import DetectorModel, in_blocks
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
        """Return a number for each row, larger for an odder one."""
        return self.combine(self.statistics(values))

    def statistics(self, values: Floats) -> Sequence[Floats]:
        """Return what each row's outlyingness rests on: the root mean square of its residuals."""
        return [root_mean_square(self.estimate(values).residuals)]

    def combine(self, statistics: Sequence[Floats] | Floats) -> Floats:
        """Return the outlyingness of rows that have these `statistics`."""
        return statistics[0]

    def with_limits(self, samples: Sequence[Floats]) -> Self:
        """Return the model with limits that hold in each sample of clean rows' `statistics`.

        The first sample is that of the fitted rows. Any other has the same rows, held out.
        """
        limit = max(self.limit_of(self.combine(sample), self.alpha) for sample in samples)
        return replace(self, row_limit=limit)

    def limit_of(self, statistic: Floats, alpha: float) -> float:
        """Return what a share alpha of clean rows exceeds, but at least `least_row_limit`."""
        statistic = statistic[~np.isnan(statistic)]
        (threshold,) = Threshold.fit(statistic[:, None], alpha)
        least = self.least_row_limit
        return tightened(threshold.limit, statistic, alpha, self.n_columns, least=least)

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
    #: Where its rows stand in the table.
    positions: Integers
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
        positions = sample_rows(values, random_state)
        sample = values[positions]
        tied = tied_columns(sample)
        ties = fit_ties(without_negative_codes(values[:, tied]), alpha)
        ddc = fit_ddc(sample[:, ~tied], alpha, n_jobs)
        problems = column_problems(count_finite(values), tied)
        return cls(sample, positions, tied, ties, ddc, alpha, problems, n_jobs)

    @property
    def modelled(self) -> Floats:
        """The sample without its tied columns."""
        return self.sample[:, ~self.tied]

    def finish(
        self, kind: type[Whole], cell_model: CellModel, refit: Callable[[Floats], CellModel]
    ) -> Whole:
        """Put a fitted cell model beside the tied columns, and set its limits for new rows."""
        model = kind(
            alpha=self.alpha,
            cutoff=normal_cutoff(self.alpha),
            row_limit=np.inf,
            problems=self.problems,
            tied=self.tied,
            ties=self.ties,
            cell_model=cell_model,
        )
        folds = folds_of(model, self.sample, self.positions, self.n_jobs)
        is_wide = len(self.sample) < len(self.tied)
        if cell_model is self.ddc and (is_wide or not folds.are_contiguous):
            # Each of DDC's slopes rests on one pair of columns, so independent rows hardly overfit.
            # In a wide table, comparing all those pairs five more times costs too much.
            folds = folds._replace(held_out=[])
        return with_held_out_limits(model, self.sample, folds, refit, self.n_jobs)


def folds_of(
    model: MultivariateModel, sample: Floats, positions: Integers, n_jobs: int | None
) -> Folds:
    """Plan the folds of a model's shuffled sample, given its rows' positions in their table."""
    residuals = _estimates(model, sample, n_jobs).residuals
    return plan_folds(sample[:, ~model.tied], residuals[:, ~model.tied], positions)


def with_held_out_limits(
    model: Whole,
    sample: Floats,
    folds: Folds,
    refit: Callable[[Floats], CellModel],
    n_jobs: int | None,
) -> Whole:
    """Set a model's limits on the folds of its sample, each scored by a fit without it.

    `refit` fits the cell model to some rows of the columns that are not tied.
    """

    def hold_out(fold: Integers) -> tuple[Whole, Integers] | None:
        others = np.delete(sample, fold, axis=0)[:, ~model.tied]
        if tied_columns(others).any():
            return None
        return replace(model, cell_model=refit(others)), fold

    scored = [pair for pair in map_threads(hold_out, folds.held_out, n_jobs) if pair]
    # The fitted rows count too. Components follow their own rows' variation, so those rows have the
    # larger score distances.
    fitted = [(model, np.arange(len(sample)))]
    samples = [_clean_statistics(part, sample, n_jobs) for part in (fitted, scored) if part]
    return model.with_limits(samples)


def with_row_limit(model: Whole, sample: Floats, n_jobs: int | None) -> Whole:
    """Set a model's limit for rows on the rows that it was fitted on, and leave its cutoffs."""
    statistics = _clean_statistics([(model, np.arange(len(sample)))], sample, n_jobs)
    return replace(model, row_limit=model.limit_of(model.combine(statistics), model.alpha))


def _clean_statistics(
    scored: Sequence[tuple[MultivariateModel, Integers]], sample: Floats, n_jobs: int | None
) -> Floats:
    """Return the `statistics` that some models each give some rows of a sample, without bad cells.

    They are NaN for the other rows, and for those that are full of bad cells.
    """
    cells = [_estimates(model, sample[rows], n_jobs) for model, rows in scored]
    first, size = scored[0][0], GROSS_RESIDUAL
    if first.cell_model.is_sharp:  # Otherwise clean cells get large residuals too.
        size = gross_size(np.vstack([part.residuals[:, ~first.tied] for part in cells]))
    parts = []
    for (model, rows), part in zip(scored, cells, strict=True):
        repaired, is_lost = without_gross_cells(sample[rows], part, size, model.cutoff)
        parts.append(np.where(is_lost, np.nan, in_blocks(model.statistics, repaired, n_jobs)))
    statistics = np.full((len(parts[0]), len(sample)), np.nan)
    statistics[:, np.concatenate([rows for _, rows in scored])] = np.hstack(parts)
    return statistics


def _estimates(model: MultivariateModel, rows: Floats, n_jobs: int | None) -> CellEstimates:
    return CellEstimates(*in_blocks(model.estimate, rows, n_jobs))
