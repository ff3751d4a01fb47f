"""The heatmap of a table's cells."""

from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from centralnorm.common.colors import GUIDE, shade_colors
from centralnorm.common.types import Floats, Table
from centralnorm.detect.results import CellResult
from centralnorm.plot.blocks import reduce_to_blocks
from centralnorm.plot.canvas import SMALL_FONT, apply_layout, single_axes, size_in_points
from centralnorm.plot.cell_marks import add_legend, fill_cells, label_columns, label_rows
from centralnorm.plot.selection import positions
from centralnorm.plot.stages import (
    TRANSFORM,
    as_floats,
    find_stage,
    fitted_columns,
    split_table,
    transformed,
)

#: The paper's 2.576, which 1% of standard normal values exceed in size.
NORMAL_CUTOFF = float(ndtri(0.995))
#: In points. Thinner cells would fall between a screen's pixels, so they are joined in blocks.
THINNEST_CELL = 1.0
BLOCK_SIDE = 3.0

_DRAWABLE = TRANSFORM._replace(estimators="detector of centralnorm or RobustPowerTransformer")


class CellMapDisplay:
    """A heatmap of cells: yellow if regular, red if high, blue if low, white if missing.

    The further out a cell, the darker it is. Where there is room, flagged and missing cells also
    get a mark, and cells show their values. A table with more cells than the axes can show is
    drawn in blocks. A block has the mean shade of its cells, but follows its worst cell if chance
    does not explain it, so that a lone extreme cell stays visible.

    Parameters
    ----------
    residuals : table of shape (n_rows, n_columns)
        Standardized residuals, NaN where a cell is missing. A DataFrame's labels are used.
    cutoff : float, default=2.576
        A cell is coloured when its residual is larger than this in size.
    values : table of shape (n_rows, n_columns), optional
        The numbers to write in the cells of a small table.

    Attributes
    ----------
    ax_ : matplotlib Axes
        Cell ``[i, j]`` of the chosen rows and columns is centred on ``x=j``, ``y=i``.
    figure_ : matplotlib Figure

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear().set_index(["Make", "Model"])
    >>> X = cars[["Price", "BHP", "TopSpeed", "MPG", "Weight"]]
    >>> detector = cn.OutlierDetector().fit(X)
    >>> display = cn.plot.CellMapDisplay.from_estimator(detector, X, rows=["BMW", "Peugeot"])
    """

    def __init__(
        self, residuals: Table, *, cutoff: float = NORMAL_CUTOFF, values: Table = None
    ) -> None:
        self.residuals = residuals
        self.cutoff = cutoff
        self.values = values

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        rows: Any = None,
        columns: Any = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the cells of a table.

        Parameters
        ----------
        estimator : detector or RobustPowerTransformer
            Fitted. With a transformer, standardized values beyond 2.576 are coloured.
        X : table of shape (n_rows, n_columns)
            With all the columns that the estimator was fitted on.
        rows, columns, ax
            As in `plot`.

        Returns
        -------
        CellMapDisplay
        """
        if hasattr(estimator, "cells"):
            return cls.from_result(estimator.cells(X), rows=rows, columns=columns, ax=ax)
        transformer = find_stage(estimator, _DRAWABLE, cls)
        if not transformer.standardize:
            raise ValueError("A cell map needs standardized values. Fit with standardize=True.")
        X, values, labels = fitted_columns(transformer, X)
        display = cls(labels.table(transformed(transformer, X)), values=values)
        return display.plot(ax, rows=rows, columns=columns)

    @classmethod
    def from_result(
        cls, result: CellResult, *, rows: Any = None, columns: Any = None, ax: Axes | None = None
    ) -> Self:
        """Draw what a detector's ``cells`` method returned.

        Parameters
        ----------
        result : CellResult
            What a detector says of every cell.
        rows, columns, ax
            As in `plot`.

        Returns
        -------
        CellMapDisplay
        """
        if not isinstance(result, CellResult):
            raise TypeError(
                f"from_result cannot draw a {type(result).__name__}. Give it detector.cells(X)."
            )
        display = cls(result.residuals, cutoff=result.cutoff, values=result.observed)
        return display.plot(ax, rows=rows, columns=columns)

    def plot(self, ax: Axes | None = None, *, rows: Any = None, columns: Any = None) -> Self:
        """Draw the heatmap.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, those of a new figure that suits the table.
        rows, columns : list of labels or positions, slice of positions, or mask, optional
            What to draw, in this order; by default, all. Where the labels are integers, an
            integer is taken as a label.

        Returns
        -------
        CellMapDisplay
        """
        if not 0 < self.cutoff < np.inf:
            raise ValueError(f"cutoff must be a positive number, not {self.cutoff!r}.")
        residuals, values, row_labels, column_labels = self._select(rows, columns)
        n_rows, n_columns = residuals.shape

        ax = single_axes(ax, _figure_size(n_rows, n_columns))
        ax.set(xlim=(-0.5, n_columns - 0.5), ylim=(n_rows - 0.5, -0.5))
        ax.grid(False)
        ax.spines[:].set(visible=True, color=GUIDE, linewidth=0.6)
        ax.tick_params(length=2, width=0.6, color=GUIDE)
        add_legend(ax, self.cutoff)
        # The labels take room from the axes, and the room decides which labels fit.
        for _ in range(2):
            label_rows(ax, row_labels, residuals, self.cutoff)
            label_columns(ax, column_labels)
            apply_layout(ax)

        width, height = size_in_points(ax)
        most = _n_blocks(n_rows, height), _n_blocks(n_columns, width)
        blocks = reduce_to_blocks(residuals, self.cutoff, most)
        ax.imshow(
            shade_colors(blocks.shades, blocks.missing),
            extent=(*ax.get_xlim(), *ax.get_ylim()),
            origin="upper",
            aspect="auto",
            interpolation="none",
        )
        if most == residuals.shape:
            fill_cells(ax, blocks, values)
        else:
            tall, wide = np.diff(blocks.row_edges).max(), np.diff(blocks.column_edges).max()
            note = f"In blocks of up to {tall:,} \N{MULTIPLICATION SIGN} {wide:,} cells"
            ax.set_xlabel(note, fontsize=SMALL_FONT)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _select(self, rows: Any, columns: Any) -> tuple[Floats, Floats | None, pd.Index, pd.Index]:
        """Return the chosen residuals and values, and their row and column labels."""
        residuals, labels = split_table(self.residuals, "residuals")
        values = None if self.values is None else as_floats(self.values)
        if values is not None and values.shape != residuals.shape:
            raise ValueError(f"values must be shaped {residuals.shape}, not {values.shape}.")
        down = positions(labels.rows, rows, "row")
        across = positions(labels.columns, columns, "column")
        at = ... if rows is None and columns is None else np.ix_(down, across)
        values = None if values is None else values[at]
        return residuals[at], values, labels.rows[down], labels.columns[across]


def _figure_size(n_rows: int, n_columns: int) -> tuple[float, float]:
    """Return inches that leave room for values in a small table, and still fit a page."""
    tallest = 9.0 if n_columns < n_rows else 5.5
    return min(10.0, 3.2 + 0.65 * n_columns), min(tallest, max(2.2, 1.3 + 0.21 * n_rows))


def _n_blocks(n_cells: int, points: float) -> int:
    return n_cells if n_cells * THINNEST_CELL <= points else max(1, int(points / BLOCK_SIDE))
