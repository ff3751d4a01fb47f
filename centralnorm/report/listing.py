"""Flagged cells and rows as the tables that users get, in Python, CSV and the summary alike."""

from collections.abc import Hashable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from centralnorm.common.matching import name_text
from centralnorm.report.flags import OWN_COLUMN, ROW_KINDS, Cells, Rows
from centralnorm.report.table import RowNames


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


def list_rows(rows: Rows, names: RowNames, columns: Sequence[Hashable]) -> pd.DataFrame:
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
                [
                    _why_row(*row, columns)
                    for row in zip(rows.flagged_cells, rows.oddest, strict=True)
                ],
                dtype=object,
            ),
        }
    )


def _why(flag: int, given: Sequence[int], columns: Sequence[Hashable]) -> str:
    side = "high" if flag > 0 else "low"
    if given[0] == OWN_COLUMN:
        return f"{side} for this column"
    return f"{side} given {' and '.join(_names(given, columns)) or 'the rest of its row'}"


def _why_row(n_flagged: int, oddest: Sequence[int], columns: Sequence[Hashable]) -> str:
    names = _names(oddest, columns)
    if not n_flagged:
        above_all = f", above all in {' and '.join(names)}" if names else ""
        return f"no single value is flagged, but it lies far from the other rows{above_all}"
    if n_flagged > len(names):
        return f"unusual {', '.join(names)} and {n_flagged - len(names)} more"
    return f"unusual {' and '.join(names)}"


def _names(positions: Sequence[int], columns: Sequence[Hashable]) -> list[str]:
    labels = [columns[position] for position in positions if position >= 0]
    return [f"column {name}" if isinstance(name, Real) else name_text(name) for name in labels]
