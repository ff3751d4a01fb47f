"""The exceptions to the rule that rows with the same key have the same value."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.equality import codes_of
from centralnorm.common.types import Floats, Integers


class Exceptions(NamedTuple):
    """The cells whose value is not the one commonest value of their key."""

    row: Integers
    #: How many rows of the key have the cell's value.
    n_same: Integers
    #: A row of the key with the commonest of its other values, and how many rows have that.
    other_row: Integers
    n_other: Integers
    #: The fewest cells that must change for the dependency to hold.
    seen: int


def expected_exceptions(keys: Floats, values: Floats) -> float:
    """Return about how many exceptions there would be if the values were shuffled."""
    present = ~np.isnan(keys) & ~np.isnan(values)
    groups = codes_of(keys[present])
    sizes = np.bincount(groups)
    shared = codes_of(values[present][sizes[groups] > 1])
    if not len(shared):
        return 0.0
    return float((sizes - 1).sum() * (1 - np.bincount(shared).max() / len(shared)))


def find_exceptions(keys: Floats, values: Floats) -> Exceptions:
    """Find the exceptions. Where two values of a key are equally common, both are."""
    rows = np.flatnonzero(~np.isnan(keys) & ~np.isnan(values))
    groups = codes_of(keys[rows])
    any_value = np.empty(len(rows))
    any_value[groups] = values[rows]
    is_divided = np.bincount(groups, values[rows] != any_value[groups])[groups] > 0
    rows, groups = rows[is_divided], groups[is_divided]

    # A variant is one value of one key. They are ranked within their key, the commonest first.
    variants = codes_of(groups * len(rows) + codes_of(values[rows]))
    counts = np.bincount(variants)
    example = np.empty(len(counts), int)
    example[variants] = np.arange(len(rows))
    ranked = np.lexsort((values[rows[example]], -counts, groups[example]))
    top = np.searchsorted(groups[example[ranked]], groups[example])
    other = np.where(ranked[top] == np.arange(len(counts)), ranked[top + 1], ranked[top])

    is_exception = (counts <= counts[other])[variants]
    own = variants[is_exception]
    seen = len(rows) - int(counts[ranked[np.unique(top)]].sum())
    return Exceptions(
        rows[is_exception], counts[own], rows[example[other[own]]], counts[other[own]], seen
    )
