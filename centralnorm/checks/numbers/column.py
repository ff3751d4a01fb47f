"""A value that lies beyond a gap in its own column, or past the end of the column's scale.

Nothing but the column is consulted, so no group, time or second wrong cell can excuse a value.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import (
    Spread,
    bounded,
    quantile,
    reported,
    resolution,
    sorted_present,
)
from centralnorm.checks.numbers.circular import is_direction
from centralnorm.checks.numbers.gaps import USUAL_RULE, Calibration, Tail
from centralnorm.checks.numbers.scales import End, clearest_ends, count_scales, pooled
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers

#: Fewer values show no bulk to be far from.
FEWEST_VALUES = 5
#: A longer column is fitted on so many of its quantiles, to bound the cost.
MOST_VALUES = 24_000
#: Only so many of a column's repeated far values are kept, the commonest.
MOST_REPEATED = 10
#: For a gap and for the odds of an end. Each is even in about 1% of published tables.
_CALIBRATION = Calibration(even=5.6, power=4.0)
_END_CALIBRATION = Calibration(even=30.0, power=2.0)


class View(NamedTuple):
    """Distances from the median, each in units of the spread on its own side, and their tail."""

    is_logarithmic: bool
    centre: float
    below: float
    above: float
    tail: Tail

    @classmethod
    def fit(cls, ordered: Floats, step: float, *, is_logarithmic: bool) -> Self:
        """Learn from sorted values, which are positive if their logarithms are to be used."""
        if is_logarithmic:
            step, ordered = step / quantile(ordered, 0.5), np.log(ordered)
        # A clump that reaches these quantiles has faded already, so they make no cliff.
        share = USUAL_RULE.tail_share
        low, centre, high = (quantile(ordered, one) for one in (share, 0.5, 1 - share))
        below, above = max(centre - low, step), max(high - centre, step)
        sizes = np.maximum((centre - ordered) / below, (ordered - centre) / above)
        return cls(is_logarithmic, centre, below, above, Tail.fit(sizes, step / max(below, above)))

    def score(self, values: Floats) -> Floats:
        """Return the score of the widest gap between each value and the median."""
        if self.is_logarithmic:
            values = np.log(np.where(values > 0, values, np.nan))
        distances = values - self.centre
        return self.tail.score(np.maximum(-distances / self.below, distances / self.above))

    def range_below(self, score: float) -> tuple[float, float]:
        """Return the ends of a range in which no value reaches a score."""
        size = self.tail.size_at(score)
        ends = self.centre + size * np.array([-self.below, self.above])
        low, high = np.exp(np.minimum(ends, 700)) if self.is_logarithmic else ends
        return low, high


class Profile(NamedTuple):
    """What is known of one column."""

    column: int
    spread: Spread
    views: tuple[View, ...]
    #: How many of its values each fitted one stands for.
    multiple: float
    #: The far values that occur again and again, and how often.
    repeated: Floats
    n_repeats: Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class ColumnCheck(Check):
    """Finds values that are far from all the others of their column, or off its scale."""

    name = "column"

    profiles: tuple[Profile, ...] = ()
    ends: tuple[End, ...] = ()
    #: The number of different scales that the columns have.
    n_scales: int = 1
    calibration: Calibration = _CALIBRATION
    end_calibration: Calibration = _END_CALIBRATION
    #: On a scale of whole numbers, the odds against a value that skips a level are so many times
    #: higher. Set by judgement.
    skip_factor: float = 5.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn where the bulk of each column ends."""
        profiles, ends = [], []
        for j, column in table.checked("measurement", "mixed"):
            present = sorted_present(bounded(column.values))
            quantiles = _evenly_spaced(present)
            ordered = _with_mode_thinned(quantiles)
            if len(ordered) >= FEWEST_VALUES and not is_direction(column):
                step = resolution(ordered)
                unrounded = _with_ties_spread(ordered, step)
                views = tuple(_views(ordered, unrounded, step))
                multiple, repeats = len(present) / len(quantiles), _repeats(ordered, views)
                profiles.append(Profile(j, Spread.of(ordered), views, multiple, *repeats))
                ends += clearest_ends(
                    j, ordered, (unrounded, _with_ties_spread(quantiles, step)), step
                )
        return cls(profiles=tuple(profiles), ends=tuple(pooled(ends)), n_scales=count_scales(ends))

    def run(self, table: Table) -> Result:
        """Give evidence on the values outside the bulk."""
        profiles = {
            one.column: one for one in self.profiles if table.columns[one.column].is_checked
        }
        parts: list[Evidence] = []
        for j, profile in profiles.items():
            parts += self._beyond_gap(table.columns[j].values, profile)
        for end in self.ends:
            if end.column in profiles:
                parts += self._past_end(table.columns[end.column].values, profiles[end.column], end)
        return reported(parts, self.calibration.least)

    def _beyond_gap(self, values: Floats, profile: Profile) -> Iterator[Evidence]:
        chances, median = len(self.profiles) * profile.multiple, profile.spread.median
        least = self.calibration.least_score(chances)
        lows, highs = zip(*(view.range_below(least) for view in profile.views), strict=True)
        for side, is_outside in ("below", values < max(lows)), ("above", values > min(highs)):
            if len(rows := np.flatnonzero(is_outside)):
                scores = np.max([one.score(bounded(values[rows])) for one in profile.views], axis=0)
                why = f"far {side} the rest of the column, whose median is {number_text(median)}"
                # Slips seldom give the very same value, and a convention always does.
                n_repeats = (values[rows, None] == profile.repeated) @ profile.n_repeats
                strength = self.calibration.strength(scores, chances)
                yield _on(rows, profile, strength - np.log(np.maximum(n_repeats / 2, 1)), why)

    def _past_end(self, values: Floats, profile: Profile, end: End) -> Iterator[Evidence]:
        rows = np.flatnonzero(values > end.value if end.side > 0 else values < end.value)
        if len(rows):
            skips = (np.abs(values[rows] - end.value) > 1) & (end.n_levels > 0)
            odds = end.odds * np.where(skips, self.skip_factor, 1)
            # An altitude or a growth rate does pass zero, though only by little.
            if end.value == 0 and not end.n_levels:
                odds *= (np.abs(bounded(values[rows])) / profile.spread.deviation).clip(max=1)
            side, place = ("above", "top") if end.side > 0 else ("below", "bottom")
            why = f"{side} {number_text(end.value)}, which seems to be the {place} of its scale"
            yield _on(rows, profile, self.end_calibration.strength(odds, self.n_scales), why)


