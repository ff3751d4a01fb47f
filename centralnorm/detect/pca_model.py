"""A subspace model as a whole detector, with the tied columns beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import chdtri

from centralnorm.checks.evidence import Evidence
from centralnorm.common.types import Floats
from centralnorm.detect.model import Assessment
from centralnorm.detect.multivariate import MultivariateModel
from centralnorm.margins.table import interleave
from centralnorm.models.observations import Observations
from centralnorm.models.subspace import PrincipalComponents, SubspaceModel, orthogonal_cutoff

#: The published cutoffs resist up to half of outlying rows, so rows beyond those for this multiple
#: of alpha play no part in raising a cutoff. Set by judgement.
FAR_OUT = 0.01
#: A cutoff is raised by this factor at most. Stretches that differ by more are kinds of rows, which
#: the outlier map must show: without it, the map of the glass spectra hides those rich in calcium.
MOST_RAISED = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class PCAModel(MultivariateModel[SubspaceModel]):
    """A row is as outlying as the larger of its two distances, each over its cutoff."""

    @property
    def least_row_limit(self) -> float:
        """The lowest limit allowed: the outlyingness of a row with a distance at its cutoff."""
        return 1.0

    @property
    def principal_components(self) -> PrincipalComponents:
        """The subspace, in which a tied column has its commonest value and no part."""
        pca = self.cell_model.principal_components
        return pca._replace(
            center=interleave(self.tied, self.ties.spike, pca.center),
            scale=interleave(self.tied, 1, pca.scale),
            components=interleave(self.tied, 0, pca.components),
        )

    def scores(self, values: Floats) -> Floats:
        """Return the coordinates of each row within the subspace."""
        return self.cell_model.scores(values[:, ~self.tied])

    def assess(self, observations: Observations, evidence: Evidence) -> tuple[Assessment, None]:
        """Assess rows, with their two distances before and after flagged cells are replaced."""
        values = observations.values
        assessment, _ = super().assess(observations, evidence)
        distances = self.distances(values), self.distances(self.repair(values, assessment.cells))
        return assessment._replace(distances=np.vstack(distances).T), None

    def distances(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the score distance and the orthogonal distance of each row."""
        if not self.tied.any():
            return self.cell_model.distances(values)
        score, orthogonal = self.cell_model.distances(values[:, ~self.tied])
        flagged = np.linalg.norm(self.flagged_ties(values), axis=1)
        return score, np.hypot(orthogonal, flagged * self.cell_model.unit)

    @np.errstate(over="ignore")
    def contributions(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each cell's part in the squares of its row's two distances."""
        score, orthogonal = self.cell_model.contributions(values[:, ~self.tied])
        flagged = (self.flagged_ties(values) * self.cell_model.unit) ** 2
        return interleave(self.tied, 0, score), interleave(self.tied, flagged, orthogonal)

    def statistics(self, values: Floats) -> Sequence[Floats]:
        """Return the two distances of each row."""
        return self.distances(values)

    def with_limits(self, samples: Sequence[Floats]) -> Self:
        """Raise the two cutoffs too, as far as any sample of clean rows' distances asks."""
        model, pca = self, self.cell_model
        if pca.has_free_cutoffs:
            score, orthogonal = np.stack(samples, axis=1)
            orthogonal /= pca.unit
            far = FAR_OUT * self.alpha
            is_near = score[0] <= np.sqrt(chdtri(max(len(pca.variances), 1), far))
            is_near &= orthogonal[0] <= _published_cutoff(orthogonal[0], far)
            raised = replace(
                pca,
                score_cutoff=self._raised(pca.score_cutoff, score[:, is_near]),
                orthogonal_cutoff=self._raised(pca.orthogonal_cutoff, orthogonal[:, is_near]),
            )
            model = replace(self, cell_model=raised)
        return super(PCAModel, model).with_limits(samples)

    def _raised(self, cutoff: float, samples: Floats) -> float:
        """Raise a cutoff for these distances. One of 0 stays: clean rows lie in the subspace."""
        if not cutoff:
            return cutoff
        factor = max(self.limit_of(relative, self.alpha) for relative in samples / cutoff)
        return cutoff * min(factor, MOST_RAISED)

    def combine(self, statistics: Sequence[Floats] | Floats) -> Floats:
        """Return the larger of each row's relative distances."""
        score, orthogonal = statistics
        pca = self.cell_model.principal_components
        return np.maximum(
            score / pca.score_cutoff, orthogonal / (pca.orthogonal_cutoff or pca.noise)
        )

    def flagged_ties(self, values: Floats) -> Floats:
        """Return the z-scores of flagged tied cells, else 0: they take a row off the subspace."""
        z = self.ties.z_scores(values[:, self.tied], self.cutoff)
        return np.where(np.abs(z) > self.cutoff, z, 0)


def _published_cutoff(distances: Floats, alpha: float) -> float:
    known = distances[~np.isnan(distances)]
    return orthogonal_cutoff(known, len(known) // 2 + 1, alpha) if len(known) else 0.0
