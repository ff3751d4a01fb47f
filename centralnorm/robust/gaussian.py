"""Conditional distributions of a multivariate normal, when some cells of each row are hidden.

A row with k hidden cells needs the inverse of a k by k block of the precision matrix, or else that
of the visible block of the covariance. The smaller one is taken, and rows with the same pattern of
hidden cells share it.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import overwrite, where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.robust.stacks import invert

#: A batch takes rows with smaller blocks until its blocks have the first number of entries, which
#: take as long as its fixed steps do. It ends at the second, which fit in a processor's cache.
_BATCH_ENTRIES = 2**15, 2**18
#: A row is solved by its visible cells if they are so many fewer. Less would not repay a second set
#: of batches. Set by judgement.
_LEAST_SAVING = 8


class Conditionals(NamedTuple):
    """The mean and variance of each cell given the other visible cells of its row."""

    mean: Floats
    variance: Floats
    #: For each row, minus twice the log-likelihood of its visible cells, up to a constant.
    deviance: Floats


class Normal(NamedTuple):
    """A multivariate normal with mean 0."""

    covariance: Floats
    precision: Floats
    #: The logarithm of the covariance's determinant.
    log_determinant: float

    @classmethod
    def of(cls, covariance: Floats) -> Self:
        """Return the normal that has this covariance."""
        return cls(covariance, np.linalg.inv(covariance), np.linalg.slogdet(covariance).logabsdet)


def conditionals(
    centered: Floats,
    hidden: Mask,
    normal: Normal,
    *,
    hidden_covariance: Floats | None = None,
    skip_missing: bool = False,
) -> Conditionals:
    """Condition each cell on the other visible cells of its row. NaN cells must be hidden.

    If `hidden_covariance` is given, the conditional covariances of each row's hidden cells are
    added to it, as an EM step needs. With `skip_missing`, the variances of NaN cells are arbitrary:
    in a mostly empty table they are most of the work.
    """
    is_sparse = 2 * np.count_nonzero(hidden, axis=1) > hidden.shape[1] + _LEAST_SAVING
    if not is_sparse.any():
        return _from_precision(centered, hidden, normal, hidden_covariance)
    # The other rows pass for empty here, which costs less than to copy the sparse ones out.
    visible = ~hidden & is_sparse[:, None]
    law = _from_covariance(centered, visible, normal, hidden_covariance, skip_missing)
    if len(rows := np.flatnonzero(~is_sparse)):
        if hidden_covariance is not None:
            hidden_covariance -= len(rows) * normal.covariance
        dense = _from_precision(centered[rows], hidden[rows], normal, hidden_covariance)
        overwrite(law, rows, dense)
    return law


def _from_precision(
    centered: Floats, hidden: Mask, normal: Normal, hidden_covariance: Floats | None
) -> Conditionals:
    """Condition by inverting the hidden block of the precision matrix."""
    precision = normal.precision
    filled = np.where(hidden, 0, centered)
    targets = filled @ -precision
    diagonal = np.full_like(filled, precision.diagonal())
    deviance = np.zeros(len(filled))
    for blocks in _inverted_blocks(precision, hidden):
        filled[blocks.cells] = blocks.solve(targets[blocks.cells])
        diagonal[blocks.rows] = blocks.schur_diagonals(precision)
        diagonal[blocks.cells] = 1 / blocks.inverse_diagonals()
        deviance[blocks.rows] = blocks.log_determinants[blocks.pattern]
        if hidden_covariance is not None:
            hidden_covariance += blocks.sum_of_inverses(len(precision))

    variance = np.reciprocal(diagonal, out=diagonal)
    gradient = filled @ precision
    deviance += np.einsum("ij,ij->i", filled, gradient)
    filled -= np.multiply(gradient, variance, out=gradient)
    return Conditionals(filled, variance, deviance)


def _from_covariance(
    centered: Floats,
    visible: Mask,
    normal: Normal,
    hidden_covariance: Floats | None,
    skip_missing: bool,
) -> Conditionals:
    """Condition by inverting the visible block of the covariance."""
    covariance = normal.covariance
    weights = np.zeros(centered.shape)
    variance = np.full(centered.shape, covariance.diagonal())
    deviance = np.full(len(centered), -normal.log_determinant)
    inverses = np.zeros(covariance.shape)
    left_out = ~(visible | np.isnan(centered))
    for blocks in _inverted_blocks(covariance, visible):
        weights[blocks.cells] = blocks.solve(centered[blocks.cells])
        if skip_missing:
            lines, columns = where_true(left_out[blocks.rows])
            variance[blocks.rows[lines], columns] = blocks.schur_entries(covariance, lines, columns)
        else:
            variance[blocks.rows] = blocks.schur_diagonals(covariance)
        variance[blocks.cells] = 1 / blocks.inverse_diagonals()
        deviance[blocks.rows] += blocks.log_determinants[blocks.pattern]
        if hidden_covariance is not None:
            inverses += blocks.sum_of_inverses(len(covariance))
    if hidden_covariance is not None:
        hidden_covariance += len(centered) * covariance - covariance @ inverses @ covariance

    filled = weights @ covariance
    deviance += np.einsum("ij,ij->i", filled, weights)
    filled -= np.multiply(weights, variance, out=weights)
    return Conditionals(filled, variance, deviance)


class _Blocks(NamedTuple):
    """For a batch of rows, the inverse of the block of a matrix that each row's cells select.

    Smaller blocks are padded with column 0, for which their inverses hold zeros.
    """

    rows: Integers
    #: The row and the column of each selected cell, row by row.
    cells: tuple[Integers, Integers]
    #: For each row: which places of its block are no padding, and the number of its pattern.
    is_real: Mask
    pattern: Integers
    #: For each distinct pattern.
    columns: Integers
    inverses: Floats
    log_determinants: Floats

    def solve(self, targets: Floats) -> Floats:
        """Multiply each row's targets by its inverse. Both they and the result follow `cells`."""
        padded = np.zeros(self.is_real.shape)
        padded[self.is_real] = targets
        return np.einsum("rij,rj->ri", self.inverses.take(self.pattern, 0), padded)[self.is_real]

    def inverse_diagonals(self) -> Floats:
        """Return the diagonal entry of the inverse for each of `cells`."""
        return np.einsum("pii->pi", self.inverses)[self.pattern][self.is_real]

    def schur_diagonals(self, matrix: Floats) -> Floats:
        """Return for each row the diagonal of the Schur complement of its block in `matrix`."""
        links = matrix.take(self.columns, axis=0)
        explained = np.einsum("pij,pij->pj", self.inverses @ links, links)
        return (matrix.diagonal() - explained).take(self.pattern, axis=0)

    def schur_entries(self, matrix: Floats, lines: Integers, columns: Integers) -> Floats:
        """Return ``schur_diagonals(matrix)[lines, columns]``, without the other entries."""
        patterns = self.pattern[lines]
        links = matrix[self.columns[patterns], columns[:, None]]
        solved = np.einsum("cij,cj->ci", self.inverses[patterns], links)
        return matrix[columns, columns] - np.vecdot(solved, links)

    def sum_of_inverses(self, order: int) -> Floats:
        """Add up the rows' inverses, each in its place in a matrix of this order."""
        weighted = self.inverses * np.bincount(self.pattern)[:, None, None]
        places = _flat_places(self.columns, order)
        sums = np.bincount(places.ravel(), weighted.ravel(), order**2)
        return sums.reshape(order, order).astype(float, copy=False)


