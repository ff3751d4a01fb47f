"""The MacroPCA estimator."""

from typing import Any

import numpy as np
from scipy.special import chdtri
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted

from centralnorm.common.labels import Labels
from centralnorm.common.types import Floats, Table
from centralnorm.common.validation import (
    check_choice,
    check_count,
    check_number,
    read_by_name,
    read_values,
)
from centralnorm.common.warning import warn
from centralnorm.detect.base import MultivariateDetector
from centralnorm.detect.ddc import mean_deviation, row_moments, standardize_rows
from centralnorm.detect.results import CellEstimates, Distances
from centralnorm.models.ddc import DeviationModel
from centralnorm.models.macropca import Start, fit_robust_pca
from centralnorm.robust.univariate import capped_scale


class MacroPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, MultivariateDetector):
    """Principal components that resist missing values, bad cells and bad rows at once [1]_.

    It expects each column to be roughly normal in its centre; `OutlierDetector` transforms them
    first. A row's score is the larger of its two distances, each divided by its cutoff.
    `predict` flags a share `alpha` of clean rows, fewer than the two cutoffs together.

    Parameters
    ----------
    n_components : int, default=None
        By default the fewest that explain 80% of the variance, but at most 10 and fewer than
        the rank.
    support_fraction : float, default=0.5
        The share of the rows that the fit rests on, from 0.5 (most robust) to 1.
    scale : bool, default=True
        Whether to divide each column by its robust scale first.
    alpha : float, default=0.01
        The share of clean cells to flag, and of clean rows. It also sets the two cutoffs.
    random_state : int, RandomState or None, default=0
        Draws the directions in which outlying rows are sought, and the rows that a long table is
        fitted on.
    n_jobs : int, default=None
        The number of threads, as in joblib. Results do not depend on it.

    Attributes
    ----------
    n_components_ : int
    components_ : ndarray of shape (n_components_, n_features)
        Orthonormal axes of ``(X - center_) / scale_``. Tied columns have zeros.
    center_, scale_ : ndarray of shape (n_features,)
    explained_variance_ : ndarray of shape (n_components_,)
        The robust variance of the scores.
    explained_variance_ratio_ : ndarray of shape (n_components_,)
        Each component's share of the variance of the least outlying rows.
    scree_ : ndarray
        The same shares for every component, kept or not.
    score_cutoff_, orthogonal_cutoff_ : float
    offset_ : float
        The `score_samples` below which a row is outlying.

    References
    ----------
    .. [1] M. Hubert, P. J. Rousseeuw and W. Van den Bossche, "MacroPCA", 2019.

    Examples
    --------
    >>> import numpy as np
    >>> import centralnorm as cn
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 4))
    >>> cn.MacroPCA(1).fit(X).distances([[1, 1, 1, 1], [5, 5, 5, 5], [1, -1, 1, -1]]).kind
    array(['regular', 'good leverage', 'orthogonal outlier'], dtype=object)
    """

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

    def transform(self, X: Table) -> Floats:
        """Return the scores of the rows of `X`, with their missing cells filled in."""
        values = read_values(self, X)
        (scores,) = self._map_rows(
            lambda rows: [self._pca.subspace.scores(self._completed(rows[:, ~self._tied]))], values
        )
        return scores * self._unit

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
        return Labels.of(X, rows.shape).with_columns(names).table(rows)

    def distances(self, X: Table, *, cleaned: bool = False) -> Distances:
        """Return each row's score distance, orthogonal distance and kind.

        With ``cleaned=True``, the flagged cells are replaced first, unless they are over a quarter
        of the row. A row that is still outlying does not belong; any other just has bad cells.
        """
        values, labels, _ = read_by_name(self, X)

        def measure(rows: Floats) -> tuple[Floats, Floats]:
            return self._distances(
                self._estimate(rows).repair(rows, self._cutoff) if cleaned else rows
            )

        score, orthogonal = self._map_rows(measure, values)
        return Distances(score, orthogonal, self.score_cutoff_, self.orthogonal_cutoff_, labels)

    def _fit_modelled(self, values: Floats, deviations: DeviationModel) -> None:
        self._check_options()
        self._deviations = deviations
        location, spread = self._deviations.standardization
        # Unscaled columns still get one common unit, so that their squares cannot overflow.
        unit = 1.0 if self.scale else float(spread.max(initial=0)) or 1.0
        self._weights = np.ones(len(spread)) if self.scale else spread / unit

        standardized = self._deviations.standardization.apply(values)
        expected, _, _, residuals = self._deviations.judge(standardized)
        missing, flagged = np.isnan(values), np.abs(residuals) > self._cutoff
        deviation = mean_deviation(residuals)
        suspicion = np.abs(standardize_rows(deviation, *row_moments(deviation)))
        start = Start(
            np.where(missing, expected, standardized) * self._weights,
            np.where(missing | flagged, expected, standardized) * self._weights,
            missing,
            flagged,
            np.where(suspicion > self._cutoff, suspicion, 0),
        )
        generator = check_random_state(self.random_state)
        pca = fit_robust_pca(start, self.n_components, self.support_fraction, self.alpha, generator)
        self._pca, self._unit = pca, unit
        fitted = self._fitted(start.cleaned, missing | flagged)
        self._residual_scale = np.maximum(
            capped_scale((standardized - fitted).T), deviations.least_scale
        )

        self.n_components_ = k = len(pca.variances)
        self.components_ = self._in_place(pca.subspace.components, 0)
        self.center_ = self._in_place(
            location + pca.subspace.center / self._weights * spread, self._ties.spike
        )
        self.scale_ = self._in_place(spread if self.scale else np.ones(len(spread)), 1)
        with np.errstate(over="ignore"):
            self.explained_variance_ = pca.variances * unit * unit
        self.explained_variance_ratio_, self.scree_ = pca.shares[:k], pca.shares
        self.score_cutoff_ = float(np.sqrt(chdtri(max(k, 1), self.alpha)))
        self.orthogonal_cutoff_ = pca.orthogonal_cutoff * unit
        if k < (self.n_components or 0):
            warn(
                f"Only {k} of the {self.n_components} components could be fitted: the table has "
                "too few rows, or too few columns that vary on their own."
            )

    def _check_options(self) -> None:
        check_number("support_fraction", self.support_fraction, 0.5, 1, closed=True)
        check_choice("scale", self.scale, (True, False))
        if self.n_components is not None:
            check_count("n_components", self.n_components, 1)
            if self.n_components > self.n_features_in_:
                raise ValueError(
                    f"n_components={self.n_components}, but the table has only "
                    f"n_features={self.n_features_in_} columns. Ask for fewer."
                )

    def _completed(self, values: Floats) -> Floats:
        """Return the modelled columns on the subspace's scale, with missing cells filled in."""
        standardized = self._deviations.standardization.apply(values)
        table, missing = standardized * self._weights, np.isnan(values)
        if (rows := missing.any(axis=1)).any():
            refilled = self._pca.subspace.refill(*self._cleaned(standardized[rows]))
            table[rows] = np.where(missing[rows], refilled, table[rows])
        return table

    def _cleaned(self, standardized: Floats) -> tuple[Floats, np.ndarray]:
        expected, _, _, residuals = self._deviations.judge(standardized)
        doubtful = ~(np.abs(residuals) <= self._cutoff)
        return np.where(doubtful, expected, standardized) * self._weights, doubtful

    def _fitted(self, cleaned: Floats, doubtful: np.ndarray) -> Floats:
        """Project the trusted cells alone, so that a bad cell does not smear over its row."""
        subspace = self._pca.subspace
        return subspace.project(subspace.refill(cleaned, doubtful)) / self._weights

    def _estimate_modelled(self, values: Floats) -> CellEstimates:
        if self.n_components_ == values.shape[1]:
            # The subspace is the whole space, and fits anything.
            return self._deviations.estimate(values)
        standardization = self._deviations.standardization
        standardized = standardization.apply(values)
        fitted = self._fitted(*self._cleaned(standardized))
        estimates = CellEstimates.around(standardized, fitted, self._residual_scale, self._cutoff)
        return estimates.mapped(standardization.invert)

    def _distances(self, values: Floats) -> tuple[Floats, Floats]:
        score, orthogonal = self._pca.distances(self._completed(values[:, ~self._tied]))
        if self._tied.any():
            # Tied columns have no part in the subspace, but a gross value in one leaves it.
            scores = self._ties.estimate(values[:, self._tied], self._cutoff).residuals
            gross = np.linalg.norm(np.where(np.abs(scores) > self._cutoff, scores, 0), axis=1)
            orthogonal = np.hypot(orthogonal, gross)
        return score, orthogonal * self._unit

    def _outlyingness(self, values: Floats) -> Floats:
        score, orthogonal = self._distances(values)
        cutoff = self.orthogonal_cutoff_ or self._pca.noise * self._unit
        return np.maximum(score / self.score_cutoff_, orthogonal / cutoff)

    @property
    def _n_features_out(self) -> int:
        return self.n_components_
