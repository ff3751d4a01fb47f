"""What a worker does with one part of a table."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from centralnorm.checks.combine import is_sure
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.common.warning import noting
from centralnorm.detect.base import Detector
from centralnorm.scanning.answers.matching import Match, find_matches
from centralnorm.scanning.answers.reading import Answer
from centralnorm.scanning.checking import Brief, inspect
from centralnorm.scanning.deliveries import other_columns
from centralnorm.scanning.digest import Digest
from centralnorm.scanning.listing import list_cells, list_rows
from centralnorm.scanning.overview import not_told_elsewhere
from centralnorm.scanning.table import ScannedTable, require_columns
from centralnorm.scanning.tally import Tally
from centralnorm.tables.read.parts import PartReader, Survey, survey_part
from centralnorm.tables.roles import Roles


class PartResult(NamedTuple):
    """What comes back from the scan of a part."""

    tally: Tally
    #: The label and the place of each row that the tally mentions.
    names: dict[int, tuple[str, str]]
    #: The "queries", the "errors", and the flagged "cells" and "rows", where they were asked for.
    lists: dict[str, pd.DataFrame]
    digest: Digest
    #: What reading has warned of, and the part of that for which the summary has no other place.
    warnings: list[str]
    notes: list[str]
    #: The positions of the answers that are followed here, and of those that `Followed` has reused.
    followed: set[int]
    reused: set[int]


@dataclass(frozen=True)
class Reader:
    """Reads each part in the same way, and finds the same columns in it by name."""

    parts: PartReader
    measurements: list[Hashable]
    labels: list[Hashable]
    #: What each of the other columns holds, where a part has it.
    skipped: dict[Hashable, str]

    def open(self, path: Path, first_row: int = 0, prefix: str = "") -> ScannedTable:
        """Read a part, and give its columns their roles."""
        source = self.parts.read(path)
        require_columns(source, self.measurements + self.labels, "the other parts have")
        places = {name: place for place, name in enumerate(source.frame.columns)}
        skipped = {places[name]: kind for name, kind in self.skipped.items() if name in places}
        roles = Roles(
            [places[n] for n in self.measurements], [places[n] for n in self.labels], skipped
        )
        return ScannedTable(source, roles, first_row, prefix)


def survey(shared: tuple[dict[str, Any], int], path: Path) -> Survey | None:
    """Look at a part, given the reading options and the number of parts."""
    return survey_part(path, *shared)


def sample_part(
    shared: tuple[Reader, Detector], path: Path, rows: Integers
) -> tuple[Floats, pd.DataFrame, Table]:
    """Return some rows of a part: measurements, other columns, and what a detector is fitted on."""
    reader, detector = shared
    with noting(aloud=False):
        table = reader.open(path)
        observations = table.observations()
    for_fitting = table.for_fitting(observations, detector, rows)
    return observations.values[rows], other_columns(table, rows), for_fitting


def match_part(
    shared: tuple[Reader, Sequence[Answer]], path: Path, rows: range, name: str
) -> list[Match]:
    """Find the cells of a part that the answers may be about."""
    reader, answers = shared
    with noting(aloud=False):
        return find_matches(answers, reader.open(path, rows.start, f"{name}, "))


def scan_part(
    shared: tuple[Reader, Brief, list[str]], path: Path, rows: range, name: str
) -> PartResult:
    """Check the part that holds `rows` of the whole table."""
    reader, brief, wanted = shared
    with noting(aloud=False) as notes:
        table = reader.open(path, rows.start, f"{name}, ")
        observations = brief.scanner.model.prepare(table.observations(), table.source.frame)
    if len(observations.values) != len(rows):
        raise ValueError(f"{path} changed during the scan. Run it again.")
    inspection = inspect(brief, table, observations)
    scanned, reasons = inspection.scanned, inspection.reasons
    mentioned = scanned.tally.rows_mentioned()
    texts = zip(table.labels(mentioned), table.places(mentioned), strict=True)
    lists = {}
    if "queries" in wanted:
        lists["queries"] = inspection.lines()
    if "errors" in wanted:
        errors = inspection.errors
        lists["errors"] = list_cells(errors, table, reasons).assign(
            applied=is_sure(errors.probability, errors.confidence)
        )
    if "cells" in wanted:
        lists["cells"] = list_cells(scanned.cells, table, reasons)
    if "rows" in wanted:
        lists["rows"] = list_rows(scanned.rows, table, reasons)
    names = dict(zip(mentioned.tolist(), texts, strict=True))
    warnings, notes = (
        [f"{name}: {note}" for note in some] for some in (notes, not_told_elsewhere(notes))
    )
    digest, followed = Digest.of(inspection), inspection.followed
    return PartResult(
        scanned.tally, names, lists, digest, warnings, notes, set(followed.reasons), followed.reused
    )
