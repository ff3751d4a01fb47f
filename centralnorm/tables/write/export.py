"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

import pandas as pd

from centralnorm.common.atomic import PathLike, atomic_path
from centralnorm.common.progress import advance
from centralnorm.tables.formulas import defuse
from centralnorm.tables.numbers import NumberStyle

_CELLS_AT_ONCE = 500_000


def write_csv(frame: pd.DataFrame, output: PathLike, *, header: bool = True) -> None:
    """Write `frame` without its index; a .tsv file gets tabs."""
    tabs = Path(output).suffix.lower() == ".tsv"
    with (
        atomic_path(output) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        writer = csv.writer(_UnixLines(stream), delimiter="\t" if tabs else ",")
        if header:
            writer.writerow([defuse(str(name)) for name in frame.columns])
        step = _CELLS_AT_ONCE // max(frame.shape[1], 1) + 1
        for start in range(0, len(frame), step):
            advance("Writing", start, len(frame))
            columns = [_cells(column) for _, column in frame.iloc[start : start + step].items()]
            writer.writerows(zip(*columns, strict=True))


def append_csv(frame: pd.DataFrame, path: Path, *, header: bool) -> None:
    """Add the lines of `frame` to a draft."""
    with tempfile.TemporaryDirectory() as folder, path.open("ab") as whole:
        # Through a file of the same extension, which decides between commas and tabs.
        piece = Path(folder, path.name)
        write_csv(frame, piece, header=header)
        with piece.open("rb") as lines:
            shutil.copyfileobj(lines, whole)


class _UnixLines:
    """Turns the CRLF that ends each row into LF.

    Told to end rows with LF, the csv module would not quote a cell with a carriage return.
    """

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, row: str) -> None:
        self.stream.write(row.removesuffix("\r\n") + "\n")


def _cells(column: pd.Series) -> list[str]:
    missing = column.isna().tolist()
    texts: Iterable[str]
    if column.dtype.kind in "iufbM":
        # Through str, a float32 keeps its short form and a date loses an empty time of day.
        texts = map(str, column.tolist()) if column.dtype == float else column.astype(str).tolist()
    elif column.dtype.kind == "m":
        texts = (
            NumberStyle(clock=3).write(s, decimals=0 if s % 1 == 0 else None)
            for s in column.dt.total_seconds()
        )
    else:
        texts = (defuse(str(cell)) for cell in column.tolist())
    return ["" if absent else text for text, absent in zip(texts, missing, strict=True)]
