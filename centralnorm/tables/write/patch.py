"""A copy of an .xlsx workbook in which some cells of one sheet are new, and no other byte is."""

import copy
import datetime
import math
import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

from centralnorm.common.progress import advance
from centralnorm.tables.columns import is_number
from centralnorm.tables.dates import DAY
from centralnorm.tables.read.package import (
    DamagedError,
    Package,
    create_parser,
    locate,
    open_package,
)
from centralnorm.tables.source import Source, column_letters
from centralnorm.tables.write.calculate import Address, recalculate
from centralnorm.tables.write.changes import Changes, Column
from centralnorm.tables.write.parts import Styles, ask_to_calculate, element, read_part, retype
from centralnorm.tables.write.workbook import LARGEST_SHEET_INTEGER, is_sheet_time, sheet_text

_CHUNK = 1 << 20
_CELL, _VALUE = element(b"c"), element(b"v")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")


class _Edit(NamedTuple):
    """New bytes for a stretch of a part."""

    start: int
    end: int
    new: bytes


class _Cell(NamedTuple):
    """Where a cell's element starts in its sheet, with its style and its type."""

    start: int
    style: str | None
    kind: str


def patch_workbook(changes: Changes, path: Path) -> None:
    """Copy the source's workbook to `path`, with the changes."""
    source = changes.source
    with open_package(source.origin) as package:
        parts = retype(package, path.suffix.lower() == ".xlsm")
        if not changes.are_none:
            parts |= _edit_parts(package, changes)
        if not parts:
            with source.origin.open() as stream, path.open("wb") as output:
                shutil.copyfileobj(stream, output)
            return
        with zipfile.ZipFile(path, "w") as archive:
            for member in package.archive.infolist():
                if member.filename not in parts:
                    with (
                        package.archive.open(member) as old,
                        archive.open(copy.copy(member), "w") as new,
                    ):
                        shutil.copyfileobj(old, new)
                elif (content := parts[member.filename]) is not None:
                    archive.writestr(copy.copy(member), content)


def _edit_parts(package: Package, changes: Changes) -> dict[str, bytes]:
    """Return the parts that the changes touch."""
    source, styles = changes.source, Styles(package)
    own = (source.dialect.sheet or "").lower()
    sheets = {
        page.title.lower(): (page.part, read_part(package, page.part)) for page in package.pages
    }
    edits = {title: list[_Edit]() for title in sheets}
    edits[own] += _edit_values(sheets[own][1], changes, styles)
    others = _other_values(changes)
    edits[own] += _edit_others(sheets[own][1], others, source, package)
    parts = styles.parts()
    if any(_FORMULA.search(content) for _, content in sheets.values()):
        parts[package.main] = ask_to_calculate(read_part(package, package.main))
        results = recalculate(
            package,
            dict(_new_values(own, changes)) | {(own, *at): value for at, value in others.items()},
        )
        for title, (_, content) in sheets.items():
            edits[title] += _edit_results(
                content, {at[1:]: r for at, r in results.items() if at[0] == title}
            )
    return parts | {
        part: b"".join(_apply(content, edits[title]))
        for title, (part, content) in sheets.items()
        if edits[title]
    }


def _new_values(title: str, changes: Changes) -> Iterator[tuple[Address, object]]:
    """Yield the changed cells as formulas see them. One that may be text is no plain number."""
    for place, cells in changes.by_row():
        for column, value in cells:
            number = int(changes.source.column_places[column.position])
            is_text = column.style.is_worded or _marked(column, value, place, changes.source)
            plain = None if math.isnan(value) else value
            yield (title, place, number), column.style if is_text or math.isinf(value) else plain


def _marked(column: Column, value: float, place: int, source: Source) -> str | None:
    """Return the new text of a cell that has a mark to keep, such as the star of "12*"."""
    old = column.old_text(int(source.row_places.searchsorted(place)))
    return column.write(value, old) if any(column.style.marks(old)) else None


def _apply(sheet: bytes, edits: list[_Edit]) -> Iterator[bytes]:
    done = 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        yield from (sheet[done:start], new)
        done = end
    yield sheet[done:]


def _edit_results(sheet: bytes, results: dict[tuple[int, ...], float | None]) -> Iterator[_Edit]:
    """Replace or remove the stored results of some formulas."""
    rows = _find_cells(sheet, {row for row, _ in results}) if results else {}
    for (row, column), result in results.items():
        cell = rows[row][column]
        if (whole := _CELL.match(sheet, cell.start)) and (
            old := _VALUE.search(sheet, *whole.span(3))
        ):
            known = result is not None and cell.kind == "n"
            tag = (old[1] or b"") + b"v"
            yield _Edit(*old.span(), b"<%b>%a</%b>" % (tag, result, tag) if known else b"")


def _edit_values(sheet: bytes, changes: Changes, styles: Styles) -> Iterator[_Edit]:
    """Put a new element in place of each cell that changes."""
    source = changes.source
    numbers = source.column_places.tolist()
    rows = _find_cells(sheet, set(source.row_places.tolist()))
    models = _usual_cells(rows, source, changes.columns)
    for place, cells in changes.by_row():
        if not (present := rows.get(place)):
            raise ValueError(f"{source.origin.name} has changed since it was read. Run again.")
        for column, value in sorted(cells, key=lambda cell: cell[0].position):
            number, usual = numbers[column.position], models.get(column.position)
            rest, style = _write_cell(
                column, value, place, present.get(number, usual), usual, changes, styles
            )
            yield _put_cell(sheet, present, place, number, rest, style)


