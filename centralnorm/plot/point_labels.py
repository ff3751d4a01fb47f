"""Labels beside points, placed so that they do not overlap."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from centralnorm.common.colors import GUIDE, INK
from centralnorm.common.types import Floats
from centralnorm.plot.canvas import LITERAL, POINTS_PER_INCH, SMALL_FONT

#: Distances from a point to its label, in points. All but the first get a leader line.
_GAPS = (4, 12, 21, 30, 40, 52, 64, 76)
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_PADDING = 1.5
#: Only this many of the points, those that come first, are steered clear of.
_MOST_OBSTACLES = 2000


class PointLabels(Artist):
    """Names the first of `points`, moving the labels apart whenever the axes are drawn.

    Only then is the size of the axes known: a layout, a later panel or the user may change it.
    A label that finds no free place is hidden.
    """

    zorder = 0  # before the labels themselves

    def __init__(self, ax: Axes, points: Floats, names: Sequence[str]) -> None:
        super().__init__()
        self._ax = ax
        self._points = points[:_MOST_OBSTACLES]
        self._labels = [_annotate(ax, *pair) for pair in zip(points, names, strict=False)]
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        """Give each label in turn the nearest place that is free."""
        pixels = self._ax.transData.transform(self._points)
        scale = self._ax.figure.dpi / POINTS_PER_INCH
        taken: list[Bbox] = []
        for label, anchor in zip(self._labels, pixels, strict=False):
            label.set_visible(True)
            size = np.array(label.get_window_extent(renderer).size)
            places = [
                (gap, box)
                for gap, box in _places(anchor, size, scale)
                if _holds(self._ax.bbox, box) and not box.padded(_PADDING).count_overlaps(taken)
            ]
            if not places:
                label.set_visible(False)
                continue
            gap, box = min(places, key=lambda p: p[1].padded(2 * scale).count_contains(pixels))
            label.xyann = tuple((box.p0 + size / 2 - anchor) / scale)
            if gap > _GAPS[0]:
                x, y = np.column_stack([anchor, np.clip(anchor, box.min, box.max)])
                Line2D(x, y, color=GUIDE, linewidth=0.6, figure=self.figure).draw(renderer)
            taken.append(box)


def _annotate(ax: Axes, point: Floats, name: str) -> Annotation:
    return ax.annotate(
        name,
        (point[0], point[1]),
        xytext=(0, 0),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=SMALL_FONT,
        color=INK,
        bbox={"pad": 0.5, "facecolor": "white", "alpha": 0.7, "linewidth": 0},
        in_layout=False,
        **LITERAL,
    )


def _places(anchor: Floats, size: Floats, scale: float) -> list[tuple[int, Bbox]]:
    """List the boxes that a label of `size` could fill around `anchor`, nearest first."""
    places = []
    for gap in _GAPS:
        for direction in np.array(_DIRECTIONS):
            centre = anchor + direction * (gap * scale * _aim(direction) + size / 2)
            places.append((gap, Bbox([centre - size / 2, centre + size / 2])))
    return places


def _aim(direction: np.ndarray) -> Floats:
    """Return the x and y factors on a label's offset. Labels are wide, so slants are steep."""
    return np.array([0.5, 0.85]) if direction.all() else np.ones(2)


def _holds(outer: Bbox, inner: Bbox) -> bool:
    return bool(np.all(outer.min <= inner.min) and np.all(inner.max <= outer.max))
