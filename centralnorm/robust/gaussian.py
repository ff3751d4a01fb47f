"""A multivariate normal in which some cells of each row are hidden."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats, Mask
from centralnorm.robust.stacks import invert


class Conditionals(NamedTuple):
    """The law of each cell given the other visible cells of its row."""

    mean: Floats
    variance: Floats
    #: For each row, minus twice the log-likelihood of its visible cells, up to a constant.
    deviance: Floats


def conditionals(
    centered: Floats, hidden: Mask, precision: Floats, *, hidden_covariance: Floats | None = None
) -> Conditionals:
    """Condition a normal with mean 0 and this inverse covariance.

    A row with k hidden cells needs only the inverse of a k by k part of `precision`, and rows
    with the same k are solved together. If `hidden_covariance` is given, the conditional
    covariances of each row's hidden cells are added to it.
    """
    n_rows, n_columns = centered.shape
    filled = np.where(hidden, 0, centered)
    pull = filled @ precision
    diagonal = np.tile(precision.diagonal(), (n_rows, 1))
    log_determinant = np.zeros(n_rows)

    counts = np.count_nonzero(hidden, axis=1)
    for count in np.unique(counts[counts > 0]):
        group = np.flatnonzero(counts == count)
        for part in slices(len(group), count * n_columns, 2**18):
            rows = group[part]
            columns = np.flatnonzero(hidden[rows]).reshape(-1, count) % n_columns
            at, block = (rows[:, None], columns), (columns[:, :, None], columns[:, None, :])
            covariance, log_determinant[rows] = invert(precision[block])
            links = precision[columns]
            filled[at] = -np.einsum("rij,rj->ri", covariance, pull[at])
            diagonal[rows] -= np.einsum("rij,rij->rj", covariance @ links, links)
            diagonal[at] = 1 / np.einsum("rii->ri", covariance)
            if hidden_covariance is not None:
                places = (block[0] * n_columns + block[1]).ravel()
                sums = np.bincount(places, covariance.ravel(), n_columns**2)
                hidden_covariance += sums.reshape(precision.shape)

    pull, variance = filled @ precision, 1 / diagonal
    deviance = np.einsum("ij,ij->i", filled, pull) + log_determinant
    mean = filled - pull * variance
    return Conditionals(mean, variance, deviance)
