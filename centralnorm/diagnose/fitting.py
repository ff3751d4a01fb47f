"""The clean tails and the rates of mistakes, fitted together by EM."""

import numpy as np

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers
from centralnorm.diagnose.masses import Written, mass_between
from centralnorm.diagnose.mistakes import (
    BEYOND_THE_TAIL,
    GROSS_Z,
    N_BINS,
    Mistakes,
    residual_bins,
    run_ends,
    tail_ends,
)
from centralnorm.diagnose.odd_rows import in_odd_row
from centralnorm.diagnose.slips import ACCIDENTS, CAUSES, SWAPPED, USUAL_SHARES
from centralnorm.diagnose.suspects import Examiner, Suspects
from centralnorm.margins.writing import Writing
from centralnorm.models.interface import Prediction
from centralnorm.models.law import CleanLaw, Reading

#: The share of mistakes that is assumed of an unseen table, and how many mistakes that counts as.
USUAL_RATE, RATE_WEIGHT = 0.004, 2.0
#: Likewise for `USUAL_SHARES`. Set by judgement.
SHARES_WEIGHT = 20.0
#: The powers of the tails that are tried.
POWERS = np.array([1.5, 1.8, 2.2, 2.7, 3.3, 4.0, 5.0, 6.5, 9.0])
#: The prior of the power: its centre, and its spread in logarithms. Set by judgement.
USUAL_POWER, POWER_SPREAD = 4.0, 0.3
#: The scales that are tried, and the spread of their prior around 1.
UNITS, UNIT_SPREAD = np.array([0.7, 0.85, 1.0, 1.2, 1.45]), 0.2
#: About half of all mistakes are gross. The others count less towards the rate, and gross ones
#: more, so that a misfit of the clean law does not pass for a table full of subtle mistakes. Set by
#: judgement.
WEIGHT_OF_SUBTLE = 0.5
#: `Mistakes.unrelated`: for most columns; for a series that mostly stands still, whose runs may be
#: one row long; and for a short scale, of which a regression says little.
UNRELATED, UNRELATED_IN_RUNS, UNRELATED_ON_A_SHORT_SCALE = 1e-4, 0.003, 0.05
#: One bin of residuals gets at most about this share of the mistakes. Set by judgement.
MISTAKES_IN_A_BIN = 0.1
#: Cells are examined from this residual on, whatever the level of the flags.
SUSPECT_RESIDUAL = 2.5
#: A regime has at least this many cells in a bin. Set by judgement.
FEWEST_ALIKE = 3
#: The steps of EM.
N_STEPS = 6
_CELLS_AT_ONCE = 2000
#: The bins in which the sizes of residuals are counted.
_EDGES = np.r_[0, 0.5, 1, 1.5, 2, 2.5 * 1.3 ** np.arange(16), np.inf]


@np.errstate(all="ignore")
def fit_mistakes(
    law: CleanLaw, reading: Reading, prediction: Prediction, writing: Writing
) -> Mistakes:
    """Fit to the rows of a reading, given what the law predicts of them."""
    values = reading.observations.values
    present, mistakes = ~np.isnan(prediction.residuals), _assumed(law, reading, writing)
    examiner, counts = Examiner(law, mistakes), np.count_nonzero(present, axis=0)
    is_suspect = (np.abs(prediction.residuals) > SUSPECT_RESIDUAL) | examiner.off_grid(values)
    cells = Suspects.at(is_suspect & present, values, prediction)
    residuals, written = (
        prediction.residuals[cells[:2]],
        examiner.written(cells.value, cells.column),
    )
    # Each cell has up to a hundred explanations, so a few rows are taken at a time.
    starts = np.unique(np.searchsorted(cells.row, cells.row[_CELLS_AT_ONCE::_CELLS_AT_ONCE]))
    parts = np.split(np.arange(len(cells.row)), starts)
    likelihoods = np.vstack(
        [_likelihoods(examiner, take(cells, p), take(written, p)) for p in parts]
    )
    is_gross, is_remote = (
        np.abs(written.z) >= GROSS_Z,
        mistakes.remoteness(cells.value, cells.column) > 1,
    )
    everything = _histograms(
        np.nonzero(present)[1], prediction.residuals[present], None, len(counts)
    )
    for _ in range(N_STEPS):
        weights = likelihoods * mistakes.rates[cells.column]
        clean = Examiner(law, mistakes).clean_mass(cells, written)
        clean += in_odd_row(cells.row, written, clean + weights.sum(axis=1), len(counts))
        shares = weights / (clean + weights.sum(axis=1))[:, None]
        # One row does not vouch for many mistakes, which would then vouch for each other.
        counted = (
            shares / np.maximum(np.bincount(cells.row, is_gross)[cells.row] / 2, 1)[:, None] ** 2
        )
        evidence = counted * np.where(is_gross, 2 - WEIGHT_OF_SUBTLE, WEIGHT_OF_SUBTLE)[:, None]
        rates, common_rate = _rates(evidence, counted * is_remote[:, None], cells.column, counts)
        regimes = _regimes(cells.column[~is_gross], residuals[~is_gross], counts, common_rate)
        powers, units = _tails(
            everything - _histograms(cells.column, residuals, shares.sum(axis=1), len(counts))
        )
        mistakes = mistakes._replace(rates=rates, powers=powers, units=units, regimes=regimes)
    return mistakes


