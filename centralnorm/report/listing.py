"""Flagged cells and rows as the tables that users get, in Python, CSV and the summary alike."""

from collections.abc import Hashable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from centralnorm.report.findings import OWN_COLUMN, ROW_KINDS, Cells, Rows
from centralnorm.report.table import RowNames, column_text


def list_cells(cells: Cells, names: RowNames, columns: Sequence[Hashable]) -> pd.DataFrame:
    """Return one line a cell."""
    flags = np.sign(cells.residual).astype(np.int8)
    # Few reasons differ, so each is written once.
    reasons, which = np.unique(np.column_stack([flags, cells.given]), axis=0, return_inverse=True)
    texts = np.array([_why(flag, given, columns) for flag, *given in reasons], dtype=object)
    return pd.DataFrame(
        {
            "row": np.array(names.labels(cells.row), dtype=object),
            "position": cells.row,
            "place": np.array(names.places(cells.row, cells.column), dtype=object),
            "column": pd.Index(columns).to_flat_index()[cells.column],
            "observed": cells.observed,
            "expected": cells.expected,
            "lower": cells.lower,
            "upper": cells.upper,
            "residual": cells.residual,
            "flag": flags,
            "why": texts[which.ravel()],
        }
    )


def list_rows(rows: Rows, names: RowNames) -> pd.DataFrame:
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
        }
    )


def _why(flag: int, given: Sequence[int], columns: Sequence[Hashable]) -> str:
    side = "high" if flag > 0 else "low"
    if given[0] == OWN_COLUMN:
        return f"{side} for this column"
    others = [columns[column] for column in given if column >= 0]
    texts = [f"column {name}" if isinstance(name, Real) else column_text(name) for name in others]
    return f"{side} given {' and '.join(texts) or 'the rest of its row'}"
