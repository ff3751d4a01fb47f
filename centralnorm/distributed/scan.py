"""The scan of a table in parts: count them, fit on a sample, then check each and merge."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.progress import counted
from centralnorm.common.types import Integers
from centralnorm.common.warning import noting, warn
from centralnorm.detect.base import Detector, is_fitted
from centralnorm.distributed.cluster import in_order
from centralnorm.distributed.parts import (
    PartResult,
    Reader,
    match_part,
    sample_part,
    scan_part,
    survey,
)
from centralnorm.distributed.samples import WITHIN_PARTS, join_tables, uses_time
from centralnorm.report.summary import Summary
from centralnorm.scanning.answers.following import check_findings
from centralnorm.scanning.answers.matching import settle
from centralnorm.scanning.answers.reading import Answer
from centralnorm.scanning.answers.record import make_record
from centralnorm.scanning.checking import Brief
from centralnorm.scanning.deliveries import examine_delivery
from centralnorm.scanning.digest import Digest
from centralnorm.scanning.overview import summarize
from centralnorm.scanning.queries_file import write_queries
from centralnorm.scanning.sample import sample_positions, split_positions
from centralnorm.scanning.scan import fit_detector
from centralnorm.scanning.table import ScannedTable, choose_roles
from centralnorm.scanning.tally import Scanner, Tally
from centralnorm.tables.read.parts import Whole, settle_parts
from centralnorm.tables.roles import Names
from centralnorm.tables.write.export import append_csv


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
    answers: Sequence[Answer] = (),
    outputs: dict[str, Path] | None = None,
) -> Summary:
    """Fit `detector` unless it is fitted, and check every part.

    The "queries", the "errors", and the flagged "cells" and "rows" go to disk as the parts come
    back, so no machine holds more than a few parts' worth of anything.
    """

    def run(step: str, function: Any, shared: Any, jobs: list[Any]) -> Iterator[Any]:
        return counted(step, in_order(client, function, shared, jobs), len(jobs), stride=1)

    check_findings(answers)
    options, outputs = read_options or {}, outputs or {}
    folder = Path(os.path.commonpath([part.parent for part in parts]))
    surveys = run("Counting rows", survey, (options, len(parts)), [(part,) for part in parts])
    surveyed = {part: one for part, one in zip(parts, surveys, strict=True) if one}
    if not (filled := {part: one.n_rows for part, one in surveyed.items()}):
        raise ValueError(f"Cannot scan {folder}: every part is empty.")
    lengths, n_rows, was_fitted = list(filled.values()), sum(filled.values()), is_fitted(detector)
    whole = settle_parts(list(surveyed.values()), options)
    reader, shown = _settle_columns(whole, columns, labels, detector)
    jobs = [
        (part, range(end - length, end), part.relative_to(folder).as_posix())
        for (part, length), end in zip(filled.items(), np.cumsum(lengths).tolist(), strict=True)
    ]
    # A key may fit rows of several parts, so all are searched before any answer is followed.
    matches = run("Finding answers", match_part, (reader, answers), jobs) if answers else ()
    matched = settle(answers, list(chain.from_iterable(matches)))

    positions = sample_positions(n_rows, len(reader.measurements), in_runs=uses_time(detector))
    draws = [d for d in zip(filled, split_positions(positions, lengths), strict=True) if len(d[1])]
    samples, others, tables = zip(
        *run("Sampling", sample_part, (reader, detector), draws), strict=True
    )
    sample = np.vstack(samples)
    with noting() as notes:
        for note in whole.sample.notes:
            warn(note)
        if not was_fitted:
            fit_detector(detector, join_tables(tables))
        if len(filled) > 1:
            warn(WITHIN_PARTS)
        model = detector.model_
        delivery = examine_delivery(model, shown, sample, pd.concat(others), is_new=was_fitted)

    brief = Brief(Scanner(model, n_rows), delivery, matched)
    results = run("Checking parts", scan_part, (reader, brief, list(outputs)), jobs)
    tally, digest, names, more_notes = _merge(results, brief, outputs)
    table: dict[str, Any] = shown.describe() | {"name": folder.name, "rows": n_rows}
    table["skipped"] += [
        {"name": str(name), "reason": "not in every part"} for name in whole.elsewhere
    ]
    table["read_as"]["parts"] = len(parts)
    return summarize(
        detector,
        brief.scanner,
        tally,
        names,
        table=table,
        digest=digest,
        sample=sample,
        fitted_on=None if was_fitted else len(sample),
        notes=notes + more_notes,
    )


def _merge(
    results: Iterator[PartResult], brief: Brief, outputs: dict[str, Path]
) -> tuple[Tally, Digest, KnownRows, list[str]]:
    """Join the parts' results, and write their lists. The last item has the summary's notes."""
    tally: Tally | None = None
    digest: Digest | None = None
    names, notes, followed, reused = KnownRows(), list[str](), set[int](), set[int]()
    # The queries file starts with the findings, which are known last.
    with tempfile.TemporaryDirectory() as folder:
        waiting = list[Path]()
        for result in results:
            for name, path in outputs.items():
                if name == "queries":
                    waiting.append(Path(folder, str(len(waiting))))
                    result.lists[name].to_pickle(waiting[-1])
                else:
                    append_csv(result.lists[name], path, header=tally is None)
            tally = brief.scanner.merge(result.tally, tally)
            digest = digest.merged(result.digest, tally) if digest else result.digest
            known = names | result.names
            names = KnownRows({row: known[row] for row in tally.rows_mentioned().tolist()})
            notes += result.notes
            followed |= result.followed
            reused |= result.reused
            for note in result.warnings:
                warn(note)
        assert tally is not None
        assert digest is not None
        with noting() as lapsed:
            digest = digest._replace(record=make_record(brief.matched, followed, reused))
        if "queries" in outputs:
            lines = map(pd.read_pickle, waiting)
            write_queries(lines, digest, brief.scanner.n_rows, outputs["queries"])
    return tally, digest, names, notes + lapsed


def _settle_columns(
    whole: Whole, columns: Names, labels: Names, detector: Detector
) -> tuple[Reader, ScannedTable]:
    """Give the columns their roles, from the rows that all parts have shown."""
    source, names = whole.sample, whole.sample.frame.columns
    with noting(aloud=False):
        roles = choose_roles(source, columns, labels, detector, whole.kinds)
    if not roles.measurements:
        raise ValueError("Found no column of measurements in the parts. Scan them one by one.")
    kinds = {names[i]: kind for i, kind in roles.skipped.items()}
    reader = Reader(whole.reader, list(names[roles.measurements]), list(names[roles.labels]), kinds)
    return reader, ScannedTable(source, roles)
