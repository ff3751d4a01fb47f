"""The commands' options, their help, and the exit codes."""

import argparse
import csv
import re
import sys
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, NoReturn

from centralnorm import __version__
from centralnorm.cli.messages import say

FAILED, MISUSED, CHECK_FAILED = 1, 2, 3
#: As a shell reports SIGINT and SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141

_READ_OPTIONS = {
    "sheet": ("NAME", "a workbook's sheet, by name or by number from 1"),
    "encoding": ("NAME", "the encoding of text, SPSS, Stata or SAS, such as cp1250"),
    "delimiter": ("CHAR", "the character between fields, or 'tab'"),
    "decimal": ("CHAR", "the decimal mark, '.' or ','"),
    "header": ("LINE", "the line of the column names, from 1, or 'none'"),
}
OUTPUTS = (
    "output",
    "queries",
    "errors",
    "cells",
    "rows",
    "corrected",
    "changes",
    "cleaned",
    "json",
    "save",
)
#: Options of the fit that a saved model has settled.
FIT_OPTIONS = ("groups", "time", "ranges", "placeholders", "pca")
BINARY_TABLE_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *BINARY_TABLE_SUFFIXES)

_SCAN_EXAMPLES = """\
examples:
  centralnorm scan cars.csv -o report.html
  centralnorm scan cars.xlsx --queries queries.xlsx
  centralnorm scan cars.xlsx --answers queries.xlsx --queries queries.xlsx --corrected new.xlsx
  centralnorm scan log.csv --time date --range humidity=0:100 --placeholder age=99
  centralnorm scan january.csv --save model.json
  centralnorm scan february.csv --model model.json --max-errors 0 --fail-on-findings
  centralnorm scan 'parts/*.parquet' -o report.html --cells flagged.csv

exit codes: 0 done, 1 error, 2 wrong usage, 3 --max-errors or a --fail option is tripped"""
_TRANSFORM_EXAMPLES = """\
examples:
  centralnorm transform cars.csv -o normal.csv --save model.json
  centralnorm transform new-cars.csv --model model.json -o new-normal.csv
  centralnorm transform normal.csv --model model.json --inverse"""


class Limit(NamedTuple):
    """The most flagged cells that a data check allows: a count, or a percentage of the cells."""

    amount: float
    is_percentage: bool


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"error: {message}. See '{self.prog} --help'.")
        self.exit(MISUSED)


class _Single(argparse.Action):
    """Stores an option that takes one value. If it gets another, argparse would not say so."""

    def __call__(self, parser: Any, arguments: Any, value: Any, flag: str | None = None) -> None:
        if (earlier := getattr(arguments, self.dest)) not in (self.default, value):
            if self.dest == "sheet":
                parser.error(
                    f"--sheet is given twice, as {earlier!r} and {value!r}, but one sheet is read "
                    "at a time. Run the command once for each"
                )
            say(f"warning: {flag} is given twice, so {earlier!r} is ignored.")
        setattr(arguments, self.dest, value)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the arguments, or exit with the help or a one-line error."""
    style: dict[str, Any] = {
        "formatter_class": partial(argparse.RawDescriptionHelpFormatter, max_help_position=26),
        # A script that shortened an option would break when a later release adds another.
        "allow_abbrev": False,
    }
    parser = _Parser(
        "centralnorm",
        description="Find the wrong values in a table, and what they should have been.",
        epilog="Start with: centralnorm scan FILE -o report.html",
        **style,
    )
    parser.add_argument("--version", action="version", version=f"centralnorm {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands")
    scan = commands.add_parser(
        "scan",
        usage="%(prog)s FILE [options]",
        help="list the values that look wrong, and write a report",
        description="Print the values that look wrong, with what was expected in their place.",
        epilog=_SCAN_EXAMPLES,
        **style,
    )
    transform = commands.add_parser(
        "transform",
        usage="%(prog)s FILE [options]",
        help="make each column normal in its centre, or undo that",
        description="Copy a table with each column of measurements made normal in its centre.",
        epilog=_TRANSFORM_EXAMPLES,
        **style,
    )
    _add_scan(scan)
    _add_transform(transform)
    arguments = parser.parse_args(_with_negative_values(sys.argv[1:] if argv is None else argv))
    if arguments.command is None:
        parser.print_help(sys.stderr)
        parser.exit(MISUSED)
    _check_together(commands.choices[arguments.command], arguments)
    return arguments


def read_options(arguments: argparse.Namespace) -> dict[str, str]:
    """Return the options for the reader that were given."""
    given = {name: getattr(arguments, name) for name in _READ_OPTIONS}
    return {name: value for name, value in given.items() if value is not None}


def fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options for `OutlierDetector` that were given."""
    options = {
        name: value for name in FIT_OPTIONS if (value := getattr(arguments, name)) is not None
    }
    for name in "groups", "time":
        if options.get(name) in ("none", ["none"], "auto", ["auto"]):
            options[name] = None if "none" in options[name] else "auto"
    if "ranges" in options:
        options["ranges"] = dict(options["ranges"])
    if "placeholders" in options:
        by_column: dict[str | None, list[float]] = defaultdict(list)
        for column, values in options["placeholders"]:
            by_column[column] += values
        if None in by_column and len(by_column) > 1:
            raise ValueError("Give every --placeholder a column, as in age=99, or none of them.")
        options["placeholders"] = by_column[None] if None in by_column else dict(by_column)
    return options


