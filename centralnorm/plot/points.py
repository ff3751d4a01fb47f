"""Scatter plots that stay readable with very many points, and with a few absurd ones."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_rgba_array
from matplotlib.lines import Line2D

from centralnorm.common.types import Floats, Mask

#: A value is off the scale when it lies this many widths of the central 80% outside of it.
REACH = 20
#: Beyond this, matplotlib's own arithmetic on axis limits overflows.
LARGEST_DRAWN = 1e300
#: More points than this go into a PDF or SVG as an image, which keeps the file small.
MOST_VECTOR_POINTS = 5000
OFF_SCALE = "off the scale"

_MARGIN = 0.06
_LARGEST_AREA, _SMALLEST_AREA = 18.0, 4.0


def reach(values: Floats) -> tuple[float, float]:
    """Return the interval beyond which a value would squeeze the others out of sight."""
    finite = values[np.abs(values) < LARGEST_DRAWN]
    low, high = np.quantile(finite, [0.1, 0.9], method="nearest") if finite.size else (0, 0)
    if low == high:
        return -LARGEST_DRAWN, LARGEST_DRAWN
    return low - REACH * (high - low), high + REACH * (high - low)


def pin(values: Floats) -> tuple[Floats, Mask]:
    """Move the values outside `reach` to just beyond the others, and tell which they are."""
    low, high = reach(values)
    pinned = (values <= low) | (values >= high)
    rest = values[~pinned & ~np.isnan(values)]
    low, high = (rest.min(), rest.max()) if rest.size else (0.0, 0.0)
    margin = _MARGIN * (high - low or abs(high) or 1.0)
    return np.clip(values, low - margin, high + margin), pinned


def row_colors(colors: Any, n_rows: int) -> Floats:
    """Return one RGBA colour a row, from one matplotlib colour or from one a row."""
    try:
        rgba = to_rgba_array(colors if is_color_like(colors) else list(colors))
    except (TypeError, ValueError) as error:
        raise ValueError('colors must hold matplotlib colours, such as "red".') from error
    if len(rgba) not in (1, n_rows):
        raise ValueError(f"colors has {len(rgba)} entries; give one colour a row: {n_rows}.")
    return np.broadcast_to(rgba, (n_rows, 4))


def legend_dot(color: str, name: str, count: int) -> Line2D:
    """Return the legend entry of so many points of one colour."""
    return Line2D([], [], color=color, marker="o", ms=4, ls="", label=f"{name} ({count:,})")


def scatter(ax: Axes, x: Floats, y: Floats, colors: Floats, pinned: Mask) -> None:
    """Draw points, rare colours over common ones, and pinned points as open diamonds."""
    codes = np.rint(255 * colors) @ 256.0 ** np.arange(4)
    _, group, counts = np.unique(codes, return_inverse=True, return_counts=True)
    order = np.argsort(-counts[group], kind="stable")
    order = order[~pinned[order]]
    # Dots shrink as their colour gets common, so that a crowd keeps its shape and a few show.
    areas = np.clip(300 / np.sqrt(counts), _SMALLEST_AREA, _LARGEST_AREA)[group]
    ax.scatter(
        x[order],
        y[order],
        s=areas[order],
        c=colors[order],
        linewidths=0,
        rasterized=len(x) > MOST_VECTOR_POINTS,
    )
    if pinned.any():
        ax.scatter(
            x[pinned],
            y[pinned],
            s=1.5 * _LARGEST_AREA,
            marker="D",
            facecolors="none",
            edgecolors=colors[pinned].tolist(),
            linewidths=1,
            label=OFF_SCALE,
            rasterized=pinned.sum() > MOST_VECTOR_POINTS,
        )
