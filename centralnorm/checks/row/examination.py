"""The examination of some rows, from their z-scores to the evidence on their cells."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from centralnorm.checks.evidence import EVEN, NONE, PLACEHOLDER, SIGN, SWAPPED, Evidence
from centralnorm.checks.row.expectation import Expectation
from centralnorm.checks.row.likelihood import Cells, Likelihood
from centralnorm.checks.row.masking import unmask
from centralnorm.checks.row.odd_rows import odd_row_mass
from centralnorm.checks.row.odds import CellOdds, Rows
from centralnorm.checks.row.relations import enter_broken, enter_holding, fill_gaps
from centralnorm.common.blocks import take, where_true
from centralnorm.common.types import Floats, Mask
from centralnorm.margins.point_masses import DECLARED, ORDINARY
from centralnorm.models.interface import Prediction
from centralnorm.models.law import NullDistribution, Reading
from centralnorm.robust.univariate import exceeds

#: What users get in ``queries["check"]``, for a cell's own law and for a broken relation.
ROW, RELATION = "row", "relation"


class Examination(NamedTuple):
    """What the law expects of some rows.

    The expected values and ranges of unflagged cells are left out until `fill` is called. Few
    callers need them, and they would take a sixth of a scan's time.
    """

    expectation: Expectation
    reading: Reading
    prediction: Prediction

    def fill(self, law: NullDistribution, wanted: Mask | bool = True) -> Expectation:
        """Add the expected values and ranges of the `wanted` cells, and return the expectation."""
        self.expectation.fill(law, self.reading, self.prediction, wanted)
        law.profile.ranges.make_possible(*self.expectation.levels)
        return self.expectation


def predict_only(law: NullDistribution, reading: Reading) -> Examination:
    """Compare some rows with the law, for a model that has no law of mistakes."""
    prediction = law.predict(reading)
    return _finished(law, Expectation.of_residuals(law, reading, prediction), reading, prediction)


def examine(likelihood: Likelihood, reading: Reading) -> tuple[Examination, Evidence]:
    """Compare some rows with the law, and give evidence on their unusual cells."""
    off_grid = likelihood.off_grid(reading.observations.values)
    examination, rows, table = _examine(likelihood, reading, off_grid)
    return examination, _evidence(likelihood, rows, table, off_grid)


def expect(likelihood: Likelihood, reading: Reading) -> Examination:
    """Return the examination of `examine` without its evidence, in a fraction of the time."""
    # Only the blame for a broken relation depends on which cells are likely to be mistakes.
    states = (relation.states(reading.terms) for relation in likelihood.law.relations)
    is_broken = any(broken.any() for _, broken in states)
    off_grid = likelihood.off_grid(reading.observations.values) if is_broken else None
    examination, _, _ = _examine(likelihood, reading, off_grid)
    return examination


def _examine(
    likelihood: Likelihood, reading: Reading, off_grid: Mask | None
) -> tuple[Examination, Rows, CellOdds]:
    """Without `off_grid`, the cells that have too many digits, no cell's odds are worked out."""
    law, assumed = likelihood.law, likelihood.errors.assumed
    states = [relation.states(reading.terms) for relation in law.relations]
    consistent, doubted = (np.zeros_like(reading.z, dtype=bool) for _ in range(2))
    for relation, (holds, broken) in zip(law.relations, states, strict=True):
        consistent[:, relation.columns] |= holds[:, None]
        doubted[:, relation.columns] |= broken[:, None]
    prior_factors = np.broadcast_to(1.0, consistent.shape)
    if states:
        prior_factors = np.where(consistent, assumed.consistent_share, 1)

    from_rows = law.from_rows(reading)
    unmasked = unmask(law, reading, from_rows, assumed)
    prediction = law.finish(unmasked, from_rows)
    rows = Rows(reading, prediction, prior_factors)
    table = CellOdds.blank(reading.observations.values)
    if off_grid is not None:
        _weigh_cells(likelihood, rows, off_grid, table)

    expectation = Expectation.of_residuals(law, reading, prediction)
    if doubted.any():
        expectation.fill(law, reading, prediction, doubted)
    for number, (holds, broken) in enumerate(states):
        total = law.relations[number].columns[0]
        enter_holding(total, np.flatnonzero(holds), reading, table, expectation)
        if broken.any():
            enter_broken(likelihood, number, rows, np.flatnonzero(broken), table, expectation)
    expectation.kept[...] |= consistent
    _flag_the_impossible(law, reading, expectation)
    return _finished(law, expectation, reading, prediction), rows, table


