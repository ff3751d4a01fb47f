"""The DDC estimator."""

from typing import Any

import numpy as np
from scipy.special import erf

from centralnorm.common.types import Floats, Table
from centralnorm.common.validation import read_by_name
from centralnorm.detect.base import MultivariateDetector
from centralnorm.detect.results import CellEstimates
from centralnorm.models.ddc import DeviationModel
from centralnorm.robust.univariate import mad, median


class DDC(MultivariateDetector):
    """Flag the cells that disagree with the correlated columns of their row [1]_.

    It takes a table of any shape, with more columns than rows too, and expects each column to be
    roughly normal in its centre; `OutlierDetector` transforms them first. A row is outlying when
    the root mean square of its residuals is.

    Parameters
    ----------
    alpha : float, default=0.01
        The share of clean cells to flag.
    random_state : int, RandomState or None, default=0
        Draws the rows that a long table is fitted on.
    n_jobs : int, default=None
        The number of threads, as in joblib. Results do not depend on it.

    Attributes
    ----------
    location_, scale_ : ndarray of shape (n_features,)
        The robust centre and spread of each column. A tied column has its commonest value and 0.
    offset_ : float
        The `score_samples` below which a row is outlying.

    References
    ----------
    .. [1] P. J. Rousseeuw and W. Van den Bossche, "Detecting deviating data cells", 2018.

    Examples
    --------
    >>> import numpy as np
    >>> import centralnorm as cn
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 30))
    >>> X[7, 2] -= 2
    >>> cn.DDC().fit(X).cells(X).flags[7, :5].tolist()
    [0, 0, -1, 0, 0]
    """

    def __init__(
        self, *, alpha: float = 0.01, random_state: Any = 0, n_jobs: int | None = None
    ) -> None:
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def row_statistic(self, X: Table) -> Any:
        """Return the published row statistic, about standard normal for clean rows.

        It averages bounded residuals, so it is large when much of a row is off, and one wild cell
        hardly moves it. Pandas input gives a Series.
        """
        values, labels, _ = read_by_name(self, X)
        (deviation,) = self._map_rows(
            lambda rows: [mean_deviation(self._estimate_modelled(rows).residuals)],
            values[:, ~self._tied],
        )
        return labels.series(standardize_rows(deviation, *self._row_moments), "row_statistic")

    def _fit_modelled(self, values: Floats, deviations: DeviationModel) -> None:
        self._model = deviations
        self._row_moments = row_moments(mean_deviation(self._model.estimate(values).residuals))
        self.location_ = self._in_place(self._model.standardization.location, self._ties.spike)
        self.scale_ = self._in_place(self._model.standardization.scale, 0)

    def _estimate_modelled(self, values: Floats) -> CellEstimates:
        return self._model.estimate(values)


@np.errstate(invalid="ignore")
def mean_deviation(residuals: Floats) -> Floats:
    """Return each row's mean chance that a normal residual is smaller; NaN if it has none."""
    chances = erf(np.abs(residuals) / np.sqrt(2))
    return np.nansum(chances, axis=1) / np.count_nonzero(~np.isnan(chances), axis=1)


def row_moments(deviation: Floats) -> Floats:
    """Return the median and the MAD of the rows' mean deviations."""
    center = median(deviation)
    return np.array([np.nan_to_num(center), np.nan_to_num(mad(deviation, center)) or 1])


def standardize_rows(deviation: Floats, center: float, spread: float) -> Floats:
    """Return the row statistic; 0 for a row with nothing to judge."""
    return np.nan_to_num((deviation - center) / spread)
