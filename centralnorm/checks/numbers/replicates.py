"""A value that lies beyond a gap from its replicates: the rows that share its labels.

Each column is grouped by the label, or the pair of labels, that best predicts its ranks. The two of
a pair are either combined, or have effects that add up, as a precinct and a candidate do on the
logarithm of votes. A residual is the distance from the group's median, over the group's spread. The
spread of a small group is shrunk towards that of its family, such as the same quantity in other
subjects, and that towards the spread of all. All groups share one tail, so that three replicates
are enough.
"""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import (
    NORMAL_MAD,
    Axis,
    ramp,
    reported,
    searched_columns,
    searched_rows,
    standard_ranks,
)
from centralnorm.checks.numbers.gaps import USUAL_RULE, Calibration, GapRule, Tail
from centralnorm.checks.numbers.layouts import Factors, Layout, explained, spread_left
from centralnorm.checks.numbers.sequences import (
    group_numbers,
    names_text,
    repeated_labels,
    unit_label,
)
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers

#: So many labels are tried alone, and the first of them in pairs, to bound the cost.
MOST_LABELS, MOST_PAIRED = 20, 7
#: Scores count for nothing if the groups leave the first share of a column's spread, and fully if
#: they leave the second. Set by judgement.
NO_GROUPS, FULL_GROUPS = 0.9, 0.4
#: Effects that multiply add up only on a true logarithm, so for two factors the axis bends lower.
LOW_BEND = 0.1
#: Even in about 1% of published tables.
_CALIBRATION = Calibration(even=4.0, power=4.0)
_GOLDEN = (np.sqrt(5) - 1) / 2


