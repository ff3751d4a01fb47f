"""Reduction of a large table of residuals to a grid of blocks, for any renderer."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from centralnorm.common.colors import cell_shades
from centralnorm.common.types import Floats, Integers


@dataclass(frozen=True, eq=False)
class Blocks:
    """A table cut into blocks whose sides differ by one cell at most.

    Attributes
    ----------
    row_edges, column_edges : ndarray of int
        Block ``[i, j]`` starts at row ``row_edges[i]`` and column ``column_edges[j]``. The last
        edges are the table's shape.
    worst : ndarray
        The residual of the largest size in each block; NaN if all its cells are missing.
    flagged : ndarray of int
        The number of cells beyond the cutoff.
    missing : ndarray
        The share of missing cells.
    shades : ndarray
        From -1 to 1, for ``shade_colors``. A block of one cell has that cell's shade.
    """

    row_edges: Integers
    column_edges: Integers
    worst: Floats
    flagged: Integers
    missing: Floats
    shades: Floats


def reduce_to_blocks(residuals: Floats, cutoff: float, most: tuple[int, int]) -> Blocks:
    """Cut `residuals` into at most `most` rows and columns of blocks.

    The mean shade of a block would hide a lone extreme cell, and the shade of its worst cell
    would colour every large block, since some clean cells pass the cutoff by chance. So a block
    has the mean shade of its high or its low cells, unless its worst cell is more than chance
    explains in a block of that size: then that cell shades it, by how far it goes beyond chance.
    """
    row_edges, column_edges = map(_edges, residuals.shape, most)
    # One strip at a time, so that a long table is never copied whole.
    strips = [
        _reduce_strip(residuals[start:stop], column_edges, cutoff)
        for start, stop in pairwise(row_edges)
    ]
    return Blocks(row_edges, column_edges, *map(np.array, zip(*strips, strict=True)))


def _edges(n_cells: int, most: int) -> Integers:
    n_blocks = max(1, min(n_cells, most))
    return np.arange(n_blocks + 1) * n_cells // n_blocks


def _reduce_strip(strip: Floats, edges: Integers, cutoff: float) -> tuple[np.ndarray, ...]:
    """Return `worst`, `flagged`, `missing` and `shades`, as in `Blocks`, for one row of blocks."""

    def per_block(combine: np.ufunc, cells: np.ndarray) -> np.ndarray:
        return combine.reduceat(combine.reduce(cells, axis=0), edges[:-1])

    sizes = len(strip) * np.diff(edges)
    shades = cell_shades(strip, cutoff)
    high = per_block(np.add, np.maximum(shades, 0))
    low = per_block(np.add, np.minimum(shades, 0))
    worst = _larger_in_size(per_block(np.fmax, strip), per_block(np.fmin, strip))
    # Bonferroni: a clean block passes this as rarely as a clean cell passes the cutoff.
    block_cutoff = -ndtri_exp(log_ndtr(-cutoff) - np.log(sizes))
    lone = np.where(sizes > 1, cell_shades(worst / block_cutoff, 1.0), 0.0)
    return (
        worst,
        per_block(np.add, shades != 0),
        per_block(np.add, np.isnan(strip)) / sizes,
        _larger_in_size(lone, _larger_in_size(high, low) / sizes),
    )


def _larger_in_size(first: Floats, second: Floats) -> Floats:
    return np.where(np.abs(first) >= np.abs(second), first, second)
