"""Inverting and solving many small positive definite matrices at once.

LAPACK has a fixed cost for each, however small. Elimination on the whole stack, with the same entry
of every matrix side by side, is several times as quick. Such matrices need no pivoting.
"""

import numpy as np

from centralnorm.common.blocks import slices
from centralnorm.common.types import Floats

#: From so many matrices on, and up to this order, elimination was measured to be the quicker.
_FEWEST_TO_INVERT, _FEWEST_TO_SOLVE, _LARGEST_ORDER = 30, 200, 28


def invert(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverses, and the logarithms of the determinants."""
    if len(matrices) < _FEWEST_TO_INVERT or matrices.shape[1] > _LARGEST_ORDER:
        return np.linalg.inv(matrices), np.linalg.slogdet(matrices).logabsdet
    inverses = np.empty(matrices.shape)
    logs = np.empty(len(matrices))
    for part in slices(len(matrices), matrices[0].size):
        factor, pivots = _inverse_factor(matrices[part].transpose(1, 2, 0).copy())
        factor = factor.transpose(2, 0, 1).copy()
        np.matmul(factor.mT, factor / pivots.T[:, :, None], out=inverses[part])
        logs[part] = np.log(np.abs(pivots)).sum(axis=0)
    return inverses, logs


def _inverse_factor(stack: Floats) -> tuple[Floats, Floats]:
    """Return the inverse of L, and the diagonal of D, in ``L D L'``. Matrices lie along axis 2."""
    factor = np.zeros(stack.shape)
    pivots = np.empty(stack.shape[1:])
    for j in range(len(stack)):
        # Regress column j on the earlier ones, which the factor so far makes uncorrelated.
        covariances = np.einsum("ikr,kr->ir", factor[:j, :j], stack[j, :j])
        slopes = covariances / pivots[:j]
        pivots[j] = stack[j, j] - np.einsum("ir,ir->r", slopes, covariances)
        factor[j, :j] = np.einsum("ir,ikr->kr", -slopes, factor[:j, :j])
        factor[j, j] = 1
    return factor, pivots


def solve(matrices: Floats, vectors: Floats) -> Floats:
    """Return, as rows, the solution for each matrix and its row of `vectors`."""
    if len(matrices) < _FEWEST_TO_SOLVE:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    stack = matrices.transpose(1, 2, 0).copy()
    solutions = vectors.T.copy()
    for j in range(len(stack)):
        # Row j of the triangular factor, from those above it, which by symmetry are columns too.
        factors = stack[:j, j] / np.einsum("iir->ir", stack)[:j]
        stack[j, j:] -= np.einsum("ir,ikr->kr", factors, stack[:j, j:])
        solutions[j] -= np.einsum("ir,ir->r", factors, solutions[:j])
    for j in reversed(range(len(stack))):
        solutions[j] -= np.einsum("kr,kr->r", stack[j, j + 1 :], solutions[j + 1 :])
        solutions[j] /= stack[j, j]
    return solutions.T
