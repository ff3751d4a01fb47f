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


#: Sizes count between these numbers of cells. The tables that the weights were learned on end
#: there.
_SIZES = (150, 50_000)


class Setting(NamedTuple):
    """What the odds of all the cells of a table share. Both are 0 for an ordinary table."""

    #: The logarithm of its cells, in thousands: a larger table has more correct oddities.
    log_size: Floats | float
    #: The logarithm of the rate of mistakes that its measurements show, over the usual rate, if it
    #: is higher.
    log_rate: Floats | float = 0.0


def log_size(n_cells: int) -> float:
    """Return the `Setting.log_size` of a table."""
    return float(np.log(np.clip(n_cells, *_SIZES) / 1000))


class Signs(NamedTuple):
    """What the odds of some cells rest on. Each array has one entry, or one line, a cell."""

    #: One column for each of `checks`; 0 where it has nothing to say.
    strengths: Floats
    checks: Sequence[str]
    #: Whether the cell's suggestion would break a relation or an order, or it is in a given range.
    is_forbidden: Mask
    #: The confidence in a slip that turns the cell into what something besides its column expects.
    slip: Floats
    setting: Setting


class Weights(NamedTuple):
    """A logistic model, in which the strongest check counts fully and the others corroborate it."""

    #: A check that is not listed states odds of its own, which are added to those of the model.
    by_check: tuple[CheckWeight, ...]
    #: The log odds of an error before any evidence.
    log_prior: float
    #: A strength counts in full up to about this far beyond `EVEN`, and as its logarithm further.
    saturation: float
    #: The part of its weight that a check keeps where another is stronger.
    corroboration: float
    #: What each of the other `Signs` adds to the log odds.
    of_forbidden: float
    of_slip: float
    of_size: float
    of_rate: float
    #: The chance that a value is true after all, however strange, if no correction is confirmed.
    lasting_doubt: float = 0.0
    #: The confidence that a slip of one digit needs to be sure, if no exact relation confirms it.
    #: There are so many such slips that one often leads from a true spike to a usual value.
    digit_confidence: float = 0.0

    def contributions(self, signs: Signs) -> Floats:
        """Return the strengths, of which those of the listed checks are weighted."""
        known = dict(self.by_check)
        weights = np.array([known.get(check, np.nan) for check in signs.checks])
        support = signs.strengths
        if np.isfinite(self.saturation):
            excess = np.maximum(support - EVEN, 0) / self.saturation
            support = np.minimum(support, EVEN) + self.saturation * np.log1p(excess)
        return np.where((support > 0) & ~np.isnan(weights), weights * support, signs.strengths)

    def log_odds(self, signs: Signs) -> Floats:
        """Return the log odds that each cell is an error; minus infinity without evidence."""
        contributions = self.contributions(signs)
        is_listed = np.isin(signs.checks, [check.name for check in self.by_check])
        support, against = np.maximum(contributions, 0), np.minimum(contributions, 0).sum(axis=1)
        ranked = np.sort(np.where(is_listed, support, 0), axis=1)
        weighed = ranked[:, -1] + self.corroboration * ranked[:, :-1].sum(axis=1)
        stated = np.where(is_listed, 0, support).max(axis=1)
        shared = self.of_size * signs.setting.log_size + self.of_rate * signs.setting.log_rate
        shared = shared + self.of_forbidden * signs.is_forbidden + self.of_slip * signs.slip
        ratios = _log_ratio(weighed + against) + shared, _log_ratio(stated + against)
        return self.log_prior + np.logaddexp(*ratios)


def _log_ratio(strength: Floats) -> Floats:
    """Return the logarithm of exp(strength) - 1, so that the odds start from zero."""
    strength = np.maximum(strength, 0)
    with np.errstate(divide="ignore"):
        return strength + np.log(-np.expm1(-strength))
