"""How well each kind of mistake explains some cells, and which true value is then the likeliest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import concatenate, largest_of_each, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.diagnose.masses import Written
from centralnorm.diagnose.slips import CAUSES, OTHER, UNKNOWN_CODE, list_candidates
from centralnorm.margins.special import code_chances
from centralnorm.margins.writing import DIGITS, Writing, last_place, leading_place, power_of_ten

#: Of the mistakes of no listed kind, one in this many has more digits than its column.
_OFF_GRID = 20
#: A candidate is suggested, in place of the expected value, from this confidence on. Set by
#: judgement.
LEAST_CONFIDENCE = 0.1
#: An explanation with a smaller share cannot win, and is not worth sorting.
_NEGLIGIBLE = 0.003


class Truth(NamedTuple):
    """The law of the true value of each of some cells."""

    lowest: Floats
    highest: Floats
    #: On the column's grid.
    expected: Floats
    #: The probability of that.
    peak: Floats
    #: Takes positions among the cells, and a value for each.
    mass: Callable[[Integers, Floats], Floats]
    #: How far `mass` alone can be trusted to name the true value: fully only if it is calculated.
    trust: float = 1.0


class Explanations(NamedTuple):
    """Each array has one entry for a cell, a true value and a kind of mistake."""

    cell: Integers
    value: Floats
    cause: Integers
    #: The probability of the observed value, summed over the true values that this one stands for.
    likelihood: Floats
    #: The share of that which belongs to this very value.
    exactness: Floats

    def by_cause(self, n_cells: int) -> Floats:
        """Return the likelihood of each cell, with one column a kind of mistake."""
        sums = np.bincount(
            self.cell * len(CAUSES) + self.cause, self.likelihood, n_cells * len(CAUSES)
        )
        return sums.reshape(n_cells, len(CAUSES)).astype(float)


class Suggestions(NamedTuple):
    """What each cell should be, if it is an error."""

    #: The probability that the cell is an error and has its value.
    weight: Floats
    cause: Integers
    value: Floats
    confidence: Floats


def explain(
    values: Floats,
    columns: Integers,
    written: Written,
    truth: Truth,
    writing: Writing,
    closely: Mask | None = None,
) -> Explanations:
    """List the explanations of some cells; slips only for those to look at `closely`, if said."""
    places, cells = writing.places[columns], np.arange(len(values))
    values = writing.snapped(values, columns)
    near = cells if closely is None else cells[closely]
    slips = list_candidates(values[near], places[near], truth.lowest[near], truth.highest[near])
    slips = slips._replace(cell=near[slips.cell])
    n_alike, blurred = np.ones(len(slips.cell)), np.flatnonzero(slips.blur)
    steps = power_of_ten(
        np.maximum(places[slips.cell[blurred]], leading_place(slips.value[blurred]) - DIGITS + 1)
    )
    n_alike[blurred] = np.maximum(slips.blur[blurred] / steps, 1)
    likelihood = slips.chance * np.minimum(n_alike * truth.mass(slips.cell, slips.value), 1)

    off_grid = power_of_ten((last_place(values) - places).clip(max=0)) / _OFF_GRID
    anything = written.mass_if_unrelated(off_grid)
    exactness = truth.trust * truth.peak
    return concatenate(
        [
            Explanations(slips.cell, slips.value, slips.cause, likelihood, 1 / n_alike),
            Explanations(cells, truth.expected, np.full(len(cells), OTHER), anything, exactness),
            Explanations(
                cells,
                truth.expected,
                np.full(len(cells), UNKNOWN_CODE),
                code_chances(values),
                exactness,
            ),
        ]
    )


@np.errstate(all="ignore")
def suggest(explanations: Explanations, rates: Floats, expected: Floats) -> Suggestions:
    """Weigh the explanations by `rates`, which has one line a cell and one column a cause."""
    n_cells = len(rates)
    by_cause = explanations.by_cause(n_cells) * rates
    total = by_cause.sum(axis=1)
    weights = explanations.likelihood * rates[explanations.cell, explanations.cause]
    counts = (weights > _NEGLIGIBLE * total[explanations.cell]) | (explanations.cause == OTHER)
    value, cause, exact = _likeliest_values(take(explanations, counts), weights[counts])
    confidence = np.nan_to_num(exact / total).clip(max=1)

    leading = by_cause.argmax(axis=1)
    is_vague = (confidence < LEAST_CONFIDENCE) & (leading == OTHER)
    is_code = (leading == UNKNOWN_CODE) & (confidence < 0.5)
    at_expected = explanations.value == expected[explanations.cell]
    of_expected = np.bincount(
        explanations.cell, weights * explanations.exactness * at_expected, n_cells
    )
    conditions = [is_code, is_vague]
    return Suggestions(
        total,
        np.select(conditions, [UNKNOWN_CODE, OTHER], cause),
        np.select(conditions, [np.nan, expected], value),
        np.nan_to_num(
            np.select(
                conditions, [by_cause[:, UNKNOWN_CODE] / total, of_expected / total], confidence
            )
        ),
    )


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
