"""The outlier map of a robust PCA."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from numpy.typing import ArrayLike

from centralnorm.common.colors import GUIDE, KIND_COLORS
from centralnorm.common.text import label_text
from centralnorm.common.types import Integers, Table
from centralnorm.detect.results import ROW_KINDS
from centralnorm.plot.canvas import legend_below, single_axes
from centralnorm.plot.distance_axis import DistanceAxis
from centralnorm.plot.point_labels import PointLabels
from centralnorm.plot.points import legend_dot, row_colors, scatter
from centralnorm.plot.stages import SUBSPACE, as_columns, find_stage

FIGURE_SIZE = (6.0, 4.8)


class OutlierMapDisplay:
    """Each row's orthogonal distance against its score distance, with their cutoffs.

    An axis turns logarithmic beyond the cutoff when a few rows lie very far out.

    Parameters
    ----------
    score, orthogonal : array-like of shape (n_rows,)
        The distances. If `score` is a Series, its index names the rows.
    score_cutoff, orthogonal_cutoff : float
        Drawn as dashed lines.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    References
    ----------
    .. [1] M. Hubert, P. J. Rousseeuw and K. Vanden Branden (2005), ROBPCA.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear().set_index(["Make", "Model"])
    >>> X = cars[["Price", "BHP", "TopSpeed", "MPG", "Weight"]]
    >>> display = cn.plot.OutlierMapDisplay.from_estimator(cn.OutlierDetector().fit(X), X)
    """

    def __init__(
        self,
        score: ArrayLike,
        orthogonal: ArrayLike,
        *,
        score_cutoff: float,
        orthogonal_cutoff: float,
    ) -> None:
        self.score = score
        self.orthogonal = orthogonal
        self.score_cutoff = score_cutoff
        self.orthogonal_cutoff = orthogonal_cutoff

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        cleaned: bool = False,
        colors: Any = None,
        n_labels: int = 8,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the rows of a table.

        Parameters
        ----------
        estimator : CellPCA, MacroPCA or OutlierDetector
            Fitted.
        X : table of shape (n_rows, n_columns)
            The rows to draw.
        cleaned : bool, default=False
            Replace the flagged cells first. A row that stays far out has more wrong with it than
            a few cells.
        colors, n_labels, ax
            As in `plot`.

        Returns
        -------
        OutlierMapDisplay
        """
        find_stage(estimator, SUBSPACE, cls)
        distances = estimator.distances(X, cleaned=cleaned)
        display = cls(
            distances.score,
            distances.orthogonal,
            score_cutoff=distances.score_cutoff,
            orthogonal_cutoff=distances.orthogonal_cutoff,
        )
        return display.plot(ax, colors=colors, n_labels=n_labels)

    def plot(self, ax: Axes | None = None, *, colors: Any = None, n_labels: int = 8) -> Self:
        """Draw the map.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, those of a new figure.
        colors : colour or array-like of shape (n_rows,), optional
            Matplotlib colours, in the order of the rows. By default each kind of row has its own.
        n_labels : int, default=8
            Name at most this many of the rows that lie furthest beyond a cutoff.

        Returns
        -------
        OutlierMapDisplay
        """
        if not isinstance(n_labels, int | np.integer) or n_labels < 0:
            raise ValueError(f"n_labels must be a whole number, 0 or more, not {n_labels!r}.")
        score, orthogonal = as_columns(score=self.score, orthogonal=self.orthogonal)
        kinds = (score > self.score_cutoff) + 2 * (orthogonal > self.orthogonal_cutoff)
        by_kind = colors is None
        rgba = to_rgba_array(KIND_COLORS)[kinds] if by_kind else row_colors(colors, len(score))
        x = DistanceAxis(score, self.score_cutoff)
        y = DistanceAxis(orthogonal, self.orthogonal_cutoff)

        ax = single_axes(ax, FIGURE_SIZE)
        x.apply(ax, "x", "Score distance")
        y.apply(ax, "y", "Orthogonal distance")
        scatter(ax, x.shown, y.shown, rgba, x.pinned | y.pinned)
        for axis, draw_line in ((x, ax.axvline), (y, ax.axhline)):
            if axis.has_cutoff and not axis.is_flat:
                draw_line(axis.unit, color=GUIDE, linestyle="--", linewidth=1)
        self._name_worst(ax, x, y, kinds, n_labels)
        _add_legend(ax, kinds if by_kind else kinds[:0])
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _name_worst(
        self, ax: Axes, x: DistanceAxis, y: DistanceAxis, kinds: Integers, n_labels: int
    ) -> None:
        excess = np.hypot(x.shown / x.unit, y.shown / y.unit)
        order = np.lexsort((-excess, kinds == 0))
        order = order[~np.isnan(excess[order])]
        worst = order[kinds[order] > 0][:n_labels]
        labels = self.score.index[worst] if isinstance(self.score, pd.Series) else worst
        points = np.column_stack([x.shown, y.shown])[order]
        ax.add_artist(PointLabels(ax, points, [label_text(label) for label in labels]))


def _add_legend(ax: Axes, kinds: Integers) -> None:
    """Count the rows of each kind, and explain the mark of pinned ones."""
    counts = np.bincount(kinds, minlength=len(ROW_KINDS))
    handles = [
        legend_dot(color, kind, count)
        for kind, color, count in zip(ROW_KINDS, KIND_COLORS, counts, strict=True)
        if count
    ] + ax.get_legend_handles_labels()[0]
    if handles:
        legend_below(ax, handles)
