"""Queries as the page shows them: each with its whole row, its picture and its possible answers."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from centralnorm.checks.combine import Diagnosis, is_sure
from centralnorm.checks.delivery.change import UNIT
from centralnorm.checks.evidence import NONE, PLACEHOLDER, SWAPPED, WHOLE_ROW
from centralnorm.checks.table import Table
from centralnorm.common.matching import name_text
from centralnorm.common.text import label_text
from centralnorm.common.types import Integers
from centralnorm.detect.columns import read_column
from centralnorm.scanning.comparisons import Comparer, Comparison, columns_in
from centralnorm.scanning.evidence import Asked, Illustrator
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.keys import cell_texts
from centralnorm.scanning.listing import as_dicts
from centralnorm.scanning.table import ScannedTable

#: The rows of all queries share so many letters of the page, which is enough for 1,000 rows of 55
#: columns. A cell takes those of its name and its text, and some for its markup.
_ROW_LETTERS, _MARKUP = 1_600_000, 12
#: The text of a cell is cut to this length.
_LONGEST_CELL = 120
#: What a true value must look like, by the kind of its column.
_TYPES = {"measurement": "number", "coordinate": "number", "date": "date"}


class RowCell(NamedTuple):
    """One cell of a query's row."""

    position: int
    name: str
    text: str
    #: That of the row to compare with, if there is one.
    other_text: str | None
    #: "asked" for the queried cell, "compared" for one that it was compared with, or "".
    role: str


class _Case(NamedTuple):
    cell: Asked
    comparison: Comparison
    is_sure: bool
    is_placeholder: bool


def show_queries(inspection: Inspection, entries: Integers) -> dict[int, dict[str, Any]]:
    """Describe some open queries by their entries, in the order given.

    The "cells" of a query's row stand in order of their bearing on it, so that a row that is too
    long can be cut at the end.
    """
    if not len(entries):
        return {}
    table, columns = inspection.table, _all_columns(inspection)
    lines = as_dicts(inspection.lines(entries).loc[entries])
    cases = list(_cases(inspection, columns, entries, lines))
    illustrator, queries = Illustrator(table, columns, _fitted_ranges(inspection)), []
    probabilities = inspection.open.probability[entries].tolist()
    for case, line, probability, cells in zip(
        cases, lines, probabilities, _rows(table, cases), strict=True
    ):
        cell = case.cell
        is_whole, other = cell.column == WHOLE_ROW, np.array([cell.other_row + table.first_row])
        may_accept = is_whole or case.is_placeholder or cell.suggested_text
        queries.append(
            {key: line[key] for key in ("row", "place", "message", "observed", "suggested")}
            | {
                "line": line,
                "position": cell.row + table.first_row,
                "column": None if is_whole else line["column"],
                "probability": probability,
                "sure": case.is_sure,
                "type": "row"
                if is_whole
                else _TYPES.get(columns.columns[cell.column].kind, "text"),
                "answers": ["accept"] * bool(may_accept)
                + ["keep"]
                + ["empty", "value"] * (not is_whole),
                "picture": illustrator.picture(cell, case.comparison),
                "cells": cells,
                "n_cells": len(columns.columns),
                "other_place": None if cell.other_row == NONE else table.whereabouts(other)[0],
            }
        )
    return dict(zip(entries.tolist(), with_rows_cut(queries), strict=True))


