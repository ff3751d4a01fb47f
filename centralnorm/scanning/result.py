"""What `scan` returns."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from centralnorm.common.atomic import PathLike, atomic_path
from centralnorm.detect.base import Detector
from centralnorm.models.observations import Observations
from centralnorm.report.page import to_html
from centralnorm.report.summary import Summary, without_pictures
from centralnorm.report.terminal import to_text
from centralnorm.scanning.answers.reading import Answer
from centralnorm.scanning.corrections import Changes, corrected_frame, find_changes
from centralnorm.scanning.digest import Digest
from centralnorm.scanning.findings import FIELDS, write_findings
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.listing import list_cells, list_rows
from centralnorm.scanning.queries_file import check_queries_path, write_queries
from centralnorm.scanning.table import ScannedTable
from centralnorm.scanning.tally import Scanned

_FRAME_STYLE = "width: 100%; height: 720px; border: 1px solid #ddd; resize: vertical"


class Scan(NamedTuple):
    """All that a scan of one table has worked out."""

    detector: Detector
    observations: Observations
    inspection: Inspection
    digest: Digest
    answers: Sequence[Answer]
    summary: Summary

    @property
    def table(self) -> ScannedTable:
        """The table, with the roles of its columns."""
        return self.inspection.table

    @property
    def scanned(self) -> Scanned:
        """The flagged cells and rows."""
        return self.inspection.scanned

    def changes(self) -> Changes:
        """Return what the corrected table changes."""
        return find_changes(self.detector.model_.law, self.observations.values, self.inspection)

    def write_queries(self, path: Path) -> None:
        """Write the queries file."""
        write_queries([self.inspection.lines()], self.digest, len(self.table.source.frame), path)


class Report:
    """The result of `scan`. It prints as text, and shows as a page in a notebook.

    Attributes
    ----------
    detector : fitted detector
        It can check new rows, and be saved.
    """

    def __init__(self, scan: Scan) -> None:
        self.detector = scan.detector
        self._scan = scan
        self._table, self._summary = scan.table, scan.summary
        self._reasons = scan.inspection.reasons

    @cached_property
    def queries(self) -> pd.DataFrame:
        """All that is worth asking about and not yet answered, the likeliest error first.

        It has every likely error, in numbers, dates, labels and whole rows, and the doubtful cells
        down to a probability of 0.05. The columns are ``key`` (by which an answer finds its row
        again), ``row`` (its label), ``position`` (from 0), ``place`` (in the file), ``column``
        (None for a whole row), ``observed`` and ``suggested`` (of the cell's own type),
        ``probability``, ``check``, ``message``, and ``answer`` and ``note`` for the table's owner.
        Fill those in, and give the result to `scan` as ``answers``.
        """
        return self._scan.inspection.queries().reset_index(drop=True)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Every flagged cell: the likeliest error first, and then the furthest off.

        The columns are ``row`` (its label, as text), ``position`` (from 0), ``place`` (in the
        file), ``column``, ``observed``, ``expected``, ``lower``, ``upper``, ``residual``, ``flag``
        (-1 too low, +1 too high), ``why``, and the ``probability``, ``cause``, ``suggested`` and
        ``confidence`` of `CellResult`.
        """
        return list_cells(self._scan.scanned.cells, self._table, self._reasons)

    @cached_property
    def errors(self) -> pd.DataFrame:
        """The likely errors in measurements: the lines of `cells` from a ``probability`` of 0.5."""
        return list_cells(self._scan.inspection.errors, self._table, self._reasons)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The facts about many cells, gravest first.

        The columns are ``column``, ``kind``, ``count``, ``positions`` (of the rows, from 0) and
        ``message``. With a column ``answer`` added, it can be given to `scan` as ``answers``.
        """
        findings = write_findings(self._scan.digest.patterns, self._summary["table"]["rows"])
        lines = [one._replace(positions=one.positions.tolist()) for one, _ in findings]
        return pd.DataFrame(lines, columns=FIELDS)

    @cached_property
    def corrected(self) -> pd.DataFrame:
        """The whole table with the answers followed, and with the sure corrections of the rest.

        A correction is sure when its ``probability`` and its ``confidence`` are both 0.9 or more,
        which takes something besides its own column to confirm it. A sure placeholder is emptied.
        No gap is filled, and all else stays as it was.
        """
        return corrected_frame(self._table, self._scan.changes())

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Every cell in which `corrected` differs from the table, in the table's order.

        The columns are ``row``, ``position``, ``place``, ``column``, ``before``, ``after`` (missing
        for an emptied cell), ``why`` and ``by_answer``. A row that an answer leaves out has one
        line, whose ``column`` is None.
        """
        return self._scan.changes().to_frame(self._table)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every flagged row, worst first.

        The columns are ``row``, ``position``, ``place``, ``kind`` ("good row with bad cells" or
        "does not belong"), ``flagged_cells``, ``score`` (as in ``score_samples``),
        ``score_distance``, ``orthogonal_distance``, ``why`` and ``drivers`` (the columns that
        contribute most to those distances).
        """
        return list_rows(self._scan.scanned.rows, self._table, self._reasons)

    def to_dict(self) -> dict[str, Any]:
        """Return the verdict, the totals, the worst cells and more, as ``--json`` writes them."""
        return without_pictures(self._summary)

    def to_html(self) -> str:
        """Return the report as one page that needs no other file and no network."""
        return to_html(self._summary)

    def write_html(self, path: PathLike) -> None:
        """Write that page to `path`, whole or not at all, and never over the scanned file."""
        with self._draft(path) as draft:
            draft.write_bytes(self.to_html().encode())

    def write_queries(self, path: PathLike) -> None:
        """Write the file to be answered, as ``--queries`` does: .csv, .tsv or .xlsx.

        It has the findings, the `queries`, and the answers that this scan was given.
        """
        check_queries_path(path, self._scan.answers)
        with self._draft(path) as draft:
            self._scan.write_queries(draft)

    def _draft(self, path: PathLike) -> AbstractContextManager[Path]:
        scanned = self._table.source.origin.path
        return atomic_path(path, inputs=[scanned] if scanned else [])

    def _repr_html_(self) -> str:
        # In a frame, the page's styles and the notebook's leave each other alone.
        return (
            '<iframe title="centralnorm report" sandbox="allow-scripts allow-downloads" '
            f'style="{_FRAME_STYLE}" srcdoc="{escape(self.to_html())}"></iframe>'
        )

    def __repr__(self) -> str:
        return to_text(self._summary)
