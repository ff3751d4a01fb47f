"""Rows in a one-way or a two-way layout, and how much of a column such a layout explains."""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from centralnorm.checks.numbers.sequences import SMALLEST_GROUP, group_numbers
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers, Mask

#: One or two factors, whose effects add up. Each is the combination of some labels.
Factors: TypeAlias = tuple[tuple[int, ...], ...]


class Layout(NamedTuple):
    """Some rows, with a line of group numbers for each factor, and the number of groups."""

    rows: Integers
    groups: Integers
    n_groups: int

    @classmethod
    def of(cls, table: Table, factors: Factors, rows: Integers) -> Self:
        """Group those of some rows that have the labels."""
        groups = np.array([group_numbers(table, labels, rows) for labels in factors])
        return cls(rows, groups, groups.max(initial=0) + 1).where(groups.min(axis=0) >= 0)

    def where(self, kept: Mask) -> Self:
        """Keep some of the rows."""
        if kept.all():
            return self
        return self._replace(rows=self.rows[kept], groups=self.groups[:, kept])

    def sizes(self) -> Integers:
        """Return for each row the size of its smallest group."""
        return np.minimum.reduce([np.bincount(line)[line] for line in self.groups])

    def replicated(self) -> Self:
        """Keep the rows that have enough replicates."""
        return self.where(self.sizes() >= SMALLEST_GROUP)

    def medians(self, values: Floats, factor: int) -> Floats:
        """Return the median in each group of a factor."""
        by = pd.Categorical.from_codes(self.groups[factor], pd.RangeIndex(self.n_groups))
        return pd.Series(values).groupby(by, observed=False).median().to_numpy()

    def polish(self, values: Floats) -> Floats:
        """Return a line of effects for each factor, by Tukey's median polish."""
        effects = np.zeros((len(self.groups), self.n_groups))
        for factor in [0] if len(effects) == 1 else [0, 1, 0, 1]:
            effects[factor] += self.medians(values - self.centres(effects), factor)
        return effects

    def centres(self, effects: Floats) -> Floats:
        """Return the sum of the effects in each row."""
        return np.add.reduce([one[line] for one, line in zip(effects, self.groups, strict=True)])


def explained(ranks: Floats, layout: Layout) -> Floats:
    """Return for each column of ranks how far the groups' means lower its leave-one-out error."""
    present, ranks = ~np.isnan(ranks), np.nan_to_num(ranks)
    residuals, leverages, is_replicated = ranks.copy(), np.zeros_like(ranks), present.copy()
    for line in layout.groups:
        members = csr_array(
            (np.ones(len(line)), (line, np.arange(len(line)))), (layout.n_groups, len(line))
        )
        counts = np.maximum(members @ present, 1)
        residuals -= present * (members @ residuals / counts)[line]
        leverages += (1 / np.maximum(counts, SMALLEST_GROUP))[line]
        is_replicated &= (counts >= SMALLEST_GROUP)[line]
    gains: Floats = (is_replicated * (ranks**2 - (residuals / (1 - leverages)) ** 2)).sum(axis=0)
    return gains


def spread_left(points: Floats, layout: Layout) -> float:
    """Return the spread within groups as a share of the whole, by upper quartiles of distances."""
    if not len(points):
        return 1.0
    effects = layout.polish(points)
    within = np.abs(points - layout.centres(effects))
    whole = np.quantile(np.abs(points - np.median(points)), 0.75)
    # Each effect takes one degree of freedom, and makes one residual 0.
    freedom = max(1 - np.isfinite(effects).sum() / len(points), 0)
    return float(np.quantile(within, 1 - freedom / 4) / whole) if whole > 0 else 1.0
