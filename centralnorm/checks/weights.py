"""The weights with which `combine` turns the strengths of evidence into odds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import EVEN
from centralnorm.common.types import Floats, Mask


class CheckWeight(NamedTuple):
    """The factor on the strengths that one check gives."""

    name: str
    weight: float


class Signs(NamedTuple):
    """What the odds of some cells rest on. Each array has one entry, or one line, a cell."""

    #: One column for each of `checks`; 0 where it has nothing to say.
    strengths: Floats
    checks: Sequence[str]
    #: That the cell's suggestion is exact, which is high if one slip explains the value.
    confidence: Floats
    #: Whether that suggestion would break a relation or an order, or the value is in a given range.
    is_forbidden: Mask
    #: The logarithm of the number of cells in the fitted table, over 1,000.
    log_size: Floats | float


class Weights(NamedTuple):
    """A logistic model, in which the strongest check counts fully and the others corroborate it."""

    #: A check that is not listed has the weight 1.
    by_check: tuple[CheckWeight, ...]
    #: The log odds of an error before any evidence.
    log_prior: float
    #: A strength counts in full up to about this far beyond `EVEN`, and as its logarithm further.
    saturation: float
    #: The part of its weight that a check keeps where another is stronger.
    corroboration: float
    #: What each of the other `Signs` adds to the log odds.
    of_confidence: float
    of_forbidden: float
    of_size: float

    def contributions(self, signs: Signs) -> Floats:
        """Return the weighted strengths."""
        known = dict(self.by_check)
        weights = np.array([known.get(check, 1.0) for check in signs.checks])
        support = np.maximum(signs.strengths, 0)
        if np.isfinite(self.saturation):
            excess = np.maximum(support - EVEN, 0) / self.saturation
            support = np.minimum(support, EVEN) + self.saturation * np.log1p(excess)
        return weights * support + np.minimum(signs.strengths, 0)

    def log_odds(self, signs: Signs) -> Floats:
        """Return the log odds that each cell is an error; minus infinity without evidence."""
        contributions = self.contributions(signs)
        support = np.sort(np.maximum(contributions, 0), axis=1)
        total = support[:, -1] + self.corroboration * support[:, :-1].sum(axis=1)
        total = np.maximum(total + np.minimum(contributions, 0).sum(axis=1), 0)
        others = self.of_confidence * signs.confidence + self.of_forbidden * signs.is_forbidden
        # The logarithm of exp(total) - 1, so that the odds start from zero.
        with np.errstate(divide="ignore"):
            evidence = total + np.log(-np.expm1(-total))
        return self.log_prior + evidence + others + self.of_size * signs.log_size