class Grouping(NamedTuple):
    """The labels that explain a column."""

    column: int
    factors: Factors
    axis: Axis
    #: From 0 to 1, by how much of the column's spread they explain.
    weight: float


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplicatesCheck(Check):
    """Finds values that are far from the others with the same labels."""

    name = "replicates"
    compares_rows = True

    groupings: tuple[Grouping, ...] = ()
    #: In the spread of a group, that of all groups counts as so many values. Set by judgement.
    pooled_weight: float = 6.0
    #: In a long table a group is measured on about so many of its rows, to bound the cost.
    enough_rows: int = 300
    rule: GapRule = USUAL_RULE
    calibration: Calibration = _CALIBRATION

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find for each column the labels that explain most of it."""
        columns = [p for p in searched_columns(table, "measurement", "mixed") if p[1].is_checked]
        rows = searched_rows(table)
        candidates = _candidates(table, rows) if columns else []
        if not candidates:
            return cls()
        ranks = standard_ranks(columns, rows)
        layouts = [Layout.of(table, factors, rows) for factors in candidates]
        gains = np.array(
            [explained(ranks[:, np.searchsorted(rows, one.rows)].T, one) for one in layouts]
        )
        groupings = []
        for (j, column), best in zip(columns, gains.round(6).argmax(axis=0), strict=True):
            axis = Axis.fit(column.values[rows], LOW_BEND if len(candidates[best]) > 1 else 1.0)
            layout = layouts[best].where(column.present[layouts[best].rows]).replicated()
            left = spread_left(axis.forward(column.values[layout.rows]), layout)
            if left < NO_GROUPS:
                weight = ramp(left, NO_GROUPS, FULL_GROUPS)
                groupings.append(Grouping(j, candidates[best], axis, weight))
        return cls(groupings=tuple(groupings))

    def run(self, table: Table) -> Result:
        """Give evidence on the values that are far from their replicates among these rows."""
        groupings = [one for one in self.groupings if table.columns[one.column].is_checked]
        parts = []
        for factors in sorted({grouping.factors for grouping in groupings}):
            whole = self._with_basis(table, Layout.of(table, factors, np.arange(table.n_rows)))
            for grouping in (one for one in groupings if one.factors == factors):
                present = table.columns[grouping.column].present[whole[0].rows]
                own = whole if present.all() else self._with_basis(table, whole[0].where(present))
                parts.append(self._judge(table, grouping, *own))
        return reported(parts, self.calibration.least)

    def _judge(self, table: Table, grouping: Grouping, layout: Layout, basis: Layout) -> Evidence:
        column, axis = table.columns[grouping.column], grouping.axis
        if not len(basis.rows):
            return Evidence.join([])
        points = axis.forward(column.values[basis.rows])
        families = _families(table, grouping.factors[0], basis.rows)
        effects, deviations, tail = self._measure(points, basis, families, axis)
        chances = len(self.groupings) * len(layout.rows) / len(basis.rows)
        least = tail.size_at(self.calibration.least_score(chances) / grouping.weight)

        centres, deviation = layout.centres(effects), deviations[layout.groups[0]]
        distances = np.abs(axis.forward(column.values[layout.rows]) - centres)
        at = np.flatnonzero(distances > least * deviation)
        scores = tail.score(axis.standardize(distances[at], centres[at], deviation[at]))
        expected = axis.back(centres[at])
        names = " and for its ".join(names_text(table, labels) for labels in grouping.factors)
        return Evidence.on(
            layout.rows[at],
            grouping.column,
            self.calibration.strength(grouping.weight * scores, chances),
            [f"for its {names}, it is usually near {number_text(usual)}" for usual in expected],
            suggested=expected,
            scale=axis.deviation(deviation[at], centres[at]),
            is_independent=True,
        )

    def _with_basis(self, table: Table, layout: Layout) -> tuple[Layout, Layout]:
        """Return the rows with enough replicates, and those of them that are to be measured."""
        layout = layout.replicated()
        if table.n_rows <= len(table.sample):
            return layout, layout
        # Multiples of the golden ratio fall evenly, whatever period the rows have.
        return layout, layout.where(layout.rows * _GOLDEN % 1 * layout.sizes() < self.enough_rows)

    def _measure(
        self, points: Floats, layout: Layout, families: Layout, axis: Axis
    ) -> tuple[Floats, Floats, Tail]:
        """Return the effects, the standard deviations by the first factor, and their tail."""
        effects = layout.polish(points)
        centres = layout.centres(effects)
        distances = np.abs(points - centres)
        is_differing = distances > 1e-9 * np.abs(points)
        pooled = np.median(distances[is_differing]) if is_differing.any() else 0.0
        of_family = self._shrunk(families.where(is_differing), distances[is_differing], pooled)
        of_group = np.zeros(layout.n_groups)
        of_group[layout.groups[0]] = of_family[families.groups[0]]
        deviations = NORMAL_MAD * self._shrunk(layout, distances, of_group)
        sizes = axis.standardize(distances, centres, deviations[layout.groups[0]])
        return effects, deviations, Tail.of_standardized(sizes, self.rule)

    def _shrunk(self, layout: Layout, distances: Floats, target: Floats | float) -> Floats:
        """Return the median distance in each group of the first factor, shrunk towards a target."""
        counts = np.bincount(layout.groups[0], minlength=layout.n_groups)
        share = counts / (counts + self.pooled_weight)
        return share * np.nan_to_num(layout.medians(distances, 0)) + (1 - share) * target


def _families(table: Table, labels: tuple[int, ...], rows: Integers) -> Layout:
    """Group some rows by all of these labels but the finest, as by quantity and not by subject."""
    coarse = sorted(labels, key=lambda j: len(table.columns[j].categories.texts))[:-1]
    groups = np.zeros(len(rows), dtype=int)
    if coarse:
        # The rows without a group make one family.
        groups = group_numbers(table, tuple(coarse), rows) + 1
    return Layout(rows, groups[None], int(groups.max()) + 1)


def _candidates(table: Table, rows: Integers) -> list[Factors]:
    """Return single labels, pairs that are combined, and pairs whose effects add up."""
    units = unit_label(table)
    labels = [j for j in repeated_labels(table, rows, MOST_LABELS) if j not in units]
    pairs = list(combinations(labels[:MOST_PAIRED], 2))
    singles: list[Factors] = [((*one, *units),) for one in [*combinations(labels, 1), *pairs]]
    return (
        singles + [((coarse, *units), (fine,)) for fine, coarse in pairs] + [(units,)] * len(units)
    )
