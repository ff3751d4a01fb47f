"""Rows that hold the total of other rows, as "All regions" does in each year, and do not add up."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import bounded, searched_columns, surprise
from centralnorm.checks.numbers.sequences import group_numbers
from centralnorm.checks.table import Table
from centralnorm.common.categories import categorize
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.writing import power_of_ten, rounded, usual_last_place

_TOTAL_WORDS = frozenset({"all", "overall", "subtotal", "sum", "total", "totals", "world"})
#: So many columns are tried as the key of the groups, to bound the cost.
MOST_KEYS = 6
#: A sum is believed if it holds in so many groups, and in most of them. Set by judgement.
FEWEST_GROUPS = 3


class Sums(NamedTuple):
    """Each array has one entry for a group that has one total and at least two parts."""

    total_row: Integers
    group: Integers
    #: The total less the sum of the parts, and how much of that rounding explains.
    miss: Floats
    allowed: Floats

    @property
    def is_broken(self) -> Mask:
        """The groups that do not add up."""
        return np.abs(self.miss) > self.allowed

    @classmethod
    def of(cls, values: Floats, is_total: Mask, groups: Integers, place: int) -> Self:
        """Add up the groups. One that lacks a value is left out."""
        rows = np.flatnonzero(groups >= 0)
        totals = rows[is_total[rows]]
        own = groups[totals]
        miss = np.bincount(groups[rows], np.where(is_total, values, -values)[rows])[own]
        n_parts = np.bincount(groups[rows])[own] - 1
        # Rounded parts miss their total by up to half a step each; counts are not rounded.
        steps = (n_parts + 1) / 2 if place < 0 else 0.5
        allowed = steps * power_of_ten(np.minimum(place, 0)) + 1e-9 * np.abs(values[totals])
        kept = (np.bincount(own)[own] == 1) & (n_parts >= 2) & ~np.isnan(miss)
        return cls(totals[kept], own[kept], miss[kept], allowed[kept])


class Totals(NamedTuple):
    """In one column, the row with some label is the sum of the other rows with the same keys."""

    column: int
    label: int
    text: str
    keys: tuple[int, ...]
    #: The power of ten of the column's last digit.
    place: int
    #: The fitted groups that add up, for each one that does not.
    odds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class TotalRowsCheck(Check):
    """Finds the groups whose total row is not the sum of their other rows."""

    name = "total row"
    compares_rows = True

    totals: tuple[Totals, ...] = ()
    #: The strength of a miss where as many groups add up as do not. The logarithm of their odds is
    #: added, times the power. All three were set by judgement.
    strength: float = 5.0
    odds_power: float = 2.0
    #: A part is blamed, and not the total, if that makes it more usual by this log likelihood.
    least_gain: float = 2.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find for each column the total rows and the groups in which most sums hold."""
        columns = [pair for pair in searched_columns(table, "measurement") if pair[1].is_checked]
        best: dict[int, Totals] = {}
        last_place = cache(lambda j: usual_last_place(table.columns[j].values[table.sample]))
        for label, text, keys in _candidates(table) if columns else ():
            is_total, groups = _arranged(table, label, text, keys)
            for j, column in columns:
                place = last_place(j)
                sums = Sums.of(bounded(column.values), is_total, groups, place)
                n_holding = np.count_nonzero(~sums.is_broken & (column.values[sums.total_row] != 0))
                odds = n_holding / max(int(sums.is_broken.sum()), 1)
                if n_holding >= FEWEST_GROUPS and odds > (best[j].odds if j in best else 1):
                    best[j] = Totals(j, label, text, keys, place, float(odds))
        return cls(totals=tuple(best.values()))

    def run(self, table: Table) -> Result:
        """Give evidence on one cell of each group that does not add up."""
        checked = (one for one in self.totals if table.columns[one.column].is_checked)
        return Result(Evidence.join(self._judge(table, one) for one in checked))

    def _judge(self, table: Table, totals: Totals) -> Evidence:
        values = bounded(table.columns[totals.column].values)
        is_total, groups = _arranged(table, totals.label, totals.text, totals.keys)
        sums = Sums.of(values, is_total, groups, totals.place)
        if not (is_broken := sums.is_broken).any():
            return Evidence.join([])
        miss = pd.Series(sums.miss[is_broken], sums.group[is_broken]).reindex(groups).to_numpy()
        implied = np.where(is_total, values - miss, values + miss)
        gains = _gains(values, implied, table.columns[totals.label].categories.codes)
        gains = np.where(is_total, np.fmax(gains, self.least_gain), gains)
        suspects = np.flatnonzero(~np.isnan(miss))
        rows = pd.Series(gains[suspects], suspects).groupby(groups[suspects]).idxmax().to_numpy()
        # New rows that seldom add up, perhaps because some parts are absent, lower the odds.
        odds = min(totals.odds, max(np.count_nonzero(~is_broken), 1) / is_broken.sum())
        why = [
            f'the row "{totals.text}" is {number_text(abs(one))} '
            f"{'more' if one > 0 else 'less'} than the sum of its parts"
            for one in miss[rows]
        ]
        return Evidence.on(
            rows,
            totals.column,
            max(self.strength + self.odds_power * np.log(odds), 0),
            why,
            suggested=rounded(implied[rows], np.full(len(rows), totals.place)),
            confidence=0.5,
        )


def _candidates(table: Table) -> Iterator[tuple[int, str, tuple[int, ...]]]:
    """Yield each label that may name a total, with each set of keys that may make the groups."""
    others = [j for j, _ in table.of_kind("date", "calendar", "label")]
    for label, column in table.of_kind("label"):
        codes, texts = categorize(column.cells.iloc[table.sample])
        keys = [j for j in others if j != label][:MOST_KEYS]
        key_sets = [(j,) for j in keys] + [tuple(keys[:n]) for n in range(2, len(keys) + 1)]
        for k in np.flatnonzero(np.bincount(codes) >= FEWEST_GROUPS):
            if _TOTAL_WORDS.intersection(texts[k].lower().split()):
                yield from ((label, texts[k], one) for one in key_sets)


def _arranged(table: Table, label: int, text: str, keys: tuple[int, ...]) -> tuple[Mask, Integers]:
    """Return which rows are totals, and each row's group."""
    codes, texts = table.columns[label].categories
    is_total = np.array([one == text for one in texts], dtype=bool)[codes]
    return is_total, group_numbers(table, keys, np.arange(table.n_rows))


def _gains(values: Floats, implied: Floats, labels: Integers) -> Floats:
    """Return how much more usual each implied value is for its label than the observed one."""
    centres = pd.Series(values).groupby(labels).transform("median").to_numpy()
    deviations = pd.Series(np.abs(values - centres)).groupby(labels).transform("median").to_numpy()
    deviations = np.where(deviations > 1e-100, deviations, np.nan)
    return surprise((values - centres) / deviations) - surprise((implied - centres) / deviations)
