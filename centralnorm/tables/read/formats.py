"""The format of a file, told by its content, and the table inside an archive."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO, Any

from centralnorm.tables.source import MOST_PLACES, Origin, check_unpacked

#: What the unpacking of a broken archive raises.
DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)

#: By the start of a file, the kinds that we read.
_READABLE = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
    "parquet": rb"PAR1[\x15\x19]",
    "xls": rb"\xd0\xcf\x11\xe0",
    "sav": rb"\$FL[23]@",
    "por": rb".{0,200}SPSS PORT FILE",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "json": rb'(?:\s*(?://|#|```)[^\n]*+\n)*+(?:\s*(?:\[\s*)?\{\s*(?:"[^"]*"\s*:|\})|\s*\[\s*(?:\[|\]\s*$))',
}
#: By the start of a file, the kinds that we refuse.
_FOREIGN = {
    "a PDF document": rb"%PDF-",
    "a web page": rb"(?i)\s*<(?:!doctype html|html|head|body|table|meta|div|!--)[\s>]|MIME-Vers",
    "XML": rb"(?i)\s*<(?:\?xml|!doctype|workbook)",
    "an RTF document": rb"\{\\rtf",
    "an SQLite database": rb"SQLite format 3\x00",
    "an Access database": rb".{4}Standard (?:Jet|ACE) DB",
    "a DuckDB database": rb".{8}DUCK\x40",
    "a dBase table": rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{3}\x00.{4}\x00\x00",
    "an HDF5 file": rb"\x89HDF",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "a MATLAB file": rb"MATLAB \d\.\d MAT",
    "an Arrow or Feather file": rb"ARROW1\x00|FEA1\x00",
    "an ORC file": rb"ORC[\x00-\x08\x11]",
    "an Avro file": rb"Obj\x01",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an R data file": rb"RD[XAB][23]\n|X\n\x00\x00\x00[\x02\x03]",
    "a picture": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*",
}
_OTHER_ARCHIVES = {
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "LZ4": rb"\x04\x22\x4d\x18",
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "tar": rb".{257}ustar(?:\x00|  \x00)",
}
#: What a member of a zip file shows it to be.
_ZIPPED = {"xl/workbook.bin": "xlsb", "xl/workbook.xml": "excel"}
_ZIPPED_FOREIGN = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "index/document.iwa": "a document of Apple's Numbers or Pages",
}
_OPENERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_MOST_LAYERS = 3
_START = 1024
_CHUNK = 1 << 24


def identify(origin: Origin) -> tuple[str, Origin]:
    """Return the kind of a file and its bytes, unpacked; refuse other kinds by their name."""
    for _ in range(_MOST_LAYERS):
        kind = _find_kind(origin)
        if kind not in (*_OPENERS, "zip"):
            return kind, origin
        with _unpacking(kind):
            if kind == "zip" and (inner := _find_zipped_kind(origin)):
                return inner, origin
            origin = replace(origin, content=_unpack(origin, kind))
    raise ValueError("it is an archive within archives. Unpack it first.")


def _find_kind(origin: Origin) -> str:
    with origin.open() as stream:
        start = stream.read(_START).removeprefix(codecs.BOM_UTF8)
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        start = start.decode("utf-16", "replace").encode()

    def match(signatures: dict[str, bytes]) -> str | None:
        return next((k for k, rule in signatures.items() if re.match(rule, start, re.DOTALL)), None)

    if name := match(_FOREIGN):
        raise _foreign(name)
    if name := match(_OTHER_ARCHIVES):
        raise ValueError(f"it is packed with {name}. Unpack it first.")
    kind = match(_READABLE) or "text"
    if kind == "xls":
        _check_compound_file(origin)
    return kind


def _foreign(name: str) -> ValueError:
    return ValueError(f"it is {name}, which centralnorm does not read. Save the table as CSV.")


def _check_compound_file(origin: Origin) -> None:
    """Old Office files, and new ones with a password, share a container that names its parts."""
    check_unpacked(origin.size)
    with origin.open() as stream:
        content = stream.read()
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise ValueError("it has a password. Save a copy without one.")
    if "WordDocument".encode("utf-16-le") in content:
        raise _foreign("a Word document")
    if not any(name.encode("utf-16-le") in content for name in ("Workbook", "WORKBOOK", "Book")):
        raise ValueError("it is an Office file, but no old .xls workbook. Save the table as CSV.")


@contextmanager
def _unpacking(kind: str) -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, lzma.LZMAError) as error:
        what = "workbook or zip archive" if kind == "zip" else f"{kind} file"
        raise ValueError(f"this {what} is damaged or cut short. Copy or save it again.") from error


def _find_zipped_kind(origin: Origin) -> str | None:
    with origin.open() as stream, zipfile.ZipFile(stream) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise ValueError("it is a zip archive with a password. Unpack it first.")
        names = {name.replace("\\", "/").lower() for name in archive.namelist()}
        for member in names & _ZIPPED_FOREIGN.keys():
            raise _foreign(_ZIPPED_FOREIGN[member])
        if {"mimetype", "content.xml"} <= set(archive.namelist()):
            if b"spreadsheet" not in archive.read("mimetype"):
                raise _foreign("an OpenDocument text or presentation")
            return "ods"
        office = "excel" if "[content_types].xml" in names else None
        return next((kind for member, kind in _ZIPPED.items() if member in names), office)


def _unpack(origin: Origin, kind: str) -> bytes:
    # The size is counted first, so that a file beyond the limit never fills the memory.
    size = 0
    with _open_packed(origin, kind) as stream:
        first = chunk = stream.read(_CHUNK)
        while chunk:
            check_unpacked(size := size + len(chunk))
            chunk = stream.read(_CHUNK)
    if size == len(first):
        return first
    with _open_packed(origin, kind) as stream:
        return stream.read()


@contextmanager
def _open_packed(origin: Origin, kind: str) -> Iterator[IO[bytes]]:
    with origin.open() as packed:
        if kind != "zip":
            with _OPENERS[kind](packed) as stream:
                yield stream
            return
        archive = zipfile.ZipFile(packed)
        names = [name for name in archive.namelist() if _may_be_table(name)]
        if len(names) != 1:
            listed = f" ({', '.join(map(repr, names[:MOST_PLACES]))})" * bool(names)
            raise ValueError(
                f"it is a zip archive of {len(names)} files{listed}, not of one table. Unpack it, "
                "and name a file or the folder."
            )
        with archive.open(names[0]) as stream:
            yield stream


def _may_be_table(member: str) -> bool:
    name = PurePosixPath(member).name.lower()
    hidden = member.endswith("/") or member.startswith("__MACOSX") or name.startswith(".")
    return not hidden and not name.startswith(("readme", "license", "licence"))
