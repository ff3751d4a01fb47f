"""The pairs plot of the scores of a robust PCA."""

from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from numpy.typing import ArrayLike

from centralnorm.common.colors import KIND_COLORS, POINT
from centralnorm.common.types import Table
from centralnorm.plot.canvas import SMALL_FONT, legend_below, panels
from centralnorm.plot.points import pin, row_colors, scatter
from centralnorm.plot.stages import SUBSPACE, as_floats, find_stage, fitted_columns, split_table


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
        cls, estimator: Any, X: Table, *, colors: Any = None, n_components: int = 4, ax: Any = None
    ) -> Self:
        """Draw the rows of a table, and the outline of the score cutoff.

        Parameters
        ----------
        estimator : MacroPCA or OutlierDetector
            Fitted.
        X : table of shape (n_rows, n_columns)
            The rows to draw.
        colors, n_components, ax
            As in `plot`.

        Returns
        -------
        ScoresDisplay
        """
        pca = find_stage(estimator, SUBSPACE, cls)
        X = fitted_columns(estimator, X)[0]
        if pca is not estimator:
            X = np.asarray(estimator.cutoffs_.cells(X).residuals)
        display = cls(
            as_floats(pca.transform(X)),
            shares=pca.explained_variance_ratio_,
            radii=pca.score_cutoff_ * np.sqrt(pca.explained_variance_),
        )
        return display.plot(ax, colors=colors, n_components=n_components)

    def plot(self, ax: Any = None, *, colors: Any = None, n_components: int = 4) -> Self:
        """Draw the panels.

        Parameters
        ----------
        ax : matplotlib Axes or array-like of them, optional
            One Axes is divided; a square grid has one row fewer than the components drawn. By
            default, a new figure.
        colors : colour or array-like of shape (n_rows,), optional
            Matplotlib colours, in the order of the rows.
        n_components : int, default=4
            Draw at most this many components.

        Returns
        -------
        ScoresDisplay
        """
        if not isinstance(n_components, int | np.integer) or n_components < 1:
            raise ValueError(f"n_components must be a whole number above 0, not {n_components!r}.")
        scores = split_table(self.scores, "scores")[0][:, :n_components]
        if not scores.size:
            raise ValueError(
                "There are no scores to draw: no rows, or no components because the columns are "
                "constant or tied. CellMapDisplay can draw such a table."
            )
        rgba = row_colors(POINT if colors is None else colors, len(scores))
        shown, pinned = zip(*map(pin, scores.T), strict=True)
        side = max(1, scores.shape[1] - 1)

        grid = panels(ax, (side, side), (2.8 + 1.7 * side, 2.4 + 1.6 * side))
        if scores.shape[1] == 1:
            scatter(grid[0, 0], np.arange(len(scores), dtype=float), shown[0], rgba, pinned[0])
            grid[0, 0].set(xlabel="Row", ylabel=self._name(0))
        for row, x in np.ndindex(2 * (scores.shape[1] - 1,)):
            panel, y = grid[row][x], row + 1
            if x >= y:
                panel.set_axis_off()
                continue
            panel.sharex(grid[x, x])
            panel.sharey(grid[row, 0])
            scatter(panel, shown[x], shown[y], rgba, pinned[x] | pinned[y])
            self._outline(panel, x, y)
            panel.set_xlabel(self._name(x) if y == side else "")
            panel.set_ylabel(self._name(y) if x == 0 else "")
            panel.tick_params(labelbottom=y == side, labelleft=x == 0)
        entries = {h.get_label(): h for a in grid.flat for h in a.get_legend_handles_labels()[0]}
        if entries and side == 1:
            legend_below(grid[0, 0], list(entries.values()))
        elif entries:
            grid[0, -1].legend(handles=entries.values(), fontsize=SMALL_FONT, frameon=False)
        self.axes_, self.ax_, self.figure_ = grid, grid[0, 0], grid[0, 0].figure
        return self

    def _name(self, component: int) -> str:
        share = "" if self.shares is None else f" ({as_floats(self.shares)[component]:.1%})"
        return f"PC {component + 1}{share}"

    def _outline(self, ax: Axes, x: int, y: int) -> None:
        if self.radii is not None:
            width, height = 2 * as_floats(self.radii)[[x, y]]
            style = {"edgecolor": KIND_COLORS[1], "linestyle": "--", "label": "score cutoff"}
            ax.add_patch(Ellipse((0, 0), width, height, angle=0, fill=False, **style))
