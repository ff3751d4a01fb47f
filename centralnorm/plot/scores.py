"""The pairs plot of the scores of a robust PCA."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from centralnorm.common.types import Table
from centralnorm.plot.canvas import legend_below, legend_inside, panels
from centralnorm.plot.components import (
    component_title,
    cutoff_radii,
    draw_cutoff,
    first_components,
)
from centralnorm.plot.groups import Colouring, group_labels
from centralnorm.plot.points import pin, scatter
from centralnorm.plot.stages import SUBSPACE, as_floats, find_stage, split_table


class ScoresDisplay:
    """The scores on each pair of principal components, in a triangle of panels.

    A single component is drawn against the row's position.

    Parameters
    ----------
    scores : array-like of shape (n_rows, n_scores)
        One column a component.
    shares : array-like of shape (n_scores,), optional
        Each component's share of the variance, for the axis labels.
    radii : array-like of shape (n_scores,), optional
        The half-axes of the ellipsoid that holds the regular rows; its outline is drawn.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
        The square grid of panels, whose upper triangle is blank.
    ax_ : matplotlib Axes
        The first panel: the second component against the first.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import centralnorm as cn
    >>> X = cn.datasets.load_glass(paper_subset=True).iloc[:, ::10]
    >>> display = cn.plot.ScoresDisplay.from_estimator(cn.MacroPCA(3).fit(X), X)
    >>> display.axes_.shape
    (2, 2)
    """

    def __init__(
        self, scores: ArrayLike, *, shares: ArrayLike | None = None, radii: ArrayLike | None = None
    ) -> None:
        self.scores = scores
        self.shares = shares
        self.radii = radii

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        cleaned: bool = False,
        colors: Any = None,
        groups: Any = None,
        ellipses: bool = True,
        n_components: int = 4,
        ax: Any = None,
    ) -> Self:
        """Draw the rows of a table, and the outline of the score cutoff.

        Parameters
        ----------
        estimator : CellPCA, MacroPCA or OutlierDetector
            Fitted.
        X : table of shape (n_rows, n_columns)
            The rows to draw.
        cleaned : bool, default=False
            Replace the flagged cells first.
        colors, groups, ellipses, n_components, ax
            As in `plot`; `groups` may also name a column of `X`.

        Returns
        -------
        ScoresDisplay
        """
        pca = find_stage(estimator, SUBSPACE, cls)
        display = cls(
            as_floats(estimator.scores(X, cleaned=cleaned)),
            shares=pca.explained_variance_ratio_,
            radii=cutoff_radii(pca),
        )
        groups = group_labels(X, groups)
        return display.plot(
            ax, colors=colors, groups=groups, ellipses=ellipses, n_components=n_components
        )

    def plot(
        self,
        ax: Any = None,
        *,
        colors: Any = None,
        groups: Any = None,
        ellipses: bool = True,
        n_components: int = 4,
    ) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array-like of them, optional
            One Axes is divided; a square grid has one row fewer than the components drawn. By
            default, a new figure.
        colors : colour or array-like of shape (n_rows,), optional
            Matplotlib colours, in the order of the rows.
        groups : array-like of shape (n_rows,), optional
            In place of `colors`, a label for each row. The seven largest groups get a colour.
        ellipses : bool, default=True
            Whether those groups, from ten rows on, get a robust 97.5% tolerance ellipse.
        n_components : int, default=4
            Draw at most this many components.

        Returns
        -------
        ScoresDisplay
        """
        scores = first_components(split_table(self.scores, "scores")[0], n_components, "scores")
        colouring = Colouring.of(colors, groups, len(scores))
        rgba = colouring.rgba
        titles = [component_title(i, self.shares) for i in range(scores.shape[1])]
        shown, pinned = zip(*map(pin, scores.T), strict=True)
        side = max(1, scores.shape[1] - 1)

        grid = panels(ax, (side, side), (2.8 + 1.7 * side, 2.4 + 1.6 * side))
        if scores.shape[1] == 1:
            scatter(grid[0, 0], np.arange(len(scores), dtype=float), shown[0], rgba, pinned[0])
            grid[0, 0].set(xlabel="Row", ylabel=titles[0])
        for row, x in np.ndindex(2 * (scores.shape[1] - 1,)):
            panel = grid[row][x]
            y = row + 1
            if x >= y:
                panel.set_axis_off()
                continue
            panel.sharex(grid[x, x])
            panel.sharey(grid[row, 0])
            scatter(panel, shown[x], shown[y], rgba, pinned[x] | pinned[y])
            draw_cutoff(panel, self.radii, [x, y])
            if ellipses:
                colouring.draw_ellipses(panel, np.column_stack([shown[x], shown[y]]))
            panel.set_xlabel(titles[x] if y == side else "")
            panel.set_ylabel(titles[y] if x == 0 else "")
            panel.tick_params(labelbottom=y == side, labelleft=x == 0)
        entries = {h.get_label(): h for a in grid.flat for h in a.get_legend_handles_labels()[0]}
        if handles := [*colouring.handles(), *entries.values()]:
            (legend_below if side == 1 else legend_inside)(grid[0, -1], handles)
        self.axes_, self.ax_, self.figure_ = grid, grid[0, 0], grid[0, 0].figure
        return self
