"""A table among the cells of a sheet, whatever the workbook's format."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from centralnorm.tables.columns import is_number
from centralnorm.tables.read.asides import read_without_asides
from centralnorm.tables.read.assemble import Assembly, survey_marks
from centralnorm.tables.read.layout import (
    LONGEST_PREAMBLE,
    TOP_ROWS,
    Header,
    Layout,
    count_preamble,
    describe_next_table,
    find_layout,
)
from centralnorm.tables.read.rows import Row
from centralnorm.tables.source import (
    MOST_PLACES,
    Dialect,
    EmptyTableError,
    Origin,
    Source,
    check_cells,
    column_letters,
    name_places,
    option,
)

#: The filled cells of a row by their columns, from 1. A far cell takes no extra room.
Cells: TypeAlias = dict[int, Any]
SheetRow: TypeAlias = tuple[int, Cells]

#: Up to here, empty columns count, so that "column3" is the sheet's column C.
_NEAR_COLUMNS = 100
#: A column apart from the table, with no name and so few of its cells filled, is no part of it.
_STRAY_SHARE = 0.1


def choose_sheet(
    pages: Sequence[tuple[str, bool]],
    top_rows: Callable[[int], list[SheetRow]],
    sheet: str | int | None,
) -> tuple[int, list[str], list[str]]:
    """Choose the sheet to read, among `pages` of a title and whether it is visible.

    Return its index, the titles of the other sheets that hold something, and what was assumed.
    """
    titles = [title for title, _ in pages]
    if not pages:
        raise EmptyTableError("it has no sheet of cells.")
    given = None if sheet is None else _find_sheet(titles, sheet)
    filled, numeric = [], []
    for index in sorted(range(len(pages)), key=lambda i: not pages[i][1]) if len(pages) > 1 else ():
        try:
            top = top_rows(index)
        except ValueError:
            if given is None:
                raise
            filled.append(index)  # It is damaged, but the sheet that was named may be sound.
            continue
        if top:
            filled.append(index)
        if sum(any(map(is_number, cells.values())) for _, cells in top) > 1:
            numeric.append(index)
    chosen = (numeric or filled or [0])[0] if given is None else given
    others = [titles[index] for index in filled if index != chosen]
    if given is not None or not others:
        return chosen, others, []
    note = (
        f"Sheet {titles[chosen]!r} was read; the workbook also has {', '.join(map(repr, others))}. "
        f"To read another, pass {option('sheet', others[0])}."
    )
    return chosen, others, [note]


def _find_sheet(titles: list[str], sheet: str | int) -> int:
    wanted = str(sheet).strip().lower()
    named = [i for i, title in enumerate(titles) if title.strip().lower() == wanted]
    numbered = [i for i in range(len(titles)) if str(i + 1) == wanted]
    for index in named + numbered if isinstance(sheet, str) else numbered + named:
        return index
    raise ValueError(
        f"it has no sheet {sheet!r}. Give a number from 1, or one of "
        f"{', '.join(map(repr, titles))}."
    )


def read_sheet(
    origin: Origin,
    dialect: Dialect,
    rows: dict[int, Cells],
    header: Header,
    notes: list[str],
    totals: Collection[int] = (),
) -> Source:
    """Find the table in `rows`; the formulas of the rows `totals` show that they are no data."""
    used = Counter(column for cells in rows.values() for column in cells)
    fields = sorted({*used, *range(1, min(max(used, default=0), _NEAR_COLUMNS))})
    places = sorted(rows)
    if isinstance(header, int):
        skipped = bisect_left(places, header)
    else:
        skipped = count_preamble([rows[place] for place in places[:LONGEST_PREAMBLE]], len)
    first = places[skipped : skipped + TOP_ROWS]
    layout = find_layout([_as_text(place, rows[place], fields) for place in first], header, "row")
    places = [place for place in places if place >= layout.start]
    names = dict(zip(fields, layout.names(len(fields)), strict=True))
    notes = notes + layout.notes
    if other := layout.section.find_next(places, lambda p: _as_text(p, rows[p], fields)):
        notes.append(describe_next_table(*other, "row"))
        places = places[: places.index(other[0])]

    stray = _find_stray_columns(used, names if layout.header else {}, len(places))
    if cells := [f"{column_letters(c)}{p}" for p in places for c in stray.intersection(rows[p])]:
        rest = f" and {len(cells) - MOST_PLACES:,} more" * (len(cells) > MOST_PLACES)
        notes.append(f"Left out, as apart from the table: {', '.join(cells[:MOST_PLACES])}{rest}.")
    names = {field: name for field, name in names.items() if field not in stray}
    places = [place for place in places if not stray.issuperset(rows[place])]
    # In a running calculation, every row takes in those above it.
    summed = sorted(set(totals).intersection(places))
    if summed and 2 * len(summed) < len(places):
        notes.append(f"{name_places('row', summed)}: left out as formulas that sum up other rows.")
        places = sorted(set(places).difference(summed))
    if not places:
        raise EmptyTableError(f"sheet {dialect.sheet!r} has column names but no rows of data.")
    check_cells(len(names) * len(places))
    data = {place: rows[place] for place in places}
    return read_without_asides(partial(_read, origin, dialect, layout, names, data, notes))


def _read(
    origin: Origin,
    dialect: Dialect,
    layout: Layout,
    names: dict[int, str],
    rows: dict[int, Cells],
    notes: list[str],
    skipped: Collection[int],
) -> tuple[Source, Collection[int]]:
    rows = {place: cells for place, cells in rows.items() if place not in skipped}
    columns = [np.array([cells.get(field) for cells in rows.values()], object) for field in names]
    texts = ([cell for cell in column[:TOP_ROWS] if isinstance(cell, str)] for column in columns)
    mark = dialect.decimal or survey_marks(texts).proved
    table = Assembly(list(names.values()), mark, dialect.decimal is not None, list(notes))
    for position, column in enumerate(columns):
        table.add_cells(position, column)
    dialect = replace(dialect, decimal=mark, header=layout.header.place if layout.header else None)
    return table.finish(origin, dialect, np.array(list(rows)), list(names)), ()


def _as_text(place: int, cells: Cells, fields: list[int]) -> Row:
    texts = [str(cells.get(field, "")) for field in fields]
    while texts and not texts[-1]:
        texts.pop()
    return Row(place, texts)


def _find_stray_columns(used: Counter[int], names: dict[int, str], n_rows: int) -> set[int]:
    kept = {c for c, count in used.items() if names.get(c) or count > _STRAY_SHARE * n_rows}
    last = max(kept, default=max(used, default=0))
    while last + 1 in used:
        last += 1
    return {column for column in used if column > last}
