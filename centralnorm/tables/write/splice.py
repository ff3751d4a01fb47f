"""A copy of a text file with new values spliced into its own lines."""

import codecs
import io
import re
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from centralnorm.common.progress import counted
from centralnorm.common.warning import warn
from centralnorm.tables.formulas import SUSPECT, defuse, is_constant
from centralnorm.tables.numbers import NumberStyle
from centralnorm.tables.read.records import (
    DECLARATION,
    Splitter,
    enquote,
    is_rule,
    read_lines,
    unquote,
)
from centralnorm.tables.source import Source, quote
from centralnorm.tables.write.changes import Changes, Column

#: A phone number starts like a formula, but calls nothing.
_PHONE = re.compile(r"\s*\+\d[\d ()./-]{5,}")
_PLAIN = NumberStyle()
_BYTE_ORDER_MARK = "\ufeff"


def splice_text(changes: Changes, path: Path) -> None:
    """Copy the source's text to `path`. A line without a change keeps its bytes."""
    source = changes.source
    splitter = Splitter(source.dialect.delimiter or ",", source.spans)
    delimiter = _delimiter(source, path.suffix.lower())
    editor = _Editor(source, splitter, delimiter, keeps_marks=not changes.whole_columns)
    codec = _Codec(source)
    n_lines = int(source.row_places[-1])
    pending = changes.by_row()
    next_place, cells = next(pending, (0, []))
    others, removed = changes.cells_by_place(), set(source.row_places[changes.removed].tolist())
    with (
        io.TextIOWrapper(source.origin.open(), codec.carrier, newline="") as lines,
        path.open("w", encoding=codec.carrier, newline="") as output,
    ):
        if lines.read(len(codec.mark)) == codec.mark:
            output.write(codec.mark)
        else:
            lines.seek(0)
        for place, raw, _ in counted("Copying", splitter.records(read_lines(lines)), n_lines):
            text = codec.decode(raw)
            if place not in removed:
                numbers = cells if place == next_place else []
                edited = editor.edit(place, text, numbers, own := others.pop(place, {}))
                codec.check(own.values(), source)
                output.write(raw if edited == text else codec.encode(edited))
            if place == next_place:
                next_place, cells = next(pending, (0, []))
    if next_place or others.keys() - removed:
        raise ValueError(f"{source.origin.name} has changed since it was read. Run again.")
    if editor.defused:
        texts = f"{editor.defused:,} text{'s' * (editor.defused > 1)}"
        warn(
            f"The copy has an apostrophe before {texts} that a spreadsheet would run as a "
            "formula. Write .xlsx or .parquet to keep text as it is."
        )


class _Codec:
    """Reads a file as Latin-1 where it can, so that its bytes survive a wrong encoding."""

    def __init__(self, source: Source) -> None:
        name = codecs.lookup(source.dialect.encoding or "utf-8").name.removesuffix("-sig")
        if name in ("utf-16", "utf-32"):
            with source.origin.open() as stream:
                big = stream.read(4).startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE))
            name += "-be" if big else "-le"
        # Latin-1 has one character for each byte, but only suits codes that extend ASCII.
        self.encoding, self.carrier = name, "latin-1" if "\n,".encode(name) == b"\n," else name
        self.mark = self.encode(_BYTE_ORDER_MARK) if name.startswith("utf") else ""

    def decode(self, raw: str) -> str:
        """Return the text of some carried bytes."""
        return (
            raw
            if raw.isascii()
            else raw.encode(self.carrier).decode(self.encoding, "surrogateescape")
        )

    def check(self, values: Iterable[Any], source: Source) -> None:
        """Refuse a new label that the file's encoding cannot spell."""
        for text in map(str, values):
            if text.encode(self.encoding, "replace").decode(self.encoding) != text:
                raise ValueError(
                    f"{source.origin.name} is in {self.encoding}, which cannot spell "
                    f"{quote(text)}. Save it as UTF-8, or write the copy as .xlsx."
                )

    def encode(self, text: str) -> str:
        """Return the carried bytes of some text."""
        try:
            return text.encode(self.encoding, "surrogateescape").decode(self.carrier)
        except UnicodeEncodeError:  # A unit that was read from a stray byte.
            return text.encode(self.encoding, "replace").decode(self.carrier)


