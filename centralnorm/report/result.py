"""What `scan` returns."""

from functools import cached_property
from html import escape
from typing import Any

import pandas as pd

from centralnorm.common.atomic import PathLike, atomic_path
from centralnorm.detect.base import Detector
from centralnorm.report.listing import list_cells, list_rows
from centralnorm.report.page import to_html
from centralnorm.report.summary import Summary, without_pictures
from centralnorm.report.table import ScannedTable
from centralnorm.report.tally import Scanned
from centralnorm.report.terminal import to_text

_FRAME_STYLE = "width: 100%; height: 720px; border: 1px solid #ddd; resize: vertical"


class Report:
    """The result of `scan`. It prints as text, and shows as a page in a notebook.

    Attributes
    ----------
    detector : fitted detector
        It can check new rows, and be saved.
    """

    def __init__(
        self, detector: Detector, table: ScannedTable, scanned: Scanned, summary: Summary
    ) -> None:
        self.detector = detector
        self._table = table
        self._scanned = scanned
        self._summary = summary

    @cached_property
    def cells(self) -> pd.DataFrame:
        """Every flagged cell, worst first.

        The columns are ``row`` (its label, as text), ``position`` (from 0), ``place`` (in the
        file), ``column``, ``observed``, ``expected``, ``lower``, ``upper``, ``residual``, ``flag``
        (-1 too low, +1 too high) and ``why``.
        """
        return list_cells(self._scanned.cells, self._table, self._table.columns)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every flagged row, worst first.

        The columns are ``row``, ``position``, ``place``, ``kind`` ("good row with bad cells" or
        "does not belong"), ``flagged_cells``, ``score`` (as in ``score_samples``),
        ``score_distance``, ``orthogonal_distance`` and ``why``.
        """
        return list_rows(self._scanned.rows, self._table, self._table.columns)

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
