"""One entry for each cell, where a check has looked at it in several ways."""

import numpy as np

from centralnorm.checks.evidence import Evidence


def strongest_per_cell(evidence: Evidence) -> Evidence:
    """Keep the strongest entry on each cell, and of equal ones the first."""
    ordered = evidence.where(np.lexsort((-evidence.strength, evidence.row, evidence.column)))
    is_first = np.ones(len(ordered.row), dtype=bool)
    is_first[1:] = (np.diff(ordered.row) != 0) | (np.diff(ordered.column) != 0)
    return ordered.where(is_first)
