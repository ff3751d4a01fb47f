"""The scree plot of a robust PCA."""

from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from centralnorm.common.colors import INK, KIND_COLORS
from centralnorm.common.types import Table
from centralnorm.plot.canvas import legend_below, single_axes
from centralnorm.plot.stages import SUBSPACE, as_columns, find_stage

FIGURE_SIZE = (5.5, 3.8)
KEPT, LEFT_OUT = KIND_COLORS[1], "#c4c8ce"
#: Enough to show where the bars level off, and few enough to leave them some width.
_MOST_LEFT_OUT = 15


class ScreeDisplay:
    """The share of the variance that each principal component explains, and their running total.

    Parameters
    ----------
    shares : array-like of shape (n_shares,)
        Shares of the total variance, largest first.
    n_components : int, optional
        How many of the components were kept; by default, all.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import centralnorm as cn
    >>> display = cn.plot.ScreeDisplay([0.6, 0.25, 0.1, 0.05], n_components=2).plot()
    """

    def __init__(self, shares: ArrayLike, *, n_components: int | None = None) -> None:
        self.shares = shares
        self.n_components = n_components

    @classmethod
    def from_estimator(cls, estimator: Any, X: Table = None, *, ax: Axes | None = None) -> Self:
        """Draw the components that an estimator kept, and the next few.

        Parameters
        ----------
        estimator : CellPCA, MacroPCA or OutlierDetector
            Fitted.
        X : ignored
            Accepted so that all Displays are called alike.
        ax : matplotlib Axes, optional
            By default, those of a new figure.

        Returns
        -------
        ScreeDisplay
        """
        pca = find_stage(estimator, SUBSPACE, cls)
        return cls(
            pca.scree_[: pca.n_components_ + _MOST_LEFT_OUT], n_components=pca.n_components_
        ).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the bars.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, those of a new figure.

        Returns
        -------
        ScreeDisplay
        """
        (shares,) = as_columns(shares=self.shares)
        numbers = np.arange(1, len(shares) + 1)
        kept = numbers <= (len(shares) if self.n_components is None else self.n_components)

        ax = single_axes(ax, FIGURE_SIZE)
        groups = [
            (kept, KEPT, f"{kept.sum()} kept ({shares[kept].sum():.1%})"),
            (~kept, LEFT_OUT, "left out"),
        ]
        handles: list[Any] = [
            ax.bar(numbers[group], shares[group], width=0.7, color=color, label=label)
            for group, color, label in groups
            if group.any()
        ]
        handles += ax.plot(
            numbers, np.cumsum(shares), "o-", color=INK, ms=3.5, lw=1, label="running total"
        )
        ax.set(xlabel="Component", ylabel="Share of the variance")
        ax.set(xlim=(0.4, len(shares) + 0.6), ylim=(0, 1.04))
        ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        legend_below(ax, handles)
        self.ax_, self.figure_ = ax, ax.figure
        return self
