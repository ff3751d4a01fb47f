"""The loadings of a robust PCA."""

from typing import Any, Self

from numpy.typing import ArrayLike

from centralnorm.common.types import Table
from centralnorm.plot.components import component_title, first_components
from centralnorm.plot.profiles import draw_profiles
from centralnorm.plot.stages import SUBSPACE, find_stage, split_table


class LoadingsDisplay:
    """The weight of each column in each component: bars for a few columns, lines for a spectrum.

    Parameters
    ----------
    loadings : table of shape (n_columns, n_components)
        If it is a DataFrame, its index names the columns.
    shares : array-like of shape (n_components,), optional
        Each component's share of the variance, for the axis labels.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
        One panel a component.
    ax_ : matplotlib Axes
        The first panel.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import centralnorm as cn
    >>> X = cn.datasets.load_topgear()[["Price", "BHP", "TopSpeed", "MPG", "Weight"]]
    >>> display = cn.plot.LoadingsDisplay.from_estimator(cn.CellPCA(2).fit(X))
    """

    def __init__(self, loadings: Table, *, shares: ArrayLike | None = None) -> None:
        self.loadings = loadings
        self.shares = shares

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table = None,
        *,
        n_components: int = 4,
        kind: str = "auto",
        ax: Any = None,
    ) -> Self:
        """Draw an estimator's ``loadings_``.

        Parameters
        ----------
        estimator : CellPCA, MacroPCA or OutlierDetector
            Fitted.
        X : ignored
            Accepted so that all Displays are called alike.
        n_components, kind, ax
            As in `plot`.

        Returns
        -------
        LoadingsDisplay
        """
        shares = find_stage(estimator, SUBSPACE, cls).explained_variance_ratio_
        display = cls(estimator.loadings_, shares=shares)
        return display.plot(ax, n_components=n_components, kind=kind)

    def plot(self, ax: Any = None, *, n_components: int = 4, kind: str = "auto") -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array-like of them, optional
            One Axes is divided; otherwise give one a component. By default, a new figure.
        n_components : int, default=4
            Draw at most this many components.
        kind : {"auto", "bar", "line"}, default="auto"
            "auto" draws bars for up to 40 columns.

        Returns
        -------
        LoadingsDisplay
        """
        loadings, labels = split_table(self.loadings, "loadings")
        shown = first_components(loadings, n_components, "loadings").T
        titles = [component_title(component, self.shares) for component in range(len(shown))]
        self.axes_ = draw_profiles(ax, shown, labels.rows, titles, kind)
        self.ax_, self.figure_ = self.axes_[0], self.axes_[0].figure
        return self
