"""Rows that occur twice where chance would not give them, singly or as a block.

A duplicate has two innocent explanations. Its values may be common enough to meet by chance, which
the frequencies of its cells tell. Or the table may be one whose rows are often alike, which shows
in other duplicates, and in rows that are equal in all columns but one. Neither explains a block of
rows that comes again in the same order, or a table in which every row occurs twice.
"""

from dataclasses import dataclass

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.equality import (
    codes_of,
    comparable,
    first_equal,
    least_reported,
    row_hashes,
    soft_minimum,
)
from centralnorm.checks.evidence import EVEN, WHOLE_ROW, Evidence, Fact, Result
from centralnorm.checks.table import Column, Table
from centralnorm.common.types import Floats, Integers, Mask

KIND = "repeated rows"


@dataclass(frozen=True, eq=False, kw_only=True)
class DuplicateRowsCheck(Check):
    """Find the rows that equal an earlier one in all but their row number."""

    name = "duplicate row"
    compares_rows = True

    #: Columns depend on each other, so each cell, from the rarest on, counts this much less than
    #: the one before. This and the next three were set so that few published tables reach even
    #: odds.
    discount: float = 0.8
    #: The strength of the only duplicate of a table in which no other rows are alike.
    ceiling: float = 11.0
    #: The weight of the logarithm of the number of separate duplicates.
    count_weight: float = 1.6
    #: Minus the logarithm of how often a row is duplicated, relative to a cell's being wrong.
    offset: float = 4.0
    #: The share of its information that each further row of a block adds. By judgement.
    block_weight: float = 0.5
    #: Bounds on the work: the columns whose frequencies count, and those that are left out in turn.
    most_columns: int = 24
    most_left_out: int = 3

    def run(self, table: Table) -> Result:
        """Compare the given rows with each other."""
        columns = [column for column in table.columns if column.kind != "counter"]
        if not table.is_whole or len(columns) < 2:
            return Result(Evidence.join([]))
        originals = _originals(columns, table.n_rows)
        rows = np.flatnonzero(originals != np.arange(table.n_rows))
        if not len(rows):
            return Result(Evidence.join([]))
        n_copies = np.bincount(originals)[originals]
        is_doubled = bool((n_copies % 2 == 0).all() and np.median(n_copies) == 2)
        continues = (np.diff(rows) == 1) & (np.diff(originals[rows]) == 1)
        blocks = np.zeros(len(rows), int) if is_doubled else np.r_[0, np.cumsum(~continues)]

        strength = self._strength(table, columns, rows, blocks, n_copies[rows])
        # A doubtful block is asked about once.
        is_first = np.diff(blocks, prepend=-1) > 0
        kept = strength >= np.where(is_first, least_reported(is_first.sum()), EVEN)
        in_block = np.bincount(blocks)[blocks] > 1
        why = "the same as an earlier row in every column"
        evidence = Evidence.on(rows, WHOLE_ROW, strength, why, other_row=originals[rows])
        facts = _facts(rows, blocks, strength >= EVEN, in_block, is_doubled)
        return Result(evidence.where(kept), facts)

    def _strength(
        self,
        table: Table,
        columns: list[Column],
        rows: Integers,
        blocks: Integers,
        n_copies: Integers,
    ) -> Floats:
        """Return the strength of each duplicate, which is that of its block."""
        cells = [comparable(column) for column in columns[: self.most_columns]]
        information = self._information(cells, rows, table.sample[~np.isin(table.sample, rows)])
        n_alike = self._n_nearly_equal(cells, table.sample)
        # Many duplicates are a habit of the table, unless something identifies its rows.
        n_separate = 1 if _has_identifier(columns[: self.most_columns], rows) else blocks[-1] + 1
        crowding = self.count_weight * np.log(n_separate) + np.log1p(n_alike)
        alone = soft_minimum(
            information - np.log(table.n_rows) - self.offset, self.ceiling - crowding
        )
        alone -= np.log(n_copies - 1)

        # That just this row comes next is as surprising as the row is rare.
        following = np.minimum(information, np.log(table.n_rows / n_copies))
        sizes = np.bincount(blocks)
        by_order = self.block_weight * np.bincount(blocks, following) * (1 - 1 / sizes)
        strength = np.bincount(blocks, alone) / sizes + by_order
        return np.minimum(strength, self.ceiling)[blocks]

    def _information(self, cells: list[Floats], rows: Integers, sample: Integers) -> Floats:
        """Return minus the log probability that one of the `sample` equals each of `rows`."""
        surprise = np.zeros((len(rows), len(cells)), np.float32)
        for j, values in enumerate(cells):
            drawn, own = values[sample], values[rows]
            codes = codes_of(np.r_[own, drawn])
            counts = np.bincount(codes[len(own) :], minlength=codes.max() + 1)
            # The original is no evidence that its value is common. A value that no other row has
            # is the rarer, the fewer of the rows share theirs.
            unseen = (counts[counts > 1].sum() + 1) / (len(drawn) + 1) / 4
            shares = (np.maximum(counts - 1, 0) + unseen) / max(len(drawn), 1)
            surprise[:, j] = np.where(np.isnan(own), 0, -np.log(shares)[codes[: len(own)]])
        surprise.sort(axis=1)
        information: Floats = surprise @ self.discount ** np.arange(len(cells))[::-1]
        return information

    def _n_nearly_equal(self, cells: list[Floats], sample: Integers) -> float:
        """Count the rows that equal another once a column of many values is left out."""
        drawn = [values[sample] for values in cells]
        drawn.sort(key=lambda values: -codes_of(values).max())

        def n_distinct(columns: list[Floats]) -> int:
            return int(codes_of(row_hashes(columns, len(sample))).max()) + 1

        left_out = range(min(self.most_left_out, len(drawn)))
        fewer = [n_distinct(drawn[:j] + drawn[j + 1 :]) for j in left_out]
        return float(np.expm1(np.log1p(n_distinct(drawn) - np.array(fewer)).mean()))


