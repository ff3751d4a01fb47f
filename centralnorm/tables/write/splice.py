"""A copy of a text file with new values spliced into its own lines."""

import math
import re
from pathlib import Path

import numpy as np

from centralnorm.common.atomic import PathLike
from centralnorm.common.warning import warn
from centralnorm.tables.numbers import NumberStyle
from centralnorm.tables.read.encoding import open_text
from centralnorm.tables.read.records import DECLARATION, Splitter, read_lines, unquote
from centralnorm.tables.write.changes import Changes
from centralnorm.tables.write.export import is_formula, open_output

#: A phone number such as +44 20 7946 starts like a formula, but with no letter it calls nothing.
_ACTIVE = re.compile(r"\s*(?:[=@]|[-+].*[^\W\d])", re.DOTALL)
_MAY_BE_ACTIVE = re.compile(r"[=@]|[-+](?![\d.,]+(?:[eE][-+]?\d+)?(?:[\t;|,\"]|\r?$))")


def splice_text(changes: Changes, output: PathLike) -> None:
    """Copy the source's text to `output`, with the changes."""
    source = changes.source
    encoding, old = source.dialect.encoding or "utf-8", source.dialect.delimiter or ","
    new = _delimiter(old, source.origin.path, Path(output).suffix.lower())
    splitter = Splitter(old)
    rows = np.flatnonzero(changes.where.any(axis=1))
    pending = zip(source.row_places[rows].tolist(), rows.tolist(), strict=True)
    next_place, row = next(pending, (0, 0))
    editor = _RowEditor(changes, new)
    defused = 0

    with open_text(source.origin, encoding) as lines, open_output(output, encoding) as stream:
        for place, text, _ in splitter.records(read_lines(lines)):
            if place == 1 and DECLARATION.fullmatch(text):
                stream.write(text if new == old else "")
                continue
            suspect = _MAY_BE_ACTIVE.search(text)
            if place != next_place and new == old and not suspect:
                stream.write(text)
                continue
            fields = splitter.fields(text)
            if new != old:
                fields = [_quote(unquote(field), new) for field in fields]
            if place == next_place:
                editor.edit(fields, row)
                next_place, row = next(pending, (0, 0))
            for i, cell in enumerate(map(unquote, fields) if suspect else ()):
                if _ACTIVE.match(cell) and is_formula(cell):
                    fields[i] = _quote(f"'{cell}", new)
                    defused += 1
            stream.write(new.join(fields) + text[len(text.rstrip("\r\n")) :])
        if next_place:
            raise ValueError(f"{source.origin.name} has changed since it was read. Run again.")
    if defused:
        warn(
            f"The copy has an apostrophe before {defused:,} text{'s' * (defused > 1)} that a "
            "spreadsheet would run as a formula. Write .xlsx or .parquet to keep text as it is."
        )


class _RowEditor:
    """Puts the new values of a row among its fields."""

    def __init__(self, changes: Changes, delimiter: str) -> None:
        self.changes, self.delimiter = changes, delimiter
        self.places = (changes.source.column_places[changes.columns] - 1).tolist()
        self.width = max(self.places, default=0) + 1
        self.styles = [_style(changes, position) for position in changes.columns]
        self.plain = (
            changes.whole_columns and set(self.styles) == {NumberStyle()} and changes.where.all()
        )

    def edit(self, fields: list[str], row: int) -> None:
        fields += [""] * (self.width - len(fields))
        values = self.changes.values[row].tolist()
        if self.plain and math.isfinite(sum(values)):  # The usual case, at twice the speed.
            for place, cell in zip(self.places, map(repr, values), strict=True):
                fields[place] = cell
            return
        for i in np.flatnonzero(self.changes.where[row]).tolist():
            cell = self.styles[i].write(values[i], decimals=self.changes.decimals[i])
            # An empty field would vanish between spaces, and so would a row of nothing else.
            fields[self.places[i]] = _quote(cell, self.delimiter) or "NA" * (self.delimiter == " ")
        if not any(field.strip(' "') for field in fields):
            fields[self.places[0]] = "NA"


def _delimiter(old: str, path: Path | None, suffix: str) -> str:
    if suffix == ".tsv":
        return "\t"
    if suffix == ".csv" and old in "\t " and (path is None or path.suffix.lower() != ".csv"):
        return ","
    return old


def _style(changes: Changes, position: int) -> NumberStyle:
    source = changes.source
    style = source.styles.get(position, NumberStyle(source.dialect.decimal or "."))
    return NumberStyle(style.decimal) if changes.whole_columns else style


def _quote(cell: str, delimiter: str) -> str:
    if delimiter in cell or '"' in cell or "\n" in cell or "\r" in cell:
        return '"' + cell.replace('"', '""') + '"'
    return cell
