"""The MacroPCA algorithm of Hubert, Rousseeuw & Van den Bossche (2019).

It works on a standardized table in which DDC has marked the doubtful (flagged or missing) cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.robust.mcd import reweighted_mcd
from centralnorm.robust.univariate import univariate_mcd

N_DIRECTIONS = 250
MOST_COMPONENTS = 10
ENOUGH_VARIANCE = 0.8
MOST_REFILLS = 20
#: Refilling stops when the subspace turns by less than this, in radians.
LEAST_TURN = 0.005 * np.pi / 2
#: Relative to the first component's standard deviation, a smaller distance is rounding noise.
NOISE = 1e-6


class Subspace(NamedTuple):
    """A centre, and orthonormal components as rows."""

    center: Floats
    components: Floats

    def scores(self, table: Floats) -> Floats:
        """Return the coordinates of each row within the subspace."""
        return (table - self.center) @ self.components.T

    def project(self, table: Floats) -> Floats:
        """Return the nearest point of the subspace to each row."""
        return self.scores(table) @ self.components + self.center

    def distances(self, table: Floats) -> Floats:
        """Return the distance of each row from the subspace."""
        return np.linalg.norm(table - self.project(table), axis=1)

    def refill(self, table: Floats, doubtful: Mask) -> Floats:
        """Move each row's doubtful cells towards the subspace, from where they stand."""
        rows = np.flatnonzero(doubtful.any(axis=1))
        part, cells = table[rows], np.nonzero(doubtful[rows])
        for _ in range(MOST_REFILLS):
            part[cells] = self.project(part)[cells]
        refilled = table.copy()
        refilled[rows] = part
        return refilled


class RobustPCA(NamedTuple):
    """A fitted subspace, with the spread of the clean rows within it and around it."""

    subspace: Subspace
    variances: Floats
    #: The share of the variance that each component explains, whether it was kept or not.
    shares: Floats
    orthogonal_cutoff: float
    #: Orthogonal distances below this count as zero.
    noise: float

    def distances(self, table: Floats) -> tuple[Floats, Floats]:
        """Return the score distance and the orthogonal distance of each row."""
        score = np.sqrt(self.subspace.scores(table) ** 2 @ (1 / self.variances))
        orthogonal = self.subspace.distances(table)
        # The rounding noise of a projection grows with the row's own size.
        noise = self.noise + 1e-12 * np.abs(table).max(axis=1, initial=0)
        return score, np.where(orthogonal > noise, orthogonal, 0)


class Start(NamedTuple):
    """What DDC says of the table."""

    #: The table with its missing cells replaced, and with its flagged cells replaced as well.
    completed: Floats
    cleaned: Floats
    missing: Mask
    flagged: Mask
    #: The size of the row statistic, or 0 where it is within the cutoff.
    suspicion: Floats


def fit_robust_pca(
    start: Start,
    n_components: int | None,
    coverage: float,
    alpha: float,
    generator: np.random.RandomState,
) -> RobustPCA:
    """Fit at most `n_components` components; by default as many as explain enough."""
    n_rows, n_columns = start.cleaned.shape
    if not n_rows or not n_columns:
        nothing = np.zeros(0)
        return RobustPCA(
            Subspace(np.zeros(n_columns), np.zeros((0, n_columns))), nothing, nothing, 0.0, NOISE
        )
    size = _support_size(n_rows, min(n_components or MOST_COMPONENTS, n_columns), coverage)
    trusted = start.suspicion == 0
    trusted[np.argsort(start.suspicion, kind="stable")[:size]] = True
    core = _least_outlying(start, trusted, size, generator)

    subspace, variances = _principal_components(start.cleaned[core], max(n_components or 0, 20))
    rank, shares = len(variances), variances / variances.sum()
    k = min(n_components, rank) if n_components else _enough_components(shares)
    subspace, cleaned = _refit(Subspace(subspace.center, subspace.components[:k]), start, core)
    completed = np.where(start.missing, cleaned, start.completed)

    def orthogonal_cutoff(subspace: Subspace, inside: Mask) -> tuple[Floats, float]:
        distances = subspace.distances(np.where(inside[:, None], cleaned, completed))
        location, scale = univariate_mcd(distances ** (2 / 3), size)
        return distances, float((location - scale * ndtri(alpha)) ** 1.5)

    noise = NOISE * float(np.sqrt(variances.max(initial=0)))
    if k == rank:
        # Every row of the subspace counts; the central half alone would understate the variances.
        core = core | (trusted & (subspace.distances(cleaned) <= 100 * noise))
    else:
        distances, cutoff = orthogonal_cutoff(subspace, core)
        if np.count_nonzero(near := trusted & (distances <= cutoff)) > k:
            core = near
            subspace, _ = _principal_components(cleaned[core], k)
    subspace, variances = _robust_axes(subspace, cleaned[core], coverage)
    cutoff = orthogonal_cutoff(subspace, core)[1]
    return RobustPCA(subspace, variances, shares, cutoff if cutoff > noise else 0.0, noise or NOISE)