def _with_negative_values(argv: Sequence[str]) -> list[str]:
    """Join "--placeholder" and "-99,-1", which argparse would take for another option."""
    joined: list[str] = []
    for word in argv:
        if joined[-1:] == ["--placeholder"] and re.match(r"-\.?\d", word):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return joined


def _add_scan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="+",
        help="a CSV, TSV, Excel or Parquet file; - for standard input; or a folder, pattern or "
        "list of CSV or Parquet parts, which are scanned on Dask",
    )
    outputs = parser.add_argument_group("outputs (- is standard output)")
    add: Any = partial(outputs.add_argument, action=_Single)
    add("-o", "--output", metavar="FILE", help="the report, as one HTML page")
    add("--queries", metavar="FILE", help="what to ask, and the answers so far, as CSV or .xlsx")
    add("--errors", metavar="FILE", help="the likely errors in numbers, and which are sure, as CSV")
    add("--corrected", metavar="FILE", help="the table with the answers and the sure corrections")
    add("--changes", metavar="FILE", help="the cells that --corrected changes, as CSV")
    add("--cells", metavar="FILE", help="every flagged cell, as CSV")
    add("--rows", metavar="FILE", help="every flagged row, as CSV")
    add("--cleaned", metavar="FILE", help="the table with all flagged and missing values replaced")
    add("--json", metavar="FILE", nargs="?", const="-", type=_json, help="the summary, as JSON")
    add("--max-errors", metavar="N", type=_count, help="exit with 3 beyond so many likely errors")
    add("--fail-on-findings", action="store_true", help="exit with 3 if a finding needs a look")
    add(
        "--fail-above",
        metavar="LIMIT",
        type=_limit,
        help="exit with 3 if more cells are flagged than a count (25) or a share (2%%)",
    )
    add = _add_model(parser)
    add(
        "--answers",
        metavar="FILE",
        action="append",
        default=[],
        help="a queries file with answers: keep, accept, empty or the true value; may be repeated",
    )
    add("--labels", metavar="A,B", type=_names, action="extend", help="columns that name the rows")
    add(
        "--groups",
        metavar="A,B",
        type=_names,
        action="extend",
        help="columns of categories to compare within, or 'none' (default: found)",
    )
    add("--time", metavar="A", help="the column that orders the rows, or 'none' (default: found)")
    add(
        "--range",
        dest="ranges",
        metavar="A=LOW:HIGH",
        type=_range,
        action="append",
        help="a column's possible values; either end may be left out",
    )
    add(
        "--placeholder",
        dest="placeholders",
        metavar="[A=]N,N",
        type=_placeholder,
        action="append",
        help="values that mean 'unknown', in one column or in all; or 'none' (default: found)",
    )
    add("--pca", choices=("cellpca", "macropca"), help="the robust PCA (default: cellpca)")
    add("--alpha", type=_alpha, help="the share of clean cells to flag (default: 0.01)")
    add(
        "--detector",
        choices=("auto", "cellmcd", "ddc"),
        help="what predicts the cells (default: cellmcd for tall tables, else ddc)",
    )
    add(
        "--scheduler",
        metavar="ADDRESS",
        type=_address,
        help="a Dask scheduler (default: a local cluster)",
    )
    _add_reading(parser)


