"""A scan put into the plain data of a summary."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from centralnorm import __version__
from centralnorm.checks.numbers.arithmetic import MOST_COLUMNS
from centralnorm.checks.numbers.equations import equation
from centralnorm.common.blocks import take
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats
from centralnorm.common.warning import column_notes
from centralnorm.detect.base import Detector
from centralnorm.detect.model import DetectorModel
from centralnorm.detect.problems import SENTENCES
from centralnorm.report.findings import PROBLEMS
from centralnorm.report.summary import BAD_CELLS, FORMAT_VERSION, NOT_BELONGING, Summary
from centralnorm.report.verdict import Counts, verdict
from centralnorm.report.wording import gather_notes, listed
from centralnorm.scanning import pictures
from centralnorm.scanning.components import Flags, describe_components, group_rows
from centralnorm.scanning.digest import Digest
from centralnorm.scanning.findings import FIELDS, write_findings
from centralnorm.scanning.listing import as_dicts, list_cells, list_rows
from centralnorm.scanning.patterns import MOST_POSITIONS
from centralnorm.scanning.reasons import Reasons
from centralnorm.scanning.table import RowNames
from centralnorm.scanning.tally import Scanner, Tally

_PACKAGES = ("numpy", "scipy", "scikit-learn", "pandas")
_version = cache(version)


def summarize(
    detector: Detector,
    scanner: Scanner,
    tally: Tally,
    names: RowNames,
    *,
    table: dict[str, Any],
    digest: Digest,
    sample: Floats,
    fitted_on: int | None,
    notes: list[str],
    n_jobs: int | None = None,
) -> Summary:
    """Put a scan into dicts, lists, numbers and text.

    `table` is from `ScannedTable.describe`, and `sample` has the rows that the QQ plots show.
    `fitted_on` is the number of rows given to the fit, or None for a model fitted before.
    """
    model, columns = scanner.model, table["analysed"]
    reasons = Reasons(model, columns)
    cells, rows = _totals(scanner, tally)
    findings = write_findings(digest.patterns, scanner.n_rows)
    counts = Counts(
        other_errors=digest.n_other_errors,
        wrong_rows=digest.review.n_wrong_rows,
        problems=sum(finding.kind in PROBLEMS for finding, _ in findings),
        covered=digest.review.n_covered(digest.patterns),
        far_rows=_far_rows(scanner, tally),
        answered=digest.record.n_answered,
        lapsed=digest.record.n_lapsed,
    )
    unjudged = _unjudged(model, table, notes)
    return {
        "format_version": FORMAT_VERSION,
        "table": table,
        "verdict": verdict(cells, rows, counts, unjudged, _omissions(model, table)),
        "cells": cells,
        "rows": rows,
        "notes": gather_notes(not_told_elsewhere(notes)),
        "findings": [
            dict(zip(FIELDS, one, strict=True))
            | {"positions": one.positions[:MOST_POSITIONS].tolist(), "about": list(topic.words)}
            for one, topic in findings
        ],
        "errors": [error.as_a_cell for error in digest.errors if error.as_a_cell],
        "single_errors": [error.entry for error in digest.errors],
        "used": _used(model, columns),
        "worst_cells": as_dicts(list_cells(tally.worst_cells, names, reasons)),
        "worst_rows": as_dicts(list_rows(take(tally.rows, tally.rows.flagged), names, reasons)),
        "row_groups": _row_groups(scanner, tally, names, columns, rows["flagged"]),
        "components": describe_components(model.principal_components, columns),
        "columns": _columns(model, tally, columns),
        "settings": _settings(detector, scanner, fitted_on),
        "versions": {"centralnorm": __version__, "Python": platform.python_version()}
        | {package: _version(package) for package in _PACKAGES},
        "pictures": {
            "review": digest.review.describe(digest.patterns, scanner.n_rows, digest.record.lines),
            "unusual": as_dicts(list_cells(tally.unusual, names, reasons)),
            "close_up": pictures.close_up(model, tally, names, columns),
            "heatmap": pictures.heatmap(scanner, tally, names, reasons),
            "heatmap_by_group": pictures.heatmap_by_group(scanner, tally),
            "outlier_map": pictures.outlier_map(model, tally, names, columns),
            "qq": pictures.qq_plots(model, tally, sample, n_jobs),
        },
    }


def _totals(scanner: Scanner, tally: Tally) -> tuple[dict[str, Any], dict[str, Any]]:
    model = scanner.model
    low, high, far, missing, errors, sure = tally.by_column.sum(axis=1).tolist()
    judged = scanner.n_rows * model.n_columns - missing
    cells = {
        "judged": judged,
        "flagged": low + high,
        "by_chance": model.alpha * judged,
        "low": low,
        "high": high,
        "far": far,
        "missing": missing,
        "errors": errors if model.has_probabilities else None,
        "sure": sure if model.has_probabilities else None,
    }
    rows = {
        "judged": scanner.n_rows,
        "flagged": int(tally.by_kind[1].sum()),
        "by_chance": model.alpha * scanner.n_rows,
        "with_bad_cells": int(tally.by_kind[1, BAD_CELLS]),
        "not_belonging": int(tally.by_kind[1, NOT_BELONGING]),
    }
    return cells, rows


def _far_rows(scanner: Scanner, tally: Tally) -> int:
    """Count the rows that do not belong, and lie as far beyond a cutoff as a far cell does."""
    model, rows = scanner.model, tally.rows
    rows = take(rows, rows.flagged & (rows.kind == NOT_BELONGING))
    is_far = rows.worst_residual > scanner.far_cutoff
    if (pca := model.principal_components) is not None:
        cutoffs = np.array([pca.score_cutoff, pca.orthogonal_cutoff or np.inf])
        is_far |= (rows.distances[:, :2] > cutoffs * scanner.far_cutoff / model.cutoff).any(axis=1)
    return int(is_far.sum())


def not_told_elsewhere(notes: list[str]) -> list[str]:
    """Drop a column's own warnings, which stand beside it, and stray words, which are a finding."""
    told = set(column_notes(notes, "told"))
    return [note for note in notes if note not in told]


