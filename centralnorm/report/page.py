"""The summary as one self-contained page."""

import base64
import hashlib
import math
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from centralnorm.common import colors
from centralnorm.common.text import label_text, number_text, transform_text
from centralnorm.report import wording
from centralnorm.report.drawing import draw_outlier_map, draw_qq
from centralnorm.report.findings import PROBLEMS, gathered, what_was_used
from centralnorm.report.summary import Summary

#: Of the flagged rows, the skipped columns and the notes, the page lists at most this many.
MOST_LISTED = 200
#: A longer list shows its first twelve lines until it is unfolded, so the worst come first.
LONGEST_UNFOLDED = 20

_MOST_COLUMN_LABELS = 24
_MOST_ROW_LABELS, _MOST_GROUP_LABELS = 10, 36
#: Column names that take more room than this on a wide screen are turned upright.
_LETTERS_ACROSS = 160
#: A block gets a mark when this share of its cells, beyond chance, is high, low or missing.
_MARKED_SHARE = 0.2
#: The yellow of the figures is mixed with this much white, since it fills much of a screen.
_PALENESS = 0.45
_COLORS_KEPT = 1024


def to_html(summary: Summary) -> str:
    """Render the page. It holds no time and no random id, so equal input gives equal bytes."""
    script = (files(__package__) / "templates" / "report.js").read_text(encoding="utf-8")
    outlier_map = summary["pictures"]["outlier_map"]
    template = _environment().get_template("report.html")
    return template.render(
        summary,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        problems=gathered([one for one in summary["findings"] if one["kind"] in PROBLEMS]),
        taken_as_normal=what_was_used(summary),
        heatmap=summary["table"]["analysed"] and _heatmap_by_row(summary),
        heatmap_by_group=_heatmap_by_group(summary),
        outlier_map=outlier_map and draw_outlier_map(outlier_map),
        shown_columns=_columns(summary),
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        optimized=False,  # Folding the constants takes longer than rendering a page.
    )
    environment.filters.update(
        chance=wording.chance,
        cell_texts=wording.cell_texts,
        counted=wording.count,
        commas="{:,}".format,
        name=wording.name,
        number=number_text,
        percent=wording.percent,
        sentence=wording.sentence,
        short=label_text,
    )
    environment.globals.update(colors=colors, paint=_paint, log=math.log, most_listed=MOST_LISTED)
    environment.globals.update(longest_unfolded=LONGEST_UNFOLDED)
    return environment


@lru_cache(_COLORS_KEPT)
def _color(shade: float, missing: float = 0.0) -> str:
    return f"#{bytes(colors.shade_colors(shade, _PALENESS + (1 - _PALENESS) * missing)).hex()}"


@lru_cache(_COLORS_KEPT)
def _paint(shade: float, missing: float = 0.0, *, around: str | None = None) -> str:
    """Return a style: the shade's colour, or a spot of it on `around`, and ink that shows on it."""
    color, ink = _color(shade, missing), colors.text_colors(np.array(shade))
    style = f"background:{color}" if around is None else f"--spot:{color};background-color:{around}"
    return style if ink == colors.INK else f"{style};color:{ink}"


def _block_look(block: dict[str, Any], alpha: float) -> tuple[str, str]:
    """Return a block's classes and style. One far cell is a spot, or it would pass for many."""
    side = "high" if block["shade"] > 0 else "low"
    # Rounded further than an eye can tell, few colours are left to work out.
    shade, worst = round(block["shade"], 2), round(block["worst_shade"], 2)
    missing = round(block["missing"] / block["size"], 2)
    if block[side] > (_MARKED_SHARE + alpha) * block["size"]:
        strength = max(abs(shade), colors.FAINTEST, worst if side == "high" else -worst)
        return side, _paint(strength if side == "high" else -strength)
    if worst:
        return f"spot {'high' if worst > 0 else 'low'}", _paint(
            worst, around=_color(shade, missing)
        )
    return "missing" * (missing > _MARKED_SHARE), _paint(shade, missing)


