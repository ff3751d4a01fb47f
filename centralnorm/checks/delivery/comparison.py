"""A table against the baseline of a model: each column as a whole, and in each group."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from centralnorm.checks.delivery.baseline import BaselineCheck, members_of, sketched
from centralnorm.checks.delivery.change import Change, change_of_gaps, change_of_values
from centralnorm.checks.delivery.sketch import Effect, Sketch, in_location, in_magnitude, in_spread
from centralnorm.checks.table import Table

#: The levels of the tests on whole columns and on groups, shared out among them as by Bonferroni.
#: With these, under 5% of random halves of real tables get a finding (benchmarks/deliveries.py).
_OF_COLUMNS, _OF_GROUPS, _OF_GAPS = 0.02, 0.003, 0.005
#: Some groups account for a change if the other groups are within so many standard errors of none,
#: and differ from those groups by more.
_APART = 3.0


class Difference(NamedTuple):
    """A change of a column, in all rows or in those of one category."""

    column: int
    change: Change
    grouping: str = ""
    category: str = ""


class _Pair(NamedTuple):
    grouping: str
    category: str
    old: Sketch
    new: Sketch


def compare(baseline: BaselineCheck, table: Table) -> Iterator[Difference]:
    """Yield at most one change of gaps and one of values for each column, or for its groups."""
    everyone, *groups = baseline.groups
    by_name, wanted = {column.name: column for column in table.columns}, {g.column for g in groups}
    members = {name: members_of(by_name[name], np.arange(table.n_rows)) for name in wanted}
    groups = [group for group in groups if group.category in members[group.column]]
    n_columns = len(baseline.columns)
    in_groups = _OF_GROUPS / (n_columns * max(len(groups), 1) or 1)
    for i, j in enumerate(baseline.columns.tolist()):
        column, values = table.columns[j], sketched(table.columns[j])
        old, new = everyone.sketches[i], Sketch.of(values)
        pairs = [
            _Pair(name, category, sketches[i], Sketch.of(values[members[name][category]]))
            for name, category, sketches in groups
        ]
        whole = change_of_gaps(old, new, _OF_GAPS / n_columns)
        parts = [change_of_gaps(pair.old, pair.new, in_groups) for pair in pairs]
        yield from _attribute(j, whole, pairs, parts, (_in_gaps,))
        if column.kind == "measurement":
            whole = change_of_values(column.name, old, new, _OF_COLUMNS / n_columns)
            parts = [change_of_values(column.name, one.old, one.new, in_groups) for one in pairs]
            tests = in_location, in_magnitude, in_spread, _in_constancy
            yield from _attribute(j, whole, pairs, parts, tests)


def _attribute(
    column: int,
    whole: Change | None,
    pairs: list[_Pair],
    parts: list[Change | None],
    tests: Sequence[Callable[[Sketch, Sketch], Effect]],
) -> list[Difference]:
    """Tell of some groups if they account for the change, and else of the whole column.

    A change of the whole shows in every group, and that of one group shows in the whole and in the
    groups of every other column. So take the grouping whose changed groups stand out most.
    """
    by_grouping = defaultdict(list)
    for pair, change in zip(pairs, parts, strict=True):
        by_grouping[pair.grouping].append((pair, change))
    best, found = _APART if whole else -1.0, [Difference(column, whole)] if whole else []
    for name, some in by_grouping.items():
        changed = [(pair, change) for pair, change in some if change]
        if not changed:
            continue
        test = max(tests, key=lambda test: max(test(one.old, one.new).z for one, _ in changed))
        own = max((test(pair.old, pair.new) for pair, _ in changed), key=lambda effect: effect.z)
        rest = _pooled([test(pair.old, pair.new) for pair, change in some if not change])
        contrast = Effect(own.size - rest.size, math.hypot(own.error, rest.error)).z
        is_alone = rest.z < _APART or abs(rest.size) < abs(own.size) / 4
        if contrast > best and (is_alone or not whole):
            best = contrast
            found = [Difference(column, change, name, pair.category) for pair, change in changed]
    return found


def _pooled(effects: list[Effect]) -> Effect:
    weights = np.array([effect.error**-2 for effect in effects])
    if not weights.sum():
        return Effect()
    return Effect(np.average([one.size for one in effects], weights=weights), weights.sum() ** -0.5)


def _in_constancy(old: Sketch, new: Sketch) -> Effect:
    """Return 1 if a column has become constant, which no ratio of spreads can say."""
    return Effect(float(new.is_constant and not old.is_constant), max(new.n_values, 1) ** -0.5)


def _in_gaps(old: Sketch, new: Sketch) -> Effect:
    """Return Cohen's h for the shares of values."""
    before, now = (2 * math.asin(math.sqrt(one.n_values / one.n_rows)) for one in (old, new))
    return Effect(before - now, math.sqrt(1 / old.n_rows + 1 / new.n_rows))
