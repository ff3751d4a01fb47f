"""Calibrated scores of single columns: about standard normal for clean values.

A score is the robust power transform with three corrections: for the trimming, for the error of
estimation, and for tails that the transform would squeeze into a bounded range. It is finite,
strictly increasing and unbounded on the whole real line.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from centralnorm._typing import Floats, Integers, Mask
from centralnorm.robust.univariate import normal_cutoff, normal_density
from centralnorm.transform.curves import LARGEST, SMALLEST, Curves
from centralnorm.transform.estimators import START_SIZE, Settings
from centralnorm.transform.families import BOX_COX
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
TAIL_SHARE = 0.01
#: Any tail does so from this score, which keeps the scores of absurd values readable.
FAR_SCORE = 100.0
#: Under Box-Cox the score leaves the transform here, so that it reaches zero and beyond.
FLOOR_SCORE = -8.0
#: A cutoff is never further from the median than this many times the furthest value seen.
MOST_EXTRAPOLATION = 100.0
#: New clean values follow Student's t with this many degrees of freedom for each fitted value.
#: Fitted to the simulation in benchmarks/calibration.py.
FREEDOM_PER_VALUE = 0.25
FEWEST_FREEDOM = 3


class Margins(NamedTuple):
    """The score of each column, and what was learned in fitting it."""

    curves: Curves
    #: Factors for the negative and the positive scores; 1 unless a cutoff had to be pulled in.
    gains: Floats
    #: Box-Cox only: the value at `FLOOR_SCORE`, and the score's derivative in its logarithm there.
    floor: Floats
    floor_growth: Floats
    #: The squared correlation of the normal QQ plot of the values within the cutoffs.
    normality: Floats
    #: The share of the fitted values that lie beyond the cutoffs.
    flagged_share: Floats
    heavily_tied: Mask
    counts: Integers
    #: Also true where heavy ties shrank the scale until the other values all looked outlying.
    tied: Mask

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def score(self, values: Floats) -> Floats:
        """Return the scores of a table."""
        scores = self.curves.apply(values)
        if (below := values < self.floor).any():
            floor, growth = self._floor_at(below)
            depth = np.logaddexp(np.log(floor - values[below].clip(min=-LARGEST)), np.log(floor))
            scores[below] = FLOOR_SCORE - growth * (depth - np.log(floor))
        if (self.gains != 1).any():
            scores *= np.where(scores < 0, *self.gains.T)
        return scores

    @np.errstate(over="ignore")
    def invert(self, scores: Floats) -> Floats:
        """Return the values that have these scores."""
        if (self.gains != 1).any():
            scores = scores / np.where(scores < 0, *self.gains.T)
        values = self.curves.invert(scores)
        if (below := (scores < FLOOR_SCORE) & self.curves.box_cox).any():
            floor, growth = self._floor_at(below)
            values[below] = floor - floor * np.expm1((FLOOR_SCORE - scores[below]) / growth)
        return values.clip(-LARGEST, LARGEST, out=values)

    def _floor_at(self, cells: Mask) -> tuple[Floats, Floats]:
        _, columns = np.nonzero(cells)
        return self.floor[columns], self.floor_growth[columns]


def fit_margins(values: Floats, method: str, alpha: float, n_jobs: int | None) -> Margins:
    """Fit the score of each column. Those of tied columns are placeholders; see `Ties`."""
    return map_sorted_columns(partial(_fit_block, method=method, alpha=alpha), values, n_jobs)


def widening(counts: np.ndarray | int, alpha: float) -> Floats:
    """Return the factor by which a cutoff fitted on so many values must grow to keep its rate."""
    freedom = np.maximum(FREEDOM_PER_VALUE * counts, FEWEST_FREEDOM)
    return -stdtrit(freedom, alpha / 2) / normal_cutoff(alpha)


def _fit_block(ordered: Floats, method: str, alpha: float) -> Margins:
    n_columns, n = ordered.shape
    fit = fit_sorted(ordered.take(spread_ranks(n, MOST_VALUES), axis=1), method, _SETTINGS)
    if not n:
        ordered = np.ones((n_columns, 1))
    ranks = spread_ranks(ordered.shape[1], 4 * START_SIZE)
    probes = ordered[:, ranks].T

    curves = _open_tails(fit, probes, widening(n, alpha) / TRIMMED_STD)
    floor, floor_growth = _floor(curves)
    blank = np.zeros(n_columns)
    counts = np.full(n_columns, n)
    margins = Margins(
        curves,
        np.ones((n_columns, 2)),
        floor,
        floor_growth,
        blank,
        blank,
        fit.tied,
        counts,
        fit.tied,
    )

    cutoff = normal_cutoff(alpha)
    middle = curves.invert(np.zeros((1, n_columns)))
    furthest = np.abs(ordered[:, [0, -1]].T - middle)
    limits = margins.score(middle + MOST_EXTRAPOLATION * furthest * [[-1], [1]])
    margins = margins._replace(gains=np.nan_to_num(cutoff / np.abs(limits.T)).clip(1, 1e6))

    scores = margins.score(probes)
    flagged_share = np.mean(np.abs(scores) > cutoff, axis=0)
    tied_share = _longest_run(probes) / len(probes)
    heavily_tied = tied_share > max(HEAVY_TIES, 2 / len(probes))
    return margins._replace(
        normality=_normality(scores),
        flagged_share=flagged_share,
        heavily_tied=heavily_tied,
        tied=fit.tied | (heavily_tied & (flagged_share > BREAKDOWN + alpha)),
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
    far = np.broadcast_to([[-FAR_SCORE], [FAR_SCORE]], ends.shape)
    low_far, high_far = curves.logs(curves.invert(far))
    bounded_below = curves.lambdas > np.where(curves.box_cox, 0, 2)
    return curves._replace(
        lowest_log=np.fmax(np.where(bounded_below, low_quantile, low_far), curves.lowest_log),
        highest_log=np.fmin(
            np.where(curves.lambdas < 0, high_quantile, high_far), curves.highest_log
        ),
    )


def _floor(curves: Curves) -> tuple[Floats, Floats]:
    floor = curves.invert(np.full((1, len(curves.lambdas)), FLOOR_SCORE)).clip(min=SMALLEST)
    logs = curves.logs(floor)[0].clip(curves.lowest_log, curves.highest_log)
    growth = BOX_COX.growth(logs, curves.lambdas) / curves.std
    return np.where(curves.box_cox, floor[0], -np.inf), np.where(curves.box_cox, growth, 1)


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
