"""Excel workbooks."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice, zip_longest
from typing import Any, TypeAlias

import numpy as np

from centralnorm.common.extras import import_extra
from centralnorm.tables.columns import is_number, parse_text
from centralnorm.tables.read.assemble import Assembly, survey_marks
from centralnorm.tables.read.layout import (
    BOTTOM_ROWS,
    TOP_ROWS,
    Header,
    Row,
    find_footer,
    find_layout,
)
from centralnorm.tables.source import (
    LARGEST_WORKBOOK_BYTES,
    MOST_WORKBOOK_CELLS,
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    option,
)

SheetRow: TypeAlias = tuple[int, tuple[Any, ...]]

MOST_SHEET_ROWS = 1_048_576
MOST_SHEET_COLUMNS = 16_384

_CHUNK = 1 << 20
#: A formula of type "str" with no value did give one: the empty text.
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
#: What zipfile, the XML parsers (SyntaxError) and openpyxl raise on a broken workbook.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, LookupError, TypeError, OSError)


@contextmanager
def open_workbook(origin: Origin, *, read_only: bool = True, values: bool = True) -> Iterator[Any]:
    """Open a workbook of a bounded size, with formulas as their saved values."""
    openpyxl = import_extra("openpyxl", "excel", "Reading an Excel workbook")
    with origin.open() as stream, warnings.catch_warnings():
        # openpyxl warns of styles and extensions, which are nothing to the values.
        warnings.filterwarnings("ignore", module="openpyxl")
        try:
            # zipfile unpacks no more of a member than it declares.
            size = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
            if size > LARGEST_WORKBOOK_BYTES:
                raise ValueError(
                    f"it unpacks to {size:,} bytes, and the limit is {LARGEST_WORKBOOK_BYTES:,}. "
                    "Save the sheet as CSV."
                )
            book = openpyxl.load_workbook(stream, read_only=read_only, data_only=values)
        except _DAMAGE as error:
            raise _damaged() from error
        with closing(book):
            yield book


def _damaged() -> ValueError:
    return ValueError("it is damaged, or is not an .xlsx workbook. Save it again as .xlsx or CSV.")


def read_excel(
    origin: Origin, sheet: str | int | None, decimal: str | None, header: Header
) -> Source:
    """Read one sheet: the one that is named or numbered, else the first with numbers."""
    with open_workbook(origin) as book:
        page, notes = _choose_sheet(book.worksheets, sheet)
        title, rows = page.title, list(_rows(page))
    rows = _with_uncalculated(origin, title, rows)
    top = TOP_ROWS + (header if isinstance(header, int) else 0)
    layout = find_layout([_as_text(row) for row in rows[:top]], header, "row")
    rows = [row for row in rows if row[0] >= layout.start]
    if not rows:
        raise EmptyTableError(f"sheet {title!r} has column names but no rows of data.")
    width = max(len(cells) for _, cells in rows)
    width = max(width, len(layout.header.cells) if layout.header else 0)
    _check_cells(width * len(rows))
    extra, footer = find_footer([_as_text(row, width) for row in rows[-BOTTOM_ROWS:]], width, "row")
    del rows[len(rows) - extra :]

    cells = np.full((len(rows), width), None, dtype=object)
    for target, (_, values) in zip(cells, rows, strict=True):
        target[: len(values)] = values
    texts = ([cell for cell in column if isinstance(cell, str)] for column in cells[:TOP_ROWS].T)
    mark = decimal or survey_marks(texts)[0]
    table = Assembly(layout.names(width), mark, decimal is not None, notes + layout.notes + footer)
    for position, column in enumerate(cells.T):
        if not table.add_numbers(position, [column]):
            table.columns[position] = parse_text(column)
    place = layout.header.place if layout.header else None
    dialect = Dialect("excel", title, decimal=mark, header=place)
    return table.finish(origin, dialect, np.array([place for place, _ in rows]))


def _choose_sheet(pages: list[Any], sheet: str | int | None) -> tuple[Any, list[str]]:
    if not pages:
        raise EmptyTableError("it has no sheet of cells.")
    if sheet is not None:
        named = [page for page in pages if page.title.strip().lower() == str(sheet).strip().lower()]
        numbered = [page for number, page in enumerate(pages, 1) if str(number) == str(sheet)]
        for page in named + numbered if isinstance(sheet, str) else numbered + named:
            return page, []
        raise ValueError(
            f"it has no sheet {sheet!r}. Give a number from 1, or one of "
            f"{', '.join(repr(page.title) for page in pages)}."
        )
    filled, numeric = [], []
    for page in sorted(pages, key=lambda page: page.sheet_state != "visible"):
        top = [cells for _, cells in islice(_rows(page), TOP_ROWS)]
        if top:
            filled.append(page)
        if sum(any(map(is_number, cells)) for cells in top) > 1:
            numeric.append(page)
    chosen = (numeric or filled or pages)[0]
    others = [page.title for page in filled if page is not chosen]
    if not others:
        return chosen, []
    return chosen, [
        f"Sheet {chosen.title!r} was read; the workbook also has {', '.join(map(repr, others))}. "
        f"To read another, pass {option('sheet', others[0])}."
    ]


def _rows(page: Any) -> Iterator[SheetRow]:
    """Yield the rows that hold something, without their empty ends."""
    page.reset_dimensions()  # The size that a sheet declares is often wrong.
    count = 0
    try:
        for place, cells in enumerate(page.iter_rows(values_only=True), 1):
            count += len(cells)
            _check_cells(count)
            if place > MOST_SHEET_ROWS:
                raise _damaged()
            end = len(cells)
            while end and (cells[end - 1] is None or not str(cells[end - 1]).strip()):
                end -= 1
            if end:
                yield place, tuple(cells[:end])
    except _DAMAGE as error:
        raise _damaged() from error


def _check_cells(count: int) -> None:
    if count > MOST_WORKBOOK_CELLS:
        raise ValueError(
            f"the sheet spans more than the limit of {MOST_WORKBOOK_CELLS:,} cells. Save it as CSV."
        )


def _as_text(row: SheetRow, width: int = 0) -> Row:
    texts = ["" if cell is None else str(cell) for cell in row[1]]
    return Row(row[0], texts + [""] * (width - len(texts)))


def _with_uncalculated(origin: Origin, title: str, rows: list[SheetRow]) -> list[SheetRow]:
    """Show a formula that was saved without its value as its text, not as an empty cell."""
    if not has_uncalculated(origin):
        return rows
    values = dict(rows)
    with open_workbook(origin, values=False) as book:
        return [
            (
                place,
                tuple(f if v is None else v for f, v in zip_longest(row, values.get(place, ()))),
            )
            for place, row in _rows(book[title])
        ]


def has_uncalculated(origin: Origin) -> bool:
    """Tell a workbook whose formulas were saved without their values, as scripts save them."""
    with origin.open() as stream, zipfile.ZipFile(stream) as archive:
        try:
            for name in archive.namelist():
                if "worksheets/" in name:
                    with archive.open(name) as member:
                        chunks = iter(partial(member.read, _CHUNK), b"")
                        if any(map(_UNCALCULATED.search, chunks)):
                            return True
        except _DAMAGE as error:
            raise _damaged() from error
    return False
