"""A row with a label that hardly any other row has may truly be unlike them, as the one CEO is."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.equality import names_unit
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import bounded, quantile, sorted_present
from centralnorm.checks.table import Table
from centralnorm.common.categories import categorize
from centralnorm.common.types import Mask

#: A label is rare if it has at most so many rows, or this share of them. Set by judgement.
FEW_ROWS, RARE_SHARE = 2, 0.015
#: Only this share of a column at either end is excused; the other values need no excuse.
OUTER_SHARE = 0.05


class Vocabulary(NamedTuple):
    """A column of labels in which nearly all rows have a common one."""

    column: int
    common: tuple[str, ...]
    #: The share of the fitted rows that had another.
    rare_share: float

    def rare_rows(self, table: Table) -> Mask:
        """Find the rows that have a label, but none of the common ones."""
        codes, texts = table.columns[self.column].categories
        known = {"", *self.common}
        return np.array([text not in known for text in texts], dtype=bool)[codes]


class Bulk(NamedTuple):
    """The range of a measurement without its outer values."""

    column: int
    lowest: float
    highest: float


@dataclass(frozen=True, eq=False, kw_only=True)
class RareLabelCheck(Check):
    """Speaks for the outer values of rows with a rare label, of which other rows say little.

    A slip falls on such a row by chance. A true exception does so more often, and the strength is
    the logarithm of that ratio.
    """

    name = "rare label"

    vocabularies: tuple[Vocabulary, ...] = ()
    bulks: tuple[Bulk, ...] = ()
    #: The share of true exceptions that a rare label marks. Set by judgement.
    marked_share: float = 0.05
    #: The most that a label excuses, so that an absurd value is still queried. Set by judgement.
    most_excuse: float = 0.5

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn the common labels of each column that has few rare ones."""
        measurements, vocabularies, bulks = list(table.checked("measurement")), [], []
        for j, column in table.of_kind("label") if measurements else ():
            codes, texts = categorize(column.cells.iloc[table.sample])
            counts = np.bincount(codes)
            is_common = counts > max(FEW_ROWS, RARE_SHARE * len(codes))
            share = max(int(counts[~is_common].sum()), 1) / len(codes)
            if share < cls.marked_share:
                common = tuple(texts[k] for k in np.flatnonzero(is_common))
                vocabularies.append(Vocabulary(j, common, share))
        for j, column in measurements if vocabularies else ():
            if len(ordered := sorted_present(bounded(column.values[table.sample]))):
                ends = quantile(ordered, OUTER_SHARE), quantile(ordered, 1 - OUTER_SHARE)
                bulks.append(Bulk(j, *ends))
        return cls(vocabularies=tuple(vocabularies), bulks=tuple(bulks))

    def run(self, table: Table) -> Result:
        """Give evidence in favour of those values."""
        strengths, has_rare_unit = np.zeros(table.n_rows), np.zeros(table.n_rows, dtype=bool)
        for vocabulary in self.vocabularies:
            is_rare = vocabulary.rare_rows(table)
            strength = np.log(vocabulary.rare_share / self.marked_share)
            # A value in a unit of its own cannot be compared with the others, wherever it lies.
            if names_unit(table.columns[vocabulary.column]):
                has_rare_unit |= is_rare
            else:
                strength = max(strength, -self.most_excuse)
            strengths[is_rare] = np.minimum(strengths[is_rare], strength)
        rows, parts = np.flatnonzero(strengths), []
        for j, lowest, highest in self.bulks:
            values = table.columns[j].values[rows]
            is_excused = (values < lowest) | (values > highest)
            excused = rows[is_excused | (has_rare_unit[rows] & ~np.isnan(values))]
            parts.append(Evidence.on(excused, j, strengths[excused], "has a rare label"))
        return Result(Evidence.join(parts))
