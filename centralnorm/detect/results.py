"""What detectors return: flags on cells, and distances of rows."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.combine import Diagnosis
from centralnorm.checks.evidence import CAUSES
from centralnorm.checks.flagged import of_flagged
from centralnorm.checks.outcome import Outcome
from centralnorm.common.blocks import take
from centralnorm.common.labels import Labels
from centralnorm.common.types import Floats, Mask, Table
from centralnorm.detect.estimates import rank_cells
from centralnorm.detect.notebook import cells_html, distances_html

#: Indexed by (score distance is large) + 2 * (orthogonal distance is large).
ROW_KINDS = ("regular", "good leverage", "orthogonal outlier", "bad leverage")


class Censored(NamedTuple):
    """The cells such as "<0.5", and by position the columns that hold any, as they were given."""

    cells: Mask
    columns: dict[int, np.ndarray]


class CellResult:
    """What a detector says of every cell of a table, in the table's units.

    Each attribute but `cutoff` has the table's shape and kind: an array, or a pandas or polars
    DataFrame with the same labels. Each is a copy of your own, so writing into it changes nothing
    else. Detectors make these; see their ``cells`` method.

    Only `OutlierDetector` tells errors from unusual values. With any other, `probability` and
    `confidence` are NaN, `cause` is empty, and a flagged cell's `suggested` is the expected value.

    Attributes
    ----------
    cutoff : float
        A cell is flagged when its residual is larger than this in size.
    """

    def __init__(
        self, observed: Floats, outcome: Outcome, cutoff: float, labels: Labels, censored: Censored
    ) -> None:
        self._observed = observed
        self._estimates, self._diagnosis = outcome
        self._labels = labels
        self._censored = censored
        self.cutoff = cutoff

    @property
    def observed(self) -> Table:
        """The values as given."""
        return self._labels.table(np.copy(self._observed))

    @property
    def expected(self) -> Table:
        """What the detector expects in each cell, the missing ones included."""
        return self._labels.table(np.copy(self._estimates.expected))

    @property
    def lower(self) -> Table:
        """The lower end of each cell's expected range."""
        return self._labels.table(np.copy(self._estimates.lower))

    @property
    def upper(self) -> Table:
        """The upper end of each cell's expected range."""
        return self._labels.table(np.copy(self._estimates.upper))

    @property
    def residuals(self) -> Table:
        """Standardized residuals: about standard normal for clean cells, NaN for missing ones."""
        return self._labels.table(np.copy(self._estimates.residuals))

    @property
    def flags(self) -> Table:
        """-1 for a cell that is too low, +1 for one that is too high, 0 otherwise."""
        return self._labels.table(self._flags())

    @property
    def missing(self) -> Table:
        """True where the table has no value, or a placeholder that you declared."""
        return self._labels.table(np.isnan(self._estimates.residuals) & ~self._censored.cells)

    @property
    def probability(self) -> Table:
        """That a flagged cell is an error; 0 for the other cells, and NaN for a missing one."""
        return self._spread(self._flagged.probability, self._elsewhere())

    @property
    def cause(self) -> Table:
        """A flagged cell's likeliest kind of mistake, such as "decimal point"; else empty."""
        names = np.array(CAUSES)
        return self._spread(names[self._flagged.cause], np.zeros_like(self._observed, names.dtype))

    @property
    def suggested(self) -> Table:
        """A flagged cell's likeliest true value, or NaN for a placeholder; else its own value."""
        return self._spread(self._flagged.suggested, np.copy(self._observed))

    @property
    def confidence(self) -> Table:
        """That `suggested` is exactly the true value, if the cell is an error."""
        return self._spread(self._flagged.confidence, self._elsewhere())

    @property
    def cleaned(self) -> Table:
        """The table with its flagged and missing cells replaced by their expected values.

        A censored cell keeps its text, and a flagged term of a sum that holds keeps its value.
        """
        cleaned = self._estimates.cleaned(self._observed, self.cutoff)
        table = self._labels.table(cleaned)
        for j, texts in self._censored.columns.items() if self._labels.library == "pandas" else ():
            table.isetitem(j, np.where(self._censored.cells[:, j], texts, cleaned[:, j]))
        return table

    def to_frame(self) -> pd.DataFrame:
        """List the flagged cells: the likeliest error first, and then the furthest off.

        Returns
        -------
        DataFrame
            One line a cell, with the columns ``row`` and ``column`` (labels, or positions if the
            table has none), ``observed``, ``expected``, ``lower``, ``upper``, ``residual``,
            ``flag``, ``probability``, ``cause``, ``suggested`` and ``confidence``.
        """
        flags, estimates, cells = self._flags(), self._estimates, self._flagged
        order = rank_cells(cells.probability, estimates.residuals[cells.row, cells.column])
        cells = take(cells, order)
        at = cells.row, cells.column
        return pd.DataFrame(
            {
                "row": self._labels.rows[cells.row].to_flat_index(),
                "column": self._labels.columns[cells.column].to_flat_index(),
                "observed": self._observed[at],
                "expected": estimates.expected[at],
                "lower": estimates.lower[at],
                "upper": estimates.upper[at],
                "residual": estimates.residuals[at],
                "flag": flags[at],
                "probability": cells.probability,
                "cause": np.array(CAUSES, dtype=object)[cells.cause],
                "suggested": cells.suggested,
                "confidence": cells.confidence,
            }
        )

    @cached_property
    def _flagged(self) -> Diagnosis:
        rows, columns = np.nonzero(self._flags())
        return of_flagged(self._diagnosis, rows, columns, self._estimates.expected[rows, columns])

    def _elsewhere(self) -> Floats:
        """Return the probability of the cells that are not flagged: 0, or NaN if there is none."""
        return np.where(np.isnan(self._estimates.residuals) | (self._diagnosis is None), np.nan, 0)

    def _spread(self, of_flagged: np.ndarray, table: np.ndarray) -> Table:
        """Write something of each flagged cell into a table, and label that."""
        table[self._flagged.row, self._flagged.column] = of_flagged
        return self._labels.table(table)

    def _flags(self) -> np.ndarray:
        residuals = self._estimates.residuals
        return (residuals > self.cutoff).astype(np.int8) - (residuals < -self.cutoff)

    def _repr_html_(self) -> str:
        return cells_html(self.to_frame(), np.asarray(self.missing))

    def __repr__(self) -> str:
        n_rows, n_columns = self._observed.shape
        return (
            f"CellResult({n_rows} x {n_columns}: {np.count_nonzero(self._flags())} flagged, "
            f"{np.isnan(self._observed).sum()} missing)"
        )


