"""The tails of the correct values and the rates of mistakes, fitted together by EM."""

from collections import defaultdict

import numpy as np

from centralnorm.checks.evidence import (
    CAUSES,
    PLACEHOLDER,
    SWAPPED,
)
from centralnorm.checks.row.assumptions import Assumptions
from centralnorm.checks.row.density import Intervals, mass_between
from centralnorm.checks.row.error_model import ErrorModel
from centralnorm.checks.row.likelihood import Cells, Likelihood
from centralnorm.checks.row.odd_rows import odd_row_mass
from centralnorm.checks.slips import Slips
from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.point_masses import PointMass
from centralnorm.margins.writing import Writing
from centralnorm.models.interface import Prediction
from centralnorm.models.law import NullDistribution, Reading
from centralnorm.robust.ordered import FEWEST_DISTINCT

#: The share of mistakes that is assumed of an unseen table, and how many mistakes that counts as.
USUAL_RATE, RATE_WEIGHT = 0.004, 2.0
#: The usual shares of the kinds of mistake count as this many mistakes. Set by judgement.
SHARES_WEIGHT = 20.0
#: The powers of the tails that are tried.
POWERS = np.array([1.5, 1.8, 2.2, 2.7, 3.3, 4.0, 5.0, 6.5, 9.0])
#: The prior of the power: its centre, and its spread in logarithms. Set by judgement.
USUAL_POWER, POWER_SPREAD = 4.0, 0.3
#: The scales of the tails that are tried, and the spread of their prior around 1.
SCALES, SCALE_SPREAD = np.array([0.7, 0.85, 1.0, 1.2, 1.45]), 0.2
#: About half of all mistakes are gross. The others count less towards the rate, and gross ones
#: more, so that a misfit of the null distribution does not pass for many subtle mistakes. Set by
#: judgement.
WEIGHT_OF_SUBTLE = 0.5
#: `ErrorModel.unrelated`: for most columns; for a series that mostly stands still, whose runs may
#: be one row long; and for a short scale, of which a regression says little.
UNRELATED, UNRELATED_IN_RUNS, UNRELATED_ON_A_SHORT_SCALE = 1e-4, 0.003, 0.05
#: Large residuals are counted in this many bins on each side. One bin gets at most about this share
#: of the mistakes, and a residual recurs from so many cells in a bin. Set by judgement.
N_BINS, MISTAKES_IN_A_BIN, FEWEST_ALIKE = 12, 0.1, 3
#: A run of common values goes on over a hole of up to this many usual steps. Set by judgement.
WIDEST_STEP = 2.5
#: The steps of EM.
N_STEPS = 6
#: Each cell has up to a hundred explanations, so they are listed for so many cells at a time.
_CELLS_AT_ONCE = 2000
#: The bins in which the sizes of residuals are counted, to fit the tails.
_EDGES = np.r_[0, 0.5, 1, 1.5, 2, 2.5 * 1.3 ** np.arange(16), np.inf]


def fit_error_model(
    law: NullDistribution,
    reading: Reading,
    prediction: Prediction,
    writing: Writing,
    slips: Slips,
    may_have_codes: Mask,
) -> ErrorModel:
    """Fit to the rows of a reading, given what the law predicts of them.

    No value is taken for a placeholder but in the columns that `may_have_codes`.
    """
    is_possible = np.ones((len(may_have_codes), len(CAUSES)))
    is_possible[:, PLACEHOLDER] = may_have_codes
    errors = _start(law, reading, writing, USUAL_RATE * slips.usual_shares * is_possible)
    likelihood, values = Likelihood(law, errors, slips), reading.observations.values
    present = ~np.isnan(prediction.residuals)
    is_unusual = np.abs(prediction.residuals) > errors.assumed.least_residual
    cells = Cells.pick((is_unusual | likelihood.off_grid(values)) & present, values, prediction)
    residuals, intervals = prediction.residuals[cells.at], likelihood.intervals(cells)
    by_cause = _likelihoods(likelihood, cells, intervals)

    counts = np.count_nonzero(present, axis=0)
    all_sizes = _histograms(
        np.nonzero(present)[1], prediction.residuals[present], None, len(counts)
    )
    is_gross = np.abs(intervals.z) >= errors.assumed.gross_z
    bins, _ = errors.residual_bins(residuals[~is_gross])
    # One row does not count for many mistakes, which would then make each other likely.
    row_weights = 1 / np.maximum(np.bincount(cells.row, is_gross)[cells.row] / 2, 1) ** 2
    weights = row_weights * np.where(is_gross, 2 - WEIGHT_OF_SUBTLE, WEIGHT_OF_SUBTLE)
    for _ in range(N_STEPS):
        posterior = _posterior(likelihood._replace(errors=errors), cells, intervals, by_cause)
        rates = _rates(weights @ posterior, int(counts.sum()), slips.usual_shares)
        wrong_sizes = _histograms(cells.column, residuals, posterior.sum(axis=1), len(counts))
        powers, scales = _tails(all_sizes - wrong_sizes)
        errors = errors._replace(
            rates=rates * is_possible,
            powers=powers,
            tail_scales=scales,
            recurring=_recurring(cells.column[~is_gross], bins, counts, float(rates.sum())),
        )
    return errors


def log_rate(errors: ErrorModel) -> float:
    """Return the logarithm of a typical column's rate of mistakes, over the usual rate, or 0.

    A low rate is ignored, since the only mistake of a clean table is no less of one.
    """
    return float(np.log(max(np.median(errors.rates.sum(axis=1)) / USUAL_RATE, 1)))


