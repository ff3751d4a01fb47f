"""The summary for a terminal, and as plain text."""

import io
from collections import defaultdict
from typing import Any

from rich.box import Box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from centralnorm.report.findings import PROBLEMS, gathered, what_was_used
from centralnorm.report.summary import Summary
from centralnorm.report.wording import cell_texts, chance, count, name, sentence

_ERRORS_SHOWN = _CELLS_SHOWN = 15
#: Of the unusual values, when the likely errors have been told apart from them.
_FEW_SHOWN = 5
#: For a file or a pipe, where no line should be folded.
_PLAIN_WIDTH = 240

_ROWS_SHOWN = 5
_NAMES_SHOWN = 8
#: A narrower terminal has no room for the place and the range.
_FULL_WIDTH = 110
#: Hyphens under the headings and no other line, so that a log in any encoding shows it.
_RULE = Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)


def to_text(summary: Summary) -> str:
    """Render the summary without colours."""
    stream = io.StringIO()
    console = Console(file=stream, width=_PLAIN_WIDTH, color_system=None, force_jupyter=False)
    console.print(render(summary, _PLAIN_WIDTH))
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines())


def render(summary: Summary, width: int) -> RenderableType:
    """Return the verdict, the findings, the likely errors, the unusual cells and what was used.

    Everything is a `Text`, so that Rich reads no markup in what came from the table.
    """
    table, full = summary["table"], width >= _FULL_WIDTH
    shape = f"{count(table['rows'], 'row')}, {count(len(table['analysed']), 'column')} analysed"
    parts: list[RenderableType] = [
        Text(f"{name(table['name'])}: {shape}" if table["name"] else shape, "dim"),
        Text(summary["verdict"]["headline"], "bold"),
        Text(sentence(summary["verdict"]["advice"])),
    ]
    if problems := gathered([one for one in summary["findings"] if one["kind"] in PROBLEMS]):
        parts += [Text(), Text("Findings", "bold"), _bullets(problems)]
    if errors := summary["single_errors"]:
        title = (
            "Other likely errors"
            if len(errors) < summary["verdict"]["errors"] and problems
            else "Likely errors"
        )
        parts += [Text(), Text(title, "bold"), _error_table(errors[:_ERRORS_SHOWN])]
        if len(errors) > _ERRORS_SHOWN:
            parts.append(Text("and more: --queries, or report.queries, lists them all", "dim"))
    if groups := summary["row_groups"]["groups"]:
        parts += [
            Text(),
            Text(summary["row_groups"]["headline"]),
            _bullets([group["sentence"] for group in groups]),
        ]
    parts += _unusual(summary, full=full)

    lines = [Text(sentence(line), "dim") for line in what_was_used(summary)]
    lists = defaultdict(list)
    if worst := summary["worst_rows"][:_ROWS_SHOWN]:
        lists["Most unusual rows"] = [row["row"] for row in worst]
    used = summary["used"]["groups"]
    for column in (one for one in table["skipped"] if one["name"] not in used):
        lists[f"No measurements ({column['reason']})"].append(column["name"])
    lines += [Text(f"{title}: {_some(names)}") for title, names in lists.items()]
    return Group(*parts, *([Text(), *lines] if lines else []))


def _bullets(messages: list[str]) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column()
    grid.add_column(overflow="fold")
    for message in messages[:_ERRORS_SHOWN]:
        grid.add_row("-", Text(sentence(message)))
    if (rest := len(messages) - _ERRORS_SHOWN) > 0:
        grid.add_row("-", Text(f"and {rest:,} more", "dim"))
    return grid


def _unusual(summary: Summary, *, full: bool) -> list[RenderableType]:
    cells = summary["cells"]
    shown = summary["pictures"]["unusual"][
        : _CELLS_SHOWN if cells["errors"] is None else _FEW_SHOWN
    ]
    if not shown:
        return []
    parts: list[RenderableType] = [
        Text(),
        Text("Unusual values", "bold"),
        _cell_table(shown, full=full),
    ]
    if rest := cells["flagged"] - (cells["errors"] or 0) - len(shown):
        parts.append(Text(f"and {rest:,} more", "dim"))
    return parts


def _error_table(errors: list[dict[str, Any]]) -> Table:
    placed = bool(errors[0]["place"])
    table = Table(box=_RULE, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in "Row", *["Place"] * placed, "What happened":
        table.add_column(heading, overflow="fold")
    table.add_column("Probability", justify="right", no_wrap=True)
    for cell in errors:
        place = [Text(name(cell["place"]), "dim")] * placed
        message = sentence(cell["message"])
        table.add_row(
            Text(name(cell["row"])), *place, Text(message), Text(chance(cell["probability"]))
        )
    return table


def _cell_table(cells: list[dict[str, Any]], *, full: bool) -> Table:
    headings = ["Row", "Place", "Column", "Observed", "Expected", "Range", "Why"]
    if not full:
        headings.remove("Range")
    if not (full and cells[0]["place"]):
        headings.remove("Place")
    table = Table(box=_RULE, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        if heading in ("Observed", "Expected", "Range"):
            table.add_column(heading, justify="right", no_wrap=True)
        else:
            table.add_column(heading, overflow="fold")
    for cell in cells:
        texts = cell_texts(cell)
        line = {
            "Row": Text(name(cell["row"])),
            "Place": Text(name(cell["place"]), "dim"),
            "Column": Text(name(cell["column"])),
            "Observed": Text(texts["observed"], "bold red" if cell["flag"] > 0 else "bold blue"),
            "Expected": Text(texts["expected"]),
            "Range": Text(texts["range"], "dim"),
            "Why": Text(sentence(cell["why"])),
        }
        table.add_row(*(line[heading] for heading in headings))
    return table


def _some(names: list[str]) -> str:
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(map(name, names[:_NAMES_SHOWN])) + (f" and {rest:,} more" if rest > 0 else "")
