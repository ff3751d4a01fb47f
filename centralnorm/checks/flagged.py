"""The diagnosis of the flagged cells, each of which gets one whether a check spoke of it or not."""

import numpy as np

from centralnorm.checks.combine import Diagnosis
from centralnorm.checks.evidence import PLACEHOLDER, Evidence
from centralnorm.common.blocks import put, take
from centralnorm.common.types import Floats, Integers


def of_flagged(
    diagnosis: Diagnosis | None, rows: Integers, columns: Integers, expected: Floats
) -> Diagnosis:
    """Return one entry for each of some cells. Where no check suggests a value, it is `expected`.

    Without a diagnosis, which a model without probabilities lacks, those and the confidence are
    NaN.
    """
    blank = np.nan if diagnosis is None else 0.0
    silent = Evidence.on(rows, columns, 0.0, "", suggested=expected, confidence=blank)
    cells = Diagnosis.of(np.full(len(rows), blank), silent, silent)
    if diagnosis is None:
        return cells
    entries = diagnosis.find(rows, columns)
    cells = put(cells, entries >= 0, take(diagnosis, entries[entries >= 0]))
    is_open = np.isnan(cells.suggested) & (cells.cause != PLACEHOLDER)
    return cells._replace(suggested=np.where(is_open, expected, cells.suggested))
