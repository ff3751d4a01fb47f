"""Calibrated scores of single columns: about standard normal for clean values.

A score is the robust power transform with three corrections: for the trimming, for the error of
estimation, and for tails that the transform would squeeze into a bounded range. It is finite,
strictly increasing and unbounded on the whole real line.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.robust.univariate import LARGEST, SMALLEST, normal_cutoff, normal_density
from centralnorm.transform.curves import Curves
from centralnorm.transform.estimators import START_SIZE, Settings
from centralnorm.transform.families import BOX_COX, YEO_JOHNSON
from centralnorm.transform.fitting import Fit, fit_sorted, map_sorted_columns
from centralnorm.transform.sample import normal_quantiles, spread_ranks

#: A longer column is fitted on this many evenly spaced order statistics.
MOST_VALUES = 16_384
#: The share of outliers at which RewML breaks down, according to the paper.
BREAKDOWN = 0.15
#: Ties are heavy when one value has more than this share.
HEAVY_TIES = 0.25
_SETTINGS = Settings()
_TRIM = float(ndtri(_SETTINGS.weight_quantile))
#: The standard deviation, 0.9616, of the normal values that the hard weights keep.
TRIMMED_STD = np.sqrt(1 - 2 * _TRIM * normal_density(_TRIM) / (2 * _SETTINGS.weight_quantile - 1))
#: A bounded tail goes on as a logarithm from where this share of the kept values lies beyond.
TAIL_SHARE = 0.005
#: A tail leaves the curve at this score, or this many times as far out as any value seen.
FAR_SCORE, FAR_DISTANCE = 100.0, 10.0
#: Under Box-Cox the lower tail leaves it sooner, so that it reaches zero and beyond.
FLOOR_SCORE = -8.0
#: From there, a score grows by at least this much whenever the distance grows e-fold.
LEAST_GROWTH = 5.0
#: New clean values follow Student's t with this many degrees of freedom for each fitted value.
#: Fitted to the simulation in benchmarks/calibration.py.
FREEDOM_PER_VALUE = 0.25
FEWEST_FREEDOM = 3


class FarTails(NamedTuple):
    """Where the scores leave the curve, and grow as a logarithm. Pairs are (below, above)."""

    starts: Floats
    scores: Floats
    widths: Floats

    def beyond(self, table: Floats, ends: Floats) -> tuple[Mask, Floats, "FarTails"]:
        """Find the cells outside `ends`, with the sign and the tail of each."""
        above = table > ends[:, 1]
        cells = above | (table < ends[:, 0])
        columns = np.nonzero(cells)[1]
        sides = above[cells].astype(int)
        return cells, 2.0 * sides - 1, take(self, (columns, sides))

    @property
    def growth(self) -> Floats:
        """The rise of the score for each e-fold distance."""
        return np.maximum(np.abs(self.scores), LEAST_GROWTH)


class Margins(NamedTuple):
    """The score of each column, and what was learned in fitting it."""

    curves: Curves
    far: FarTails
    #: The squared correlation of the normal QQ plot of the values within the cutoffs.
    normality: Floats
    #: The share of the fitted values that lie beyond the cutoffs.
    flagged_share: Floats
    heavily_tied: Mask
    counts: Integers
    #: Also true where heavy ties shrank the scale until the other values all looked outlying.
    tied: Mask

    @np.errstate(over="ignore")
    def score(self, values: Floats) -> Floats:
        """Return the scores of a table."""
        scores = self.curves.apply(values)
        cells, signs, tails = self.far.beyond(values, self.far.starts)
        distances = np.abs(values[cells] - tails.starts).clip(max=LARGEST)
        steps = np.logaddexp(np.log(distances) - np.log(tails.widths), 0)
        scores[cells] = tails.scores + signs * tails.growth * steps
        return scores

    @np.errstate(over="ignore")
    def invert(self, scores: Floats) -> Floats:
        """Return the values that have these scores."""
        values = self.curves.invert(scores)
        cells, signs, tails = self.far.beyond(scores, self.far.scores)
        steps = np.abs(scores[cells] - tails.scores) / tails.growth
        values[cells] = tails.starts + signs * tails.widths * np.expm1(steps)
        return values.clip(-LARGEST, LARGEST, out=values)


def fit_margins(values: Floats, method: str, alpha: float, n_jobs: int | None) -> Margins:
    """Fit the score of each column. Those of tied columns are placeholders; see `Ties`."""
    return map_sorted_columns(
        partial(_fit_block, method=method, alpha=alpha), values, n_jobs, most_used=2 * MOST_VALUES
    )


def widening(counts: np.ndarray | float, alpha: float) -> Floats:
    """Return the factor by which a cutoff fitted on so many values must grow to keep its rate."""
    freedom = np.maximum(FREEDOM_PER_VALUE * counts, FEWEST_FREEDOM)
    return -stdtrit(freedom, alpha / 2) / normal_cutoff(alpha)


def score_cutoff(rate: float, n: float, alpha: float) -> float:
    """Return what new clean scores exceed at this rate, if fitted on n values for `alpha`."""
    return float(normal_cutoff(rate) * widening(n, rate) / widening(n, alpha))


def _fit_block(ordered: Floats, method: str, alpha: float) -> Margins:
    n_columns, n = ordered.shape
    fit = fit_sorted(ordered.take(spread_ranks(n, MOST_VALUES), axis=1), method, _SETTINGS)
    if not n:
        ordered = np.ones((n_columns, 1))
    ranks = spread_ranks(ordered.shape[1], 4 * START_SIZE)
    probes = ordered[:, ranks].T

    factor = widening(n, alpha)
    curves = _open_tails(fit, probes, factor / TRIMMED_STD)
    scores = curves.apply(probes)
    flagged_share = np.mean(np.abs(scores) > normal_cutoff(alpha), axis=0)
    heavily_tied = _longest_run(probes) > max(HEAVY_TIES * len(probes), 2)
    return Margins(
        curves,
        _far_tails(curves, ordered[:, [0, -1]].T),
        _normality(scores * factor),
        flagged_share,
        heavily_tied,
        np.full(n_columns, n),
        fit.tied | (heavily_tied & (flagged_share > BREAKDOWN + alpha)),
    )


def _open_tails(fit: Fit, probes: Floats, stretch: Floats) -> Curves:
    """Rescale the curves, and choose where each tail leaves the power transform."""
    standardized = fit.curves.apply(probes)
    first = np.sum(standardized < fit.lowest_kept, axis=0)
    last = np.sum(standardized <= fit.highest_kept, axis=0) - 1
    inward = (TAIL_SHARE * (last - first)).astype(int)
    ends = np.take_along_axis(probes, np.stack([first + inward, last - inward]), axis=0)
    low_quantile, high_quantile = fit.curves.logs(ends)

    curves = fit.curves._replace(std=fit.curves.std * stretch)
    bounded_below = curves.lambdas > np.where(
        curves.box_cox, BOX_COX.log_below, YEO_JOHNSON.log_below
    )
    lowest = np.maximum(curves.lowest_log, np.where(bounded_below, low_quantile, -np.inf))
    highest = np.minimum(curves.highest_log, np.where(curves.lambdas < 0, high_quantile, np.inf))
    return curves._replace(lowest_log=lowest, highest_log=highest)


def _far_tails(curves: Curves, extremes: Floats) -> FarTails:
    lowest = np.where(curves.box_cox, FLOOR_SCORE, -FAR_SCORE)
    low, middle, high = curves.invert(np.array(np.broadcast_arrays(lowest, 0.0, FAR_SCORE)))
    reach = FAR_DISTANCE * np.abs(extremes - middle).max(axis=0)
    low = np.maximum(np.maximum(low, middle - reach), np.where(curves.box_cox, SMALLEST, -LARGEST))
    starts = np.array([low, np.minimum(high, middle + reach).clip(max=LARGEST)])
    widths = np.abs(starts - middle)
    widths[0] = np.where(curves.box_cox, np.minimum(widths[0], low), widths[0])
    return FarTails(starts.T, curves.apply(starts).T, widths.clip(SMALLEST, LARGEST).T)


def _normality(scores: Floats) -> Floats:
    inside = np.abs(scores) <= _TRIM
    n_inside = inside.sum(axis=0)
    ranks = np.cumsum(inside, axis=0) - 1
    quantiles = np.where(inside, normal_quantiles(ranks, n_inside), 0)
    centered = np.where(inside, scores - np.sum(scores, axis=0, where=inside) / n_inside, 0)
    products = np.sum(centered * quantiles, axis=0)
    return products**2 / (np.sum(centered**2, axis=0) * np.sum(quantiles**2, axis=0))


def _longest_run(ordered: Floats) -> Integers:
    places = np.arange(len(ordered))[:, None]
    starts = np.where(np.diff(ordered, axis=0, prepend=np.nan) != 0, places, 0)
    return (places - np.maximum.accumulate(starts, axis=0)).max(axis=0) + 1
