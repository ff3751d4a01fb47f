"""The workflow behind `OutlierDetector`: margins, a cell model, a robust PCA and a row score."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_random_state

from centralnorm.common.blocks import map_threads
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.cutoff import CutoffModel
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import Assessment, DetectorModel, in_blocks
from centralnorm.detect.multivariate import MultivariateModel, Start
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.row_score import RowScore, fit_row_score
from centralnorm.detect.sampling import sample_rows
from centralnorm.margins.table import Margins, interleave
from centralnorm.margins.ties import Ties
from centralnorm.models.ddc import DDCModel, fit_ddc
from centralnorm.models.interface import CellModel, Prediction
from centralnorm.models.observations import Observations
from centralnorm.models.subspace import PCASettings, PrincipalComponents, SubspaceModel

#: The error of a transform fitted on n values, at a z-score z, is about ``z**2`` times
#: ``SHAPE_NOISE / sqrt(n) + SHAPE_MISFIT``: its lambda is uncertain, and its family approximate.
SHAPE_NOISE, SHAPE_MISFIT = 0.8, 0.02
#: A column that could not be made normal, such as a bounded one, has residuals of uneven spread.
#: Its ranges widen by this many times what its normality lacks, up to the limit.
UNEVENNESS, MOST_WIDENING = 5.0, 1.3
#: The workflow does not use the row limits of its stages, so few rows will do for them: twenty
#: lie beyond the limit at the default alpha.
_STAGE_ROWS = 2000


class Allowances(NamedTuple):
    """What is added to each column's scale for the error of its transform.

    Between close columns that error would otherwise dwarf the residuals, and get tails flagged.
    """

    shape_errors: Floats
    widenings: Floats

    def widen(self, center: Floats, scale: Floats, cutoff: float) -> Floats:
        """Return the scale of z-scores that are predicted with this centre and scale."""
        return np.hypot(
            self.widenings * scale, self.shape_errors * np.minimum(center**2, cutoff**2)
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkflowModel(DetectorModel):
    """The stages, of which the later two take the z-scores that the first gives."""

    cutoffs: CutoffModel
    cell_stage: MultivariateModel
    pca_stage: PCAModel
    allowances: Allowances
    row_score: RowScore

    @property
    def n_columns(self) -> int:
        """The number of fitted columns."""
        return self.cutoffs.n_columns

    @property
    def margins(self) -> Margins:
        """The transform of each column."""
        return self.cutoffs.margins

    @property
    def principal_components(self) -> PrincipalComponents:
        """The robust PCA of the z-scores."""
        return self.pca_stage.principal_components

    def estimate(self, values: Floats) -> CellEstimates:
        """Return what is expected of each cell, in the table's units."""
        return self._estimate_z(self.margins.z_scores(values)).mapped(self.margins.values)

    def outlyingness(self, values: Floats) -> Floats:
        """Return the row score."""
        estimates = self._estimate_z(self.margins.z_scores(values))
        completed = _completed(values, estimates, self.margins)
        return self.row_score.outlyingness(completed, estimates.residuals)

    def predictors(self, column: int) -> Integers:
        """Return the columns that a column's expected values rest on."""
        return self.cell_stage.predictors(column)

    def repaired_z_scores(self, values: Floats) -> Floats:
        """Return the z-scores, with the flagged ones of repairable rows replaced."""
        z = self.margins.z_scores(values)
        return self.repair(z, self._estimate_z(z))

    def assess(self, observations: Observations) -> Assessment:
        """Do all of the above, with one prediction."""
        values = observations.values
        z = self.margins.z_scores(values)
        estimates = self._estimate_z(z)
        completed = _completed(values, estimates, self.margins)
        distances = self.pca_stage.distances(z), self.pca_stage.distances(self.repair(z, estimates))
        return Assessment(
            estimates.mapped(self.margins.values),
            z,
            self.row_score.outlyingness(completed, estimates.residuals),
            np.vstack(distances).T,
        )

    def _estimate_z(self, z: Floats) -> CellEstimates:
        return _estimate_z(z, self.cell_stage, self.allowances)


class Methods(NamedTuple):
    """The algorithms that fill the later stages. Each takes z-scores, and DDC's fit to them."""

    fit_cells: Callable[[Floats, DDCModel], CellModel]
    fit_pca: Callable[[Floats, DDCModel, PCASettings], SubspaceModel]
    n_components: int | None


def fit_workflow(
    values: Floats, cutoffs: CutoffModel, methods: Methods, random_state: Any, n_jobs: int | None
) -> WorkflowModel:
    """Fit the later stages to a sample of the table that `cutoffs` was fitted to."""
    margins, alpha = cutoffs.margins, cutoffs.alpha
    sample = values[sample_rows(values, random_state)]
    z = margins.z_scores(sample)
    cell_stage, pca_stage = _fit_stages(z, cutoffs, methods, random_state, n_jobs)
    allowances = _allowances(margins)
    estimates = CellEstimates(
        *in_blocks(lambda rows: _estimate_z(rows, cell_stage, allowances), z, n_jobs)
    )
    completed = _completed(sample, estimates, margins)
    row_score, row_limit = fit_row_score(completed, estimates.residuals, margins, alpha, n_jobs)
    return WorkflowModel(
        alpha=alpha,
        cutoff=cutoffs.cutoff,
        row_limit=row_limit,
        problems=cutoffs.problems,
        cutoffs=cutoffs,
        cell_stage=cell_stage,
        pca_stage=pca_stage,
        allowances=allowances,
        row_score=row_score,
    )


def _fit_stages(
    z: Floats, cutoffs: CutoffModel, methods: Methods, random_state: Any, n_jobs: int | None
) -> list[Any]:
    tied, alpha = cutoffs.margins.tied, cutoffs.alpha
    modelled = z[:, ~tied]
    ddc = fit_ddc(modelled, alpha, n_jobs, includes_cell=False)
    ties = Ties.identity(int(tied.sum()), cutoffs.cutoff)
    start = Start(z[:_STAGE_ROWS], tied, ties, ddc, alpha, {}, n_jobs)
    settings = PCASettings(methods.n_components, 0.5, True, alpha, check_random_state(random_state))
    fits: list[Callable[[], MultivariateModel]] = [
        lambda: start.finish(MultivariateModel, methods.fit_cells(modelled, ddc)),
        lambda: start.finish(PCAModel, methods.fit_pca(modelled, ddc, settings)),
    ]
    return map_threads(lambda fit: replace(fit(), takes_z_scores=True), fits, n_jobs)


def _estimate_z(z: Floats, stage: MultivariateModel, allowances: Allowances) -> CellEstimates:
    prediction = stage.cell_model.predict(z[:, ~stage.tied])
    center = interleave(stage.tied, 0, prediction.center)
    scale = allowances.widen(center, interleave(stage.tied, 1, prediction.scale), stage.cutoff)
    return CellEstimates.of(Prediction.around(z, center, scale), stage.cutoff)


def _completed(values: Floats, estimates: CellEstimates, margins: Margins) -> Floats:
    missing = np.isnan(values)
    return (
        np.where(missing, margins.values(estimates.expected), values) if missing.any() else values
    )


def _allowances(margins: Margins) -> Allowances:
    counts = margins.power.counts
    # A normal sample of n values itself lacks about 2/n.
    lack = 1 - np.nan_to_num(margins.power.normality) - 2 / counts
    return Allowances(
        interleave(margins.tied, 0, SHAPE_NOISE / np.sqrt(counts) + SHAPE_MISFIT),
        interleave(margins.tied, 1, np.clip(1 + UNEVENNESS * lack, 1, MOST_WIDENING)),
    )
