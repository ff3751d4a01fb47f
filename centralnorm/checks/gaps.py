"""How far some residuals lie beyond a gap. A heavy tail thins out smoothly, and mistakes do not.

Sort the sizes of the residuals downwards: ``s[1] >= s[2] >= ...``. In a Pareto tail with index
``g``, the spacings ``j * log(s[j] / s[j + 1])`` are independent and exponential with mean ``g``
(Rényi's representation). A spacing far above that is a gap, and it counts for every residual beyond
it, so that a clump of like mistakes does not hide itself.
"""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats

#: Gaps are looked for among this share of the residuals, and the tail index is estimated from that.
MOST_BEYOND, TAIL_SHARE = 0.08, 0.2
#: A few spacings say little of the index, so it is shrunk towards that of a light tail, which
#: counts as so many spacings. Set by judgement.
USUAL_INDEX, USUAL_WEIGHT = 0.2, 3.0
#: A gap after j residuals is multiplied by the first power of j and divided by the second power of
#: the index. Rényi's 1 and 1 would trust the Pareto law fully; these ranked real mistakes better.
COUNT_POWER, INDEX_POWER = 0.3, 0.7


class Tail(NamedTuple):
    """An increasing function from the size of a residual to the score of its widest gap."""

    #: Added to each size, so that a gap among residuals near zero does not count.
    offset: float
    #: The knots of the function, by the logarithm of size plus offset, and its slope beyond them.
    logs: Floats
    scores: Floats
    slope: float

    @classmethod
    def fit(cls, sizes: Floats, least_offset: float) -> Self:
        """Learn from the sizes of some residuals; `least_offset` is a positive step of rounding."""
        ordered = np.sort(sizes[np.isfinite(sizes)])[::-1]
        if len(ordered) < 2:
            return cls(least_offset, np.zeros(1), np.zeros(1), 0.0)
        offset = max(float(ordered[len(ordered) // 4]), least_offset)
        logs = np.log(ordered[: int(TAIL_SHARE * len(ordered)) + 2] + offset)
        gaps, counts = -np.diff(logs), np.arange(1, len(logs))
        spacings = np.sort(gaps * counts)[:-2]
        index = (spacings.sum() + USUAL_WEIGHT * USUAL_INDEX) / (len(spacings) + USUAL_WEIGHT)
        slope = float(index**-INDEX_POWER)

        n_gaps = min(int(MOST_BEYOND * len(ordered)) + 1, len(gaps))
        upwards = (slope * gaps * counts**COUNT_POWER)[:n_gaps][::-1]
        scores = np.maximum.accumulate(np.r_[0, upwards])
        rises = np.diff(scores) > 0
        is_knot = np.r_[True, rises] | np.r_[rises, True]
        return cls(offset, logs[: n_gaps + 1][::-1][is_knot], scores[is_knot], slope)

    def score(self, sizes: Floats) -> Floats:
        """Return the score of each size, fitted or new; 0 for a missing one."""
        logs = np.log(np.nan_to_num(sizes) + self.offset)
        beyond = self.slope * np.maximum(logs - self.logs[-1], 0)
        return np.interp(logs, self.logs, self.scores) + beyond
