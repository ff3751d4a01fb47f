"""When a cell disagrees with another of its row, the choice of which is at fault.

A cell model distrusts whichever lies further from its prediction. Here "this cell alone is wrong"
and "that one alone is wrong" are competing explanations, each with its likelihood: a weight in
pounds explains a disagreement better than any slip in its partner does.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import NONE
from centralnorm.checks.explanations import Suggestions
from centralnorm.checks.row.likelihood import Cells, Likelihood
from centralnorm.checks.row.masking import first_predictors
from centralnorm.checks.row.odds import CellOdds
from centralnorm.common.blocks import concatenate, largest_of_each, put, take
from centralnorm.common.types import Floats, Integers
from centralnorm.models.interface import Prediction
from centralnorm.models.law import Reading


class Rows(NamedTuple):
    """Some rows, and what the law predicts of them."""

    reading: Reading
    #: From each row alone, and with its neighbours in time and the calibration.
    from_rows: Prediction
    final: Prediction
    #: A factor on each cell's prior odds of being an error.
    prior_factors: Floats


class _Competitors(NamedTuple):
    """Unflagged cells that may be at fault in place of a flagged one."""

    cells: Cells
    suggestions: Suggestions
    odds: Floats


def share_odds(
    likelihood: Likelihood, rows: Rows, cells: Cells, peak_ratios: Floats, table: CellOdds
) -> Prediction:
    """Let each row's worst cell compete with its predictors, and enter the result in `table`.

    Returns the final prediction, in which a row is predicted without a competitor that has won.
    """
    worst, columns = _worst_cells(likelihood, cells, peak_ratios, rows.final)
    if not len(worst.row):
        return rows.final
    own, least = table.odds[worst.at], likelihood.errors.assumed.least_alternative
    competitors = _weigh_competitors(likelihood, rows, worst, columns)
    by_rank = competitors.odds.reshape(-1, len(own))
    best = take(competitors, by_rank.argmax(axis=0) * len(own) + np.arange(len(own)))
    theirs = by_rank.sum(axis=0)

    is_close = np.minimum(own, best.odds) >= least * np.maximum(own, best.odds)
    table.odds[worst.at] = own / (1 + theirs)
    table.partner[worst.at] = np.where(is_close, best.cells.column, NONE)
    # If neither is at all likely, both cells are just unusual together.
    has_won = (best.odds > own) & (best.odds >= least * (1 + own + theirs))
    if not has_won.any():
        return rows.final
    winners, against = take(best, has_won), 1 + own + (theirs - best.odds)
    alternatives = np.where(is_close, worst.column, NONE)[has_won]
    table.enter(
        winners.cells.at, winners.odds / against[has_won], winners.suggestions, alternatives
    )

    without = likelihood.law.without(rows.reading, rows.from_rows, *winners.cells.at)
    final = put(rows.final, winners.cells.row, without)
    # One mistake does not discredit its row: no cell is likelier wrong than it is without that one.
    others = take(cells, np.isin(cells.row, winners.cells.row))
    again = likelihood.compare(Cells.pick(others.at, rows.reading.observations.values, final))
    odds = again.suggestions.error_mass / again.correct_mass * rows.prior_factors[others.at]
    table.odds[others.at] = np.minimum(table.odds[others.at], odds)
    return final


def _worst_cells(
    likelihood: Likelihood, cells: Cells, peak_ratios: Floats, prediction: Prediction
) -> tuple[Cells, Integers]:
    """Return each row's worst cell if it has competitors, and one line of their columns each."""
    errors, assumed = likelihood.errors, likelihood.errors.assumed
    firsts = largest_of_each(cells.row, np.nan_to_num(np.abs(prediction.residuals[cells.at])))
    # No other cell's mistake could make a value ordinary that is remote in its own column.
    firsts = firsts[errors.remoteness(cells.value[firsts], cells.column[firsts]) <= 1]
    firsts = firsts[errors.rates.sum(axis=1).max() * peak_ratios[firsts] >= assumed.least_odds]
    worst = take(cells, firsts)

    considered = first_predictors(likelihood.law, worst.column, assumed.n_considered)
    residuals = prediction.residuals[worst.row[:, None], considered]
    usable = (considered != NONE) & (np.abs(residuals) <= likelihood.law.margins.cutoff)
    order = np.argsort(~usable, axis=1, kind="stable")[:, : assumed.n_competitors]
    columns = np.take_along_axis(np.where(usable, considered, NONE), order, axis=1)
    return take(worst, usable.any(axis=1)), columns[usable.any(axis=1)]


def _weigh_competitors(
    likelihood: Likelihood, rows: Rows, worst: Cells, columns: Integers
) -> _Competitors:
    """Work out the odds that each competitor is wrong and the worst cell right.

    The result has all the first competitors, then all the second ones; odds of 0 where none is.
    """
    values, exists = rows.reading.observations.values, columns.T.ravel() != NONE
    by_rank = np.where(columns.T == NONE, worst.column, columns.T)
    without = likelihood.law.without(rows.reading, rows.from_rows, worst.row, by_rank)
    worst = concatenate([worst] * len(by_rank))
    lines, own_rows, at = np.arange(len(exists)), values[worst.row], (worst.row, by_rank.ravel())

    worst_alone = Cells.pick((lines, worst.column), own_rows, without)
    competitors_alone = Cells.pick(at, values, rows.final)
    masses = likelihood.correct_mass(concatenate([worst, worst_alone, competitors_alone]))
    worst_given_other, worst_marginal, other_marginal = masses.reshape(3, -1)
    competitors = Cells.pick((lines, by_rank.ravel()), own_rows, without)
    given_worst = likelihood.compare(competitors)

    # The probability that both values are correct can be had in two orders. The larger counts.
    both_correct = np.maximum(
        worst_given_other * other_marginal, given_worst.correct_mass * worst_marginal
    )
    odds = exists * given_worst.suggestions.error_mass * worst_marginal / both_correct
    # A competitor that makes the worst cell no more ordinary is a separate mistake, if it is one.
    odds *= rows.prior_factors[at] * (1 - np.minimum(worst_given_other / worst_marginal, 1))
    return _Competitors(competitors._replace(row=worst.row), given_worst.suggestions, odds)