def _add_transform(parser: argparse.ArgumentParser) -> None:
    add: Any = partial(parser.add_argument, action=_Single)
    add("file", metavar="FILE", help="a CSV, TSV, Excel or Parquet file; - for standard input")
    add(
        "-o",
        "--output",
        metavar="FILE",
        default="-",
        help="a .csv, .tsv, .xlsx or .parquet file (default: standard output)",
    )
    add = _add_model(parser)
    add(
        "--method",
        choices=("yeo-johnson", "box-cox", "auto"),
        help="the family of transforms (default: yeo-johnson, which takes any sign)",
    )
    add("--inverse", action="store_true", help="go back to the original units; needs --model")
    _add_reading(parser)


def _add_model(parser: argparse.ArgumentParser) -> Any:
    add = partial(parser.add_argument_group("analysis").add_argument, action=_Single)
    add("--save", metavar="FILE", help="save the fitted model, as JSON")
    add("--model", metavar="FILE", help="use a saved model; its columns are matched by name")
    add("--jobs", metavar="N", type=_jobs, default=-1, help="the cores to use (default: all)")
    add(
        "--columns",
        metavar="A,B",
        type=_names,
        action="extend",
        help="the columns to analyse (default: all measurements)",
    )
    return add


def _add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading (found from the file unless given)")
    for name, (metavar, text) in _READ_OPTIONS.items():
        group.add_argument(f"--{name}", action=_Single, metavar=metavar, help=text)


def _check_together(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    given = vars(arguments)
    for name in "alpha", "detector", "method", *FIT_OPTIONS:
        if arguments.model and given.get(name):
            flag = name if name == "groups" else name.removesuffix("s")
            parser.error(f"--{flag} cannot be changed in a saved model; leave out one of them")
    if given.get("inverse") and not arguments.model:
        parser.error("--inverse needs the --model that --save wrote when transforming")
    if empty := [name for name in (*OUTPUTS, "model") if given.get(name) == ""]:
        parser.error(f"--{empty[0]} needs a file name")
    if {"", "-"} & {*given.get("answers", ())}:
        parser.error("--answers needs a file name")
    if len(piped := [name for name in OUTPUTS if given.get(name) == "-"]) > 1:
        parser.error(f"--{piped[0]} and --{piped[1]} cannot both go to standard output")


def _names(text: str) -> list[str]:
    try:
        names = [name for name in next(csv.reader([text], skipinitialspace=True)) if name]
    except csv.Error:
        names = []
    if not names:
        raise argparse.ArgumentTypeError("give column names, with commas between them")
    return names


def _range(text: str) -> tuple[str, tuple[float | None, ...]]:
    column, _, ends = text.rpartition("=")
    with suppress(ValueError):
        if column and ends.count(":") == 1:
            return column, tuple(float(end) if end else None for end in ends.split(":"))
    raise argparse.ArgumentTypeError(f"give a range such as humidity=0:100 or age=0:, not {text!r}")


def _placeholder(text: str) -> tuple[str | None, list[float]]:
    column, _, values = text.rpartition("=")
    with suppress(ValueError):
        return column or None, [] if values == "none" else [float(one) for one in values.split(",")]
    raise argparse.ArgumentTypeError(f"give numbers such as -99 or age=99,999, not {text!r}")


def _count(text: str) -> int:
    if not re.fullmatch(r"\d+", text):
        raise argparse.ArgumentTypeError(f"give a count such as 0 or 25, not {text!r}")
    return int(text)


def _address(text: str) -> str:
    if not re.fullmatch(r"((tcp|tls|wss?)://)?(\[[\w:%]+\]|[\w.-]+):\d{1,5}", text):
        raise argparse.ArgumentTypeError(f"give an address such as tcp://HOST:8786, not {text!r}")
    return text


def _alpha(text: str) -> float:
    try:
        if 0 < float(text) < 0.5:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number above 0 and below 0.5, not {text!r}")


def _jobs(text: str) -> int:
    if not re.fullmatch(r"-1|[1-9]\d*", text):
        raise argparse.ArgumentTypeError(f"give a number of cores, or -1 for all, not {text!r}")
    return int(text)


def _limit(text: str) -> Limit:
    if not re.fullmatch(r"\d+|\d*\.?\d+%", text):
        raise argparse.ArgumentTypeError(
            f"give a count such as 25, or a share such as 2%, not {text!r}"
        )
    return Limit(float(text.removesuffix("%")), text.endswith("%"))


def _json(text: str) -> str:
    # In `scan --json *.csv`, the first table would be taken for the output and be overwritten.
    if text.lower().endswith(TABLE_SUFFIXES):
        raise argparse.ArgumentTypeError(f"{text!r} is the name of a table; put --json after it")
    return text
