"""The likelihood of some cells' values: if they are correct, and under each kind of mistake."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import NONE, OTHER, PLACEHOLDER, SWAPPED, UNIT, WRONG
from centralnorm.checks.explanations import Explanations, Suggestions, suggest
from centralnorm.checks.row.density import LEAST_MASS, Intervals
from centralnorm.checks.row.error_model import ErrorModel
from centralnorm.checks.slips import Slips
from centralnorm.common.blocks import concatenate, take, where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.writing import last_place, power_of_ten
from centralnorm.models.interface import Prediction
from centralnorm.models.law import NullDistribution


class Cells(NamedTuple):
    """Some cells in the order of their rows, and the predicted law of each one's z-score."""

    row: Integers
    column: Integers
    value: Floats
    center: Floats
    scale: Floats

    @classmethod
    def pick(cls, where: Mask | tuple, values: Floats, prediction: Prediction) -> "Cells":
        """Pick cells, by a mask or by their rows and columns, from a table and its prediction."""
        at = rows, columns = where if isinstance(where, tuple) else where_true(where)
        return cls(rows, columns, values[at], prediction.center[at], prediction.scale[at])

    @property
    def at(self) -> tuple[Integers, Integers]:
        """The index of these cells in an array that is shaped like the table."""
        return self.row, self.column


class TrueValues(NamedTuple):
    """The law of the true value of each of some cells."""

    lowest: Floats
    highest: Floats
    #: The likeliest one, with the column's decimals, and its probability.
    expected: Floats
    peak: Floats
    #: Takes positions among the cells and a value for each, and returns their probabilities.
    mass: Callable[[Integers, Floats], Floats]
    #: How far `mass` alone can be trusted to name the true value: fully only if it is calculated.
    trust: float = 1.0


class Comparison(NamedTuple):
    """The two likelihoods of each of some cells."""

    correct_mass: Floats
    suggestions: Suggestions
    #: The column that each may be swapped with, or `NONE`.
    partners: Integers
    intervals: Intervals


