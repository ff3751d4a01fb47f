"""One summary of plain data, which every renderer takes."""

import json
import math
import platform
from importlib.metadata import version
from typing import Any, TypeAlias

from centralnorm import __version__
from centralnorm.common.blocks import take
from centralnorm.common.types import Floats
from centralnorm.detect.base import Detector
from centralnorm.detect.model import DetectorModel
from centralnorm.detect.problems import SENTENCES
from centralnorm.report import pictures
from centralnorm.report.flags import BAD_CELLS, NOT_BELONGING
from centralnorm.report.listing import list_cells, list_rows
from centralnorm.report.table import RowNames
from centralnorm.report.tally import Scanner, Tally
from centralnorm.report.wording import verdict

Summary: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
_PACKAGES = ("numpy", "scipy", "scikit-learn", "pandas")


def summarize(
    detector: Detector,
    scanner: Scanner,
    tally: Tally,
    names: RowNames,
    *,
    table: dict[str, Any],
    sample: Floats,
    fitted_on: int | None,
    notes: list[str],
) -> Summary:
    """Put a scan into dicts, lists, numbers and text.

    `table` is from `ScannedTable.describe`, and `sample` has the rows that the QQ plots show.
    `fitted_on` is the number of rows given to the fit, or None for a model fitted before.
    """
    model, columns = scanner.model, table["analysed"]
    low, high, far, missing = tally.by_column.sum(axis=1).tolist()
    judged = scanner.n_rows * len(columns) - missing
    cells = {
        "judged": judged,
        "flagged": low + high,
        "by_chance": model.alpha * judged,
        "low": low,
        "high": high,
        "far": far,
        "missing": missing,
    }
    rows = {
        "judged": scanner.n_rows,
        "flagged": int(tally.by_kind[1].sum()),
        "by_chance": model.alpha * scanner.n_rows,
        "with_bad_cells": int(tally.by_kind[1, BAD_CELLS]),
        "not_belonging": int(tally.by_kind[1, NOT_BELONGING]),
    }
    worst_rows = take(tally.rows, tally.rows.flagged)
    # A column's own warnings stand beside that column.
    notes = [note for note in notes if not note.endswith(tuple(SENTENCES.values()))]
    return {
        "format_version": FORMAT_VERSION,
        "table": table,
        "verdict": verdict(cells, rows),
        "cells": cells,
        "rows": rows,
        "notes": notes,
        "worst_cells": list_cells(tally.worst_cells, names, columns).to_dict("records"),
        "worst_rows": list_rows(worst_rows, names, columns).to_dict("records"),
        "columns": _columns(model, tally, columns),
        "settings": _settings(detector, scanner, fitted_on),
        "versions": {"centralnorm": __version__, "Python": platform.python_version()}
        | {package: version(package) for package in _PACKAGES},
        "pictures": {
            "close_up": pictures.close_up(model, tally, names, columns),
            "heatmap": pictures.heatmap(scanner, tally, names, columns),
            "outlier_map": pictures.outlier_map(model, tally, names),
            "qq": pictures.qq_plots(model, tally, sample),
        },
    }


def to_json(summary: Summary) -> str:
    """Render all but the pictures as strict JSON."""
    return json.dumps(without_pictures(summary), indent=2, allow_nan=False) + "\n"


def without_pictures(summary: Summary) -> Summary:
    """Return a copy of the documented part, with None for NaN and text for an infinity."""
    return {key: _strict(value) for key, value in summary.items() if key != "pictures"}


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _columns(model: DetectorModel, tally: Tally, names: list[str]) -> list[dict[str, Any]]:
    low, high, _, missing = tally.by_column.tolist()
    fields: dict[str, list[Any]] = {"name": names, "low": low, "high": high, "missing": missing}
    keys = "transform", "lambda", "lower", "upper", "normality"
    if (margins := model.margins) is None:
        fields |= dict.fromkeys(keys, [None] * len(names))
    else:
        arrays = margins.methods, margins.lambdas, *margins.levels[1:], margins.normality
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
