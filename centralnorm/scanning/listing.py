"""Flagged cells and rows as the tables that users get, in Python, CSV and the summary alike."""

from typing import Any

import numpy as np
import pandas as pd

from centralnorm.checks.evidence import CAUSES
from centralnorm.report.summary import ROW_KINDS
from centralnorm.scanning.components import drivers_text
from centralnorm.scanning.flags import Cells, Rows
from centralnorm.scanning.reasons import Reasons
from centralnorm.scanning.table import RowNames


def list_cells(cells: Cells, names: RowNames, reasons: Reasons) -> pd.DataFrame:
    """Return one line a cell."""
    return pd.DataFrame(
        {
            "row": np.array(names.labels(cells.row), dtype=object),
            "position": cells.row,
            "place": np.array(names.places(cells.row, cells.column), dtype=object),
            "column": pd.Index(reasons.columns).to_flat_index()[cells.column],
            "observed": cells.observed,
            "expected": cells.expected,
            "lower": cells.lower,
            "upper": cells.upper,
            "residual": cells.residual,
            "flag": np.sign(cells.residual).astype(np.int8),
            "why": reasons.of_cells(cells),
            "probability": cells.probability,
            "cause": np.array(CAUSES, dtype=object)[cells.cause],
            "suggested": cells.suggested,
            "confidence": cells.confidence,
        }
    )


def as_dicts(listed: pd.DataFrame) -> list[dict[str, Any]]:
    """Return the lines as plain data, without the call for each cell that `to_dict` makes."""
    names, columns = list(listed), [column.to_numpy().tolist() for _, column in listed.items()]
    return [dict(zip(names, line, strict=True)) for line in zip(*columns, strict=True)]


def list_rows(rows: Rows, names: RowNames, reasons: Reasons) -> pd.DataFrame:
    """Return one line a row."""
    return pd.DataFrame(
        {
            "row": np.array(names.labels(rows.row), dtype=object),
            "position": rows.row,
            "place": np.array(names.places(rows.row), dtype=object),
            "kind": np.array(ROW_KINDS, dtype=object)[rows.kind],
            "flagged_cells": rows.flagged_cells,
            "score": rows.score,
            "score_distance": rows.distances[:, 0],
            "orthogonal_distance": rows.distances[:, 1],
            "why": np.array(
                list(map(reasons.of_row, rows.flagged_cells, rows.oddest, rows.rare_in)),
                dtype=object,
            ),
            "drivers": np.array(
                [
                    drivers_text(*row, reasons.columns)
                    for row in zip(rows.drivers, rows.driver_shares, strict=True)
                ],
                dtype=object,
            ),
        }
    )
