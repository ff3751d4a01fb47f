"""A multivariate normal in which some cells of each row are hidden."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.robust.stacks import invert

#: A batch is filled up to the first number of cells, which take as long as its fixed steps do. It
#: ends at the second, which fit in a processor's cache.
_BATCH_CELLS = 2**15, 2**18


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
    with about the same k are solved together. If `hidden_covariance` is given, the conditional
    covariances of each row's hidden cells are added to it.
    """
    n_rows, n_columns = centered.shape
    filled = np.where(hidden, 0, centered)
    pull, diagonal = filled @ precision, np.full_like(filled, precision.diagonal())
    log_determinant = np.zeros(n_rows)
    # A row with fewer hidden cells than its batch makes up the number with an unrelated column.
    padded = np.zeros((n_columns + 1, n_columns + 1))
    padded[:-1, :-1] = precision

    counts = np.count_nonzero(hidden, axis=1)
    for rows in _batches(counts, n_columns):
        lines, places = np.divmod(np.flatnonzero(hidden[rows]), n_columns)
        at, is_real = (rows[lines], places), np.arange(counts[rows[0]]) < counts[rows, None]
        columns, pulls = np.full(is_real.shape, n_columns), np.zeros(is_real.shape)
        columns[is_real], pulls[is_real] = places, pull[at]
        block = columns[:, :, None] * len(padded) + columns[:, None, :]
        parts, links = padded.take(block), padded[:, :-1].take(columns, axis=0)
        np.einsum("rii->ri", parts)[~is_real] = 1
        covariance, log_determinant[rows] = invert(parts)
        filled[at] = -np.einsum("rij,rj->ri", covariance, pulls)[is_real]
        diagonal[rows] -= np.einsum("rij,rij->rj", _product(covariance, links), links)
        diagonal[at] = 1 / np.einsum("rii->ri", covariance)[is_real]
        if hidden_covariance is not None:
            sums = np.bincount(block.ravel(), covariance.ravel(), padded.size)
            hidden_covariance += sums.reshape(padded.shape)[:-1, :-1]

    pull, variance = filled @ precision, np.reciprocal(diagonal, out=diagonal)
    deviance = np.einsum("ij,ij->i", filled, pull) + log_determinant
    filled -= np.multiply(pull, variance, out=pull)
    return Conditionals(filled, variance, deviance)


def _batches(counts: Integers, n_columns: int) -> Iterator[Integers]:
    """Yield the rows that have hidden cells, those with the most first."""
    rows = np.flatnonzero(counts)
    rows = rows[np.argsort(-counts[rows].astype(np.int16), kind="stable")]
    while len(rows):
        count = counts[rows[0]]
        least, most = (max(cells // (count * n_columns), 1) for cells in _BATCH_CELLS)
        size = max(np.count_nonzero(counts[rows[:most]] == count), least)
        yield rows[:size]
        rows = rows[size:]


def _product(matrices: Floats, others: Floats) -> Floats:
    """Multiply two stacks. Most rows have one hidden cell, for which `matmul` is slow."""
    return matrices * others if matrices.shape[1] == 1 else matrices @ others
