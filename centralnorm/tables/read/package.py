"""The parts of an .xlsx workbook, in Excel's usual form or the Strict one.

We read these ourselves because a copy must know each formula and each merged cell, and must
leave every other byte alone.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.parsers import expat

from centralnorm.tables.read.formats import DAMAGE
from centralnorm.tables.source import Origin, check_unpacked

Shown: TypeAlias = Literal["number", "percent", "date", "duration"]

MOST_SHEET_ROWS = 1_048_576
MOST_SHEET_COLUMNS = 16_384

_BROKEN_XML = (expat.ExpatError, ElementTree.ParseError, LookupError, OverflowError)
_BUILT_IN: dict[int, Shown] = {9: "percent", 10: "percent", 46: "duration"}
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general')
_ESCAPE = re.compile(r"_x((?!D[89A-F])[0-9A-F]{4})_", re.IGNORECASE)
_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})")


class DamagedError(ValueError):
    """A workbook breaks the rules of its format."""

    def __init__(self, message: str = "it is a damaged workbook. Save it again as .xlsx or CSV."):
        super().__init__(message)


class Page(NamedTuple):
    """A sheet of cells, and the part that holds it."""

    title: str
    visible: bool
    part: str


class Area(NamedTuple):
    """A rectangle of cells, on the sheet with this title in lower case."""

    sheet: str
    rows: range
    columns: range


@contextmanager
def open_package(origin: Origin) -> Iterator["Package"]:
    """Open a workbook of a bounded size."""
    with origin.open() as stream, reading():
        archive = zipfile.ZipFile(stream)
        # zipfile unpacks no more of a member than it declares.
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        yield Package(archive)


@contextmanager
def reading() -> Iterator[None]:
    """Turn what a broken part raises into one clear error. A full disk is not such a thing."""
    try:
        yield
    except (*DAMAGE, *_BROKEN_XML) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):  # 22: a seek gone wrong.
            raise
        raise DamagedError from error


class Package:
    """An open workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        self.main = self._parts_of_kind("", "officeDocument")[0]
        self._book = self._tree(self.main)

    @cached_property
    def pages(self) -> list[Page]:
        """The sheets that hold cells, in their order."""
        parts = {key: part for key, kind, part in self._links(self.main) if kind == "worksheet"}
        pages = []
        for sheet in self._book.iterfind("{*}sheets/{*}sheet"):
            key = next((value for name, value in sheet.items() if name.endswith("}id")), None)
            if key in parts:
                visible = sheet.get("state", "visible") == "visible"
                pages.append(Page(unescape(sheet.attrib["name"]), visible, parts[key]))
        return pages

    @cached_property
    def strings(self) -> list[str]:
        """The texts that cells refer to by number, without their phonetic readings."""
        strings = []
        for part in self._parts_of_kind(self.main, "sharedStrings"):
            with self.archive.open(part) as stream:
                for _, item in ElementTree.iterparse(stream):
                    if item.tag.rpartition("}")[2] == "si":
                        runs = item.findall("{*}t") + item.findall("{*}r/{*}t")
                        strings.append(unescape("".join(run.text or "" for run in runs)))
                        item.clear()
        return strings

    @cached_property
    def styles_part(self) -> str | None:
        """The part that holds the formats of the cells."""
        return next(iter(self._parts_of_kind(self.main, "styles")), None)

    @cached_property
    def shown(self) -> dict[str, Shown]:
        """What each style, by its number, shows a number as."""
        if self.styles_part is None:
            return {}
        styles = self._tree(self.styles_part)
        formats = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = {one.get("numFmtId"): one.get("formatCode", "") for one in formats}
        keys = (style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(i): _shown(key, codes.get(key)) for i, key in enumerate(keys)}

    @cached_property
    def defined_names(self) -> dict[str, str]:
        """What each name stands for, in lower case, unless that depends on the sheet."""
        names = list(self._book.iterfind("{*}definedNames/{*}definedName"))
        local = {name.get("name", "").lower() for name in names if name.get("localSheetId")}
        meanings = {name.get("name", "").lower(): name.text or "" for name in names}
        # Without a $ a name points somewhere else from each cell.
        fixed = re.compile(r"[^!]+!\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?|[\d.]+")
        return {k: text for k, text in meanings.items() if k not in local and fixed.fullmatch(text)}

    @cached_property
    def table_columns(self) -> dict[str, Area]:
        """The data of each column of an Excel table, by a name in lower case: "sales[price]"."""
        columns = {}
        for page in self.pages:
            for table in map(self._tree, self._parts_of_kind(page.part, "table")):
                first, _, last = table.attrib["ref"].partition(":")
                (top, left), (bottom, _) = locate(first), locate(last or first)
                top += table.get("headerRowCount") != "0"
                rows = range(top, bottom + (table.get("totalsRowCount") != "1"))
                for i, column in enumerate(table.iterfind("{*}tableColumns/{*}tableColumn"), left):
                    name = f"{table.get('displayName')}[{column.get('name')}]".lower()
                    columns[name] = Area(page.title.lower(), rows, range(i, i + 1))
        return columns

    def is_set(self, element: str, attribute: str, default: bool = False) -> bool:
        """Tell whether one of the workbook's own switches is on."""
        found = self._book.find("{*}" + element)
        value = None if found is None else found.get(attribute)
        return default if value is None else value in ("1", "true")

    def _tree(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self.archive.read(part))

    def _links(self, part: str) -> Iterator[tuple[str, str, str]]:
        """Yield the key, the kind and the name of each part that `part` refers to."""
        folder, name = posixpath.split(part.replace("\\", "/"))
        links = self._members.get(posixpath.join(folder, "_rels", f"{name}.rels").lower())
        if links is None and (not part or part == self.main):  # Only a sheet may have none.
            raise DamagedError
        for link in self._tree(links) if links else ():
            target = posixpath.normpath(posixpath.join("/", folder, unquote(link.attrib["Target"])))
            if member := self._members.get(target.lstrip("/").lower()):
                yield link.attrib["Id"], link.attrib["Type"].rpartition("/")[2], member

    def _parts_of_kind(self, part: str, wanted: str) -> list[str]:
        return [member for _, kind, member in self._links(part) if kind == wanted]


def create_parser() -> expat.XMLParserType:
    """Return a parser for a sheet. It takes no entities, which could unfold without end."""

    def refuse(*_: object) -> None:
        raise DamagedError

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    return parser


def locate(reference: str) -> tuple[int, int]:
    """Return the row and the column of a cell such as "C7", from 1."""
    if (match := _REFERENCE.fullmatch(reference)) is None:
        raise DamagedError
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column


def unescape(text: str) -> str:
    """Put back the characters that XML cannot hold, such as _x000D_ for a carriage return."""
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


def _shown(key: str, code: str | None) -> Shown:
    if code is None:
        number = int(key) if key.isdecimal() else 0
        return "date" if number in _BUILT_IN_DATES else _BUILT_IN.get(number, "number")
    code = _LITERAL.sub("", code.lower()).partition(";")[0]
    if "[" in code:
        return "duration"
    return "date" if re.search("[dmhys]", code) else "percent" if "%" in code else "number"
