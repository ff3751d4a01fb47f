"""Weighted regressions of many columns at once, shrunk to zero unless they are significant.

Targets and weights have the table's shape; a cell with weight 0 is left out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Integers
from centralnorm.robust.univariate import ratio

#: The ridge penalty on standardized features, in rows. It only keeps collinear ones solvable.
_RIDGE = 0.5
#: Noise explains about k of a sum of squares with k coefficients, give or take ``sqrt(2 k)``. A fit
#: counts from this many such deviations, so that under one clean column in 100 gets one.
_SIGNIFICANCE = 4.0
#: The places of the features, the constant and the target among the terms of a regression.
_FEATURES, _CONSTANT, _TARGET = slice(-2), -2, -1


class Fit(NamedTuple):
    """Coefficients, one line a column, and the degrees of freedom that they used."""

    coefficients: Floats
    freedom: Floats


def apply_linear(own: Sequence[Floats], shared: Floats, coefficients: Floats) -> Floats:
    """Return the fitted value of each cell; the arguments are those of `fit_linear`."""
    # By columns, as z-scores are.
    fitted = (coefficients[:, 1 + len(own) :] @ shared.T).T
    fitted += coefficients[:, 0]
    for place, table in enumerate(own, 1):
        fitted += table * coefficients[:, place]
    return fitted


def fit_linear(
    own: Sequence[Floats], shared: Floats, owners: Integers, target: Floats, weights: Floats
) -> Fit:
    """Regress each column on a constant, on its `own` features and on the `shared` ones.

    `own` has a table for each feature of a cell. `shared` has the features of each row, and
    `owners` the column that each was made from, which does not get it.
    """
    n_rows, n_columns = target.shape
    width = len(own) + shared.shape[1]
    coefficients = np.zeros((n_columns, 1 + width))
    freedom = np.zeros(n_columns)
    by_feature = np.ascontiguousarray(shared.T)
    for part in slices(n_columns, n_rows * width, 2**18):
        columns = np.arange(n_columns)[part]
        weight = weights.T[part]
        n = np.maximum(np.count_nonzero(weight, axis=1), 1)
        shares = weight / np.maximum(weight.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        roots = np.sqrt(shares)
        mean = np.vecdot(shares, target.T[part])
        # With the constant and the target among the terms, one product gives every moment.
        terms = np.empty((len(columns), width + 2, n_rows))
        for place, table in enumerate(own):
            np.multiply(table.T[part], roots, out=terms[:, place])
        np.multiply(by_feature, roots[:, None], out=terms[:, len(own) : width])
        terms[:, len(own) : width][owners == columns[:, None]] = 0
        terms[:, _CONSTANT] = roots
        terms[:, _TARGET] = (target.T[part] - mean[:, None]) * roots
        coefficients[part], freedom[part] = _ridge(terms @ terms.mT, mean, n)
    return Fit(coefficients, freedom)


def _ridge(products: Floats, mean: Floats, n: Integers) -> tuple[Floats, Floats]:
    """Solve a stack of problems, from the mean products of features, 1 and the centred target."""
    means = products[:, _FEATURES, _CONSTANT]
    moments = products[:, _FEATURES, _TARGET]
    total = products[:, _TARGET, _TARGET]
    gram = products[:, _FEATURES, _FEATURES] - means[:, :, None] * means[:, None, :]

    diagonal = np.einsum("ijj->ij", gram)
    varies = diagonal > 1e-12 * (1 + means**2)
    diagonal += np.where(varies, _RIDGE * diagonal / n[:, None], 1)
    slopes = np.linalg.solve(gram, (moments * varies)[..., None])[..., 0]
    k = varies.sum(axis=1)
    shrinkage = _shrinkage(np.sum(slopes * moments, axis=1), total, k, n)
    slopes *= shrinkage[:, None]
    intercepts = np.where(shrinkage > 0, mean - np.sum(slopes * means, axis=1), 0)
    return np.column_stack([intercepts, slopes]), k * shrinkage


def _shrinkage(explained: Floats, total: Floats, k: np.ndarray, n: np.ndarray) -> Floats:
    """Return James and Stein's factor for a fit of k coefficients; 0 unless it is significant."""
    residual_freedom = np.maximum(n - k - 1, 1)
    noise = np.maximum(total - explained, 0) / residual_freedom
    # k times the F statistic; infinite for an exact fit.
    statistic = np.where((noise == 0) & (explained > 0), np.inf, ratio(explained, noise))
    # Where n is hardly more than k, the estimate of the noise is uncertain too.
    deviation = np.sqrt(2 * k * (n - 1) / residual_freedom)
    significant = (n > 1.2 * k + 3) & (statistic > k + _SIGNIFICANCE * deviation + 2)
    return np.where(significant, 1 - ratio(k, statistic), 0)


class GroupFit(NamedTuple):
    """The effect of each category on each column, and how much of that column it explains."""

    effects: Floats
    #: The weight of each category's own mean against the overall mean, from 0 to 1.
    reliability: Floats
    explained_share: Floats


def fit_groups(codes: Integers, n_levels: int, target: Floats, weights: Floats) -> GroupFit:
    """Fit random effects: each category's mean, shrunk towards the whole if it has few rows."""
    rows = np.arange(len(codes))
    members = csr_array((np.ones(len(codes)), (codes, rows)), (n_levels, len(codes)))
    n = np.count_nonzero(weights, axis=0)
    weights = weights * ratio(n, weights.sum(axis=0))
    centered = target - ratio(np.einsum("ij,ij->j", weights, target), n)
    weighted = weights * centered
    sizes = members @ weights
    sums = members @ weighted
    means = ratio(sums, sizes)

    # The one-way analysis of variance, by moments.
    between = np.sum(sums * means, axis=0)
    total = np.einsum("ij,ij->j", weighted, centered)
    k = np.maximum(np.count_nonzero(sizes, axis=0) - 1, 0)
    within = np.maximum(total - between, 0) / np.maximum(n - k - 1, 1)
    excess = np.where(_shrinkage(between, total, k, n) > 0, between - k * within, 0)
    effect_variance = ratio(excess, n - ratio(np.sum(sizes**2, axis=0), n))
    reliability = ratio(sizes * effect_variance, sizes * effect_variance + within)
    return GroupFit(reliability * means, reliability, ratio(excess, total))
