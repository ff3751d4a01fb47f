"""The cells that are worth a closer look, and the evidence on each."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import concatenate, take, where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.diagnose.evidence import Explanations, Suggestions, Truth, explain, suggest
from centralnorm.diagnose.masses import LEAST_MASS, REACH, Written
from centralnorm.diagnose.mistakes import Mistakes
from centralnorm.diagnose.slips import SWAPPED, WRONG
from centralnorm.margins.writing import last_place, power_of_ten
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw

#: A clean value lies beyond an evident range this many times less often than its law says. Set by
#: judgement.
_EVIDENCE_OF_RANGE = 3000.0
#: Below `SURE`, so that no value is overwritten with a mere prediction.
_TRUST_IN_PREDICTIONS = 0.8
#: If every mistake led from the expected value to this one, its odds must reach this to be worth a
#: closer look. No slip does so more than about one time in ten. With 0.02, nearly every suspect
#: gets one, and the average precision of benchmarks/mistakes.py is just 0.002 higher.
LEAST_ODDS = 0.5
#: Swaps are looked for in rows with at most this many suspects.
_MOST_IN_A_ROW = 8


class Suspects(NamedTuple):
    """Some cells in the order of their rows, and the law of each one's z-score."""

    row: Integers
    column: Integers
    value: Floats
    center: Floats
    scale: Floats

    @classmethod
    def at(cls, where: Mask | tuple, values: Floats, prediction: Prediction) -> "Suspects":
        """Pick cells, by a mask or by their rows and columns, from a table and its prediction."""
        at = rows, columns = where if isinstance(where, tuple) else where_true(where)
        return cls(rows, columns, values[at], prediction.center[at], prediction.scale[at])


class Examination(NamedTuple):
    """The evidence on some cells."""

    clean_mass: Floats
    suggestions: Suggestions
    #: The column that each may be swapped with, or -1.
    partners: Integers
    #: How much likelier than its value the expected one is, in a clean table.
    surprise: Floats
    written: Written


class Examiner(NamedTuple):
    """Works out probabilities, from the law of a clean table and that of its mistakes."""

    law: CleanLaw
    mistakes: Mistakes

    @np.errstate(all="ignore")
    def off_grid(self, values: Floats) -> Mask:
        """Find the cells with more decimals than their columns have."""
        writing = self.mistakes.writing
        scaled = values / power_of_ten(writing.places)
        misses = np.rint(scaled)
        misses /= scaled
        cells = (misses < 1 - 1e-6) | (misses > 1 + 1e-6)
        at = _, columns = where_true(cells)
        cells[at] = last_place(writing.snapped(values[at], columns)) < writing.places[columns]
        return cells

    def written(self, values: Floats, columns: Integers) -> Written:
        """Return values as stretches of z-scores."""
        return Written.of(values, columns, self.law.margins, self.mistakes.writing)

    def clean_mass(self, cells: Suspects, written: Written | None = None) -> Floats:
        """Return the probability of each cell's value in a table without mistakes."""
        written = written or self.written(cells.value, cells.column)
        mass = self.mistakes.clean_mass(written, cells.column, cells.center, cells.scale)
        lowest, highest = self.law.profile.ranges.bounds[cells.column].T
        beyond = (cells.value < lowest) | (cells.value > highest)
        return np.fmax(np.where(beyond, mass / _EVIDENCE_OF_RANGE, mass), LEAST_MASS)

    def truth(self, cells: Suspects) -> Truth:
        """Return the law of each cell's true value."""
        z = cells.center + np.outer([-REACH, REACH, 0], cells.scale)
        lowest, highest, expected = self.law.margins.select(cells.column).values(z)
        ranges = take(self.law.profile.ranges, cells.column)
        expected = self.mistakes.writing.on_grid(expected, cells.column)
        # On the grid, so that the bounds of a coarse column take in its nearest values.
        expected = ranges.possible(expected)
        lowest, highest = np.clip([lowest, highest], *ranges.bounds.T)
        return Truth(
            np.fmin(lowest, expected),
            np.fmax(highest, expected),
            expected,
            self.clean_mass(cells._replace(value=expected)),
            lambda which, values: self.clean_mass(take(cells, which)._replace(value=values)),
            _TRUST_IN_PREDICTIONS,
        )

    def explanations(
        self, cells: Suspects, written: Written, truth: Truth, clean: Floats | None = None
    ) -> Explanations:
        """List the mistakes that may have given each cell its value, alone.

        Given the `clean` masses, no slips are listed where even the best could not matter.
        """
        rates = self.mistakes.rates.sum(axis=1)[cells.column]
        closely = None if clean is None else rates * truth.peak > LEAST_ODDS * clean
        return explain(cells.value, cells.column, written, truth, self.mistakes.writing, closely)

    def examine(self, cells: Suspects) -> Examination:
        """Weigh all the explanations of each cell."""
        written, truth = self.written(cells.value, cells.column), self.truth(cells)
        clean, rates = self.clean_mass(cells, written), self.mistakes.rates[cells.column]
        alone = self.explanations(cells, written, truth, clean)
        either_way = clean + (alone.by_cause(len(clean)) * rates).sum(axis=1)
        swaps, others = self.swaps(cells, truth, either_way)
        found = suggest(concatenate([alone, swaps]), rates, truth.expected)
        # On a short scale, a wrong digit leads from the usual value to any other.
        is_prediction = self._is_coarse(cells) & (found.value == truth.expected)
        found.confidence[is_prediction & (found.cause == WRONG)] *= _TRUST_IN_PREDICTIONS
        partners = np.full(len(clean), -1)
        chosen = (found.cause[swaps.cell] == SWAPPED) & (found.value[swaps.cell] == swaps.value)
        partners[swaps.cell[chosen]] = cells.column[others[chosen]]
        return Examination(clean, found, partners, truth.peak / clean, written)

    def swaps(
        self, cells: Suspects, truth: Truth, either_way: Floats
    ) -> tuple[Explanations, Integers]:
        """Explain each cell by a swap with another of its row, given what that has on its own."""
        one, other = _pairs_in_rows(cells.row)
        fits = (cells.value[other] >= truth.lowest[one]) & (
            cells.value[other] <= truth.highest[one]
        )
        # Two short scales would fit each other whatever had happened.
        is_coarse = self._is_coarse(cells)
        fits &= ~(is_coarse[one] & is_coarse[other])
        one, other = one[fits], other[fits]
        both = truth.mass(one, cells.value[other]) * truth.mass(other, cells.value[one])
        n_others = np.clip(len(self.mistakes.rates) - 1, 1, _MOST_IN_A_ROW)
        likelihood = both / either_way[other] / n_others
        ones = np.ones(len(one))
        return Explanations(
            one, cells.value[other], SWAPPED * ones.astype(int), likelihood, ones
        ), other

    def _is_coarse(self, cells: Suspects) -> Mask:
        return (self.law.profile.short_scales | self.law.margins.tied)[cells.column]


def _pairs_in_rows(rows: Integers) -> tuple[Integers, Integers]:
    """Return the positions of every two entries with the same row, in both orders."""
    few = np.flatnonzero(np.bincount(rows)[rows] <= _MOST_IN_A_ROW)
    pairs = [(few[:-step], few[step:]) for step in range(1, _MOST_IN_A_ROW)]
    first, second = (np.concatenate(side) for side in zip(*pairs, strict=True))
    same = rows[first] == rows[second]
    return np.r_[first[same], second[same]], np.r_[second[same], first[same]]
