"""The encoding of a text file."""

import codecs
import io
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TextIO

from centralnorm.tables.source import Origin, Source, option

_CHUNK = 1 << 20
#: UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_CONTROLS = re.compile(rb"[\x00\x02-\x08\x0e-\x19]")
_MOST_CONTROL_SHARE = 0.05
#: Western languages have an accent here and there, other scripts whole words outside ASCII.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")
_AS_WESTERN = "centralnorm.western"


def _decode_as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WESTERN, _decode_as_western)


def open_text(origin: Origin, encoding: str, offset: int = 0, *, strict: bool = False) -> TextIO:
    """Open `origin` with its line ends as they are.

    A stray byte is read as Windows-1252, unless `strict`.
    """
    stream = origin.open()
    stream.seek(offset)
    return io.TextIOWrapper(
        stream, encoding, errors="strict" if strict else _AS_WESTERN, newline=""
    )


def read_decoded(
    origin: Origin, encoding: str | None, read: Callable[[str, bool], Source]
) -> Source:
    """Call `read` with the file's encoding, and with whether to be strict. Note what was assumed.

    The start of a file nearly always shows its encoding, and strict reading checks the rest.
    """
    likely, notes = find_encoding(origin, encoding, whole=False)
    if not notes:
        with suppress(UnicodeError):
            return read(likely, True)
    encoding, notes = find_encoding(origin, encoding)
    source = read(encoding, False)
    return replace(source, notes=notes + source.notes)


def find_encoding(
    origin: Origin, encoding: str | None, *, whole: bool = True
) -> tuple[str, list[str]]:
    """Return the encoding, checked against the `whole` file or its start, and what was assumed."""
    with origin.open() as stream:
        start = stream.read(_CHUNK)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if encoding is not None:
        encoding = known_encoding(encoding)
        encoding = marked if marked and marked[:5] == encoding[:5] else encoding
    elif marked != "utf-8-sig":
        encoding = marked or _unmarked_utf16(start)
    if encoding is not None:
        if _undecodable(origin, encoding, whole):
            raise ValueError(
                f"it is not valid {encoding}. Give its encoding, as in "
                f"{option('encoding', 'cp1252')}, or save it again as UTF-8."
            )
        return encoding, []

    if len(_CONTROLS.findall(start[:4096])) > _MOST_CONTROL_SHARE * len(start[:4096]):
        raise ValueError("it is not text, a workbook or Parquet. Save the table as CSV.")
    sample = _undecodable(origin, "utf-8", whole)
    if not sample:
        return marked or "utf-8", []
    guess = marked or _guess_code_page(sample)
    reading = "its stray bytes were read as cp1252" if "utf" in guess else f"was read as {guess}"
    return guess, [
        f"The file is not valid UTF-8, and {reading}. If letters look wrong, give its encoding, "
        f"as in {option('encoding', 'cp1250')}."
    ]


def known_encoding(encoding: str) -> str:
    """Return Python's name for an encoding that the user gave, or raise a ValueError."""
    try:
        "a".encode(encoding)
    except LookupError:
        raise ValueError(f"{encoding!r} is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    return codecs.lookup(encoding).name


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _undecodable(origin: Origin, encoding: str, whole: bool) -> bytes:
    """Return the first chunk of the file that is not valid in `encoding`, if there is one."""
    decoder = codecs.getincrementaldecoder(encoding)()
    chunk = b""
    with origin.open() as stream:
        try:
            for chunk in iter(partial(stream.read, _CHUNK), b""):
                if encoding != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
                    decoder.decode(chunk)
                if not whole:
                    return b""
            decoder.decode(b"", final=True)
        except UnicodeError:
            return chunk
    return b""


def _guess_code_page(sample: bytes) -> str:
    text = sample.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", "ignore")) >= 2 * invalid:
        return "utf-8"
    if _FOREIGN_WORD.search(sample):
        from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample)[:2000])
        if best := from_bytes(words, cp_isolation=_CODE_PAGES).best():
            return best.encoding
    return "cp1252"
