"""The model behind `OutlierDetector`: a null distribution, checks, a PCA and a row score."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from centralnorm.checks.check import Check
from centralnorm.checks.checker import Checker
from centralnorm.checks.combine import Diagnosis
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.outcome import Outcome, checks_of_law, conclude
from centralnorm.checks.row.error_model import ErrorModel
from centralnorm.checks.row.examination import Examination, examine, expect, predict_only
from centralnorm.checks.row.expectation import Expectation
from centralnorm.checks.row.likelihood import Likelihood
from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers
from centralnorm.common.warning import warn
from centralnorm.detect.columns import measured_table
from centralnorm.detect.cutoff_model import CutoffModel
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.far_cells import flag_far_cells
from centralnorm.detect.model import Assessment, DetectorModel
from centralnorm.detect.multivariate import MultivariateModel
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.rows.signs import RowScore, Signs
from centralnorm.margins.profile import Profile
from centralnorm.margins.table import Margins
from centralnorm.models.law import NullDistribution, Structure
from centralnorm.models.observations import Observations
from centralnorm.models.order import TRIAL_ROWS, stretches
from centralnorm.models.row_model import Allowances, Columns, RowModel
from centralnorm.models.subspace import PrincipalComponents
from centralnorm.robust.univariate import exceeds


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkflowModel(DetectorModel):
    """The stages, of which the later two take the z-scores that the first gives.

    A model from format version 1 has no profile, no structure, no errors and no checker. Row scores
    and distances rest on the law alone, so no weight of a check changes them.
    """

    cutoffs: CutoffModel
    cell_stage: MultivariateModel
    pca_stage: PCAModel
    allowances: Allowances
    row_score: RowScore
    #: A z-score beyond its column's is flagged whatever its row says. Infinite before format 3.
    far_z: Floats
    structure: Structure | None = None
    errors: ErrorModel | None = None
    checker: Checker | None = None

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
    def law(self) -> NullDistribution:
        """All that is known of a table without mistakes."""
        profile, parts = self.cutoffs.profile or Profile.plain(self.n_columns), self.structure
        columns = Columns.of(
            self.margins, profile, parts.relations if parts else (), self.allowances
        )
        if parts is None:
            return NullDistribution(profile, columns, RowModel(self.cell_stage.cell_model))
        whole = RowModel(self.cell_stage.cell_model, (), parts.side, parts.refinement)
        return NullDistribution(
            profile, columns, whole, parts.grouped, parts.relations, parts.series, parts.calibration
        )

    @cached_property
    def checks_of_law(self) -> tuple[Check, ...]:
        """The checks that tell of the law's point masses, ranges, clusters and relations."""
        return () if self.errors is None else checks_of_law(self.law, self.errors.writing.places)

    @property
    def has_probabilities(self) -> bool:
        """Whether the model tells errors from unusual values."""
        return self.errors is not None

    @property
    def overlap(self) -> int:
        """Twice that of the series, since a neighbour that is blamed is predicted again."""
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

    def run_checks(self, observations: Observations, frame: pd.DataFrame) -> Result:
        """Run the checks that take a table whole, given its measurements and its other columns."""
        if self.checker is None:
            return super().run_checks(observations, frame)
        names, kinds = self.checker.names, self.checker.kinds
        table = measured_table(observations.values, self.law.profile, frame, names, kinds)
        return self.checker.run(table, self.checks_of_law)

    def examine(self, observations: Observations, evidence: Evidence) -> Outcome:
        """Return what is expected of each cell, in the table's units, and its diagnosis."""
        examination, of_rows = self._examine(observations)
        diagnosis = self._diagnose(examination, Evidence.join([of_rows, evidence]))
        return Outcome(examination.fill(self.law), diagnosis)

    def estimate(self, values: Floats) -> CellEstimates:
        """Return what the law expects of each cell, in rows without groups and times."""
        return CellEstimates.within(self._expect(Observations(values)).fill(self.law))

    def score(self, observations: Observations) -> Floats:
        """Return the row score."""
        return self.row_score.outlyingness(row_signs(self._expect(observations), self.law.profile))

    def score_repaired(self, repaired: Floats, cells: CellEstimates) -> Floats:
        """Score repaired rows. A replaced cell has no residual, and the others keep theirs."""
        residuals = np.where(repaired == cells.expected, 0, cells.residuals)
        filled = _filled(repaired, cells._replace(residuals=residuals), self.law.profile)
        # As if the columns were unrelated, which leaves the rows no inconsistency.
        signs = Signs(*filled, z_scores=residuals, scales=np.ones(residuals.shape))
        return self.row_score.beyond(signs, self.row_limit)

    def outlyingness(self, values: Floats) -> Floats:
        """Return the row score of rows without groups and times."""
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
        """Return the PCA's z-scores, with the flagged cells of repairable rows replaced."""
        cells = CellEstimates.within(self._expect(observations).expectation)
        return self.pca_input(self.repair(observations.values, cells))

    def assess(
        self, observations: Observations, evidence: Evidence
    ) -> tuple[Assessment, Diagnosis | None]:
        """Judge cells and rows, with one examination."""
        values, (examination, of_rows) = observations.values, self._examine(observations)
        cells = CellEstimates.within(examination.expectation)
        z = _on_a_continuum(examination.reading.own_z, values, self.law)
        distances = np.tile(np.column_stack(self.pca_stage.distances(z)), 2)
        if len(changed := np.flatnonzero(exceeds(cells.residuals, self.cutoff).any(axis=1))):
            repaired = self.repair(take(values, changed), take(cells, changed))
            after = self.pca_stage.distances(self.pca_input(repaired))
            distances[changed, 2:] = np.column_stack(after)
        scores = self.row_score.beyond(row_signs(examination, self.law.profile), self.row_limit)
        assessment = Assessment(cells, z, scores, distances, examination)
        return assessment, self._diagnose(examination, Evidence.join([of_rows, evidence]))

    @property
    def _likelihood(self) -> Likelihood | None:
        if self.errors is None or self.checker is None:
            return None
        return Likelihood(self.law, self.errors, self.checker.slips)

    def _expect(self, observations: Observations) -> Examination:
        reading, likelihood = self.law.read(observations), self._likelihood
        if likelihood is None:
            return predict_only(self.law, reading)
        return flag_far_cells(self.law, expect(likelihood, reading), self.far_z)

    def _examine(self, observations: Observations) -> tuple[Examination, Evidence]:
        if (likelihood := self._likelihood) is None:
            return self._expect(observations), Evidence.join([])
        examination, evidence = examine(likelihood, self.law.read(observations))
        return flag_far_cells(self.law, examination, self.far_z), evidence

    def _diagnose(self, examination: Examination, evidence: Evidence) -> Diagnosis | None:
        if self.checker is None:
            return None
        return conclude(self.law, self.checker, self.checks_of_law, examination, evidence)


def pca_input(values: Floats, law: NullDistribution) -> Floats:
    """Return the z-scores that the PCA takes."""
    return _on_a_continuum(law.margins.z_scores(values), values, law)


def _on_a_continuum(z: Floats, values: Floats, law: NullDistribution) -> Floats:
    """Leave out the real point masses and the usual gaps, of which a subspace says nothing."""
    masses = law.profile.masses
    if not masses.entries:
        return z
    return np.where(masses.usual_gaps(values) | masses.at_real(values), np.nan, z)


def row_signs(examination: Examination, profile: Profile) -> Signs:
    """Return what the row score needs of some examined rows."""
    reading, known = examination.reading, examination.reading.observations
    filled = _filled(known.values, examination.expectation, profile)
    return Signs(*filled, reading.own_z, examination.prediction.scale, known.category_shares)


def _filled(
    values: Floats, cells: Expectation | CellEstimates, profile: Profile
) -> tuple[Floats, Floats]:
    """Return the completed rows and their residuals. A usual placeholder is just a gap."""
    gaps = np.isnan(values) | profile.masses.usual_gaps(values)
    if not gaps.any():
        return values, cells.residuals
    return np.where(gaps, cells.expected, values), np.where(gaps, np.nan, cells.residuals)
