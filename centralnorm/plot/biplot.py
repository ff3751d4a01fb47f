"""The rows and the columns of a table in the plane of two components."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from centralnorm.common.checks import check_count
from centralnorm.common.colors import GUIDE, HIGH
from centralnorm.common.text import label_text
from centralnorm.common.types import Floats, Table
from centralnorm.plot.canvas import legend_below, single_axes
from centralnorm.plot.components import check_drawable, component_title, cutoff_radii, draw_cutoff
from centralnorm.plot.groups import Colouring, group_labels
from centralnorm.plot.point_labels import PointLabels
from centralnorm.plot.points import pin, scatter
from centralnorm.plot.stages import SUBSPACE, as_floats, find_stage, split_table

FIGURE_SIZE = (6.4, 5.6)


class BiplotDisplay:
    """The scores of the rows as points, and the loadings of the columns as arrows [1]_.

    A row that lies far along an arrow is high in that column. All arrows are stretched alike. A
    single component is drawn against the row's position, with its arrows one under the other.

    Parameters
    ----------
    scores : array-like of shape (n_rows, n_components)
    loadings : table of shape (n_columns, n_components)
        If it is a DataFrame, its index names the columns.
    shares, radii : array-like of shape (n_components,), optional
        As in `ScoresDisplay`.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    References
    ----------
    .. [1] K. R. Gabriel (1971), The biplot graphic display of matrices.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear()
    >>> pca = cn.CellPCA(2).fit(cars[["BHP", "TopSpeed", "MPG", "Weight", "Height"]])
    >>> display = cn.plot.BiplotDisplay.from_estimator(pca, cars, groups="DriveWheel")
    """

    def __init__(
        self,
        scores: ArrayLike,
        loadings: Table,
        *,
        shares: ArrayLike | None = None,
        radii: ArrayLike | None = None,
    ) -> None:
        self.scores = scores
        self.loadings = loadings
        self.shares = shares
        self.radii = radii

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        components: tuple[int, int] = (1, 2),
        cleaned: bool = False,
        colors: Any = None,
        groups: Any = None,
        n_arrows: int = 12,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the rows of a table, with the estimator's loadings and its score cutoff.

        Parameters
        ----------
        estimator : CellPCA, MacroPCA or OutlierDetector
            Fitted.
        X : table of shape (n_rows, n_columns)
            The rows to draw.
        cleaned : bool, default=False
            Replace the flagged cells first.
        components, colors, groups, n_arrows, ax
            As in `plot`; `groups` may also name a column of `X`.

        Returns
        -------
        BiplotDisplay
        """
        pca = find_stage(estimator, SUBSPACE, cls)
        display = cls(
            as_floats(estimator.scores(X, cleaned=cleaned)),
            estimator.loadings_,
            shares=pca.explained_variance_ratio_,
            radii=cutoff_radii(pca),
        )
        groups = group_labels(X, groups)
        return display.plot(
            ax, components=components, colors=colors, groups=groups, n_arrows=n_arrows
        )

    def plot(
        self,
        ax: Axes | None = None,
        *,
        components: tuple[int, int] = (1, 2),
        colors: Any = None,
        groups: Any = None,
        n_arrows: int = 12,
    ) -> Self:
        """Draw the points and the arrows.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, those of a new figure.
        components : pair of int, default=(1, 2)
            The numbers of the components across and up, counted from 1.
        colors, groups : array-like of shape (n_rows,), optional
            As in `ScoresDisplay.plot`.
        n_arrows : int, default=12
            Draw at most this many columns, those with the longest arrows.

        Returns
        -------
        BiplotDisplay
        """
        check_count("n_arrows", n_arrows, 0)
        scores = split_table(self.scores, "scores")[0]
        loadings, labels = split_table(self.loadings, "loadings")
        check_drawable(scores, "scores")
        chosen = _chosen(components, min(scores.shape[1], loadings.shape[1]))
        is_plain = colors is None and groups is None
        colouring = Colouring.of(GUIDE if is_plain else colors, groups, len(scores))
        x, x_pinned = pin(scores[:, chosen[0]])
        y, y_pinned = pin(scores[:, chosen[1]] if chosen[1:] else np.arange(len(x), dtype=float))

        ax = single_axes(ax, FIGURE_SIZE)
        scatter(ax, x, y, colouring.rgba, x_pinned | y_pinned)
        ax.set_xlabel(component_title(chosen[0], self.shares))
        ax.set_ylabel(component_title(chosen[1], self.shares) if chosen[1:] else "Row")
        if chosen[1:]:
            draw_cutoff(ax, self.radii, chosen)
            # Only on equal scales is the projection of a point on an arrow what it seems.
            ax.set_aspect("equal", adjustable="datalim")
        _draw_arrows(ax, loadings[:, chosen], labels.rows, n_arrows)
        if handles := [*colouring.handles(), *ax.get_legend_handles_labels()[0]]:
            legend_below(ax, handles)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _chosen(components: Any, n_fitted: int) -> list[int]:
    if n_fitted == 1 and np.array_equal(components, (1, 2)):
        return [0]
    numbers = list(components) if pd.api.types.is_list_like(components) else []
    if len(numbers) != 2 or len(set(numbers) & set(range(1, n_fitted + 1))) != 2:
        raise ValueError(
            f"components must be two different numbers from 1 to {n_fitted}; got {components!r}."
        )
    return [int(number) - 1 for number in numbers]


def _draw_arrows(ax: Axes, loadings: Floats, columns: pd.Index, n_arrows: int) -> None:
    """Stretch the longest arrow to half the shorter side of what is drawn so far."""
    lengths = np.linalg.norm(loadings, axis=1)
    longest = np.argsort(-lengths, kind="stable")[: min(n_arrows, np.count_nonzero(lengths > 0))]
    if not len(longest):
        return
    side = min(ax.dataLim.size[: loadings.shape[1]]) or 1
    steps = loadings[longest] * side / (2 * lengths[longest[0]])
    starts = np.zeros((len(steps), 2))
    if loadings.shape[1] == 1:
        starts[:, 1] = np.linspace(ax.dataLim.y1, ax.dataLim.y0, len(steps) + 2)[1:-1]
        steps = steps * [1, 0]
    style = {"arrowstyle": "-|>", "color": HIGH, "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0}
    for start, tip in zip(starts, starts + steps, strict=True):
        ax.annotate("", tuple(tip), tuple(start), arrowprops=style, annotation_clip=False)
    ax.update_datalim([*starts, *(starts + 1.2 * steps)])  # leaves room for the names
    ax.autoscale_view()
    # The shafts follow the tips as obstacles, so that no name lies across one.
    shafts = (starts + np.multiply.outer(np.linspace(1, 0, 20), steps)).reshape(-1, 2)
    ax.add_artist(PointLabels(ax, shafts, [label_text(name) for name in columns[longest]]))
