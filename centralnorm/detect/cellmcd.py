"""The estimator for the algorithm in `models.cellmcd`."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from centralnorm.common.types import Floats, Table
from centralnorm.common.warning import warn
from centralnorm.detect.base import Detector
from centralnorm.detect.model import in_blocks
from centralnorm.detect.multivariate import MultivariateModel, Start
from centralnorm.margins.table import interleave
from centralnorm.models.cellmcd import CellMCDModel, fit_cellmcd
from centralnorm.robust.gaussian import Normal, conditionals

#: What Raymaekers & Rousseeuw (2024) ask for. With fewer, the covariance is too uncertain. Set by
#: judgement.
ROWS_PER_COLUMN = 5


class CellMCD(Detector[MultivariateModel[CellMCDModel]]):
    """Flag the cells that disagree with the rest of their row, under a robust covariance [1]_.

    Sharper than `DDC`, but it needs at least five rows for each column. It expects each column to
    be roughly normal in its centre; `OutlierDetector` transforms them first. A row is outlying
    when the root mean square of its residuals is.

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

    def mahalanobis(self, X: Table) -> Floats:
        """Return the squared robust Mahalanobis distance of each row, as scikit-learn does.

        It rests on `location_` and `covariance_`, and on all the cells that a row has, flagged or
        not. For a clean row it is about chi-squared, with a degree of freedom for each. Tied
        columns play no part.
        """
        values, model = self._read(X), self.model_
        modelled = values[:, ~model.tied]
        return in_blocks(
            lambda rows: [_mahalanobis(model.cell_model, rows)], modelled, self.n_jobs
        )[0]

    def _fit_model(self, values: Floats) -> MultivariateModel[CellMCDModel]:
        start = Start.fit(values, self.alpha, check_random_state(self.random_state), self.n_jobs)
        check_shape(*start.modelled.shape)
        fit = partial(fit_cellmcd, ddc=start.ddc, alpha=self.alpha)
        return start.finish(MultivariateModel, fit(start.modelled), fit)

    @np.errstate(over="ignore", invalid="ignore")
    def _attributes(self, model: MultivariateModel[CellMCDModel]) -> dict[str, Any]:
        mcd, tied = model.cell_model, model.tied
        covariance = mcd.covariance * np.outer(mcd.standardization.scale, mcd.standardization.scale)
        return {
            "location_": interleave(tied, model.ties.spike, mcd.standardization.invert(mcd.center)),
            "covariance_": interleave(tied, 0, interleave(tied, 0, covariance).T),
        }


def _mahalanobis(model: CellMCDModel, values: Floats) -> Floats:
    centered = model.standardization.apply(values) - model.center
    if (missing := np.isnan(centered)).any():
        # With its conditional mean filled in, a row has the distance of its observed cells.
        law = conditionals(centered, missing, Normal.of(model.covariance), skip_missing=True)
        centered = np.where(missing, law.mean, centered)
    return np.einsum("ij,ij->i", centered @ model.precision, centered)


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a table that is too wide for cellMCD, and warn of one that nearly is."""
    shape = (
        f"{n_rows} rows are too few for the {n_columns} columns of CellMCD, which needs "
        f"{ROWS_PER_COLUMN} rows for each."
    )
    if n_rows <= n_columns:
        raise ValueError(f"{shape} Use DDC, which takes tables of any shape.")
    if n_rows < ROWS_PER_COLUMN * n_columns:
        warn(f"{shape} Do not trust its flags; DDC takes tables of any shape.")
