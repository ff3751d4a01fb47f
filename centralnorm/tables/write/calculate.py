"""The stored results of formulas that new values make stale.

LibreOffice and pandas trust a stored result whatever the workbook asks for. So a stale one is
worked out again where the formula is plain arithmetic, and is otherwise removed, which makes
every spreadsheet calculate it.
"""

import ast
import math
import operator
import re
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from statistics import fmean
from typing import Any, NamedTuple, TypeAlias

from centralnorm.tables.columns import is_number
from centralnorm.tables.read.excel import Formula, SheetParser
from centralnorm.tables.read.package import MOST_SHEET_COLUMNS, MOST_SHEET_ROWS, Package, locate

#: A sheet's title in lower case, a row and a column.
Address: TypeAlias = tuple[str, int, int]

_CORNER = r"\$?[A-Z]{1,3}\$?\d{1,7}"
_REFERENCE = re.compile(
    rf"""(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?(?<![\w.$])
    (?P<area>{_CORNER}(?::{_CORNER})?|\$?[A-Z]{{1,3}}:\$?[A-Z]{{1,3}}|\$?\d{{1,7}}:\$?\d{{1,7}})
    (?![\w(.])|(?P<row>[\w.]*\[(?:@|\[\#This\ Row\])(?:[^][]|\[[^][]*\])*\])""",
    re.VERBOSE,
)
_PARTS = re.compile(r"(\$?)([A-Z]*)(\$?)(\d*)")
_TEXT = re.compile(r'"[^"]*"')
_NAME = re.compile(r"(?<![\w.$!'])[^\W\d][\w.]*(?![\w.(!'\[])")
#: What is left of a formula without its references may still refer to cells, by these.
_INDIRECT = re.compile(
    r"[:\[]|\b(?:INDIRECT|OFFSET)\(|(?<![\w.#/])(?!_\d|TRUE|FALSE)[^\W\d][\w.]*+(?!\()"
)
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "SUM": math.fsum,
    "AVERAGE": fmean,
    "MIN": min,
    "MAX": max,
}
#: Bounds on the work. Formulas that look down or right need a further pass.
_MOST_PASSES = 10
_MOST_CELLS_READ = 5_000_000
_UNKNOWN = object()


class _Area(NamedTuple):
    sheet: str
    rows: range
    columns: range


class _Parsed(NamedTuple):
    """A formula with _0, _1... for its areas, and whether it may refer to other cells too."""

    text: str
    areas: list[_Area]
    indirect: bool


def recalculate(package: Package, changed: dict[Address, Any]) -> dict[Address, float | None]:
    """Return the new result of each formula that rests on `changed` cells, or None if unknown."""
    sheets = {page.title.lower(): SheetParser(package, page) for page in package.pages}
    values = {title: dict(sheet.rows()) for title, sheet in sheets.items()}
    formulas = {
        (title, *cell): _parse(formula, (title, *cell), package.defined_names)
        for title, sheet in sheets.items()
        for cell, formula in sheet.formulas.items()
    }
    arrays = {
        (title, *first): _Area(title, range(first[0], last[0] + 1), range(first[1], last[1] + 1))
        for title, sheet in sheets.items()
        for reason, (first, last) in sheet.areas
        if reason == "formula" and first != last
    }
    # Some programs store 0 for every result. Beside a few true ones, those would look true too.
    trusted = any(values[title].get(row, {}).get(column) for title, row, column in formulas)
    stale = _find_stale(formulas, changed, arrays) if trusted else list(formulas)
    # A formula that was never calculated has no value to build on, and is no empty cell either.
    unknown = [(t, r, c) for t, r, c in formulas if values[t].get(r, {}).get(c) is None]
    for (title, row, column), value in (changed | dict.fromkeys(stale + unknown, _UNKNOWN)).items():
        values[title].setdefault(row, {})[column] = value
    results: dict[Address, float | None] = dict.fromkeys(stale)
    # The other cells of an array keep their old results, so nothing can be built on those.
    calculator = _Calculator(values)
    for _ in range(_MOST_PASSES if trusted and arrays.keys().isdisjoint(stale) else 0):
        waiting = [cell for cell, result in results.items() if result is None]
        for title, row, column in waiting:
            if (result := calculator.result(formulas[title, row, column])) is not None:
                results[title, row, column] = values[title][row][column] = result
        if all(results[cell] is None for cell in waiting):
            break
    return results


