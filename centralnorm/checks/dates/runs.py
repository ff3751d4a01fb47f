"""Runs of dates that may share one slip, and how much likelier their sequence is without it."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.dates.slips import EXCHANGED, Fields, repairs
from centralnorm.checks.evidence import NONE
from centralnorm.checks.steps import Sequence, StepLaw, resolution
from centralnorm.common.types import Floats, Integers


class RunSearch(NamedTuple):
    """The settings of the search for runs. All were set by judgement."""

    #: These bound the cost: the longest run, and the least likely steps at which one may start.
    longest: int = 60
    most_starts: int = 500
    #: A true jump has one odd step, and moving the dates next to it only moves the jump. So the
    #: two ends of a run together gain at most this multiple of what the weaker one gains.
    weaker_end_factor: float = 3.0
    #: Nothing follows the last run of a group to confirm it, and later visits are often on
    #: anniversaries. So its likelihood ratio falls with this further power of its length.
    lone_end_power: float = 2.0


class Runs(NamedTuple):
    """Candidate runs. The axes are the slip, the start, and the place within the run."""

    #: The neighbour that each start follows.
    row_before: Integers
    before: Floats
    rows: Integers
    written: Floats
    repaired: Floats
    #: The log likelihood ratio of the repair, if the run ends at this place; -inf if it cannot.
    gain: Floats
    #: The row of the same group that follows this place, or `NONE`.
    row_after: Integers


def find_runs(sequence: Sequence, search: RunSearch) -> Runs:
    """Try each slip on the runs that start after the least likely steps."""
    steps = sequence.steps
    law = StepLaw.fit(steps, resolution(steps))
    as_written = law.log_density(steps)
    before = np.argsort(as_written, kind="stable")[: search.most_starts]
    before = before[~np.isnan(steps[before])]
    usual_step = np.nanmedian(steps) if len(before) else 0.0

    # A window holds a run of the greatest length, and the date after it.
    places = before[:, None] + np.arange(1, search.longest + 2)
    is_inside = places < len(sequence.rows)
    places = np.minimum(places, len(sequence.rows) - 1)
    is_inside &= sequence.groups[places] == sequence.groups[before, None]
    window = np.where(is_inside, sequence.dates[places], np.nan)
    written, following, is_inner = window[:, :-1], window[:, 1:], is_inside[:, 1:]
    repaired = repairs(written, usual_step - steps[before, None])
    # In a column of months, the first is no day that could have been exchanged.
    if np.mean(Fields.of(sequence.dates[:: len(steps) // 1000 + 1]).day == 1) > 0.5:
        repaired[EXCHANGED, Fields.of(written).day == 1] = np.nan

    def gain(new_steps: Floats, at: Integers) -> Floats:
        """Compare some repaired steps with the written ones that lead to the places `at`."""
        return law.log_density(new_steps) - as_written[at - 1]

    entering = gain(repaired[..., :1] - sequence.dates[before, None], places[:, :1])
    within = np.cumsum(gain(np.diff(repaired), places[:, 1:-1]), axis=-1)
    within = np.concatenate([np.zeros_like(entering), within], axis=-1)
    leaving = gain(following - repaired, places[:, 1:])
    ends = np.minimum(entering + leaving, search.weaker_end_factor * np.minimum(entering, leaving))
    lone_end = entering - search.lone_end_power * np.log(np.arange(1, search.longest + 1))
    total = np.where(is_inner, ends, lone_end) + within
    return Runs(
        row_before=sequence.rows[before],
        before=sequence.dates[before],
        rows=sequence.rows[places[:, :-1]],
        written=written,
        repaired=repaired,
        gain=np.where(np.isnan(total), -np.inf, total),
        row_after=np.where(is_inner, sequence.rows[places[:, 1:]], NONE),
    )
