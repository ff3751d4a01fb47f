"""Blocks of records parsed by pandas, so that a plain number never becomes a Python string."""

import io
from collections.abc import Iterable, Iterator, Set
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.types import Integers
from centralnorm.tables.columns import LARGEST_EXACT_INTEGER, LEADING_ZERO
from centralnorm.tables.numbers import MISSING
from centralnorm.tables.source import LONGEST_FIELD

#: Numbers, or text. Text that is known to be no numbers stays as pandas has it, which is quicker.
Piece: TypeAlias = np.ndarray | pd.Series

_MISSING = sorted(
    {form for text in MISSING for form in (text, text.upper(), text.title())} | {"NaN"}
)
#: pandas prepares the list anew for each column, so the short one is tried first.
_USUALLY_MISSING = ["", "NA", "NaN"]
#: Before 3.1, pandas' default parser can miss the nearest float.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_CACHED_BYTES = 1 << 17
_SPARE_ROOM = 1.2
#: No comment, rule or empty row starts with a letter or a digit.
_STARTS_DATA = np.array([chr(code).isalnum() and code not in b"\xc2\xe2" for code in range(256)])


class Block:
    """Consecutive records, none of them empty or longer than `width` fields."""

    def __init__(self, content: bytes, delimiter: str, width: int) -> None:
        self.delimiter, self.width = delimiter, width
        # pandas would end a field at a NUL, and read 1\0 2 as 1.
        self.content = content.replace(b"\0", b" ")

    def count_plain(self, heading: Iterable[bytes]) -> int | None:
        """Count the lines, if each is a full record that starts as data do and is no `heading`.

        This is the usual case, and is checked on arrays, with no Python string for each line.
        """
        if not self.content.endswith(b"\n"):
            return None
        codes = np.frombuffer(self.content, dtype=np.uint8)
        ends = _Places(codes, "\n").find()
        lengths = np.diff(ends, prepend=-1)
        starts = ends - lengths + 1
        returns = np.count_nonzero(codes == ord("\r")) if b"\r" in self.content else 0
        if returns and returns > np.count_nonzero(codes.take(ends - 1) == ord("\r")):
            return None
        firsts = codes.take(starts)
        if lengths.max() > LONGEST_FIELD:
            return None
        for line in heading:
            # Searching takes a while, so a line must first have the length and the first letter.
            alike = lengths[firsts == line[0]] - len(line)
            if ((alike == 1) | (alike == 2)).any() and line in self.content:
                return None
        marks_before = _Places(codes, self.delimiter).count_before
        marks = marks_before(ends)
        if b'"' in self.content:
            if b"\\" in self.content and b'\\"' in self.content:  # One byte is quicker to find.
                return None
            quotes = np.flatnonzero(codes == ord('"'))
            opening = np.isin(codes[quotes[::2] - 1], list(f'{self.delimiter}\n"'.encode()))
            quotes_before = np.searchsorted(quotes, ends)
            if not opening.all() or (quotes_before % 2).any():
                return None
            quoted = np.cumsum(np.diff(marks_before(quotes))[::2])
            marks -= np.append(0, quoted)[quotes_before // 2]
            starts += firsts == ord('"')
            firsts = codes.take(starts)
        if (signed := (firsts == ord("-")) | (firsts == ord("+"))).any():
            firsts = codes.take(starts + signed)
        full = (np.diff(marks, prepend=0) == self.width - 1).all()
        return len(starts) if full and _STARTS_DATA.take(firsts).all() else None

    def texts(self, positions: list[int]) -> dict[int, np.ndarray]:
        """Return columns as object arrays of text."""
        read = self._read(positions, dtype=object, na_filter=False)
        return {position: column.to_numpy() for position, column in read.items()}

    def columns(self, decimal: str, worded: Set[int], wordy: Set[int]) -> dict[int, Piece]:
        """Return each column as numbers if all are plain and lose nothing by it, else as text.

        The columns `worded` are not worth the try, and those that are `wordy` hold no numbers.
        """
        types = dict.fromkeys(map(str, worded), object)
        worded = worded | wordy
        missing = {str(i): _USUALLY_MISSING for i in range(self.width) if i not in worded}
        read = self._read(
            list(range(self.width)),
            decimal=decimal,
            na_values=missing if worded else _MISSING,
            dtype=types or None,
            **_EXACT,
        )
        if worded:
            failed = [i for i in map(int, missing) if read[i].dtype.kind not in "if"]
            read |= self._read(failed, decimal=decimal, na_values=_MISSING, **_EXACT)
        # pandas is quickest when it finds text by itself, but it may find numbers or booleans.
        lost = [i for i in wordy if pd.api.types.infer_dtype(read[i]) != "string"]
        read |= self._read(lost, dtype=str, na_filter=False)
        found = {i: column if i in wordy else column.to_numpy() for i, column in read.items()}
        plain = {i: values for i, values in found.items() if values.dtype.kind in "if"}
        whole = [i for i, values in plain.items() if _is_whole(values)]
        for position in whole:
            values = plain[position]
            if values.dtype.kind == "f" and (np.abs(values) >= LARGEST_EXACT_INTEGER).any():
                del plain[position]
        suspects = whole if whole and self._has_leading_zero() else []
        texts = self.texts(sorted({*suspects, *(found.keys() - plain.keys() - worded)}))
        for position in suspects:
            if any(LEADING_ZERO.fullmatch(text) for text in set(texts[position])):
                plain.pop(position, None)
        return found | texts | plain

    def _read(self, positions: list[int], **options: Any) -> dict[int, pd.Series]:
        if not positions:
            return {}
        frame = pd.read_csv(
            # A full first line fixes the number of columns, however short the records are.
            _Stream(self.delimiter.join(map(str, range(self.width))), self.content),
            sep=self.delimiter,
            usecols=positions if len(positions) < self.width else None,
            index_col=False,
            skipinitialspace=self._is_padded,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,
            engine="c",
            **options,
        )
        return {int(name): column for name, column in frame.items()}

    @cached_property
    def _is_padded(self) -> bool:
        """Whether a field starts with a space. Told to expect one, pandas takes a third longer."""
        if b" " not in self.content:
            return False
        codes = np.frombuffer(self.content, dtype=np.uint8)
        before = codes[np.flatnonzero(codes == ord(" ")) - 1]
        return bool(((before < ord(" ")) | (before == ord(self.delimiter))).any())

    def _has_leading_zero(self) -> bool:
        """Look for a field that starts with 0 and a digit, and is not a date or a time."""
        whole = np.frombuffer(self.content, dtype=np.uint8)
        for start in range(0, len(whole), _CACHED_BYTES):
            codes = whole[start : start + _CACHED_BYTES + 3]
            opens = (codes[:-3] <= ord('"')) | (codes[:-3] == ord(self.delimiter))
            digit = codes[2:-1] - ord("0") <= 9  # Unsigned: what is below "0" wraps around.
            after = codes[3:].take(np.flatnonzero(opens & (codes[1:-2] == ord("0")) & digit))
            if after.tobytes().strip(b":/.-"):
                return True
        return self.content.startswith(b"0") and self.content[1:2].isdigit()


class _Stream:
    """A line and then some `content`. pandas would decode a `BytesIO`, only to encode it again."""

    def __init__(self, line: str, content: bytes) -> None:
        self._parts = io.BytesIO(f"{line}\n".encode()), io.BytesIO(content)

    def __iter__(self) -> Iterator[bytes]:
        return chain(*self._parts)

    def read(self, size: int) -> bytes:
        return self._parts[0].read(size) or self._parts[1].read(size)


class _Places:
    """Where a character stands among some `codes`, held as one bit for each."""

    def __init__(self, codes: np.ndarray, character: str) -> None:
        self.bits = np.packbits(codes == ord(character), bitorder="little")

    def find(self) -> Integers:
        """Return the positions, which is quick if they are few."""
        filled = np.flatnonzero(self.bits != 0)
        found = np.flatnonzero(np.unpackbits(self.bits[filled], bitorder="little").view(bool))
        return 8 * filled[found >> 3] + (found & 7)

    def count_before(self, positions: Integers) -> Integers:
        """Count the characters before some positions, 64 at a step."""
        words, totals = self._words
        word, bit = positions >> 6, (positions & 63).astype(np.uint64)
        return totals[word] - np.bitwise_count(words[word] >> bit)

    @cached_property
    def _words(self) -> tuple[np.ndarray, Integers]:
        """The bits in words of 64, and their count up to the end of each."""
        words = np.append(self.bits, np.zeros(8 - len(self.bits) % 8, np.uint8)).view("<u8")
        return words, np.cumsum(np.bitwise_count(words), dtype=np.int64)


class Pieces:
    """One column's arrays, block after block, with like numbers joined as they come.

    Thousands of small arrays joined at the end would double the memory that a table takes.
    """

    def __init__(self) -> None:
        self.arrays: list[Any] = []
        self._room = np.empty(0)
        self._length = 0

    def append(self, piece: Piece, expected: int) -> None:
        """Add `piece` to a column of about `expected` cells in all."""
        last = self.arrays[-1] if self.arrays else None
        joins = getattr(last, "base", None) is self._room and self._room.dtype == piece.dtype
        if last is not None and joins and len(last) + len(piece) <= len(self._room):
            self.arrays[-1] = self._room[: len(last) + len(piece)]
            self.arrays[-1][len(last) :] = piece
        elif piece.dtype.kind in "if" and expected - self._length > 2 * len(piece):
            # Room that is never written to takes no memory.
            self._room = np.empty(int(_SPARE_ROOM * (expected - self._length)), piece.dtype)
            self.arrays.append(self._room[: len(piece)])
            self.arrays[-1][:] = piece
        else:
            self.arrays.append(piece)
        self._length += len(piece)


def _is_whole(values: np.ndarray) -> bool:
    return values.dtype.kind == "i" or not any(
        (v > np.floor(v)).any() for v in (values[:9], values)
    )
