"""A group whose values are in another unit than those of the other groups. It needs no model."""

from collections.abc import Container, Iterator

import numpy as np

from centralnorm.checks.delivery.baseline import FEWEST_IN_GROUP, groupings, members_of
from centralnorm.checks.delivery.change import LEAST_SHIFT, Change, change_of_unit, known_conversion
from centralnorm.checks.delivery.comparison import Difference
from centralnorm.checks.delivery.sketch import Effect, Sketch, in_location
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers
from centralnorm.margins.units import conversions_for

#: The group must lie this far from the others in the Mann-Whitney statistic, of which 0.5 is the
#: most, and by so many standard errors. Set by judgement.
_FAR, _CERTAIN = 0.42, 5.0
#: Two sets of rows are alike if they are within so many standard errors, or differ by little.
_ALIKE = 3.0
#: So many other columns are looked at.
_MOST_COMPARED = 20


def odd_groups(table: Table, skipped: Container[int]) -> Iterator[Difference]:
    """Yield the groups that a known conversion brings into line with all the others.

    Groups really differ, as species do in weight. So the other groups must be alike in that column,
    and this group must be like them in the other columns, of which there must be two.
    """
    measured = dict(table.checked("measurement"))
    columns = [j for j, one in measured.items() if conversions_for(one.name) and j not in skipped]
    for grouping in groupings(table) if columns and len(measured) > 2 else ():
        members = members_of(grouping, table.sample)
        values = {j: column.values[table.sample] for j, column in measured.items()}
        found = {j: odd for j in columns if (odd := _odd_one(measured[j].name, values[j], members))}
        for j, (category, change) in found.items():
            others = [k for k in measured if found.get(k, ("",))[0] != category]
            effects = [_apart(values[k], members[category]) for k in others[:_MOST_COMPARED]]
            effects = [effect for effect in effects if np.isfinite(effect.error)]
            if len(effects) >= 2 and all(map(_is_alike, effects)):
                columns.remove(j)
                yield Difference(j, change, grouping.name, category)


def _odd_one(name: str, values: Floats, members: dict[str, Integers]) -> tuple[str, Change] | None:
    """Return the smallest group that is in another unit, if the rest agree among themselves."""
    for category, rows in sorted(members.items(), key=lambda pair: len(pair[1])):
        others = values.copy()
        others[rows] = np.nan
        own, rest = Sketch.of(values[rows]), Sketch.of(others)
        effect = in_location(rest, own)
        if abs(effect.size) < _FAR or effect.z < _CERTAIN or own.n_values < FEWEST_IN_GROUP:
            continue
        conversion = known_conversion(name, rest, own)
        if conversion and all(_is_alike(_apart(others, some)) for some in members.values()):
            return category, change_of_unit(conversion, "in the other rows")
    return None


def _apart(values: Floats, rows: Integers) -> Effect:
    return in_location(Sketch.of(np.delete(values, rows)), Sketch.of(values[rows]))


def _is_alike(effect: Effect) -> bool:
    return effect.z < _ALIKE or abs(effect.size) < 2 * LEAST_SHIFT
