"""The MacroPCA algorithm of Hubert, Rousseeuw & Van den Bossche (2019).

It works on a standardized table in which DDC has marked the doubtful (flagged or missing) cells.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import chdtri

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.models.ddc import DDCModel
from centralnorm.models.interface import Prediction
from centralnorm.models.subspace import (
    MOST_COMPONENTS,
    NOISE,
    PCASettings,
    Subspace,
    SubspaceModel,
    classical_pca,
    enough_components,
    is_share,
    orthogonal_cutoff,
    robust_axes,
    support_size,
)
from centralnorm.robust.univariate import capped_scale, univariate_mcd

#: The published settings. Refilling stops when the subspace turns by less than this, in radians.
N_DIRECTIONS, MOST_REFILLS, LEAST_TURN = 250, 20, 0.005 * np.pi / 2
#: The published orthogonal cutoff has broken down if it is so many times that of the cleaned table.
#: On clean normal tables of 20 rows or more, and on the reference tables, it stays below 1.5.
BROKEN_DOWN = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class MacroPCAModel(SubspaceModel):
    """A subspace model that fits each row to the cells that DDC does not flag."""

    has_free_cutoffs: ClassVar[bool] = False

    def predict_standardized(self, standardized: Floats) -> Prediction:
        """Compare each cell with its fitted value."""
        return Prediction.around(standardized, self.fitted(standardized), self.residual_scale)

    def fitted(self, standardized: Floats) -> Floats:
        """Project each row after refilling it."""
        return self.subspace.project(self.imputed(standardized)) / self.weights

    def imputed(self, standardized: Floats) -> Floats:
        """Return the refilled rows."""
        return self.refilled(standardized, self.ddc.predict_standardized(standardized))


class _Imputed(NamedTuple):
    """The table with its missing cells replaced, and with its flagged cells replaced as well."""

    completed: Floats
    cleaned: Floats
    missing: Mask
    flagged: Mask

    def distances(self, subspace: Subspace, support: Mask) -> Floats:
        """Return orthogonal distances, for which only the rows of the support are cleaned."""
        return subspace.distances(np.where(support[:, None], self.cleaned, self.completed))

    def cutoff(self, subspace: Subspace, support: Mask, size: int, alpha: float) -> float:
        """Return the published cutoff of those distances, unless it has broken down.

        It rests on `size` rows, and only about so many are cleaned. When nearly all the others have
        a gross cell, one cleaned row too few lets those in. Then all rows are cleaned for it.
        """
        published = orthogonal_cutoff(self.distances(subspace, support), size, alpha)
        cleaned = orthogonal_cutoff(subspace.distances(self.cleaned), size, alpha)
        return cleaned if published > BROKEN_DOWN * cleaned > 0 else published


class _Fit(NamedTuple):
    subspace: Subspace
    variances: Floats
    shares: Floats
    orthogonal_cutoff: float
    noise: float


def fit_macropca(values: Floats, ddc: DDCModel, settings: PCASettings) -> MacroPCAModel:
    """Fit at most `settings.n_components` components; by default as many as explain enough."""
    spread = ddc.standardization.scale
    unit = 1.0 if settings.scale else float(spread.max(initial=0)) or 1.0
    weights = np.ones(len(spread)) if settings.scale else spread / unit
    standardized = ddc.standardization.apply(values)
    fit = _fit_subspace(*_impute(standardized, ddc, weights), settings)
    model = MacroPCAModel(
        ddc=ddc,
        weights=weights,
        unit=unit,
        is_scaled=bool(settings.scale),
        score_cutoff=float(np.sqrt(chdtri(max(len(fit.variances), 1), settings.alpha))),
        residual_scale=ddc.least_scale,
        n_refills=MOST_REFILLS,
        **fit._asdict(),
    )
    scale = capped_scale((standardized - model.fitted(standardized)).T)
    return replace(model, residual_scale=np.maximum(scale, ddc.least_scale))


def _impute(standardized: Floats, ddc: DDCModel, weights: Floats) -> tuple[_Imputed, Floats]:
    """Return DDC's imputations, and the size of each row statistic that passes the cutoff."""
    prediction = ddc.predict_standardized(standardized)
    missing = np.isnan(standardized)
    flagged = np.abs(prediction.residuals) > ddc.cutoff
    completed, cleaned = (
        np.where(cells, prediction.expected, standardized) * weights
        for cells in (missing, missing | flagged)
    )
    statistic = np.abs(ddc.row_statistic(prediction.residuals))
    suspicion = np.where(statistic > ddc.cutoff, statistic, 0)
    return _Imputed(completed, cleaned, missing, flagged), suspicion


