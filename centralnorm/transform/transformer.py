"""The scikit-learn transformer."""

import warnings
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin

from centralnorm.common.blocks import map_rows
from centralnorm.common.checks import check_choice, check_count, check_number
from centralnorm.common.estimator import Estimator
from centralnorm.common.inputs import (
    column_names,
    fitting,
    read_by_name,
    read_values,
    warn_about,
)
from centralnorm.common.labels import Labels
from centralnorm.common.types import Floats, Mask, Table
from centralnorm.common.warning import name_columns
from centralnorm.robust.univariate import count_finite
from centralnorm.transform.curves import FittedTransform
from centralnorm.transform.estimators import ESTIMATORS, Settings
from centralnorm.transform.fitting import fit_sorted, map_sorted_columns

METHODS = ("yeo-johnson", "box-cox", "auto")


class RobustPowerTransformer(OneToOneFeatureMixin, TransformerMixin, Estimator[FittedTransform]):
    """Make the centre of each column normal, and let its outliers stand out.

    A drop-in for :class:`sklearn.preprocessing.PowerTransformer` whose lambda outliers cannot
    drag away [1]_. Missing and infinite values are left out of the fit, and stay as they are.
    A *tied* column, with fewer than five distinct values or more than half of them equal, gets
    lambda = 1: it is only shifted and scaled, and named in a warning.

    Parameters
    ----------
    method : {"yeo-johnson", "box-cox", "auto"}, default="yeo-johnson"
        The family. Box-Cox needs positive values. "auto" fits both families to a positive
        column, and keeps the one that makes its centre more normal.
    estimator : {"rewml", "ml", "rawml", "carroll", "mtl"}, default="rewml"
        How lambda is estimated: by reweighted maximum likelihood, by classical maximum
        likelihood, by RewML's first step alone, by Carroll's robustified likelihood, or by
        maximum trimmed likelihood. The last three are for comparisons.
    rectify : {"quartile", "cellwise", None}, default="quartile"
        Where RewML's first step straightens the tail that the transform would pull in: at the
        quartile, as in the paper; further out, as R's cellWise does; or nowhere.
    prestandardize : bool or "log", default=True
        Whether to subtract the median and divide by the MAD before Yeo-Johnson, and to divide
        by the median before Box-Cox. "log" standardizes Box-Cox's logarithms instead.
    standardize : bool, default=True
        Whether to give the values that keep their weight mean 0 and standard deviation 1.
    copy : bool, default=True
        If False, `transform` writes its result into a float64 array that it is given.
    bisquare_constant : float, default=0.5
        The gap in the QQ plot beyond which the first step counts a value as a misfit.
    weight_quantile : float, default=0.995
        A value further out than this normal quantile, on either side, gets weight 0.
    n_reweightings : int, default=2
        The number of reweighted likelihood steps.
    support_fraction : float, default=0.9
        The share of the values that ``estimator="mtl"`` fits.
    n_jobs : int, default=None
        The number of threads, as in joblib. Results do not depend on it.

    Attributes
    ----------
    lambdas_ : ndarray of shape (n_features,)
        Lambda, for the prestandardized column.
    methods_ : ndarray of shape (n_features,)
        "box-cox" or "yeo-johnson".
    center_, scale_, root_ : ndarray of shape (n_features,)
        The family transforms ``u = (x - center_) / scale_``; under ``prestandardize="log"`` it
        transforms ``u ** (1 / root_)``, and otherwise `root_` is 1.
    output_center_, output_scale_ : ndarray of shape (n_features,)
        The result is ``(y - output_center_) / output_scale_``, for the transformed value y. Only
        where y would overflow or level off in float64 does `transform` go on as a logarithm.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features,)
        Only if the columns had names.

    References
    ----------
    .. [1] J. Raymaekers and P. J. Rousseeuw, "Transforming variables to central normality".

    Examples
    --------
    >>> import centralnorm as cn
    >>> X = cn.datasets.load_topgear()[["MPG", "Weight"]]
    >>> cn.RobustPowerTransformer("box-cox").fit(X).lambdas_.round(2)
    array([0.84, 0.09])
    """

    def __init__(
        self,
        method: str = "yeo-johnson",
        *,
        estimator: str = "rewml",
        rectify: str | None = "quartile",
        prestandardize: bool | str = True,
        standardize: bool = True,
        copy: bool = True,
        bisquare_constant: float = 0.5,
        weight_quantile: float = 0.995,
        n_reweightings: int = 2,
        support_fraction: float = 0.9,
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.estimator = estimator
        self.rectify = rectify
        self.prestandardize = prestandardize
        self.standardize = standardize
        self.copy = copy
        self.bisquare_constant = bisquare_constant
        self.weight_quantile = weight_quantile
        self.n_reweightings = n_reweightings
        self.support_fraction = support_fraction
        self.n_jobs = n_jobs

    def fit(self, X: Table, y: Any = None) -> Self:
        """Estimate a transform for each column of `X`, of shape (n_samples, n_features)."""
        settings = self._settings()
        with fitting(self, X) as values:
            self._require_positive(values, np.full(values.shape[1], self.method == "box-cox"))
            fit = map_sorted_columns(
                partial(fit_sorted, method=self.method, settings=settings), values, self.n_jobs
            )
        curves = fit.curves
        lowest, highest = fit.lowest_kept, fit.highest_kept
        if not self.standardize:
            with np.errstate(over="ignore"):
                lowest = lowest * curves.std + curves.mean
                highest = highest * curves.std + curves.mean
            curves = curves._replace(mean=np.zeros_like(curves.mean), std=np.ones_like(curves.std))
        self.model_ = FittedTransform(curves, lowest, highest)

        counts = count_finite(values)
        empty, incomplete = counts == 0, np.flatnonzero(counts < len(values))
        warn_about(self, empty, "no values to fit; left as it is.")
        warn_about(
            self,
            fit.tied & ~empty,
            "constant, mostly equal or with too few distinct values for a power transform; "
            "only shifted and scaled.",
        )
        warn_about(
            self,
            incomplete[np.isinf(values[:, incomplete]).any(axis=0)],
            "infinite values were left out of the fit.",
        )
        warn_about(
            self,
            fit.at_bound,
            "lambda stopped at a bound, so the result may still be skewed. Yeo-Johnson with "
            "prestandardization suits narrow columns far from zero.",
        )
        return self

    def transform(self, X: Table) -> Floats:
        """Transform `X`, and return a float64 array of its shape (but see ``set_output``)."""
        values = read_values(self, X, reorder=False)
        transformed = self._apply(values)
        if not self.copy and values is X and values.flags.writeable:
            values[...] = transformed
            return values
        return transformed

    def inverse_transform(self, X: Table) -> Table:
        """Return transformed values to their units, in the kind of table that `X` is.

        A value beyond the range of the transform gives the limit, 0 or an infinity, and a warning.
        """
        with warnings.catch_warnings():
            # `transform` drops the names, so its inverse must not ask for them.
            warnings.filterwarnings("ignore", "X does not have valid feature names")
            values = read_values(self, X, reorder=False)
        (original,) = map_rows(lambda rows: [self.model_.curves.invert(rows)], values, self.n_jobs)
        at_limit = np.isinf(original) | ((original == 0) & self.model_.curves.box_cox)
        warn_about(
            self,
            (at_limit & np.isfinite(values)).any(axis=0),
            "some values lie beyond the range of the transform, and became its limit.",
        )
        return Labels.of(X, values.shape).table(original)

    def weights(self, X: Table) -> Table:
        """Return the final hard weights of the cells of `X`, in the kind of table that `X` is.

        They are 0 for outlying cells, 1 for the others and NaN for missing ones.
        """
        values, labels, order = read_by_name(self, X)
        transformed = self._apply(values)
        _, lowest, highest = self.model_
        kept = (lowest <= transformed) & (transformed <= highest) & np.isfinite(values)
        return labels.table(np.where(np.isnan(values), np.nan, kept)[:, order])

    def _attributes(self, model: FittedTransform) -> dict[str, Any]:
        curves = model.curves
        return {
            "lambdas_": curves.lambdas,
            "methods_": curves.methods,
            "center_": curves.prestandardization.center,
            "scale_": curves.prestandardization.scale,
            "root_": curves.prestandardization.log_scale,
            "output_center_": curves.mean,
            "output_scale_": curves.std,
        }

    def _apply(self, values: Floats) -> Floats:
        self._require_positive(values, self.model_.curves.box_cox)
        (transformed,) = map_rows(
            lambda rows: [self.model_.curves.apply(rows)], values, self.n_jobs
        )
        if (infinite := np.isinf(values)).any():
            transformed[infinite] = values[infinite]
        return transformed

    def _settings(self) -> Settings:
        check_choice("method", self.method, METHODS)
        check_choice("estimator", self.estimator, tuple(ESTIMATORS))
        check_choice("rectify", self.rectify, ("quartile", "cellwise", None))
        check_choice("prestandardize", self.prestandardize, (True, False, "log"))
        check_choice("standardize", self.standardize, (True, False))
        check_number("bisquare_constant", self.bisquare_constant, 0, np.inf)
        check_number("weight_quantile", self.weight_quantile, 0.75, 1)
        check_number("support_fraction", self.support_fraction, 0.5, 1, closed=True)
        check_count("n_reweightings", self.n_reweightings, 1)
        return Settings(**{name: getattr(self, name) for name in Settings.__dataclass_fields__})

    def _require_positive(self, values: Floats, box_cox: Mask) -> None:
        counts = np.count_nonzero(values <= 0, axis=0) * box_cox if box_cox.any() else box_cox
        if counts.any():
            raise ValueError(
                f"{name_columns(column_names(self, counts > 0))}: {counts.sum()} zero or negative "
                "value(s), but Box-Cox needs positive ones. Use Yeo-Johnson, which takes any sign "
                '(method="yeo-johnson", or --method), or make them missing if they mean unknown.'
            )
