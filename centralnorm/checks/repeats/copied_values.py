"""Measurements that were carried forward from the row before, or copied from another row.

One tie is chance, but several in the same two rows seldom are. Each tied cell adds minus the
logarithm of the chance of such a tie, less what the cells before it already tell of its column.
Columns may also tie together for a reason, as the properties of one subject do, so the evidence is
bounded by how rare it is for these columns to tie together.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import comb, expit
from scipy.stats import rankdata

from centralnorm.checks.check import Check
from centralnorm.checks.equality import (
    WEAKEST,
    are_equal,
    codes_of,
    first_equal,
    least_reported,
    row_hashes,
    soft_minimum,
)
from centralnorm.checks.evidence import EVEN, Evidence, Result
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers, Mask


class Pairs(NamedTuple):
    """Pairs of rows that tie in two columns or more."""

    row: Integers
    source: Integers
    #: Which columns tie in each pair.
    ties: Mask
    #: The chance of a tie in each column, for such a pair.
    tie_rates: Floats
    #: What is taken off the strength, for the number of rows that could have been the source.
    offset: float


class Copy(NamedTuple):
    """A row that may have been copied in part from its `source`."""

    row: int
    source: int
    #: The tied columns, the most surprising first.
    columns: list[int]
    #: The log likelihood ratios against chance, and against the rows' being alike for a reason.
    by_chance: float
    bound: float
    #: The number of pairs that tie in the same columns.
    n_like: int


@dataclass(frozen=True, eq=False, kw_only=True)
class CopiedValuesCheck(Check):
    """Find the rows that share several measurements with another, but are not its duplicate."""

    name = "copied values"
    compares_rows = True

    #: Against chance, the strength is ``slope * information - offset``. These and the next four
    #: were set so that few published tables reach even odds.
    slope: float = 1.5
    offset: float = 6.0
    #: Each tied cell, from the most surprising on, counts this much less than the one before.
    discount: float = 0.9
    #: The most that a copy can weigh, and the weight of the logarithm of the number of like pairs.
    ceiling: float = 11.0
    count_weight: float = 2.5
    #: The weight there of the log of the ways to choose the tied columns: two models of one car tie
    #: in many of their columns, and a copy in nearly all.
    choice_weight: float = 0.6
    #: A column that ties more often than this says too little to be looked at.
    most_ties: float = 0.2
    #: Bounds on the work: the columns looked at, and the pairs of rows weighed.
    most_columns: int = 60
    most_pairs: int = 60

    def run(self, table: Table) -> Result:
        """Compare each row with the one before it, and the rows of the sample with each other."""
        positions = [j for j, _ in table.checked("measurement")][: self.most_columns]
        if len(positions) < 2 or table.n_rows < 3:
            return Result(Evidence.join([]))
        columns = [table.columns[j].values for j in positions]
        sample = np.sort(table.sample)
        drawn = np.column_stack([values[sample] for values in columns])
        collision = np.array([_collision_rate(values) for values in drawn.T])
        searches = self._neighbours(columns), self._distant(drawn, sample, collision)
        if not any(len(pairs.row) for pairs in searches):
            return Result(Evidence.join([]))
        unexplained = _unexplained(drawn)

        copies = []
        for pairs in searches:
            for i, n_like in self._candidates(table, pairs):
                row, tied = pairs.row[i], np.flatnonzero(pairs.ties[i])
                # A common value, such as zero, ties more often than the rest of its column.
                n_others = (drawn[:, tied] == [columns[j][row] for j in tied]).sum(axis=0) - 2
                commonness = np.maximum(n_others / len(drawn) / collision[tied], 1)
                surprise = -np.log(np.minimum(pairs.tie_rates[tied] * commonness, 1))
                information = self._information(surprise, unexplained[np.ix_(tied, tied)])
                choices = np.log(comb(len(columns), len(tied)))
                cells = [positions[j] for j in tied[np.argsort(-surprise, kind="stable")]]
                by_chance = self.slope * (information - pairs.offset - choices) - self.offset
                bound = self.ceiling - self.choice_weight * choices
                copies.append(Copy(row, pairs.source[i], cells, by_chance, bound, n_like))
        return Result(Evidence.join(self._weigh(table, copies)))

    def _weigh(self, table: Table, copies: list[Copy]) -> Iterator[Evidence]:
        """Yield the evidence on each pair, which is the weaker the more such pairs there are."""
        is_striking = expit(np.array([copy.by_chance for copy in copies]) - EVEN)
        least = least_reported(sum(copy.by_chance >= WEAKEST for copy in copies))
        for copy, n_others in zip(copies, is_striking.sum() - is_striking, strict=True):
            crowding = self.count_weight * np.log(max(copy.n_like, n_others + 1))
            strength = float(soft_minimum(copy.by_chance, copy.bound - crowding))
            if strength >= least:
                yield _evidence(table, copy, strength)

    def _neighbours(self, columns: list[Floats]) -> Pairs:
        """Pair each row with the one before."""
        ties = np.array([values[1:] == values[:-1] for values in columns])
        n_pairs = np.array([np.count_nonzero(~np.isnan(values[1:])) for values in columns])
        # The tie that is being judged is left out of the rate.
        rates = (np.maximum(ties.sum(axis=1) - 1, 0) + 0.5) / (n_pairs + 0.5)
        ties[rates > self.most_ties] = False
        before = np.flatnonzero(ties.sum(axis=0, dtype=np.int16) > 1)
        return Pairs(before + 1, before, ties[:, before].T, rates, 0.0)

    def _distant(self, drawn: Floats, rows: Integers, collision: Floats) -> Pairs:
        """Pair the rows that agree in two columns of many values that stand side by side."""
        is_varied = collision <= self.most_ties
        varied, own = drawn.T[is_varied], np.arange(len(drawn))
        source = own.copy()
        for j in range(len(varied) - 1):
            first = first_equal(row_hashes(varied[j : j + 2], len(drawn)))
            is_match = (first < own) & ~np.isnan(varied[j : j + 2]).any(axis=0)
            n_ties = [
                (drawn[is_match] == drawn[one[is_match]]).sum(axis=1) for one in (first, source)
            ]
            is_match[is_match] = (source == own)[is_match] | (n_ties[0] > n_ties[1])
            source[is_match] = first[is_match]
        found = np.flatnonzero(rows - rows[source] > 1)
        ties = (drawn[found] == drawn[source[found]]) & is_varied
        offset = float(np.log(len(drawn)))
        return Pairs(rows[found], rows[source[found]], ties, collision, offset)

    def _candidates(self, table: Table, pairs: Pairs) -> list[tuple[int, int]]:
        """Return the most promising pairs, each with the number of pairs that tie as it does."""
        contents = (column for column in table.columns if column.kind != "counter")
        is_duplicate = are_equal(contents, pairs.row, pairs.source)
        promise = np.dot(pairs.ties, -np.log(pairs.tie_rates))
        best = [i for i in np.argsort(-promise)[: self.most_pairs] if not is_duplicate[i]]
        by_column = np.ascontiguousarray(pairs.ties.T)
        found = []
        for i in best:
            tied = np.flatnonzero(pairs.ties[i])
            rarest = tied[np.argsort(pairs.tie_rates[tied], kind="stable")[:2]]
            found.append((int(i), int(by_column[rarest].all(axis=0).sum())))
        return found

    def _information(self, surprise: Floats, unexplained: Floats) -> float:
        """Add up the surprise of some ties, allowing for each column's closest earlier partner."""
        order = np.argsort(-surprise, kind="stable")
        shares = np.tril(unexplained[np.ix_(order, order)] - 1, -1).min(axis=1) + 1
        added = np.maximum(surprise[order] + np.log(np.maximum(shares, 1e-12)), 0)
        return float(added @ self.discount ** np.arange(len(added)))


