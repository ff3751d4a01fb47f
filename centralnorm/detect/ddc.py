"""The estimator for the algorithm in `models.ddc`."""

from functools import partial
from typing import Any

from sklearn.utils import check_random_state

from centralnorm.common.types import Floats, Table
from centralnorm.detect.base import Detector
from centralnorm.detect.model import in_blocks
from centralnorm.detect.multivariate import MultivariateModel, Start
from centralnorm.margins.table import interleave
from centralnorm.models.ddc import DDCModel, fit_ddc


class DDC(Detector[MultivariateModel[DDCModel]]):
    """Flag the cells that disagree with the correlated columns of their row [1]_.

    It takes a table of any shape, with more columns than rows too, and expects each column to be
    roughly normal in its centre; `OutlierDetector` transforms them first. A row is outlying when
    the root mean square of its residuals is.

    Parameters
    ----------
    alpha : float, default=0.01
        The share of clean cells to flag.
    contamination : "auto" or float, default="auto"
        The share of the fitted rows that `predict` flags, at most 0.5. With "auto", it flags the
        rows that are outlying at the level `alpha`, however many. Cells are not affected.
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
        self,
        *,
        alpha: float = 0.01,
        contamination: float | str = "auto",
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.contamination = contamination
        self.random_state = random_state
        self.n_jobs = n_jobs

    def row_statistic(self, X: Table) -> Any:
        """Return the published row statistic, about standard normal for clean rows.

        It averages bounded residuals, so it is large when much of a row is off, and one wild cell
        hardly moves it. Pandas input gives a Series.
        """
        values, labels, _ = self._read_by_name(X)
        ddc, tied = self.model_.cell_model, self.model_.tied
        (statistic,) = in_blocks(
            lambda rows: [ddc.row_statistic(ddc.predict(rows[:, ~tied]).residuals)],
            values,
            self.n_jobs,
        )
        return labels.series(statistic, "row_statistic")

    def _fit_model(self, values: Floats) -> MultivariateModel[DDCModel]:
        start = Start.fit(values, self.alpha, check_random_state(self.random_state), self.n_jobs)
        return start.finish(
            MultivariateModel, start.ddc, partial(fit_ddc, alpha=self.alpha, n_jobs=1)
        )

    def _attributes(self, model: MultivariateModel[DDCModel]) -> dict[str, Any]:
        location, scale = model.cell_model.standardization
        return {
            "location_": interleave(model.tied, model.ties.spike, location),
            "scale_": interleave(model.tied, 0, scale),
        }
