"""Where things go in the small picture of each query, in the units of its `viewBox`."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from centralnorm.common.text import label_text
from centralnorm.common.types import Floats
from centralnorm.report.names import distinct_names
from centralnorm.report.scales import Scale, Tick

Drawing: TypeAlias = dict[str, Any]

WIDTH = 360
#: The height of a picture with two axes, of a histogram, and of one bar with its label.
_HEIGHT, _HISTOGRAM_HEIGHT, _BAR_HEIGHT = 190, 130, 34
#: As in the style sheet: the width and the height of a letter, and the room that a mark needs.
_LETTER, _LINE, _MARK = 6.6, 16, 9
_N_BINS, _LOWEST_BAR = 44, 2.5
_LONGEST_LABEL, _LONGEST_END = 44, 22
_TICKS_ACROSS, _TICKS_UP = 5, 4


class Text(NamedTuple):
    """A label, anchored at its "start", "middle" or "end"."""

    x: int
    y: int
    anchor: str
    text: str


class _Axis(NamedTuple):
    scale: Scale
    start: float
    end: float

    def at(self, values: Any) -> Floats:
        return self.between(self.scale.place(np.asarray(values, dtype=float)))

    def between(self, places: Any) -> Floats:
        return np.asarray(self.start + (self.end - self.start) * np.asarray(places))


def draw_pictures(pictures: list[Drawing | None]) -> tuple[list[Drawing], list[Drawing | None]]:
    """Return each backdrop once, and for each picture the number of its backdrop and its marks.

    A backdrop has its `height`, its `paths` by their class, and its `texts`. Its axes make room
    for the marks of all the pictures that share it.
    """
    sharing = defaultdict(list)
    for i, picture in enumerate(pictures):
        if picture:
            sharing[picture["backdrop"]["key"]].append((i, picture))
    backdrops: list[Drawing] = []
    drawn: list[Drawing | None] = [None] * len(pictures)
    for some in sharing.values():
        backdrop = some[0][1]["backdrop"]
        marks = np.array([[picture["observed"], picture["suggested"]] for _, picture in some])
        drawing, places = _KINDS[backdrop["kind"]](
            backdrop, np.where(np.isinf(marks), np.nan, marks)
        )
        shared = {"number": len(backdrops), "height": drawing["height"]}
        shared |= {"kind": backdrop["kind"], "caption": backdrop["caption"]}
        for (i, _), (observed, suggested) in zip(some, places, strict=True):
            drawn[i] = shared | _marks(observed, suggested, is_joined=backdrop["kind"] != "bars")
        backdrops.append(drawing)
    return backdrops, drawn


def _marks(observed: Floats, suggested: Floats, *, is_joined: bool) -> Drawing:
    first, second = (
        None if np.isnan(point).any() else point.round().astype(int).tolist()
        for point in (observed, suggested)
    )
    link = "M{} {}L{} {}".format(*first, *second) if first and second and is_joined else ""
    return {"observed": first, "suggested": second, "link": link}


def _histogram(backdrop: Drawing, marks: Floats) -> tuple[Drawing, Floats]:
    counts, floor = np.array(backdrop["counts"], dtype=float), _HISTOGRAM_HEIGHT - 2 * _LINE - 6
    scale = _scale(backdrop["x"], np.r_[marks.ravel(), backdrop["band"]], counts=counts)
    across = _Axis(scale, 2 * _MARK, WIDTH - 2 * _MARK)
    ends = across.at(backdrop["band"])
    band = f"M{ends[0] - 1:.0f} 0V{floor}H{ends[1] + 1:.0f}V0" if len(ends) else ""
    places = across.scale.place(np.array(backdrop["x"]["values"]))
    bins = np.rint(places * _N_BINS).astype(int)
    sizes = np.bincount(bins, counts)
    filled = np.flatnonzero(sizes)
    # A bin of one value, as of whole numbers, stands exactly at that value.
    is_single = np.bincount(bins)[filled] == 1
    xs = across.between(np.where(is_single, np.bincount(bins, places)[filled], filled / _N_BINS))
    heights = np.maximum((floor - 4) * sizes[filled] / sizes.max(), _LOWEST_BAR)
    bars = "".join(f"M{x:.0f} {floor}v-{h:.0f}" for x, h in zip(xs, heights, strict=True))
    level = floor + _MARK + 1
    drawing = {
        "height": _HISTOGRAM_HEIGHT,
        "paths": {
            "band": band,
            "columns": bars,
            "axis": f"M0 {floor}H{WIDTH}",
            "break": _breaks_across(across, floor),
        },
        "texts": _texts_across(across, level + _MARK + _LINE - 3),
    }
    return drawing, np.stack([across.at(marks[..., 0]), np.full(marks.shape[:2], level)], axis=-1)


def _scatter(backdrop: Drawing, marks: Floats) -> tuple[Drawing, Floats]:
    drawing, up, left = _frame(backdrop["y"], marks[..., 1], is_plain=False)
    across = _Axis(_scale(backdrop["x"], marks[..., 0]), left + _MARK, WIDTH - _MARK)
    floor = _HEIGHT - _LINE - 2
    dots = _dots(across.at(backdrop["x"]["values"]), up.at(backdrop["y"]["values"]))
    drawing["paths"] |= {"dots": dots}
    drawing["paths"]["break"] += _breaks_across(across, floor)
    drawing["texts"] += _texts_across(across, _HEIGHT - 3)
    return drawing, np.stack([across.at(marks[..., 0]), up.at(marks[..., 1])], axis=-1)


def _series(backdrop: Drawing, marks: Floats) -> tuple[Drawing, Floats]:
    drawing, up, left = _frame(backdrop["y"], marks[..., 1], is_plain=backdrop["is_residual"])
    ys = up.at(backdrop["y"]["values"])
    xs = np.linspace(left + _MARK, WIDTH - _MARK, len(ys))
    xs_known, ys_known = xs[~np.isnan(ys)], ys[~np.isnan(ys)]
    course = " ".join(f"{x:.0f} {y:.0f}" for x, y in zip(xs_known, ys_known, strict=True))
    drawing["paths"] |= {"course": f"M{course}", "dots": _dots(xs_known, ys_known)}
    first, last = (label_text(end, _LONGEST_END) for end in backdrop["ends"])
    drawing["texts"] += [
        Text(left, _HEIGHT - 3, "start", first),
        Text(WIDTH, _HEIGHT - 3, "end", last),
    ]
    return drawing, np.stack([xs[marks[..., 0].astype(int)], up.at(marks[..., 1])], axis=-1)


def _bars(backdrop: Drawing, marks: Floats) -> tuple[Drawing, Floats]:
    counts, left = backdrop["counts"], 2 * _MARK
    names = distinct_names(backdrop["labels"], _LONGEST_LABEL)
    room = WIDTH - left - _LETTER * (len(f"{max(counts):,}") + 1)
    bars, texts = "", []
    for i, (label, size) in enumerate(zip(backdrop["labels"], counts, strict=True)):
        top, length = i * _BAR_HEIGHT, max(room * size / max(counts), _LOWEST_BAR)
        bars += f"M{left} {top + _LINE + 6}h{length:.0f}"
        texts.append(Text(left, top + _LINE - 3, "start", names[label] or "(empty)"))
        texts.append(Text(round(left + length + 4), top + _LINE + 10, "start", f"{size:,}"))
    drawing = {"height": len(counts) * _BAR_HEIGHT, "paths": {"bars": bars}, "texts": texts}
    ys = marks[..., 0] * _BAR_HEIGHT + _MARK
    return drawing, np.stack([np.full_like(ys, _MARK - 2), ys], axis=-1)


def _scale(axis: dict[str, Any], marks: Floats, **options: Any) -> Scale:
    return Scale(np.array(axis["values"]), marks.ravel(), is_date=axis["is_date"], **options)


def _frame(axis: dict[str, Any], marks: Floats, *, is_plain: bool) -> tuple[Drawing, _Axis, int]:
    """Draw the upright axis and the floor. Also return that axis, and where the floor starts."""
    floor = _HEIGHT - _LINE - 2
    up = _Axis(_scale(axis, marks, is_plain=is_plain), floor - _MARK, _MARK)
    ticks = _spaced(up, up.scale.ticks(_TICKS_UP), lambda _: _LINE)
    left = round(_LETTER * max((len(text) for _, text in ticks), default=0)) + 8
    paths = {
        "grid": "".join(f"M{left} {y}H{WIDTH}" for y, _ in ticks),
        "axis": f"M{left} 0V{floor}H{WIDTH}",
        "break": "".join(
            f"M{left - 5} {y:.0f}l10-4m-10 8l10-4" for y in up.between(up.scale.breaks)
        ),
    }
    texts = [Text(left - 6, y + 4, "end", text) for y, text in ticks]
    return {"height": _HEIGHT, "paths": paths, "texts": texts}, up, left


def _breaks_across(across: _Axis, floor: int) -> str:
    xs = across.between(across.scale.breaks)
    return "".join(f"M{x - 4:.0f} {floor + 5}l4-10m0 10l4-10" for x in xs)


def _texts_across(across: _Axis, y: int) -> list[Text]:
    def width(text: str) -> float:
        return _LETTER * (len(text) + 1.5)

    return [
        Text(
            round(min(max(x, width(text) / 2 - 4), WIDTH + 4 - width(text) / 2)), y, "middle", text
        )
        for x, text in _spaced(across, across.scale.ticks(_TICKS_ACROSS), width)
    ]


def _spaced(axis: _Axis, ticks: list[Tick], size: Callable[[str], float]) -> list[tuple[int, str]]:
    """Keep the ticks whose labels do not touch an earlier one."""
    kept: list[tuple[int, str]] = []
    for tick in ticks:
        at = round(float(axis.between(tick.place)))
        if all(abs(at - other) >= (size(tick.text) + size(text)) / 2 for other, text in kept):
            kept.append((at, tick.text))
    return kept


def _dots(xs: Floats, ys: Floats) -> str:
    return "".join(dict.fromkeys(f"M{x:.0f} {y:.0f}h0" for x, y in zip(xs, ys, strict=True)))


_KINDS = {"histogram": _histogram, "scatter": _scatter, "series": _series, "bars": _bars}
