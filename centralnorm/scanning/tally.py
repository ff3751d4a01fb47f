"""Totals and extremes of a scan, of bounded size, that merge block by block and part by part."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs

from centralnorm.checks.combine import LIKELY, is_sure
from centralnorm.checks.evidence import NONE, Evidence
from centralnorm.checks.rulings import Rulings
from centralnorm.common.blocks import concatenate, each_in_threads, first_in_order, take, where_true
from centralnorm.common.colors import cell_shades
from centralnorm.common.progress import counted
from centralnorm.common.threads import single_threaded_blas
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import Block, DetectorModel, plan_blocks
from centralnorm.models.observations import Observations
from centralnorm.report.summary import ROW_KINDS
from centralnorm.scanning.flags import (
    Cells,
    Flagger,
    Found,
    Rows,
)
from centralnorm.scanning.natural_order import natural_order

#: What is kept of a table of any size. These bound the page, too.
MOST_CELLS = 1000
MOST_FLAGGED_ROWS = 1000
MOST_OTHER_ROWS = 2000
CLOSE_UP_ROWS = 20
MOST_BLOCKS = (75, 60)

#: The diagnosis of a block takes some thousand short steps, however few of its cells are unusual.
_BLOCK_CELLS = 2**20
_BLOCK_ROWS = (16, 2**16)
#: More threads would each hold a block in memory, and mostly wait for the interpreter's lock.
_MOST_THREADS = 3
#: 2**64 over the golden ratio. Its multiples spread row numbers evenly, in any stretch of them.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class CloseUp(NamedTuple):
    """The rows that hold the worst cells, whole."""

    row: Integers
    #: Of each row's likeliest error that no finding tells of.
    probability: Floats
    worst_residual: Floats
    values: Floats
    estimates: CellEstimates
    is_error: Mask

    def worst(self) -> "CloseUp":
        """Keep the rows that are shown."""
        return take(self, _shown_close_up(self.row, self.probability, self.worst_residual))


class Tally(NamedTuple):
    """All that the summary needs of some rows."""

    #: By column, the number of low, high, far and missing cells, of likely errors and of sure ones.
    by_column: Integers
    #: By heatmap block, the number of low, high and missing cells and of likely errors, and the
    #: sums of both shades. Then the same by group, and the number of rows in each line of that.
    by_block: Floats
    by_group: Floats
    group_sizes: Integers
    #: The number of unflagged and of flagged rows, of each of `ROW_KINDS`.
    by_kind: Integers
    worst_cells: Cells
    #: The flagged cells that are no likely errors.
    unusual: Cells
    #: The flagged cell that lies furthest off in each heatmap block.
    peaks: Cells
    #: The worst flagged rows, worst first, and then an even sample of the others.
    rows: Rows
    close_up: CloseUp
    #: The flagged cells of those flagged rows.
    row_cells: Cells

    def rows_mentioned(self) -> Integers:
        """Return the positions of the rows that a summary may have to name."""
        records = self.worst_cells, self.unusual, self.peaks, self.rows, self.close_up
        return np.unique(np.concatenate([record.row for record in records]))


class Scanned(NamedTuple):
    """A tally, with every flagged cell and row behind it, worst first."""

    tally: Tally
    cells: Cells
    rows: Rows
    #: The cells that are worth a query although they are not flagged.
    doubtful: Cells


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
        return tuple(np.arange(k + 1) * n // max(k, 1) for n, k in zip(shape, counts, strict=True))

    @cached_property
    def far_cutoff(self) -> float:
        """The residual that chance hardly gives in the whole table."""
        return self.flagger.far_cutoff(self.n_rows)

    @property
    def n_group_lines(self) -> int:
        """The lines of the heatmap by group: the first grouping's categories, or runs of them."""
        groupings = self.model.context.groupings
        return min(len(groupings[0].categories), MOST_BLOCKS[0]) if groupings else 0

    @cached_property
    def group_lines(self) -> Integers:
        """Each category's line in that heatmap, where numbers sort as numbers."""
        categories = self.model.context.groupings[0].categories
        return np.argsort(natural_order(categories)) * self.n_group_lines // len(categories)

    @single_threaded_blas()
    def scan(
        self,
        observations: Observations,
        evidence: Evidence,
        first_row: int = 0,
        n_jobs: int | None = None,
        rulings: Rulings | None = None,
    ) -> Scanned:
        """Check rows that start at `first_row`, a block at a time, given the checks' evidence."""
        others = evidence.other_row
        evidence = evidence._replace(other_row=np.where(others == NONE, NONE, others + first_row))
        block_rows = int(np.clip(_BLOCK_CELLS // max(self.model.n_columns, 1), *_BLOCK_ROWS))
        blocks = plan_blocks(self.model, observations, max(block_rows, 10 * self.model.overlap))

        def check(block: Block) -> Scanned:
            rows = observations.rows(block.rows)
            # A block that is laid out by columns is quicker to work on.
            rows = rows._replace(values=np.asfortranarray(rows.values))
            own = evidence.in_rows(block.rows)
            return self._block(self.flagger.find(rows, own, block, first_row, rulings))

        results = each_in_threads(check, blocks, min(effective_n_jobs(n_jobs), _MOST_THREADS))
        tally, parts = None, []
        for result in counted("Checking rows", results, len(blocks), stride=1):
            tally = self.merge(result.tally, tally)
            parts.append((result.cells, result.rows, result.doubtful))
        assert tally is not None
        cells, rows, doubtful = (concatenate(some) for some in zip(*parts, strict=True))
        return Scanned(tally, _sorted(cells), take(rows, rows.order()), _sorted(doubtful))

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
        return down * (len(column_edges) - 1) + self.column_blocks(columns)

    def column_blocks(self, columns: Integers) -> Integers:
        """Return each column's place across the heatmap."""
        return np.searchsorted(self.edges[1], columns, side="right") - 1

    def _block(self, found: Found) -> Scanned:
        cells, rows, cell_rows = found.cells, found.rows, found.cell_rows
        low, high, likely = cells.residual < 0, cells.residual > 0, cells.probability >= LIKELY
        far = np.abs(cells.residual) > self.far_cutoff
        sure = is_sure(cells.probability, cells.confidence)
        gap_rows, gap_columns = where_true(
            np.isnan(found.assessment.cells.residuals) & ~found.observations.censored
        )
        columns = [cells.column[one] for one in (low, high, far)]
        columns += [gap_columns, cells.column[likely], cells.column[sure]]

        row_edges, column_edges = self.edges
        width, shades = len(column_edges) - 1, cell_shades(cells.residual, self.model.cutoff)

        def sums(lines: Integers, n_lines: int) -> Floats:
            """Sum by block, given each row's line. Rows in line `n_lines` are left out."""
            blocks, gaps = (
                lines[r] * width + self.column_blocks(c)
                for r, c in ((cell_rows, cells.column), (gap_rows, gap_columns))
            )
            parts: list[tuple[Integers, Any]] = [
                (blocks, low),
                (blocks, high),
                (gaps, None),
                (blocks, likely),
            ]
            parts += [(blocks, shades * low), (blocks, shades * high)]
            size = n_lines * width
            return np.array([np.bincount(at, one, size)[:size] for at, one in parts], dtype=float)

        group_lines, n_groups = self._group_lines(found.observations), self.n_group_lines
        kinds = rows.kind[~rows.flagged], rows.kind[rows.flagged]
        tally = Tally(
            by_column=np.array([np.bincount(at, minlength=self.model.n_columns) for at in columns]),
            by_block=sums(
                np.searchsorted(row_edges, rows.row, side="right") - 1, len(row_edges) - 1
            ),
            by_group=sums(group_lines, n_groups),
            group_sizes=np.bincount(group_lines, minlength=n_groups)[:n_groups],
            by_kind=np.array([np.bincount(one, minlength=len(ROW_KINDS)) for one in kinds]),
            worst_cells=cells,
            unusual=take(cells, ~likely),
            peaks=cells,
            rows=rows,
            close_up=_close_up(self.model, found),
            row_cells=cells,
        )
        # Runs that are sorted already are quick to merge, which is left to one core.
        return Scanned(
            self._trimmed(tally), _sorted(cells), take(rows, rows.flagged), found.doubtful
        )

    def _group_lines(self, observations: Observations) -> Integers:
        if observations.groups is None:
            return np.full(len(observations.values), self.n_group_lines)
        codes = observations.groups[:, 0]
        return np.where(codes < 0, self.n_group_lines, self.group_lines[codes])

    def _trimmed(self, tally: Tally) -> Tally:
        rows = tally.rows
        flagged = take(rows, rows.flagged)
        flagged = take(flagged, flagged.order()[:MOST_FLAGGED_ROWS])
        others = np.flatnonzero(~rows.flagged)
        scattered = rows.row[others].astype(np.uint64) * _SCATTER
        others = others[first_in_order(MOST_OTHER_ROWS, scattered)]
        row_cells = take(tally.row_cells, np.isin(tally.row_cells.row, flagged.row))
        return tally._replace(
            row_cells=_sorted(row_cells),
            worst_cells=_worst(tally.worst_cells),
            unusual=_worst(tally.unusual),
            peaks=self._peaks(tally.peaks),
            rows=concatenate([flagged, take(rows, others)]),
            close_up=tally.close_up.worst(),
        )

    def _peaks(self, cells: Cells) -> Cells:
        blocks, sizes = self.block_numbers(cells.row, cells.column), np.abs(cells.residual)
        largest = np.zeros(np.prod(MOST_BLOCKS))
        np.maximum.at(largest, blocks, sizes)
        tops = np.flatnonzero(sizes == largest[blocks])
        tops = tops[np.lexsort((cells.column[tops], cells.row[tops]))]
        return take(cells, tops[np.unique(blocks[tops], return_index=True)[1]])


def _sorted(cells: Cells) -> Cells:
    return take(cells, cells.order())


def _worst(cells: Cells) -> Cells:
    return take(cells, cells.order(MOST_CELLS))


def _close_up(model: DetectorModel, found: Found) -> CloseUp:
    cells, rows, probability = found.cells, found.rows, np.zeros(len(found.rows.row))
    is_likely, is_error = (
        cells.probability >= LIKELY,
        np.zeros_like(found.observations.values, bool),
    )
    is_error[found.cell_rows, cells.column] = is_likely
    is_listed = is_likely & ~cells.is_set_aside
    np.maximum.at(probability, found.cell_rows[is_listed], cells.probability[is_listed])
    shown = _shown_close_up(rows.row, probability, rows.worst_residual)
    return CloseUp(
        rows.row[shown],
        probability[shown],
        rows.worst_residual[shown],
        found.observations.values[shown],
        take(found.assessment, shown).in_full(model.law),
        is_error[shown],
    )


def _shown_close_up(row: Integers, probability: Floats, worst_residual: Floats) -> Integers:
    return first_in_order(CLOSE_UP_ROWS, -probability, -worst_residual, row)
