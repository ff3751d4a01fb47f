"""The histogram of a column, with its cutoffs."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from centralnorm.common.colors import FAINT_HIGH, FAINT_LOW, HIGH, INK, LOW, POINT, REGULAR
from centralnorm.common.text import column_name, label_text, range_texts
from centralnorm.common.types import Floats, Table
from centralnorm.plot.canvas import LITERAL, legend_below, single_axes
from centralnorm.plot.points import MOST_VECTOR_POINTS, OFF_SCALE, pin, reach
from centralnorm.plot.selection import column_position
from centralnorm.plot.stages import CUTOFFS, as_columns, find_stage, fitted_columns

FIGURE_SIZE = (6.0, 3.8)
FEWEST_BINS, MOST_BINS = 10, 120
#: Flagged values are marked at this share of the axes' height, as one value's bar is too low.
MARK_HEIGHT = 0.08


class CutoffDisplay:
    """The histogram of one column, with its cutoffs and a mark at each value beyond them.

    Parameters
    ----------
    values : array-like of shape (n_rows,)
        The column. Missing values are left out.
    lower, upper : float
        The cutoffs, in the column's unit.
    name : str, optional
        The column's name.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import centralnorm as cn
    >>> X = cn.datasets.load_topgear()[["MPG", "Weight"]]
    >>> detector = cn.CutoffDetector().fit(X)
    >>> display = cn.plot.CutoffDisplay.from_estimator(detector, X, column="Weight")
    """

    def __init__(
        self, values: ArrayLike, *, lower: float, upper: float, name: Hashable = None
    ) -> None:
        self.values = values
        self.lower = lower
        self.upper = upper
        self.name = name

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Table, *, column: Hashable = None, ax: Axes | None = None
    ) -> Self:
        """Draw one column of a table.

        Parameters
        ----------
        estimator : CutoffDetector or OutlierDetector
            Fitted. An OutlierDetector may also flag values within these cutoffs, which do not
            fit the rest of their row.
        X : table of shape (n_rows, n_columns)
            With all the columns that the estimator was fitted on.
        column : name or position, optional
            By default, the first.
        ax : matplotlib Axes, optional
            By default, those of a new figure.

        Returns
        -------
        CutoffDisplay
        """
        stage = find_stage(estimator, CUTOFFS, cls)
        _, values, labels = fitted_columns(estimator, X)
        at = column_position(labels.columns, column)
        lower, upper = (float(np.asarray(ends)[at]) for ends in (stage.lower_, stage.upper_))
        return cls(values[:, at], lower=lower, upper=upper, name=column_name(labels, at)).plot(ax)

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the histogram.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, those of a new figure.

        Returns
        -------
        CutoffDisplay
        """
        (values,) = as_columns(values=self.values)
        values = values[~np.isnan(values)]

        ax = single_axes(ax, FIGURE_SIZE)
        ax.set_xlabel("Value" if self.name is None else label_text(self.name), **LITERAL)
        ax.set_ylabel("Rows")
        ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        if values.size:
            self._draw(ax, values)
        else:
            ax.text(0.5, 0.5, "no values", ha="center", color=POINT, transform=ax.transAxes)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _draw(self, ax: Axes, values: Floats) -> None:
        shown, pinned = pin(values)
        low, high = values < self.lower, values > self.upper
        edges = _bin_edges(values[~pinned] if not pinned.all() else shown)
        floor = np.zeros(len(edges) - 1)
        for group, color in ((~low & ~high, REGULAR), (low, FAINT_LOW), (high, FAINT_HIGH)):
            top = floor + np.histogram(values[group & ~pinned], edges)[0]
            ax.stairs(top, edges, baseline=floor, fill=True, color=color, linewidth=0)
            floor = top
        ax.stairs(floor, edges, color=POINT, linewidth=0.8)
        ax.set_ylim(0, 1.05 * max(1, floor.max()))

        nearest, furthest = reach(values)
        sides = [(self.lower, low, "below", "v", LOW), (self.upper, high, "above", "^", HIGH)]
        texts = range_texts(self.lower, self.upper)
        for (cutoff, beyond, word, marker, color), text in zip(sides, texts, strict=True):
            if nearest < cutoff < furthest:
                ax.axvline(cutoff, color=color, linestyle="--", linewidth=1)
            label = f"{beyond.sum():,} {word} {text}"
            _mark(ax, shown[beyond & ~pinned], marker=marker, color=color, label=label)
        if pinned.any():
            _mark(ax, shown[pinned], marker="D", color=INK, fillstyle="none", label=OFF_SCALE)
        legend_below(ax, ax.get_legend_handles_labels()[0])


def _mark(ax: Axes, values: Floats, **style: Any) -> None:
    ax.plot(
        values,
        np.full(len(values), MARK_HEIGHT),
        linestyle="",
        markersize=4.5,
        transform=ax.get_xaxis_transform(),
        rasterized=len(values) > MOST_VECTOR_POINTS,
        **style,
    )


def _bin_edges(values: Floats) -> Floats:
    """Return Freedman and Diaconis' bins, within bounds on their number."""
    low, first, third, high = np.quantile(values, [0, 0.25, 0.75, 1])
    if (high - low) / MOST_BINS == 0:
        return low + (abs(low) or 1.0) * np.array([-0.5, -0.02, 0.02, 0.5])
    span = high - low
    width = 2 * (third - first) / np.cbrt(len(values))
    width = np.clip(width, span / MOST_BINS, span / FEWEST_BINS)
    if np.all(values == np.round(values)):
        # Bins that hold now two whole numbers and now three would draw a comb.
        width, low = np.ceil(width), low - 0.5
    return low + width * np.arange((high - low) // width + 2)
