"""Choosing the time column, and the split into series, that makes consecutive rows most alike.

A *clock* is a candidate for the time of each row: a date, say, or the row's position.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers
from centralnorm.models.interface import Prediction
from centralnorm.models.observations import Observations
from centralnorm.models.series import FEWEST_VALUES, remaining_shares

#: An order is tried on this many rows, and its series are fitted on that many. Set by judgement.
TRIAL_ROWS, FITTED_ROWS = 3000, 12_000
#: A longer table is represented by this many stretches of consecutive rows.
_N_STRETCHES = 12
#: A series needs a row with both neighbours.
_SHORTEST_SERIES = 3
#: Candidates come most natural first, and a later one must gain more by this factor.
_PREFERENCE = 1.15
#: The least gain of a split into series, in the logarithm of the residual scale summed over the
#: columns. Among many splits, one always gains a little by chance. Set by judgement.
_LEAST_GAIN = 0.2
#: Splits are tried until they have taken the first number of rows in all, but at least the second
#: number of them.
_TRIED_ROWS, _FEWEST_TRIED = 100_000, 4


class Order(NamedTuple):
    """The index of the clock, and of the split into series; None if all rows are one series."""

    clock: int
    series: int | None


def stretches(observations: Observations, most_rows: int) -> Integers:
    """Return rows in time order: all of them, or evenly spaced stretches of a long table."""
    order = observations.in_time_order()
    if len(order) <= most_rows:
        return order
    length = most_rows // _N_STRETCHES
    starts = np.linspace(0, len(order) - length, _N_STRETCHES).astype(int)
    return order[(starts[:, None] + np.arange(length)).ravel()]


def choose_order(
    observations: Observations,
    clocks: Sequence[Floats],
    groupings: Sequence[Integers],
    predict: Callable[[Integers], tuple[Floats, Prediction]],
) -> Order | None:
    """Return the order that shrinks the residuals most; None if none does.

    `predict` takes row numbers, and returns their z-scores and the prediction from each row alone.
    """
    n_rows = len(observations.values)
    if n_rows < FEWEST_VALUES:
        return None
    sizes = {
        g: codes.max()
        for g, codes in enumerate(groupings)
        if _SHORTEST_SERIES * codes.max() < n_rows
    }
    # Fewest series first. The cost of a trial grows with the table, so a long one gets fewer.
    long_enough = sorted(sizes, key=sizes.__getitem__)[: max(_TRIED_ROWS // n_rows, _FEWEST_TRIED)]
    best = None
    best_gain = 0.0
    for clock, times in enumerate(clocks):
        for grouping in (None, *long_enough):
            timed = observations.along(times, None if grouping is None else groupings[grouping])
            rows = stretches(timed, TRIAL_ROWS)
            assert timed.series is not None
            assert timed.times is not None
            series = timed.series[rows]
            if _are_mostly_simultaneous(series, timed.times[rows]):
                continue
            gain = -np.log(remaining_shares(*predict(rows), series)).sum()
            if gain > _PREFERENCE * best_gain + _LEAST_GAIN * (grouping is not None):
                best = Order(clock, grouping)
                best_gain = gain
    return best


def _are_mostly_simultaneous(series: Integers, times: Floats) -> bool:
    """Return whether at least half of the consecutive rows of a series have the same time."""
    steps = np.diff(times)[np.diff(series) == 0]
    return bool(2 * np.count_nonzero(steps) <= len(steps))
