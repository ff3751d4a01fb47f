"""The cutoffs of one sample of values, with confidence intervals.

The cutoffs are those of `CutoffDetector`, and the intervals come from the percentile bootstrap.
Censored values, such as "<0.5", are first filled in beyond their limits.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import boxcox, inv_boxcox, ndtr, ndtri
from scipy.stats import binom

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.calibration import widening
from centralnorm.margins.power import PowerFit, fit_power_margins
from centralnorm.robust.univariate import SMALLEST, normal_cutoff, ratio
from centralnorm.transform.sample import normal_quantiles

#: The least number of resamples, and how many of them must lie outside an interval.
LEAST_RESAMPLES, RESAMPLES_OUTSIDE = 500, 25
#: A resample has at most this many values. The interval of a longer sample is then narrowed by the
#: root of the ratio of their sizes (Bickel, Götze & van Zwet, 1997).
MOST_RESAMPLED = 1000
#: The fit rests on the median, so it needs most values to be known.
MOST_CENSORED = 0.5
#: Censored values are filled in from the values within this normal quantile, which leaves out 7%
#: in each tail and so a few outliers, under one of these Box-Cox transforms.
CENTRAL, LAMBDAS = 1.5, np.linspace(-1, 2, 13)


class Values(NamedTuple):
    """One sample, or several as columns. A censored value is its limit."""

    numbers: Floats
    #: -1 where the value lies below its number, +1 where it lies above, and otherwise 0.
    sides: Integers

    def take(self, places: Integers | Mask) -> Self:
        """Return the values at some places of one sample."""
        return type(self)(self.numbers[places], self.sides[places])


class Limits(NamedTuple):
    """Pairs of a lower and an upper cutoff: the estimates, and the ends of their intervals."""

    estimate: Floats
    low: Floats
    high: Floats


def fitted_limits(values: Values, tail: float, confidence: float | None) -> Limits | None:
    """Return the cutoffs that each leave out a share `tail`; None if no transform suits."""
    n = len(values.numbers)
    if np.count_nonzero(values.sides) >= MOST_CENSORED * n:
        return None
    # Sorted, so that the resamples do not depend on the order of the rows.
    values = values.take(np.lexsort((values.sides, values.numbers)))
    fit = _fit(values.take(np.arange(n)[:, None]), tail)
    if fit.tied[0]:
        return None
    estimate = fit.margins.values(np.array([[-1], [1]]) * normal_cutoff(2 * tail))[:, 0]
    if confidence is None:
        return Limits(estimate, *np.full((2, 2), np.nan))
    low, high = _interval(values, _quantiles(fit, tail)[:, 0], tail, confidence)
    return Limits(estimate, np.minimum(low, estimate), np.maximum(high, estimate))


def ranked_limits(values: Values, tail: float, confidence: float | None) -> Limits:
    """Return order statistics as cutoffs, with exact intervals; NaN beyond the sample."""
    n = len(values.numbers)
    ordered = np.r_[np.nan, np.sort(values.numbers), np.nan]
    rank = int(round(tail * (n + 1), 9))
    outer = inner = 0
    if confidence is not None:
        outer, inner = binom.ppf([(1 - confidence) / 2, (1 + confidence) / 2], n, tail).astype(int)
        inner += 1
    return Limits(
        ordered[[rank, -1 - rank]], ordered[[outer, -1 - inner]], ordered[[inner, -1 - outer]]
    )


def _interval(values: Values, center: Floats, tail: float, confidence: float) -> Floats:
    """Return the low and high ends of the intervals of both quantiles, estimated as `center`."""
    n, miss = len(values.numbers), 1 - confidence
    size = min(n, MOST_RESAMPLED)
    n_resamples = int(np.clip(RESAMPLES_OUTSIDE / miss, LEAST_RESAMPLES, 10 * LEAST_RESAMPLES))
    places = np.random.default_rng(0).integers(n, size=(size, n_resamples))
    fit = _fit(values.take(places), tail)
    if fit.tied.all():
        return np.full((2, 2), np.nan)
    # Plain percentiles are too close for few values, as the normal's are beside Student's
    # (Hesterberg, 2015).
    outside = float(ndtr(ndtri(miss / 2) * widening(n, miss)))
    resampled = _quantiles(fit, tail)[:, ~fit.tied]
    low, middle, high = np.quantile(resampled, [outside, 0.5, 1 - outside], axis=1)
    ends = np.array([low, high])
    return ends if size == n else center + (ends - middle) * np.sqrt(size / n)


def _quantiles(fit: PowerFit, tail: float) -> Floats:
    """Return the two quantiles of each fitted law. Cutoffs lie further out, to suit new values."""
    z = normal_cutoff(2 * tail) / widening(fit.margins.counts, 2 * tail)
    return fit.margins.values(np.array([-z, z]))


def _fit(samples: Values, tail: float) -> PowerFit:
    numbers = _filled(samples) if samples.sides.any() else samples.numbers
    return fit_power_margins(numbers, "auto", 2 * tail, None)


def _filled(samples: Values) -> Floats:
    """Fill in censored values by regression on order statistics (Helsel, 2012).

    The line through the known values of a normal QQ plot is continued beyond the limits. Positive
    values first get the Box-Cox transform that makes that plot straightest.
    """
    order = np.lexsort((samples.sides, samples.numbers), axis=0)
    numbers = np.take_along_axis(samples.numbers, order, axis=0)
    sides = np.take_along_axis(samples.sides, order, axis=0)
    quantiles = normal_quantiles(np.arange(len(numbers)), len(numbers))[:, None]
    used = (sides == 0) & (np.abs(quantiles) < CENTRAL)
    if numbers.min() <= 0:
        return np.where(sides == 0, numbers, _continued(numbers, sides, quantiles, used))

    relative = numbers / (unit := np.median(numbers, axis=0))
    fits = [_line(boxcox(relative, power), quantiles, used)[2] for power in LAMBDAS]
    lambdas = LAMBDAS[np.argmax(fits, axis=0)]
    continued = _continued(boxcox(relative, lambdas), sides, quantiles, used)
    # Where the line leaves the transform's range, a value is put tenfold beyond its limit.
    filled = unit * inv_boxcox(continued, lambdas)
    return np.where(sides == 0, numbers, np.where(filled > 0, filled, numbers * 10.0**sides))


def _continued(heights: Floats, sides: Integers, quantiles: Floats, used: Mask) -> Floats:
    """Spread censored values over the tail of the normal law that the QQ plot's line gives."""
    center, spread, _ = _line(heights, quantiles, used)
    beyond = ndtr(-sides * ratio(heights - center, spread))
    shares = np.maximum(_even_shares(Values(heights, sides)) * beyond, SMALLEST)
    return center - sides * spread * ndtri(shares)