def _inverted_blocks(matrix: Floats, selected: Mask) -> Iterator[_Blocks]:
    """Yield, in batches, the inverted blocks of the rows that have `selected` cells."""
    order = len(matrix)
    padded = np.zeros((order + 1, order + 1))
    padded[:-1, :-1] = matrix
    counts = np.count_nonzero(selected, axis=1)
    for rows in _batches(selected, counts):
        masks = selected[rows]
        lines, places = np.divmod(np.flatnonzero(masks), order)
        is_real = np.arange(counts[rows[0]]) < counts[rows, None]
        columns = np.zeros(is_real.shape, dtype=np.intp)
        columns[is_real] = places
        is_new = np.ones(len(rows), dtype=bool)
        is_new[1:] = (masks[1:] != masks[:-1]).any(axis=1)
        columns, is_padding = columns[is_new], ~is_real[is_new]
        blocks = padded.take(_flat_places(np.where(is_padding, order, columns), order + 1))
        np.einsum("pii->pi", blocks)[is_padding] = 1
        inverses, log_determinants = invert(blocks)
        np.einsum("pii->pi", inverses)[is_padding] = 0
        pattern = np.cumsum(is_new) - 1
        cells = rows[lines], places
        yield _Blocks(rows, cells, is_real, pattern, columns, inverses, log_determinants)


def _flat_places(columns: Integers, order: int) -> Integers:
    """Return where each entry of some blocks lies in a flattened matrix of this order."""
    return (columns * order)[:, :, None] + columns[:, None, :]


def _batches(selected: Mask, counts: Integers) -> Iterator[Integers]:
    """Yield the rows that have selected cells: the fullest first, and equal patterns together."""
    rows = np.flatnonzero(counts)
    patterns = np.packbits(selected[rows], axis=1)
    rows = rows[np.lexsort((*patterns.T, -counts[rows].astype(np.int16)))]
    while len(rows):
        count = counts[rows[0]]
        least, most = (max(entries // count**2, 1) for entries in _BATCH_ENTRIES)
        size = max(np.count_nonzero(counts[rows[:most]] == count), least)
        yield rows[:size]
        rows = rows[size:]