def _fit_subspace(start: _Imputed, suspicion: Floats, settings: PCASettings) -> _Fit:
    n_rows, n_columns = start.cleaned.shape
    if not start.cleaned.size:
        point = Subspace(np.zeros(n_columns), np.zeros((0, n_columns)))
        return _Fit(point, np.zeros(0), np.zeros(0), 0.0, NOISE)
    most = min(int(settings.n_components or 0) or MOST_COMPONENTS, n_columns)
    size = support_size(n_rows, most, settings.support_fraction)
    unsuspected = (suspicion == 0) | _smallest(suspicion, np.ones(n_rows, dtype=bool), size)

    core = _least_outlying(start, unsuspected, size, settings.generator)
    initial, spectrum = _initial_subspace(start.cleaned[core], settings.n_components)
    iterated, table = _iterate(initial, start, core)
    noise = NOISE * float(np.sqrt(spectrum.max(initial=0)))
    if len(initial.components) == len(spectrum):
        # Every row of the subspace counts; the central half alone would understate the variances.
        in_subspace = iterated.distances(table.cleaned) <= 100 * noise
        reweighted, support = iterated, core | (unsuspected & in_subspace)
    else:
        reweighted, support = _reweight(iterated, table, core, unsuspected, settings.alpha)
    final, variances = robust_axes(reweighted, table.cleaned[support], settings.support_fraction)

    cutoff = table.cutoff(final, support, size, settings.alpha)
    shares = spectrum / spectrum.sum()
    return _Fit(final, variances, shares, cutoff if cutoff > noise else 0.0, noise or NOISE)


def _least_outlying(
    start: _Imputed, unsuspected: Mask, size: int, generator: np.random.RandomState
) -> Mask:
    """Return H0: the unsuspected rows that stand out least in directions through pairs of rows."""
    n_rows = len(unsuspected)
    least_flagged = _smallest(start.flagged.sum(axis=1), unsuspected, size)
    table = np.where(least_flagged[:, None], start.cleaned, start.completed)
    first, second = _row_pairs(n_rows, generator)
    outlyingness = np.zeros(n_rows)
    for part in slices(len(first), n_rows, 2**18):
        projections = (table[first[part]] - table[second[part]]) @ table.T
        location, scale = univariate_mcd(projections, size)
        usable = scale > 0
        standardized = np.abs(projections[usable] - location[usable, None]) / scale[usable, None]
        outlyingness = np.maximum(outlyingness, standardized.max(axis=0, initial=0))
    return _smallest(outlyingness, unsuspected, size)


def _row_pairs(n_rows: int, generator: np.random.RandomState) -> tuple[Integers, ...]:
    if n_rows * (n_rows - 1) // 2 <= N_DIRECTIONS:
        return np.triu_indices(n_rows, 1)
    first = generator.randint(n_rows, size=N_DIRECTIONS)
    return first, (first + generator.randint(1, n_rows, size=N_DIRECTIONS)) % n_rows


def _smallest(values: np.ndarray, among: Mask, size: int) -> Mask:
    """Mark the `size` smallest values, taking those `among` the mask first."""
    chosen = np.zeros(len(values), dtype=bool)
    chosen[np.argsort(np.where(among, values, np.inf), kind="stable")[:size]] = True
    return chosen


def _initial_subspace(core: Floats, n_components: float | None) -> tuple[Subspace, Floats]:
    """Return the first principal components of H0, and the variances of all."""
    number = int(n_components or 0)
    most = len(core) if is_share(n_components) else number or MOST_COMPONENTS
    subspace, spectrum = classical_pca(core, most)
    kept = number or enough_components(spectrum / spectrum.sum(), n_components)
    return subspace._replace(components=subspace.components[:kept]), spectrum


def _iterate(subspace: Subspace, start: _Imputed, core: Mask) -> tuple[Subspace, _Imputed]:
    """Alternate between refilling the doubtful cells and refitting the rows of H0."""
    cleaned = start.cleaned
    doubtful = start.missing | start.flagged
    for _ in range(MOST_REFILLS):
        cleaned = np.where(doubtful, subspace.project(cleaned), cleaned)
        before = subspace.components
        subspace, _ = classical_pca(cleaned[core], len(before))
        cosines = np.linalg.svd(before @ subspace.components.T, compute_uv=False)
        if cosines.min(initial=1) > np.cos(LEAST_TURN):
            break
    cleaned = np.where(doubtful, subspace.project(cleaned), cleaned)
    completed = np.where(start.missing, cleaned, start.completed)
    return subspace, start._replace(completed=completed, cleaned=cleaned)


def _reweight(
    subspace: Subspace, table: _Imputed, core: Mask, unsuspected: Mask, alpha: float
) -> tuple[Subspace, Mask]:
    """Refit on H*, the unsuspected rows near the subspace, unless they are too few."""
    distances = table.distances(subspace, core)
    near = unsuspected & (distances <= table.cutoff(subspace, core, int(core.sum()), alpha))
    k = len(subspace.components)
    if np.count_nonzero(near) <= k:
        return subspace, core
    return classical_pca(table.cleaned[near], k)[0], near
