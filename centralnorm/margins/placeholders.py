"""Placeholders: numbers such as -99, 9999 or 0 that are written for "unknown".

A repeated value is one if the column's own tail cannot account for it. The tail is continued
smoothly up to the value, and the number of values that it would put there is compared with the
number seen. That gives log odds, which change smoothly with the value's count and distance.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Mask
from centralnorm.margins.levels import Levels

#: Nines, as in 99, -999 and 999.9; survey codes such as 888 and 9998; the ends of 16-bit integers.
_CODE = re.compile(r"-?(99+(\.9+)?|99+[78]|888+|777+|3276[78]|65535)|-[19]")
#: A column's tail is this share of its values. It is continued as a generalized Pareto law that
#: falls by this power, a little more slowly than an exponential one. Set by judgement.
_TAIL_SHARE, _TAIL_POWER = 0.1, 6.0
#: The odds are even for a code that is this many times as common as the tail allows; for another
#: negative value, that many times. The capped incomes of Ecdat/HI, which are real, give about 1.
_CODE_EXCESS, _OTHER_EXCESS = 6.0, 2000.0
#: The odds are even for a few zeros if the tail has thinned by this factor before it gets to zero.
#: The impossible zeros of the Pima table give 100 or more, and the Ames houses without a basement
#: 30. No factor counts for more than the second.
_ZERO_THINNING, _MOST_THINNING = 60.0, 600.0
#: The more zeros a column has, the likelier they are a state of their own, as no hours worked are.
#: This is the fall in log odds from none to all. Set by judgement.
_ZERO_SHARE_PENALTY = 20.0
#: A table wider than this has more chances of true zeros that look odd, and needs more
#: thinning in proportion. Set by judgement.
_USUAL_COLUMNS = 10
#: The odds grow as this power of those ratios. Set by judgement.
_STEEPNESS = 2.0
#: Log odds are at most this, since a repeated value may always mean something that nobody foresaw.
_MOST_LOG_ODDS = 7.0
#: Among list prices of 19 and 49, nines are no sign of a code. This is the fall in log odds if all
#: the other values end in the same digit. Set by judgement.
_ALIKE_PENALTY = 12.0
#: Below these log odds, about 5%, there is nothing to ask.
LEAST_LOG_ODDS = -3.0


class Candidate(NamedTuple):
    """A value of one column, and the log odds that it stands for "unknown"."""

    value: float
    log_odds: float


def is_code(value: float) -> bool:
    """Tell a number other than zero that people commonly write for "unknown"."""
    return _CODE.fullmatch(f"{value:.12g}") is not None


def are_codes(values: Floats) -> Mask:
    """Find the values that are such numbers."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    # A look at the last digit spares writing most values as text.
    found = (((sizes >= 99) | (values < 0)) & (sizes % 10 >= 5)) | (values == -1)
    levels, which = np.unique(values[found], return_inverse=True)
    found[found] = np.array([is_code(level) for level in levels], dtype=bool)[which]
    return found


def find_codes(levels: Levels) -> list[Candidate]:
    """Return the repeated values other than zero that may well be placeholders."""
    repeated = levels.values[levels.counts > 1]
    codes = repeated[are_codes(repeated)]
    rest = levels.without(codes)
    if not len(repeated) or not rest.total:
        return []
    found: dict[float, float] = {}
    for values, even_excess in _ways_to_write_unknown(levels, codes):
        if (others := rest.without(values)).total:
            count = levels.total - levels.without(values).total
            log_odds = _code_log_odds(values, count, others, even_excess)
            # A run must explain more than its first code does alone.
            if log_odds > found.get(values[0], -np.inf) + (len(values) > 1):
                found |= dict.fromkeys(values.tolist(), log_odds)
    return [Candidate(*pair) for pair in sorted(found.items()) if pair[1] > LEAST_LOG_ODDS]


def zero_log_odds(positive: Levels, share: float, n_columns: int = 1) -> float:
    """Return the log odds that zeros, `share` of a column that is otherwise positive, are codes."""
    tail = _Tail.of(positive, -1)
    # A long tail may reach zero after all. Two values near it could be mistakes.
    nearness = 1 - np.minimum(positive.values, -tail.start / 2) / (-tail.start / 2)
    n_near = max(float(positive.counts @ nearness) - 2, 0)
    thinning = -np.log(
        max(np.exp(tail.log_share_beyond(0.0)) + n_near / tail.size, 1 / _MOST_THINNING)
    )
    even = _ZERO_THINNING * max(n_columns / _USUAL_COLUMNS, 1)
    return float(_STEEPNESS * (thinning - np.log(even)) - _ZERO_SHARE_PENALTY * share)


