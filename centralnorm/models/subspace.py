"""What the robust PCA methods share: the fitted record, and the steps that lead to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtri

from centralnorm.common.blocks import product
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.models.ddc import DDCModel
from centralnorm.models.interface import Prediction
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


class PCASettings(NamedTuple):
    """The options of a robust PCA; `MacroPCA` describes each."""

    n_components: float | None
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
        return product(table - self.center, self.components.T)

    def project(self, table: Floats) -> Floats:
        """Return the nearest point of the subspace to each row."""
        return product(self.scores(table), self.components) + self.center

    def distances(self, table: Floats) -> Floats:
        """Return the distance of each row from the subspace."""
        residuals = table - self.center
        residuals -= product(product(residuals, self.components.T), self.components)
        return np.sqrt(np.einsum("ij,ij->i", residuals, residuals))

    def refill(self, table: Floats, doubtful: Mask, n_steps: int) -> Floats:
        """Move each row's doubtful cells towards the subspace, from where they stand."""
        rows = np.flatnonzero(doubtful.any(axis=1))
        part = table[rows]
        cells = np.nonzero(doubtful[rows])
        for _ in range(n_steps):
            part[cells] = self.project(part)[cells]
        refilled = table.copy()
        refilled[rows] = part
        return refilled


@dataclass(frozen=True, eq=False, kw_only=True)
class SubspaceModel(ABC):
    """A cell model that also places each row within, and beside, a few principal components.

    They are those of the columns as DDC standardizes them, times `weights`.
    """

    #: Whether the two cutoffs may be raised to suit new rows, or must stay the published ones.
    has_free_cutoffs: ClassVar[bool] = True

    ddc: DDCModel
    #: All 1, unless the columns keep their own scales: then those, as multiples of `unit`.
    weights: Floats
    #: The largest of those scales. Dividing by it keeps their squares from overflowing.
    unit: float
    is_scaled: bool
    subspace: Subspace
    variances: Floats
    shares: Floats
    score_cutoff: float
    orthogonal_cutoff: float
    noise: float
    residual_scale: Floats
    n_refills: int

    @abstractmethod
    def predict_standardized(self, standardized: Floats) -> Prediction:
        """Predict a standardized table from its trusted cells, so that no bad one biases others."""

    @abstractmethod
    def imputed(self, standardized: Floats) -> Floats:
        """Return a table, times `weights`, whose values may stand in for the missing cells."""

    @property
    @np.errstate(over="ignore")
    def principal_components(self) -> PrincipalComponents:
        """The subspace in the table's units."""
        location, spread = self.ddc.standardization.location, self.ddc.standardization.scale
        return PrincipalComponents(
            location + self.subspace.center / self.weights * spread,
            spread if self.is_scaled else np.ones(len(spread)),
            self.subspace.components,
            self.variances * self.unit * self.unit,
            self.shares,
            self.score_cutoff,
            self.orthogonal_cutoff * self.unit,
            self.noise * self.unit,
            self.unit,
        )

    @property
    def fits_anything(self) -> bool:
        """Whether the subspace is the whole space."""
        return len(self.variances) == len(self.weights)

    @property
    def is_sharp(self) -> bool:
        """True, unless the subspace is the whole space: then the predictions are DDC's."""
        return not self.fits_anything

    def predict(self, values: Floats) -> Prediction:
        """Return the law of each cell, around the fit to the trusted cells of its row."""
        if self.fits_anything:
            return self.ddc.predict(values)
        prediction = self.predict_standardized(self.ddc.standardization.apply(values))
        return prediction.unstandardized(self.ddc.standardization)

    def predictors(self, column: int) -> Integers:
        """Return all other columns, by their weights in the projection of this one."""
        components = self.subspace.components
        order = np.argsort(-np.abs(components[:, column] @ components), kind="stable")
        return order[order != column]

    def scores(self, values: Floats) -> Floats:
        """Return the scores of each row, with its missing cells filled in."""
        return self.subspace.scores(self._completed(values)) * self.unit

    def distances(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each row's score distance and orthogonal distance, its missing cells filled in."""
        table = self._completed(values)
        score = np.sqrt(self.subspace.scores(table) ** 2 @ (1 / self.variances))
        return score, self._orthogonal(table) * self.unit

    @np.errstate(over="ignore")
    def contributions(self, values: Floats) -> tuple[Floats, Floats]:
        """Split the squares of both distances among the cells (Westerhuis et al., 2000)."""
        table = self._completed(values)
        gradient = self.subspace.scores(table) / self.variances @ self.subspace.components
        residuals = (table - self.subspace.project(table)) * (self._orthogonal(table) > 0)[:, None]
        return (table - self.subspace.center) * gradient, (residuals * self.unit) ** 2

    def refilled(self, standardized: Floats, prediction: Prediction) -> Floats:
        """Impute the missing and flagged cells from the subspace, starting at DDC's prediction."""
        doubtful = ~(np.abs(prediction.residuals) <= self.ddc.cutoff)
        cleaned = np.where(doubtful, prediction.expected, standardized) * self.weights
        return self.subspace.refill(cleaned, doubtful, self.n_refills)

    def _completed(self, values: Floats) -> Floats:
        standardized = self.ddc.standardization.apply(values)
        table = standardized * self.weights
        missing = np.isnan(values)
        if (rows := missing.any(axis=1)).any():
            table[rows] = np.where(missing[rows], self.imputed(standardized[rows]), table[rows])
        return table

    def _orthogonal(self, table: Floats) -> Floats:
        distances = self.subspace.distances(table)
        # The rounding noise of a projection grows with the row's own size.
        noise = self.noise + NOISE**2 * np.abs(table).max(axis=1, initial=0)
        return np.where(distances > noise, distances, 0)


def refitter(
    fit: Callable[[Floats, DDCModel, PCASettings], SubspaceModel],
    model: SubspaceModel,
    settings: PCASettings,
) -> Callable[[Floats], SubspaceModel]:
    """Return a function that fits as many components as `model` has to other rows, from its DDC."""
    alike = settings._replace(n_components=len(model.variances) or None)
    return lambda rows: fit(rows, model.ddc, deepcopy(alike))


def support_size(n_rows: int, n_components: int, coverage: float) -> int:
    """Return h, the number of rows that a fit rests on."""
    half = (n_rows + n_components + 1) // 2
    return min(n_rows, int(2 * half - n_rows + 2 * (n_rows - half) * coverage))


def classical_pca(table: Floats, most: int) -> tuple[Subspace, Floats]:
    """Return the first `most` principal components, and all variances above rounding noise."""
    center = table.mean(axis=0)
    centered = table - center
    wide = len(table) < table.shape[1]
    squares, vectors = np.linalg.eigh(centered @ centered.T if wide else centered.T @ centered)
    real = squares > NOISE**2 * squares[-1]
    squares = squares[real][::-1]
    components = vectors.T[real][::-1][:most].copy()
    if wide:
        components = components @ centered / np.sqrt(squares[:most, None])
    return Subspace(center, components), squares / max(len(table) - 1, 1)


def is_share(n_components: object) -> bool:
    """Tell a share of the variance from a number of components."""
    return isinstance(n_components, float | np.floating) and bool(0 < n_components < 1)


def enough_components(shares: Floats, wanted: float | None = None) -> int:
    """Return the fewest components that explain a `wanted` share, or else the default number."""
    enough = 1 + int(np.searchsorted(np.cumsum(shares), wanted or ENOUGH_VARIANCE))
    most = len(shares) if wanted else min(MOST_COMPONENTS, max(len(shares) - 1, 1), len(shares))
    return min(enough, most)


def robust_axes(subspace: Subspace, table: Floats, coverage: float) -> tuple[Subspace, Floats]:
    """Re-estimate the centre and the axes within the subspace, by the MCD of the scores."""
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