def _start(law: NullDistribution, reading: Reading, writing: Writing, rates: Floats) -> ErrorModel:
    """Return what EM starts from, with the parts that it does not change."""
    levels, n_columns = law.margins.levels, len(rates)
    unrelated = np.where(law.profile.short_scales, UNRELATED_ON_A_SHORT_SCALE, UNRELATED)
    if law.series is not None:
        steps = np.abs(np.diff(reading.z[:, law.series.columns], axis=0))
        stands_still = np.count_nonzero(steps == 0, axis=0) > np.count_nonzero(steps > 0, axis=0)
        unrelated[law.series.columns[stands_still]] = UNRELATED_IN_RUNS
    return ErrorModel(
        writing=writing,
        rates=rates,
        powers=np.full((n_columns, 2), USUAL_POWER),
        tail_scales=np.ones(n_columns),
        unrelated=unrelated,
        recurring=np.zeros((n_columns, 1 + 2 * N_BINS)),
        middles=levels[0],
        runs=_run_ends(writing.common, law.profile.masses.real, levels[0]),
        assumed=Assumptions(),
    )


@np.errstate(over="ignore")
def _run_ends(common: Floats, masses: list[PointMass], middles: Floats) -> Floats:
    """Return how far each column's common values go on from its centre without a hole."""
    ends, own = np.column_stack([middles, middles]), defaultdict(list)
    for mass in masses:
        own[mass.column].append(mass.highest)
    for column in np.flatnonzero(np.isfinite(common).sum(axis=1) >= FEWEST_DISTINCT).tolist():
        values = np.union1d(common[column, np.isfinite(common[column])], own[column])
        steps = np.diff(values)
        runs = np.cumsum(np.r_[False, steps > WIDEST_STEP * np.median(steps)])
        ends[column] = values[runs == runs[np.abs(values - middles[column]).argmin()]][[0, -1]]
    return ends


def _likelihoods(likelihood: Likelihood, cells: Cells, intervals: Intervals) -> Floats:
    """Return each cell's likelihood under each kind of mistake, which the tails hardly affect."""

    def of_some(cells: Cells, intervals: Intervals) -> Floats:
        truth, n_cells = likelihood.true_values(cells), len(cells.row)
        by_cause = likelihood.explanations(cells, intervals, truth).by_cause(n_cells)
        wrong = np.vecdot(by_cause, likelihood.errors.rates[cells.column])
        swaps, _ = likelihood.swaps(cells, truth, likelihood.correct_mass(cells, intervals) + wrong)
        by_cause[:, SWAPPED] = np.bincount(swaps.cell, swaps.likelihood, n_cells)
        return by_cause

    # A row is not cut, since its cells may have been swapped.
    starts = np.unique(np.searchsorted(cells.row, cells.row[_CELLS_AT_ONCE::_CELLS_AT_ONCE]))
    parts = np.split(np.arange(len(cells.row)), starts)
    return np.vstack([of_some(take(cells, part), take(intervals, part)) for part in parts])


def _posterior(
    likelihood: Likelihood, cells: Cells, intervals: Intervals, by_cause: Floats
) -> Floats:
    """The E-step: return the chance that each cell has each kind of mistake."""
    joint = by_cause * likelihood.errors.rates[cells.column]
    total = likelihood.correct_mass(cells, intervals) + joint.sum(axis=1)
    total += odd_row_mass(likelihood.errors, cells.row, intervals, total)
    return joint / total[:, None]


def _histograms(
    columns: Integers, residuals: Floats, weights: Floats | None, n_columns: int
) -> Floats:
    """Count the sizes of the residuals, by column and by side."""
    n_bins = len(_EDGES) - 1
    bins = (np.searchsorted(_EDGES, np.abs(residuals), side="right") - 1).clip(max=n_bins - 1)
    counts = np.bincount(
        (2 * columns + (residuals > 0)) * n_bins + bins, weights, 2 * n_columns * n_bins
    )
    return counts.reshape(n_columns, 2, n_bins).astype(float)


def _tails(histograms: Floats) -> tuple[Floats, Floats]:
    """Return the likeliest power on each side of each column, and their common scale."""
    edges = _EDGES[:, None, None] / SCALES[:, None]
    logs = np.tensordot(histograms, np.log(mass_between(edges[:-1], edges[1:], POWERS)), 1)
    logs -= (np.log(POWERS / USUAL_POWER) / POWER_SPREAD) ** 2 / 2
    best = (logs.max(axis=3).sum(axis=1) - (np.log(SCALES) / SCALE_SPREAD) ** 2 / 2).argmax(axis=1)
    return POWERS[logs[np.arange(len(best)), :, best].argmax(axis=2)], SCALES[best]


def _rates(found: Floats, n_cells: int, usual_shares: Floats) -> Floats:
    """Return the rate of each kind of mistake, given how many of each are expected in the table."""
    rate = (found.sum() + RATE_WEIGHT) / (n_cells + RATE_WEIGHT / USUAL_RATE)
    mix: Floats = (found + SHARES_WEIGHT * usual_shares) / (found.sum() + SHARES_WEIGHT)
    return rate * mix


def _recurring(columns: Integers, bins: Integers, counts: Integers, rate: float) -> Floats:
    """Return the share of each bin of residuals that neither chance nor mistakes account for."""
    found = np.zeros((len(counts), 1 + 2 * N_BINS))
    np.add.at(found, (columns, bins), 1)
    expected = MISTAKES_IN_A_BIN * rate * counts[:, None]
    excess = np.maximum(found - FEWEST_ALIKE + 1 - expected - 2 * np.sqrt(expected), 0)
    return excess / np.maximum(counts, 1)[:, None]
