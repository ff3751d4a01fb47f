"""What surrounds and fills the cells of a cell map: ticks, legend, marks and values."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator
from pandas.api.types import is_numeric_dtype

from centralnorm.common import colors
from centralnorm.common.text import label_text, number_text
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.plot.blocks import Blocks
from centralnorm.plot.canvas import LITERAL, SMALL_FONT, make_room, size_in_points

# Sizes are in points.
LINE_HEIGHT = 1.2 * SMALL_FONT
CHARACTER_WIDTH = 0.64 * SMALL_FONT
#: In a smaller cell, a mark or a border would only hide the colour.
SMALLEST_MARKED_CELL = 6.0
MARK_SIZE = 4.5

HIGH_MARK, LOW_MARK, MISSING_MARK = "^", "v", "x"


def label_rows(ax: Axes, labels: pd.Index, residuals: Floats, cutoff: float) -> None:
    """Name every row if there is room; else the worst, or round positions if rows are numbered."""
    room = max(1, int(size_in_points(ax)[1] / LINE_HEIGHT))
    ticks = _spread(len(labels), room)
    if len(labels) > room and not is_numeric_dtype(labels):
        worst = np.fmax(np.fmax.reduce(residuals, axis=1), -np.fmin.reduce(residuals, axis=1))
        if np.any(worst > cutoff):
            ticks = _worst_apart(worst, cutoff, gap=int(np.ceil(len(labels) / room)))
    names = [label_text(label) for label in labels[ticks]]
    ax.set_yticks(ticks, names, fontsize=SMALL_FONT, **LITERAL)


def mark_groups(ax: Axes, names: np.ndarray, labels: pd.Index) -> None:
    """Put each row's group before its name; or, if the rows are many, name the groups alone."""
    room = max(1, int(size_in_points(ax)[1] / LINE_HEIGHT))
    if len(names) <= room:
        texts = [
            f"{label_text(name)}: {label_text(label)}"
            for name, label in zip(names, labels, strict=True)
        ]
        ax.set_yticks(np.arange(len(names)), texts, fontsize=SMALL_FONT, **LITERAL)
        return
    edges = np.r_[0, np.flatnonzero(names[1:] != names[:-1]) + 1, len(names)]
    sizes = np.zeros(len(names))
    sizes[(edges[1:] + edges[:-1]) // 2] = np.diff(edges)
    ticks = _worst_apart(sizes, 0, gap=int(np.ceil(len(names) / room)))
    ax.set_yticks(
        ticks, [label_text(name) for name in names[ticks]], fontsize=SMALL_FONT, **LITERAL
    )


def frame_errors(ax: Axes, errors: Mask, blocks: Blocks) -> None:
    """Draw a frame around each cell, or block, that holds a likely error."""
    edges = blocks.row_edges, blocks.column_edges
    places = [
        np.searchsorted(ends, at, side="right") - 1
        for ends, at in zip(edges, np.nonzero(errors), strict=True)
    ]
    frames = [
        Rectangle(
            (edges[1][j] - 0.5, edges[0][i] - 0.5),
            edges[1][j + 1] - edges[1][j],
            edges[0][i + 1] - edges[0][i],
        )
        for i, j in np.unique(places, axis=1).T
    ]
    if frames:
        ax.add_collection(
            PatchCollection(
                frames, facecolor="none", edgecolor=colors.INK, linewidth=1.2, zorder=3
            ),
            autolim=False,
        )


def label_columns(ax: Axes, labels: pd.Index) -> None:
    """Name every column if there is room, or else those at round positions."""
    width = size_in_points(ax)[0]
    ticks = _spread(len(labels), max(1, int(width / LINE_HEIGHT)))
    names = [label_text(label) for label in labels[ticks]]
    spacing = width / len(ticks)
    if max(map(len, names)) * CHARACTER_WIDTH < 0.9 * spacing:
        slant: dict[str, Any] = {"rotation": 0, "ha": "center", "va": "top"}
    else:
        slant = {"rotation": 45 if spacing > 2 * LINE_HEIGHT else 90, "ha": "right", "va": "center"}
    ax.set_xticks(ticks, names, fontsize=SMALL_FONT, rotation_mode="anchor", **slant, **LITERAL)


def add_legend(ax: Axes, cutoff: float, *, with_errors: bool) -> None:
    """Explain the colours and marks, to the right of the map."""
    full, dark = colors.SATURATION * cutoff, colors.INK
    entries = [
        (f"{full:.1f} or more", colors.HIGH, HIGH_MARK, colors.MISSING),
        (f"above {cutoff:.2f}", colors.FAINT_HIGH, HIGH_MARK, dark),
        ("regular", colors.REGULAR, "", dark),
        (f"below \N{MINUS SIGN}{cutoff:.2f}", colors.FAINT_LOW, LOW_MARK, dark),
        (f"\N{MINUS SIGN}{full:.1f} or less", colors.LOW, LOW_MARK, colors.MISSING),
        ("missing", colors.MISSING, MISSING_MARK, colors.GUIDE),
    ]
    handles: list[Any] = [
        (
            Patch(facecolor=color, edgecolor=colors.GUIDE, linewidth=0.4),
            Line2D([], [], marker=mark, color=ink, markersize=0.8 * MARK_SIZE, linestyle=""),
        )
        for _, color, mark, ink in entries
    ]
    handles += [Patch(facecolor="none", edgecolor=dark, linewidth=1.2)] * with_errors
    legend = ax.legend(
        handles,
        [entry[0] for entry in entries] + ["likely error"] * with_errors,
        title="Residual",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        alignment="left",
        fontsize=SMALL_FONT,
        title_fontsize=SMALL_FONT,
        handlelength=1.4,
        handleheight=1.4,
        labelspacing=0.25,
        frameon=False,
    )
    make_room(ax, right=legend.get_window_extent().width)


def fill_cells(ax: Axes, cells: Blocks, values: Floats | None) -> None:
    """Give single cells borders and marks, and their values, as far as they have room."""
    n_rows, n_columns = cells.shades.shape
    width, height = size_in_points(ax) / (n_columns, n_rows)
    if min(width, height) < SMALLEST_MARKED_CELL:
        return
    ax.hlines(np.arange(1, n_rows) - 0.5, -0.5, n_columns - 0.5, color="white", linewidth=0.6)
    ax.vlines(np.arange(1, n_columns) - 0.5, -0.5, n_rows - 0.5, color="white", linewidth=0.6)
    inks = colors.text_colors(cells.shades)
    written = values is not None and _write_values(ax, values, inks, width, height)
    beside_value = MARK_SIZE / width - 0.5 if written else 0.0
    for where, mark, shift, ink in (
        (cells.shades > 0, HIGH_MARK, beside_value, inks),
        (cells.shades < 0, LOW_MARK, beside_value, inks),
        (cells.missing > 0, MISSING_MARK, 0.0, np.full(inks.shape, colors.GUIDE)),
    ):
        if where.any():
            rows, columns = np.nonzero(where)
            size = min(MARK_SIZE, 0.55 * min(width, height)) ** 2
            ax.scatter(columns + shift, rows, size, ink[where], marker=mark, lw=0.6)


def _write_values(ax: Axes, values: Floats, inks: np.ndarray, width: float, height: float) -> bool:
    """Write each value in its cell, and say whether they fitted."""
    if height < LINE_HEIGHT:
        return False
    texts = {
        at: number_text(float(value)) for at, value in np.ndenumerate(values) if not np.isnan(value)
    }
    longest = max(map(len, texts.values()), default=1)
    scale = min(1, (width - 2.2 * MARK_SIZE) / (longest * CHARACTER_WIDTH))
    if scale < 0.7:
        return False
    style = {"ha": "right", "va": "center_baseline", "fontsize": scale * SMALL_FONT, **LITERAL}
    inset = max(2, (width - longest * scale * CHARACTER_WIDTH) / 2 - MARK_SIZE) / width
    for (row, column), text in texts.items():
        ax.text(column + 0.5 - inset, row, text, color=inks[row, column], in_layout=False, **style)
    return True


def _spread(n_labels: int, room: int) -> Integers:
    if n_labels <= room:
        return np.arange(n_labels)
    locator = MaxNLocator(max(1, min(10, room // 2)), steps=[1, 2, 5, 10], integer=True)
    ticks = np.asarray(locator.tick_values(0, n_labels - 1)).astype(int)
    return ticks[(ticks >= 0) & (ticks < n_labels)]


def _worst_apart(badness: Floats, cutoff: float, gap: int) -> Integers:
    """Pick flagged positions, worst first, that lie at least `gap` apart."""
    left = np.nan_to_num(badness)
    picked = []
    while left[best := int(left.argmax())] > cutoff:
        picked.append(best)
        left[max(0, best - gap + 1) : best + gap] = -1
    return np.sort(picked)
