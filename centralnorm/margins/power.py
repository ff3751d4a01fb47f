"""The z-scores of columns that a power transform suits: about standard normal if clean.

A z-score is the robust power transform with three corrections: for the trimming, for the error of
estimation, and for tails that the transform would squeeze into a bounded range. It is finite,
strictly increasing and unbounded on the whole real line.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from centralnorm.common.blocks import put, take, where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.calibration import widening
from centralnorm.margins.pooling import Lambdas, Prior
from centralnorm.robust.univariate import LARGEST, SMALLEST, normal_cutoff, normal_density
from centralnorm.transform.curves import Curves, Prestandardization
from centralnorm.transform.estimators import START_SIZE, Settings
from centralnorm.transform.families import BOX_COX, YEO_JOHNSON
from centralnorm.transform.fitting import Fit, fit_sorted, map_sorted_columns
from centralnorm.transform.sample import normal_quantiles, spread_ranks

#: A longer column is fitted on this many evenly spaced order statistics. That moves a cutoff by
#: under 0.1% (benchmarks/speed.py).
MOST_VALUES = 16_384
#: The share of far outliers at which RewML breaks down, according to the paper.
BREAKDOWN = 0.15
#: Ties are heavy when one value has more than this share, so that it must hold a quartile.
HEAVY_TIES = 0.25
_SETTINGS = Settings()
_TRIM = float(ndtri(_SETTINGS.weight_quantile))
#: The standard deviation, 0.9616, of the normal values that the hard weights keep.
TRIMMED_STD = np.sqrt(1 - 2 * _TRIM * normal_density(_TRIM) / (2 * _SETTINGS.weight_quantile - 1))
#: A bounded tail goes on as a logarithm from where this share of the kept values lies beyond:
#: the share that the hard weights cut from each tail of a normal.
TAIL_SHARE = 1 - _SETTINGS.weight_quantile
#: A tail leaves the curve at this z-score, or this many times as far out as any value seen.
#: From there it grows by at least `LEAST_GROWTH` for each e-fold distance. The three only have
#: to be so large that 1,000 times the largest value seen is flagged at any alpha.
FAR_Z, FAR_DISTANCE, LEAST_GROWTH = 100.0, 10.0, 5.0
#: Under Box-Cox the lower tail leaves the curve here, so that it reaches zero and beyond. The
#: normal tail beyond it, 6e-16, is within rounding of nothing.
FLOOR_Z = -8.0


class FarTails(NamedTuple):
    """Where the z-scores leave the curve, and grow as a logarithm. Pairs are (below, above)."""

    starts: Floats
    z_scores: Floats
    widths: Floats
    #: The rise of the z-score for each e-fold distance.
    growth: Floats

    def beyond(self, table: Floats, ends: Floats) -> tuple[tuple, Floats, "FarTails"]:
        """Find the cells outside `ends`, with the sign and the tail of each."""
        lowest, highest = ends.T.copy()
        above = table > highest
        cells = where_true(above | (table < lowest))
        sides = above[cells].astype(int)
        return cells, 2.0 * sides - 1, take(self, (cells[1], sides))


class PowerMargins(NamedTuple):
    """The z-score of each column, and what was learned in fitting it."""

    curves: Curves
    far: FarTails
    #: The squared correlation of the normal QQ plot of the values within the cutoffs.
    normality: Floats
    #: The share of the fitted values that lie beyond the cutoffs.
    flagged_share: Floats
    heavily_tied: Mask
    counts: Integers

    @np.errstate(over="ignore")
    def z_scores(self, values: Floats) -> Floats:
        """Return the z-scores of a table."""
        z = self.curves.apply(values)
        cells, signs, tails = self.far.beyond(values, self.far.starts)
        distances = np.abs(values[cells] - tails.starts).clip(max=LARGEST)
        steps = np.logaddexp(np.log(distances) - np.log(tails.widths), 0)
        z[cells] = tails.z_scores + signs * tails.growth * steps
        return z

    @np.errstate(over="ignore")
    def values(self, z: Floats) -> Floats:
        """Return the values that have these z-scores."""
        values = self.curves.invert(z)
        cells, signs, tails = self.far.beyond(z, self.far.z_scores)
        steps = np.abs(z[cells] - tails.z_scores) / tails.growth
        values[cells] = tails.starts + signs * tails.widths * np.expm1(steps)
        return values.clip(-LARGEST, LARGEST, out=values)

    def uncorrected(self, alpha: float) -> "PowerMargins":
        """Take back the corrections for trimming and estimation, which leaves the paper's rule."""
        factor = widening(self.counts, alpha) / TRIMMED_STD
        far = self.far._replace(z_scores=self.far.z_scores * factor[:, None])
        return self._replace(curves=self.curves._replace(std=self.curves.std / factor), far=far)


class PowerFit(NamedTuple):
    """Margins for all columns, of which those that are `tied` mean nothing."""

    margins: PowerMargins
    #: Also true where heavy ties shrank the scale until the other values all looked outlying.
    tied: Mask


def fit_power_margins(values: Floats, method: str, alpha: float, n_jobs: int | None) -> PowerFit:
    """Fit the z-score of each column."""
    return map_sorted_columns(
        partial(_fit_block, method=method, alpha=alpha), values, n_jobs, most_used=2 * MOST_VALUES
    )


