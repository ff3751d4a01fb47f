"""For each column, the other columns that predict it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from centralnorm.common.blocks import BLOCK_CELLS, map_threads, slices
from centralnorm.common.types import Floats, Integers
from centralnorm.robust import pairs, tanh
from centralnorm.robust.univariate import count, normal_cutoff

#: The settings of Rousseeuw & Van den Bossche (2018).
MOST_NEIGHBOURS = 100
LEAST_CORRELATION = 0.5
#: All pairs are tried while they hold this many cells or fewer, which takes a third of a second.
#: Beyond it, pairs are shortlisted by a correlation that is less exact, but a single matrix
#: product. benchmarks/speed.py measures what that changes.
MOST_PAIR_CELLS = 30_000_000
#: On all of glass this floor changes no more flags than none does (0.10%); 0.5 changes 0.42%.
LEAST_SHORTLIST_CORRELATION = 0.3
#: DDC's robust correlation has at most this many times the standard error of Pearson's. Found by
#: simulating unrelated columns of 16 and 30 values.
_ROBUST_ERROR = 1.15
#: In float32: as many bytes as any other block, and 16 MB of products at a time.
_PAIR_CELLS, _PRODUCT_CELLS = 2 * BLOCK_CELLS, 2**22


class Neighbours(NamedTuple):
    """Lists of neighbours, strongest first; column j has entries ``starts[j]:starts[j + 1]``."""

    starts: Integers
    columns: Integers
    weights: Floats
    slopes: Floats

    def weighted_sums(self, inliers: Floats) -> tuple[Floats, Floats]:
        """Return each cell's weighted sum of predictions, and the weight of those present."""
        present = ~np.isnan(inliers)
        return (
            (self._matrix(self.weights * self.slopes) @ np.where(present, inliers, 0).T).T,
            (self._matrix(self.weights) @ present.T.astype(np.float64)).T,
        )

    def check(self) -> None:
        """Raise ValueError if an entry points outside the table, which SciPy would not notice."""
        self._matrix(self.weights).check_format()

    def _matrix(self, entries: Floats) -> csr_array:
        size = len(self.starts) - 1
        return csr_array((entries, self.columns, self.starts), shape=(size, size))


def find_neighbours(
    standardized: Floats,
    inliers: Floats,
    alpha: float,
    n_jobs: int | None,
    *,
    must_be_significant: bool = False,
) -> Neighbours:
    """Find the neighbours in a standardized table; `inliers` has NaN for its outlying cells.

    With `must_be_significant`, at most a share `alpha` of the columns get one by chance.
    """
    n_rows, n_columns = inliers.shape
    # Single precision halves the time. Its error of 1e-7 is far below that of any estimate.
    columns = np.ascontiguousarray(inliers.T, dtype=np.float32)

    def over_pairs(statistic: Callable[..., Floats], first: Integers, second: Integers) -> Floats:
        def run(part: slice) -> Floats:
            return statistic(columns.take(first[part], 0), columns.take(second[part], 0), alpha)

        parts = slices(len(first), n_rows, _PAIR_CELLS)
        return np.concatenate(map_threads(run, parts, n_jobs, "Comparing columns"))

    first: Integers
    second: Integers
    if n_rows * n_columns**2 / 2 <= MOST_PAIR_CELLS:
        first, second = np.triu_indices(n_columns, 1)
    else:
        first, second = _shortlist(standardized, n_jobs)
    weights = np.tile(np.abs(over_pairs(pairs.correlation, first, second)), 2)
    targets, sources = np.concatenate([first, second]), np.concatenate([second, first])

    least = np.full(n_columns, LEAST_CORRELATION)
    if must_be_significant:
        least = np.maximum(least, _chance_correlations(count(columns), alpha))
    strong = np.flatnonzero(weights >= np.maximum(least[targets], least[sources]))
    narrow = targets[strong].astype(np.min_scalar_type(n_columns))  # for a radix sort
    strong = strong[np.lexsort((-weights[strong], narrow))]
    rank = np.arange(len(strong)) - np.searchsorted(targets[strong], targets[strong])
    chosen = strong[rank < MOST_NEIGHBOURS]
    targets, sources = targets[chosen], sources[chosen]
    starts = np.searchsorted(targets, np.arange(n_columns + 1))
    return Neighbours(starts, sources, weights[chosen], over_pairs(pairs.slope, sources, targets))


def _chance_correlations(counts: Integers, alpha: float) -> Floats:
    """Return the largest correlation that chance gives columns of so many values, by Fisher's z."""
    standard_errors = _ROBUST_ERROR / np.sqrt(np.maximum(counts - 3, 1))
    return np.tanh(normal_cutoff(alpha / len(counts)) * standard_errors)


def _shortlist(standardized: Floats, n_jobs: int | None) -> tuple[Integers, Integers]:
    """Return the distinct pairs in which one column is among the other's likeliest neighbours."""
    n_columns = standardized.shape[1]
    wrapped = tanh.psi(standardized)
    # Missing cells dilute a product, on average by the share of rows that have both.
    norms = np.sqrt(np.sum(wrapped**2, axis=0) * np.mean(~np.isnan(standardized), axis=0))
    wrapped = (wrapped / np.where(norms > 0, norms, 1)).astype(np.float32)
    size = min(MOST_NEIGHBOURS + 1, n_columns)

    def run(part: slice) -> Integers:
        strength = np.abs(wrapped[:, part].T @ wrapped)
        best = np.argpartition(strength, -size, axis=1)[:, -size:]
        own = np.arange(n_columns)[part, None]
        promising = np.take_along_axis(strength, best, axis=1) >= LEAST_SHORTLIST_CORRELATION
        codes = np.minimum(own, best) * n_columns + np.maximum(own, best)
        return codes[promising & (best != own)]

    parts = slices(n_columns, n_columns, _PRODUCT_CELLS)
    codes = np.sort(np.concatenate(map_threads(run, parts, n_jobs, "Pairing columns")))
    return np.divmod(codes[np.diff(codes, prepend=-1) > 0], n_columns)
