"""How far some residuals lie beyond a gap. A heavy tail thins out smoothly, and mistakes do not.

Sort the sizes of the residuals downwards: ``s[1] >= s[2] >= ...``. In a Pareto tail with index
``g``, the spacings ``j * log(s[j] / s[j + 1])`` are independent and exponential with mean ``g``
(Rényi's representation). A spacing far above that is a gap, and it counts for every residual beyond
it, so that a clump of like mistakes does not hide itself.
"""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.evidence import EVEN
from centralnorm.common.types import Floats

#: The exponential of this, and its product with any value of a table, does not overflow.
_LARGEST_LOG = 400.0
#: So many mistakes in a short column do not move the size from which values are far.
_FEWEST_BEYOND = 10


class GapRule(NamedTuple):
    """How gaps are scored. Unless noted, these ranked real mistakes best above published values."""

    #: The tail is this share of the residuals.
    tail_share: float = 0.2
    #: A few spacings say little of the index, so it is shrunk towards that of a light tail, which
    #: counts as so many spacings. Set by judgement.
    usual_index: float = 0.2
    usual_weight: float = 3.0
    #: A gap after j residuals is multiplied by the first power of j, and divided by the second
    #: power of the index. Rényi's 1 and 1 would trust the Pareto law fully.
    count_power: float = 0.2
    index_power: float = 0.7
    #: A gap fades by this power of the share of the tail that it leaves behind, since a large clump
    #: is a population of its own.
    fade_power: float = 6.0
    #: Beyond so many upper quartiles, the logarithm of a size counts even without a gap. In a heavy
    #: tail it must also be that many times the size that this share of the residuals exceed.
    far: float = 5.0
    far_in_heavy_tail: float = 1.5
    far_share: float = 0.02
    #: Lower scores are the noise of any tail, and would only add knots.
    least_score: float = 0.5


USUAL_RULE = GapRule()


class Tail(NamedTuple):
    """An increasing function from the size of a residual to the score of its widest gap."""

    #: Added to each size, so that a gap among residuals near zero does not count.
    offset: float
    #: The knots of the function, by the logarithm of size plus offset, and its slope beyond them.
    logs: Floats
    scores: Floats
    slope: float

    @classmethod
    def fit(cls, sizes: Floats, least_offset: float, rule: GapRule = USUAL_RULE) -> Self:
        """Learn from the sizes of some residuals; `least_offset` is a positive step of rounding."""
        ordered = np.sort(sizes[np.isfinite(sizes)])[::-1]
        if len(ordered) < 2:
            return cls(least_offset, np.zeros(1), np.zeros(1), 0.0)
        offset = max(float(ordered[len(ordered) // 4]), least_offset)
        logs = np.log(ordered[: int(rule.tail_share * len(ordered)) + 2] + offset)
        gaps, counts = -np.diff(logs), np.arange(1, len(logs))
        slope = _index(gaps * counts, rule) ** -rule.index_power
        fading = (1 - (counts - 1) / len(counts)) ** rule.fade_power
        upwards = (slope * gaps * counts**rule.count_power * fading)[::-1]
        scores = np.maximum.accumulate(np.r_[0, np.where(upwards < rule.least_score, 0, upwards)])
        rises = np.diff(scores) > 0
        is_knot = np.r_[True, rises] | np.r_[rises, True]
        tail = cls(offset, logs[::-1][is_knot], scores[is_knot], slope)
        rank = min(max(int(rule.far_share * len(ordered)), _FEWEST_BEYOND), len(ordered) // 4)
        # A mean over the ranks around it, so that one more mistake moves it little.
        outer = np.log(ordered[rank // 2 : rank + rank // 2 + 1] + offset).mean()
        far = max(np.log(rule.far * offset), np.log(rule.far_in_heavy_tail) + outer)
        return tail._steeper_from(far)

    @classmethod
    def of_standardized(cls, sizes: Floats, rule: GapRule) -> Self:
        """Learn from sizes in standard deviations, of which any number may be exactly 0.

        Most of the zeros are left out, or the rest would all lie beyond a gap. And no score exceeds
        its size, since an ordinary residual says nothing even where the others are smaller.
        """
        positive, n_zeros = sizes[sizes > 0], int(np.count_nonzero(sizes == 0))
        n_kept = min(n_zeros, len(positive) + int(np.sqrt(4 * n_zeros)))
        tail = cls.fit(np.r_[positive, np.zeros(n_kept)], 1.0, rule)
        return tail._replace(
            scores=np.minimum(tail.scores, np.maximum(np.exp(tail.logs) - tail.offset, 0))
        )

    def score(self, sizes: Floats) -> Floats:
        """Return the score of each size, fitted or new; 0 for a missing one."""
        return self._score_at(np.log(np.nan_to_num(sizes) + self.offset))

    def size_at(self, score: float) -> float:
        """Return the size up to which every score is below a positive `score`."""
        if not self.slope:
            return np.inf
        last = max(int(np.searchsorted(self.scores, score)) - 1, 0)
        log = np.interp(score, self.scores[last : last + 2], self.logs[last : last + 2])
        log += max(score - self.scores[-1], 0) / self.slope
        return float(np.exp(min(log, _LARGEST_LOG)) - self.offset)

    def _score_at(self, logs: Floats) -> Floats:
        beyond = self.slope * np.maximum(logs - self.logs[-1], 0)
        return np.interp(logs, self.logs, self.scores) + beyond

    def _steeper_from(self, start: float) -> Self:
        """Add 1 to the slope from some point on."""
        logs = np.union1d(self.logs, [start])
        scores = self._score_at(logs) + np.maximum(logs - start, 0)
        return self._replace(logs=logs, scores=scores, slope=self.slope + 1)


def _index(spacings: Floats, rule: GapRule) -> float:
    """Estimate the tail index as Hill does, but without the two largest spacings.

    The result is halfway to the usual index, so that a bounded tail does not make every gap wide.
    """
    kept = np.sort(spacings)[:-2]
    hill = (kept.sum() + rule.usual_weight * rule.usual_index) / (len(kept) + rule.usual_weight)
    return float(hill + rule.usual_index) / 2


class Calibration(NamedTuple):
    """The strength of evidence that a score has.

    The scores of correct values fall off as a power, so the likelihood ratio grows as one. It is
    divided by the number of chances that the table gave, as in Bonferroni's correction.
    """

    #: The score that makes the odds even in a table that gives one chance.
    even: float
    power: float
    #: Weaker evidence is not reported.
    least: float = 1.0

    def strength(self, scores: Floats, chances: float) -> Floats:
        """Return the strength of each score; 0 for a score of 0."""
        logs = np.log(np.maximum(scores, np.finfo(float).tiny) / self.even)
        return np.logaddexp(0, EVEN + self.power * logs - np.log(chances))

    def least_score(self, chances: float) -> float:
        """Return the score at which evidence starts to be reported."""
        ratio = np.expm1(self.least) * chances / np.exp(EVEN)
        return float(self.even * ratio ** (1 / self.power))
