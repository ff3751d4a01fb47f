"""What a user should know about the fit of a column. Model files hold the keys."""

import numpy as np

from centralnorm.common.types import Integers, Mask
from centralnorm.margins.power import BREAKDOWN, HEAVY_TIES
from centralnorm.margins.table import Margins

#: The textbook size of a small sample. Below it a column's error rate may be far from alpha.
FEW_VALUES = 30
#: Normal samples fall below ``LEAST_NORMALITY - NORMALITY_NOISE / n`` once in 1000 or less.
LEAST_NORMALITY, NORMALITY_NOISE = 0.94, 3.0

SENTENCES = {
    "empty": "no values to fit; nothing there is flagged or filled in.",
    "tied": (
        "constant, dominated by one value or with too few distinct values; judged alone, and only "
        "values far from the usual ones are flagged."
    ),
    "few_values": f"fewer than {FEW_VALUES} values, too few rows for the flags to be trusted.",
    "not_normal": (
        "far from normal even after the transform (two modes?); do not trust the cutoffs."
    ),
    "second_group": (
        f"over {BREAKDOWN:.0%} of the values lie beyond the cutoffs; they may be a second group "
        "(two modes) rather than errors."
    ),
    "heavy_ties": (
        f"heavy ties (over {HEAVY_TIES:.0%} of the values are equal); the cutoffs are rough."
    ),
}


def column_problems(counts: Integers, tied: Mask) -> dict[str, Integers]:
    """Return the columns with each problem that concerns every detector, by their `counts`."""
    return {
        "empty": np.flatnonzero(counts == 0),
        "tied": np.flatnonzero(tied & (counts > 0)),
        "few_values": np.flatnonzero((counts > 0) & (counts < FEW_VALUES)),
    }


def margin_problems(margins: Margins, alpha: float) -> dict[str, Integers]:
    """Return the columns with each problem of the transform."""
    power, transformed = margins.power, np.flatnonzero(~margins.tied)
    # A short scale has no transform, and a normality of 0.
    not_normal = (power.normality != 0) & (
        power.normality < LEAST_NORMALITY - NORMALITY_NOISE / power.counts
    )
    return {
        "not_normal": transformed[not_normal & ~power.heavily_tied],
        "second_group": transformed[power.flagged_share > BREAKDOWN + alpha],
        "heavy_ties": transformed[power.heavily_tied],
    }
