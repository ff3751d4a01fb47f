"""The interface of subspace models, and the steps that the robust PCA methods share."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

from centralnorm.common.types import Floats, Mask
from centralnorm.models.interface import CellModel
from centralnorm.robust.mcd import reweighted_mcd
from centralnorm.robust.univariate import univariate_mcd

#: The defaults of Hubert, Rousseeuw & Van den Bossche (2019).
MOST_COMPONENTS, ENOUGH_VARIANCE = 10, 0.8
#: Relative to the first component's standard deviation, a smaller distance is rounding noise:
#: eigenvalues of a product of float64 tables are good to about its square.
NOISE = 1e-6


class PrincipalComponents(NamedTuple):
    """A fitted subspace, in the table's units."""

    center: Floats
    scale: Floats
    #: Orthonormal axes of ``(values - center) / scale``, as rows.
    components: Floats
    variances: Floats
    #: The share of the variance that each component explains, whether it was kept or not.
    shares: Floats
    score_cutoff: float
    orthogonal_cutoff: float
    #: Orthogonal distances below this count as zero.
    noise: float
    #: The largest spread among the columns of ``(values - center) / scale``.
    unit: float


class SubspaceModel(CellModel, Protocol):
    """A cell model that also places each row within, and beside, a few principal components."""

    @property
    def principal_components(self) -> PrincipalComponents:
        """The subspace and its cutoffs."""

    def scores(self, values: Floats) -> Floats:
        """Return the coordinates of each row within the subspace."""

    def distances(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the score distance and the orthogonal distance of each row."""


class PCASettings(NamedTuple):
    """The options of a robust PCA; `MacroPCA` describes each."""

    n_components: int | None
    support_fraction: float
    scale: bool
    alpha: float
    generator: np.random.RandomState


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

    def refill(self, table: Floats, doubtful: Mask, n_steps: int) -> Floats:
        """Move each row's doubtful cells towards the subspace, from where they stand."""
        rows = np.flatnonzero(doubtful.any(axis=1))
        part, cells = table[rows], np.nonzero(doubtful[rows])
        for _ in range(n_steps):
            part[cells] = self.project(part)[cells]
        refilled = table.copy()
        refilled[rows] = part
        return refilled


def support_size(n_rows: int, n_components: int, coverage: float) -> int:
    """Return h, the number of rows that a fit rests on."""
    half = (n_rows + n_components + 1) // 2
    return min(n_rows, int(2 * half - n_rows + 2 * (n_rows - half) * coverage))


def classical_pca(table: Floats, most: int) -> tuple[Subspace, Floats]:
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


def enough_components(shares: Floats) -> int:
    """Return the default number of components, given the share of the variance of each."""
    enough = 1 + int(np.searchsorted(np.cumsum(shares), ENOUGH_VARIANCE))
    return min(enough, MOST_COMPONENTS, max(len(shares) - 1, 1), len(shares))


def robust_axes(subspace: Subspace, table: Floats, coverage: float) -> tuple[Subspace, Floats]:
    """Centre and turn the components within the subspace, where good leverage rows may pull."""
    k = len(subspace.components)
    if not k:
        return subspace, np.zeros(0)
    center, covariance = reweighted_mcd(
        subspace.scores(table), support_size(len(table), k, coverage)
    )
    variances, axes = np.linalg.eigh(covariance)
    components = axes.T[::-1] @ subspace.components
    components *= np.sign(components[np.arange(k), np.abs(components).argmax(axis=1)])[:, None]
    variances = np.maximum(variances[::-1], NOISE**2 * variances[-1])
    return Subspace(subspace.center + center @ subspace.components, components), variances


def orthogonal_cutoff(distances: Floats, size: int, alpha: float) -> float:
    """Return the cutoff of orthogonal distances, whose power 2/3 is about normal."""
    location, scale = univariate_mcd(distances ** (2 / 3), size)
    return float((location - scale * ndtri(alpha)) ** 1.5)
