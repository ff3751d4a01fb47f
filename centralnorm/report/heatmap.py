"""The colours, marks and labels of the page's heatmaps."""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from centralnorm.common import colors
from centralnorm.common.text import label_text, number_text
from centralnorm.report import wording
from centralnorm.report.names import distinct_names
from centralnorm.report.summary import Summary

_MOST_COLUMN_LABELS = 24
_MOST_ROW_LABELS, _MOST_GROUP_LABELS = 10, 36
#: Column names that take more room than this on a wide screen are turned upright.
_LETTERS_ACROSS = 160
#: A block gets a mark when this share of its cells, beyond chance, is high, low or missing.
_MARKED_SHARE = 0.2
#: The yellow of the figures is mixed with this much white, since it fills much of a screen.
_PALENESS = 0.45
_COLORS_KEPT = 1024
#: In letters: a column's name above the whole table, and above the worst rows, where it is folded.
_LONGEST_LABEL, _LONGEST_HEADING = 24, 40
#: In digits, as in the style sheet: the least and the most that a heading makes its column, the
#: room around a cell, the longest label of a row, a sheet of paper, and a wide screen.
_NARROWEST, _WIDEST_HEADING, _PADDING, _LONGEST_ROW, _PAPER, _SCREEN = 6, 12, 2, 21, 104, 140


@lru_cache(_COLORS_KEPT)
def _color(shade: float, missing: float = 0.0) -> str:
    return f"#{bytes(colors.shade_colors(shade, _PALENESS + (1 - _PALENESS) * missing)).hex()}"


@lru_cache(_COLORS_KEPT)
def paint(shade: float, missing: float = 0.0, *, around: str | None = None) -> str:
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
        return side, paint(strength if side == "high" else -strength)
    if worst:
        return f"spot {'high' if worst > 0 else 'low'}", paint(worst, around=_color(shade, missing))
    return "missing" * (missing > _MARKED_SHARE), paint(shade, missing)


def heatmap_by_row(summary: Summary) -> dict[str, Any]:
    """Lay out the whole table in blocks, with the rows in their order."""
    picture = summary["pictures"]["heatmap"]
    rows = picture["row_edges"]
    lines = [_span("Row", f"{first + 1:,}", f"{last:,}") for first, last in pairwise(rows)]
    step = math.ceil(len(lines) / _MOST_ROW_LABELS)
    return _heatmap(summary, picture, lines) | {
        "block_rows": math.ceil(rows[-1] / len(lines)),
        "row_labels": [(i + 1, f"{rows[i] + 1:,}") for i in range(0, len(lines), step)],
    }


def heatmap_by_group(summary: Summary) -> dict[str, Any] | None:
    """Lay out the same with a line for each group; None without groups."""
    if (picture := summary["pictures"]["heatmap_by_group"]) is None:
        return None
    labels = [label_text(label) for label in picture["labels"]]
    lines = [f"{label_text(picture['grouping'])} {label}" for label in labels]
    step = math.ceil(len(lines) / _MOST_GROUP_LABELS)
    return _heatmap(summary, picture, lines) | {"row_labels": list(enumerate(labels, 1))[::step]}


def _heatmap(summary: Summary, picture: dict[str, Any], lines: list[str]) -> dict[str, Any]:
    names, columns, blocks = summary["table"]["analysed"], picture["column_edges"], []
    in_details, on_top = (distinct_names(names, n) for n in (wording.LONGEST_NAME, _LONGEST_LABEL))
    for block in picture["blocks"]:
        down, across = block["down"], block["across"]
        mark, style = _block_look(block, summary["settings"]["alpha"])
        ends = (in_details[names[i]] for i in (columns[across], columns[across + 1] - 1))
        where = f"{lines[down]}, {_span('column', *ends)}"
        blocks.append(
            {
                "area": f"{down + 1}/{across + 1}",
                "style": style,
                "mark": f"{mark} error".strip() if block["errors"] else mark,
                "details": f"{where}\n{_contents(block, in_details)}",
            }
        )
    n_across = len(columns) - 1
    column_step = math.ceil(n_across / _MOST_COLUMN_LABELS)
    return {
        "down": len(lines),
        "across": n_across,
        "block_columns": math.ceil(columns[-1] / n_across),
        "blocks": blocks,
        "level_labels": len(names) * max(map(len, on_top.values())) <= _LETTERS_ACROSS,
        # Each with whether a narrow screen has room for it.
        "column_labels": [
            (on_top[names[first]], i % column_step == 0) for i, first in enumerate(columns[:-1])
        ],
    }


def _span(noun: str, first: str, last: str) -> str:
    return f"{noun} {first}" if first == last else f"{noun}s {first} to {last}"


def _contents(block: dict[str, Any], names: dict[str, str]) -> str:
    counts = ", ".join(f"{block[key]:,} {key}" for key in ("high", "low", "missing") if block[key])
    text = f"{counts} of {wording.count(block['size'], 'cell')}"
    text += f"; {wording.count(block['errors'], 'likely error')}" * (block["errors"] > 0)
    if not (worst := block["worst"]):
        return text
    numbers = wording.cell_texts(worst)
    column = names.get(worst["column"]) or label_text(worst["column"])
    return (
        f"{text}\nWorst: {label_text(worst['row'])}, {column} is "
        f"{numbers['observed']}, expected {numbers['expected']}"
    )


def close_up(summary: Summary) -> dict[str, Any]:
    """Cut the columns of the worst rows into the fewest bands that fit across a sheet of paper."""
    picture = summary["pictures"]["close_up"]
    rows, names = picture["rows"], distinct_names(map(str, picture["columns"]), _LONGEST_HEADING)
    headings = [names[str(column)] for column in picture["columns"]]
    # A flagged cell has an arrow too.
    texts = [[len(number_text(cell["observed"])) + 1.5 for cell in row["cells"]] for row in rows]
    least = np.clip([0.9 * len(heading) for heading in headings], _NARROWEST, _WIDEST_HEADING)
    widths = np.maximum(np.max(texts, axis=0), least) + _PADDING
    label = min(max(len(row["row"]) for row in rows), _LONGEST_ROW)
    for n_bands in range(1, len(widths) + 1):
        bands = np.array_split(np.arange(len(widths)), n_bands)
        if all(label + widths[band].sum() <= _PAPER for band in bands):
            break
    return picture | {
        "headings": headings,
        "bands": [band.tolist() for band in bands],
        "fits_in_one": label + widths.sum() <= _SCREEN,
    }
