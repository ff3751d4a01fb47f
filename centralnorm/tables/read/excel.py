"""The cells of a sheet in an .xlsx workbook."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from centralnorm.common.progress import advance
from centralnorm.common.warning import name_columns
from centralnorm.tables.columns import LARGEST_EXACT_INTEGER
from centralnorm.tables.read.layout import TOP_ROWS, Header
from centralnorm.tables.read.package import (
    MOST_SHEET_ROWS,
    DamagedError,
    Package,
    Page,
    create_parser,
    locate,
    open_package,
    reading,
    unescape,
)
from centralnorm.tables.read.sheets import Cells, SheetRow, choose_sheet, read_sheet
from centralnorm.tables.source import Dialect, Origin, Source, check_cells, column_letters

_CHUNK = 1 << 16
_DAY = datetime.timedelta(days=1)
#: The first and the last row and column of some cells.
_Area: TypeAlias = tuple[tuple[int, int], tuple[int, int]]


class Formula(NamedTuple):
    """A formula's text, and how far it was copied from the cell for which it was written."""

    text: str
    down: int = 0
    right: int = 0


def read_excel(
    origin: Origin, sheet: str | int | None, decimal: str | None, header: Header
) -> Source:
    """Read one sheet: the one that is named or numbered, else the first with numbers."""
    with open_package(origin) as package:
        pages = package.pages
        index, unread, notes = choose_sheet(
            [page[:2] for page in pages], lambda i: _top_rows(package, pages[i]), sheet
        )
        parsed = SheetParser(package, pages[index])
        rows = dict(parsed.rows())
        stale = package.is_set("calcPr", "fullCalcOnLoad")
    uncalculated = _show_uncalculated(rows, parsed, stale)
    totals = [
        row for row, count in parsed.sums.items() if 2 * count >= _count_values(rows.get(row, {}))
    ]
    dialect = Dialect("excel", pages[index].title, decimal=decimal)
    source = read_sheet(origin, dialect, rows, header, notes, totals)
    source = replace(source, locked=_find_locked(source, parsed), unread_sheets=unread)
    return _describe_formats(source, uncalculated, parsed.percentages)


def _top_rows(package: Package, page: Page) -> list[SheetRow]:
    with reading():
        return list(islice(SheetParser(package, page).rows(), TOP_ROWS))


class SheetParser:
    """Goes through a sheet's XML, and keeps what it learns beside the values."""

    def __init__(self, package: Package, page: Page) -> None:
        self.package, self.page = package, page
        #: Each formula, by its row and column.
        self.formulas: dict[tuple[int, int], Formula] = {}
        #: The formulas that did give a value: the empty text.
        self.blanks: set[tuple[int, int]] = set()
        #: The areas that one formula fills, and those that are merged.
        self.areas: list[tuple[str, _Area]] = []
        #: For each row, how many formulas take in a stretch of their own column.
        self.sums: Counter[int] = Counter()
        self.percentages: Counter[int] = Counter()
        self._epoch = datetime.datetime(
            *(1904, 1, 1) if package.is_set("workbookPr", "date1904") else (1899, 12, 30)
        )
        self._done: list[SheetRow] = []
        self._cells: Cells = {}
        self._row = self._column = self._count = 0
        self._columns: dict[str, int] = {}
        self._cell: dict[str, str] = {}
        self._formula: dict[str, str] = {}
        self._shared: dict[str | None, tuple[str, int, int]] = {}
        self._texts: list[str] = []
        self._value: str | None = None
        self._phonetic = False

    def rows(self) -> Iterator[SheetRow]:
        """Yield the rows that hold something."""
        parser = create_parser()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._texts.append
        size = self.package.archive.getinfo(self.page.part).file_size
        with self.package.archive.open(self.page.part) as stream:
            while chunk := stream.read(_CHUNK):
                advance("Reading", stream.tell(), size)
                parser.Parse(chunk)
                yield from self._done
                self._done.clear()
        parser.Parse(b"", True)
        yield from self._done

    def calculated(self, rows: Mapping[int, Cells]) -> dict[tuple[int, int], Formula]:
        """Return the formula of each calculated cell among the `rows` that were read.

        An array formula is stored in its first cell alone, but fills its whole area.
        """
        places, formulas = sorted(rows), dict[tuple[int, int], Formula]()
        for reason, (first, last) in self.areas:
            if reason == "formula":
                down = places[bisect_left(places, first[0]) : bisect_right(places, last[0])]
                cells = ((r, c) for r in down for c in rows[r] if first[1] <= c <= last[1])
                formulas |= dict.fromkeys(cells, self.formulas.get(first, Formula("")))
        return formulas | self.formulas

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._texts.clear()
        name = name.rpartition(":")[2] if ":" in name else name
        if name == "c":
            self._cell, self._value = attributes, None
            letters = attributes.get("r", "").rstrip("0123456789")
            if letters and letters not in self._columns:
                self._columns[letters] = locate(letters + "1")[1]
            self._column = self._columns[letters] if letters else self._column + 1
        elif name == "row":
            number = attributes.get("r", str(self._row + 1))
            if not number.isdecimal() or len(number) > 7 or int(number) > MOST_SHEET_ROWS:
                raise DamagedError
            self._row, self._column, self._cells = int(number), 0, {}
        elif name == "f":
            self._formula = attributes
        elif name == "rPh":
            self._phonetic = True
        elif name == "mergeCell":
            self.areas.append(("merged", _area(attributes["ref"])))

    def _end(self, name: str) -> None:
        name = name.rpartition(":")[2] if ":" in name else name
        if name == "v":
            self._value = "".join(self._texts)
        elif name == "c":
            if self._value is not None and (value := self._convert(self._value)) is not None:
                self._cells[self._column] = value
            self._cell = {}
        elif name == "t" and not self._phonetic:
            self._value = (self._value or "") + "".join(self._texts)
        elif name == "row" and self._cells:
            self._count += len(self._cells)
            check_cells(self._count)
            self._done.append((self._row, self._cells))
        elif name == "f" and self._cell:
            self._note_formula("".join(self._texts))
        elif name == "rPh":
            self._phonetic = False

    def _note_formula(self, text: str) -> None:
        row, column = self._row, self._column
        if self._formula.get("t") == "shared":  # It has its text in its first cell alone.
            text, row, column = self._shared.setdefault(
                self._formula.get("si"), (text, row, column)
            )
        elif "ref" in self._formula:
            self.areas.append(("formula", _area(self._formula["ref"])))
        self.formulas[self._row, self._column] = Formula(
            text, self._row - row, self._column - column
        )
        own = rf"\$?{column_letters(column)}\$?\d+"
        of_table = text.startswith("SUBTOTAL(10") and "[" in text
        if of_table or (":" in text and re.search(rf"(?<![\w!$]){own}:{own}", text)):
            self.sums[self._row] += 1

    def _convert(self, text: str) -> Any:
        kind = self._cell.get("t", "n")
        try:
            if kind == "n" and text:
                return self._number(float(text))
            if kind == "b":
                return text.strip() in ("1", "true")
            if kind == "d":
                return (datetime.datetime if "-" in text else datetime.time).fromisoformat(text)
            text = self.package.strings[int(text)] if kind == "s" and text else unescape(text)
        except ValueError as error:
            raise DamagedError from error
        if kind == "str" and not text.strip():
            self.blanks.add((self._row, self._column))
        return text if text.strip() else None

    def _number(self, value: float) -> Any:
        shown = self.package.shown.get(self._cell.get("s", "0"), "number")
        if shown == "percent":
            self.percentages[self._column] += 1
        elif shown != "number":
            with suppress(OverflowError, ValueError):  # Beyond the calendar it stays a number.
                return self._moment(value, shown == "duration")
        return int(value) if value.is_integer() and abs(value) < LARGEST_EXACT_INTEGER else value

    def _moment(self, days: float, duration: bool) -> Any:
        span = datetime.timedelta(milliseconds=round(days * 86_400_000))
        if duration:
            return span
        if 0 <= days < 1:
            return (self._epoch + span).time()
        # Excel counts a 29 February in 1900.
        return self._epoch + span + _DAY * (0 < days < 60 and self._epoch.year < 1900)


