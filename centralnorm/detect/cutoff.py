"""Cutoffs for each column alone, from the z-scores of `margins.table`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from centralnorm.common.checks import check_choice
from centralnorm.common.inputs import column_names
from centralnorm.common.types import Floats, Integers
from centralnorm.common.warning import name_columns
from centralnorm.detect.base import Detector
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import DetectorModel, outlyingness_in_blocks
from centralnorm.detect.problems import column_problems, margin_problems
from centralnorm.detect.sampling import MOST_ROWS
from centralnorm.detect.thresholds import largest_size, tightened
from centralnorm.margins.calibration import z_cutoff
from centralnorm.margins.power import BREAKDOWN
from centralnorm.margins.profile import Profile
from centralnorm.margins.table import Margins, fit_margins
from centralnorm.transform.sample import spread_ranks
from centralnorm.transform.transformer import METHODS


@dataclass(frozen=True, eq=False, kw_only=True)
class CutoffModel(DetectorModel):
    """A cell's residual is its z-score, and a row is as outlying as its worst cell."""

    column_margins: Margins
    #: As the first stage of the workflow, it knows the special values too.
    profile: Profile | None = None

    @property
    def n_columns(self) -> int:
        """The number of fitted columns."""
        return len(self.margins.tied)

    @property
    def margins(self) -> Margins:
        """The transform of each column."""
        return self.column_margins

    def z_scores(self, values: Floats) -> Floats:
        """Return each value's z-score in its own column."""
        if self.profile is None:
            return self.margins.z_scores(values)
        return self.profile.z_scores(values, self.margins)

    def estimate(self, values: Floats) -> CellEstimates:
        """Return each column's centre and cutoffs, and the z-scores."""
        center, lower, upper = self.margins.levels[:, None, :].repeat(len(values), axis=1)
        return CellEstimates(center, lower, upper, self.z_scores(values))

    def outlyingness(self, values: Floats) -> Floats:
        """Return the size of each row's worst z-score."""
        return largest_size(self.z_scores(values))

    def predictors(self, column: int) -> Integers:
        """Return no column."""
        return np.arange(0)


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
        self, method: str = "auto", *, alpha: float = 0.01, n_jobs: int | None = None
    ) -> None:
        self.method = method
        self.alpha = alpha
        self.n_jobs = n_jobs

    def _fit_model(self, values: Floats) -> CutoffModel:
        check_method(self, self.method, values)
        margins = fit_margins(values, self.method, self.alpha, self.n_jobs)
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


def fit_cutoffs(
    values: Floats, margins: Margins, profile: Profile | None, alpha: float, n_jobs: int | None
) -> CutoffModel:
    """Add the limit of a row's worst z-score to fitted margins."""
    model = CutoffModel(
        alpha=alpha,
        cutoff=margins.cutoff,
        row_limit=_sidak_limit(values, margins.cutoff, alpha),
        problems=column_problems(values, margins.tied) | margin_problems(margins, alpha),
        column_margins=margins,
        profile=profile,
    )
    worst = outlyingness_in_blocks(model, values[spread_ranks(len(values), MOST_ROWS)], n_jobs)
    limit = tightened(model.row_limit, worst, alpha, model.n_columns, least=model.cutoff)
    return replace(model, row_limit=limit)


def _sidak_limit(values: Floats, cutoff: float, alpha: float) -> float:
    """Return the z-score that the worst cell of a clean row exceeds with chance alpha."""
    counts = np.count_nonzero(np.isfinite(values), axis=0)
    if not (counts := counts[counts > 0]).size:
        return cutoff
    rate = -np.expm1(np.log1p(-alpha) / len(counts))
    return z_cutoff(rate, float(np.median(counts)), alpha)