def _other_values(changes: Changes) -> dict[tuple[int, int], Any]:
    """Return the new dates and labels by sheet row and column. A row to leave out is emptied."""
    source, values = changes.source, dict[tuple[int, int], Any]()
    numbers = source.column_places.tolist()
    for place, cells in changes.cells_by_place().items():
        values |= {(place, numbers[position]): value for position, value in cells.items()}
    for row in changes.removed:
        free = (n for j, n in enumerate(numbers) if (row, j) not in source.locked)
        values |= {(int(source.row_places[row]), number): None for number in free}
    return values


def _edit_others(
    sheet: bytes, values: dict[tuple[int, int], Any], source: Source, package: Package
) -> Iterator[_Edit]:
    """Put a new element in place of each of those cells."""
    rows = _find_cells(sheet, set(source.row_places.tolist())) if values else {}
    for (place, number), value in sorted(values.items()):
        present = rows.get(place, {})
        if value is None and number not in present:
            continue
        style = present[number].style if number in present else None
        if value is None:
            rest = "/>"
        elif isinstance(value, bool):
            rest = f' t="b"><~:v>{value:d}</~:v></~:c>'
        elif (days := _as_number(value, package)) is not None:
            rest = f"><~:v>{repr(days).removesuffix('.0')}</~:v></~:c>"
            if not is_number(value) and package.shown.get(style or "0") != "date":
                styles = (cells[number].style for cells in rows.values() if number in cells)
                style = next((s for s in styles if package.shown.get(s or "0") == "date"), style)
        else:
            text = escape(sheet_text(value)).replace("~", "&#126;")
            rest = f' t="inlineStr"><~:is><~:t xml:space="preserve">{text}</~:t></~:is></~:c>'
        yield _put_cell(sheet, present, place, number, rest, style)


def _as_number(value: Any, package: Package) -> float | None:
    """Return a value as a sheet's number, which for a date counts days, if it can be one."""
    if is_number(value):
        return float(value) if abs(value) < LARGEST_SHEET_INTEGER else None
    if not is_sheet_time(value):
        return None
    if isinstance(value, datetime.time):
        return pd.Timedelta(value.isoformat()) / pd.Timedelta(days=1)
    epoch = "1904-01-01" if package.is_set("workbookPr", "date1904") else "1899-12-30"
    return float((np.datetime64(value, "ms") - np.datetime64(epoch)) / np.timedelta64(1, "D"))


def _put_cell(
    sheet: bytes, present: dict[int, _Cell], place: int, number: int, rest: str, style: str | None
) -> _Edit:
    """Write a cell among those that its row has, given the `rest` of its element."""
    # A cell that the sheet leaves out goes after its left neighbour, or else first.
    near = max((n for n in present if n <= number), default=min(present))
    if (old := _CELL.match(sheet, present[near].start)) is None:
        raise DamagedError
    opening = f'<~:c r="{column_letters(number)}{place}"' + f' s="{style}"' * bool(style)
    new = (opening + rest).encode("ascii", "xmlcharrefreplace").replace(b"~:", old[1] or b"")
    start = old.end() if near < number else old.start()
    return _Edit(start, old.end() if near == number else start, new)


def _write_cell(
    column: Column,
    value: float,
    place: int,
    old: _Cell | None,
    usual: _Cell | None,
    changes: Changes,
    styles: Styles,
) -> tuple[str, str | None]:
    """Return the rest of a cell's element, with "~:" for the prefix of its tags, and its style."""
    style = old.style if old else None
    if math.isnan(value):
        return "/>", style
    worded = usual is not None and usual.kind != "n"
    text = _marked(column, value, place, changes.source)
    if text or math.isinf(value) or (worded and column.style.is_worded):
        text = escape(text or column.write(value))
        return f' t="inlineStr"><~:is><~:t>{text}</~:t></~:is></~:c>', style
    if column.style.clock:
        value, style = value / DAY, usual.style if usual else style
    elif changes.whole_columns or styles.shown.get(style or "0") in ("date", "duration"):
        style = styles.general(style)
    return f"><~:v>{repr(value).removesuffix('.0')}</~:v></~:c>", style


def _usual_cells(
    rows: dict[int, dict[int, _Cell]], source: Source, columns: list[Column]
) -> dict[int, _Cell]:
    """Return for each column a cell that holds a value, as a model for one that does not."""
    usual = {}
    for column in columns:
        filled = source.row_places[source.frame.iloc[:, column.position].notna().to_numpy()]
        number = int(source.column_places[column.position])
        if len(filled) and (cell := rows.get(int(filled[0]), {}).get(number)):
            usual[column.position] = cell
    return usual


def _find_cells(sheet: bytes, wanted: set[int]) -> dict[int, dict[int, _Cell]]:
    """Return the cells of the rows `wanted`, by row and column."""
    parser = create_parser()
    rows: dict[int, dict[int, _Cell]] = {}
    row = column = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        name = name.rpartition(":")[2]
        if name == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif name == "c" and row in wanted:
            letters = attributes.get("r", "").rstrip("0123456789")
            column = locate(letters + "1")[1] if letters else column + 1
            cell = _Cell(parser.CurrentByteIndex, attributes.get("s"), attributes.get("t", "n"))
            rows.setdefault(row, {})[column] = cell

    parser.StartElementHandler = start
    for offset in range(0, len(sheet), _CHUNK):
        advance("Copying", offset, len(sheet))
        parser.Parse(sheet[offset : offset + _CHUNK])
    parser.Parse(b"", True)
    return rows
