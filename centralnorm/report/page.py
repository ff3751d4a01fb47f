"""The summary as one self-contained page."""

import base64
import hashlib
import json
import math
from collections.abc import Iterable
from functools import cache, partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from centralnorm.common import colors
from centralnorm.common.text import label_text, number_text, transform_text
from centralnorm.report import wording
from centralnorm.report.drawing import draw_outlier_map, draw_qq
from centralnorm.report.evidence import WIDTH
from centralnorm.report.findings import what_was_used
from centralnorm.report.heatmap import close_up, heatmap_by_group, heatmap_by_row, paint
from centralnorm.report.names import distinct_names, name_words
from centralnorm.report.queries import Groups, lay_out_queries
from centralnorm.report.summary import Summary

#: Of the flagged rows, the skipped columns and the notes, the page lists at most this many.
MOST_LISTED = 200
#: A longer list shows its first twelve lines until it is unfolded, so the worst come first.
LONGEST_UNFOLDED = 20

#: In the order in which they apply, and run.
_STYLES = ("page", "lists", "queries", "evidence", "heatmap", "plots", "print")
_SCRIPTS = ("sorting", "filtering", "navigation", "tooltips")
_SCRIPTS_OF_QUERIES = ("queries", "answers", "download", "review", "stepping")


def to_html(summary: Summary) -> str:
    """Render the page. It holds no time and no random id, so equal input gives equal bytes."""
    script = '"use strict";\n' + _joined(
        f"scripts/{name}.js" for name in _SCRIPTS + _SCRIPTS_OF_QUERIES
    )
    analysed = summary["table"]["analysed"]
    others = [*summary["table"]["labels"], *(one["name"] for one in summary["table"]["skipped"])]
    names = distinct_names(analysed + others, wording.LONGEST_NAME)
    outlier_map = summary["pictures"]["outlier_map"]
    template = _environment().get_template("report.html")
    return template.render(
        summary,
        style=_joined(f"styles/{name}.css" for name in _STYLES),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        review=lay_out_queries(summary, MOST_LISTED),
        groups=Groups(summary["pictures"]["review"]["groups"]),
        taken_as_normal=what_was_used(summary),
        column_name=lambda column: names.get(column) or wording.name(column),
        close_up=analysed and close_up(summary),
        heatmap=analysed and heatmap_by_row(summary),
        heatmap_by_group=heatmap_by_group(summary),
        outlier_map=outlier_map and draw_outlier_map(outlier_map, names),
        shown_columns=_columns(summary),
    )


def _joined(paths: Iterable[str]) -> str:
    folder = files(__package__) / "templates"
    return "\n".join(folder.joinpath(path).read_text(encoding="utf-8") for path in paths)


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
        json=partial(json.dumps, ensure_ascii=False, separators=(",", ":")),
        name=wording.name,
        number=number_text,
        percent=wording.percent,
        sentence=wording.sentence,
        short=label_text,
        words=name_words,
    )
    environment.globals.update(colors=colors, paint=paint, log=math.log, most_listed=MOST_LISTED)
    environment.globals.update(longest_unfolded=LONGEST_UNFOLDED, picture_width=WIDTH)
    return environment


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
