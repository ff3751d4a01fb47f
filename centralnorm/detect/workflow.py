"""The model behind `OutlierDetector`: the clean law, its mistakes, a PCA and a row score."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers
from centralnorm.common.warning import warn
from centralnorm.detect.cutoff_model import CutoffModel
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import Assessment, DetectorModel
from centralnorm.detect.multivariate import MultivariateModel
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.row_score import RowScore
from centralnorm.diagnose.conclusion import Conclusion, conclude
from centralnorm.diagnose.mistakes import Mistakes
from centralnorm.diagnose.outcome import Outcome
from centralnorm.margins.profile import Profile
from centralnorm.margins.table import Margins
from centralnorm.models.law import CleanLaw, Structure
from centralnorm.models.observations import Observations
from centralnorm.models.order import TRIAL_ROWS, stretches
from centralnorm.models.row_model import Allowances, Columns, RowModel
from centralnorm.models.subspace import PrincipalComponents
from centralnorm.robust.univariate import exceeds


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkflowModel(DetectorModel):
    """The stages, of which the later two take the z-scores that the first gives.

    A model from format version 1 has no profile, no structure and no mistakes.
    """

    cutoffs: CutoffModel
    cell_stage: MultivariateModel
    pca_stage: PCAModel
    allowances: Allowances
    row_score: RowScore
    structure: Structure | None = None
    mistakes: Mistakes | None = None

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

    @cached_property
    def law(self) -> CleanLaw:
        """All that is known of a table without mistakes."""
        profile, parts = self.cutoffs.profile or Profile.plain(self.n_columns), self.structure
        columns = Columns.of(
            self.margins, profile, parts.relations if parts else (), self.allowances
        )
        if parts is None:
            return CleanLaw(profile, columns, RowModel(self.cell_stage.cell_model))
        whole = RowModel(self.cell_stage.cell_model, (), parts.side, parts.refinement)
        return CleanLaw(profile, columns, whole, *parts[2:])

    @property
    def has_probabilities(self) -> bool:
        """Whether the model tells errors from unusual values."""
        return self.mistakes is not None

    @property
    def overlap(self) -> int:
        """Twice that of the series, since a neighbour's own blame may move its residual."""
        return 0 if self.law.series is None else 2 * self.law.series.overlap

    def prepare(self, observations: Observations, frame: pd.DataFrame) -> Observations:
        """Add the groups and times, unless the rows turn out not to be in order."""
        timed, law = super().prepare(observations, frame), self.law
        if law.series is None or timed.times is None:
            return timed
        trial = timed.rows(stretches(timed, TRIAL_ROWS))
        assert trial.series is not None
        if law.series.suits(law.read(trial).z, trial.series):
            return timed
        warn("These rows are not alike in time as the fitted ones were, so each is taken alone.")
        return timed.along(None, None)

    def examine(self, observations: Observations) -> Outcome:
        """Return what is expected of each cell, in the table's units, and its diagnosis."""
        return self._conclude(observations).in_full(self.law)

    def estimate(self, values: Floats) -> CellEstimates:
        """Do that for rows of which nothing else is known."""
        return CellEstimates(*self.examine(Observations(values))[:4])

    def score(self, observations: Observations) -> Floats:
        """Return the row score."""
        outcome = self._conclude(observations).outcome
        return self.row_score.outlyingness(
            *row_signs(observations.values, outcome, self.law.profile)
        )

    def score_repaired(self, repaired: Floats, cells: CellEstimates) -> Floats:
        """A replaced cell has no residual, and the others were predicted without it."""
        residuals = np.where(repaired == cells.expected, 0, cells.residuals)
        return self._score(repaired, cells._replace(residuals=residuals))

    def outlyingness(self, values: Floats) -> Floats:
        """Do that for rows of which nothing else is known."""
        return self.score(Observations(values))

    def predictors(self, column: int) -> Integers:
        """Return the columns that a column's expected values rest on."""
        return self.law.predictors(column)

    def contributions(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each cell's part in the squares of its row's two distances."""
        return self.pca_stage.contributions(self.pca_input(values))

    def pca_input(self, values: Floats) -> Floats:
        """Return the z-scores that the PCA takes."""
        return pca_input(values, self.law)

    def repaired_pca_input(self, observations: Observations) -> Floats:
        """Return them with the flagged cells of repairable rows replaced."""
        cells = CellEstimates(*self._conclude(observations).outcome[:4])
        return self.pca_input(self.repair(observations.values, cells))

    def assess(self, observations: Observations) -> Assessment:
        """Do all of the above, with one examination."""
        values, conclusion = observations.values, self._conclude(observations)
        outcome, reading, _ = conclusion
        cells, z = CellEstimates(*outcome[:4]), _on_a_continuum(reading.own_z, values, self.law)
        distances = np.tile(np.column_stack(self.pca_stage.distances(z)), 2)
        if len(changed := np.flatnonzero(exceeds(cells.residuals, self.cutoff).any(axis=1))):
            repaired = self.repair(take(values, changed), take(cells, changed))
            after = self.pca_stage.distances(self.pca_input(repaired))
            distances[changed, 2:] = np.column_stack(after)
        return Assessment(cells, z, self._score(values, outcome), distances, conclusion)

    def _conclude(self, observations: Observations) -> Conclusion:
        return conclude(self.law, self.mistakes, self.law.read(observations))

    def _score(self, values: Floats, outcome: Outcome | CellEstimates) -> Floats:
        score, signs = self.row_score, row_signs(values, outcome, self.law.profile)
        # A user may have lowered the limit to among the ranked rows.
        is_lowered = self.row_limit < score.ranked_up_to
        return score.outlyingness(*signs) if is_lowered else score.of_flagged(*signs)


def pca_input(values: Floats, law: CleanLaw) -> Floats:
    """Return the z-scores that the PCA takes."""
    return _on_a_continuum(law.margins.z_scores(values), values, law)


def _on_a_continuum(z: Floats, values: Floats, law: CleanLaw) -> Floats:
    """Leave out the atoms and the usual gaps, of which a subspace says nothing."""
    special = law.profile.special
    if not special.entries:
        return z
    return np.where(special.usual_gaps(values) | special.at_atoms(values), np.nan, z)


def row_signs(
    values: Floats, outcome: Outcome | CellEstimates, profile: Profile
) -> tuple[Floats, Floats]:
    """Return the completed rows and their residuals. A usual placeholder is just a gap."""
    gaps = np.isnan(values) | profile.special.usual_gaps(values)
    if not gaps.any():
        return values, outcome.residuals
    return np.where(gaps, outcome.expected, values), np.where(gaps, np.nan, outcome.residuals)
