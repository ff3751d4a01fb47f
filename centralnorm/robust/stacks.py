"""Many small positive definite matrices at once.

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
    inverses, logs = np.empty(matrices.shape), np.zeros(len(matrices))
    for part in slices(len(matrices), matrices[0].size):
        stack = matrices[part].transpose(1, 2, 0).copy()
        for j in range(len(stack)):
            pivot, column = stack[j, j].copy(), stack[:, j].copy()
            logs[part] += np.log(np.abs(pivot))
            stack[:, j], stack[j, j], column[j] = 0, 1, 0
            stack[j] /= pivot
            stack -= column[:, None] * stack[j]
        inverses[part] = stack.transpose(2, 0, 1)
    return inverses, logs


def solve(matrices: Floats, vectors: Floats) -> Floats:
    """Return, as rows, the solution for each matrix and its row of `vectors`."""
    if len(matrices) < _FEWEST_TO_SOLVE:
        return np.linalg.solve(matrices, vectors[..., None])[..., 0]
    stack, solutions = matrices.transpose(1, 2, 0).copy(), vectors.T.copy()
    for j in range(len(stack)):
        # Row j of the triangular factor, from those above it, which by symmetry are columns too.
        factors = stack[:j, j] / np.einsum("iir->ir", stack)[:j]
        stack[j, j:] -= np.einsum("ir,ikr->kr", factors, stack[:j, j:])
        solutions[j] -= np.einsum("ir,ir->r", factors, solutions[:j])
    for j in reversed(range(len(stack))):
        solutions[j] -= np.einsum("kr,kr->r", stack[j, j + 1 :], solutions[j + 1 :])
        solutions[j] /= stack[j, j]
    return solutions.T