def _assumed(law: CleanLaw, reading: Reading, writing: Writing) -> Mistakes:
    """Return what EM starts from, with the parts that it does not change."""
    levels, n_columns = law.margins.levels, reading.z.shape[1]
    unrelated = np.where(law.profile.short_scales, UNRELATED_ON_A_SHORT_SCALE, UNRELATED)
    if law.series is not None:
        steps = np.diff(reading.z[:, law.series.columns], axis=0)
        stands_still = np.count_nonzero(steps == 0, axis=0) > np.count_nonzero(
            np.abs(steps) > 0, axis=0
        )
        unrelated[law.series.columns[stands_still]] = UNRELATED_IN_RUNS
    # Common values are part of a tail, although the law sets them aside.
    ends = tail_ends(reading.terms, levels)
    return Mistakes(
        writing=writing,
        rates=np.tile(USUAL_RATE * USUAL_SHARES, (n_columns, 1)),
        powers=np.full((n_columns, 2), USUAL_POWER),
        units=np.ones(n_columns),
        unrelated=unrelated,
        regimes=np.zeros((n_columns, 1 + 2 * N_BINS)),
        middles=levels[0],
        reaches=BEYOND_THE_TAIL * ends,
        gross_z=GROSS_Z,
        runs=run_ends(writing.heaps, law.profile.special.atoms, levels[0]),
    )


def _likelihoods(examiner: Examiner, cells: Suspects, written: Written) -> Floats:
    """Return each cell's likelihood under each kind of mistake, which the tails hardly affect."""
    truth = examiner.truth(cells)
    likelihoods = examiner.explanations(cells, written, truth).by_cause(len(cells.row))
    either_way = examiner.clean_mass(cells, written) + likelihoods @ (USUAL_RATE * USUAL_SHARES)
    swaps, _ = examiner.swaps(cells, truth, either_way)
    likelihoods[:, SWAPPED] = np.bincount(swaps.cell, swaps.likelihood, len(cells.row))
    return likelihoods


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
    edges = _EDGES[:, None, None] / UNITS[:, None]
    logs = np.tensordot(histograms, np.log(mass_between(edges[:-1], edges[1:], POWERS)), 1)
    logs -= (np.log(POWERS / USUAL_POWER) / POWER_SPREAD) ** 2 / 2
    best = (logs.max(axis=3).sum(axis=1) - (np.log(UNITS) / UNIT_SPREAD) ** 2 / 2).argmax(axis=1)
    return POWERS[logs[np.arange(len(best)), :, best].argmax(axis=2)], UNITS[best]


def _rates(
    evidence: Floats, remote: Floats, columns: Integers, counts: Integers
) -> tuple[Floats, float]:
    """Return the rates that all columns share, plus what a column's remote values show beyond."""
    found, far = np.zeros((2, len(counts), len(CAUSES)))
    np.add.at(found, columns, evidence)
    np.add.at(far, columns, remote)
    # A kind that is habitual in one column says nothing of the others.
    elsewhere = (found.sum(axis=0) - found) / np.maximum(counts.sum() - counts, 1)[:, None]
    own = np.maximum(far - 2 - 2 * elsewhere * counts[:, None], 0)
    own[:, ACCIDENTS] = 0
    common = np.maximum(found - (2 - WEIGHT_OF_SUBTLE) * own, 0).sum(axis=0)
    rate = (common.sum() + RATE_WEIGHT) / (counts.sum() + RATE_WEIGHT / USUAL_RATE)
    mix = (common + SHARES_WEIGHT * USUAL_SHARES) / (common.sum() + SHARES_WEIGHT)
    return rate * mix + own / np.maximum(counts, 1)[:, None], float(rate)


def _regimes(columns: Integers, residuals: Floats, counts: Integers, rate: float) -> Floats:
    """Return the share of each bin of residuals that is beyond one cell, and beyond mistakes."""
    found = np.zeros((len(counts), 1 + 2 * N_BINS))
    np.add.at(found, (columns, residual_bins(residuals)[0]), 1)
    expected = MISTAKES_IN_A_BIN * rate * counts[:, None]
    return (
        np.maximum(found - FEWEST_ALIKE + 1 - expected - 2 * np.sqrt(expected), 0)
        / np.maximum(counts, 1)[:, None]
    )