def _has_identifier(columns: list[Column], duplicates: Integers) -> bool:
    """Tell whether the labels or times of some column are nearly unique but for the duplicates."""
    named = (comparable(column) for column in columns if column.kind in ("label", "date"))
    others = (np.delete(values, duplicates) for values in named)
    return any(len(np.unique(values)) > 0.9 * len(values) for values in others)


def _originals(columns: list[Column], n_rows: int, step: int = 4) -> Integers:
    """Return the first row that equals each row. Rows drop out as soon as they are unique."""
    originals = rows = np.arange(n_rows)
    groups = np.zeros(n_rows, int)
    for start in range(0, len(columns), step):
        cells = [comparable(column)[rows] for column in columns[start : start + step]]
        hashes = row_hashes([groups.astype(float), *cells], len(rows))
        groups = codes_of(hashes)
        is_shared = np.bincount(groups)[groups] > 1
        rows, groups = rows[is_shared], groups[is_shared]
        if not len(rows):
            return originals
    originals[rows] = rows[first_equal(groups)]
    return originals


def _facts(
    rows: Integers, blocks: Integers, is_likely: Mask, in_block: Mask, is_doubled: bool
) -> tuple[Fact, ...]:
    """Tell of the likely duplicates in one sentence."""
    if not is_likely.any():
        return ()
    if is_doubled:
        template = "Every row occurs twice, as if the table had been loaded twice."
    elif in_block[is_likely].all() and np.ptp(blocks[is_likely]) == 0:
        template = "A block of {rows}, from {first} to {last}, repeats earlier rows in their order."
    else:
        template = "The same row occurs twice or more, which makes {rows} too many: {places}."
    return (Fact(KIND, WHOLE_ROW, rows[is_likely], template),)
