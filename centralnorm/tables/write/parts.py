"""Edits to the parts of a workbook that hold no cells: its type, its settings and its styles."""

import codecs
import re

from centralnorm.common.warning import warn
from centralnorm.tables.read.package import DamagedError, Package

_TYPES = "[Content_Types].xml"
_PLAIN_BOOK = b"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"
_MACRO_BOOK = b"application/vnd.ms-excel.sheet.macroEnabled.main+xml"
_BOOK = re.compile(rb"application/[\w.-]+\.(?:sheet|template)(?:\.macroEnabled)?\.main\+xml")
_MACRO_ENTRY = re.compile(rb"<(?:\w+:)?(?:Override|Relationship)\b[^<>]*vbaProject[^<>]*/>")
#: What may follow the calculation settings, which have a fixed place among a workbook's elements.
_AFTER_CALCULATION = re.compile(
    rb"<(\w+:)?(?:oleSize|customWorkbookViews|pivotCaches|smartTagPr|smartTagTypes|webPublishing"
    rb"|fileRecoveryPr|webPublishObjects|extLst)\b|</(\w+:)?workbook>"
)


def element(name: bytes) -> re.Pattern[bytes]:
    """Return a pattern for an element, with its prefix, attributes and content as groups."""
    return re.compile(rb"<(\w+:)?%b\b([^<>]*?)(?:/>|>(.*?)</(?:\w+:)?%b\s*>)" % (name, name), re.S)


_STYLES, _STYLE, _CALCULATION = map(element, (b"cellXfs", b"xf", b"calcPr"))


def read_part(package: Package, part: str) -> bytes:
    """Return a part as UTF-8, which is what nearly every program writes."""
    content = package.archive.read(part)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return re.sub(r"^<\?xml[^>]*>", "", content.decode("utf-16")).encode()
    return content


def retype(package: Package, macros: bool) -> dict[str, bytes | None]:
    """Return the parts that make the workbook match its new extension; None removes a part."""
    names = package.archive.namelist()
    types = package.archive.read(_TYPES) if _TYPES in names else b""
    new = _BOOK.sub(_MACRO_BOOK if macros else _PLAIN_BOOK, types)
    if new == types:
        return {}
    dropped = [] if macros else [name for name in names if "vbaProject" in name]
    if not dropped:
        return {_TYPES: new}
    warn("An .xlsx workbook cannot hold macros, so the copy has none. Name it .xlsm to keep them.")
    links = [name for name in names if name.endswith("workbook.xml.rels")]
    kept = {name: package.archive.read(name) for name in links} | {_TYPES: new}
    return {
        **{name: _MACRO_ENTRY.sub(b"", text) for name, text in kept.items()},
        **dict.fromkeys(dropped),
    }


def ask_to_calculate(book: bytes) -> bytes:
    """Have the formulas calculated when the workbook is opened, since their inputs changed."""
    if found := _CALCULATION.search(book):
        if re.search(rb"""\sfullCalcOnLoad=["'](?:1|true)""", found[2]):
            return book
        others = re.sub(rb"""\sfullCalcOnLoad=["']\w*["']""", b"", found[2])
        return book[: found.start(2)] + others + b' fullCalcOnLoad="1"' + book[found.end(2) :]
    sheets = re.search(rb"</(\w+:)?sheets>", book)
    after = sheets and _AFTER_CALCULATION.search(book, sheets.end())
    if not sheets or not after:
        raise DamagedError
    return (
        book[: after.start()]
        + b'<%bcalcPr fullCalcOnLoad="1"/>' % (sheets[1] or b"")
        + book[after.start() :]
    )


class Styles:
    """The styles of the cells, to which twins with the General number format can be added."""

    def __init__(self, package: Package) -> None:
        self.shown, self._part = package.shown, package.styles_part
        self._content = read_part(package, self._part) if self._part else b""
        self._listed = _STYLES.search(self._content)
        self._all = [m[0] for m in _STYLE.finditer(self._listed[3] or b"")] if self._listed else []
        self._twins: dict[str, str] = {}
        self._count = len(self._all)

    def general(self, style: str | None) -> str | None:
        """Return a style that has the font and the borders of `style`, and shows any number."""
        if style is None or not style.isdecimal() or int(style) >= self._count:
            return style
        if style not in self._twins:
            old = self._all[int(style)]
            new = re.sub(rb"""numFmtId=["'][1-9]\d*["']""", b'numFmtId="0"', old)
            self._twins[style] = style if new == old else str(len(self._all))
            self._all += [new] * (new != old)
        return self._twins[style]

    def parts(self) -> dict[str, bytes]:
        """Return the part of the styles, if any was added."""
        if not (self._part and self._listed) or len(self._all) == self._count:
            return {}
        listed, content = self._listed, self._content
        counted = re.sub(rb"""count=["']\d*["']""", b'count="%d"' % len(self._all), listed[2])
        added = b"".join(self._all[self._count :])
        return {
            self._part: b"".join(
                [
                    content[: listed.start(2)],
                    counted,
                    b">",
                    listed[3],
                    added,
                    content[listed.end(3) :],
                ]
            )
        }
