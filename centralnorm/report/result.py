"""What `scan` returns."""

from functools import cached_property
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from centralnorm.common.atomic import PathLike, atomic_path
from centralnorm.common.blocks import take
from centralnorm.detect.base import Detector
from centralnorm.diagnose.diagnosis import LIKELY
from centralnorm.models.observations import Observations
from centralnorm.report.corrections import corrected_frame, corrections
from centralnorm.report.findings import FIELDS, write_findings
from centralnorm.report.listing import list_cells, list_rows
from centralnorm.report.page import to_html
from centralnorm.report.patterns import Patterns
from centralnorm.report.reasons import Reasons
from centralnorm.report.summary import Summary, without_pictures
from centralnorm.report.table import ScannedTable
from centralnorm.report.tally import Scanned
from centralnorm.report.terminal import to_text

_FRAME_STYLE = "width: 100%; height: 720px; border: 1px solid #ddd; resize: vertical"


class Scan(NamedTuple):
    """All that a scan of one table has worked out."""

    table: ScannedTable
    observations: Observations
    scanned: Scanned
    patterns: Patterns
    summary: Summary


class Report:
    """The result of `scan`. It prints as text, and shows as a page in a notebook.

    Attributes
    ----------
    detector : fitted detector
        It can check new rows, and be saved.
    """

    def __init__(self, detector: Detector, scan: Scan) -> None:
        self.detector = detector
        self._scan, self._model = scan, detector.model_
        self._table, self._summary = scan.table, scan.summary
        self._reasons = Reasons(self._model, scan.table.columns)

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
        """The likely errors: the first lines of `cells`, whose ``probability`` is 0.5 or more."""
        cells = self._scan.scanned.cells
        return list_cells(take(cells, cells.probability >= LIKELY), self._table, self._reasons)

    @cached_property
    def findings(self) -> pd.DataFrame:
        """The facts about many cells, gravest first.

        The columns are ``column``, ``kind``, ``count``, ``positions`` (of the rows, from 0) and
        ``message``.
        """
        table = self._summary["table"]
        findings, _ = write_findings(
            self._scan.patterns, self._model.law, table["analysed"], table["rows"]
        )
        lines = [one._replace(positions=one.positions.tolist()) for one in findings]
        return pd.DataFrame(lines, columns=FIELDS)

    @cached_property
    def corrected(self) -> pd.DataFrame:
        """The whole table with the sure corrections, and with the sure placeholders emptied.

        A correction is sure when its ``probability`` and its ``confidence`` are both 0.9 or more.
        No gap is filled, and all else stays as it was.
        """
        values, where = corrections(self._model, self._scan.observations, self._scan.scanned.cells)
        return corrected_frame(self._table, values, where)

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
        scanned = self._table.source.origin.path
        with atomic_path(path, inputs=[scanned] if scanned else []) as draft:
            draft.write_bytes(self.to_html().encode())

    def _repr_html_(self) -> str:
        # In a frame, the page's styles and the notebook's leave each other alone.
        return (
            f'<iframe title="centralnorm report" sandbox="allow-scripts" style="{_FRAME_STYLE}" '
            f'srcdoc="{escape(self.to_html())}"></iframe>'
        )

    def __repr__(self) -> str:
        return to_text(self._summary)