class _Editor:
    """Puts new values among the fields of a record, and guards its text against formulas."""

    def __init__(
        self, source: Source, splitter: Splitter, delimiter: str, keeps_marks: bool
    ) -> None:
        self.splitter, self.delimiter = splitter, delimiter
        self.converts = delimiter != splitter.delimiter
        self.places = (source.column_places - 1).tolist()
        self.defused = 0
        self.keeps_marks = keeps_marks

    def edit(
        self, place: int, text: str, cells: list[tuple[Column, float]], others: dict[int, Any]
    ) -> str:
        """Return the record as the copy has it, given its new numbers and other values."""
        if place == 1 and DECLARATION.fullmatch(text):
            return "" if self.converts else text
        suspect = SUSPECT.search(text) and not is_rule(text)
        if not (cells or others or suspect or self.converts):
            return text
        if self.converts:
            fields = [self._quote(cell) for cell in self.splitter.cells(text)]
        else:
            fields = self.splitter.fields(text)
        for i, field in enumerate(fields if suspect else ()):
            cell = unquote(field.strip(" ") if '"' in field or self.delimiter == " " else field)
            harmless = _PHONE.fullmatch(cell) or is_constant(cell)
            if not harmless and (guarded := defuse(cell)) != cell:
                fields[i] = (
                    self._pad(self._quote(guarded), field)
                    if self.delimiter == " "
                    else self._quote(guarded)
                )
                self.defused += 1
        self._put_others(fields, others)
        self._put(fields, cells)
        joint = self.delimiter if self.converts else self.splitter.joint
        return joint.join(fields) + text[len(text.rstrip("\r\n")) :]

    def _put_others(self, fields: list[str], values: dict[int, Any]) -> None:
        for position, value in values.items():
            place, text = self.places[position], "" if value is None else str(value)
            fields += [""] * (place + 1 - len(fields))
            text = text.removesuffix(" 00:00:00") if isinstance(value, datetime) else text
            text = text.removesuffix(".0") if isinstance(value, float) else text
            self.defused += defuse(text) != text
            old, cell = fields[place], self._quote(defuse(text))
            if old.startswith('"') and text:
                cell = enquote(defuse(text))
            if self.delimiter == " ":
                cell = self._pad(cell or "NA", old, place)
            fields[place] = cell

    def _put(self, fields: list[str], cells: list[tuple[Column, float]]) -> None:
        spaced = self.delimiter == " "
        for column, value in cells:
            place = self.places[column.position]
            if place >= len(fields):
                fields += [""] * (place + 1 - len(fields))
            old = fields[place]
            if not self.keeps_marks and column.style == _PLAIN and value == value:
                cell = repr(value)  # The usual case of whole columns, at twice the speed.
            else:
                cell = column.write(value, unquote(old) if self.keeps_marks else "")
                # ="12" is read as it stands, and many a spreadsheet takes it only so.
                is_bare = old.lstrip().startswith('="') and self.delimiter not in cell
                # An empty field would vanish between spaces.
                cell = (cell if is_bare else self._quote(cell)) or "NA" * spaced
            fields[place] = self._pad(cell, old, place) if spaced or " " in old else cell
            if spaced and place + 1 < len(fields):  # A longer value takes blanks from the next.
                spare = len(fields[place + 1]) - len(fields[place + 1].lstrip()) - 1
                fields[place + 1] = fields[place + 1][
                    max(min(len(fields[place]) - len(old), spare), 0) :
                ]
        # A row whose cells are all empty would be skipped when the copy is read.
        if cells and not any(field.strip(' "') for field in fields):
            fields[self.places[cells[0][0].position]] = "NA"

    def _pad(self, cell: str, old: str, place: int = 0) -> str:
        """Give `cell` the room of the `old` field, so that the columns stay in line."""
        before, after = old[: len(old) - len(old.lstrip())], old[len(old.rstrip()) :]
        if self.delimiter == " ":
            return (" " * bool(place or before) + cell).rjust(
                len(old.rstrip()) or len(old)
            ) + after * bool(old.strip())
        if cell.startswith('"'):  # Not every reader takes a quote after a space.
            return cell
        if not old.strip():
            return (old[:1] + cell + old[1:2]).rjust(len(old))
        if len(after) > 1 and len(before) <= 1:
            return (before + cell + " ").ljust(len(old))
        return (before[:1] + cell + after).rjust(len(old) if len(before) > 1 else 0)

    def _quote(self, cell: str) -> str:
        if self.delimiter in cell or '"' in cell or "\n" in cell or "\r" in cell:
            return enquote(cell)
        return cell


def _delimiter(source: Source, suffix: str) -> str:
    old, path = source.dialect.delimiter or ",", source.origin.path
    if suffix == ".tsv":
        return "\t"
    named_csv = path is not None and ".csv" in map(str.lower, path.suffixes)
    return "," if suffix == ".csv" and old in "\t " and not named_csv else old