def with_rows_cut(queries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Leave each query as many cells of its row as its share of the page holds."""

    def cut(cells: list[RowCell]) -> list[RowCell]:
        sizes = accumulate(
            _MARKUP + len(cell.name) + len(cell.text) + len(cell.other_text or "") for cell in cells
        )
        return cells[: sum(size <= _ROW_LETTERS / len(queries) for size in sizes)]

    return [query | {"cells": cut(query["cells"])} for query in queries]


def _all_columns(inspection: Inspection) -> Table:
    """Return the table as the checks have read it. A column that they do not know is a label."""
    frame, known = inspection.table.source.frame, inspection.others.columns
    columns = (
        known.get(j) or read_column(frame.iloc[:, j], "label", is_checked=False)
        for j in range(frame.shape[1])
    )
    return Table(tuple(columns), np.arange(0))


def _fitted_ranges(inspection: Inspection) -> dict[Hashable, list[float]]:
    """Return the model's cutoffs for each column that has come in another unit."""
    changed = {fact.column for fact in inspection.facts if fact.kind == UNIT}
    if (margins := inspection.reasons.model.margins) is None:
        return {}
    ranges = zip(inspection.table.roles.measurements, margins.levels[1:].T, strict=True)
    return {j: ends.tolist() for j, ends in ranges if j in changed and np.isfinite(ends).all()}


def _cases(
    inspection: Inspection, columns: Table, entries: Integers, lines: list[dict[str, str]]
) -> Iterator[_Case]:
    table, numbers, others = inspection.table, inspection.queried, inspection.others
    comparer = Comparer(columns, table.positions, inspection.reasons.model, others.checker)
    for entry, line in zip(entries.tolist(), lines, strict=True):
        cell: Cells | Diagnosis
        if entry < len(numbers.row):
            cell = Cells._make(field[entry] for field in numbers)
            comparison, first_row = comparer.of_measurement(cell), table.first_row
        else:
            cell = Diagnosis._make(field[entry - len(numbers.row)] for field in others.diagnosis)
            comparison, first_row = comparer.of_other(cell), 0
        # Where a model expects just what a check doubts, there is nothing to suggest.
        suggests = line["suggested"] != line["observed"]
        asked = Asked(
            row=int(inspection.open.row[entry]),
            column=int(inspection.open.column[entry]),
            suggested=float(cell.suggested) if suggests else np.nan,
            suggested_text=line["suggested"] * suggests,
            is_swap=bool(cell.cause == SWAPPED),
            other_row=NONE if cell.other_row == NONE else int(cell.other_row) - first_row,
        )
        # Only measurements are ever corrected unasked.
        sure = isinstance(cell, Cells) and bool(is_sure(cell.probability, cell.confidence))
        yield _Case(asked, comparison, sure, bool(cell.cause == PLACEHOLDER))


def _rows(table: ScannedTable, cases: list[_Case]) -> Iterator[list[RowCell]]:
    """Yield each row: the queried cell, those it was compared with, the labels, and the nearest."""
    frame, orders = table.source.frame, []
    wanted: dict[int, set[int]] = defaultdict(set)
    most = _ROW_LETTERS // len(cases) // _MARKUP
    for case in cases:
        column = case.cell.column
        nearest = np.argsort(np.abs(np.arange(frame.shape[1]) - column), kind="stable")[:most]
        first = [column] * (column != WHOLE_ROW) + columns_in(case.comparison) + table.roles.labels
        orders.append(list(dict.fromkeys([*first, *nearest.tolist()])))
        for j in orders[-1]:
            wanted[j] |= {case.cell.row, case.cell.other_row} - {NONE}
    texts = {j: _texts(table, j, sorted(rows)) for j, rows in wanted.items()}
    for stray in table.strays:
        if stray.row in texts.get(stray.column, ()):
            texts[stray.column][stray.row] = label_text(stray.text, _LONGEST_CELL)
    names = [name_text(name) for name in frame.columns]
    for (cell, comparison, _, _), order in zip(cases, orders, strict=True):
        roles = dict.fromkeys(columns_in(comparison), "compared") | {cell.column: "asked"}
        yield [
            RowCell(j, names[j], texts[j][cell.row], texts[j].get(cell.other_row), roles.get(j, ""))
            for j in order
        ]


def _texts(table: ScannedTable, column: int, rows: list[int]) -> dict[int, str]:
    cells = table.source.frame.iloc[rows, column]
    texts = cell_texts(cells)
    if cells.dtype.kind not in "iuf":
        texts = [label_text(text, _LONGEST_CELL) for text in texts]
    return dict(zip(rows, texts, strict=True))