def _weigh_cells(likelihood: Likelihood, rows: Rows, off_grid: Mask, table: CellOdds) -> None:
    """Enter the odds of the unusual cells in `table`."""
    law, values = likelihood.law, rows.reading.observations.values
    limit = min(likelihood.errors.assumed.least_residual, law.margins.cutoff)
    is_unusual = (exceeds(rows.final.residuals, limit) | off_grid) & ~np.isnan(rows.reading.z)
    is_unusual |= (law.profile.ranges.sides(values) != 0) | law.profile.misplaced(values)
    cells = Cells.pick(is_unusual & (rows.reading.kinds == ORDINARY), values, rows.final)

    compared = likelihood.compare(cells)
    wrong = compared.suggestions.error_mass * rows.prior_factors[cells.at]
    correct = compared.correct_mass
    correct = correct + odd_row_mass(
        likelihood.errors, cells.row, compared.intervals, correct + wrong
    )
    table.enter(cells.at, wrong / correct, compared.suggestions, compared.partners)


def _flag_the_impossible(law: NullDistribution, reading: Reading, expectation: Expectation) -> None:
    """Flag the values beyond their range, and fractions among whole numbers."""
    values, ranges = reading.observations.values, law.profile.ranges
    sides = ranges.sides(values) * (reading.kinds != DECLARED)
    at = where_true((sides != 0) | (ranges.fractions(values) & (reading.kinds == ORDINARY)))
    expectation.flag(at, sides[at], law.margins.cutoff)


def _finished(
    law: NullDistribution, expectation: Expectation, reading: Reading, prediction: Prediction
) -> Examination:
    residuals = expectation.residuals
    wanted = exceeds(residuals, law.margins.cutoff) | np.isnan(residuals)
    expectation.fill(law, reading, prediction, wanted)
    fill_gaps(law, reading, expectation)
    law.profile.ranges.make_possible(*expectation.levels)
    return Examination(expectation, reading, prediction)


def _evidence(likelihood: Likelihood, rows: Rows, table: CellOdds, off_grid: Mask) -> Evidence:
    cells = Cells.pick(table.odds > 0, rows.reading.observations.values, rows.final)
    found, ranges = take(table, cells.at), take(likelihood.law.profile.ranges, cells.column)
    is_relation = found.relation != NONE
    # A code beyond the column's range, like a digit too many, is not how its values are written.
    is_code = (found.cause == PLACEHOLDER) & (cells.value != 0)
    is_miswritten = is_code & (ranges.sides(cells.value) != 0)
    # A half is a usual way to write a count or an age.
    is_miswritten |= off_grid[cells.at] & (np.modf(np.abs(cells.value))[0] != 0.5)
    is_miswritten |= (found.cause == SIGN) & _has_ruled_out_sign(likelihood, cells)
    is_independent = is_relation | is_miswritten | (found.cause == SWAPPED)
    return Evidence.on(
        cells.row,
        cells.column,
        np.logaddexp(0, np.log(found.odds) + EVEN),
        "",
        suggested=found.suggested,
        confidence=found.confidence,
        cause=found.cause,
        is_independent=is_independent | _row_confirms(likelihood, cells, found.suggested),
        partner=found.partner,
    )._replace(
        check=np.array([ROW, RELATION], dtype=object)[1 * is_relation], detail=found.relation
    )


def _has_ruled_out_sign(likelihood: Likelihood, cells: Cells) -> Mask:
    """Find the negative values of columns whose other values stay well clear of zero."""
    margins = likelihood.law.margins.select(cells.column)
    lowest, middle = margins.values(np.outer([-margins.cutoff, 0], np.ones(len(cells.column))))
    is_clear = (middle > 0) & (lowest >= likelihood.errors.assumed.clear_of_zero * middle)
    return is_clear & (cells.value < 0)


@np.errstate(over="ignore")
def _row_confirms(likelihood: Likelihood, cells: Cells, suggested: Floats) -> Mask:
    """Find the suggestions within an expected range that is narrower than their column's own.

    A change of less than a quarter of that range is one that the row cannot judge. Nor can it tell
    that a zero stands for "unknown".
    """
    margins = likelihood.law.margins.select(cells.column)
    low, high = ends = cells.center + np.outer([-margins.cutoff, margins.cutoff], cells.scale)
    (z,), (lowest, highest) = margins.z_scores(suggested[None]), margins.values(ends)
    is_plain = np.abs(cells.value - suggested) >= (highest - lowest) / 4
    is_within = np.where(np.isnan(suggested), cells.value != 0, (z >= low) & (z <= high) & is_plain)
    return is_within & (ndtr(high) - ndtr(low) <= likelihood.errors.assumed.most_in_range)