class Distances:
    """How far each row lies within, and from, the subspace of a robust PCA.

    `score`, `orthogonal` and `kind` have one entry a row: a Series with the table's index for
    pandas input, an array otherwise.

    Attributes
    ----------
    score_cutoff, orthogonal_cutoff : float
        The distances that a share ``alpha`` of clean rows exceeds.
    """

    def __init__(
        self,
        score: Floats,
        orthogonal: Floats,
        score_cutoff: float,
        orthogonal_cutoff: float,
        labels: Labels,
    ) -> None:
        self._score = score
        self._orthogonal = orthogonal
        self._labels = labels
        self.score_cutoff = score_cutoff
        self.orthogonal_cutoff = orthogonal_cutoff

    @property
    def score(self) -> Any:
        """The Mahalanobis distance from the centre, within the subspace."""
        return self._labels.series(self._score.copy(), "score")

    @property
    def orthogonal(self) -> Any:
        """The Euclidean distance from the subspace."""
        return self._labels.series(self._orthogonal.copy(), "orthogonal")

    @property
    def kind(self) -> Any:
        """One of "regular", "good leverage", "orthogonal outlier" and "bad leverage"."""
        codes = (self._score > self.score_cutoff) + 2 * (self._orthogonal > self.orthogonal_cutoff)
        return self._labels.series(np.array(ROW_KINDS, dtype=object)[codes], "kind")

    def to_frame(self) -> pd.DataFrame:
        """Return ``score``, ``orthogonal`` and ``kind`` side by side, in the table's row order."""
        return pd.DataFrame(
            {"score": self._score, "orthogonal": self._orthogonal, "kind": np.asarray(self.kind)},
            index=self._labels.rows,
        )

    def _repr_html_(self) -> str:
        return distances_html(self.to_frame(), self.score_cutoff, self.orthogonal_cutoff)

    def __repr__(self) -> str:
        kinds = np.asarray(self.kind)
        return f"Distances({', '.join(f'{np.sum(kinds == kind)} {kind}' for kind in ROW_KINDS)})"
