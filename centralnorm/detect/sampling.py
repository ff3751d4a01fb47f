"""The rows that the costly, multivariate steps are fitted on."""

import numpy as np
import pandas as pd

from centralnorm.common.blocks import is_surely_finite
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.ties import tied_columns

#: A sample has at most this many rows, and this many cells unless that leaves fewer than the least.
#: Fitting 100,000 rows instead changes under 0.1% of the flags (benchmarks/speed.py).
MOST_ROWS, MOST_CELLS, LEAST_ROWS = 12_000, 1_000_000, 1_000
#: Rows are added until a mostly missing column has this many values, if the table has them: the
#: size of the smallest tables that benchmarks/calibration.py shows to be calibrated.
LEAST_VALUES = 200


def sample_rows(values: Floats, random_state: np.random.RandomState) -> Integers:
    """Choose and shuffle rows that have values. The order of rows and columns plays no part."""
    present = None if is_surely_finite(values) else ~np.isnan(values)
    rows = np.arange(len(values)) if present is None else np.flatnonzero(present.any(axis=1))
    if not len(rows):
        return np.arange(1)
    size = int(np.clip(MOST_CELLS // values.shape[1], LEAST_ROWS, MOST_ROWS))
    generator = np.random.default_rng(random_state.randint(2**31 - 1))
    if len(rows) > size:
        shuffled = rows[np.argsort(_random_keys(values, generator)[rows])]
        return shuffled[:size] if present is None else first_rows(shuffled, size, present)
    return rows[generator.permutation(_canonical_order(values[rows]))]


def _random_keys(table: Floats, generator: np.random.Generator) -> Integers:
    """Return a random number for each row that depends on its values, and not on its position."""
    sums = np.full(len(table), generator.integers(2**63), dtype=np.uint64)
    for column in table.T:
        # A column is told from the others by its contents, not by its position.
        hashes = pd.util.hash_array(column)
        sums += _scrambled(hashes + hashes.sum())
    # Equal rows are numbered, or a sample would hold either all of them or none.
    copies = pd.Series(sums).groupby(sums, sort=False).cumcount().to_numpy(np.uint64)
    return _scrambled(_scrambled(sums) + copies)


def _canonical_order(table: Floats) -> Integers:
    """Order the rows by their ranks alone, whatever the units and the order of rows and columns.

    Tied columns only break ties, so that adding one does not change the fit of the others.
    """
    ranks = np.nan_to_num(2 * pd.DataFrame(table).rank().to_numpy()).astype(np.uint64)
    tied = tied_columns(table)
    return np.lexsort((_row_hashes(ranks), _row_hashes(ranks[:, ~tied])))


def _row_hashes(ranks: Integers) -> Integers:
    """Hash each row. A column is told from the others by its contents, not by its position."""
    rows = _scrambled(ranks).sum(axis=1, keepdims=True)
    columns = _scrambled(ranks + rows).sum(axis=0)
    return _scrambled(ranks + columns).sum(axis=1)


def _scrambled(numbers: Integers) -> Integers:
    return pd.util.hash_array(numbers.ravel()).reshape(numbers.shape)


def first_rows(shuffled: Integers, size: int, present: Mask) -> Integers:
    """Take the first `size` rows, and up to as many again for the columns that they miss."""
    chosen, others = shuffled[:size], shuffled[size:]
    counts = np.count_nonzero(present[chosen], axis=0)
    # For each other row: the fewest values that one of its columns has before that row joins.
    need = np.full(len(others), LEAST_VALUES)
    for column in np.flatnonzero(counts < LEAST_VALUES):
        places = np.flatnonzero(present[others, column])[: LEAST_VALUES - counts[column]]
        need[places] = np.minimum(need[places], counts[column] + np.arange(len(places)))
    wanted = np.flatnonzero(need < LEAST_VALUES)
    return np.r_[chosen, others[wanted[np.argsort(need[wanted], kind="stable")[:size]]]]
