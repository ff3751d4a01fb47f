"""Cutoffs for each column alone."""

import numpy as np

from centralnorm.common.blocks import put, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.common.validation import check_choice, column_names
from centralnorm.common.warning import name_columns
from centralnorm.detect.base import SingleStageDetector, largest_size
from centralnorm.detect.results import CellEstimates
from centralnorm.detect.sampling import MOST_ROWS
from centralnorm.detect.thresholds import tightened
from centralnorm.margins.curves import BREAKDOWN, HEAVY_TIES, Margins, fit_margins, score_cutoff
from centralnorm.margins.placeholders import find_placeholders
from centralnorm.margins.ties import fit_ties
from centralnorm.transform.sample import spread_ranks
from centralnorm.transform.transformer import METHODS

#: Normal samples fall below ``LEAST_NORMALITY - NORMALITY_NOISE / n`` once in 1000 or less.
LEAST_NORMALITY, NORMALITY_NOISE = 0.94, 3.0
#: A placeholder should pass the cutoff by this factor, so that later stages flag it too.
CLEARLY = 1.2

NOT_NORMAL = "far from normal even after the transform (two modes?); do not trust the cutoffs."
MANY_FLAGGED = (
    f"over {BREAKDOWN:.0%} of the values lie beyond the cutoffs; they may be a second group "
    "(two modes) rather than errors."
)
TIES = f"heavy ties (over {HEAVY_TIES:.0%} of the values are equal); the cutoffs are rough."


class CutoffDetector(SingleStageDetector):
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

    def _fit(self, values: Floats) -> None:
        check_choice("method", self.method, METHODS)
        left_out = find_placeholders(values)
        if self.method == "box-cox":
            self._require_mostly_positive(values)
            left_out |= values <= 0
        margins = self._fit_margins(values, left_out)
        self._tied = margins.tied
        self._ties = fit_ties(values[:, self._tied], self.alpha)
        self._margins = take(margins, ~self._tied)

        ranges = self._estimate(np.full((1, len(self._tied)), np.nan))
        self.lower_, self.upper_ = ranges.lower[0].copy(), ranges.upper[0].copy()
        self.lambdas_ = np.where(self._tied, np.nan, margins.curves.lambdas)
        self.normality_ = np.where(self._tied, 0, np.nan_to_num(margins.normality))
        self.methods_ = margins.curves.methods
        self.methods_[self._tied] = np.where(np.isnan(self._ties.spike), "empty", "tied")
        limit = self._row_cutoff(margins.counts[margins.counts > 0])
        some_rows = values[spread_ranks(len(values), MOST_ROWS)]
        self.offset_ = -tightened(
            limit, self._map_outlyingness(some_rows), self.alpha, values.shape[1]
        )

    def _fit_margins(self, values: Floats, left_out: Mask) -> Margins:
        genuine = np.where(left_out, np.nan, values) if left_out.any() else values
        margins = fit_margins(genuine, self.method, self.alpha, self.n_jobs)
        if self.method != "auto" or not left_out.any():
            return margins
        # Yeo-Johnson may find a placeholder plausible; Box-Cox never does.
        nearest = np.max(values, axis=0, where=left_out, initial=-np.inf, keepdims=True)
        missed = ~margins.tied & ~(genuine <= 0).any(axis=0)
        missed[missed] = (
            take(margins, missed).score(nearest[:, missed])[0] > -CLEARLY * self._cutoff
        )
        if not missed.any():
            return margins
        return put(
            margins, missed, fit_margins(genuine[:, missed], "box-cox", self.alpha, self.n_jobs)
        )

    def _row_cutoff(self, counts: np.ndarray) -> float:
        """Return the score that the worst of so many clean cells exceeds with chance alpha."""
        if not counts.size:
            return self._cutoff
        each = -np.expm1(np.log1p(-self.alpha) / len(counts))
        return score_cutoff(each, float(np.median(counts)), self.alpha)

    def _estimate_modelled(self, values: Floats) -> CellEstimates:
        levels = np.repeat([[0], [-self._cutoff], [self._cutoff]], values.shape[1], axis=1)
        ranges = self._margins.invert(levels)[:, None, :].repeat(len(values), axis=1)
        return CellEstimates(ranges[0], ranges[1], ranges[2], self._margins.score(values))

    def _scores(self, values: Floats) -> Floats:
        """Return the residuals alone, which saves the inverse transforms."""
        if not self._tied.any():
            return self._margins.score(values)
        scores = np.empty(values.shape)
        scores[:, self._tied] = self._ties.estimate(values[:, self._tied], self._cutoff).residuals
        scores[:, ~self._tied] = self._margins.score(values[:, ~self._tied])
        return scores

    def _values(self, scores: Floats) -> Floats:
        """Undo `_scores`. A tied column has three levels: its lower cutoff, spike and upper one."""
        if not self._tied.any():
            return self._margins.invert(scores)
        values, tied = np.empty(scores.shape), scores[:, self._tied]
        bounds = np.where(tied < 0, self.lower_[self._tied], self.upper_[self._tied])
        values[:, self._tied] = np.where(tied == 0, self._ties.spike, bounds)
        values[:, ~self._tied] = self._margins.invert(scores[:, ~self._tied])
        return values

    def _outlyingness(self, values: Floats) -> Floats:
        return largest_size(self._scores(values))

    def _problems(self, values: Floats) -> dict[str, Integers]:
        margins, modelled = self._margins, np.flatnonzero(~self._tied)
        not_normal = margins.normality < LEAST_NORMALITY - NORMALITY_NOISE / margins.counts
        return super()._problems(values) | {
            NOT_NORMAL: modelled[not_normal & ~margins.heavily_tied],
            MANY_FLAGGED: modelled[margins.flagged_share > BREAKDOWN + self.alpha],
            TIES: modelled[margins.heavily_tied],
        }

    def _require_mostly_positive(self, values: Floats) -> None:
        refused = np.sum(values <= 0, axis=0) > np.maximum(
            BREAKDOWN * np.sum(~np.isnan(values), axis=0), 1
        )
        if refused.any():
            raise ValueError(
                f"{name_columns(column_names(self, refused))}: over {BREAKDOWN:.0%} of the values "
                'are zero or negative, but Box-Cox needs positive ones. Use method="auto" or '
                '"yeo-johnson".'
            )
