"""Weighted regressions of many columns at once, which fit nothing where they find only noise.

Targets and weights have the table's shape; a cell with weight 0 is left out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Integers

#: The ridge penalty on standardized features, in rows. It only keeps collinear ones solvable.
_RIDGE = 0.5
#: Noise explains about k of a sum of squares with k coefficients, give or take ``sqrt(2 k)``. A fit
#: counts from this many such deviations, so that under one clean column in 100 gets one.
_SIGNIFICANCE = 4.0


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
    (n_rows, n_columns), width = target.shape, len(own) + shared.shape[1]
    coefficients, freedom = np.zeros((n_columns, 1 + width)), np.zeros(n_columns)
    by_feature = np.ascontiguousarray(shared.T)
    for part in slices(n_columns, n_rows * width, 2**18):
        columns, weight = np.arange(n_columns)[part], weights.T[part]
        n = np.maximum(np.count_nonzero(weight, axis=1), 1)
        shares = weight / np.maximum(weight.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        roots, mean = np.sqrt(shares), np.vecdot(shares, target.T[part])
        # With the constant and the target among the terms, one product gives every moment.
        terms = np.empty((len(columns), width + 2, n_rows))
        for place, table in enumerate(own):
            np.multiply(table.T[part], roots, out=terms[:, place])
        np.multiply(by_feature, roots[:, None], out=terms[:, len(own) : width])
        terms[:, len(own) : width][owners == columns[:, None]] = 0
        terms[:, -2], terms[:, -1] = roots, (target.T[part] - mean[:, None]) * roots
        coefficients[part], freedom[part] = _ridge(terms @ terms.mT, mean, n)
    return Fit(coefficients, freedom)


def _ridge(products: Floats, mean: Floats, n: Integers) -> tuple[Floats, Floats]:
    """Solve a stack of problems, from the mean products of features, 1 and the centred target."""
    means, moments, total = products[:, :-2, -2], products[:, :-2, -1], products[:, -1, -1]
    gram = products[:, :-2, :-2] - means[:, :, None] * means[:, None, :]

    diagonal = np.einsum("ijj->ij", gram)
    varies = diagonal > 1e-12 * (1 + means**2)
    diagonal += np.where(varies, _RIDGE * diagonal / n[:, None], 1)
    slopes = np.linalg.solve(gram, (moments * varies)[..., None])[..., 0]
    k = varies.sum(axis=1)
    shrinkage = _shrinkage(np.sum(slopes * moments, axis=1), total, k, n)
    slopes *= shrinkage[:, None]
    intercepts = np.where(shrinkage > 0, mean - np.sum(slopes * means, axis=1), 0)
    return np.column_stack([intercepts, slopes]), k * shrinkage


@np.errstate(all="ignore")
def _shrinkage(explained: Floats, total: Floats, k: np.ndarray | int, n: np.ndarray) -> Floats:
    """Return James and Stein's factor for a fit of k coefficients; 0 unless it is significant."""
    statistic = explained / (np.maximum(total - explained, 0) / (n - k - 1))
    # Where n is hardly more than k, the estimate of the noise is uncertain too.
    deviation = np.sqrt(2 * k * (n - 1) / (n - k - 1))
    significant = (n > 1.2 * k + 3) & (statistic > k + _SIGNIFICANCE * deviation + 2)
    return np.where(significant, 1 - k / statistic, 0)


class GroupFit(NamedTuple):
    """The effect of each category on each column, and how much of that column it explains."""

    effects: Floats
    #: How far each category's own mean counts against the whole, from 0 to 1.
    reliability: Floats
    explained_share: Floats


@np.errstate(all="ignore")
def fit_groups(codes: Integers, n_levels: int, target: Floats, weights: Floats) -> GroupFit:
    """Fit random effects: each category's mean, shrunk towards the whole if it has few rows."""
    members = csr_array(
        (np.ones(len(codes)), (codes, np.arange(len(codes)))), (n_levels, len(codes))
    )
    n = np.count_nonzero(weights, axis=0)
    weights = np.nan_to_num(weights * n / weights.sum(axis=0))
    centered = target - np.nan_to_num(np.sum(weights * target, axis=0) / n)
    sizes, sums = members @ weights, members @ (weights * centered)
    means = np.nan_to_num(sums / sizes)
    between, total = np.sum(sums * means, axis=0), np.sum(weights * centered**2, axis=0)
    k = np.count_nonzero(sizes, axis=0) - 1

    # The one-way analysis of variance, by moments.
    within = np.maximum(total - between, 0) / (n - k - 1)
    variance = (between - k * within) / (n - np.sum(sizes**2, axis=0) / n)
    significant = _shrinkage(between, total, k, n) > 0
    reliability = np.where(significant, np.nan_to_num(sizes / (sizes + within / variance)), 0)
    share = np.where(significant, (between - k * within) / total, 0)
    return GroupFit(reliability * means, reliability, share)
