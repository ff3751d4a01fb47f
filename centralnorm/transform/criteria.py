"""The criteria that the robust estimators of lambda minimize by a search without derivatives."""

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.robust.ordered import HUBER_CAP, huber
from centralnorm.robust.univariate import LARGEST, window_sums
from centralnorm.transform.sample import Sample


def robust_criterion(
    transformed: Floats, quantiles: Floats, bisquare_constant: float, work: Floats
) -> Floats:
    """Measure how far a QQ plot is from straight, from 0 to 1, with Tukey's bisquare.

    `transformed` is overwritten, and so is `work`, a buffer of the same shape.
    """
    location, scale = huber(transformed, work)
    # A gap that overflows has the largest loss, like any other beyond the constant.
    with np.errstate(over="ignore", invalid="ignore"):
        gaps = np.subtract(transformed, location[:, None], out=transformed)
        gaps *= (1 / bisquare_constant / scale)[:, None]
        gaps -= quantiles / bisquare_constant
        np.square(gaps, out=gaps)
    closeness = np.subtract(1, gaps, out=gaps).clip(0, 1, out=gaps)
    # fmin: a transform that flattens most values has no scale, and is as bad as can be.
    return np.fmin(1 - np.vecdot(np.square(closeness, out=work), closeness) / len(quantiles), 1)


def carroll_criterion(sample: Sample, lambdas: Floats) -> Floats:
    """Return minus the mean log-likelihood under Huber's density: normal, with longer tails.

    The paper's formula leaves out the mean loss, as is right for the classical scale, which makes
    it constant. Without it here, the best lambda is one that flattens half of the values.
    """
    transformed = sample.transform(lambdas)
    location, scale = huber(transformed)
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.abs(transformed - location[:, None]) / scale[:, None]
        capped = np.minimum(sizes, HUBER_CAP)
        loss = np.mean(capped * (sizes - capped / 2), axis=1)
    return _or_worst(np.log(scale) + loss - (lambdas - 1) * sample.logs.mean(axis=1))


def trimmed_criterion(sample: Sample, lambdas: Floats, size: int) -> Floats:
    """Return minus the mean log-likelihood of the best run of `size` consecutive values."""
    transformed = sample.transform(lambdas)
    with np.errstate(over="ignore", invalid="ignore"):
        transformed -= transformed[:, [sample.length // 2]]
        means = window_sums(transformed, size) / size
        variances = window_sums(transformed**2, size) / size - means**2
    log_scales = np.log(np.where(variances > 0, variances, np.nan)) / 2
    jacobians = (lambdas[:, None] - 1) * window_sums(sample.logs, size) / size
    return _or_worst(log_scales - jacobians).min(axis=1)


def _or_worst(criterion: Floats) -> Floats:
    """Replace what is not finite by a huge value that a parabolic step can still work with."""
    return np.where(np.isfinite(criterion), criterion, LARGEST**0.5)
