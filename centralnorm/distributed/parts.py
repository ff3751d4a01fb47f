"""What a worker does with one part of a table."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from centralnorm.common.types import Floats, Integers
from centralnorm.report.listing import list_cells, list_rows
from centralnorm.report.table import ScannedTable, noting, require_columns
from centralnorm.report.tally import Scanner, Tally
from centralnorm.tables.read.files import read_source
from centralnorm.tables.roles import Roles, assign_roles
from centralnorm.tables.source import EmptyTableError, Source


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
    """Check the part that holds `rows` of the whole table."""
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
        lists["rows"] = list_rows(flagged_rows, table, table.columns)
    names = dict(zip(mentioned.tolist(), texts, strict=True))
    return PartResult(tally, names, lists, [f"{name}: {note}" for note in notes])
