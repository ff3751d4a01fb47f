"""The public methods that the robust PCA estimators share."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted

from centralnorm.common.checks import check_choice, check_count, check_number
from centralnorm.common.labels import Labels
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.common.warning import warn
from centralnorm.detect.base import Detector, Model
from centralnorm.detect.model import in_blocks
from centralnorm.detect.multivariate import Start
from centralnorm.detect.pca_model import PCAModel
from centralnorm.detect.results import Distances
from centralnorm.models.ddc import DDCModel
from centralnorm.models.subspace import PCASettings, SubspaceModel


class DetectorWithPCA(Detector[Model]):
    """Base of the detectors whose model has principal components."""

    n_components: int | None

    @property
    @abstractmethod
    def _pca_model(self) -> PCAModel:
        """The model that has the components."""

    @abstractmethod
    def _pca_input(self, X: Table, *, cleaned: bool) -> tuple[Floats, Labels, Integers | slice]:
        """Read `X` by name, in the units that the components were fitted in; repaired if asked."""

    @abstractmethod
    def _from_pca_units(self, rows: Floats) -> Floats:
        """Return rows from those units to the table's."""

    def distances(self, X: Table, *, cleaned: bool = False) -> Distances:
        """Return each row's score distance, orthogonal distance and kind.

        With ``cleaned=True``, the flagged cells are replaced first, unless they are over a quarter
        of the row. A row that is still outlying does not belong; any other just has bad cells.
        """
        table, labels, _ = self._pca_input(X, cleaned=cleaned)
        score, orthogonal = in_blocks(self._pca_model.distances, table, self.n_jobs)
        pca = self._pca_model.principal_components
        return Distances(score, orthogonal, pca.score_cutoff, pca.orthogonal_cutoff, labels)

    def _check_components(self) -> None:
        if self.n_components is None:
            return
        check_count("n_components", self.n_components, 1)
        if self.n_components > self.n_features_in_:
            raise ValueError(
                f"n_components={self.n_components}, but the table has only "
                f"n_features={self.n_features_in_} columns. Ask for fewer."
            )

    def _warn_of_missing_components(self, model: PCAModel) -> None:
        if (k := len(model.principal_components.variances)) < (self.n_components or 0):
            warn(
                f"Only {k} of the {self.n_components} components could be fitted: the table has "
                "too few rows, or too few columns that vary on their own."
            )


class RobustPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, DetectorWithPCA[PCAModel]):
    """Base of the estimators that fit a subspace to the columns as given."""

    n_components_: int
    components_: Floats
    center_: Floats
    scale_: Floats

    def __init__(
        self,
        n_components: int | None = None,
        *,
        support_fraction: float = 0.5,
        scale: bool = True,
        alpha: float = 0.01,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.support_fraction = support_fraction
        self.scale = scale
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    @abstractmethod
    def _fit_subspace(self, values: Floats, ddc: DDCModel, settings: PCASettings) -> SubspaceModel:
        """Call the algorithm on columns that are not tied."""

    def transform(self, X: Table) -> Floats:
        """Return the scores of the rows of `X`, with their missing cells filled in."""
        values = self._read(X)
        return in_blocks(lambda rows: [self.model_.scores(rows)], values, self.n_jobs)[0]

    def inverse_transform(self, X: Table) -> Table:
        """Return the rows that have the scores `X`, in the fitted table's units."""
        check_is_fitted(self)
        scores = check_array(X, dtype=np.float64, ensure_min_features=0)
        if scores.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {scores.shape[1]} columns, but needs one for each of the "
                f"{self.n_components_} components."
            )
        rows = scores @ self.components_ * self.scale_ + self.center_
        names = getattr(self, "feature_names_in_", np.arange(self.n_features_in_).astype(str))
        return Labels.of(X, rows.shape).with_columns(pd.Index(names)).table(rows)

    @property
    def _pca_model(self) -> PCAModel:
        return self.model_

    def _pca_input(self, X: Table, *, cleaned: bool) -> tuple[Floats, Labels, Integers | slice]:
        values, labels, order = self._read_by_name(X)
        if cleaned:
            model = self.model_
            (values,) = in_blocks(
                lambda rows: [model.repair(rows, model.estimate(rows))], values, self.n_jobs
            )
        return values, labels, order

    def _from_pca_units(self, rows: Floats) -> Floats:
        return rows

    def _fit_model(self, values: Floats) -> PCAModel:
        check_number("support_fraction", self.support_fraction, 0.5, 1, closed=True)
        check_choice("scale", self.scale, (True, False))
        self._check_components()
        start = Start.fit(values, self.alpha, self.random_state, self.n_jobs)
        generator = check_random_state(self.random_state)
        settings = PCASettings(
            self.n_components, self.support_fraction, self.scale, self.alpha, generator
        )
        model = start.finish(PCAModel, self._fit_subspace(start.modelled, start.ddc, settings))
        self._warn_of_missing_components(model)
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
