"""The same key, the same value: the exceptions to a functional dependency that nearly holds.

A key determines a column if the rows that share the key share their value too, as a person has one
sex and a code one name. An exception is a cell that differs from the commonest value of its key.
The evidence grows with the ratio of the exceptions that independent columns would have to those
that are seen.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from rapidfuzz.distance import OSA
from scipy.special import log_expit

from centralnorm.checks.check import Check
from centralnorm.checks.equality import (
    WEAKEST,
    cell_text,
    comparable,
    least_reported,
    names_unit,
    soft_minimum,
)
from centralnorm.checks.evidence import EVEN, Evidence, Result
from centralnorm.checks.labels.key_exceptions import (
    Exceptions,
    expected_exceptions,
    find_exceptions,
)
from centralnorm.checks.table import Column, Table
from centralnorm.common.types import Floats, Integers, Mask

#: Bounds on the work: the columns tried as keys and as dependents, the pairs of rows that screen
#: them, the keys kept for one column, and the dependencies kept in all.
MOST_KEYS, MOST_DEPENDENTS, SCREENED_PAIRS, KEYS_PER_COLUMN, MOST_KEPT = 40, 300, 1000, 3, 100
#: A dependency is kept if rows of one key differ at most this often, relative to any two rows.
#: The evidence of a looser one would be too weak to report.
LOOSEST = 0.3


class Dependency(NamedTuple):
    """A column that a key nearly determines, with its exceptions by chance and in fact."""

    key: int
    column: int
    expected: float
    seen: int


@dataclass(frozen=True, eq=False, kw_only=True)
class SameKeyCheck(Check):
    """Find the cells that differ from the other rows with their key."""

    name = "same key"
    compares_rows = True

    dependencies: tuple[Dependency, ...] = ()
    #: The strength is ``slope * log(expected / seen) - offset``. Both were set so that few
    #: published tables reach even odds, and one exception in 300 does so clearly.
    slope: float = 2.4
    offset: float = 3.0
    #: A key with far fewer rows than this says less: two things may just have the same name.
    usual_support: float = 3.0
    support_weight: float = 2.0
    #: Where many more dependencies than this have exceptions, they are habits and not rules. The
    #: weight is that of the logarithm of the excess. These four were set on the real tables.
    usual_loose: int = 2
    looseness_weight: float = 1.3
    #: What is added for a label that no other key has, and that is at least so similar to the key's
    #: own. By judgement.
    near_miss: float = 3.0
    least_similarity: float = 0.5
    #: The log odds that each further row adds to a value's being the true one. By judgement.
    vote: float = 2.5
    #: How often one key names the true value, and two or more. By judgement: with one, the key may
    #: be what is wrong.
    confidence: float = 0.8
    confirmed_confidence: float = 0.92

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find the dependencies that nearly hold in the sample."""
        keys = [j for j, _ in table.of_kind("label", "date", "calendar")][:MOST_KEYS]
        # Labels count even if they are not checked: a wrong key must not accuse its dependents.
        wanted = [j for j, column in enumerate(table.columns) if column.is_checked]
        columns = list(dict.fromkeys([*keys, *wanted]))[:MOST_DEPENDENTS]
        if not keys:
            return cls()
        cells = {j: comparable(table.columns[j])[table.sample] for j in columns}
        found = []
        for column, candidates in _screen(cells, keys).items():
            for key in (j for j in candidates if _is_rule(table.columns[j], table.columns[column])):
                seen = find_exceptions(cells[key], cells[column]).seen
                found.append(
                    Dependency(key, column, expected_exceptions(cells[key], cells[column]), seen)
                )
        found.sort(key=lambda one: (one.seen + 1) / (one.expected + 1))
        return cls(dependencies=tuple(found[:MOST_KEPT]))

    def run(self, table: Table) -> Result:
        """Compare the given rows with each other."""
        evidence = Evidence.join(self._judge(table, one) for one in self.dependencies)
        evidence = self._settle_blame(evidence)
        evidence = evidence.where(evidence.strength >= least_reported(len(evidence.row)))
        is_checked = np.array([table.columns[j].is_checked for j in evidence.column], dtype=bool)
        return Result(evidence.where(is_checked))

    def _judge(self, table: Table, dependency: Dependency) -> Evidence:
        """Return the evidence on the exceptions to one dependency."""
        key, column = table.columns[dependency.key], table.columns[dependency.column]
        keys, values = comparable(key), comparable(column)
        found = find_exceptions(keys, values)
        if not found.seen:
            return Evidence.join([])
        # The rule is judged by the fit or by these rows, whichever have more to say.
        expected, seen = max(
            (dependency.expected, max(dependency.seen, 1)),
            (expected_exceptions(keys, values), found.seen),
        )
        of_rule = self.slope * np.log(max(expected, 1) / seen) - self.offset
        n_loose = sum(one.seen > 0 for one in self.dependencies)
        looseness = self.looseness_weight * np.log(max(n_loose / self.usual_loose, 1))
        of_cell = -np.log(found.n_same)
        of_cell -= self.support_weight * np.log1p(self.usual_support / found.n_other) + looseness
        if column.kind == "label" and of_rule + self.near_miss >= WEAKEST:
            # No habit explains a slip in typing, and the same slip is seldom made twice.
            of_cell += (self.near_miss + looseness) / found.n_same * self._is_slip(column, found)
        strength = self._share(of_rule + of_cell, found.n_other - found.n_same)

        kept = strength >= WEAKEST
        rows, others, n_other = found.row[kept], found.other_row[kept], found.n_other[kept]
        why = [
            f"{'another row' if n == 1 else f'{n} other rows'} with {key.name} "
            f"{cell_text(key, row)} {'has' if n == 1 else 'have'} {cell_text(column, other)}"
            for row, other, n in zip(rows, others, n_other, strict=True)
        ]
        is_text = column.kind in ("label", "mixed")
        return Evidence.on(
            rows,
            dependency.column,
            strength[kept],
            why,
            suggested=column.values[others],
            text=[column.categories.texts[int(v)] for v in values[others]] if is_text else "",
            confidence=self.confidence * (1 - found.n_same[kept] / n_other / 2),
            is_independent=True,
            partner=dependency.key,
            other_row=others,
        )

    def _is_slip(self, column: Column, found: Exceptions) -> Mask:
        """Tell the labels that look like a slip in typing the label of their key."""
        codes, texts = column.categories
        own, other = codes[found.row], codes[found.other_row]
        is_near: Mask = (np.bincount(codes)[own] == found.n_same) & (found.n_other > found.n_same)
        is_near[is_near] = [
            OSA.normalized_similarity(texts[i], texts[k]) >= self.least_similarity
            for i, k in zip(own[is_near], other[is_near], strict=True)
        ]
        return is_near

    def _share(self, strength: Floats, lead: Integers) -> Floats:
        """Allow that the other value is the wrong one, though it leads by so many rows."""
        votes = self.vote * lead
        return soft_minimum(strength + log_expit(votes), EVEN + votes)

    def _settle_blame(self, evidence: Evidence) -> Evidence:
        """Keep the best entry on each cell, unless more speaks against the key that accuses it.

        Between equals, such as a code and its name, the later column is blamed.
        """
        evidence = evidence.where(np.argsort(-evidence.strength, kind="stable"))
        cells = list(zip(evidence.row.tolist(), evidence.column.tolist(), strict=True))
        n_keys = Counter(cells)
        best: dict[tuple[int, int], int] = {}
        for i, ((row, column), key) in enumerate(zip(cells, evidence.partner, strict=True)):
            if (n_keys[row, column], column) > (n_keys[row, key], key):
                best.setdefault((row, column), i)
        kept = evidence.where(np.array(list(best.values()), dtype=int))
        is_confirmed = np.array([n_keys[cell] > 1 for cell in best], dtype=bool)
        gain = np.where(is_confirmed, self.confirmed_confidence / self.confidence, 1)
        return kept._replace(confidence=gain * kept.confidence)