def _line(heights: Floats, quantiles: Floats, used: Mask) -> tuple[Floats, Floats, Floats]:
    """Return the intercept, the slope and the R² of each column's regression on the quantiles."""
    x, y, n = quantiles * used, np.where(used, heights, 0), used.sum(axis=0)
    x_mean, y_mean = ratio(x.sum(axis=0), n), ratio(y.sum(axis=0), n)
    x, y = (x - x_mean) * used, (y - y_mean) * used
    xx, xy, yy = (np.sum(a * b, axis=0) for a, b in ((x, x), (x, y), (y, y)))
    slope = ratio(xy, xx)
    return y_mean - slope * x_mean, slope, ratio(slope * xy, yy)


def _even_shares(samples: Values) -> Floats:
    """Spread each run of equal values in sorted columns evenly from 0 to 1."""
    numbers, sides = samples
    places = np.arange(len(numbers))[:, None]
    is_last = np.ones(numbers.shape, dtype=bool)
    is_last[:-1] = (numbers[1:] != numbers[:-1]) | (sides[1:] != sides[:-1])
    first = np.maximum.accumulate(np.where(np.roll(is_last, 1, axis=0), places, 0))
    last = np.minimum.accumulate(np.where(is_last, places, len(places))[::-1])[::-1]
    return (places - first + 0.5) / (last - first + 1)
