"""A key that occurs twice, or is empty, where every other row has one of its own.

A key is an identifier, the time of a regular series, or a subject together with a time or a visit.
The evidence grows with the ratio of the rows to the repeats. Names and the times of events are
nearly unique too, with no rule behind it, so it also counts how plainly the column is a key.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.dates.slips import is_open_end
from centralnorm.checks.equality import (
    are_equal,
    cell_text,
    comparable,
    first_equal,
    least_reported,
    row_hashes,
)
from centralnorm.checks.evidence import EVEN, Evidence, Fact, Result
from centralnorm.checks.table import Column, Table
from centralnorm.common.types import Floats, Integers

KIND = "repeated key"
#: The last words of the names of identifiers, and words for the occasions of a subject.
KEY_WORDS = frozenset({"id", "identifier", "key", "uuid", "guid", "doi", "barcode", "accession"})
OCCASION_WORDS = frozenset({"visit", "wave", "session", "occasion", "round", "week", "period"})
#: The log odds that a column of nearly unique values is meant as a key: by its name or its regular
#: times, by standing first, and otherwise. Set so that few published tables reach even odds.
PLAIN_KEY, FIRST_COLUMN, ANY_COLUMN = 0.0, -2.5, -7.0
#: What is taken off them for a column that is all but empty, and in proportion for fewer gaps.
EMPTY_WEIGHT = 10.0
#: The log odds for a subject and a time together.
PAIR = -2.0
#: Bounds on the work: the columns tried alone, and in pairs.
MOST_ALONE, MOST_PAIRED = 40, 5


class Key(NamedTuple):
    """One column or two that nearly identify the rows. Evidence goes to the last."""

    columns: tuple[int, ...]
    log_odds: float
    #: How many rows could have repeated another's key, how many did, and how many had none.
    expected: float
    n_repeated: int
    n_empty: int


@dataclass(frozen=True, eq=False, kw_only=True)
class RepeatedKeyCheck(Check):
    """Find the repeated and the empty keys. A row that is repeated as a whole is not reported."""

    name = "repeated key"
    compares_rows = True

    keys: tuple[Key, ...] = ()
    #: The weight of ``log(expected / seen)``, set so that one repeat among 50 identifiers is a
    #: likely error.
    slope: float = 1.8
    #: What is taken off for an empty key, which may just not be known yet. By judgement.
    empty_offset: float = 1.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find the keys in the sample."""
        alone = list(_single_keys(table))
        has_time = any(table.columns[key.columns[0]].kind != "label" for key in alone)
        found = alone if has_time else [*alone, *_paired_keys(table)]
        return cls(keys=tuple(key for key in found if table.columns[key.columns[-1]].is_checked))

    def run(self, table: Table) -> Result:
        """Compare the given rows with each other."""
        parts, facts = [], []
        for key in self.keys:
            column = key.columns[-1]
            if not table.columns[column].is_checked:
                continue
            names = " and ".join(table.columns[j].name for j in key.columns)
            for evidence, template in (
                (self._repeats(table, key), "The same {0} occurs twice or more: {examples}."),
                (self._empties(table, key), "{0} identifies the rows, but is empty in {places}."),
            ):
                parts.append(evidence)
                if len(likely := evidence.row[evidence.strength >= EVEN]):
                    facts.append(Fact(KIND, column, likely, template, (names,)))
        return Result(Evidence.join(parts), tuple(facts))

    def _strength(self, key: Key, n_rows: int, n_fitted: int, n_seen: int) -> float:
        """Weigh one of `n_seen` breaches, of which the fit had `n_fitted`."""
        expected = max(key.expected, n_rows - n_seen if len(key.columns) == 1 else 0, 1)
        return key.log_odds + self.slope * float(np.log(expected / max(n_fitted, n_seen, 1)))

    def _repeats(self, table: Table, key: Key) -> Evidence:
        rows, others = _repeated(table, key.columns, np.arange(table.n_rows))
        strength = self._strength(key, table.n_rows, key.n_repeated, len(rows))
        if strength < least_reported(len(rows)) or not len(rows):
            return Evidence.join([])
        columns = [table.columns[j] for j in key.columns]
        # Of just two rows, the one at fault is the one that fits its neighbours worse.
        values = comparable(columns[-1])
        is_pair = np.bincount(others)[others] == 1
        is_ordered = columns[-1].kind != "label"
        turn = is_pair & (_misfit(values, others, is_ordered) > _misfit(values, rows, is_ordered))
        rows, others = np.where(turn, others, rows), np.where(turn, rows, others)
        why = [
            "another row has " + " and ".join(f"{c.name} {cell_text(c, row)}" for c in columns)
            for row in rows
        ]
        why = [f"{text} too, though it should occur once" for text in why]
        return Evidence.on(rows, key.columns[-1], strength, why, other_row=others)

    def _empties(self, table: Table, key: Key) -> Evidence:
        column = table.columns[key.columns[-1]]
        rows = np.flatnonzero(~column.present)
        if len(key.columns) > 1 or column.kind != "label" or len(rows) == table.n_rows:
            return Evidence.join([])
        strength = self._strength(key, table.n_rows, key.n_empty, len(rows)) - self.empty_offset
        if strength < least_reported(len(rows)):
            return Evidence.join([])
        why = "empty, though the other rows each have their own"
        return Evidence.on(rows, key.columns[-1], strength, why)


