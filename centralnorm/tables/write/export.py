"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import pandas as pd

from centralnorm.common.atomic import PathLike, atomic_path
from centralnorm.tables.numbers import is_missing, read_number

_FORMULA = re.compile(r"[\t\r]|\s*[-+=@]")
_CELLS_AT_ONCE = 500_000


def is_formula(text: str) -> bool:
    """Tell text that a spreadsheet would calculate; a negative number is not."""
    if not _FORMULA.match(text) or is_missing(text):
        return False
    number = read_number(text)
    return number is None or number.suffix.strip().isalpha()


def defuse(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would calculate.

    Examples
    --------
    >>> defuse("=1+1"), defuse("-1.5")
    ("'=1+1", '-1.5')
    """
    return f"'{text}" if is_formula(text) else text


@contextmanager
def open_output(output: PathLike, encoding: str = "utf-8") -> Iterator[TextIO]:
    """Open a text file that is written whole or not at all."""
    with atomic_path(output) as draft, draft.open("w", encoding=encoding, newline="") as stream:
        yield stream


def write_csv(frame: pd.DataFrame, output: PathLike, *, header: bool = True) -> None:
    """Write `frame` without its index; a .tsv file gets tabs."""
    tabs = Path(output).suffix.lower() == ".tsv"
    with open_output(output) as stream:
        writer = csv.writer(_UnixLines(stream), delimiter="\t" if tabs else ",")
        if header:
            writer.writerow([defuse(str(name)) for name in frame.columns])
        step = _CELLS_AT_ONCE // max(frame.shape[1], 1) + 1
        for start in range(0, len(frame), step):
            columns = [_cells(column) for _, column in frame.iloc[start : start + step].items()]
            writer.writerows(zip(*columns, strict=True))


class _UnixLines:
    """Ends rows with a line feed. Told to do so itself, csv leaves a carriage return unquoted."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, row: str) -> None:
        self.stream.write(row.removesuffix("\r\n") + "\n")


def _cells(column: pd.Series) -> list[str]:
    missing = column.isna().tolist()
    if column.dtype.kind in "iufbM":
        # Through str, a float32 keeps its short form and a date loses an empty time of day.
        texts = map(str, column.tolist()) if column.dtype == float else column.astype(str).tolist()
    else:
        texts = (defuse(str(cell)) for cell in column.tolist())
    return ["" if absent else text for text, absent in zip(texts, missing, strict=True)]
