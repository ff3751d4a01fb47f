"""Panels with one number a column: bars for a few columns, and a line for a spectrum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from centralnorm.common.checks import check_choice
from centralnorm.common.colors import GUIDE, KIND_COLORS
from centralnorm.common.text import label_text
from centralnorm.common.types import Floats
from centralnorm.plot.canvas import LITERAL, SMALL_FONT, panels
from centralnorm.plot.points import LARGEST_DRAWN

#: So many names fit, one under the other, in a figure of a page's height.
MOST_BARS = 40

_COLOR = KIND_COLORS[1]
_LINE_HEIGHT = 0.19  # inches for a name
_MOST_TICKS = 8


def draw_profiles(
    ax: Any, values: Floats, columns: pd.Index, titles: Sequence[str], kind: str
) -> np.ndarray:
    """Draw each row of `values` in a panel of its own, and return the panels."""
    check_choice("kind", kind, ("auto", "bar", "line"))
    values = values.clip(-LARGEST_DRAWN, LARGEST_DRAWN)
    if kind == "bar" or (kind == "auto" and len(columns) <= MOST_BARS):
        return _bars(ax, values, columns, titles)
    return _lines(ax, values, columns, titles)


def _bars(ax: Any, values: Floats, columns: pd.Index, titles: Sequence[str]) -> np.ndarray:
    size = 1.6 + 2.2 * len(values), 1.3 + _LINE_HEIGHT * max(len(columns), 5)
    grid, places = panels(ax, (1, len(values)), size)[0], np.arange(len(columns))
    for panel, lengths, title in zip(grid, values, titles, strict=True):
        panel.barh(places, lengths, height=0.7, color=_COLOR)
        panel.axvline(0, color=GUIDE, linewidth=0.8)
        panel.set(xlabel=title, ylim=(len(columns) - 0.4, -0.6))
        panel.set_yticks(places, [""] * len(columns))
        panel.xaxis.set_major_locator(MaxNLocator(4))
    grid[0].set_yticks(places, [label_text(name) for name in columns], **LITERAL)
    return grid


def _lines(ax: Any, values: Floats, columns: pd.Index, titles: Sequence[str]) -> np.ndarray:
    grid = panels(ax, (len(values), 1), (7.5, 0.9 + 1.6 * len(values)))[:, 0]
    # Numbers in order, such as wavelengths, make an axis of their own.
    in_order = columns.is_monotonic_increasing or columns.is_monotonic_decreasing
    is_axis = pd.api.types.is_numeric_dtype(columns) and in_order
    places = columns.to_numpy(dtype=float) if is_axis else np.arange(len(columns))
    for panel, heights, title in zip(grid, values, titles, strict=True):
        panel.sharex(grid[0])
        panel.axhline(0, color=GUIDE, linewidth=0.8)
        panel.plot(places, heights, color=_COLOR, linewidth=1)
        panel.set_ylabel(title)
        panel.margins(x=0.01)
        panel.tick_params(labelbottom=panel is grid[-1])
        _name_peak(panel, places, heights, columns)
    if not is_axis:
        ticks = np.arange(0, len(columns), -(-len(columns) // _MOST_TICKS))
        grid[-1].set_xticks(ticks, [label_text(name, 12) for name in columns[ticks]], **LITERAL)
    grid[-1].set_xlabel(label_text(columns.name or "Column"), **LITERAL)
    return grid


def _name_peak(ax: Axes, places: np.ndarray, heights: Floats, columns: pd.Index) -> None:
    peak = int(np.nan_to_num(np.abs(heights)).argmax())
    if abs(heights[peak]) > 0:
        side = 1 if places[peak] < np.mean(places) else -1
        ax.annotate(
            label_text(columns[peak]),
            (places[peak], heights[peak]),
            xytext=(5 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize=SMALL_FONT,
            bbox={"pad": 0.5, "facecolor": "white", "alpha": 0.7, "linewidth": 0},
            **LITERAL,
        )