def _unjudged(model: DetectorModel, table: dict[str, Any], notes: list[str]) -> list[str]:
    """Name the columns of numbers that are not analysed, or that had no values."""
    doubted = {
        name_text(name) for note in column_notes(notes, "unchecked") for name in note.columns
    }
    others = [*table["labels"], *(one["name"] for one in table["skipped"])]
    unread = [name for name in others if name in doubted]
    return unread + [table["analysed"][column] for column in model.problems.get("empty", ())]


def _omissions(model: DetectorModel, table: dict[str, Any]) -> list[str]:
    """Say what else was not checked."""
    omissions = []
    if sheets := table["unread_sheets"]:
        omissions.append(f"Not read: the sheet{'s' * (len(sheets) > 1)} {listed(sheets)}.")
    if table["read_as"].get("parts", 1) > 1:
        omissions.append("Repeats, replicates and neighbours were not looked for across parts.")
    if model.has_probabilities and model.n_columns > MOST_COLUMNS:
        omissions.append(
            f"With over {MOST_COLUMNS} measurements, each was checked against its column and its "
            "row only."
        )
    return omissions


def _row_groups(
    scanner: Scanner, tally: Tally, names: RowNames, columns: list[str], n_flagged: int
) -> dict[str, Any]:
    cells = take(tally.row_cells, ~tally.row_cells.is_set_aside)
    totals = tally.by_column[:2], scanner.n_rows, scanner.model.alpha
    return group_rows(
        Flags(cells.row, cells.column, cells.residual, *totals), columns, n_flagged, names.labels
    )


def _used(model: DetectorModel, names: list[str]) -> dict[str, Any]:
    timeline, law = model.context.timeline, model.law
    series = law.series.columns if law and law.series else ()
    return {
        "groups": [grouping.name for grouping in model.context.groupings],
        "time": timeline
        and {
            "column": timeline.column,
            "within": list(timeline.series),
            "columns": [names[j] for j in series],
        },
        "relations": [equation(relation, names) for relation in law.relations] if law else [],
    }


def _columns(model: DetectorModel, tally: Tally, names: list[str]) -> list[dict[str, Any]]:
    low, high, _, missing, errors, _ = tally.by_column.tolist()
    fields: dict[str, list[Any]] = {"name": names, "low": low, "high": high, "missing": missing}
    fields["errors"] = errors if model.has_probabilities else [None] * len(names)
    keys = "transform", "lambda", "lower", "upper", "normality"
    if (margins := model.margins) is None:
        fields |= dict.fromkeys(keys, [None] * len(names))
    else:
        cutoffs = margins.levels[1:]
        if model.law is not None:
            cutoffs = cutoffs.clip(*model.law.profile.ranges.bounds.T)
        arrays = margins.methods, margins.lambdas, *cutoffs, margins.normality
        fields |= {key: array.tolist() for key, array in zip(keys, arrays, strict=True)}
    fields["warnings"] = [[] for _ in names]
    for problem, columns in model.problems.items():
        for column in columns:
            fields["warnings"][column].append(SENTENCES[problem])
    return [dict(zip(fields, line, strict=True)) for line in zip(*fields.values(), strict=True)]


def _settings(detector: Detector, scanner: Scanner, fitted_on: int | None) -> dict[str, Any]:
    model, pca = scanner.model, scanner.model.principal_components
    return {
        "estimator": type(detector).__name__,
        "cell_detector": getattr(detector, "detector_", None),
        "method": getattr(detector, "method", None),
        "components": None if pca is None else len(pca.variances),
        "alpha": float(model.alpha),
        "cutoff": float(model.cutoff),
        "far_cutoff": scanner.far_cutoff,
        "fitted_on_rows": fitted_on,
    }
