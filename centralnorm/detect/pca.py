"""The public methods that the robust PCA estimators share."""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted

from centralnorm.common.checks import check_choice, check_number
from centralnorm.common.labels import Labels
from centralnorm.common.matching import ColumnNames
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.common.warning import warn
from centralnorm.detect.base import Detector, Model
from centralnorm.detect.model import in_blocks
from centralnorm.detect.multivariate import Start
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.results import Distances
from centralnorm.models.ddc import DDCModel
from centralnorm.models.subspace import (
    ENOUGH_VARIANCE,
    MOST_COMPONENTS,
    PCASettings,
    SubspaceModel,
    enough_components,
    is_share,
    refitter,
)


class Contributions(NamedTuple):
    """Each cell's part in the squared distances of its row, in tables like the one given."""

    #: Sums to the squared score distance, Hotelling's T². A cell that pulls its row towards the
    #: centre has a negative part.
    score: Table
    #: Sums to the squared orthogonal distance, the squared prediction error (SPE, or Q).
    orthogonal: Table


def component_names(n_components: int) -> pd.Index:
    """Return "PC1", "PC2" and so on."""
    return pd.Index([f"PC{number + 1}" for number in range(n_components)])


class DetectorWithPCA(Detector[Model]):
    """Base of the detectors whose model has principal components."""

    n_components: Any

    @property
    @abstractmethod
    def _pca_model(self) -> PCAModel:
        """The model that has the components."""

    @abstractmethod
    def _pca_input(self, X: Table, *, cleaned: bool) -> tuple[Floats, Labels, Integers | slice]:
        """Read `X` by name, in the units that the components were fitted in; repaired if asked."""

    @abstractmethod
    def _from_pca_units(self, rows: Floats) -> Floats:
        """Convert rows from the units that the components were fitted in to the table's."""

    def distances(self, X: Table, *, cleaned: bool = False) -> Distances:
        """Return each row's score distance, orthogonal distance and kind.

        With ``cleaned=True``, the flagged cells are replaced first, unless they are over a quarter
        of the row. A row that is still outlying does not belong; any other just has bad cells.
        """
        table, labels, _ = self._read_for_pca(X, cleaned=cleaned)
        score, orthogonal = in_blocks(self._pca_model.distances, table, self.n_jobs)
        pca = self._pca_model.principal_components
        return Distances(score, orthogonal, pca.score_cutoff, pca.orthogonal_cutoff, labels)

    def contributions(self, X: Table, *, cleaned: bool = False) -> Contributions:
        """Tell which columns make each row's two distances what they are.

        Parameters
        ----------
        X : table of shape (n_samples, n_features)
            Columns are matched by name. A missing cell counts with its imputed value.
        cleaned : bool, default=False
            As in `distances`.

        Returns
        -------
        score, orthogonal : tables shaped and labelled like `X`
            A named tuple. Each row sums to its squared score distance (Hotelling's T²), and to its
            squared orthogonal distance (SPE). Parts of the first can be negative.
        """
        table, labels, order = self._read_for_pca(X, cleaned=cleaned)
        parts = in_blocks(self._pca_model.contributions, table, self.n_jobs)
        return Contributions(*(labels.table(part[:, order]) for part in parts))

    def scores(self, X: Table, *, cleaned: bool = False) -> Table:
        """Return each row's coordinates on the components, in the kind of table that `X` is.

        Columns are matched by name, and missing cells are filled in. With ``cleaned=True``, flagged
        cells are replaced as in `distances`, so that a bad cell does not move its row.
        """
        table, labels, _ = self._read_for_pca(X, cleaned=cleaned)
        scores = self._scores(table)
        return labels.with_columns(component_names(scores.shape[1])).table(scores)

    def reconstruct(self, scores: Table) -> Table:
        """Return the rows that have these `scores`, in the fitted table's units."""
        check_is_fitted(self)
        pca = self._pca_model.principal_components
        coordinates = check_array(scores, dtype=np.float64, ensure_min_features=0)
        if coordinates.shape[1] != len(pca.components):
            raise ValueError(
                f"The scores have {coordinates.shape[1]} columns, but need one for each of the "
                f"{len(pca.components)} components."
            )
        rows = self._from_pca_units(coordinates @ pca.components * pca.scale + pca.center)
        names = ColumnNames.of_estimator(self).labels().astype(str)
        return Labels.of(scores, rows.shape).with_columns(names).table(rows)

    @property
    def loadings_(self) -> pd.DataFrame:
        """The weight of each column (a line) in each component (a column, of length 1)."""
        check_is_fitted(self)
        components = self._pca_model.principal_components.components
        names = ColumnNames.of_estimator(self).labels()
        return pd.DataFrame(components.T, names, component_names(len(components)), copy=True)

    def _scores(self, table: Floats) -> Floats:
        return in_blocks(lambda rows: [self._pca_model.scores(rows)], table, self.n_jobs)[0]

    def _check_components(self) -> None:
        if self.n_components is None:
            return
        if is_share(self.n_components):
            return
        if isinstance(self.n_components, bool) or not (
            isinstance(self.n_components, int | np.integer) and self.n_components >= 1
        ):
            raise ValueError(
                "n_components must be a whole number, 1 or more, or a share of the variance above "
                f"0 and below 1; got {self.n_components!r}."
            )
        if self.n_components > self.n_features_in_:
            raise ValueError(
                f"n_components={self.n_components}, but the table has only "
                f"n_features={self.n_features_in_} columns. Ask for fewer."
            )

    def _warn_of_missing_components(self, model: PCAModel) -> None:
        if (k := len(model.principal_components.variances)) < int(self.n_components or 0):
            warn(
                f"Only {k} of the {self.n_components} components could be fitted: the table has "
                "too few rows, or too few columns that vary on their own."
            )

    def _warn_of_capped_components(self, model: PCAModel) -> None:
        pca = model.principal_components
        explained = pca.shares[:MOST_COMPONENTS].sum()
        is_capped = len(pca.variances) == MOST_COMPONENTS and explained < ENOUGH_VARIANCE
        if self.n_components is None and is_capped:
            needed = enough_components(pca.shares, ENOUGH_VARIANCE)
            warn(
                f"The default stops at {MOST_COMPONENTS} components, which explain only "
                f"{np.floor(100 * explained):.0f}% of the variance. Set "
                f"n_components={ENOUGH_VARIANCE} for the {needed} that explain "
                f"{ENOUGH_VARIANCE:.0%}, or n_components={MOST_COMPONENTS} to keep these."
            )

    def _read_for_pca(self, X: Table, *, cleaned: bool) -> tuple[Floats, Labels, Integers | slice]:
        """Return `_pca_input`. A detector that has other uses warns of its PCA only when asked."""
        read = self._pca_input(X, cleaned=cleaned)
        if not isinstance(self, RobustPCA):
            self._warn_of_capped_components(self._pca_model)
        return read


class RobustPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, DetectorWithPCA[PCAModel]):
    """Base of the estimators that fit a subspace to the columns as given."""

    n_components_: int
    components_: Floats
    center_: Floats
    scale_: Floats

    def __init__(
        self,
        n_components: float | None = None,
        *,
        support_fraction: float = 0.5,
        scale: bool = True,
        alpha: float = 0.01,
        contamination: float | str = "auto",
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.support_fraction = support_fraction
        self.scale = scale
        self.alpha = alpha
        self.contamination = contamination
        self.random_state = random_state
        self.n_jobs = n_jobs

    @abstractmethod
    def _fit_subspace(self, values: Floats, ddc: DDCModel, settings: PCASettings) -> SubspaceModel:
        """Fit the robust PCA to a table without tied columns."""

    def transform(self, X: Table, *, cleaned: bool = False) -> Floats:
        """Return the scores of the rows of `X`, with their missing cells filled in.

        With ``cleaned=True``, flagged cells are replaced as in `distances`, so that a bad cell does
        not move its row.
        """
        values = self._read(X)
        return self._scores(self._repaired(values) if cleaned else values)

    def inverse_transform(self, X: Table) -> Table:
        """Return the rows that have the scores `X`, in the fitted table's units."""
        return self.reconstruct(X)

    @property
    def _pca_model(self) -> PCAModel:
        return self.model_

    def _pca_input(self, X: Table, *, cleaned: bool) -> tuple[Floats, Labels, Integers | slice]:
        values, labels, order = self._read_by_name(X)
        return self._repaired(values) if cleaned else values, labels, order

    def _repaired(self, values: Floats) -> Floats:
        model = self.model_
        return in_blocks(
            lambda rows: [model.repair(rows, model.estimate(rows))], values, self.n_jobs
        )[0]

    def _from_pca_units(self, rows: Floats) -> Floats:
        return rows

    def _fit_model(self, values: Floats) -> PCAModel:
        check_number("support_fraction", self.support_fraction, 0.5, 1, closed=True)
        check_choice("scale", self.scale, (True, False))
        self._check_components()
        start = Start.fit(values, self.alpha, check_random_state(self.random_state), self.n_jobs)
        generator = check_random_state(self.random_state)
        settings = PCASettings(
            self.n_components, self.support_fraction, self.scale, self.alpha, generator
        )
        subspace = self._fit_subspace(start.modelled, start.ddc, settings)
        refit = refitter(self._fit_subspace, subspace, settings)
        model = start.finish(PCAModel, subspace, refit)
        self._warn_of_missing_components(model)
        self._warn_of_capped_components(model)
        return model

    def _attributes(self, model: PCAModel) -> dict[str, Any]:
        pca = model.principal_components
        k = len(pca.variances)
        return {
            "n_components_": k,
            "components_": pca.components,
            "center_": pca.center,
            "scale_": pca.scale,
            "explained_variance_": pca.variances,
            "explained_variance_ratio_": pca.shares[:k].copy(),
            "scree_": pca.shares.copy(),
            "score_cutoff_": pca.score_cutoff,
            "orthogonal_cutoff_": pca.orthogonal_cutoff,
        }

    @property
    def _n_features_out(self) -> int:
        return self.n_components_
