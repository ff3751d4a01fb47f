"""The estimators of lambda: reweighted maximum likelihood, and those the paper compares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from centralnorm.common.blocks import put, take
from centralnorm.common.types import Floats, Mask
from centralnorm.robust.ordered import huber
from centralnorm.transform import criteria
from centralnorm.transform.likelihood import Likelihood
from centralnorm.transform.optimize import brent, halley
from centralnorm.transform.sample import Sample

#: The paper's search interval. An end that lambda comes near is moved twice as far from 1, which
#: reproduces the reference results of cellWise. Three times take the interval to [-39, 41].
INTERVAL = (-4.0, 6.0)
NEAR_AN_END = 0.05
MOST_WIDENINGS = 3
#: Searches on long columns start on this many order statistics. benchmarks/speed.py measures what
#: that changes.
START_SIZE = 1024
#: Sharing a search was measured to save a third of the time on 1,000 values, a tenth on this many,
#: and nothing on twice as many.
_FEW_VALUES = 2**17

#: A lower and an upper bound for each column.
Range: TypeAlias = tuple[Floats, Floats]


@dataclass(frozen=True)
class Settings:
    """How to estimate lambda; `RobustPowerTransformer` describes each option."""

    estimator: str = "rewml"
    rectify: str | None = "quartile"
    prestandardize: bool | str = True
    bisquare_constant: float = 0.5
    weight_quantile: float = 0.995
    n_reweightings: int = 2
    support_fraction: float = 0.9


class Estimate(NamedTuple):
    """Lambda for each column, and whether a bound stopped it short of the optimum."""

    lambdas: Floats
    at_bound: Mask


def estimate_each(samples: Sequence[Sample], settings: Settings) -> list[Estimate]:
    """Estimate the lambdas of samples of one length. Small ones share a search."""
    if len(samples) == 1 or sum(sample.values.size for sample in samples) > _FEW_VALUES:
        return [_estimate_lambdas(sample, settings) for sample in samples]
    estimate = _estimate_lambdas(Sample.join(samples), settings)
    edges = accumulate(map(len, samples), initial=0)
    return [take(estimate, slice(*part)) for part in pairwise(edges)]


def _estimate_lambdas(sample: Sample, settings: Settings) -> Estimate:
    """Estimate each column's lambda, widening the search while it ends near a bound."""
    estimator = ESTIMATORS[settings.estimator]
    low, high = (np.full(len(sample), end) for end in INTERVAL)
    estimate = estimator(sample, settings, low, high)
    # Carroll's and the trimmed criterion can fall without end, so they keep the paper's interval.
    for _ in range(0 if settings.estimator in ("carroll", "mtl") else MOST_WIDENINGS):
        margin = NEAR_AN_END * (high - low)
        too_low, too_high = estimate.lambdas < low + margin, estimate.lambdas > high - margin
        again = too_low | too_high
        if not again.any():
            break
        low, high = np.where(too_low, 2 * low - 1, low), np.where(too_high, 2 * high - 1, high)
        wider = estimator(sample.select(again), settings, low[again], high[again])
        estimate = put(estimate, again, wider)
    return estimate


def kept_range(transformed: Floats, settings: Settings) -> Range:
    """Return the transformed values between which the hard weights are 1."""
    location, scale = huber(transformed)
    with np.errstate(over="ignore", invalid="ignore"):
        radius = ndtri(settings.weight_quantile) * scale
        lowest, highest = location - radius, location + radius
    # The middle half always stays, so that there is something left to fit.
    quarter = transformed.shape[1] // 4
    return np.fmin(lowest, transformed[:, quarter]), np.fmax(highest, transformed[:, -1 - quarter])


def _reweighted(sample: Sample, settings: Settings, low: Floats, high: Floats) -> Estimate:
    """RewML: maximize the likelihood of the values that the previous estimate finds regular."""
    estimate = _raw(sample, settings, low, high)
    for rectify in settings.rectify, *[None] * (settings.n_reweightings - 1):
        kept = _kept_logs(sample, estimate.lambdas, rectify, settings)
        estimate = _maximize_likelihood(sample, kept, estimate.lambdas, low, high)
    return estimate


def _raw(sample: Sample, settings: Settings, low: Floats, high: Floats) -> Estimate:
    """RawML: make the QQ plot of the rectified transform as straight as can be."""
    sample = sample.thin(START_SIZE)
    quantiles = sample.quantiles
    work = np.empty(sample.logs.shape)

    def criterion(columns: Sample, lambdas: Floats) -> Floats:
        transformed = columns.transform(lambdas, settings.rectify)
        return criteria.robust_criterion(
            transformed, quantiles, settings.bisquare_constant, work[: len(lambdas)]
        )

    return _minimize(criterion, sample, low, high)


def _classical(sample: Sample, settings: Settings, low: Floats, high: Floats) -> Estimate:
    """ML: maximize the likelihood of all values."""
    kept = sample.logs[:, 0], sample.logs[:, -1]
    return _maximize_likelihood(sample, kept, np.ones(len(sample)), low, high)


def _carroll(sample: Sample, settings: Settings, low: Floats, high: Floats) -> Estimate:
    return _minimize(criteria.carroll_criterion, sample, low, high)


def _trimmed(sample: Sample, settings: Settings, low: Floats, high: Floats) -> Estimate:
    # Rounding first keeps 0.55 * 100 from becoming 56.
    size = int(np.ceil(round(settings.support_fraction * sample.length, 9)))
    return _minimize(partial(criteria.trimmed_criterion, size=size), sample, low, high)


ESTIMATORS = {
    "rewml": _reweighted,
    "ml": _classical,
    "rawml": _raw,
    "carroll": _carroll,
    "mtl": _trimmed,
}


def _minimize(
    criterion: Callable[[Sample, Floats], Floats], sample: Sample, low: Floats, high: Floats
) -> Estimate:
    low, high = np.clip(sample.family.safe_lambdas(*sample.quartile_logs), low, high)
    lambdas = brent(lambda points, which: criterion(sample.select(which), points), low, high)
    return _estimate(lambdas, low, high)


def _maximize_likelihood(
    sample: Sample, kept: Range, start: Floats, low: Floats, high: Floats
) -> Estimate:
    low, high = np.clip(sample.family.safe_lambdas(*kept), low, high)
    # The first steps are taken on few values, if that saves more than it costs.
    if sample.length > 4 * START_SIZE:
        thinned = sample.thin(max(START_SIZE, sample.length // 32))
        start = _maximize_likelihood(thinned, kept, start, low, high).lambdas
    lambdas = halley(Likelihood.of(sample, *kept).derivatives, start, low, high)
    return _estimate(lambdas, low, high)


def _kept_logs(sample: Sample, lambdas: Floats, rectify: str | None, settings: Settings) -> Range:
    """Return the logs of the first and the last value that the hard weights keep."""
    transformed = sample.transform(lambdas, rectify)
    lowest, highest = kept_range(transformed, settings)
    first = (transformed >= lowest[:, None]).argmax(axis=1)
    # Where no value is too high this gives -1, which is the last as well.
    last = (transformed > highest[:, None]).argmax(axis=1) - 1
    each = np.arange(len(sample))
    return sample.logs[each, first], sample.logs[each, last]


def _estimate(lambdas: Floats, low: Floats, high: Floats) -> Estimate:
    return Estimate(lambdas, np.minimum(lambdas - low, high - lambdas) < 1e-3)
