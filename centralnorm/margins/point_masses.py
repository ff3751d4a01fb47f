"""Point masses: single values that many rows share, such as zero, a cap or a placeholder.

They are kept out of the fit of a column's continuous law, so that they do not bend its transform.
Each has log odds of being a placeholder. One that is real is never unusual, however far out.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.levels import LONE_SHARE, SPIKE_RATIO, Levels
from centralnorm.margins.placeholders import LEAST_LOG_ODDS, find_codes, zero_log_odds
from centralnorm.margins.power import BREAKDOWN, HEAVY_TIES
from centralnorm.robust.ordered import FEWEST_DISTINCT

#: Model files hold these names. The first two mean "unknown": as the user says, and as it seems.
#: Zeros are "count zeros" if they are just the next step of their column. An "edge" is a cap or a
#: floor, and "losses" are the negative values of a column of amounts.
KINDS = (
    "declared",
    "placeholder",
    "zeros",
    "doubtful zeros",
    "count zeros",
    "edge",
    "mode",
    "losses",
)
DECLARED, PLACEHOLDER, ZEROS, DOUBTFUL_ZEROS, COUNT_ZEROS, EDGE, MODE, LOSSES = range(len(KINDS))
ORDINARY = -1

#: A cap or a floor lies within this many standard deviations of the other values. Further out, a
#: much shared value may be a repeated mistake. Set by judgement.
FAR_GAP = 2.0
#: Zeros that are rarer than this may all be mistakes. Set by judgement.
LEAST_ZERO_SHARE = 0.001


class PointMass(NamedTuple):
    """The values of one column from `lowest` to `highest`; but for losses, a single value."""

    column: int
    kind: int
    lowest: float
    highest: float
    #: Their share of the column's fitted values.
    share: float
    #: That it stands for "unknown" although the user has not said so. Positive for a placeholder.
    log_odds: float = -np.inf

    @property
    def is_real(self) -> bool:
        """Whether it is taken for a true value."""
        return self.kind > PLACEHOLDER

    def holds(self, column: Floats) -> Mask:
        """Find its cells among the values of its column."""
        return (column >= self.lowest) & (column <= self.highest)


class PointMasses(NamedTuple):
    """The point masses of a table."""

    entries: tuple[PointMass, ...] = ()

    @classmethod
    def fit(cls, columns: Sequence[Levels], declared: Sequence[Floats | None]) -> Self:
        """Find them in each column. Declared placeholders, even none, replace the search."""
        pairs = enumerate(zip(columns, declared, strict=True))
        return cls(tuple(mass for j, pair in pairs for mass in _of_column(j, *pair, len(columns))))

    def kinds(self, values: Floats) -> Integers:
        """Return the kind of each cell of a table; `ORDINARY` if it is in no point mass."""
        kinds = np.full_like(values, ORDINARY, dtype=np.int8)
        for mass in self.entries:
            kinds[mass.holds(values[:, mass.column]), mass.column] = mass.kind
        return kinds

    def at_real(self, values: Floats) -> Mask:
        """Find the cells that are in a real point mass."""
        return PointMasses(tuple(self.real)).kinds(values) != ORDINARY

    def usual_gaps(self, values: Floats) -> Mask:
        """Find the placeholders that are declared, or too common to say anything of a row."""
        usual = [
            one
            for one in self.entries
            if one.kind == DECLARED or (one.kind == PLACEHOLDER and one.share > BREAKDOWN)
        ]
        return PointMasses(tuple(usual)).kinds(values) != ORDINARY

    @property
    def real(self) -> list[PointMass]:
        """The entries that are true values."""
        return [mass for mass in self.entries if mass.is_real]


def _of_column(
    column: int, levels: Levels, declared: Floats | None, n_columns: int
) -> Iterator[PointMass]:
    def mass(kind: int, value: float, log_odds: float = -np.inf) -> PointMass:
        share = levels.count(levels.values == value) / max(levels.total, 1)
        return PointMass(column, kind, float(value), float(value), share, log_odds)

    if declared is None:
        codes = dict(find_codes(levels))
        unknown = [mass(PLACEHOLDER, code, odds) for code, odds in codes.items() if odds > 0]
    else:
        codes, unknown = {}, [mass(DECLARED, value) for value in declared]
    yield from unknown
    rest = levels.without([one.lowest for one in unknown])
    spikes = dict(_spikes(rest))
    # A code that is more likely real is a cap or a floor, with its doubt.
    spikes |= {code: EDGE for code, odds in codes.items() if odds <= 0}
    for value, kind in sorted(spikes.items()):
        if kind != ZEROS:
            yield mass(kind, value, codes.get(value, -np.inf))
        elif declared is not None:
            yield mass(COUNT_ZEROS, value)
        else:
            share = rest.count(rest.values == 0) / rest.total
            odds = zero_log_odds(rest.where(rest.values > 0), share, n_columns)
            kind = PLACEHOLDER if odds > 0 else DOUBTFUL_ZEROS if odds > LEAST_LOG_ODDS else ZEROS
            yield mass(kind, value, odds)


def _spikes(levels: Levels) -> Iterator[tuple[float, int]]:
    """Yield the zeros, floors, caps and modes of a column that has other values enough."""
    values, counts, n = levels.values, levels.counts, levels.total
    n_below = np.cumsum(counts) - counts
    at_an_edge = np.minimum(n_below, n - n_below - counts) <= levels.most_lone
    is_common = counts >= max(FEWEST_DISTINCT, 2 * LONE_SHARE * n)
    is_dominant = counts > HEAVY_TIES * n
    is_zero = (values == 0) & (counts > max(1, LEAST_ZERO_SHARE * n))
    if np.count_nonzero(~(is_zero | is_dominant)) < FEWEST_DISTINCT:
        return
    for place in np.flatnonzero((at_an_edge & is_common) | is_dominant | is_zero):
        value, count = float(values[place]), int(counts[place])
        others = levels.where((values != value) & ~is_zero)
        is_short_scale = others.counts.max() > max(HEAVY_TIES * others.total, 2)
        stands_out = (others.is_spike(value, count) or 2 * count > n) and not is_short_scale
        if is_zero[place] and n_below[place] <= levels.most_lone:
            positive = others.where(others.values > 0)
            if len(positive.values) >= 2 and not _steps_down_to_zero(positive):
                yield value, ZEROS
            elif stands_out:
                yield value, COUNT_ZEROS
        elif stands_out and at_an_edge[place]:
            if others.gap(value) <= FAR_GAP or 2 * count > n:
                yield value, EDGE
        elif stands_out and count >= 2 * SPIKE_RATIO * others.counts.max():
            yield value, MODE


def _steps_down_to_zero(positive: Levels) -> bool:
    """Tell whether zero is just the next step of a count, its logarithm, or a rounded amount."""
    steps, n_levels = np.diff(positive.values[:FEWEST_DISTINCT]), len(positive.values)
    is_coarse = n_levels <= 4 * FEWEST_DISTINCT and positive.total > 4 * n_levels
    with np.errstate(over="ignore"):
        is_next = positive.values[0] <= (2 * steps[0] if is_coarse else 1.01 * steps.min())
    return bool(is_next and positive.counts[:FEWEST_DISTINCT].mean() >= 2)


def beyond_cutoffs(column: int, levels: Levels, cutoffs: Floats) -> Iterator[PointMass]:
    """Yield the common values of a coarse column that lie beyond its cutoffs, but not far off."""
    is_common = levels.counts >= max(FEWEST_DISTINCT, 4 * LONE_SHARE * levels.total)
    is_beyond = (levels.values < cutoffs[0]) | (levels.values > cutoffs[1])
    for value, count in zip(*levels.where(is_common & is_beyond), strict=True):
        if levels.without([value]).gap(value) <= FAR_GAP:
            yield PointMass(column, MODE, float(value), float(value), float(count / levels.total))


def find_losses(column: int, levels: Levels, lower_cutoff: float, alpha: float) -> PointMass | None:
    """Return the negative values of a column of amounts, if its law would flag too many of them.

    They are real when the amounts come close to zero, and they are of the same order of size.
    """
    losses, gains = levels.where(levels.values < 0), levels.where(levels.values > 0)
    n_flagged = losses.count(losses.values < lower_cutoff)
    are_common = n_flagged > max(2, 1.5 * alpha * levels.total) and len(losses.values) > 2
    if not are_common or 2 * losses.total > gains.total or gains.gap(0) > FAR_GAP / 2:
        return None
    if -losses.quantile(0.5) > gains.quantile(0.95):
        return None
    large, typical = -losses.quantile([0.16, 0.5])
    # Three standard deviations of their logarithms, or as far as nearly all gains go.
    furthest = max(typical * (large / typical) ** 3, float(gains.quantile(0.99)))
    return PointMass(
        column, LOSSES, -float(furthest), -np.finfo(float).tiny, losses.total / levels.total
    )
