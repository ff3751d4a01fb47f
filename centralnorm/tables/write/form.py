"""A workbook that someone is to fill in: lines of text, with some columns left for them."""

import io
from collections.abc import Sequence
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

import pandas as pd

from centralnorm.common.extras import import_extra
from centralnorm.tables.read.package import MOST_SHEET_ROWS
from centralnorm.tables.source import column_letters
from centralnorm.tables.write.workbook import new_cell

_HEADER_FILL, _INPUT_FILL, _RULE = "DDE3EA", "FFF8DC", "C8CDD3"
_LINE_POINTS, _MOST_LINES = 15, 12


class Field(NamedTuple):
    """How one column is shown."""

    #: In characters.
    width: int
    is_hidden: bool = False
    is_number: bool = False
    is_input: bool = False
    #: Offered in a list, though anything may be typed, and explained by the hint.
    choices: tuple[str, ...] = ()
    hint: str = ""


def write_form(lines: pd.DataFrame, fields: Sequence[Field], title: str, path: Path) -> None:
    """Write a sheet with a frozen header and filters. Its text stays text, also as it is typed."""
    if len(lines) >= MOST_SHEET_ROWS:
        raise ValueError(f"A sheet holds {MOST_SHEET_ROWS:,} rows, too few for these. Write .csv.")
    openpyxl = import_extra("openpyxl", "excel", "Writing an Excel workbook")
    book, styles = openpyxl.Workbook(write_only=True), openpyxl.styles
    sheet = book.create_sheet(title)
    _lay_out(openpyxl, sheet, fields, len(lines) + 1)
    common = {
        "alignment": styles.Alignment(horizontal="left", vertical="top", wrap_text=True),
        "border": styles.Border(bottom=styles.Side("thin", color=_RULE)),
    }
    header = {
        "font": styles.Font("Calibri", 11, bold=True),
        "fill": styles.PatternFill("solid", _HEADER_FILL),
    }
    to_fill = {"fill": styles.PatternFill("solid", _INPUT_FILL)}

    def cell(text: str, field: Field, style: dict[str, Any]) -> Any:
        is_number = field.is_number and text.replace(".", "", 1).isdecimal()
        one = new_cell(openpyxl, sheet, float(text) if is_number else text)
        one.value = one.value if text else None
        one.data_type = "s" if text and not is_number else "n"
        one.number_format = "General" if is_number else "@"
        for name, value in (common | style).items():
            setattr(one, name, value)
        return one

    # Through memory, since openpyxl leaves its files open when the disk is full.
    content = io.BytesIO()
    try:
        sheet.append([cell(name, Field(0), header) for name in lines.columns])
        for number, line in enumerate(lines.itertuples(index=False, name=None), 2):
            sheet.row_dimensions[number].height = _height(line, fields)
            pairs = zip(line, fields, strict=True)
            sheet.append([cell(text, one, to_fill if one.is_input else {}) for text, one in pairs])
    finally:
        book.save(content)
    path.write_bytes(content.getbuffer())


def _height(line: Sequence[str], fields: Sequence[Field]) -> float:
    """Make room for the wrapped text, which not every spreadsheet does by itself."""
    shown = ((text, one.width) for text, one in zip(line, fields, strict=True) if not one.is_hidden)
    n_lines = max(len(wrap(text, width)) if len(text) > width else 1 for text, width in shown)
    return _LINE_POINTS * min(n_lines, _MOST_LINES) + 3


def _lay_out(openpyxl: Any, sheet: Any, fields: Sequence[Field], n_rows: int) -> None:
    for number, field in enumerate(fields, 1):
        letters = column_letters(number)
        sheet.column_dimensions[letters].width = field.width
        sheet.column_dimensions[letters].hidden = field.is_hidden
        if field.choices and n_rows > 1:
            choices = openpyxl.worksheet.datavalidation.DataValidation(
                type="list",
                formula1=f'"{",".join(field.choices)}"',
                allow_blank=True,
                showErrorMessage=False,
                showInputMessage=True,
                prompt=field.hint,
                sqref=f"{letters}2:{letters}{n_rows}",
            )
            sheet.data_validations.append(choices)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{column_letters(len(fields))}{n_rows}"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr = openpyxl.worksheet.properties.PageSetupProperties(
        fitToPage=True
    )
