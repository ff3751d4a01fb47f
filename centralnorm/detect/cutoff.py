"""The estimator for `detect.cutoff_model`."""

from typing import Any

import numpy as np

from centralnorm.common.checks import check_choice
from centralnorm.common.inputs import column_names
from centralnorm.common.types import Floats
from centralnorm.common.warning import name_columns
from centralnorm.detect.base import Detector
from centralnorm.detect.cutoff_model import CutoffModel, fit_cutoffs
from centralnorm.margins.placeholders import negative_codes
from centralnorm.margins.power import BREAKDOWN
from centralnorm.margins.table import fit_margins
from centralnorm.transform.transformer import METHODS


class CutoffDetector(Detector[CutoffModel]):
    """Flag the values that are too low or too high for their own column.

    Each column is transformed to central normality, and the normal cutoffs are transformed back.
    So they are as asymmetric as the column, and outliers hardly move them. A row is outlying when
    its worst cell passes a stricter cutoff, which keeps the share of clean rows near `alpha`.

    Parameters
    ----------
    method : {"auto", "yeo-johnson", "box-cox"}, default="auto"
        The family of the transform. "auto" picks the better one for each column. Under "box-cox",
        zero and negative values are left out of the fit, and flagged.
    alpha : float, default=0.01
        The share of clean cells to flag.
    contamination : "auto" or float, default="auto"
        The share of the fitted rows that `predict` flags, at most 0.5. With "auto", it flags the
        rows that are outlying at the level `alpha`, however many. Cells are not affected.
    n_jobs : int, default=None
        The number of threads, as in joblib. Results do not depend on it.

    Attributes
    ----------
    lower_, upper_ : ndarray of shape (n_features,)
        The cutoffs, in the units of each column. Always finite.
    methods_ : ndarray of shape (n_features,)
        "box-cox", "yeo-johnson", or for a column with no transform "tied" or "empty".
    lambdas_ : ndarray of shape (n_features,)
        Lambda, for the prestandardized column; NaN where there is no transform.
    normality_ : ndarray of shape (n_features,)
        How normal each centre became: the squared correlation of its QQ plot, at best 1.
        It is 0 where there is no transform.
    offset_ : float
        The `score_samples` below which a row is outlying.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear().set_index("Model")
    >>> cells = cn.CutoffDetector().fit(cars[["MPG"]]).cells(cars[["MPG"]])
    >>> cells.to_frame()["row"].tolist()
    ['i3', 'Volt', 'Ampera']
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        alpha: float = 0.01,
        contamination: float | str = "auto",
        n_jobs: int | None = None,
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.contamination = contamination
        self.n_jobs = n_jobs

    def _fit_model(self, values: Floats) -> CutoffModel:
        check_method(self, self.method, values)
        margins = fit_margins(values, self.method, self.alpha, self.n_jobs, negative_codes(values))
        return fit_cutoffs(values, margins, None, self.alpha, self.n_jobs)

    def _attributes(self, model: CutoffModel) -> dict[str, Any]:
        margins = model.margins
        _, lower, upper = margins.levels
        return {
            "lower_": lower,
            "upper_": upper,
            "methods_": margins.methods,
            "lambdas_": margins.lambdas,
            "normality_": margins.normality,
        }


def check_method(detector: Detector, method: str, values: Floats) -> None:
    """Raise unless the family is known, and suits the table."""
    check_choice("method", method, METHODS)
    if method != "box-cox":
        return
    most = np.maximum(BREAKDOWN * np.count_nonzero(~np.isnan(values), axis=0), 1)
    if (refused := np.count_nonzero(values <= 0, axis=0) > most).any():
        raise ValueError(
            f"{name_columns(column_names(detector, refused))}: over {BREAKDOWN:.0%} of the values "
            'are zero or negative, but Box-Cox needs positive ones. Use method="auto" or '
            '"yeo-johnson".'
        )