def _single_keys(table: Table) -> Iterator[Key]:
    """Yield the columns that are nearly unique."""
    for j, column in list(table.of_kind("label", "counter", "date", "calendar"))[:MOST_ALONE]:
        values = comparable(column)[table.sample]
        present = values[~np.isnan(values)]
        n_distinct = len(np.unique(present))
        # Duplicate rows repeat a key too, so it may occur up to three times on average.
        if 3 * n_distinct <= len(present):
            continue
        n_repeated = len(_repeated(table, (j,), table.sample)[0])
        if n_repeated < n_distinct:
            n_empty = len(values) - len(present)
            log_odds = _log_odds(column, j) - EMPTY_WEIGHT * n_empty / len(values)
            yield Key((j,), log_odds, float(n_distinct), n_repeated, n_empty)


def _paired_keys(table: Table) -> Iterator[Key]:
    """Yield the best pair of a subject and a time that repeats far less often than by chance."""
    subjects = [j for j, _ in table.of_kind("label")][:MOST_PAIRED]
    times = [
        j
        for j, column in enumerate(table.columns)
        if column.kind in ("date", "calendar") or OCCASION_WORDS.intersection(column.words)
    ][:MOST_PAIRED]
    cells = {j: comparable(table.columns[j])[table.sample] for j in {*subjects, *times}}
    found = []
    for pair in ((j, k) for j in subjects for k in times if j != k):
        subject, time = (cells[j] for j in pair)
        present = ~np.isnan(subject) & ~np.isnan(time)
        shuffled = row_hashes([subject[present], np.roll(time[present], 1)], int(present.sum()))
        expected = int((first_equal(shuffled) != np.arange(len(shuffled))).sum())
        n_repeated = len(_repeated(table, pair, table.sample)[0])
        if 2 * n_repeated < expected:
            found.append(Key(pair, PAIR, float(expected), n_repeated, 0))
    yield from sorted(found, key=lambda key: (key.n_repeated + 1) / key.expected)[:1]


def _log_odds(column: Column, position: int) -> float:
    """Return how plainly a nearly unique column is a key."""
    if column.kind in ("date", "calendar"):
        times = np.unique(column.values[column.present])
        steps = np.diff(times / 2)
        # Months and years differ in length by up to a tenth.
        regularity = np.isclose(steps, np.median(steps), rtol=0.1).mean() if len(steps) else 0
        return ANY_COLUMN + (PLAIN_KEY - ANY_COLUMN) * float(regularity)
    if column.kind == "counter" or KEY_WORDS.intersection(column.words[-1:]):
        return PLAIN_KEY
    return FIRST_COLUMN if position == 0 else ANY_COLUMN


def _repeated(table: Table, key: tuple[int, ...], rows: Integers) -> tuple[Integers, Integers]:
    """Return those of `rows` that repeat the key of another but not the whole row, and that one."""
    cells = np.array([comparable(table.columns[j])[rows] for j in key])
    present = ~np.isnan(cells).any(axis=0)
    for j, values in zip(key, cells, strict=True):
        if table.columns[j].kind == "date":
            present &= ~is_open_end(values)
    rows = rows[present]
    firsts = rows[first_equal(row_hashes(cells[:, present], len(rows)))]
    rows, firsts = rows[rows != firsts], firsts[rows != firsts]
    contents = (column for column in table.columns if column.kind != "counter")
    differs = ~are_equal(contents, rows, firsts)
    return rows[differs], firsts[differs]


def _misfit(values: Floats, rows: Integers, is_ordered: bool) -> Floats:
    """Return infinity for the values that do not lie between those of the adjacent rows.

    The others get their distance from the midpoint of those, or 0 if distances mean nothing.
    """
    before, after = values[np.maximum(rows - 1, 0)], values[np.minimum(rows + 1, len(values) - 1)]
    own = values[rows]
    is_between = ((before <= own) & (own <= after)) | ((before >= own) & (own >= after))
    return np.where(is_between, np.abs(own - before / 2 - after / 2) * is_ordered, np.inf)
