"""Blocks of records parsed by pandas, so that a plain number never becomes a Python string."""

import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.tables.columns import LARGEST_EXACT_INTEGER, LEADING_ZERO
from centralnorm.tables.numbers import MISSING
from centralnorm.tables.source import LONGEST_FIELD

_MISSING = sorted(
    {form for text in MISSING for form in (text, text.upper(), text.title())} | {"NaN"}
)
#: Before 3.1, pandas' default parser can miss the nearest float.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_SPARE_ROOM = 1.2
#: No comment, rule or empty row starts with a letter or a digit.
_STARTS_DATA = np.array([chr(code).isalnum() and code not in b"\xc2\xe2" for code in range(256)])


class Block:
    """Consecutive records, none of them empty or longer than `width` fields."""

    def __init__(self, texts: Iterable[str], delimiter: str, width: int) -> None:
        self.delimiter, self.width = delimiter, width
        # A full first line fixes the number of columns, however short the records are.
        names = delimiter.join(map(str, range(width)))
        # pandas would end a field at a NUL, and read 1\0 2 as 1.
        self.content = "".join([names, "\n", *texts]).replace("\0", " ").encode()

    def count_plain(self) -> int | None:
        """Count the lines, if each is one full record that starts as data do.

        This is the usual case, and is checked on arrays, with no Python string for each line.
        """
        codes = np.frombuffer(self.content, dtype=np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        marks = np.flatnonzero(codes == ord(self.delimiter))
        if b"\r" in self.content and self.content.count(b"\r") != self.content.count(b"\r\n"):
            return None
        starts = ends[:-1] + 1
        if b'"' in self.content:
            quotes = np.flatnonzero(codes == ord('"'))
            opening = np.isin(codes[quotes[::2] - 1], list(f'{self.delimiter}\n"'.encode()))
            if not opening.all() or (np.searchsorted(quotes, ends) % 2).any():
                return None
            marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
            starts = starts + (codes[starts] == ord('"'))
        full = (np.diff(np.searchsorted(marks, ends)) == self.width - 1).all()
        if not full or ends[-1] != len(codes) - 1 or np.diff(ends).max(initial=0) > LONGEST_FIELD:
            return None
        starts = starts + np.isin(codes[starts], list(b"-+"))
        return len(starts) if _STARTS_DATA[codes[starts]].all() else None

    def texts(self, positions: list[int]) -> dict[int, np.ndarray]:
        """Return columns as object arrays of text."""
        return self._read(positions, dtype=object, na_filter=False)

    def columns(self, decimal: str, worded: set[int]) -> dict[int, np.ndarray]:
        """Return each column as numbers if all are plain and lose nothing by it, else as text.

        `worded` are the columns that are not worth the try.
        """
        missing = {str(i): [] if i in worded else _MISSING for i in range(self.width)}
        types = dict.fromkeys(map(str, worded), object)
        every = list(range(self.width))
        found = self._read(
            every,
            decimal=decimal,
            na_values=missing if worded else _MISSING,
            dtype=types or None,
            **_EXACT,
        )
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

    def _read(self, positions: list[int], **options: Any) -> dict[int, np.ndarray]:
        if not positions:
            return {}
        frame = pd.read_csv(
            io.BytesIO(self.content),
            sep=self.delimiter,
            usecols=positions if len(positions) < self.width else None,
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,
            engine="c",
            **options,
        )
        return {int(name): column.to_numpy() for name, column in frame.items()}

    def _has_leading_zero(self) -> bool:
        """Look for a field that starts with 0 and a digit, and is not a date or a time."""
        codes = np.frombuffer(self.content + b"\n\n", dtype=np.uint8)
        zeros = np.flatnonzero(codes[1:-2] == ord("0"))
        before = codes[zeros]
        zeros = zeros[(before <= ord('"')) | (before == ord(self.delimiter))]
        zeros = zeros[codes[zeros + 2] - ord("0") <= 9]  # Unsigned: what is below "0" wraps around.
        return not np.isin(codes[zeros + 3], list(b":/.-")).all()


class Pieces:
    """One column's arrays, block after block, with like numbers joined as they come.

    Thousands of small arrays joined at the end would double the memory that a table takes.
    """

    def __init__(self) -> None:
        self.arrays: list[np.ndarray] = []
        self._room = np.empty(0)
        self._length = 0

    def append(self, piece: np.ndarray, expected: int) -> None:
        """Add `piece` to a column of about `expected` cells in all."""
        last = self.arrays[-1] if self.arrays else None
        joins = last is not None and last.base is self._room and last.dtype == piece.dtype
        if last is not None and joins and len(last) + len(piece) <= len(self._room):
            self.arrays[-1] = self._room[: len(last) + len(piece)]
            self.arrays[-1][len(last) :] = piece
        elif piece.dtype != object and expected - self._length > 2 * len(piece):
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
