"""Blocks of records parsed by pandas, so that a plain number never becomes a Python string."""

import io
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.io.columns import LARGEST_EXACT_INTEGER, LEADING_ZERO
from centralnorm.io.numbers import MISSING

_MISSING = sorted(
    {form for text in MISSING for form in (text, text.upper(), text.title())} | {"NaN"}
)
#: Before 3.1, pandas' default parser can miss the nearest float.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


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
        hits = np.flatnonzero(starts & (codes[1:-2] == ord("0")))
        second, third = codes[hits + 2], codes[hits + 3]
        digit = (second >= ord("0")) & (second <= ord("9"))
        return bool((digit & ~np.isin(third, list(b":/.-"))).any())


def _is_whole(values: np.ndarray) -> bool:
    return values.dtype.kind == "i" or not (values > np.floor(values)).any()
