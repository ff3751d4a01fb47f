"""The fit of the row score, with limits that hold for new rows.

A fitted row is closer to a summary of the table than a new one is, so the limits are set by
cross-validation. Neighbours in time are alike, and say less than as many independent rows. So the
rows of a time series are held out in stretches, and its limits allow for their smaller number.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import chdtri, ndtr

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.gross_cells import gross_size
from centralnorm.detect.held_out import N_FOLDS
from centralnorm.detect.rows.distances import MOST_WIDTHS, Geometry, standardize
from centralnorm.detect.rows.score import Blend, BlendedScore
from centralnorm.detect.rows.signs import Signs
from centralnorm.detect.thresholds import GROSS_RESIDUAL, Threshold, largest_size, tightened
from centralnorm.margins.calibration import widening, z_cutoff
from centralnorm.margins.table import Margins
from centralnorm.robust.univariate import normal_cutoff, ratio

#: The score is fitted on so many rows. Set by judgement.
MOST_ROWS = 4000
#: Four statistics share alpha. They often pass their limits together, so that each may have a third
#: (benchmarks/calibration.py). The rarity of categories seldom uses up its half.
SHARE_OF_EACH, SHARE_OF_RARITY = 1 / 3, 1 / 2
#: In widths of a column's range: a row must be this much further away than the typical one to be
#: flagged for it, so that the end of a uniform column is not. The local distance, which is far
#: smaller, needs half. Set by judgement.
LEAST_EXCESS = 0.12
#: No limit is over so many times the largest value seen, however heavy a tail was fitted to a clump
#: of outliers. Set by judgement.
MOST_BEYOND = 2.0


class _Rows(NamedTuple):
    """The fitted rows, in random order."""

    #: With the expected values in place of the cells that have a gross residual.
    table: Floats
    #: Likewise for every cell that is no part of a tail. The limits are set on these, since in a
    #: wide table most rows may have a bad cell.
    cleaned: Floats
    worst_residuals: Floats
    #: Each column's lower and upper cutoff.
    cutoffs: Floats


class _Limits(NamedTuple):
    """The thresholds of the statistics that are measured on the fitted rows."""

    isolation: Threshold
    local: Threshold
    mahalanobis: Threshold
    residual: Threshold

    @classmethod
    def fit(cls, distances: Floats, worst: Floats, rate: float, lowered_rate: float) -> Self:
        """Set the limits at `lowered_rate`, but that of the Mahalanobis distance at `rate`.

        That distance weighs all directions alike, so a few slow ones hardly move it.
        """

        def threshold(statistic: Floats, its_rate: float) -> Threshold:
            (fitted,) = Threshold.fit(statistic[:, None], its_rate)
            return fitted.at_most(MOST_BEYOND * statistic.max())

        isolation, local, mahalanobis = distances.T
        return cls(
            threshold(isolation, lowered_rate),
            threshold(local, lowered_rate),
            threshold(mahalanobis, rate),
            threshold(worst, lowered_rate),
        )


def fit_row_score(
    shuffled: Signs, expected: Floats, times: Integers | None, margins: Margins, alpha: float
) -> BlendedScore:
    """Fit the score to rows in random order, given their `times` if they are a time series."""
    rows = _without_bad_cells(
        take(shuffled, slice(MOST_ROWS)), expected[:MOST_ROWS], margins, alpha
    )
    geometry, rate = Geometry.fit(rows.table, rows.cutoffs), SHARE_OF_EACH * alpha
    as_they_are, distances = _held_out(rows, np.arange(len(rows.table)))
    if times is None:
        fitted = _Limits.fit(distances, rows.worst_residuals, rate, rate)
    else:
        fitted = _limits_in_time(rows, np.argsort(times[:MOST_ROWS]), geometry, distances, rate)

    isolation, local, mahalanobis, residual = fitted
    n_columns = rows.table.shape[1]
    # One strong factor gives the isolation a tail that its bulk does not foretell.
    isolation = isolation.at_least(geometry.isolation_along_axis(normal_cutoff(rate), local.limit))
    if times is None:
        own, _, _ = geometry.distances(rows.table).T
        isolation = isolation._replace(
            limit=tightened(isolation.limit, own, alpha, n_columns, least=0)
        )
    thresholds = (
        isolation.at_least(isolation.typical + LEAST_EXCESS),
        local.at_least(local.typical + LEAST_EXCESS / 2),
        mahalanobis.at_least(np.sqrt(chdtri(n_columns, rate))),
        residual.at_most(gross_residual(margins, alpha)).at_least(_worst_by_chance(margins, alpha)),
        Threshold(0.0, -np.log(SHARE_OF_RARITY * alpha)),
    )
    medians, limits = np.transpose(thresholds)
    return BlendedScore(geometry, medians, limits, Blend.fit(as_they_are))


def _without_bad_cells(signs: Signs, expected: Floats, margins: Margins, alpha: float) -> _Rows:
    end_of_tail = max(gross_size(signs.residuals), _worst_by_chance(margins, alpha))
    table, cleaned = (
        np.where(np.abs(signs.residuals) > most, expected, signs.completed)
        for most in (gross_residual(margins, alpha), end_of_tail)
    )
    return _Rows(table, cleaned, largest_size(signs.residuals), margins.levels[1:])


def _limits_in_time(
    rows: _Rows, order: Integers, geometry: Geometry, distances: Floats, rate: float
) -> _Limits:
    """Set the limits on stretches of time, given the rows' `distances` in random folds.

    The cell model is too slow to fit again. It is a regression among the columns, as the
    covariance is, so its residuals are taken to grow as the Mahalanobis distances do.
    """
    _, in_time = _held_out(rows, order)
    _, _, growth = ratio(np.median(in_time, axis=0), np.median(distances, axis=0))
    ordered = standardize(rows.table[order], geometry.ranges).clip(-MOST_WIDTHS, MOST_WIDTHS)
    worst = max(growth, 1) * rows.worst_residuals
    return _Limits.fit(in_time, worst, rate, _rate_for_series(rate, ordered))


def gross_residual(margins: Margins, alpha: float) -> float:
    """Return `GROSS_RESIDUAL`, or more if so few rows were fitted that chance gives as much."""
    return max(GROSS_RESIDUAL, _worst_by_chance(margins, alpha))


def _worst_by_chance(margins: Margins, alpha: float) -> float:
    """Return Bonferroni's limit for the worst residual of a new row.

    After a fit to few rows it is far above what those rows show, as Student's t has heavy tails.
    """
    if not (counts := margins.power.counts).size:
        return margins.cutoff
    return z_cutoff(SHARE_OF_EACH * alpha / len(counts), float(np.median(counts)), alpha)


def _held_out(rows: _Rows, order: Integers) -> tuple[Floats, Floats]:
    """Cut the rows in this order into folds, and measure each from a fit to the others.

    Return the distances of the rows as they are, and the smaller of those and of the `cleaned`
    rows'. An expected value may itself break a close relation.
    """
    table = rows.table
    as_they_are, when_cleaned = np.full((2, len(table), 3), np.inf)
    is_changed = (rows.cleaned != table).any(axis=1)
    for fold in np.array_split(order, min(N_FOLDS, len(table))):
        others = np.delete(table, fold, axis=0) if len(table) > 1 else table
        geometry = Geometry.fit(others, rows.cutoffs)
        as_they_are[fold] = geometry.distances(table[fold])
        changed = fold[is_changed[fold]]
        when_cleaned[changed] = geometry.distances(rows.cleaned[changed])
    return as_they_are, np.minimum(as_they_are, when_cleaned)


def _rate_for_series(rate: float, ordered: Floats) -> float:
    """Lower a rate, so that its limit is as wide as the effective number of rows calls for.

    That number rests on each column's autocorrelations, summed for as long as they are positive
    (Geyer, 1992).
    """
    correlations = _autocorrelations(ordered)
    is_initial = np.logical_and.accumulate(correlations > 0)
    effective = len(ordered) / (1 + 2 * correlations.sum(axis=0, where=is_initial).mean())
    factor = widening(effective, 2 * rate) / widening(len(ordered), 2 * rate)
    return float(ndtr(-normal_cutoff(2 * rate) * factor))


def _autocorrelations(ordered: Floats) -> Floats:
    """Return each column's autocorrelations, a line for each lag from 1 on; 0 for a constant."""
    spectra = np.fft.rfft(ordered - ordered.mean(axis=0), 2 * len(ordered), axis=0)
    products = np.fft.irfft(np.abs(spectra) ** 2, axis=0)[: len(ordered)]
    return ratio(products[1:], products[0])
