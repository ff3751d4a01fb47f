"""Totals and extremes of a scan, of bounded size, that merge block by block and part by part."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from joblib import Parallel, delayed

from centralnorm.common.blocks import concatenate, slices, take
from centralnorm.common.colors import cell_shades
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.model import DetectorModel
from centralnorm.report.flags import (
    ROW_KINDS,
    Cells,
    Flagger,
    Rows,
)

#: What is kept of a table of any size. These bound the page, too.
MOST_CELLS = 1000
MOST_FLAGGED_ROWS = 1000
MOST_OTHER_ROWS = 2000
CLOSE_UP_ROWS = 20
MOST_BLOCKS = (75, 60)

_BLOCK_CELLS = 2**18
_BLOCK_ROWS = (16, 2**14)
#: 2**64 over the golden ratio. Its multiples spread row numbers evenly, in any stretch of them.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)

#: Told the step that is running, how much of it is done, and the total if that is known.
Progress: TypeAlias = Callable[[str, int, int | None], None]


def no_progress(step: str, done: int, total: int | None) -> None:
    """Ignore the progress of a scan."""


class CloseUp(NamedTuple):
    """The rows that hold the worst cells, whole."""

    row: Integers
    worst_residual: Floats
    values: Floats


class Tally(NamedTuple):
    """All that the summary needs of some rows."""

    #: By column, the number of low, high, far and missing cells.
    by_column: Integers
    #: By heatmap block, the number of low, high and missing cells, and the sums of both shades.
    by_block: Floats
    #: The number of unflagged and of flagged rows, of each of `ROW_KINDS`.
    by_kind: Integers
    worst_cells: Cells
    #: The worst flagged cell of each heatmap block.
    peaks: Cells
    #: The worst flagged rows, worst first, and then an even sample of the others.
    rows: Rows
    close_up: CloseUp

    def rows_mentioned(self) -> Integers:
        """Return the positions of the rows that a summary may have to name."""
        records = self.worst_cells, self.peaks, self.rows, self.close_up
        return np.unique(np.concatenate([record.row for record in records]))


class Scanned(NamedTuple):
    """A tally, with every flagged cell and row behind it, worst first."""

    tally: Tally
    cells: Cells
    rows: Rows


@dataclass(frozen=True)
class Scanner:
    """Tallies any rows of a table of `n_rows`, so that all tallies share one heatmap grid."""

    model: DetectorModel
    n_rows: int

    @cached_property
    def flagger(self) -> Flagger:
        """What finds the flagged cells and rows of each block."""
        return Flagger(self.model)

    @property
    def edges(self) -> tuple[Integers, ...]:
        """The first row and the first column of each heatmap block, and then the table's shape."""
        shape = self.n_rows, self.model.n_columns
        counts = np.minimum(shape, MOST_BLOCKS)
        return tuple(np.arange(k + 1) * n // k for n, k in zip(shape, counts, strict=True))

    @cached_property
    def far_cutoff(self) -> float:
        """The residual that chance hardly gives in the whole table."""
        return self.flagger.far_cutoff(self.n_rows)

    def scan(
        self,
        values: Floats,
        first_row: int = 0,
        n_jobs: int | None = None,
        progress: Progress = no_progress,
    ) -> Scanned:
        """Check rows that start at `first_row`, a block at a time."""
        block_rows = int(np.clip(_BLOCK_CELLS // values.shape[1], *_BLOCK_ROWS))
        blocks = slices(len(values), 1, block_rows)
        parallel = Parallel(n_jobs, require="sharedmem", return_as="generator")
        results = parallel(delayed(self._block)(values[at], first_row + at.start) for at in blocks)
        tally, all_cells, all_rows = None, [], []
        for block, result in zip(blocks, results, strict=True):
            tally = self.merge(result.tally, tally)
            all_cells.append(result.cells)
            all_rows.append(result.rows)
            progress("Checking rows", block.stop, len(values))
        assert tally is not None
        cells, rows = concatenate(all_cells), concatenate(all_rows)
        return Scanned(tally, take(cells, cells.order()), take(rows, rows.order()))

    def merge(self, tally: Tally, other: Tally | None) -> Tally:
        """Return the tally of the rows of both."""
        if other is None:
            return tally
        pairs: Any = zip(tally, other, strict=True)
        joined = (concatenate([a, b]) if isinstance(a, tuple) else a + b for a, b in pairs)
        return self._trimmed(Tally._make(joined))

    def block_numbers(self, rows: Integers, columns: Integers) -> Integers:
        """Return the heatmap block of each cell, counted along the rows of the grid."""
        row_edges, column_edges = self.edges
        down = np.searchsorted(row_edges, rows, side="right") - 1
        across = np.searchsorted(column_edges, columns, side="right") - 1
        return down * (len(column_edges) - 1) + across

    def _block(self, values: Floats, first_row: int) -> Scanned:
        cells, rows = self.flagger.find(values, first_row)
        low, high = cells.residual < 0, cells.residual > 0
        far = np.abs(cells.residual) > self.far_cutoff
        gap_rows, gap_columns = np.nonzero(np.isnan(values))
        columns = cells.column[low], cells.column[high], cells.column[far], gap_columns

        row_edges, column_edges = self.edges
        n_blocks = (len(row_edges) - 1) * (len(column_edges) - 1)
        blocks = self.block_numbers(cells.row, cells.column)
        gaps = self.block_numbers(gap_rows + first_row, gap_columns)
        shades = cell_shades(cells.residual, self.model.cutoff)
        kinds = rows.kind[~rows.flagged], rows.kind[rows.flagged]
        sums: list[tuple[Integers, Any]] = [(blocks, low), (blocks, high), (gaps, None)]
        sums += [(blocks, shades * low), (blocks, shades * high)]

        tally = Tally(
            np.array([np.bincount(at, minlength=values.shape[1]) for at in columns]),
            np.array([np.bincount(at, weights, n_blocks) for at, weights in sums], dtype=float),
            np.array([np.bincount(kind, minlength=len(ROW_KINDS)) for kind in kinds]),
            cells,
            cells,
            rows,
            CloseUp(rows.row, rows.worst_residual, values),
        )
        return Scanned(self._trimmed(tally), cells, take(rows, rows.flagged))

    def _trimmed(self, tally: Tally) -> Tally:
        cells, rows, close_up = tally.worst_cells, tally.rows, tally.close_up
        peaks = take(tally.peaks, tally.peaks.order())
        _, firsts = np.unique(self.block_numbers(peaks.row, peaks.column), return_index=True)
        flagged, others = take(rows, rows.flagged), take(rows, ~rows.flagged)
        flagged = take(flagged, flagged.order()[:MOST_FLAGGED_ROWS])
        others = take(others, np.argsort(others.row.astype(np.uint64) * _SCATTER)[:MOST_OTHER_ROWS])
        closest = np.lexsort((close_up.row, -close_up.worst_residual))[:CLOSE_UP_ROWS]
        return tally._replace(
            worst_cells=take(cells, cells.order()[:MOST_CELLS]),
            peaks=take(peaks, firsts),
            rows=concatenate([flagged, others]),
            close_up=take(close_up, closest),
        )