def _support_size(n_rows: int, n_components: int, coverage: float) -> int:
    half = (n_rows + n_components + 1) // 2
    return min(n_rows, int(2 * half - n_rows + 2 * (n_rows - half) * coverage))


def _least_outlying(
    start: Start, trusted: Mask, size: int, generator: np.random.RandomState
) -> Mask:
    """Return the trusted rows that stand out least in directions through pairs of rows."""
    n_rows = len(trusted)
    tidy = _smallest(start.flagged.sum(axis=1), trusted, size)
    table = np.where(tidy[:, None], start.cleaned, start.completed)
    first, second = _row_pairs(n_rows, generator)
    outlyingness = np.zeros(n_rows)
    for part in slices(len(first), n_rows, 2**18):
        projections = (table[first[part]] - table[second[part]]) @ table.T
        location, scale = univariate_mcd(projections, size)
        usable = scale > 0
        standardized = np.abs(projections[usable] - location[usable, None]) / scale[usable, None]
        outlyingness = np.maximum(outlyingness, standardized.max(axis=0, initial=0))
    return _smallest(outlyingness, trusted, size)


def _row_pairs(n_rows: int, generator: np.random.RandomState) -> tuple[Integers, ...]:
    if n_rows * (n_rows - 1) // 2 <= N_DIRECTIONS:
        return np.triu_indices(n_rows, 1)
    first = generator.randint(n_rows, size=N_DIRECTIONS)
    return first, (first + generator.randint(1, n_rows, size=N_DIRECTIONS)) % n_rows


def _smallest(values: np.ndarray, among: Mask, size: int) -> Mask:
    chosen = np.zeros(len(values), dtype=bool)
    chosen[np.argsort(np.where(among, values, np.inf), kind="stable")[:size]] = True
    return chosen


def _principal_components(table: Floats, most: int) -> tuple[Subspace, Floats]:
    """Return the first components, and all variances above the noise, by the smaller product."""
    center = table.mean(axis=0)
    centered = table - center
    wide = len(table) < table.shape[1]
    squares, vectors = np.linalg.eigh(centered @ centered.T if wide else centered.T @ centered)
    real = squares > NOISE**2 * squares[-1]
    squares, components = squares[real][::-1], vectors.T[real][::-1][:most].copy()
    if wide:
        components = components @ centered / np.sqrt(squares[:most, None])
    return Subspace(center, components), squares / max(len(table) - 1, 1)


def _enough_components(shares: Floats) -> int:
    enough = 1 + int(np.searchsorted(np.cumsum(shares), ENOUGH_VARIANCE))
    return min(enough, MOST_COMPONENTS, max(len(shares) - 1, 1), len(shares))


def _refit(subspace: Subspace, start: Start, core: Mask) -> tuple[Subspace, Floats]:
    """Alternate between refilling the doubtful cells and refitting the core rows."""
    cleaned, doubtful = start.cleaned, start.missing | start.flagged
    for _ in range(MOST_REFILLS):
        cleaned = np.where(doubtful, subspace.project(cleaned), cleaned)
        before = subspace.components
        subspace, _ = _principal_components(cleaned[core], len(before))
        cosines = np.linalg.svd(before @ subspace.components.T, compute_uv=False)
        if cosines.min(initial=1) > np.cos(LEAST_TURN):
            break
    return subspace, np.where(doubtful, subspace.project(cleaned), cleaned)


def _robust_axes(subspace: Subspace, table: Floats, coverage: float) -> tuple[Subspace, Floats]:
    """Centre and turn the components within the subspace, where good leverage rows may pull."""
    k = len(subspace.components)
    if not k:
        return subspace, np.zeros(0)
    center, covariance = reweighted_mcd(
        subspace.scores(table), _support_size(len(table), k, coverage)
    )
    variances, axes = np.linalg.eigh(covariance)
    components = axes.T[::-1] @ subspace.components
    components *= np.sign(components[np.arange(k), np.abs(components).argmax(axis=1)])[:, None]
    variances = np.maximum(variances[::-1], NOISE**2 * variances[-1])
    return Subspace(subspace.center + center @ subspace.components, components), variances
