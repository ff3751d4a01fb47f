"""Blocks of records parsed by pandas, so that a plain number never becomes a Python string."""

import io
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.tables.columns import LARGEST_EXACT_INTEGER, LEADING_ZERO
from centralnorm.tables.numbers import MISSING

_MISSING = sorted(
    {form for text in MISSING for form in (text, text.upper(), text.title())} | {"NaN"}
)
#: Before 3.1, pandas' default parser can miss the nearest float.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_SPARE_ROOM = 1.2


class Block:
    """Consecutive records, none of them empty or longer than `width` fields."""

    def __init__(self, texts: list[str], delimiter: str, width: int) -> None:
        self.delimiter, self.width = delimiter, width
        # A full first line fixes the number of columns, however short the records are.
        names = delimiter.join(map(str, range(width)))
        # pandas would end a field at a NUL, and read 1\0 2 as 1.
        self.content = "".join([names, "\n", *texts]).replace("\0", " ").encode()

    def texts(self, positions: list[int]) -> dict[int, np.ndarray]:
        """Return columns as object arrays of text."""
        return self._read(positions, dtype=object, na_filter=False)

    def columns(self, decimal: str, worded: set[int]) -> dict[int, np.ndarray]:
        """Return each column as numbers if all are plain and lose nothing by it, else as text.

        `worded` are the columns that are not worth the try.
        """
        tried = [position for position in range(self.width) if position not in worded]
        found = self._read(tried, decimal=decimal, na_values=_MISSING, **_EXACT)
        plain = {i: values for i, values in found.items() if values.dtype.kind in "if"}
        whole = [i for i, values in plain.items() if _is_whole(values)]
        for position in whole:
            values = plain[position]
            if values.dtype.kind == "f" and (np.abs(values) >= LARGEST_EXACT_INTEGER).any():
                del plain[position]
        suspects = whole if whole and self._has_leading_zero() else []
        texts = self.texts(sorted({*suspects, *(set(range(self.width)) - plain.keys())}))
        for position in suspects:
            if any(LEADING_ZERO.fullmatch(text) for text in set(texts[position])):
                plain.pop(position, None)
        return texts | plain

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
        before = codes[:-3]
        starts = (before <= ord('"')) | (before == ord(self.delimiter))
        starts &= codes[1:-2] == ord("0")
        starts &= codes[2:-1] - ord("0") <= 9  # Unsigned, so what is below "0" wraps around.
        return not np.isin(codes[3:][starts], list(b":/.-")).all()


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
    return values.dtype.kind == "i" or not (values > np.floor(values)).any()
