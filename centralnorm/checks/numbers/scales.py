"""The ends of a column's scale: values are common up to such an end, and hardly any lie past it.

An end is believed by its odds: the values that would lie past it if their numbers fell off
smoothly, for each one that does. Columns of answers on the same scale pool their counts.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from centralnorm.checks.numbers.arithmetic import expected_below_zero
from centralnorm.common.types import Floats

#: Where shares, ratings and percentages end, and amounts start. The key is the side.
CUSTOMARY_ENDS = {1: (1.0, 5.0, 10.0, 100.0), -1: (0.0,)}
#: A column of at most so many whole numbers, such as 0 to 10 and a mistake, may end at any of them.
MOST_LEVELS = 13
#: The odds of an end that is not customary are multiplied by this. Tuned on published tables.
UNUSUAL_END = 0.4
#: Only the odds beyond these count, since the expected count is a rough figure. By judgement.
CHANCE_ODDS = 2.0


class End(NamedTuple):
    """One end of a column's scale."""

    column: int
    #: 1 for the top of the scale, and -1 for its bottom.
    side: int
    value: float
    #: The number of levels up to it, on a scale of a few whole numbers; otherwise 0.
    n_levels: int
    #: How many values are expected past it by chance, and how many are.
    expected: float = 0.0
    seen: int = 0
    odds: float = 0.0

    def with_counts(self, expected: float, seen: int) -> "End":
        """Return the end with the odds of these counts."""
        weight = 1 if self.value in CUSTOMARY_ENDS[self.side] else UNUSUAL_END
        odds = weight * (expected / max(seen, 1) - CHANCE_ODDS)
        return self._replace(expected=expected, seen=seen, odds=odds)


def clearest_ends(
    column: int, ordered: Floats, unrounded: tuple[Floats, ...], step: float
) -> list[End]:
    """Return the likeliest end on each side of sorted values, if they have one.

    `unrounded` has versions of those values, with ties spread over the `step` of rounding. The one
    that expects the fewest values past an end counts.
    """
    levels = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
    is_short = len(levels) <= MOST_LEVELS and step == 1 and (levels == levels.round()).all()
    ends = []
    for side, customary in CUSTOMARY_ENDS.items():
        found = []
        for value in levels.tolist() if is_short else customary:
            seen = np.count_nonzero(ordered > value if side > 0 else ordered < value)
            if CHANCE_ODDS * seen < len(ordered) / 3:
                insides = [(side * (value - one) + step / 2)[::-side] for one in unrounded]
                n_levels = int(is_short * np.count_nonzero(side * levels <= side * value))
                expected = min(expected_below_zero(inside, step) for inside in insides)
                found.append(End(column, side, value, n_levels).with_counts(expected, int(seen)))
        ends += sorted(found, key=lambda end: end.odds)[-1:]
    return ends


def pooled(ends: list[End]) -> list[End]:
    """Add up the counts of the columns that share a short scale, and keep the ends that hold.

    Two levels make no such scale, since a count that is mostly 0 or 1 looks the same.
    """
    scales = defaultdict(list)
    for end in ends:
        scales[end.side, end.value, end.n_levels].append(end)
    kept = []
    for alike in scales.values():
        expected, seen = sum(sorted(end.expected for end in alike)), sum(end.seen for end in alike)
        for end in alike:
            shared = end.with_counts(expected, seen)
            kept.append(shared if end.n_levels > 2 and shared.odds > end.odds else end)
    return [end for end in kept if end.odds > 0]


def count_scales(ends: list[End]) -> int:
    """Count the columns that have ends, and those that share a short scale as one."""
    shared = {end.column: end.value for end in ends if end.side > 0 and end.n_levels > 2}
    alone = {end.column for end in ends} - shared.keys()
    return max(len(set(shared.values())) + len(alone), 1)
