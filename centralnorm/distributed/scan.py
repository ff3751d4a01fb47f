"""The scan of a table in parts: count them, fit on a sample, then check each and merge."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.progress import counted
from centralnorm.common.types import Integers
from centralnorm.common.warning import noting, warn
from centralnorm.detect.base import Detector, is_fitted
from centralnorm.distributed.cluster import in_order
from centralnorm.distributed.parts import Reader, sample_part, scan_part, survey
from centralnorm.distributed.samples import WITHIN_PARTS, join_tables, uses_time
from centralnorm.report.summary import Summary
from centralnorm.scanning.digest import Digest
from centralnorm.scanning.overview import summarize
from centralnorm.scanning.sample import sample_positions, split_positions
from centralnorm.scanning.scan import fit_detector
from centralnorm.scanning.table import ScannedTable, choose_roles
from centralnorm.scanning.tally import Scanner
from centralnorm.tables.read.parts import Whole, settle_parts
from centralnorm.tables.roles import Names
from centralnorm.tables.write.export import write_csv


class KnownRows(dict[int, tuple[str, str]]):
    """The labels and places that the workers sent, by the rows' positions."""

    def labels(self, rows: Integers) -> list[str]:
        """Return the label of each row."""
        return [self[row][0] for row in rows.tolist()]

    def places(self, rows: Integers, columns: Integers | None = None) -> list[str]:
        """Return the part and the line of each row."""
        return [self[row][1] for row in rows.tolist()]


def scan_parts(
    client: Any,
    parts: Sequence[Path],
    detector: Detector,
    *,
    columns: Names = None,
    labels: Names = None,
    read_options: dict[str, Any] | None = None,
    outputs: dict[str, Path] | None = None,
) -> Summary:
    """Fit `detector` unless it is fitted, and check every part.

    The "errors", and the flagged "cells" and "rows", go to their `outputs` as the parts come
    back, so no machine holds more than a few parts' worth of anything.
    """

    def run(step: str, function: Any, shared: Any, jobs: list[Any]) -> Iterator[Any]:
        return counted(step, in_order(client, function, shared, jobs), len(jobs), stride=1)

    options, outputs = read_options or {}, outputs or {}
    folder = Path(os.path.commonpath([part.parent for part in parts]))
    surveys = run("Counting rows", survey, (options, len(parts)), [(part,) for part in parts])
    surveyed = {part: one for part, one in zip(parts, surveys, strict=True) if one}
    if not (filled := {part: one.n_rows for part, one in surveyed.items()}):
        raise ValueError(f"Cannot scan {folder}: every part is empty.")
    lengths, n_rows, was_fitted = list(filled.values()), sum(filled.values()), is_fitted(detector)
    whole = settle_parts(list(surveyed.values()), options)
    reader, table = _settle_columns(whole, columns, labels, detector)

    positions = sample_positions(n_rows, len(reader.measurements), in_runs=uses_time(detector))
    draws = [d for d in zip(filled, split_positions(positions, lengths), strict=True) if len(d[1])]
    samples, tables = zip(*run("Sampling", sample_part, (reader, detector), draws), strict=True)
    sample = np.vstack(samples)
    with noting() as notes:
        for note in whole.sample.notes:
            warn(note)
        if not was_fitted:
            fit_detector(detector, join_tables(tables))
        if len(filled) > 1:
            warn(WITHIN_PARTS)

    scanner, tally, names = Scanner(detector.model_, n_rows), None, KnownRows()
    digest: Digest | None = None
    jobs = [
        (part, range(end - length, end), part.relative_to(folder).as_posix())
        for (part, length), end in zip(filled.items(), np.cumsum(lengths).tolist(), strict=True)
    ]
    for result in run("Checking parts", scan_part, (reader, scanner, list(outputs)), jobs):
        for name, path in outputs.items():
            _append(result.lists[name], path, header=tally is None)
        tally = scanner.merge(result.tally, tally)
        digest = digest.merged(result.digest, tally) if digest else result.digest
        known = names | result.names
        names = KnownRows({row: known[row] for row in tally.rows_mentioned().tolist()})
        notes += result.notes
        for note in result.warnings:
            warn(note)
    assert tally is not None
    assert digest is not None
    table |= {"name": folder.name, "rows": n_rows}
    table["read_as"]["parts"] = len(parts)
    fitted_on = None if was_fitted else len(sample)
    return summarize(
        detector,
        scanner,
        tally,
        names,
        table=table,
        digest=digest,
        sample=sample,
        fitted_on=fitted_on,
        notes=notes,
    )


def _settle_columns(
    whole: Whole, columns: Names, labels: Names, detector: Detector
) -> tuple[Reader, dict[str, Any]]:
    """Give the columns their roles, from the rows that all parts have shown."""
    source, names = whole.sample, whole.sample.frame.columns
    with noting(aloud=False):
        roles = choose_roles(source, columns, labels, detector, whole.kinds)
    if not roles.measurements:
        raise ValueError("Found no column of measurements in the parts. Scan them one by one.")
    table = ScannedTable(source, roles).describe()
    table["skipped"] += [
        {"name": str(name), "reason": "not in every part"} for name in whole.elsewhere
    ]
    kinds = {names[i]: kind for i, kind in roles.skipped.items()}
    return Reader(
        whole.reader, list(names[roles.measurements]), list(names[roles.labels]), kinds
    ), table


def _append(frame: pd.DataFrame, path: Path, *, header: bool) -> None:
    with tempfile.TemporaryDirectory() as folder, path.open("ab") as whole:
        # Through a file of the same extension, which decides between commas and tabs.
        piece = Path(folder, path.name)
        write_csv(frame, piece, header=header)
        with piece.open("rb") as lines:
            shutil.copyfileobj(lines, whole)
