"""The estimator for the algorithm in `models.cellpca`."""

from typing import Any, cast

import numpy as np

from centralnorm.common.types import Floats, Table
from centralnorm.detect.model import in_blocks
from centralnorm.detect.pca import RobustPCA
from centralnorm.margins.table import interleave
from centralnorm.models.cellpca import CellPCAModel, fit_cellpca
from centralnorm.models.ddc import DDCModel
from centralnorm.models.subspace import PCASettings, SubspaceModel


class CellPCA(RobustPCA):
    """Principal components in which every cell and every row has a weight from 0 to 1 [1]_.

    It starts from `MacroPCA`, whose options, attributes and methods it shares, and also resists
    the cells that are too mild to be flagged. A cell's expected value comes from the fit to its row
    that leaves the cell out.

    Parameters
    ----------
    n_components : int or float, default=None
        A number of components, or a share of the variance such as 0.9: the fewest that explain it.
        By default those that explain 80%, but at most 10 and fewer than the rank.
    support_fraction : float, default=0.5
        The share of the rows that the start, the variances and the orthogonal cutoff rest on, from
        0.5 (most robust) to 1.
    scale, alpha, contamination, random_state, n_jobs
        As in `MacroPCA`.

    Attributes
    ----------
    n_components_, components_, loadings_, center_, scale_, explained_variance_
        As in `MacroPCA`.
    explained_variance_ratio_, scree_
        Those of the start.
    score_cutoff_, orthogonal_cutoff_, offset_ : float

    References
    ----------
    .. [1] F. Centofanti, M. Hubert and P. J. Rousseeuw, "Robust principal components by casewise
       and cellwise weighting", Technometrics, doi:10.1080/00401706.2026.2643216.

    Examples
    --------
    >>> import numpy as np
    >>> import centralnorm as cn
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 1)) + 0.1 * rng.normal(size=(200, 5))
    >>> cn.CellPCA(1).fit(X).cell_weights([[1, 1, 3, 1, np.nan]])
    array([[ 1.,  1.,  0.,  1., nan]])
    """

    def cell_weights(self, X: Table) -> Table:
        """Return how far each cell is trusted in the fit to its row, in a table like `X`.

        A weight falls from 1 to 0 between 1.5 and 4 residual scales, and is NaN for a missing cell.
        A cell of a tied column has 0 if it is flagged, and otherwise 1.
        """
        values, labels, order = self._read_by_name(X)
        weights, _ = in_blocks(self._weights, values, self.n_jobs)
        return labels.table(np.where(np.isnan(values), np.nan, weights)[:, order])

    def row_weights(self, X: Table) -> Any:
        """Return the weight that each row has, or would have, in the fit of the components.

        It is 0 for a row far from the subspace as a whole, and for one without values. The result
        is a Series for pandas input, and otherwise an array.
        """
        values, labels, _ = self._read_by_name(X)
        return labels.series(in_blocks(self._weights, values, self.n_jobs)[1], "weight")

    def _weights(self, values: Floats) -> tuple[Floats, Floats]:
        model = self.model_
        cells, rows = cast(CellPCAModel, model.cell_model).robustness_weights(
            values[:, ~model.tied]
        )
        return interleave(model.tied, 1.0 * (model.flagged_ties(values) == 0), cells), rows

    def _fit_subspace(self, values: Floats, ddc: DDCModel, settings: PCASettings) -> SubspaceModel:
        return fit_cellpca(values, ddc, settings)
