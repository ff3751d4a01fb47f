"""The summary for a terminal, and as plain text."""

import io
from collections import defaultdict
from typing import Any

from rich.box import Box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from centralnorm.report.summary import Summary
from centralnorm.report.wording import about, cell_texts, count, name, sentence

_CELLS_SHOWN = 15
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
    """Return the verdict, the worst cells and rows, and the columns that were left out.

    Everything is a `Text`, so that Rich reads no markup in what came from the table.
    """
    table, cells, rows = summary["table"], summary["cells"], summary["rows"]
    shape = f"{count(table['rows'], 'row')}, {count(len(table['analysed']), 'column')} analysed"
    parts: list[RenderableType] = [
        Text(f"{name(table['name'])}: {shape}" if table["name"] else shape, "dim"),
        Text(summary["verdict"]["headline"], "bold"),
        Text(_beside_chance("Cells", cells)),
        Text(_beside_chance("Rows", rows)),
    ]
    if worst := summary["worst_cells"][:_CELLS_SHOWN]:
        parts += [Text(), _cell_table(worst, full=width >= _FULL_WIDTH)]
        if rest := cells["flagged"] - len(worst):
            parts.append(Text(f"and {count(rest, 'more flagged cell')}", "dim"))

    lists = defaultdict(list)
    if worst := summary["worst_rows"][:_ROWS_SHOWN]:
        lists["Worst rows"] = [row["row"] for row in worst]
    for column in table["skipped"]:
        lists[f"Skipped ({column['reason']})"].append(column["name"])
    if lists:
        parts += [Text(), *(Text(f"{title}: {_some(names)}") for title, names in lists.items())]
    return Group(*parts)


def _beside_chance(what: str, counts: dict[str, Any]) -> str:
    return (
        f"{what} flagged: {counts['flagged']:,} of {counts['judged']:,} "
        f"({about(counts['by_chance'])} expected by chance)"
    )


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
