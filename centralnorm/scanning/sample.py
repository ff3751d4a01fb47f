"""The rows that stand for a large table: in its QQ plots, and in a fit on Dask."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from centralnorm.common.types import Integers

_SAMPLE_CELLS = 5_000_000
_SAMPLE_ROWS = (2_000, 100_000)
_N_RUNS = 100


def sample_positions(
    n_rows: int,
    n_columns: int,
    size: int | None = None,
    seed: int | None = 0,
    *,
    in_runs: bool = False,
) -> Integers:
    """Draw rows uniformly, in order; by default as many as one machine fits on with ease.

    `in_runs` draws runs of neighbours, in which a series still shows.
    """
    size = size or int(np.clip(_SAMPLE_CELLS // max(n_columns, 1), *_SAMPLE_ROWS))
    if n_rows <= size:
        return np.arange(n_rows)
    length = max(size // _N_RUNS, 1) if in_runs else 1
    runs = np.sort(
        np.random.default_rng(seed).choice(n_rows // length, size // length, replace=False)
    )
    return (length * runs[:, None] + np.arange(length)).ravel()


def split_positions(positions: Integers, lengths: Sequence[int]) -> list[Integers]:
    """Turn sorted positions in a whole table into positions in each of its parts."""
    starts = np.cumsum([0, *lengths])
    bounds = pairwise(np.searchsorted(positions, starts))
    return [positions[a:b] - start for (a, b), start in zip(bounds, starts, strict=False)]
