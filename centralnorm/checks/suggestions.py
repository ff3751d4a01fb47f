"""From a check's rough estimate of a true value to the slip that explains the observed one."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import OTHER, Evidence
from centralnorm.checks.explanations import Explanations, suggest
from centralnorm.checks.slips import Slips
from centralnorm.common.blocks import concatenate, put
from centralnorm.common.types import Floats, Integers
from centralnorm.margins.writing import DIGITS, last_place, leading_place, power_of_ten, rounded


class SlipSearch(NamedTuple):
    """What the search assumes. Each number was set by judgement."""

    #: The true value follows Student's t around the estimate, with these degrees of freedom, and is
    #: looked for within so many standard deviations.
    freedom: float = 4.0
    reach: float = 4.0
    #: A mistake of no listed kind is off by an amount whose logarithm is spread evenly over so many
    #: e-folds, on either side.
    spread_of_others: float = 8.0
    #: The share of the true values that have more decimals than their column usually does.
    finer_share: float = 0.02
    #: A slip is suggested, in place of the estimate, from this confidence on.
    least_confidence: float = 0.1
    #: The most confidence in a mere estimate, which must never be enough to overwrite a value.
    trust_in_estimates: float = 0.8

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def sharpen(
        self, evidence: Evidence, values: Floats, places: Integers, slips: Slips
    ) -> Evidence:
        """Replace the rough suggestions, given each entry's observed value and last digit."""
        is_rough = (evidence.scale > 0) & np.isfinite(evidence.suggested + evidence.scale + values)
        rough, values, places = evidence.where(is_rough), values[is_rough], places[is_rough]
        center, radius = rough.suggested, self.reach * rough.scale
        step = power_of_ten(np.maximum(places, leading_place(center) - DIGITS + 1))
        scale, expected = np.maximum(rough.scale, step / 2), rounded(center, places)

        def mass(cells: Integers | slice, true: Floats) -> Floats:
            squares = ((true - center[cells]) / scale[cells]) ** 2
            density = (1 + squares / self.freedom) ** (-(self.freedom + 1) / 2) / np.sqrt(2 * np.pi)
            return density * step[cells] / scale[cells]

        found = slips.candidates(values, rough.column, places, center - radius, center + radius)
        likelihood = found.chance * np.minimum(found.n_alike * mass(found.cell, found.value), 1)
        likelihood *= np.where(last_place(found.value) < places[found.cell], self.finer_share, 1)
        anything = step / (2 * self.spread_of_others * np.maximum(np.abs(values - center), step))
        explanations = [
            Explanations(found.cell, found.value, found.cause, likelihood, 1 / found.n_alike),
            Explanations.one_each(expected, OTHER, anything, mass(slice(None), expected)),
        ]
        rates = np.tile(slips.usual_shares, (len(values), 1))
        best = suggest(concatenate(explanations), rates, expected, self.least_confidence)
        confidence = best.confidence * np.where(best.cause == OTHER, self.trust_in_estimates, 1)
        sharp = rough._replace(suggested=best.value, confidence=confidence, cause=best.cause)
        return put(evidence, is_rough, sharp)
