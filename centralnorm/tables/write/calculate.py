"""The stored results of a workbook's formulas, after some cells have changed.

LibreOffice and pandas trust a stored result, so none may be stale. A formula keeps its result
only if we know all the cells that it reads, and none of them changed. It gets a new one only if it
is plain arithmetic. Any other result is removed, which makes every spreadsheet calculate it.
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
from typing import Any, TypeAlias

from centralnorm.tables.columns import is_number
from centralnorm.tables.read.excel import Formula, SheetParser
from centralnorm.tables.read.package import (
    MOST_SHEET_COLUMNS,
    MOST_SHEET_ROWS,
    Area,
    Package,
    locate,
)

#: A sheet's title in lower case, a row and a column.
Address: TypeAlias = tuple[str, int, int]

#: Common functions that read no cells but their arguments. SUMIF and LOOKUP stretch a range.
_PLAIN_FUNCTIONS = (
    "ABS AND AVERAGE AVERAGEIFS CONCAT CONCATENATE COUNT COUNTA COUNTIF COUNTIFS DATE DAY EXP "
    "HLOOKUP IF IFERROR IFS INDEX INT ISBLANK ISNUMBER LEFT LEN LN LOG LOG10 MATCH MAX MEDIAN MID "
    "MIN MOD MONTH NOT OR PI POWER PRODUCT RIGHT ROUND ROUNDDOWN ROUNDUP ROW SQRT STDEV SUBTOTAL "
    "SUM SUMIFS SUMPRODUCT TEXT TODAY TRIM VALUE VLOOKUP XLOOKUP YEAR"
)
_COLUMN, _ROW = r"\$?(?:[A-W][A-Z]{2}|[A-Z]{1,2})", r"\$?\d{1,7}"
_TOKEN = re.compile(
    rf"""(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?
    (?P<area>{_COLUMN}{_ROW}(?::{_COLUMN}{_ROW})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[!])
    |(?P<table>[\w.]+)\[(?P<own_row>\[\#This\ Row\],\[)?(?P<column>[^][]+)\](?(own_row)\])
    |(?P<plain>(?:_xlfn\.)?(?:{_PLAIN_FUNCTIONS.replace(" ", "|")})\(|(?:TRUE|FALSE)(?![\w.])
    |"[^"]*"|[\d.]+(?:E[-+]?\d+)?|[-+*/^&=<>%(),\s])
    |[\w.]+|.""",
    re.VERBOSE,
)
_OPERATIONS: dict[type | str, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    "SUM": math.fsum,
    "AVERAGE": fmean,
    "MIN": min,
    "MAX": max,
}
#: Bounds on the work: passes over the formulas, forwards and backwards in turn, and cells read.
_MOST_PASSES = 20
_MOST_CELLS_READ = 5_000_000


def recalculate(package: Package, changed: dict[Address, Any]) -> dict[Address, float | None]:
    """Return the new result of each formula that may not keep its own, or None if unknown."""
    sheets = {page.title.lower(): SheetParser(package, page) for page in package.pages}
    values = {title: defaultdict(dict, sheet.rows()) for title, sheet in sheets.items()}
    formulas = {(t, *at): f for t in sheets for at, f in sheets[t].calculated(values[t]).items()}
    stored = {(t, r, c): values[t][r].get(c) for t, r, c in formulas}
    stored |= {(title, *cell): "" for title, sheet in sheets.items() for cell in sheet.blanks}
    results: dict[Address, float | None] = dict.fromkeys(formulas)
    if not any(stored.values()):  # Some programs store 0 for every result.
        return results
    # By sheet and column, the sorted rows of the new values, and of the results still in doubt.
    new, doubtful = (
        {title: defaultdict[int, list[int]](list) for title in sheets} for _ in range(2)
    )
    for (title, row, column), value in sorted((stored | changed).items()):
        values[title][row][column] = value
        (doubtful if (title, row, column) in formulas else new)[title][column].append(row)
    # A workbook may be set to round each result as it is shown.
    calculator = _Calculator(values) if package.is_set("calcPr", "fullPrecision", True) else None
    parsed = ((cell, _parse(formula, cell, package)) for cell, formula in formulas.items())
    waiting = [(cell, *one) for cell, one in parsed if one and stored[cell] is not None]
    for _ in range(_MOST_PASSES):
        later = []
        for (title, row, column), text, areas in waiting:
            if _meet(areas, doubtful):
                later.append(((title, row, column), text, areas))
                continue
            if not _meet(areas, new):
                del results[title, row, column]
            elif calculator and (result := calculator.result(text, areas)) is not None:
                results[title, row, column] = values[title][row][column] = result
                insort(new[title][column], row)
            else:
                continue
            del doubtful[title][column][bisect_left(doubtful[title][column], row)]
        waiting = later[::-1] if len(later) < len(waiting) else []
    return results


def _parse(formula: Formula, cell: Address, package: Package) -> tuple[str, list[Area]] | None:
    """Return a formula with _0, _1... for the areas that it reads, or None if any is unknown."""
    text, areas, titles = "", list[Area](), [page.title.lower() for page in package.pages]
    for token in _TOKEN.finditer(formula.text):
        token = _TOKEN.fullmatch(package.defined_names.get(token[0].lower(), "")) or token
        sheet = (token["sheet"] or cell[0]).strip("'").replace("''", "'").lower()
        text += token["plain"] or f"_{len(areas)}"
        if token["area"] and sheet in titles:
            areas.append(Area(sheet, *_extent(token["area"], formula)))
        elif token["table"] and (
            area := package.table_columns.get(f"{token['table']}[{token['column']}]".lower())
        ):
            own = range(cell[1], cell[1] + 1)
            areas.append(area._replace(rows=own) if token["own_row"] else area)
        elif not token["plain"]:
            return None
    return (text.strip(), areas) if text else None


def _extent(area: str, formula: Formula) -> tuple[range, range]:
    """Return the rows and columns of a reference, moved as far as its formula was copied."""
    rows = [int(n) + formula.down * (not fixed) for fixed, n in re.findall(r"(\$?)(\d+)", area)]
    columns = [
        locate(letters + "1")[1] + formula.right * (not fixed)
        for fixed, letters in re.findall(r"(\$?)([A-Z]+)", area)
    ]
    rows, columns = rows or [1, MOST_SHEET_ROWS], columns or [1, MOST_SHEET_COLUMNS]
    return range(min(rows), max(rows) + 1), range(min(columns), max(columns) + 1)


def _meet(areas: list[Area], cells: dict[str, defaultdict[int, list[int]]]) -> bool:
    return any(
        bisect_left(rows, area.rows.start) < bisect_left(rows, area.rows.stop)
        for area in areas
        for column in min(area.columns, cells[area.sheet].keys(), key=len)
        if column in area.columns and (rows := cells[area.sheet].get(column))
    )


class _Calculator:
    """Works out + - * / and the commonest functions, and gives up on anything else."""

    def __init__(self, values: dict[str, defaultdict[int, dict[int, Any]]]) -> None:
        self._values, self._budget = values, _MOST_CELLS_READ
        self._last_rows = {title: max(rows, default=0) for title, rows in values.items()}

    def result(self, text: str, areas: list[Area]) -> float | None:
        # In MIN(A2,) a spreadsheet sees a second argument of 0, and Python sees none.
        if re.fullmatch(r"[-+*/(),.\w ]+", text) and not re.search(r", *\)", text):
            with suppress(ArithmeticError, LookupError, ValueError, SyntaxError, RecursionError):
                result = self._number(ast.parse(text, mode="eval").body, areas)
                return result if math.isfinite(result) else None
        return None

    def _number(self, node: ast.expr, areas: list[Area]) -> float:
        match node:
            case ast.Constant(int(value) | float(value)):
                return float(value)
            case ast.BinOp(left, sign, right):
                return _OPERATIONS[type(sign)](*(self._number(n, areas) for n in (left, right)))
            case ast.UnaryOp(unary, operand):
                return _OPERATIONS[type(unary)](self._number(operand, areas))
            case ast.Call(ast.Name(name), nodes):
                return _OPERATIONS[name]([n for one in nodes for n in self._numbers(one, areas)])
            case ast.Name(name) if len((one := areas[int(name[1:])]).rows) == len(one.columns) == 1:
                if is_number(cell := next(self._cells(one), 0)):
                    return float(cell)
        raise ValueError

    def _numbers(self, node: ast.expr, areas: list[Area]) -> Iterator[float]:
        """Yield a function's numbers. In an area it passes over text, but not over an error."""
        if not isinstance(node, ast.Name):
            yield self._number(node, areas)
            return
        for cell in self._cells(areas[int(node.id[1:])]):
            if is_number(cell):
                yield float(cell)
            elif not isinstance(cell, str) or cell.startswith("#"):
                raise ValueError

    def _cells(self, area: Area) -> Iterator[Any]:
        rows = area.rows[: max(self._last_rows[area.sheet] + 1 - area.rows.start, 0)]
        self._budget -= len(rows) * len(area.columns)
        if self._budget < 0:
            raise ValueError
        for cells in (self._values[area.sheet].get(row, {}) for row in rows):
            yield from (cells[c] for c in area.columns if cells.get(c) is not None)
