"""A multivariate normal in which some cells of each row are hidden."""

from typing import NamedTuple

import numpy as np

from centralnorm._blocks import slices
from centralnorm._typing import Floats, Mask


class Conditionals(NamedTuple):
    """The law of each cell given the other visible cells of its row."""

    mean: Floats
    variance: Floats
    #: For each row, minus twice the log-likelihood of its visible cells, up to a constant.
    deviance: Floats
    #: The conditional covariances of the hidden cells, summed over the rows.
    hidden_covariance: Floats


def conditionals(centered: Floats, hidden: Mask, precision: Floats) -> Conditionals:
    """Condition a normal with mean 0 and this inverse covariance.

    A row with k hidden cells needs only the inverse of a k by k part of `precision`, and rows
    with the same k are solved together.
    """
    n_rows, n_columns = centered.shape
    filled = np.where(hidden, 0, centered)
    pull = filled @ precision
    diagonal = np.tile(precision.diagonal(), (n_rows, 1))
    log_determinant = np.zeros(n_rows)
    hidden_covariance = np.zeros(n_columns**2)

    counts = np.count_nonzero(hidden, axis=1)
    for count in np.unique(counts[counts > 0]):
        group = np.flatnonzero(counts == count)
        for part in slices(len(group), count * n_columns, 2**18):
            rows = group[part]
            columns = np.nonzero(hidden[rows])[1].reshape(-1, count)
            at, block = (rows[:, None], columns), (columns[:, :, None], columns[:, None, :])
            covariance, log_determinant[rows] = _invert(precision[block])
            links = precision[columns]
            filled[at] = shift = -np.einsum("rij,rj->ri", covariance, pull[at])
            pull[rows] += np.einsum("ri,rij->rj", shift, links)
            diagonal[rows] -= np.einsum("rij,rij->rj", covariance @ links, links)
            diagonal[at] = 1 / np.einsum("rii->ri", covariance)
            places = np.ravel_multi_index(np.broadcast_arrays(*block), precision.shape)
            hidden_covariance += np.bincount(places.ravel(), covariance.ravel(), n_columns**2)

    variance = 1 / diagonal
    deviance = np.einsum("ij,ij->i", filled, pull) + log_determinant
    mean = filled - pull * variance
    return Conditionals(mean, variance, deviance, hidden_covariance.reshape(precision.shape))


def _invert(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverses and log-determinants of a stack; most are single numbers."""
    if matrices.shape[1] == 1:
        return 1 / matrices, np.log(matrices[:, 0, 0])
    return np.linalg.inv(matrices), np.linalg.slogdet(matrices).logabsdet
