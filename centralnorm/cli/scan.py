"""``centralnorm scan``."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console

from centralnorm.cli.arguments import (
    BINARY_TABLE_SUFFIXES,
    CHECK_FAILED,
    OUTPUTS,
    TABLE_SUFFIXES,
    Limit,
    fit_options,
    read_options,
)
from centralnorm.cli.copies import list_changes, with_applied, write_cleaned, write_corrected
from centralnorm.cli.files import drafts, load_model
from centralnorm.cli.messages import progress_bar, say
from centralnorm.common.atomic import check_outputs
from centralnorm.common.progress import begin
from centralnorm.detect.base import Detector
from centralnorm.distributed.files import find_parts
from centralnorm.persist.files import save
from centralnorm.report import terminal
from centralnorm.report.findings import PROBLEMS
from centralnorm.report.page import to_html
from centralnorm.report.summary import Summary, to_json
from centralnorm.report.wording import count, percent
from centralnorm.scanning.answers.reading import Answer, read_answers
from centralnorm.scanning.queries_file import check_queries_path
from centralnorm.scanning.result import Report, Scan
from centralnorm.scanning.scan import choose_detector, scan_source
from centralnorm.scanning.table import open_table
from centralnorm.tables.write.changes import Refusal
from centralnorm.tables.write.export import write_csv
from centralnorm.tables.write.rewrite import check_copy_format

_LISTS, _COPIES = ("errors", "cells", "rows"), ("corrected", "cleaned")


def run(arguments: Namespace) -> int:
    """Scan a file or its parts, write what was asked for, and print the worst cells."""
    outputs = {name: getattr(arguments, name) for name in OUTPUTS}
    parts = find_parts(arguments.files, always=arguments.scheduler is not None)
    _check_formats(arguments, parts)
    if arguments.model:
        detector = load_model(arguments.model, Detector, "scan", arguments.jobs)
        _check_probabilities(arguments, detector)
    else:
        options = fit_options(arguments)
        detector = choose_detector(
            arguments.detector or "auto", arguments.alpha, arguments.jobs, **options
        )

    answers = read_answers(arguments.answers)
    if arguments.queries not in (None, "-"):
        check_queries_path(arguments.queries, answers)
    # The queries file may replace one with answers, since it carries them along.
    others = [
        path for name, path in outputs.items() if path not in (None, "-") and name != "queries"
    ]
    check_outputs(others, inputs=arguments.answers)
    inputs = [*(parts or arguments.files), arguments.model]
    with drafts(outputs, inputs) as paths, progress_bar():
        messages: list[str] = []
        if parts:
            summary = _scan_parts(arguments, parts, detector, answers, paths)
        else:
            scan, messages = _scan_file(arguments, detector, answers, paths)
            detector, summary = scan.detector, scan.summary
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
    for message in messages:
        say(message)
    if written := [path for path in outputs.values() if path not in (None, "-")]:
        say(f"wrote {', '.join(written)}")
    elif sys.stdout.isatty() and not any(outputs.values()):
        say("add '-o report.html' for the full report, with pictures")
    failures = list(_failures(summary, arguments))
    for failure in failures:
        say(f"check failed: {failure}")
    return CHECK_FAILED if failures else 0


def _check_formats(arguments: Namespace, parts: list[Path] | None) -> None:
    for name in (name for name in (*_COPIES, "changes") if getattr(arguments, name)):
        if parts:
            raise ValueError(
                f"--{name} takes one file. Use --save here, and then copy each part with --model."
            )
        if name in _COPIES:
            check_copy_format(getattr(arguments, name))
    for name in (*_LISTS, "changes"):
        if Path(path := getattr(arguments, name) or "").suffix.lower() in BINARY_TABLE_SUFFIXES:
            raise ValueError(f"Cannot write {path}: --{name} writes text. Name a .csv file.")
    if Path(path := arguments.output or "").suffix.lower() in (*TABLE_SUFFIXES, ".pdf", ".json"):
        raise ValueError(
            f"Cannot write {path}: -o writes a web page. Name a .html file, or use --errors, "
            "--corrected or --json."
        )


def _check_probabilities(arguments: Namespace, detector: Detector) -> None:
    """A data check must not pass, nor a copy seem corrected, for want of probabilities."""
    needing = [
        name
        for name in ("queries", "errors", "corrected", "changes", "max_errors")
        if getattr(arguments, name) is not None
    ]
    if needing and not detector.model_.has_probabilities:
        raise ValueError(
            f"--{needing[0].replace('_', '-')} needs a model that tells errors from unusual "
            f"values, and {arguments.model} does not. Save a new one with: centralnorm scan FILE "
            "--save MODEL"
        )


def _scan_file(
    arguments: Namespace, detector: Detector, answers: list[Answer], paths: dict[str, Path]
) -> tuple[Scan, list[str]]:
    """Scan one file and write its lists and copies. Also return what to say of the copies."""
    begin("Reading")
    source = open_table(arguments.files[0], **read_options(arguments))
    scan = scan_source(
        source, detector, arguments.columns, arguments.labels, arguments.jobs, answers
    )
    report, messages, refused = Report(scan), list[str](), list[Refusal]()
    begin("Writing")
    if "corrected" in paths:
        messages, refused = write_corrected(scan, paths["corrected"])
    if "cleaned" in paths:
        messages += write_cleaned(scan, paths["cleaned"], arguments.jobs)
    if "queries" in paths:
        scan.write_queries(paths["queries"])
    if "changes" in paths:
        write_csv(list_changes(scan, refused), paths["changes"])
    for name in (name for name in _LISTS if name in paths):
        lines = getattr(report, name)
        if name == "errors":
            lines = with_applied(lines, scan, refused)
        write_csv(lines, paths[name])
    return scan, messages


def _scan_parts(
    arguments: Namespace,
    parts: list[Path],
    detector: Detector,
    answers: list[Answer],
    paths: dict[str, Path],
) -> Summary:
    # Imported here, so that the scan of one file does not wait for them.
    from centralnorm.distributed.cluster import connect
    from centralnorm.distributed.scan import scan_parts

    begin("Starting Dask")
    with connect(arguments.scheduler, arguments.jobs) as client:
        return scan_parts(
            client,
            parts,
            detector,
            columns=arguments.columns,
            labels=arguments.labels,
            read_options=read_options(arguments),
            answers=answers,
            outputs={name: paths[name] for name in ("queries", *_LISTS) if name in paths},
        )


def _failures(summary: Summary, arguments: Namespace) -> Iterator[str]:
    """Say which of the limits that were asked for are exceeded."""
    errors, most = summary["verdict"]["errors"], arguments.max_errors
    if most is not None and errors > most:
        yield f"{count(errors, 'likely error')}, above the limit of {most:,}"
    kinds = [finding["kind"] for finding in summary["findings"] if finding["kind"] in PROBLEMS]
    if arguments.fail_on_findings and kinds:
        yield f"{count(len(kinds), 'finding')} to look at ({', '.join(dict.fromkeys(kinds))})"
    limit: Limit | None = arguments.fail_above
    flagged, judged = summary["cells"]["flagged"], summary["cells"]["judged"]
    if limit and flagged > (limit.amount * judged / 100 if limit.is_percentage else limit.amount):
        allowed = f"{limit.amount:g}%" if limit.is_percentage else f"{limit.amount:,.0f}"
        yield (
            f"{count(flagged, 'cell')} flagged ({percent(flagged / judged)}), "
            f"above the limit of {allowed}"
        )
