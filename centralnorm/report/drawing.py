"""Where things go in the page's outlier map and QQ plots.

The map is laid out in percent, so that it fills any width while its text keeps its size.
"""

from itertools import product
from typing import Any

import numpy as np

from centralnorm.common.text import label_text, number_text
from centralnorm.common.types import Floats
from centralnorm.report.summary import BAD_CELLS, NOT_BELONGING, ROW_KINDS
from centralnorm.report.wording import count, listed

#: The map names so many rows, of which those that are not flagged only fill up the first few.
_MOST_LABELS, _FEW_LABELS = 10, 6
#: With more outlying rows than this, their marks are drawn smaller.
_CROWD = 200
#: In cutoffs: the least that an axis shows, and the most before a point is pinned to its edge.
_LEAST_REACH, _MOST_REACH = 1.5, 1e6
_MARGIN = 1.04
_TICK_GAP = 11
#: In pixels, as in the style sheet: the map on a wide and on a narrow screen, and a letter.
_WIDE, _NARROW, _LETTER = (640, 440), (270, 340), (6.8, 15)
#: Right (1) or left (-1) of the point, and above (1) or below (-1) it, best first.
_LABEL_PLACES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_QQ_WIDTH, _QQ_HEIGHT = 200, 120
#: In widths of the range between the cutoffs. A value further out would flatten all the others.
_QQ_REACH = 0.75
_QUARTILES = (-0.6745, 0.6745)


class _Axis:
    """Linear up to the cutoff and logarithmic far beyond, so the regular rows keep some room."""

    def __init__(self, distances: Floats, cutoff: float) -> None:
        self.cutoff, self.unit = cutoff, cutoff if 0 < cutoff < np.inf else 1.0
        with np.errstate(over="ignore"):
            self.reach = np.clip(distances.max(initial=0) / self.unit, _LEAST_REACH, _MOST_REACH)

    @np.errstate(over="ignore")
    def place(self, distances: Any) -> Floats:
        cutoffs = np.minimum(np.divide(distances, self.unit), self.reach)
        return np.round(100 * np.arcsinh(cutoffs) / np.arcsinh(self.reach) / _MARGIN, 1)

    def describe(self) -> dict[str, Any]:
        ticks = [(0.0, "0")]
        decades = np.floor(np.log10(self.unit)) + np.arange(-1, np.log10(self.reach) + 2)
        for value in np.outer(10**decades, [1, 2, 5]).ravel():
            if value / self.unit <= self.reach and self.place(value) - ticks[-1][0] > _TICK_GAP:
                ticks.append((float(self.place(value)), number_text(value)))
        return {"ticks": ticks, "cutoff": float(self.place(self.cutoff))}


