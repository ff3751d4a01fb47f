"""``centralnorm scan``."""

import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
from rich.console import Console

from centralnorm.cli.arguments import (
    BINARY_TABLE_SUFFIXES,
    CHECK_FAILED,
    OUTPUTS,
    TABLE_SUFFIXES,
    Limit,
    read_options,
)
from centralnorm.cli.files import drafts, load_model
from centralnorm.cli.messages import progress_bar, say
from centralnorm.detect.base import Detector
from centralnorm.detect.model import in_blocks
from centralnorm.distributed.cluster import connect
from centralnorm.distributed.files import find_parts
from centralnorm.distributed.scan import scan_parts
from centralnorm.persist.files import save
from centralnorm.report import terminal
from centralnorm.report.page import to_html
from centralnorm.report.result import Report
from centralnorm.report.scan import choose_detector, is_fitted, scan_table
from centralnorm.report.summary import Summary, to_json
from centralnorm.report.table import ScannedTable, choose_roles, noting, open_table
from centralnorm.report.tally import Progress
from centralnorm.report.wording import count, percent
from centralnorm.tables.write.export import write_csv
from centralnorm.tables.write.rewrite import check_copy_format, write_copy

_LISTS = ("cells", "rows")


def run(arguments: Namespace) -> int:
    """Scan a file or its parts, write what was asked for, and print the worst cells."""
    outputs = {name: getattr(arguments, name) for name in OUTPUTS}
    parts = find_parts(arguments.files, always=arguments.scheduler is not None)
    _check_formats(arguments, parts)
    if arguments.model:
        detector = load_model(arguments.model, Detector, "scan", arguments.jobs)
    else:
        detector = choose_detector(arguments.detector or "auto", arguments.alpha, arguments.jobs)

    inputs = [*(parts or arguments.files), arguments.model]
    with drafts(outputs, inputs) as paths, progress_bar() as progress:
        if parts:
            summary = _scan_parts(arguments, parts, detector, paths, progress)
        else:
            summary = _scan_file(arguments, detector, paths, progress)
        for name, render in ("output", to_html), ("json", to_json):
            if name in paths:
                paths[name].write_bytes(render(summary).encode())
        if "save" in paths:
            save(detector, paths["save"])

    if "-" not in outputs.values():
        console = Console()
        if console.is_terminal:
            console.print(terminal.render(summary, console.width))
        else:
            print(terminal.to_text(summary), flush=True)
    if written := [path for path in outputs.values() if path not in (None, "-")]:
        say(f"wrote {', '.join(written)}")
    elif sys.stdout.isatty() and not any(outputs.values()):
        say("add '-o report.html' for the full report, with pictures")
    return _check(summary, arguments.fail_above)


def _check_formats(arguments: Namespace, parts: list[Path] | None) -> None:
    if arguments.cleaned and parts:
        raise ValueError(
            "--cleaned takes one file. Use --save here, and then clean each part with --model."
        )
    if arguments.cleaned:
        check_copy_format(arguments.cleaned)
    for name in _LISTS:
        if Path(path := getattr(arguments, name) or "").suffix.lower() in BINARY_TABLE_SUFFIXES:
            raise ValueError(f"Cannot write {path}: --{name} writes text. Name a .csv file.")
    if Path(path := arguments.output or "").suffix.lower() in (*TABLE_SUFFIXES, ".pdf", ".json"):
        raise ValueError(
            f"Cannot write {path}: -o writes a web page. Name a .html file, or use --cells, "
            "--cleaned or --json."
        )


def _scan_file(
    arguments: Namespace, detector: Detector, paths: dict[str, Path], progress: Progress
) -> Summary:
    progress("Reading", 0, None)
    source = open_table(arguments.files[0], **read_options(arguments))
    model = detector if is_fitted(detector) else None
    table = ScannedTable(source, choose_roles(source, arguments.columns, arguments.labels, model))
    scanned, summary = scan_table(table, detector, arguments.jobs, progress)
    report = Report(detector, table, scanned, summary)
    progress("Writing", 0, None)
    for name in _LISTS:
        if name in paths:
            write_csv(getattr(report, name), paths[name])
    if "cleaned" in paths:
        with noting(aloud=False):
            values = table.values()
        fitted = detector.model_
        (cleaned,) = in_blocks(
            lambda rows: [fitted.estimate(rows).clean(rows, fitted.cutoff)], values, arguments.jobs
        )
        changed = (cleaned != values) & ~np.isnan(cleaned)
        columns = table.roles.measurements
        write_copy(source, paths["cleaned"], columns=columns, values=cleaned, where=changed)
    return summary


def _scan_parts(
    arguments: Namespace,
    parts: list[Path],
    detector: Detector,
    paths: dict[str, Path],
    progress: Progress,
) -> Summary:
    progress("Starting Dask", 0, None)
    with connect(arguments.scheduler, arguments.jobs) as client:
        return scan_parts(
            client,
            parts,
            detector,
            columns=arguments.columns,
            labels=arguments.labels,
            read_options=read_options(arguments),
            outputs={name: paths[name] for name in _LISTS if name in paths},
            progress=progress,
        )


def _check(summary: Summary, limit: Limit | None) -> int:
    if limit is None:
        return 0
    flagged, judged = summary["cells"]["flagged"], summary["cells"]["judged"]
    if flagged <= (limit.amount * judged / 100 if limit.is_percentage else limit.amount):
        return 0
    allowed = f"{limit.amount:g}%" if limit.is_percentage else f"{limit.amount:,.0f}"
    say(
        f"check failed: {count(flagged, 'cell')} flagged ({percent(flagged / judged)}), "
        f"above the limit of {allowed}"
    )
    return CHECK_FAILED
