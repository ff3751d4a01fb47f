"""What a column's values can be at all: as the user says, or as the column makes evident."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import take
from centralnorm.common.progress import counted
from centralnorm.common.types import Floats, Mask
from centralnorm.margins.levels import LONE_SHARE, Levels

#: A bound is evident when this many times as many values lie just within it as just beyond. Over
#: half a standard deviation of a normal tail, the ratio stays below 7 up to four of them.
PILE_UP = 10
#: "Just" is half a spread from zero, and this share from a top: summer temperatures in Fahrenheit
#: are common enough within 10% of 100, but not within 3%.
_NEAR_A_TOP = 0.03
#: With fewer values than this, whole numbers may be chance. It is the textbook small sample.
FEWEST_VALUES = 30
#: The tops of shares, percentages and compass directions, and those of rating scales.
_USUAL_TOPS, _RATING_TOPS = (1.0, 100.0, 360.0), (5.0, 7.0, 10.0)
_PER_CENT = re.compile(r"%|pct|per_?cent|pourcent|prozent|porcent|humid", re.IGNORECASE)
_LARGEST_WHOLE = 2.0**53


class Ranges(NamedTuple):
    """The bounds of each column, infinite where there is none. Pairs are (below, above)."""

    bounds: Floats
    are_given: Mask
    #: The columns of whole numbers.
    whole: Mask

    @classmethod
    def fit(cls, columns: Sequence[Levels], names: Sequence[str], given: Floats) -> Self:
        """Take the `given` bounds, and where they are NaN the evident ones."""
        whole = np.array([_is_whole(levels) for levels in columns])
        described = counted("Finding ranges", zip(columns, names, whole, strict=True), len(names))
        evident = [_evident_bounds(*each) for each in described]
        return cls(np.where(np.isnan(given), evident, given), ~np.isnan(given), whole)

    def sides(self, values: Floats, *, given_only: bool = False) -> np.ndarray:
        """Return -1 for each cell below its range, +1 for one above, and 0 for the others."""
        bounds = np.where(self.are_given, self.bounds, np.nan) if given_only else self.bounds
        if not np.isfinite(bounds).any():
            return np.zeros_like(values, np.int8)
        return (values > bounds[:, 1]).astype(np.int8) - (values < bounds[:, 0])

    def fractions(self, values: Floats) -> Mask:
        """Find the cells that are not whole in a column of whole numbers."""
        cells, counts = np.zeros_like(values, dtype=bool), values[:, self.whole]
        cells[:, self.whole] = counts > np.floor(counts)
        return cells

    def possible(self, expected: Floats) -> Floats:
        """Return the nearest values that the columns can have."""
        lowest, highest = self.bounds.T
        counts = expected.round().clip(np.ceil(lowest), np.floor(highest)) + 0.0
        return np.where(self.whole, counts, expected.clip(lowest, highest))

    def make_possible(self, expected: Floats, lower: Floats, upper: Floats) -> None:
        """Move the expected values of a table there, and the ends of their ranges with them."""
        for part in expected, lower, upper:
            for bounds, hold in zip(self.bounds.T, (np.maximum, np.minimum), strict=True):
                if np.isfinite(bounds).any():
                    hold(part, bounds, out=part)
        if (whole := self.whole).any():
            expected[:, whole] = middle = take(self, whole).possible(expected[:, whole])
            lower[:, whole] = np.minimum(np.ceil(lower[:, whole]), middle) + 0.0
            upper[:, whole] = np.maximum(np.floor(upper[:, whole]), middle)


def _is_whole(levels: Levels) -> bool:
    n_fractions = levels.count(levels.values > np.floor(levels.values))
    allowed = levels.most_lone if levels.total >= 3 * FEWEST_VALUES else 0
    enough = levels.total >= FEWEST_VALUES and np.abs(levels.values).min() < _LARGEST_WHOLE
    return bool(enough and n_fractions <= allowed)


@np.errstate(over="ignore")
def _evident_bounds(levels: Levels, name: str, whole: bool) -> tuple[float, float]:
    if not levels.total or not _is_never_negative(levels):
        return -np.inf, np.inf
    tops = sorted(_USUAL_TOPS + _RATING_TOPS) if whole else _USUAL_TOPS
    top = next((top for top in tops if _piles_up(levels, top, +1, whole)), np.inf)
    mostly_within = levels.count(levels.values > 100) <= min(2 * levels.most_lone, levels.total / 4)
    if top == np.inf and mostly_within and _PER_CENT.search(name):
        return 0.0, 100.0
    is_rating_from_one = whole and 1 < top <= 10 and _piles_up(levels, 1, -1, whole)
    return float(is_rating_from_one), top


def _is_never_negative(levels: Levels) -> bool:
    """Tell whether any negative values are lone ones, rather than the tail going on."""
    if levels.values[0] >= 0:
        return True
    values, width = levels.values, levels.spread(-1) / 2
    are_lone = levels.count(values < 0) <= min(2 * levels.most_lone, levels.total / 10)
    if levels.count(just_below := (values < 0) & (values >= -width)) > 2:
        # A tail that goes on stays close to zero, where mistakes would scatter.
        width = -float(levels.where(just_below).quantile(0.25))
    inside, outside = (
        levels.count(near & (np.abs(values) <= width)) for near in (values >= 0, values < 0)
    )
    return are_lone and inside >= PILE_UP * outside


def _piles_up(levels: Levels, bound: float, side: int, whole: bool) -> bool:
    """Tell whether the values are seen to reach a bound in numbers, and to stop there."""
    past, width = side * (levels.values - bound), _NEAR_A_TOP * bound
    inside = levels.count((past <= 0) & (past >= -width))
    if inside < PILE_UP:
        return False
    outside = levels.count((past > 0) & (past <= max(width, whole)))
    are_lone = levels.count(past > 0) <= levels.most_lone
    # A count may just be dying away, each level a fraction of the one before.
    decay = min(inside / max(levels.count(past == -1), 1), 1) if whole else 1
    stops = inside * decay >= PILE_UP * outside
    return (
        are_lone and stops and inside >= max(PILE_UP * (outside + 1), 2 * LONE_SHARE * levels.total)
    )