def _parse(formula: Formula, cell: Address, names: dict[str, str]) -> _Parsed:
    areas = []

    def take(match: re.Match[str]) -> str:
        if match["row"]:  # A table's cells in the formula's own row.
            areas.append(_Area(cell[0], range(cell[1], cell[1] + 1), range(MOST_SHEET_COLUMNS + 1)))
        else:
            sheet = (match["sheet"] or cell[0]).strip("'").replace("''", "'").lower()
            areas.append(_Area(sheet, *_extent(match["area"], formula)))
        return f"_{len(areas) - 1}" + "()" * bool(match["row"])

    text = _NAME.sub(
        lambda name: names.get(name[0].lower(), name[0]), _TEXT.sub('""', formula.text)
    )
    text = _REFERENCE.sub(take, text)
    return _Parsed(text, areas, not text or _INDIRECT.search(text) is not None)


def _extent(area: str, formula: Formula) -> tuple[range, range]:
    """Return the rows and columns of a reference, moved as far as its formula was copied."""
    rows, columns = [], []
    for corner in filter(None, map(_PARTS.fullmatch, area.split(":"))):
        dollar, letters, second, digits = corner.groups()
        if letters:
            columns.append(locate(letters + "1")[1] + formula.right * (not dollar))
        if digits:
            rows.append(int(digits) + formula.down * (not (second if letters else dollar)))
    rows, columns = rows or [1, MOST_SHEET_ROWS], columns or [1, MOST_SHEET_COLUMNS]
    return range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1)


def _find_stale(
    formulas: dict[Address, _Parsed], changed: dict[Address, Any], arrays: dict[Address, _Area]
) -> list[Address]:
    dirty: dict[tuple[str, int], list[int]] = defaultdict(list)
    for title, row, column in sorted(changed):
        dirty[title, column].append(row)
    filled: list[_Area] = []

    def is_dirty(area: _Area) -> bool:
        columns = (
            area.columns
            if len(area.columns) < len(dirty)
            else [c for _, c in dirty if c in area.columns]
        )
        for rows in (dirty.get((area.sheet, column), []) for column in columns):
            if bisect_left(rows, area.rows.start) < bisect_left(rows, area.rows.stop):
                return True
        return any(area.sheet == one.sheet and all(map(_meet, area[1:], one[1:])) for one in filled)

    clean = dict(formulas)
    for _ in range(_MOST_PASSES):
        before = len(clean)
        for cell, formula in list(clean.items()):
            if formula.indirect or any(map(is_dirty, formula.areas)):
                del clean[cell]
                insort(dirty[cell[0], cell[2]], cell[1])
                if cell in arrays:
                    filled.append(arrays[cell])
        if len(clean) == before:
            return [cell for cell in formulas if cell not in clean]
    return list(formulas)


def _meet(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


class _Calculator:
    """Works out + - * / and the commonest functions, and gives up on anything else."""

    def __init__(self, values: dict[str, dict[int, dict[int, Any]]]) -> None:
        self._values, self._budget = values, _MOST_CELLS_READ
        self._last_rows = {title: max(rows, default=0) for title, rows in values.items()}

    def result(self, formula: _Parsed) -> float | None:
        """Return the formula's result, if it can be had."""
        if formula.indirect or not re.fullmatch(r"[-+*/(),.\w ]+", formula.text):
            return None
        with suppress(ArithmeticError, LookupError, ValueError, SyntaxError, RecursionError):
            result = self._number(ast.parse(formula.text.strip(), mode="eval").body, formula.areas)
            return result if math.isfinite(result) else None
        return None

    def _number(self, node: ast.expr, areas: list[_Area]) -> float:
        match node:
            case ast.Constant(int(value) | float(value)):
                return float(value)
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](self._number(left, areas), self._number(right, areas))
            case ast.UnaryOp(unary, operand):
                return _OPERATORS[type(unary)](self._number(operand, areas))
            case ast.Call(ast.Name(name), arguments):
                return _FUNCTIONS[name]([n for one in arguments for n in self._numbers(one, areas)])
            case ast.Name(name) if (
                len((area := areas[int(name[1:])]).rows) == len(area.columns) == 1
            ):
                if is_number(cell := next(self._cells(area), 0)):
                    return float(cell)
        raise ValueError

    def _numbers(self, node: ast.expr, areas: list[_Area]) -> Iterator[float]:
        """Yield a function's numbers. In an area it passes over text, but not over an error."""
        if not isinstance(node, ast.Name):
            yield self._number(node, areas)
            return
        for cell in self._cells(areas[int(node.id[1:])]):
            if is_number(cell):
                yield float(cell)
            elif not isinstance(cell, str) or cell.startswith(("#", "=")):
                raise ValueError

    def _cells(self, area: _Area) -> Iterator[Any]:
        rows = area.rows[: max(self._last_rows[area.sheet] + 1 - area.rows.start, 0)]
        self._budget -= len(rows) * len(area.columns)
        if self._budget < 0:
            raise ValueError
        for cells in (self._values[area.sheet].get(row, {}) for row in rows):
            yield from (cells[c] for c in area.columns if cells.get(c) is not None)
