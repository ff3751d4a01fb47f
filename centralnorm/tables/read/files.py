"""Tables read from files as people save them."""

import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import cast

import pandas as pd

from centralnorm.common.atomic import PathLike, check_local, expand_home
from centralnorm.common.labels import encodable
from centralnorm.common.warning import ColumnNote, name_columns, warn
from centralnorm.tables.doubts import describe_doubts
from centralnorm.tables.read.delimited import read_delimited
from centralnorm.tables.read.formats import identify
from centralnorm.tables.read.layout import Header
from centralnorm.tables.source import (
    MOST_PLACES,
    AmbiguousDecimalError,
    EmptyTableError,
    Format,
    Origin,
    Source,
    Stray,
    option,
    quote,
)

_WORKBOOKS = ("excel", "xls", "xlsb", "ods")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | str | None = "auto",
) -> pd.DataFrame:
    r"""Read a table as people save it: text, a workbook, Parquet, JSON, SPSS, Stata or SAS.

    The encoding, the delimiter, the decimal mark and the row of names are found from the content.
    Numbers may have thousands separators, currency and percent signs. Codes with leading zeros
    stay text.

    Parameters
    ----------
    path : str or path-like
        The file, or ``"-"`` for standard input.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1. By default the first that has numbers.
    encoding : str, optional
        The encoding of a text file, or of one from SPSS, Stata or SAS, such as ``"cp1250"``.
    delimiter : str, optional
        The character between the fields of a text file, or ``"tab"``.
    decimal : {".", ","}, optional
        The decimal mark. The other one then separates thousands.
    header : "auto", int or None, default="auto"
        The line or sheet row of the column names, counted from 1 as an editor shows it.
        None if there are no names.

    Returns
    -------
    DataFrame
        One row for each row of data, without titles, units, notes, empty rows and totals.

    Warns
    -----
    CentralNormWarning
        For a word in a numeric column, which becomes a missing value, and for whatever else was
        assumed or left out.

    Raises
    ------
    ValueError
        If the file is empty, damaged, ambiguous or beyond the limits.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import centralnorm as cn
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("item;price\ndesk;1.250,50\nlamp;19,99\n")
    ...     cn.read_table(path)["price"].tolist()
    [1250.5, 19.99]
    """
    source = read_source(
        path, sheet=sheet, encoding=encoding, delimiter=delimiter, decimal=decimal, header=header
    )
    for note in source.notes + describe_strays(source, source.strays) + _describe_censored(source):
        warn(note)
    return source.frame


def read_source(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | str | None = "auto",
    likely_decimal: str | None = None,
) -> Source:
    """Read a file as `read_table` does, but return places, strays and notes, and do not warn.

    The options may be given as a command line spells them: "none", "3", "tab".
    `likely_decimal` is the mark of a text file whose own numbers prove none.
    """
    names = _check_header(header)
    delimiter = _check_delimiter(delimiter)
    if decimal not in (None, ".", ","):
        raise ValueError(f"The decimal mark must be '.' or ',', not {decimal!r}.")
    origin = _find_origin(path)
    try:
        kind, origin = identify(origin)
        if sheet is not None and kind not in _WORKBOOKS:
            raise ValueError(f"it is not a workbook, so leave out {option('sheet', sheet)}.")
        if kind == "text":
            source = read_delimited(origin, encoding, delimiter, decimal, names, likely_decimal)
        else:
            source = _read_other(kind, origin, sheet, encoding, decimal, names)
    except ValueError as error:
        telling = isinstance(error, EmptyTableError | AmbiguousDecimalError)
        message = f"Cannot read {origin.name}: {' '.join(str(error).splitlines())}"
        raise (type(error) if telling else ValueError)(message) from error.__cause__
    source.notes.extend(describe_doubts(source.frame))
    return source


def _read_other(
    kind: str,
    origin: Origin,
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    header: Header,
) -> Source:
    # Imported here, so that the scan of a text file does not wait for them.
    from centralnorm.tables.read import excel, parquet, typed

    if kind == "excel":
        return excel.read_excel(origin, sheet, decimal, header)
    if kind in _WORKBOOKS:
        return typed.read_other_workbook(origin, cast(Format, kind), sheet, decimal, header)
    if kind == "json":
        return typed.read_json(origin, encoding, decimal)
    if kind == "parquet":
        return parquet.read_parquet(origin)
    return typed.read_statistics(origin, kind, encoding, decimal)


def describe_strays(source: Source, strays: Iterable[Stray]) -> list[str]:
    """Write one sentence for each column that has stray cells, naming the first few."""
    by_column = defaultdict(list)
    for stray in strays:
        by_column[stray.column].append(stray)
    sentences: list[str] = []
    for column, cells in sorted(by_column.items()):
        named = cells[:MOST_PLACES]
        listed = ", ".join(f"{quote(text)} ({source.place(row, column)})" for row, _, text in named)
        rest = f" and {len(cells) - len(named):,} more" if len(cells) > len(named) else ""
        predicate = f" has text among its numbers, read as missing: {listed}{rest}."
        sentences.append(ColumnNote.about([source.frame.columns[column]], predicate, "told"))
    return sentences


def _describe_censored(source: Source) -> list[str]:
    counts = Counter(cell.column for cell in source.censored)
    firsts = {cell.column: cell for cell in reversed(source.censored)}
    return [
        f"{name_columns([source.frame.columns[column]])} gives a limit in place of a value in "
        f"{counts[column]:,} cell{'s' * (counts[column] > 1)}, such as {quote(cell.text)} "
        f"({source.place(cell.row, column)}). They are NaN here; scan the file itself to use them."
        for column, cell in sorted(firsts.items())
    ]


def _check_header(header: int | str | None) -> Header:
    text = str(header).lower()
    if text in ("none", "false"):
        return None
    if text == "auto":
        return "auto"
    if text.isdecimal() and int(text) > 0:
        return int(text)
    raise ValueError(
        f"The header cannot be {header!r}. Give the line of the column names, counted from 1, as "
        f"in {option('header', 1)}, or {option('header', None)} if there are none."
    )


def _check_delimiter(delimiter: str | None) -> str | None:
    if delimiter is None:
        return None
    mark = _DELIMITER_NAMES.get(delimiter, delimiter)
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n.':
        raise ValueError(
            f"The delimiter must be one character such as ',' or ';', or 'tab', not {delimiter!r}."
        )
    return mark


def _find_origin(path: PathLike) -> Origin:
    if os.fspath(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise ValueError("Nothing is piped to standard input. Pipe a table, or name a file.")
        content = getattr(sys.stdin, "buffer", sys.stdin).read()
        return Origin(
            "standard input", None, content.encode() if isinstance(content, str) else content
        )
    check_local(path)
    file = expand_home(path)
    if file.is_dir():
        raise IsADirectoryError(f"Cannot read {file}: it is a folder. Name a file in it.")
    if not file.exists():
        raise FileNotFoundError(f"Cannot read {file}: there is no such file. Check the name.")
    if not os.access(file, os.R_OK):
        raise PermissionError(f"Cannot read {file}: permission is denied.")
    # A named pipe can be read only once.
    return Origin(encodable(str(file)), file, None if file.is_file() else file.read_bytes())
