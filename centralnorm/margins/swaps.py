"""Keep rows out of the fit in which two columns may have changed places.

If such rows are many, groups or time would explain them as normal. This screen gives no verdict:
whether a row is swapped is judged by the check of a cell against its row, like any other mistake.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Mask
from centralnorm.margins.clusters import Cluster
from centralnorm.margins.table import Margins

#: Fewer swapped rows than this are left to be found one by one. Set by judgement.
FEWEST_ROWS = 5
#: A column's own range reaches this z-score, which 1 in 2,000 normal values passes.
_REGULAR_Z = 3.5
#: In rows that are right, a column's values lie in the other's range at most this often. Set by
#: judgement.
_MOST_OVERLAP = 0.05
#: In widths of that range: how far outside it a swapped value lies, at least and typically. The
#: odd rows of correct tables, such as a state's, lie up to 0.6 out (benchmarks/mistakes.py).
_LEAST_EXCESS, _TYPICAL_EXCESS = 0.25, 1.5
#: One value of a swapped row may be unusual by nature, if the swap leaves it this much nearer. Set
#: by judgement.
_MUCH_LESS = 10.0


class SwapScreen(NamedTuple):
    """Two columns, and the lowest and the highest regular value of each."""

    columns: np.ndarray
    bounds: Floats

    def members(self, values: Floats) -> Mask:
        """Find the rows that are irregular as they stand, and much less so once swapped back."""
        own = values[:, self.columns]
        as_given, swapped = (self._excess(one) for one in (own, own[:, ::-1]))
        most_if_right = np.maximum(_MUCH_LESS * swapped.sum(axis=1), _LEAST_EXCESS)
        return (as_given.sum(axis=1) > most_if_right) & (swapped == 0).any(axis=1)

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def _excess(self, own: Floats) -> Floats:
        """Return how far each value lies outside its column's range, in widths of that."""
        lowest, highest = self.bounds.T
        return np.abs(own - own.clip(lowest, highest)) / (highest - lowest)


def fit_swap_screens(
    values: Floats, margins: Margins, clusters: tuple[Cluster, ...]
) -> tuple[SwapScreen, ...]:
    """Find the pairs of columns for which a swap explains most irregular values of one."""
    bounds = margins.values(np.outer([-_REGULAR_Z, _REGULAR_Z], np.ones(values.shape[1]))).T
    for cluster in clusters:
        majority = values[~cluster.holds(values[:, cluster.column]), cluster.column]
        low, high = np.nanquantile(majority, [0.01, 0.99])
        bounds[cluster.column] = low - (high - low) / 4, high + (high - low) / 4
    irregular = (values < bounds[:, 0]) | (values > bounds[:, 1])
    swaps: list[SwapScreen] = []
    for column in np.flatnonzero((irregular.sum(axis=0) >= FEWEST_ROWS) & ~margins.tied):
        rows, (lowest, highest) = values[irregular[:, column]], bounds[column]
        excess = np.abs(rows[:, column] - rows[:, column].clip(lowest, highest))
        if np.median(excess) < _TYPICAL_EXCESS * (highest - lowest):
            continue
        fits_here = (rows >= lowest) & (rows <= highest)
        fits_there = (rows[:, [column]] >= bounds[:, 0]) & (rows[:, [column]] <= bounds[:, 1])
        counts = np.count_nonzero(fits_here & fits_there & ~margins.tied, axis=0)
        for other in np.flatnonzero(counts >= max(FEWEST_ROWS, 0.75 * len(rows))):
            usual = values[~irregular[:, column], other]
            overlap = np.mean((usual >= lowest) & (usual <= highest))
            is_taken = any({column, other} & {*one.columns} for one in swaps)
            if overlap <= _MOST_OVERLAP and not is_taken:
                swaps.append(SwapScreen(np.array([column, other]), bounds[[column, other]]))
    return tuple(swaps)
