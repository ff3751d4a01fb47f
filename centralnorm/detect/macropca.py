"""The estimator for the algorithm in `models.macropca`."""

from centralnorm.common.types import Floats
from centralnorm.detect.pca import RobustPCA
from centralnorm.models.ddc import DDCModel
from centralnorm.models.macropca import fit_macropca
from centralnorm.models.subspace import PCASettings, SubspaceModel


class MacroPCA(RobustPCA):
    """Principal components that resist missing values, bad cells and bad rows at once [1]_.

    It expects each column to be roughly normal in its centre; `OutlierDetector` transforms them
    first. A row's outlyingness is the larger of its two distances, each divided by its cutoff.
    `predict` flags a share `alpha` of clean rows, fewer than the two cutoffs together.

    Parameters
    ----------
    n_components : int or float, default=None
        A number of components, or a share of the variance such as 0.9: the fewest that explain it.
        By default those that explain 80%, but at most 10 and fewer than the rank.
    support_fraction : float, default=0.5
        The share of the rows that the fit rests on, from 0.5 (most robust) to 1.
    scale : bool, default=True
        Whether to divide each column by its robust scale first.
    alpha : float, default=0.01
        The share of clean cells to flag, and of clean rows. It also sets the two cutoffs.
    contamination : "auto" or float, default="auto"
        The share of the fitted rows that `predict` flags, at most 0.5. With "auto", it flags the
        rows that are outlying at the level `alpha`, however many. Cells are not affected.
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
    loadings_ : DataFrame of shape (n_features, n_components_)
        The same, transposed and labelled.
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

    def _fit_subspace(self, values: Floats, ddc: DDCModel, settings: PCASettings) -> SubspaceModel:
        return fit_macropca(values, ddc, settings)
