"""The cellMCD estimator."""

from typing import Any

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.common.warning import warn
from centralnorm.detect.base import MultivariateDetector
from centralnorm.detect.results import CellEstimates
from centralnorm.models.cellmcd import fit_cell_covariance
from centralnorm.models.ddc import DeviationModel

#: With fewer rows for each column, the covariance is too uncertain to judge cells by.
ROWS_PER_COLUMN = 5


class CellMCD(MultivariateDetector):
    """Flag the cells that disagree with the rest of their row, under a robust covariance [1]_.

    Sharper than `DDC`, but it needs at least five rows for each column. It expects each column to
    be roughly normal in its centre; `OutlierDetector` transforms them first. A row is outlying
    when the root mean square of its residuals is.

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
    location_ : ndarray of shape (n_features,)
    covariance_ : ndarray of shape (n_features, n_features)
        The mean and covariance of the trusted cells. A tied column has its commonest value, and
        zeros.
    offset_ : float
        The `score_samples` below which a row is outlying.

    References
    ----------
    .. [1] J. Raymaekers and P. J. Rousseeuw, "The cellwise minimum covariance determinant
       estimator", 2024.

    Examples
    --------
    >>> import numpy as np
    >>> import centralnorm as cn
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 4))
    >>> cn.CellMCD().fit(X).cells([[1, 1, -1, 1]]).cleaned.round(1)
    array([[1., 1., 1., 1.]])
    """

    def __init__(
        self, *, alpha: float = 0.01, random_state: Any = 0, n_jobs: int | None = None
    ) -> None:
        self.alpha = alpha
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _fit_modelled(self, values: Floats, deviations: DeviationModel) -> None:
        _check_shape(*values.shape)
        self._standardization = standardization = deviations.standardization
        standardized = standardization.apply(values)
        flagged = np.abs(deviations.judge(standardized).residuals) > self._cutoff
        self._model = fit_cell_covariance(standardized, flagged, deviations.least_scale, self.alpha)

        self.location_ = self._in_place(
            standardization.invert(self._model.center), self._ties.spike
        )
        with np.errstate(over="ignore"):
            covariance = self._model.covariance * np.outer(
                standardization.scale, standardization.scale
            )
        self.covariance_ = self._in_place(self._in_place(covariance, 0).T, 0)

    def _estimate_modelled(self, values: Floats) -> CellEstimates:
        standardized = self._standardization.apply(values)
        return self._model.judge(standardized).mapped(self._standardization.invert)


def _check_shape(n_rows: int, n_columns: int) -> None:
    shape = (
        f"{n_rows} rows are too few for the {n_columns} columns of CellMCD, which needs "
        f"{ROWS_PER_COLUMN} rows for each."
    )
    if n_rows <= n_columns:
        raise ValueError(f"{shape} Use DDC, which takes tables of any shape.")
    if n_rows < ROWS_PER_COLUMN * n_columns:
        warn(f"{shape} Do not trust its flags; DDC takes tables of any shape.")