def _on(rows: Integers, profile: Profile, strength: Floats, why: str) -> Evidence:
    median, deviation = profile.spread
    return Evidence.on(rows, profile.column, strength, why, suggested=median, scale=deviation)


def _views(ordered: Floats, unrounded: Floats, step: float) -> Iterator[View]:
    """Yield the view of the values, and for a column of amounts that of their logarithms."""
    yield View.fit(unrounded, step, is_logarithmic=False)
    positive = unrounded[(ordered > 0) & (unrounded > 0)]
    if len(positive) >= FEWEST_VALUES and quantile(ordered, 0.05) >= 0:
        yield View.fit(positive, step, is_logarithmic=True)


def _repeats(ordered: Floats, views: tuple[View, ...]) -> tuple[Floats, Integers]:
    """Return the commonest values beyond a gap that occur more than twice, and their counts."""
    starts, counts = _ties(ordered)
    values, counts = ordered[starts[counts > 2]], counts[counts > 2]
    is_far = np.max([view.score(values) for view in views], axis=0) > 1
    kept = np.argsort(-counts[is_far], kind="stable")[:MOST_REPEATED]
    return values[is_far][kept], counts[is_far][kept]


def _evenly_spaced(ordered: Floats) -> Floats:
    if len(ordered) <= MOST_VALUES:
        return ordered
    return ordered[(2 * np.arange(MOST_VALUES) + 1) * len(ordered) // (2 * MOST_VALUES)]


def _ties(ordered: Floats) -> tuple[Integers, Integers]:
    """Return where each run of equal values starts, and its length."""
    starts = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]])
    return starts, np.diff(starts, append=len(ordered))


def _with_mode_thinned(ordered: Floats) -> Floats:
    """Keep only so many copies of the commonest value that the others still show their spread.

    It stays the commonest and keeps a quarter of the column, which is more than a tail.
    """
    starts, counts = _ties(ordered)
    if len(counts) < 2:
        return ordered[:0]
    mode = counts.argmax()
    kept = max(np.partition(counts, -2)[-2], (len(ordered) - counts[mode]) // 3 + 1)
    return np.delete(ordered, slice(starts[mode] + kept, starts[mode] + counts[mode]))


def _with_ties_spread(ordered: Floats, step: float) -> Floats:
    """Undo the rounding: spread equal values evenly over a step, so that steps are no gaps."""
    starts, counts = _ties(ordered)
    if len(counts) == len(ordered):
        return ordered
    middles = np.repeat(starts + (counts - 1) / 2, counts)
    return np.sort(ordered + (np.arange(len(ordered)) - middles) * np.repeat(step / counts, counts))
