"""Queries: all that is worth asking about, in cells of any type and in whole rows."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.checks.combine import LIKELY, Diagnosis
from centralnorm.checks.evidence import NONE, PLACEHOLDER, WHOLE_ROW
from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.other_columns import OtherColumns
from centralnorm.scanning.reasons import Reasons, query_sentence
from centralnorm.scanning.table import ScannedTable
from centralnorm.scanning.typed import cell_as_text, writer_for


def number_queries(cells: Cells, table: ScannedTable, reasons: Reasons) -> pd.DataFrame:
    """Return one line for each of some measurements."""
    columns = table.positions[cells.column]
    lines = _lines(table, cells.row, columns, cells.probability, cells.check)
    messages = reasons.sentences(cells, _other_places(table, cells.other_row))
    # A stuck or a copied value may be just what its row leads one to expect.
    suggested = np.where(cells.suggested == cells.observed, np.nan, cells.suggested)
    return _filled(lines, cells.observed.tolist(), suggested.tolist(), messages)


def other_queries(others: OtherColumns, chosen: Integers, table: ScannedTable) -> pd.DataFrame:
    """Return one line for each of the `chosen` entries of the other columns' diagnosis."""
    cells, first_row = take(others.diagnosis, chosen), table.first_row
    lines = _lines(table, cells.row + first_row, cells.column, cells.probability, cells.check)
    asides = _other_places(table, cells.other_row + first_row * (cells.other_row != NONE))
    writer = cache(lambda position: writer_for(others.columns[position]))
    observed, suggested, messages = [], [], []
    for cell, aside in zip(map(Diagnosis._make, zip(*cells, strict=True)), asides, strict=True):
        row, position, subject, given = int(cell.row), int(cell.column), "This row", None
        if position != WHOLE_ROW:
            given = table.source.frame.iat[row, position]
            subject = (
                f"{others.columns[position].name} {table.cell_text(row, position) or '(empty)'}"
            )
        number = float(cell.suggested)
        true = cell.text or (writer(position)(number) if np.isfinite(number) else None)
        sentence = query_sentence(
            subject,
            f"{cell.why}{aside}",
            is_likely=bool(cell.probability >= LIKELY),
            suggestion="unknown" if cell.cause == PLACEHOLDER else cell_as_text(true),
            confidence=float(cell.confidence),
        )
        observed.append(given)
        suggested.append(true)
        messages.append(sentence)
    return _filled(lines, observed, suggested, messages)


def _lines(
    table: ScannedTable, rows: Integers, columns: Integers, probability: Floats, checks: np.ndarray
) -> pd.DataFrame:
    names = objects([*table.source.frame.columns, None])
    return pd.DataFrame(
        {
            "row": objects(table.labels(rows)),
            "position": rows,
            "place": objects(table.cell_places(rows, columns)),
            "column": pd.Series(names[columns], dtype=object),
            "probability": probability,
            "check": checks,
        }
    )


def _filled(
    lines: pd.DataFrame, observed: list[Any], suggested: list[Any], messages: list[str]
) -> pd.DataFrame:
    after_the_column = lines.columns.get_loc("column") + 1
    lines.insert(after_the_column, "suggested", pd.Series(objects(suggested), dtype=object))
    lines.insert(after_the_column, "observed", pd.Series(objects(observed), dtype=object))
    return lines.assign(message=objects(messages), answer="", note="")


def _other_places(table: ScannedTable, rows: Integers) -> list[str]:
    """Return the likes of " (see line 9)" for each row that is not `NONE`."""
    places = iter(table.whereabouts(rows[rows != NONE]))
    return ["" if row == NONE else f" (see {next(places)})" for row in rows.tolist()]


def objects(items: list[Any]) -> np.ndarray:
    """Return an array of any items, even of tuples."""
    return np.fromiter(items, object, len(items))