def draw_outlier_map(picture: dict[str, Any], column_names: dict[str, str]) -> dict[str, Any]:
    """Return the axes, the points from the regular to the worst, and labels for the worst.

    `column_names` has the short form of each column's name.
    """
    distances = np.reshape(picture["distances"], (-1, 4))
    across, up = (_Axis(distances[:, i], picture["cutoffs"][i]) for i in (0, 1))
    xs, ys = across.place(distances[:, ::2]), (100 - up.place(distances[:, 1::2])).round(1)
    points = [
        {
            "label": label_text(label),
            "kind": kind,
            "flagged": flagged,
            "columns": [column_names[column] for column in columns],
            "details": _details(label, kind, cells, [column_names[one] for one in columns]),
            "x": x[0],
            "y": y[0],
            "cleaned": (x[1], y[1]) if kind == BAD_CELLS else None,
        }
        for label, kind, flagged, cells, columns, x, y in zip(
            *(picture[key] for key in ("labels", "kinds", "flagged", "flagged_cells", "columns")),
            xs.tolist(),
            ys.tolist(),
            strict=True,
        )
    ]
    points.sort(key=lambda point: (not point["flagged"], point["y"] - point["x"] / 2))
    # Both kinds of outlying row get their furthest named.
    named = [
        [point for point in points if point["kind"] == kind] for kind in (NOT_BELONGING, BAD_CELLS)
    ]
    explained = ([point for point in group if point["columns"]] for group in named)
    worst = [point for group in explained for point in group[: _MOST_LABELS // 2]]
    worst.sort(key=lambda point: not point["flagged"])
    worst = [point for i, point in enumerate(worst) if point["flagged"] or i < _FEW_LABELS]
    return {
        "across": across.describe(),
        "up": up.describe(),
        "points": points[::-1],
        "crowded": sum(map(len, named)) > _CROWD,
        "labels": {"wide": _place_labels(worst, _WIDE), "narrow": _place_labels(worst, _NARROW)},
    }


def _details(label: str, kind: int, n_flagged: int, columns: list[str]) -> str:
    text = f"{label_text(label)}: {ROW_KINDS[kind]}"
    if n_flagged and columns:
        return f"{text}\nFlagged in {listed(columns, more=n_flagged)}"
    if columns:
        return f"{text}\nFurthest out in {listed(columns)}"
    return f"{text}, {count(n_flagged, 'flagged cell')}" if n_flagged else text


def _place_labels(points: list[dict[str, Any]], size: tuple[int, int]) -> list[dict[str, Any]]:
    """Put each label next to its point, with its worst column if there is room; or leave it out."""
    letter, line = (100 * pixels / whole for pixels, whole in zip(_LETTER, size, strict=True))
    taken = [(point["x"] - letter / 2, point["x"] + letter / 2, point["y"]) for point in points]
    labels = []
    for point in points:
        x, y = point["x"], point["y"]
        texts = f"{point['label']} ({point['columns'][0]})", point["label"]
        for text, (side, rise) in product(texts, _LABEL_PLACES):
            width = letter * len(text)
            left = x + side * letter - width * (1 - side) / 2
            right, level = left + width, y - rise * line
            crowded = any(
                left < b and a < right and abs(level - c) < 0.8 * line for a, b, c in taken
            )
            if left >= 0 and right <= 100 and 0 < level < 100 and not crowded:
                taken.append((left, right, level))
                labels.append(point | {"text": text, "side": side, "rise": rise})
                break
    return labels


def draw_qq(
    normal: list[float], values: list[float], limits: tuple[float, float] | None
) -> dict[str, Any] | None:
    """Return the paths of one small QQ plot: its dots by flag, and a line through the quartiles."""
    if not values:
        return None
    quantiles, observed = np.array(normal), np.array(values)
    lower, upper = limits or (-np.inf, np.inf)
    reach = _QQ_REACH * (float(upper) - float(lower))
    drawn = observed.clip(float(lower) - reach, float(upper) + reach) if reach > 0 else observed
    # Shrunk first, so that the span of huge values cannot overflow.
    shrunk = drawn / (np.abs(drawn).max() or 1)
    span = np.ptp(shrunk)
    ys = _QQ_HEIGHT * (1 - (shrunk - shrunk.min()) / span if span else np.full(len(shrunk), 0.5))
    xs = _QQ_WIDTH * (0.5 + quantiles / (2 * np.abs(quantiles).max() or 1))
    groups = {"low": observed < lower, "high": observed > upper}
    groups["usual"] = ~(groups["low"] | groups["high"])
    (x1, x2), (y1, y2) = (np.interp(_QUARTILES, quantiles, along) for along in (xs, ys))
    ends = y1 + (np.array([0, _QQ_WIDTH]) - x1) * (y2 - y1) / (x2 - x1 or 1)
    return {
        "line": f"M0 {ends[0]:.0f}L{_QQ_WIDTH} {ends[1]:.0f}",
        "dots": {
            group: "".join(f"M{x:.0f} {y:.0f}h0" for x, y in zip(xs[at], ys[at], strict=True))
            for group, at in groups.items()
            if at.any()
        },
    }
