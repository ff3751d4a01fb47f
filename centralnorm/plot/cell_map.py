"""The heatmap of a table's cells."""

from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from centralnorm.checks.combine import LIKELY
from centralnorm.common.colors import GUIDE, INK, shade_colors
from centralnorm.common.types import Floats, Table
from centralnorm.detect.results import CellResult
from centralnorm.plot.blocks import reduce_to_blocks
from centralnorm.plot.canvas import SMALL_FONT, apply_layout, single_axes, size_in_points
from centralnorm.plot.cell_marks import (
    add_legend,
    fill_cells,
    frame_errors,
    label_columns,
    label_rows,
    mark_groups,
)
from centralnorm.plot.groups import group_labels
from centralnorm.plot.selection import by_group, positions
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
    errors : table of shape (n_rows, n_columns), optional
        True for the likely errors, which get a frame.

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
        self,
        residuals: Table,
        *,
        cutoff: float = NORMAL_CUTOFF,
        values: Table = None,
        errors: Table = None,
    ) -> None:
        self.residuals = residuals
        self.cutoff = cutoff
        self.values = values
        self.errors = errors

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Table,
        *,
        rows: Any = None,
        columns: Any = None,
        groups: Any = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw the cells of a table.

        Parameters
        ----------
        estimator : detector or RobustPowerTransformer
            Fitted. With a transformer, standardized values beyond 2.576 are coloured.
        X : table of shape (n_rows, n_columns)
            With all the columns that the estimator was fitted on.
        rows, columns, groups, ax
            As in `plot`; `groups` may also name a column of `X`.

        Returns
        -------
        CellMapDisplay
        """
        groups = group_labels(X, groups)
        if hasattr(estimator, "cells"):
            return cls.from_result(
                estimator.cells(X), rows=rows, columns=columns, groups=groups, ax=ax
            )
        transformer = find_stage(estimator, _DRAWABLE, cls)
        if not transformer.standardize:
            raise ValueError("A cell map needs standardized values. Fit with standardize=True.")
        X, values, labels = fitted_columns(transformer, X)
        display = cls(labels.table(transformed(transformer, X)), values=values)
        return display.plot(ax, rows=rows, columns=columns, groups=groups)

    @classmethod
    def from_result(
        cls,
        result: CellResult,
        *,
        rows: Any = None,
        columns: Any = None,
        groups: Any = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw what a detector's ``cells`` method returned.

        Parameters
        ----------
        result : CellResult
            What a detector says of every cell.
        rows, columns, groups, ax
            As in `plot`.

        Returns
        -------
        CellMapDisplay
        """
        if not isinstance(result, CellResult):
            raise TypeError(
                f"from_result cannot draw a {type(result).__name__}. Give it detector.cells(X)."
            )
        errors = as_floats(result.probability) >= LIKELY
        display = cls(result.residuals, cutoff=result.cutoff, values=result.observed, errors=errors)
        return display.plot(ax, rows=rows, columns=columns, groups=groups)

    def plot(
        self, ax: Axes | None = None, *, rows: Any = None, columns: Any = None, groups: Any = None
    ) -> Self:
        """Draw the heatmap.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default, those of a new figure that suits the table.
        rows, columns : list of labels or positions, slice of positions, or mask, optional
            What to draw, in this order; by default, all. Where the labels are integers, an
            integer is taken as a label.
        groups : one label for each row of the table, optional
            The rows are drawn group by group, with the names of the groups if they are many.

        Returns
        -------
        CellMapDisplay
        """
        if not 0 < self.cutoff < np.inf:
            raise ValueError(f"cutoff must be a positive number, not {self.cutoff!r}.")
        residuals, labels = split_table(self.residuals, "residuals")
        down, names = by_group(positions(labels.rows, rows, "row"), groups, len(residuals))
        across = positions(labels.columns, columns, "column")
        at = ... if rows is None and columns is None and groups is None else np.ix_(down, across)
        values, errors = (self._part(name, residuals, at) for name in ("values", "errors"))
        residuals = residuals[at]
        row_labels, column_labels = labels.rows[down], labels.columns[across]
        n_rows, n_columns = residuals.shape

        ax = single_axes(ax, _figure_size(n_rows, n_columns))
        ax.set(xlim=(-0.5, n_columns - 0.5), ylim=(n_rows - 0.5, -0.5))
        ax.grid(False)
        ax.spines[:].set(visible=True, color=GUIDE, linewidth=0.6)
        ax.tick_params(length=2, width=0.6, color=GUIDE)
        add_legend(ax, self.cutoff, with_errors=errors is not None and bool(errors.any()))
        # The labels take room from the axes, and the room decides which labels fit.
        for _ in range(2):
            label_rows(ax, row_labels, residuals, self.cutoff)
            if names is not None:
                mark_groups(ax, names, row_labels)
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
        if errors is not None:
            frame_errors(ax, errors > 0, blocks)
        if names is not None:
            ax.hlines(
                np.flatnonzero(names[1:] != names[:-1]) + 0.5,
                *ax.get_xlim(),
                color=INK,
                linewidth=0.6,
            )
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _part(self, name: str, residuals: Floats, at: Any) -> Floats | None:
        """Return the chosen cells of `values` or of `errors`."""
        if (table := getattr(self, name)) is None:
            return None
        if (table := as_floats(table)).shape != residuals.shape:
            raise ValueError(f"{name} must be shaped {residuals.shape}, not {table.shape}.")
        return table[at]


def _figure_size(n_rows: int, n_columns: int) -> tuple[float, float]:
    """Return inches that leave room for values in a small table, and still fit a page."""
    tallest = 9.0 if n_columns < n_rows else 5.5
    return min(10.0, 3.2 + 0.65 * n_columns), min(tallest, max(2.2, 1.3 + 0.21 * n_rows))


def _n_blocks(n_cells: int, points: float) -> int:
    return n_cells if n_cells * THINNEST_CELL <= points else max(1, int(points / BLOCK_SIDE))
