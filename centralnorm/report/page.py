"""The summary as one self-contained page."""

import base64
import hashlib
import math
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from centralnorm.plot import _colors
from centralnorm.plot._text import label_text, number_text, transform_text
from centralnorm.report import wording
from centralnorm.report.drawing import draw_outlier_map, draw_qq
from centralnorm.report.summary import Summary

#: Of the flagged rows, the skipped columns and the notes, the page lists at most this many.
MOST_LISTED = 200

_MOST_COLUMN_LABELS = 20
_MOST_ROW_LABELS = 10
#: A block gets a mark when this share of its cells, beyond chance, is high, low or missing.
_MARKED_SHARE = 0.2


def to_html(summary: Summary) -> str:
    """Render the page. It holds no time and no random id, so equal input gives equal bytes."""
    script = (files(__package__) / "templates" / "report.js").read_text(encoding="utf-8")
    outlier_map = summary["pictures"]["outlier_map"]
    template = _environment().get_template("report.html")
    return template.render(
        summary,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        heatmap=_heatmap(summary),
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
    )
    environment.filters.update(
        about=wording.about,
        cell_texts=wording.cell_texts,
        counted=wording.count,
        commas="{:,}".format,
        name=wording.name,
        number=number_text,
        percent=wording.percent,
        sentence=wording.sentence,
        short=label_text,
    )
    environment.globals.update(colors=_colors, paint=_paint, log=math.log, most_listed=MOST_LISTED)
    return environment


def _paint(shade: float, missing: float = 0.0) -> str:
    """Return the style of a cell or block: its colour, and light ink where that is dark."""
    style = f"background:#{bytes(_colors.shade_colors(shade, missing)).hex()}"
    ink: Any = _colors.text_colors
    return style if ink(shade) == _colors.INK else f"{style};color:#fff"


def _heatmap(summary: Summary) -> dict[str, Any]:
    picture, names = summary["pictures"]["heatmap"], summary["table"]["analysed"]
    rows, columns = picture["row_edges"], picture["column_edges"]
    blocks = []
    for block in picture["blocks"]:
        down, across, shade = block["down"], block["across"], block["shade"]
        side = "high" if shade > 0 else "low"
        many = _MARKED_SHARE + summary["settings"]["alpha"]
        if abs(shade) >= _colors.FAINTEST or block[side] > many * block["size"]:
            mark, shade = side, math.copysign(max(abs(shade), _colors.FAINTEST), shade)
        else:
            mark = "missing" * (block["missing"] > _MARKED_SHARE * block["size"])
        place = _span("Row", f"{rows[down] + 1:,}", f"{rows[down + 1]:,}")
        ends = (label_text(names[i]) for i in (columns[across], columns[across + 1] - 1))
        blocks.append(
            {
                "area": f"{down + 1}/{across + 1}",
                "style": _paint(shade, block["missing"] / block["size"]),
                "mark": mark,
                "details": f"{place}, {_span('column', *ends)}\n{_contents(block)}",
            }
        )
    n_down, n_across = len(rows) - 1, len(columns) - 1
    row_step = math.ceil(n_down / _MOST_ROW_LABELS)
    column_step = math.ceil(n_across / _MOST_COLUMN_LABELS)
    return {
        "down": n_down,
        "across": n_across,
        "block_rows": math.ceil(rows[-1] / n_down),
        "block_columns": math.ceil(columns[-1] / n_across),
        "blocks": blocks,
        "row_labels": [(i + 1, rows[i] + 1) for i in range(0, n_down, row_step)],
        "column_labels": [(i + 1, names[columns[i]]) for i in range(0, n_across, column_step)],
    }


def _span(noun: str, first: str, last: str) -> str:
    return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"


def _contents(block: dict[str, Any]) -> str:
    counts = ", ".join(f"{block[key]:,} {key}" for key in ("high", "low", "missing") if block[key])
    text = f"{counts} of {wording.count(block['size'], 'cell')}"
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
    return shown