def without_negative_codes(values: Floats) -> Floats:
    """Return a table with the cells of `negative_codes` missing."""
    return np.where(negative_codes(values), np.nan, values)


def negative_codes(values: Floats) -> Mask:
    """Find the cells of a table that hold a negative placeholder, and so distort a fit most."""
    found = np.zeros(values.shape, dtype=bool, order="F")
    lowest = np.fmin.reduce(values, initial=0)
    for j in np.flatnonzero(lowest < 0):
        column = values[:, j]
        if is_code(lowest[j]) or np.count_nonzero(column == lowest[j]) > 1:
            candidates = find_codes(Levels.of(column))
            codes = [one.value for one in candidates if one.value < 0 < one.log_odds]
            found[:, j] = np.isin(column, codes)
    return found


class _Tail(NamedTuple):
    """The outer values on one side of a column. Signs are such that outwards is up."""

    start: float
    #: The number of values from `start` on, their mean distance from it, and their usual step.
    size: int
    scale: float
    step: float

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def of(cls, levels: Levels, side: int) -> "_Tail":
        outwards = Levels(side * levels.values[::side], levels.counts[::side])
        start, end = outwards.quantile([1 - _TAIL_SHARE, 0.995])
        outer = outwards.where(outwards.values >= start)
        # Lone far values are mistakes of their own, and must not lengthen the tail.
        scale = np.average(outer.values.clip(max=end) - start, weights=outer.counts)
        # Nor may a floor shorten it: a normal tail's scale is a third of its way from the median.
        scale = max(scale, (start - outwards.quantile(0.5)) / 4)
        steps = np.diff(outwards.values[-max(len(outer.values), 4) :])
        step = float(np.median(steps)) if len(steps) else max(abs(float(start)), 1.0)
        return cls(float(start), outer.total, max(float(scale), step), step)

    def log_share_beyond(self, outwards: float) -> float:
        """Return the logarithm of the share of the tail that goes as far as a value."""
        distance = max(outwards - self.start, 0.0) / self.scale
        return float(-_TAIL_POWER * np.log1p(np.nan_to_num(distance / _TAIL_POWER)))


def _ways_to_write_unknown(levels: Levels, codes: Floats) -> Iterator[tuple[Floats, float]]:
    """Yield sets of values, each with the excess over the tail at which its odds are even."""
    for code in codes:
        yield np.array([code]), _CODE_EXCESS
        # A survey numbers its kinds of unknown, as 99, 98 and 97, or -9 and -8.
        run = code + (-1 if code >= -1 else 1) * np.arange(3)
        if len(run := run[np.isin(run, levels.values)]) > 1:
            yield run, _CODE_EXCESS
    lowest = levels.quantile(0.01)
    if lowest < 0 and lowest not in codes and levels.count(levels.values == lowest) > 2:
        yield np.array([lowest]), _OTHER_EXCESS


def _code_log_odds(values: Floats, count: int, rest: Levels, even_excess: float) -> float:
    side = 1 if values[0] > rest.quantile(0.5) else -1
    tail, nearest = _Tail.of(rest, side), float((side * values).min())
    if nearest <= tail.start:
        return -np.inf
    log_expected = np.log(tail.size) + tail.log_share_beyond(nearest)
    # Nines may be a cap that gathers the whole tail. A negative value gets only its own step.
    if values[0] < 0:
        log_expected += np.log(np.fmin(len(values) * tail.step / tail.scale, 1))
    # Values further out show that the tail does reach it, unless they are few and far off.
    further = rest.where(side * rest.values > nearest)
    n_near = further.count(side * further.values - 2 * tail.scale <= nearest)
    n_further = max(n_near, further.total - rest.most_lone)
    expected = np.exp(log_expected) + n_further + np.finfo(float).tiny
    log_odds = min(_STEEPNESS * (np.log(count / even_excess) - np.log(expected)), _MOST_LOG_ODDS)
    alike = rest.count(np.abs(rest.values) % 10 == np.abs(values[0]) % 10) / rest.total
    return float(log_odds - _ALIKE_PENALTY * alike**2)
