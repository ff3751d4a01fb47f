"""Normal QQ plots of a column, before and after its transform."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from centralnorm.common.colors import GUIDE, HIGH, LOW, POINT
from centralnorm.common.text import column_name, label_text, transform_text
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.plot.canvas import LITERAL, SMALL_FONT, panels
from centralnorm.plot.points import pin, scatter
from centralnorm.plot.selection import column_position
from centralnorm.plot.stages import (
    TRANSFORM,
    as_columns,
    as_floats,
    find_stage,
    fitted_columns,
    transformed,
)

FIGURE_SIZE = (7.5, 3.6)
#: A longer column is thinned in its centre, where the points would cover each other anyway.
MOST_POINTS = 2000


class QQDisplay:
    """Normal QQ plots of one column, before and after its transform.

    The line goes through the quartiles: a normal centre follows it, and outliers leave it.
    Missing values are left out.

    Parameters
    ----------
    before, after : array-like of shape (n_rows,)
        The column as given, and transformed.
    outlying : array-like of bool of shape (n_rows,), optional
        The values to draw in blue (low) or red (high).
    name : str, optional
        The column's name.
    title : str, default="Transformed"
        The title of the second panel.

    Attributes
    ----------
    axes_ : ndarray of two matplotlib Axes
        Before and after.
    ax_ : matplotlib Axes
        The first of them.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import centralnorm as cn
    >>> X = cn.datasets.load_topgear()[["MPG", "Weight"]]
    >>> transformer = cn.RobustPowerTransformer("box-cox").fit(X)
    >>> display = cn.plot.QQDisplay.from_estimator(transformer, X, column="MPG")
    >>> display.title
    'Box-Cox, λ = 0.84'
    """

    def __init__(
        self,
        before: ArrayLike,
        after: ArrayLike,
        *,
        outlying: ArrayLike | None = None,
        name: Hashable = None,
        title: str = "Transformed",
    ) -> None:
        self.before = before
        self.after = after
        self.outlying = outlying
        self.name = name
        self.title = title

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Table, *, column: Hashable = None, ax: Any = None
    ) -> Self:
        """Draw one column of a table.

        Parameters
        ----------
        estimator : RobustPowerTransformer, CutoffDetector or OutlierDetector
            Fitted. The values with zero weight, or beyond the cutoffs, are coloured.
        X : table of shape (n_rows, n_columns)
            With all the columns that the estimator was fitted on.
        column : name or position, optional
            By default, the first.
        ax
            As in `plot`.

        Returns
        -------
        QQDisplay
        """
        stage = find_stage(estimator, TRANSFORM, cls)
        X, before, labels = fitted_columns(estimator, X)
        at = column_position(labels.columns, column)
        if hasattr(stage, "cells"):
            cells = stage.cells(X)
            after, outlying = as_floats(cells.residuals), np.asarray(cells.flags) != 0
        else:
            after, outlying = transformed(stage, X), np.asarray(stage.weights(X)) == 0
        return cls(
            before[:, at],
            after[:, at],
            outlying=outlying[:, at],
            name=column_name(labels, at),
            title=transform_text(stage.methods_[at], stage.lambdas_[at]),
        ).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the two panels.

        Parameters
        ----------
        ax : matplotlib Axes or a pair of them, optional
            One Axes is divided in two. By default, a new figure.

        Returns
        -------
        QQDisplay
        """
        before, after = as_columns(before=self.before, after=self.after)
        outlying = np.zeros(len(before), dtype=bool)
        if self.outlying is not None:
            outlying = as_columns(before=before, outlying=self.outlying)[1] != 0
        name = "Value" if self.name is None else label_text(self.name)

        left, right = self.axes_ = panels(ax, (1, 2), FIGURE_SIZE)[0]
        for axes, values in ((left, before), (right, after)):
            present = ~np.isnan(values)
            _draw_quantiles(axes, values[present], outlying[present])
        left.set_title("As given")
        left.set_ylabel(name, **LITERAL)
        right.set_title(self.title, **LITERAL)
        right.set_ylabel("Transformed value", **LITERAL)
        self.ax_, self.figure_ = left, left.figure
        return self


def _draw_quantiles(ax: Axes, values: Floats, outlying: np.ndarray) -> None:
    ax.set_xlabel("Normal quantile")
    if not values.size:
        ax.text(0.5, 0.5, "no values", ha="center", color=GUIDE, transform=ax.transAxes)
        return
    shown, pinned = pin(values)
    ranks = _ranks_to_draw(len(values))
    rows = np.argsort(values, kind="stable")[ranks]
    quantiles = ndtri((ranks + 0.5) / len(values))
    sides = outlying[rows] * np.where(quantiles < 0, 1, 2)
    scatter(ax, quantiles, shown[rows], to_rgba_array([POINT, LOW, HIGH])[sides], pinned[rows])

    first, third = np.quantile(shown, [0.25, 0.75])
    ends = quantiles[[0, -1]]
    line = (first + third) / 2 + ends * (third - first) / (2 * ndtri(0.75))
    ax.plot(ends, line, color=GUIDE, linewidth=1, zorder=0)
    if pinned.any():
        ax.legend(loc="upper left", fontsize=SMALL_FONT)


def _ranks_to_draw(n_values: int) -> Integers:
    """Return all ranks, or ranks evenly spread along the axis, which keeps the tails whole."""
    if n_values <= MOST_POINTS:
        return np.arange(n_values)
    end = ndtri(0.5 / n_values)
    return np.unique((ndtr(np.linspace(end, -end, MOST_POINTS)) * n_values).astype(int))