def fit_pooled_margins(values: Floats, method: str, alpha: float, n_jobs: int | None) -> PowerFit:
    """Fit the z-scores of a short, wide table, whose columns borrow strength from each other.

    If most positive columns choose Box-Cox, all get it.
    """

    def estimate(table: Floats, family: str) -> Lambdas:
        return map_sorted_columns(partial(_lambdas_of_block, method=family), table, n_jobs)

    def fit(table: Floats, family: str, lambdas: Lambdas) -> PowerFit:
        block = partial(_fit_block, method=family, alpha=alpha, prior=Prior.fit(lambdas))
        return map_sorted_columns(block, table, n_jobs)

    lambdas, positive = estimate(values, method), ~(values <= 0).any(axis=0)
    pooled = fit(values, method, lambdas)
    if not positive.sum() / 2 < np.count_nonzero(lambdas.box_cox & positive) < positive.sum():
        return pooled
    table = values[:, positive]
    return put(pooled, positive, fit(table, BOX_COX.name, estimate(table, BOX_COX.name)))


@np.errstate(over="ignore")
def linear_margins(center: Floats, scale: Floats, counts: Integers) -> PowerMargins:
    """Return margins that only shift and scale each column."""
    zeros, ones, no = np.zeros(len(scale)), np.ones(len(scale)), np.zeros(len(scale), dtype=bool)
    before = Prestandardization(center, scale.clip(max=LARGEST), ones)
    curves = Curves(no, before, ones, *YEO_JOHNSON.safe_logs(ones), zeros, ones)
    far = _far_tails(curves, np.array([center - scale, center + scale]))
    return PowerMargins(curves, far, zeros, zeros, no, counts)


def _lambdas_of_block(ordered: Floats, method: str) -> Lambdas:
    return Lambdas.of(fit_sorted(ordered, method, _SETTINGS), ordered)


# The statistics of an absurd column overflow, and those of a constant one are 0 / 0.
@np.errstate(over="ignore", invalid="ignore")
def _fit_block(ordered: Floats, method: str, alpha: float, prior: Prior | None = None) -> PowerFit:
    n_columns, n = ordered.shape
    fit = fit_sorted(ordered.take(spread_ranks(n, MOST_VALUES), axis=1), method, _SETTINGS)
    if not n:
        ordered = np.ones((n_columns, 1))
    elif prior is not None:
        fit = prior.shrink(fit, ordered, _SETTINGS)
    ranks = spread_ranks(ordered.shape[1], 4 * START_SIZE)
    probes = ordered[:, ranks].T

    factor = widening(n, alpha)
    curves = _open_tails(fit, probes, factor / TRIMMED_STD)
    z = curves.apply(probes)
    flagged_share = np.mean(np.abs(z) > normal_cutoff(alpha), axis=0)
    heavily_tied = _longest_run(probes) > max(HEAVY_TIES * len(probes), 2)
    margins = PowerMargins(
        curves,
        _far_tails(curves, ordered[:, [0, -1]].T),
        _normality(z * factor),
        flagged_share,
        heavily_tied,
        np.full(n_columns, n),
    )
    return PowerFit(margins, fit.tied | (heavily_tied & (flagged_share > BREAKDOWN + alpha)))


def _open_tails(fit: Fit, probes: Floats, factor: Floats) -> Curves:
    """Rescale the curves, and choose where each tail leaves the power transform."""
    standardized = fit.curves.apply(probes)
    first = np.sum(standardized < fit.lowest_kept, axis=0)
    last = np.sum(standardized <= fit.highest_kept, axis=0) - 1
    inward = (TAIL_SHARE * (last - first)).astype(int)
    ends = np.take_along_axis(probes, np.stack([first + inward, last - inward]), axis=0)
    low_quantile, high_quantile = fit.curves.logs(ends)

    curves = fit.curves._replace(std=(fit.curves.std * factor).clip(max=LARGEST))
    bounded_below = curves.lambdas > np.where(
        curves.box_cox, BOX_COX.log_below, YEO_JOHNSON.log_below
    )
    lowest = np.maximum(curves.lowest_log, np.where(bounded_below, low_quantile, -np.inf))
    highest = np.minimum(curves.highest_log, np.where(curves.lambdas < 0, high_quantile, np.inf))
    return curves._replace(lowest_log=lowest, highest_log=highest)


def _far_tails(curves: Curves, extremes: Floats) -> FarTails:
    lowest = np.where(curves.box_cox, FLOOR_Z, -FAR_Z)
    low, middle, high = curves.invert(np.array(np.broadcast_arrays(lowest, 0.0, FAR_Z)))
    radius = FAR_DISTANCE * np.abs(extremes - middle).max(axis=0)
    low = np.maximum(np.maximum(low, middle - radius), np.where(curves.box_cox, SMALLEST, -LARGEST))
    starts = np.array([low, np.minimum(high, middle + radius).clip(max=LARGEST)])
    widths = np.abs(starts - middle)
    widths[0] = np.where(curves.box_cox, np.minimum(widths[0], low), widths[0])
    z = curves.apply(starts).T
    growth = np.maximum(np.abs(z), LEAST_GROWTH)
    return FarTails(starts.T, z, widths.clip(SMALLEST, LARGEST).T, growth)


def _normality(z: Floats) -> Floats:
    inside = np.abs(z) <= _TRIM
    n_inside = inside.sum(axis=0)
    ranks = np.cumsum(inside, axis=0) - 1
    quantiles = np.where(inside, normal_quantiles(ranks, n_inside), 0)
    centered = np.where(inside, z - np.sum(z, axis=0, where=inside) / n_inside, 0)
    products = np.sum(centered * quantiles, axis=0)
    return products**2 / (np.sum(centered**2, axis=0) * np.sum(quantiles**2, axis=0))


def _longest_run(ordered: Floats) -> Integers:
    places = np.arange(len(ordered))[:, None]
    starts = np.where(np.diff(ordered, axis=0, prepend=np.nan) != 0, places, 0)
    return (places - np.maximum.accumulate(starts, axis=0)).max(axis=0) + 1
