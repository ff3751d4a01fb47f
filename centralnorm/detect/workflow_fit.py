"""The fit of `WorkflowModel`, stage by stage."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_random_state

from centralnorm.checks.checker import Checker
from centralnorm.checks.row.examination import expect
from centralnorm.checks.row.fitting import fit_error_model, log_rate
from centralnorm.checks.row.likelihood import Likelihood
from centralnorm.common.blocks import take
from centralnorm.common.progress import begin
from centralnorm.common.threads import single_threaded_blas
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.columns import measured_table
from centralnorm.detect.cutoff_model import fit_cutoffs
from centralnorm.detect.far_cells import far_z_scores, flag_far_cells
from centralnorm.detect.intake import Offer
from centralnorm.detect.multivariate import (
    MultivariateModel,
    Whole,
    folds_of,
    with_held_out_limits,
    with_row_limit,
)
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.rows.fitting import MOST_ROWS, fit_row_score
from centralnorm.detect.rows.signs import RowScore
from centralnorm.detect.sampling import first_rows, sample_rows
from centralnorm.detect.workflow import WorkflowModel, pca_input, row_signs
from centralnorm.margins.profile import Knowledge, Profile, fit_profile
from centralnorm.margins.table import Margins
from centralnorm.margins.ties import Ties
from centralnorm.margins.writing import Writing, power_of_ten
from centralnorm.models.ddc import DDCModel, fit_ddc
from centralnorm.models.interface import CellModel
from centralnorm.models.law import Reading, read
from centralnorm.models.law_fit import Basis, fit_law
from centralnorm.models.observations import Observations
from centralnorm.models.relation_search import find_relations
from centralnorm.models.subspace import PCASettings, SubspaceModel, refitter

#: The workflow does not use the row limits of its stages, so few rows will do for them: twenty
#: lie beyond the limit at the default alpha.
_STAGE_ROWS = 2000
#: The PCA is fitted on so many rows, which give a loading to about 0.02 for a third of the time.
_PCA_ROWS = 4000
#: DDC, which here is mostly a start, is fitted on as many rows as a table of 200 columns gives it.
_DDC_ROWS = 5000


class Settings(NamedTuple):
    """The options, and the algorithms of the later stages, which take z-scores and DDC's fit."""

    method: str
    fit_cells: Callable[[Floats, DDCModel], CellModel]
    fit_pca: Callable[[Floats, DDCModel, PCASettings], SubspaceModel]
    n_components: float | None
    alpha: float
    random_state: Any
    n_jobs: int | None


@single_threaded_blas()
def fit_workflow(
    table: Observations, offer: Offer, known: Knowledge, settings: Settings
) -> WorkflowModel:
    """Fit the margins to the whole table, and all else to a sample of its rows."""
    values, alpha, n_jobs = table.values, settings.alpha, settings.n_jobs
    rows = sample_rows(values, check_random_state(settings.random_state))
    profile, margins = fit_profile(values, rows, known, settings.method, alpha, n_jobs)
    cutoffs = fit_cutoffs(values, margins, profile, alpha, n_jobs)
    reading, starts = read(table.rows(rows), profile, margins), _Starts(settings)
    writing = Writing.fit(profile.continuous(reading.observations.values))
    relations = find_relations(reading.terms, power_of_ten(writing.places) / 2, ~margins.tied)
    basis = Basis(rows, reading, profile, margins, writing, relations)
    fitted = fit_law(table, basis, offer.candidates, starts.fit_cells, alpha)
    law = fitted.law
    begin("Learning the mistakes")
    checker = _fit_checker(values, rows, profile, offer, known)
    searched = np.array([codes is None for codes in known.placeholders], dtype=bool)
    errors = fit_error_model(
        law, fitted.reading, fitted.prediction, writing, checker.slips, searched
    )
    begin("Finding principal components")
    cells = _stage(MultivariateModel, law.whole.cell_model, law.columns.outside, margins, alpha)
    pca = starts.fit_pca(reading.z, margins, profile)
    begin("Setting the limits for rows")
    cells = with_row_limit(cells, pca_input(values[rows[:_STAGE_ROWS]], law), None)
    if len(values) <= MOST_ROWS and (folds := folds_of(pca, reading.z, rows, None)).are_contiguous:
        pca, times = with_held_out_limits(pca, reading.z, folds, starts.refitter(pca), n_jobs), rows
    else:
        pca, times = with_row_limit(pca, reading.z[:_STAGE_ROWS], None), None
    likelihood = Likelihood(law, errors, checker.slips)
    row_score = _fit_row_score(likelihood, fitted.reading, times, settings)
    return WorkflowModel(
        alpha=alpha,
        cutoff=cutoffs.cutoff,
        row_limit=1.0,
        problems=cutoffs.problems,
        context=offer.context(fitted.groupings, fitted.order),
        cutoffs=cutoffs,
        cell_stage=cells,
        pca_stage=pca,
        allowances=law.columns.allowances,
        row_score=row_score,
        far_z=far_z_scores(margins, alpha),
        structure=law.structure,
        errors=errors,
        checker=replace(checker, log_rate=log_rate(errors)),
    )


