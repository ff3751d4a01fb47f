"""Dates that lie far from all the others of their column."""

import numpy as np

from centralnorm.common.types import Floats, Mask

#: With fewer dates, a gap says nothing.
FEWEST_DATES = 10
#: A date is stray beyond a gap that is longer than the middle 80% of the dates span, and than this
#: many seconds: a year, so that a late reading after a day's log is none.
SHORTEST_GAP = 365.25 * 86_400


def stray_dates(seconds: Floats) -> Mask:
    """Find the stray dates, which are at most a tenth on either side."""
    ordered = np.sort(seconds[~np.isnan(seconds)])
    if len(ordered) < FEWEST_DATES:
        return np.zeros(len(seconds), dtype=bool)
    tenth = len(ordered) // 10
    gaps = np.flatnonzero(
        np.diff(ordered) > max(ordered[-tenth - 1] - ordered[tenth], SHORTEST_GAP)
    )
    first = ordered[gaps[gaps < tenth].max(initial=-1) + 1]
    last = ordered[gaps[gaps >= len(ordered) - tenth - 1].min(initial=len(ordered) - 1)]
    return (seconds < first) | (seconds > last)
