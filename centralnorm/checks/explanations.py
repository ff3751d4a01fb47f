"""How well each kind of mistake explains some cells, and which true value is then the likeliest."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import CAUSES, OTHER, PLACEHOLDER
from centralnorm.common.blocks import largest_of_each, take
from centralnorm.common.types import Floats, Integers

#: An explanation with a smaller share cannot win, and is not worth sorting.
_NEGLIGIBLE = 0.003


class Explanations(NamedTuple):
    """Each array has one entry for a cell, a true value and a kind of mistake."""

    cell: Integers
    value: Floats
    cause: Integers
    #: The probability of the observed value, summed over the true values that this one stands for.
    likelihood: Floats
    #: The share of that which belongs to this very value.
    exactness: Floats

    @classmethod
    def one_each(
        cls, values: Floats, cause: int, likelihood: Floats, exactness: Floats
    ) -> "Explanations":
        """Return one explanation for every cell, all of one kind."""
        return cls(
            np.arange(len(values)), values, np.full(len(values), cause), likelihood, exactness
        )

    def by_cause(self, n_cells: int) -> Floats:
        """Return the likelihood of each cell, with one column a kind of mistake."""
        places = self.cell * len(CAUSES) + self.cause
        sums = np.bincount(places, self.likelihood, n_cells * len(CAUSES))
        return sums.reshape(n_cells, len(CAUSES)).astype(float)


class Suggestions(NamedTuple):
    """What each cell should be, if it is an error."""

    #: The probability that the cell is an error and has its observed value.
    error_mass: Floats
    cause: Integers
    #: NaN for a placeholder.
    value: Floats
    confidence: Floats


@np.errstate(invalid="ignore")
def suggest(
    explanations: Explanations, rates: Floats, expected: Floats, least_confidence: float
) -> Suggestions:
    """Weigh the explanations by `rates`, which has one line a cell and one column a cause.

    Where no slip reaches `least_confidence`, the `expected` value is suggested.
    """
    n_cells = len(rates)
    by_cause = explanations.by_cause(n_cells) * rates
    total, leading = by_cause.sum(axis=1), by_cause.argmax(axis=1)
    weights = explanations.likelihood * rates[explanations.cell, explanations.cause]
    counts = (weights > _NEGLIGIBLE * total[explanations.cell]) | (explanations.cause == OTHER)
    value, cause, exact = _likeliest_values(take(explanations, counts), weights[counts])
    confidence = np.nan_to_num(exact / total).clip(max=1)

    is_vague = (confidence < least_confidence) & (leading == OTHER)
    is_code = (leading == PLACEHOLDER) & (confidence < 0.5)
    at_expected = explanations.value == expected[explanations.cell]
    exact_weights = weights * explanations.exactness * at_expected
    of_expected = np.bincount(explanations.cell, exact_weights, n_cells) / total
    cases = [is_code, is_vague]
    confidence = np.select(cases, [by_cause[:, PLACEHOLDER] / total, of_expected], confidence)
    return Suggestions(
        error_mass=total,
        cause=np.select(cases, [PLACEHOLDER, OTHER], cause),
        value=np.select(cases, [np.nan, expected], value),
        confidence=np.nan_to_num(confidence),
    )


@np.errstate(over="ignore")
def _likeliest_values(
    explanations: Explanations, weights: Floats
) -> tuple[Floats, Integers, Floats]:
    """Return each cell's likeliest true value, its likeliest cause, and its summed weight."""
    exact = weights * explanations.exactness
    order = np.lexsort((-exact, explanations.value, explanations.cell))
    ordered = take(explanations, order)
    is_new = np.diff(ordered.cell, prepend=-1) != 0
    starts = np.flatnonzero(is_new | (np.diff(ordered.value, prepend=np.nan) != 0))
    if not len(starts):
        return ordered.value, ordered.cause, exact
    sums = np.add.reduceat(exact[order], starts)
    best = largest_of_each(ordered.cell[starts], np.nan_to_num(sums, nan=-1))
    return ordered.value[starts[best]], ordered.cause[starts[best]], sums[best]