def _fit_checker(
    values: Floats, rows: Integers, profile: Profile, offer: Offer, known: Knowledge
) -> Checker:
    """Fit the checks of the measurements. Without time, none may compare a row with its batch."""
    names = (*known.names, *offer.kinds)
    kinds = ("measurement",) * len(known.names) + tuple(offer.kinds.values())
    table = replace(measured_table(values, profile, offer.frame, names, kinds), sample=rows)
    return Checker.fit(table, compares_rows=bool(offer.clocks))


class _Starts:
    """Fits the later stages. Given the same z-scores, they share DDC's fit."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.fitted: list[tuple[Floats, DDCModel]] = []

    def ddc(self, z: Floats) -> DDCModel:
        for known, ddc in self.fitted:
            if np.array_equal(known, z, equal_nan=True):
                return ddc
        few = _first(z, _DDC_ROWS)
        ddc = fit_ddc(few, self.settings.alpha, self.settings.n_jobs, includes_cell=False)
        self.fitted.append((z, ddc))
        return ddc

    def fit_cells(self, z: Floats) -> CellModel:
        ddc = self.ddc(z)
        begin("Learning what rows look like")
        return self.settings.fit_cells(z, ddc)

    def fit_pca(self, z: Floats, margins: Margins, profile: Profile) -> PCAModel:
        outside = margins.tied | profile.short_scales
        inner, options = z[:, ~outside], self._pca_settings()
        subspace = self.settings.fit_pca(_first(inner, _PCA_ROWS), self.ddc(inner), options)
        return _stage(PCAModel, subspace, outside, margins, self.settings.alpha)

    def refitter(self, pca: PCAModel) -> Callable[[Floats], SubspaceModel]:
        return refitter(self.settings.fit_pca, pca.cell_model, self._pca_settings())

    def _pca_settings(self) -> PCASettings:
        settings = self.settings
        # A copy, so that later draws do not depend on how many the PCA makes.
        generator = deepcopy(check_random_state(settings.random_state))
        return PCASettings(settings.n_components, 0.5, True, settings.alpha, generator)


def _first(shuffled: Floats, size: int) -> Floats:
    """Return the first rows, and some more for the columns that those miss."""
    return take(shuffled, first_rows(np.arange(len(shuffled)), size, ~np.isnan(shuffled)))


def _stage(
    kind: type[Whole], model: CellModel, outside: Mask, margins: Margins, alpha: float
) -> Whole:
    """Make a detector of z-scores, in which the columns `outside` its model keep theirs.

    It has no limit for rows yet.
    """
    return kind(
        alpha=alpha,
        cutoff=margins.cutoff,
        row_limit=np.inf,
        problems={},
        takes_z_scores=True,
        tied=outside,
        ties=Ties.identity(int(outside.sum()), margins.cutoff),
        cell_model=model,
    )


def _fit_row_score(
    likelihood: Likelihood, reading: Reading, times: Integers | None, settings: Settings
) -> RowScore:
    """Fit to the sampled rows, or to consecutive ones if the model has a series."""
    law, has_series = likelihood.law, reading.observations.times is not None
    examination = expect(likelihood, reading if has_series else reading.rows(slice(MOST_ROWS)))
    flag_far_cells(law, examination, far_z_scores(law.margins, settings.alpha))
    signs, expected = row_signs(examination, law.profile), examination.expectation.expected
    if has_series:
        times = check_random_state(settings.random_state).permutation(len(expected))
        signs, expected = take(signs, times), expected[times]
    return fit_row_score(signs, expected, times, law.margins, settings.alpha)