def _heatmap_by_row(summary: Summary) -> dict[str, Any]:
    picture = summary["pictures"]["heatmap"]
    rows = picture["row_edges"]
    lines = [_span("Row", f"{first + 1:,}", f"{last:,}") for first, last in pairwise(rows)]
    step = math.ceil(len(lines) / _MOST_ROW_LABELS)
    return _heatmap(summary, picture, lines) | {
        "block_rows": math.ceil(rows[-1] / len(lines)),
        "row_labels": [(i + 1, f"{rows[i] + 1:,}") for i in range(0, len(lines), step)],
    }


def _heatmap_by_group(summary: Summary) -> dict[str, Any] | None:
    if (picture := summary["pictures"]["heatmap_by_group"]) is None:
        return None
    labels = [label_text(label) for label in picture["labels"]]
    lines = [f"{label_text(picture['grouping'])} {label}" for label in labels]
    step = math.ceil(len(lines) / _MOST_GROUP_LABELS)
    return _heatmap(summary, picture, lines) | {"row_labels": list(enumerate(labels, 1))[::step]}


def _heatmap(summary: Summary, picture: dict[str, Any], lines: list[str]) -> dict[str, Any]:
    names, columns, blocks = summary["table"]["analysed"], picture["column_edges"], []
    for block in picture["blocks"]:
        down, across = block["down"], block["across"]
        mark, style = _block_look(block, summary["settings"]["alpha"])
        ends = (label_text(names[i]) for i in (columns[across], columns[across + 1] - 1))
        blocks.append(
            {
                "area": f"{down + 1}/{across + 1}",
                "style": style,
                "mark": f"{mark} error".strip() if block["errors"] else mark,
                "details": f"{lines[down]}, {_span('column', *ends)}\n{_contents(block)}",
            }
        )
    n_across = len(columns) - 1
    column_step = math.ceil(n_across / _MOST_COLUMN_LABELS)
    return {
        "down": len(lines),
        "across": n_across,
        "block_columns": math.ceil(columns[-1] / n_across),
        "blocks": blocks,
        "level_labels": len(names) * max(map(len, names)) <= _LETTERS_ACROSS,
        "column_labels": [(i + 1, names[columns[i]]) for i in range(0, n_across, column_step)],
    }


def _span(noun: str, first: str, last: str) -> str:
    return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"


def _contents(block: dict[str, Any]) -> str:
    counts = ", ".join(f"{block[key]:,} {key}" for key in ("high", "low", "missing") if block[key])
    text = f"{counts} of {wording.count(block['size'], 'cell')}"
    text += f"; {wording.count(block['errors'], 'likely error')}" * (block["errors"] > 0)
    if not (worst := block["worst"]):
        return text
    numbers = wording.cell_texts(worst)
    return (
        f"{text}\nWorst: {label_text(worst['row'])}, {label_text(worst['column'])} is "
        f"{numbers['observed']}, expected {numbers['expected']}"
    )


def _columns(summary: Summary) -> list[dict[str, Any]]:
    cutoff, shown = summary["settings"]["cutoff"], []
    for plot in summary["pictures"]["qq"]["plots"]:
        column = summary["columns"][plot["column"]]
        method = column["transform"]
        limits = (column["lower"], column["upper"]) if method else None
        after = plot["after"] if method and not math.isnan(column["lambda"]) else []
        drawn = {
            "place": plot["column"],
            "transform": transform_text(method, column["lambda"]) if method else "Not transformed",
            "range": wording.range_text(*limits) if limits else "depends on the row",
            "before": draw_qq(plot["normal"], plot["before"], limits),
            "after": draw_qq(plot["normal"], after, (-cutoff, cutoff)),
        }
        shown.append(column | drawn)
    if len(shown) > LONGEST_UNFOLDED:
        shown.sort(key=lambda column: -column["high"] - column["low"])
    return shown