def _area(reference: str) -> _Area:
    first, _, last = reference.partition(":")
    return locate(first), locate(last or first)


def _count_values(cells: Cells) -> int:
    return sum(not isinstance(value, str) or value.startswith("=") for value in cells.values())


def _show_uncalculated(
    rows: dict[int, Cells], sheet: SheetParser, stale: bool
) -> set[tuple[int, int]]:
    """Put the text of each formula that has no value in its cell, and return those cells.

    Some programs store 0 for every formula, and ask for the workbook to be calculated.
    """
    values = {(row, column): rows.get(row, {}).get(column) for row, column in sheet.formulas}
    zeros = stale and not any(values.values())
    cells = {
        cell
        for cell, value in values.items()
        if (value is None or zeros) and cell not in sheet.blanks
    }
    for row, column in cells:
        rows.setdefault(row, {})[column] = "=" + sheet.formulas[row, column].text
    return cells


def _find_locked(source: Source, sheet: SheetParser) -> dict[tuple[int, int], str]:
    """Find the cells of the table that take no new value, by their positions in the frame."""
    rows = {place: i for i, place in enumerate(source.row_places.tolist())}
    columns = {place: i for i, place in enumerate(source.column_places.tolist())}
    locked = {
        (rows[r], columns[c]): "formula" for r, c in sheet.formulas if r in rows and c in columns
    }
    count = 0
    for reason, (first, last) in sheet.areas:
        down = range(*np.searchsorted(source.row_places, [first[0], last[0] + 1]))
        across = range(*np.searchsorted(source.column_places, [first[1], last[1] + 1]))
        count += len(down) * len(across)
        if count > 2 * source.frame.size:  # Areas do not overlap.
            raise DamagedError
        for i, j in ((i, j) for i in down for j in across):
            # The first cell of a merged area holds its value.
            if reason == "formula" or (source.row_places[i], source.column_places[j]) != first:
                locked.setdefault((i, j), reason)
    return locked


def _describe_formats(
    source: Source, uncalculated: set[tuple[int, int]], percentages: Counter[int]
) -> Source:
    """Say how formulas without a value, and percentages, were read."""
    frame, places = source.frame, source.column_places.tolist()
    rows = set(source.row_places.tolist())
    counts = Counter(column for row, column in uncalculated if row in rows)
    if waiting := [i for i, place in enumerate(places) if counts[place]]:
        source.notes.append(
            f"{name_columns(frame.columns[waiting])}: the formulas there were never calculated, so "
            "they have no values to analyse. Open the workbook in a spreadsheet, and save it."
        )
    for i in waiting:
        if counts[places[i]] == frame.iloc[:, i].count() and frame.dtypes.iloc[i].kind == "O":
            frame.isetitem(i, np.full(len(frame), np.nan))
    shares = [
        i for i, place in enumerate(places) if 2 * percentages[place] > frame.iloc[:, i].count()
    ]
    if shares:
        source.notes.append(
            f"{name_columns(frame.columns[shares])}: shown in per cent, and read as the workbook "
            "stores it, so 25% is 0.25. From a CSV file it would be 25."
        )
    return source
