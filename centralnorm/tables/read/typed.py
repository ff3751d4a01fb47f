"""Files whose values come with their types: JSON, other workbooks, SPSS, Stata and SAS."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.extras import import_extra
from centralnorm.common.labels import encodable
from centralnorm.common.progress import STRIDE, advance
from centralnorm.common.warning import name_columns
from centralnorm.tables.names import tidy_name
from centralnorm.tables.read.assemble import Assembly
from centralnorm.tables.read.encoding import find_encoding, known_encoding, open_text
from centralnorm.tables.read.foreign import read_apart
from centralnorm.tables.read.layout import TOP_ROWS, Header
from centralnorm.tables.read.records import read_lines
from centralnorm.tables.read.sheets import choose_sheet, read_sheet
from centralnorm.tables.source import (
    MOST_WORKBOOK_CELLS,
    Dialect,
    EmptyTableError,
    Format,
    Origin,
    Source,
    check_cells,
    check_unpacked,
    check_width,
)

#: A comment, or the fence of Markdown. No line of JSON starts so.
_REMARK = re.compile(r"^[ \t]*(?://|#|```).*", re.MULTILINE)
#: The programs behind the kinds of file that pyreadstat reads.
PROGRAMS: dict[str, Format] = {
    "sav": "spss",
    "por": "spss",
    "dta": "stata",
    "sas7bdat": "sas",
    "xport": "sas",
}


def read_other_workbook(
    origin: Origin, kind: Format, sheet: str | int | None, decimal: str | None, header: Header
) -> Source:
    """Read a sheet of an .xls, .xlsb or .ods workbook."""
    import_extra("python_calamine", "calamine", f"Reading an .{kind} workbook")
    with origin.open() as stream:
        sheets = read_apart(kind, stream.read(), MOST_WORKBOOK_CELLS)
    pages = [page[:2] for page in sheets]
    index, unread, notes = choose_sheet(
        pages, lambda i: list(islice(sheets[i][2].items(), TOP_ROWS)), sheet
    )
    title, _, rows = sheets[index]
    source = read_sheet(origin, Dialect(kind, title, decimal=decimal), rows, header, notes)
    return replace(source, unread_sheets=unread)


def read_statistics(origin: Origin, kind: str, encoding: str | None, decimal: str | None) -> Source:
    """Read a file of SPSS, Stata or SAS. What it declares as missing is missing."""
    import_extra("pyreadstat", "readstat", "Reading a file of SPSS, Stata or SAS")
    notes = []
    encoding = None if encoding is None else known_encoding(encoding)
    if encoding and kind == "por":
        notes.append("The encoding was not used: a portable file has its own table of characters.")
        encoding = None
    with origin.open() as stream:
        found = read_apart(kind, stream.read(), MOST_WORKBOOK_CELLS, encoding)
    columns, declared, nominal = found
    if coded := [name for name, codes in declared.items() if codes]:
        notes.append(
            f"{name_columns(coded)}: the codes that the file declares were read as missing."
        )
    n_rows = max(map(len, columns.values()), default=0)
    places = list(range(1, n_rows + 1))
    dialect = Dialect(PROGRAMS[kind], encoding=encoding, decimal=decimal)
    source = _assemble(origin, dialect, columns, places, notes)
    for name in nominal.intersection(source.frame.columns):
        source.frame[name] = source.frame[name].astype("category")
    return source


def read_json(origin: Origin, encoding: str | None, decimal: str | None) -> Source:
    """Read one JSON object a line, or one list of objects."""
    encoding, notes = find_encoding(origin, encoding)
    with open_text(origin, encoding) as stream:
        listed = _REMARK.sub("", stream.read(1024)).lstrip().startswith("[")
    rows = dict(_listed(origin, encoding) if listed else _lines(origin, encoding))
    names = list(dict.fromkeys(name for row in rows.values() for name in row))
    check_width(len(names))
    check_cells(len(names) * len(rows))
    columns = {name: [_scalar(row.get(name)) for row in rows.values()] for name in names}
    if len(rows) == 1 and any(
        isinstance(v, list | dict) for row in rows.values() for v in row.values()
    ):
        raise _no_rows("it is one nested object")
    dialect = Dialect("json" if listed else "json lines", encoding=encoding, decimal=decimal)
    return _assemble(origin, dialect, columns, list(rows), notes)


def _listed(origin: Origin, encoding: str) -> Iterator[tuple[int, dict[str, Any]]]:
    check_unpacked(origin.size)
    with open_text(origin, encoding) as stream:
        rows = _parse(_REMARK.sub("", stream.read()), "it")
    for place, row in enumerate(rows, 1):
        if not isinstance(row, dict):
            raise _no_rows(f"item {place} is no object")
        yield place, row


def _lines(origin: Origin, encoding: str) -> Iterator[tuple[int, dict[str, Any]]]:
    size = origin.size
    with open_text(origin, encoding) as stream:
        for place, line in enumerate(read_lines(stream), 1):
            if not place % STRIDE:
                advance("Reading", stream.buffer.tell(), size)
            if line.strip() and not _REMARK.match(line):
                if not isinstance(row := _parse(line, f"line {place}"), dict):
                    raise _no_rows(f"line {place} is no object")
                yield place, row


def _parse(text: str, subject: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _no_rows(f"{subject} is not a whole JSON value") from error


def _no_rows(fault: str) -> ValueError:
    return ValueError(
        f"it is JSON, but {fault}. Save the table as CSV, or as JSON with one object for each row."
    )


def _scalar(value: Any) -> Any:
    """Keep as text what is nested, or is a whole number too long for a float."""
    nested = isinstance(value, list | dict) or (isinstance(value, int) and abs(value) >= 2**53)
    value = json.dumps(value, ensure_ascii=False) if nested else value
    return encodable(value) if isinstance(value, str) else value


def _assemble(
    origin: Origin,
    dialect: Dialect,
    columns: dict[str, list[Any]],
    places: list[int],
    notes: list[str],
) -> Source:
    if not places or not columns:
        raise EmptyTableError("it has no rows of data.")
    check_width(len(columns))
    table = Assembly(list(map(tidy_name, columns)), dialect.decimal, bool(dialect.decimal), notes)
    for position, cells in enumerate(columns.values()):
        table.add_cells(position, pd.Series(cells, dtype=object).to_numpy())
    return table.finish(origin, dialect, np.array(places))
