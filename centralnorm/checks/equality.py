"""Arithmetic for the checks that ask whether two cells are equal, whatever their kind."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from centralnorm.checks.evidence import EVEN
from centralnorm.checks.table import Column
from centralnorm.common.text import label_text
from centralnorm.common.types import Floats, Integers, Mask

#: Weaker evidence is not reported.
WEAKEST = 1.0
#: A column with such a name holds the unit of each row.
UNIT_WORDS = frozenset({"unit", "units", "uom", "currency"})
#: The multipliers of the SplitMix64 generator, which spread every bit over the whole word.
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


class Runs(NamedTuple):
    """The stretches of consecutive true entries in a mask."""

    start: Integers
    length: Integers

    @classmethod
    def of(cls, mask: Mask) -> Self:
        """Find the runs of a mask."""
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
        return cls(edges[::2], edges[1::2] - edges[::2])


def comparable(column: Column) -> Floats:
    """Return numbers that are equal where the cells are, in their order; NaN for an empty cell."""
    if column.kind not in ("label", "mixed"):
        return column.values
    codes, texts = column.categories
    return np.where(codes == 0, np.nan, codes) if texts[:1] == ("",) else codes.astype(float)


def codes_of(values: np.ndarray) -> Integers:
    """Number the distinct values from 0, in the order of their appearance. NaN is one of them."""
    codes: Integers = pd.factorize(values, use_na_sentinel=False)[0]
    return codes


def first_equal(values: np.ndarray) -> Integers:
    """Return for each entry the position at which its value first occurs."""
    codes = codes_of(values)
    is_first = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    return np.flatnonzero(is_first)[codes]


def row_hashes(columns: Iterable[Floats], n_rows: int) -> np.ndarray:
    """Return 64 bits for each row, which are equal for rows that are equal in these columns."""
    hashes = np.zeros(n_rows, np.uint64)
    for values in columns:
        # Zero and NaN each have more than one pattern of bits.
        hashes ^= np.where(np.isnan(values), np.inf, values + 0.0).view(np.uint64)
        for mixer in _MIXERS:
            hashes ^= hashes >> np.uint64(31)
            hashes *= mixer
    return hashes


def are_equal(columns: Iterable[Column], rows: Integers, others: Integers) -> Mask:
    """Tell which rows equal their `others` in all these columns. Two empty cells are equal."""
    equal = np.ones(len(rows), dtype=bool)
    for column in columns:
        if not equal.any():
            break
        values = comparable(column)
        own, other = values[rows], values[others]
        equal &= (own == other) | (np.isnan(own) & np.isnan(other))
    return equal


def soft_minimum(first: Floats | float, second: Floats | float) -> Floats:
    """Join the log likelihood ratios against two innocent explanations, of which either will do."""
    joined: Floats = -np.logaddexp(-first, -second)
    return joined


def least_reported(n_cells: float) -> float:
    """Return the strength from which so many like cells are reported: they could flood a list."""
    return min(WEAKEST + float(np.log(max(n_cells, 1))), EVEN)


def names_unit(column: Column) -> bool:
    """Tell a column of units, in which an unusual label may be right for its value."""
    return column.kind == "label" and not UNIT_WORDS.isdisjoint(column.words)


def cell_text(column: Column, row: int) -> str:
    """Write a cell for a sentence."""
    if column.kind in ("label", "mixed"):
        codes, texts = column.categories
        return label_text(texts[codes[row]])
    return label_text(column.cells.iloc[row]).removesuffix(".0").removesuffix(" 00:00:00")