class Likelihood(NamedTuple):
    """The law of a table without mistakes, and that of its mistakes."""

    law: NullDistribution
    errors: ErrorModel
    slips: Slips

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def off_grid(self, values: Floats) -> Mask:
        """Find the cells of a table with more decimals than their columns have."""
        writing = self.errors.writing
        scaled = values / power_of_ten(writing.places)
        ratios = np.rint(scaled)
        ratios /= scaled
        cells = (ratios < 1 - 1e-6) | (ratios > 1 + 1e-6)
        at = _, columns = where_true(cells)
        cells[at] = last_place(writing.snapped(values[at], columns)) < writing.places[columns]
        return cells

    def intervals(self, cells: Cells) -> Intervals:
        """Return the cells' values as intervals of z-scores."""
        return Intervals.of(cells.value, cells.column, self.law.margins, self.errors.writing)

    def rates(self, cells: Cells) -> Floats:
        """Return each cell's rate of each kind of mistake. A cluster adds its own to its unit."""
        rates = self.errors.rates[cells.column]
        for cluster in self.law.profile.clusters:
            if cluster.conversion:
                is_member = (cells.column == cluster.column) & cluster.holds(cells.value)
                rates[is_member, UNIT] += cluster.share / self.slips.conversion
        return rates

    def correct_mass(self, cells: Cells, intervals: Intervals | None = None) -> Floats:
        """Return the probability of each cell's value in a table without mistakes."""
        intervals = intervals or self.intervals(cells)
        mass = self.errors.correct_mass(intervals, cells.column, cells.center, cells.scale)
        lowest, highest = self.law.profile.ranges.bounds[cells.column].T
        beyond = (cells.value < lowest) | (cells.value > highest)
        mass[beyond] /= self.errors.assumed.range_factor
        if (is_negative := (cells.value < 0) & (lowest == 0)).any():
            mass[is_negative] += self._just_below_zero(take(cells, is_negative))
        return np.fmax(mass, LEAST_MASS)

    @np.errstate(divide="ignore", over="ignore")
    def _just_below_zero(self, cells: Cells) -> Floats:
        """Return the probability of true negative values in a column that seems to have none.

        An altitude or a growth rate does pass zero, seldom and by little. Such values are taken to
        mirror the column's own, and to die away with their size.
        """
        assumed, middles = self.errors.assumed, np.abs(self.errors.middles[cells.column])
        mirrored = self.intervals(cells._replace(value=-cells.value)).mass(0, 1, assumed.own_power)
        decay = np.exp(cells.value / (assumed.negative_reach * middles))
        return assumed.negative_share * mirrored * decay

    def true_values(self, cells: Cells) -> TrueValues:
        """Return the law of each cell's true value, as its prediction has it."""
        assumed = self.errors.assumed
        z = cells.center + np.outer([-assumed.reach, assumed.reach, 0], cells.scale)
        lowest, highest, expected = self.law.margins.select(cells.column).values(z)
        ranges = take(self.law.profile.ranges, cells.column)
        expected = ranges.possible(self.errors.writing.on_grid(expected, cells.column))
        lowest, highest = np.clip([lowest, highest], *ranges.bounds.T)
        return TrueValues(
            # The bounds of a coarse column must take in its nearest value.
            lowest=np.fmin(lowest, expected),
            highest=np.fmax(highest, expected),
            expected=expected,
            peak=self.correct_mass(cells._replace(value=expected)),
            mass=lambda which, values: self.correct_mass(take(cells, which)._replace(value=values)),
            trust=assumed.trust_in_predictions,
        )

    def explanations(
        self, cells: Cells, intervals: Intervals, truth: TrueValues, searched: Mask | None = None
    ) -> Explanations:
        """List the mistakes that may have given each cell its value, but for swaps.

        Slips are listed for all cells, or for those that are to be `searched`.
        """
        writing = self.errors.writing
        values, places = writing.snapped(cells.value, cells.column), writing.places[cells.column]
        some = np.arange(len(values)) if searched is None else np.flatnonzero(searched)
        slips = self.slips.candidates(
            values[some], cells.column[some], places[some], truth.lowest[some], truth.highest[some]
        )
        cell = some[slips.cell]
        mass = np.minimum(slips.n_alike * truth.mass(cell, slips.value), 1)

        finer = power_of_ten((last_place(values) - places).clip(max=0))
        anything = self.errors.unrelated_mass(intervals, finer * self.errors.assumed.off_grid_share)
        as_code, exactness = self.slips.code_chances(values), truth.trust * truth.peak
        return concatenate(
            [
                Explanations(
                    cell, slips.value, slips.cause, slips.chance * mass, 1 / slips.n_alike
                ),
                Explanations.one_each(truth.expected, OTHER, anything, exactness),
                Explanations.one_each(truth.expected, PLACEHOLDER, as_code, exactness),
            ]
        )

    def swaps(
        self, cells: Cells, truth: TrueValues, either_way: Floats
    ) -> tuple[Explanations, Integers]:
        """Explain each cell by a swap with another of its row. Also return those others.

        `either_way` is the probability of each value without a swap, be it right or wrong.
        """
        most = self.errors.assumed.most_in_a_row
        one, other = _pairs_in_rows(cells.row, most)
        theirs, is_coarse = cells.value[other], self._is_coarse(cells)
        fits = (theirs >= truth.lowest[one]) & (theirs <= truth.highest[one])
        # Two short scales would fit each other whatever had happened.
        fits &= ~(is_coarse[one] & is_coarse[other])
        one, other = one[fits], other[fits]
        both = truth.mass(one, cells.value[other]) * truth.mass(other, cells.value[one])
        likelihood = both / either_way[other] / np.clip(len(self.errors.rates) - 1, 1, most)
        causes, exactness = np.full(len(one), SWAPPED), np.ones(len(one))
        return Explanations(one, cells.value[other], causes, likelihood, exactness), other

    def suggest(self, cells: Cells, explanations: Explanations, expected: Floats) -> Suggestions:
        """Weigh the explanations by the rates of the cells' columns."""
        least = self.errors.assumed.least_confidence
        return suggest(explanations, self.rates(cells), expected, least)

    def compare(self, cells: Cells) -> Comparison:
        """Work out both likelihoods of each cell, with all its explanations."""
        intervals, truth = self.intervals(cells), self.true_values(cells)
        correct, rates = self.correct_mass(cells, intervals), self.rates(cells)
        searched = rates.sum(axis=1) * truth.peak > self.errors.assumed.least_odds * correct
        alone = self.explanations(cells, intervals, truth, searched)
        either_way = correct + (alone.by_cause(len(correct)) * rates).sum(axis=1)
        swaps, others = self.swaps(cells, truth, either_way)
        found = self.suggest(cells, concatenate([alone, swaps]), truth.expected)

        # On a short scale, a wrong digit leads from the usual value to any other.
        is_prediction = self._is_coarse(cells) & (found.value == truth.expected)
        found.confidence[is_prediction & (found.cause == WRONG)] *= truth.trust
        partners = np.full(len(correct), NONE)
        chosen = (found.cause[swaps.cell] == SWAPPED) & (found.value[swaps.cell] == swaps.value)
        partners[swaps.cell[chosen]] = cells.column[others[chosen]]
        return Comparison(correct, found, partners, intervals)

    def _is_coarse(self, cells: Cells) -> Mask:
        return (self.law.profile.short_scales | self.law.margins.tied)[cells.column]


def _pairs_in_rows(rows: Integers, most: int) -> tuple[Integers, Integers]:
    """Return, in both orders, every two entries of a row that has at most `most`."""
    few = np.flatnonzero(np.bincount(rows)[rows] <= most)
    pairs = [(few[:-step], few[step:]) for step in range(1, most)]
    first, second = (np.concatenate(side) for side in zip(*pairs, strict=True))
    same = rows[first] == rows[second]
    return np.r_[first[same], second[same]], np.r_[second[same], first[same]]