def _collision_rate(values: Floats) -> float:
    """Return the chance that two rows have the same value, leaving out one pair that has."""
    counts = np.bincount(codes_of(values[~np.isnan(values)]))
    n_tied, n_pairs = (counts * (counts - 1)).sum() / 2, counts.sum() * (counts.sum() - 1) / 2
    return float((max(n_tied - 1, 0) + 0.5) / (n_pairs + 0.5))


def _unexplained(drawn: Floats) -> Floats:
    """Return the share of each column's spread that is left given another, by rank correlation."""
    ranks = rankdata(drawn, axis=0, nan_policy="omit")
    present = (~np.isnan(ranks)).astype(float)
    centred = np.nan_to_num(ranks / (present.sum(axis=0) + 1) - 0.5)
    squares = (centred**2).T @ present
    explained = (centred.T @ centred) ** 2 / np.maximum(squares * squares.T, 1e-12)
    left: Floats = np.sqrt(np.maximum(1 - explained, 0))
    return left


def _evidence(table: Table, copy: Copy, strength: float) -> Evidence:
    source = "the row before" if copy.row == copy.source + 1 else "an earlier row"
    n_others = len(copy.columns) - 1
    others = "another value" if n_others == 1 else f"{n_others} other values"
    why = f"it and {others} are just the same as in {source}, as if copied"
    # A doubtful copy is asked about once.
    columns = np.array(copy.columns if strength >= EVEN else copy.columns[:1])
    return Evidence.on(
        np.full(len(columns), copy.row), columns, strength, why, other_row=copy.source
    )