def _is_rule(key: Column, column: Column) -> bool:
    """Leave out what has true exceptions: a unit, and the month of a day of the year."""
    return not names_unit(column) and not key.kind == column.kind == "calendar"


def _screen(cells: dict[int, Floats], keys: list[int]) -> dict[int, list[int]]:
    """Return the best keys of each column, by how often two rows of one key differ in it."""
    matrix = np.array(list(cells.values()))

    def differing(first: Integers, second: Integers) -> Floats:
        spread = slice(None, None, len(first) // SCREENED_PAIRS + 1)
        one, other = matrix[:, first[spread]], matrix[:, second[spread]]
        n_differing = ((one < other) | (one > other)).sum(axis=1)
        share: Floats = (n_differing + 0.5) / (n_differing + (one == other).sum(axis=1) + 0.5)
        return share

    rows = np.arange(matrix.shape[1])
    by_chance = differing(rows[1:], rows[:-1])
    looseness = np.ones((len(keys), len(cells)))
    for i, key in enumerate(keys):
        order = np.argsort(cells[key], kind="stable")
        is_pair = np.diff(cells[key][order]) == 0
        looseness[i] = differing(order[1:][is_pair], order[:-1][is_pair]) / by_chance
    best = {}
    for column, ratios in zip(cells, looseness.T, strict=True):
        close = [keys[i] for i in np.argsort(ratios, kind="stable") if ratios[i] <= LOOSEST]
        best[column] = [key for key in close if key != column][:KEYS_PER_COLUMN]
    return best
