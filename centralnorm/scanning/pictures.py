"""The numbers behind the page's pictures, as plain data."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from centralnorm.common.blocks import map_threads, take
from centralnorm.common.colors import cell_shades
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.model import DetectorModel
from centralnorm.robust.sorting import sort_rows
from centralnorm.scanning.flags import Rows
from centralnorm.scanning.listing import as_dicts, list_cells
from centralnorm.scanning.natural_order import natural_order
from centralnorm.scanning.reasons import Reasons
from centralnorm.scanning.table import RowNames
from centralnorm.scanning.tally import Scanner, Tally
from centralnorm.transform.sample import normal_quantiles

CLOSE_UP_COLUMNS = 14
MOST_QQ_COLUMNS = 1000
_QQ_POINTS = 45


def close_up(
    model: DetectorModel, tally: Tally, names: RowNames, columns: list[str]
) -> dict[str, Any]:
    """Return the rows with the worst cells, in the columns where those cells are."""
    rows, values, is_error = tally.close_up.row, tally.close_up.values, tally.close_up.is_error
    expected, lower, upper, residuals = tally.close_up.estimates
    sizes = np.nan_to_num(np.abs(residuals))
    # The worst cell of each row comes before the second worst of any.
    worst_in_row = np.where(sizes == sizes.max(axis=1, keepdims=True, initial=0), sizes, 0).max(
        axis=0
    )
    order = np.lexsort((-sizes.max(axis=0), -worst_in_row, ~is_error.any(axis=0)))
    shown = np.sort(order[:CLOSE_UP_COLUMNS])
    fields = {
        "observed": values,
        "expected": expected,
        "lower": lower,
        "upper": upper,
        "shade": cell_shades(residuals, model.cutoff),
        "is_error": is_error,
    }
    cells = np.stack([field[:, shown] for field in fields.values()], axis=-1).tolist()
    return {
        "columns": [columns[column] for column in shown],
        "rows": [
            {"row": label, "cells": [dict(zip(fields, cell, strict=True)) for cell in line]}
            for label, line in zip(names.labels(rows), cells, strict=True)
        ],
    }


def heatmap(scanner: Scanner, tally: Tally, names: RowNames, reasons: Reasons) -> dict[str, Any]:
    """Return the grid, and its blocks that hold a flagged or a missing cell.

    As in `CellMapDisplay`, a block has the mean shade of its high or its low cells, and its worst
    cell has a shade of its own if chance does not explain it in a block of that size.
    """
    row_edges, column_edges = scanner.edges
    sizes = np.outer(np.diff(row_edges), np.diff(column_edges)).ravel()
    at = scanner.block_numbers(tally.peaks.row, tally.peaks.column)
    block_cutoffs = -ndtri(ndtr(-scanner.model.cutoff) / sizes[at])
    shades = cell_shades(tally.peaks.residual / block_cutoffs, 1.0).tolist()
    peaks = as_dicts(list_cells(tally.peaks, names, reasons))
    worst = dict(zip(at.tolist(), zip(peaks, shades, strict=True), strict=True))
    return {
        "row_edges": row_edges.tolist(),
        "column_edges": column_edges.tolist(),
        "blocks": _blocks(tally.by_block, sizes, len(column_edges) - 1, worst),
    }


def heatmap_by_group(scanner: Scanner, tally: Tally) -> dict[str, Any] | None:
    """Return the same with one line a category, or a run of them; None without groups."""
    if not tally.group_sizes.any():
        return None
    (name, categories), column_edges = scanner.model.context.groupings[0], scanner.edges[1]
    order = natural_order(categories)
    runs = np.split(
        np.array([text or "(none)" for text in categories], dtype=object)[order],
        np.flatnonzero(np.diff(scanner.group_lines[order])) + 1,
    )
    sizes = np.outer(tally.group_sizes, np.diff(column_edges)).ravel()
    return {
        "grouping": name,
        "labels": [run[0] if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs],
        "column_edges": column_edges.tolist(),
        "blocks": _blocks(tally.by_group, sizes, len(column_edges) - 1, {}),
    }


def _blocks(
    sums: Floats, sizes: Integers, width: int, worst: dict[int, Any]
) -> list[dict[str, Any]]:
    low, high, missing, errors, low_shade, high_shade = sums
    shades = np.where(high_shade >= -low_shade, high_shade, low_shade) / np.maximum(sizes, 1)
    return [
        {
            "down": block // width,
            "across": block % width,
            "size": int(sizes[block]),
            "low": int(low[block]),
            "high": int(high[block]),
            "missing": int(missing[block]),
            "errors": int(errors[block]),
            "shade": float(shades[block]),
        }
        | dict(zip(("worst", "worst_shade"), worst.get(block, (None, 0.0)), strict=True))
        for block in np.flatnonzero(low + high + missing).tolist()
    ]


def outlier_map(
    model: DetectorModel, tally: Tally, names: RowNames, columns: list[str]
) -> dict[str, Any] | None:
    """Return the rows that were kept, the flagged ones first; None without a robust PCA."""
    if (pca := model.principal_components) is None:
        return None
    rows = take(tally.rows, ~np.isnan(tally.rows.distances).any(axis=1))
    return {
        "cutoffs": [float(pca.score_cutoff), float(pca.orthogonal_cutoff)],
        "counts": tally.by_kind.tolist(),
        "labels": names.labels(rows.row),
        "flagged": rows.flagged.tolist(),
        "kinds": rows.kind.tolist(),
        "flagged_cells": rows.flagged_cells.tolist(),
        "distances": rows.distances.tolist(),
        "columns": [[columns[j] for j in some] for some in _oddest_columns(rows, tally)],
    }


def _oddest_columns(rows: Rows, tally: Tally) -> list[list[int]]:
    """Return the columns in which each row stands out most, as far as the tally knows them."""
    listed: dict[int, list[int]] = defaultdict(list)
    for cells in tally.worst_cells, tally.unusual:
        for row, column in zip(cells.row.tolist(), cells.column.tolist(), strict=True):
            listed[row] += [column] * (column not in listed[row])
    return [
        [column for column in oddest if column >= 0] or listed[row][: len(oddest)]
        for row, oddest in zip(rows.row.tolist(), rows.oddest.tolist(), strict=True)
    ]


def qq_plots(
    model: DetectorModel, tally: Tally, sample: Floats, n_jobs: int | None
) -> dict[str, Any]:
    """Return quantiles before and after the transform, for the columns with most flagged cells."""
    if model.law is not None:
        sample = model.law.profile.continuous(sample)
    flagged = tally.by_column[:2].sum(axis=0)
    shown = np.sort(np.argsort(-flagged, kind="stable")[:MOST_QQ_COLUMNS]).tolist()
    before = np.full((_QQ_POINTS, sample.shape[1]), np.nan)

    def pick(column: int) -> Floats:
        ordered = sample[:, column][np.isfinite(sample[:, column])]
        sort_rows(ordered[None])
        quantiles, ranks = _qq_positions(len(ordered))
        before[: len(ranks), column] = ordered[ranks]
        return quantiles

    normal = map_threads(pick, shown, n_jobs)
    after = None if model.margins is None else model.margins.z_scores(before)
    return {
        "rows": len(sample),
        "plots": [
            {
                "column": column,
                "normal": quantiles.tolist(),
                "before": before[: len(quantiles), column].tolist(),
                "after": None if after is None else after[: len(quantiles), column].tolist(),
            }
            for column, quantiles in zip(shown, normal, strict=True)
        ],
    }


def _qq_positions(n: int) -> tuple[Floats, np.ndarray]:
    """Choose ranks at even steps along the plot, so that the tails keep their single values."""
    ranks = np.arange(n)
    if n > _QQ_POINTS:
        first, last = normal_quantiles(ranks[[0, -1]], n)
        steps = np.linspace(first, last, _QQ_POINTS)
        ranks = np.unique((ndtr(steps) * n).astype(int).clip(0, n - 1))
    return normal_quantiles(ranks, n), ranks
