"""A multivariate normal in which some cells of each row are hidden."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.robust.stacks import invert

#: A batch is filled up to the first number of cells, which take as long as its fixed steps do. It
#: ends at the second, which fit in a processor's cache.
_BATCH_CELLS = 2**15, 2**18
#: A row is solved by its visible cells if they are so many fewer. Less would not repay a second set
#: of batches. Set by judgement.
_LEAST_SAVING = 8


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

    A row with k hidden cells needs only the inverse of a k by k part of `precision`; if most are
    hidden, that of the visible part of the covariance is smaller. If `hidden_covariance` is given,
    the conditional covariances of each row's hidden cells are added to it.
    """
    filled, counts = np.where(hidden, 0, centered), np.count_nonzero(hidden, axis=1)
    sparse = np.flatnonzero(2 * counts > len(precision) + _LEAST_SAVING)
    counts[sparse] = 0
    pull = filled @ -precision
    diagonal, log_determinant = _solve(precision, hidden, counts, pull, filled, hidden_covariance)
    variance = np.reciprocal(diagonal, out=diagonal)
    if len(sparse):
        found = _from_visible(filled[sparse], ~hidden[sparse], precision, hidden_covariance)
        filled[sparse], variance[sparse], log_determinant[sparse] = found

    pull = filled @ precision
    deviance = np.einsum("ij,ij->i", filled, pull) + log_determinant
    filled -= np.multiply(pull, variance, out=pull)
    return Conditionals(filled, variance, deviance)


def _from_visible(
    values: Floats, visible: Mask, precision: Floats, hidden_covariance: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """Return the filled rows, their variances, and the log determinants of their hidden parts."""
    covariance, counts = np.linalg.inv(precision), np.count_nonzero(visible, axis=1)
    weights, inverses = np.zeros(values.shape), np.zeros(precision.shape)
    variance, logs = _solve(covariance, visible, counts, values, weights, inverses)
    if hidden_covariance is not None:
        hidden_covariance += len(values) * covariance - covariance @ inverses @ covariance
    filled = np.where(visible, values, weights @ covariance)
    return filled, variance, logs + np.linalg.slogdet(precision).logabsdet


def _solve(
    matrix: Floats,
    chosen: Mask,
    counts: Integers,
    targets: Floats,
    solutions: Floats,
    inverses: Floats | None,
) -> tuple[Floats, Floats]:
    """Solve each row's `chosen` part of `matrix`, unless its count is 0, into `solutions`.

    Return what is left of each diagonal entry when the row's other chosen columns are eliminated,
    and each part's log determinant. The parts' inverses are added to `inverses`.
    """
    n_columns = len(matrix)
    diagonal, log_determinant = np.full_like(solutions, matrix.diagonal()), np.zeros(len(counts))
    # A row with fewer chosen cells than its batch makes up the number with an unrelated column.
    padded = np.zeros((n_columns + 1, n_columns + 1))
    padded[:-1, :-1] = matrix

    for rows in _batches(counts, n_columns):
        lines, places = np.divmod(np.flatnonzero(chosen[rows]), n_columns)
        at, is_real = (rows[lines], places), np.arange(counts[rows[0]]) < counts[rows, None]
        columns, sides = np.full(is_real.shape, n_columns), np.zeros(is_real.shape)
        columns[is_real], sides[is_real] = places, targets[at]
        block = columns[:, :, None] * len(padded) + columns[:, None, :]
        parts, links = padded.take(block), padded[:, :-1].take(columns, axis=0)
        np.einsum("rii->ri", parts)[~is_real] = 1
        inverse, log_determinant[rows] = invert(parts)
        solutions[at] = np.einsum("rij,rj->ri", inverse, sides)[is_real]
        diagonal[rows] -= np.einsum("rij,rij->rj", _product(inverse, links), links)
        diagonal[at] = 1 / np.einsum("rii->ri", inverse)[is_real]
        if inverses is not None:
            sums = np.bincount(block.ravel(), inverse.ravel(), padded.size)
            inverses += sums.reshape(padded.shape)[:-1, :-1]
    return diagonal, log_determinant


def _batches(counts: Integers, n_columns: int) -> Iterator[Integers]:
    """Yield the rows that have chosen cells, those with the most first."""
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
