"""The files that make up one table, and what a worker does with one of them."""

import glob
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from centralnorm._typing import Floats, Integers
from centralnorm.io.atomic import expand_home
from centralnorm.io.roles import Roles, assign_roles
from centralnorm.io.source import EmptyTableError, Source
from centralnorm.io.tables import read_source
from centralnorm.report.listing import list_cells, list_rows
from centralnorm.report.table import ScannedTable, noting, require_columns
from centralnorm.report.tally import Scanner, Tally

PART_SUFFIXES = (".csv", ".tsv", ".parquet", ".pq")


class Survey(NamedTuple):
    """A part's length, and the names of the columns that hold measurements in it."""

    n_rows: int
    measurements: list[Hashable]


class PartResult(NamedTuple):
    """What comes back from the scan of a part."""

    tally: Tally
    #: The label and the place of each row that the tally mentions.
    names: dict[int, tuple[str, str]]
    #: The flagged "cells" and "rows", where they were asked for.
    lists: dict[str, pd.DataFrame]
    notes: list[str]


@dataclass(frozen=True)
class Reader:
    """Reads each part in the same way, and finds the same columns in it by name."""

    options: dict[str, Any]
    measurements: list[Hashable] = field(default_factory=list)
    labels: list[Hashable] = field(default_factory=list)

    def read(self, path: Path) -> Source:
        """Read one part whole."""
        return read_source(path, **self.options)

    def open(self, path: Path, first_row: int = 0, prefix: str = "") -> ScannedTable:
        """Read a part, and give its columns their roles."""
        source = self.read(path)
        require_columns(source, self.measurements + self.labels, "the other parts have")
        places = {name: place for place, name in enumerate(source.frame.columns)}
        roles = Roles([places[n] for n in self.measurements], [places[n] for n in self.labels], {})
        return ScannedTable(source, roles, first_row, prefix)


def find_parts(names: Sequence[str], *, always: bool = False) -> list[Path] | None:
    """Return the files behind folders and patterns; None for one plain file, unless `always`."""
    first = expand_home(names[0])
    if len(names) == 1 and not (always or first.is_dir() or _is_pattern(first)):
        return None
    if "-" in names:
        raise ValueError("Standard input cannot be scanned on Dask. Give it alone, or name files.")
    parts = [part.absolute() for name in names for part in _expand(expand_home(name))]
    return list(dict.fromkeys(parts))


def survey_part(reader: Reader, path: Path) -> Survey:
    """Count a part's rows. A part may be empty."""
    try:
        frame = reader.read(path).frame
    except EmptyTableError:
        return Survey(0, [])
    with noting(aloud=False):
        measured = assign_roles(frame, labels=[]).measurements
    return Survey(len(frame), list(frame.columns[measured]))


def sample_part(reader: Reader, path: Path, rows: Integers) -> Floats:
    """Return some rows of a part's measurements."""
    with noting(aloud=False):
        return reader.open(path).values()[rows]


def scan_part(
    shared: tuple[Reader, Scanner, list[str]], path: Path, rows: range, name: str
) -> PartResult:
    """Judge the part that holds `rows` of the whole table."""
    reader, scanner, wanted = shared
    with noting(aloud=False) as notes:
        table = reader.open(path, rows.start, f"{name}, ")
        values = table.values()
    if len(values) != len(rows):
        raise ValueError(f"{path} changed during the scan. Run it again.")
    tally, cells, flagged_rows = scanner.scan(values, rows.start)
    mentioned = tally.rows_mentioned()
    texts = zip(table.labels(mentioned), table.places(mentioned), strict=True)
    lists = {}
    if "cells" in wanted:
        lists["cells"] = list_cells(cells, table, table.columns)
    if "rows" in wanted:
        lists["rows"] = list_rows(flagged_rows, table)
    names = dict(zip(mentioned.tolist(), texts, strict=True))
    return PartResult(tally, names, lists, [f"{name}: {note}" for note in notes])


def _is_pattern(path: Path) -> bool:
    return not path.exists() and any(mark in str(path) for mark in "*?[")


def _expand(path: Path) -> list[Path]:
    if _is_pattern(path):
        # Path.glob takes no absolute pattern.
        matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        found = [part for one in matches for part in ([one] if one.is_file() else _inside(one))]
        problem = "no file matches it. Check the pattern."
    elif path.is_dir():
        found = _inside(path)
        problem = f"the folder has no part ({', '.join(PART_SUFFIXES)}). Give a pattern for others."
    else:
        found = [path] if path.exists() else []
        problem = "there is no such file. Check the name."
    if not found:
        raise FileNotFoundError(f"Cannot read {path}: {problem}")
    return sorted(found, key=_natural_order)


def _inside(folder: Path) -> list[Path]:
    """Spark and Hive keep their own files under names that start with a dot or an underscore."""
    return [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in PART_SUFFIXES
        and path.is_file()
        and not any(name[0] in "._" for name in path.relative_to(folder).parts)
    ]


def _natural_order(path: Path) -> list[str | int]:
    """Put part.2 before part.10."""
    pieces = re.split(r"(\d+)", str(path))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]
