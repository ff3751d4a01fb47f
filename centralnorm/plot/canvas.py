"""Figures and axes to draw on."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.transforms import ScaledTranslation

#: Keeps matplotlib from reading text from a table, such as "$5 to $10", as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

POINTS_PER_INCH = 72
SMALL_FONT = 8.0

_LEGEND_ENTRY_WIDTH = 100  # points
_LABEL_DEPTH = 0.42  # inches from the axes to the foot of their label


def single_axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return `ax`, or else the axes of a new figure of `size` inches."""
    return panels(ax, (1, 1), size)[0, 0]


def panels(ax: Any, shape: tuple[int, int], size: tuple[float, float]) -> np.ndarray:
    """Return a grid of axes: those of a new figure, those given, or one given axes divided."""
    if ax is None:
        grid = _new_figure(shape, size)
    elif isinstance(ax, Axes):
        grid = _divide(ax, shape)
    else:
        grid = np.asarray(ax, dtype=object)
    if grid.size != shape[0] * shape[1] or not all(isinstance(a, Axes) for a in grid.flat):
        raise ValueError(f"ax must be one matplotlib Axes, or {shape[0]} x {shape[1]} of them.")
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return grid.reshape(shape)


def size_in_points(ax: Axes) -> np.ndarray:
    """Return the present width and height of the axes."""
    return np.array(ax.bbox.size) * POINTS_PER_INCH / ax.figure.dpi


def apply_layout(ax: Axes) -> None:
    """Run the figure's layout now, so that the axes have the size they will be drawn at."""
    figure = ax.figure.figure  # the whole figure, also from inside a subfigure
    if engine := figure.get_layout_engine():
        engine.execute(figure)


def legend_inside(ax: Axes, handles: Sequence[Artist], **options: Any) -> Legend:
    """Add a legend, whose labels may come from the table."""
    # Given later, a label that starts with an underscore is not dropped.
    legend = ax.legend(handles, ["-"] * len(handles), fontsize=SMALL_FONT, frameon=False, **options)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), **LITERAL)
    return legend


def legend_below(ax: Axes, handles: Sequence[Artist]) -> None:
    """Put a legend under the axis label, where it hides no data and leaves room for a title."""
    per_line = max(1, int(size_in_points(ax)[0] // _LEGEND_ENTRY_WIDTH))
    n_lines = ceil(len(handles) / per_line)
    legend = legend_inside(
        ax,
        handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes
        + ScaledTranslation(0, -_LABEL_DEPTH, ax.figure.dpi_scale_trans),
        ncols=ceil(len(handles) / n_lines),
        handletextpad=0.3,
        columnspacing=1,
    )
    make_room(ax, below=legend.get_window_extent().height)


def make_room(ax: Axes, *, right: float = 0, below: float = 0) -> None:
    """Shrink the axes by some pixels for a legend, unless the figure's layout sees to that."""
    if ax.figure.figure.get_layout_engine() is None:
        width, height = ax.bbox.size
        box, in_layout = ax.get_position(), ax.get_in_layout()
        # Tiny axes keep half their size, whatever becomes of the legend.
        ax.set_position(
            box.shrunk(max(0.5, 1 - right / width), max(0.5, 1 - below / height)).anchored(
                "NW", box
            )
        )
        ax.set_in_layout(in_layout)


def _new_figure(shape: tuple[int, int], size: tuple[float, float]) -> np.ndarray:
    # Imported here, as drawing on given axes must not need pyplot, which seaborn imports too.
    import matplotlib.pyplot as plt
    import seaborn as sns

    style: Any = {**sns.axes_style("ticks"), **sns.plotting_context("paper", font_scale=1.05)}
    with mpl.rc_context(style):
        return plt.subplots(*shape, figsize=size, layout="constrained", squeeze=False)[1]


def _divide(ax: Axes, shape: tuple[int, int]) -> np.ndarray:
    """Fill the place of `ax` with a grid of axes, of which `ax` becomes the first."""
    if shape == (1, 1):
        return np.array([ax], dtype=object)
    if place := ax.get_subplotspec():
        cells: Any = place.subgridspec(*shape)
    else:
        left, bottom, right, top = ax.get_position().extents
        cells = ax.figure.add_gridspec(*shape, left=left, bottom=bottom, right=right, top=top)
    first, *others = (cells[index] for index in np.ndindex(shape))
    ax.set_subplotspec(first)
    return np.array([ax, *map(ax.figure.add_subplot, others)], dtype=object)
