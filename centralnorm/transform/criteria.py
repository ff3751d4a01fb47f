"""What the estimators of lambda minimize."""

import numpy as np

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Mask
from centralnorm.robust.ordered import HUBER_CAP, huber
from centralnorm.robust.univariate import LARGEST, window_sums
from centralnorm.transform.sample import Sample

#: The derivatives in lambda divide by p, and lose their digits when it is smaller than this.
_SMALLEST_EXPONENT = 1e-5


def robust_criterion(transformed: Floats, quantiles: Floats, bisquare_constant: float) -> Floats:
    """Measure how far a QQ plot is from straight, from 0 to 1, with Tukey's bisquare."""
    location, scale = huber(transformed)
    gaps = transformed - location[:, None]
    gaps /= (scale * bisquare_constant)[:, None]
    gaps -= quantiles / bisquare_constant
    closeness = np.subtract(1, np.square(gaps, out=gaps), out=gaps).clip(0, 1, out=gaps)
    # fmin: a transform that flattens most values has no scale, and is as bad as can be.
    return np.fmin(1 - np.einsum("ij,ij->i", closeness * closeness, closeness) / len(quantiles), 1)


def carroll_criterion(sample: Sample, lambdas: Floats) -> Floats:
    """Return minus the mean log-likelihood under Huber's density: normal, with longer tails.

    The paper's formula leaves out the mean loss, as is right for the classical scale, which makes
    it constant. Without it here, the best lambda is one that flattens half of the values.
    """
    transformed = sample.transform(lambdas)
    location, scale = huber(transformed)
    sizes = np.abs(transformed - location[:, None]) / scale[:, None]
    capped = np.minimum(sizes, HUBER_CAP)
    loss = np.mean(capped * (sizes - capped / 2), axis=1)
    return _or_worst(np.log(scale) + loss - (lambdas - 1) * sample.logs.mean(axis=1))


def trimmed_criterion(sample: Sample, lambdas: Floats, size: int) -> Floats:
    """Return minus the mean log-likelihood of the best run of `size` consecutive values."""
    transformed = sample.transform(lambdas)
    transformed -= transformed[:, [sample.length // 2]]
    means = window_sums(transformed, size) / size
    variances = window_sums(transformed**2, size) / size - means**2
    jacobians = (lambdas[:, None] - 1) * window_sums(sample.logs, size) / size
    return _or_worst(np.log(variances) / 2 - jacobians).min(axis=1)


def likelihood_derivatives(sample: Sample, kept: Mask, lambdas: Floats) -> tuple[Floats, Floats]:
    """Return two derivatives of minus the mean log-likelihood of the kept values.

    That function is ``log(var(y)) / 2 - (lambda - 1) * mean(logs)``, and convex in lambda. With
    y' and y" the derivatives of the transformed values y, its slope is
    ``cov(y, y') / var(y) - mean(logs)``.
    """
    nearby = sample.family.avoid_logarithms(lambdas, _SMALLEST_EXPONENT)
    mean_log, covariance = _kept_moments(sample, kept, nearby[:, None])
    variance = covariance[0, 0]
    ratio = covariance[0, 1] / variance
    curvature = (covariance[1, 1] + covariance[0, 2]) / variance - 2 * ratio**2
    return ratio - mean_log + curvature * (lambdas - nearby), curvature


def _kept_moments(
    sample: Sample, kept: Mask, lambdas: Floats
) -> tuple[Floats, dict[tuple[int, int], Floats]]:
    """Return the mean of the kept logs, and covariances of y and its derivatives, by order."""
    # Sums are taken around a central value, so that the variance does not cancel away.
    pivot = sample.family.power(sample.logs[:, [sample.length // 2]], lambdas)
    n_kept, log_sum = np.count_nonzero(kept, axis=1), np.zeros(len(sample))
    sums = np.zeros((3, len(sample)))
    products = {orders: np.zeros(len(sample)) for orders in ((0, 0), (0, 1), (1, 1), (0, 2))}
    for part in slices(sample.length, len(sample)):
        weights = kept[:, part].astype(np.float64)
        logs = sample.logs[:, part] * weights
        terms = _power_and_derivatives(logs, lambdas - sample.family.shifts(logs))
        terms[0] -= pivot
        terms[0] *= weights
        log_sum += logs.sum(axis=1)
        sums += [term.sum(axis=1) for term in terms]
        for (i, j), total in products.items():
            total += np.einsum("ij,ij->i", terms[i], terms[j])
    means = sums / n_kept
    covariance = {
        (i, j): total / n_kept - means[i] * means[j] for (i, j), total in products.items()
    }
    return log_sum / n_kept, covariance


def _power_and_derivatives(logs: Floats, exponents: Floats) -> list[Floats]:
    """Return ``expm1(p * logs) / p``, and its first two derivatives in p."""
    growth = np.expm1(exponents * logs)
    value = growth / exponents
    growth += 1
    growth *= logs
    first = (growth - value) / exponents
    return [value, first, (growth * logs - 2 * first) / exponents]


def _or_worst(criterion: Floats) -> Floats:
    return np.where(np.isfinite(criterion), criterion, LARGEST**0.5)
