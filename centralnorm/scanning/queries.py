"""Queries: all that is worth asking about, in cells of any type and in whole rows."""

from typing import Any

import numpy as np
import pandas as pd

from centralnorm.checks.combine import LIKELY
from centralnorm.checks.evidence import NONE, PLACEHOLDER, WHOLE_ROW
from centralnorm.checks.table import DAY
from centralnorm.common.blocks import take
from centralnorm.common.matching import name_text
from centralnorm.common.text import value_text
from centralnorm.common.types import Floats, Integers
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.other_columns import OtherColumns
from centralnorm.scanning.reasons import Reasons, query_sentence
from centralnorm.scanning.table import ScannedTable


def number_queries(cells: Cells, table: ScannedTable, reasons: Reasons) -> pd.DataFrame:
    """Return one line for each of some measurements."""
    columns = np.take(table.roles.measurements, cells.column).astype(int)
    lines = _lines(table, cells.row, columns, cells.probability, cells.check)
    messages = reasons.sentences(cells, _other_places(table, cells.other_row))
    return _filled(lines, cells.observed.tolist(), cells.suggested.tolist(), messages)


def other_queries(others: OtherColumns, chosen: Integers, table: ScannedTable) -> pd.DataFrame:
    """Return one line for each of the `chosen` entries of the other columns' diagnosis."""
    cells, frame = take(others.diagnosis, chosen), table.source.frame
    lines = _lines(table, cells.row + table.first_row, cells.column, cells.probability, cells.check)
    elsewhere = _other_places(
        table, np.where(cells.other_row == NONE, NONE, cells.other_row + table.first_row)
    )
    observed, suggested, messages = [], [], []
    for i, (row, column) in enumerate(zip(cells.row.tolist(), cells.column.tolist(), strict=True)):
        subject, given = "This row", None
        if column != WHOLE_ROW:
            given = frame.iat[row, column]
            subject = (
                f"{name_text(frame.columns[column])} {table.cell_text(row, column) or '(empty)'}"
            )
        true = cells.text[i] or typed(cells.suggested[i], others.kinds[chosen[i]], given)
        observed.append(given)
        suggested.append(true)
        is_unknown = cells.cause[i] == PLACEHOLDER
        messages.append(
            query_sentence(
                subject,
                cells.why[i] + elsewhere[i],
                is_likely=cells.probability[i] >= LIKELY,
                suggestion="unknown" if is_unknown else suggestion_text(true),
                confidence=cells.confidence[i],
            )
        )
    return _filled(lines, observed, suggested, messages)


def in_order(*parts: pd.DataFrame) -> pd.DataFrame:
    """Join some lists of queries, the likeliest error first. Ties keep their order."""
    joined = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    return joined.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def typed(value: float, kind: str, given: Any) -> Any:
    """Return a suggested number as a column of this kind would hold it, beside the `given` cell."""
    if np.isnan(value):
        return None
    if kind != "date":
        return float(value)
    moment = pd.Timestamp(np.datetime64(round(value), "s"))
    zone = getattr(given, "tzinfo", None)
    return moment if zone is None else moment.tz_localize("UTC").tz_convert(zone)


def suggestion_text(suggested: Any) -> str:
    """Write a suggestion of any type; "" for none."""
    if isinstance(suggested, pd.Timestamp):
        is_midnight = (
            suggested.tzinfo is None and suggested.asm8.astype("M8[s]").astype(int) % DAY == 0
        )
        return str(suggested).partition(" ")[0] if is_midnight else str(suggested)
    return value_text(suggested) if isinstance(suggested, float) else suggested or ""


def _lines(
    table: ScannedTable, rows: Integers, columns: Integers, probability: Floats, checks: np.ndarray
) -> pd.DataFrame:
    labels = _objects(table.labels(rows))
    names = _objects([*table.source.frame.columns, None])
    return pd.DataFrame(
        {
            "key": labels,
            "row": labels,
            "position": rows,
            "place": _objects(table.cell_places(rows, columns)),
            "column": pd.Series(names[columns], dtype=object),
            "probability": probability,
            "check": checks,
        }
    )


def _filled(
    lines: pd.DataFrame, observed: list[Any], suggested: list[Any], messages: list[str]
) -> pd.DataFrame:
    after_the_column = lines.columns.get_loc("column") + 1
    lines.insert(after_the_column, "suggested", pd.Series(_objects(suggested), dtype=object))
    lines.insert(after_the_column, "observed", pd.Series(_objects(observed), dtype=object))
    return lines.assign(message=_objects(messages), answer="", note="")


def _other_places(table: ScannedTable, rows: Integers) -> list[str]:
    """Return the likes of " (see line 9)" for each row that is not `NONE`."""
    places = iter(table.whereabouts(rows[rows != NONE]))
    return ["" if row == NONE else f" (see {next(places)})" for row in rows.tolist()]


def _objects(items: list[Any]) -> np.ndarray:
    return np.fromiter(items, object, len(items))
