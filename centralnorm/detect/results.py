"""What detectors return: flags on cells, and distances of rows."""

from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.labels import Labels
from centralnorm.common.types import Floats, Table
from centralnorm.detect.estimates import CellEstimates, rank_cells

#: Indexed by (score distance is large) + 2 * (orthogonal distance is large).
ROW_KINDS = ("regular", "good leverage", "orthogonal outlier", "bad leverage")


class CellResult:
    """What a detector says of every cell of a table, in the table's units.

    Each attribute but `cutoff` has the table's shape and kind: an array, or a pandas or polars
    DataFrame with the same labels. Each is a copy of your own, so writing into it changes nothing
    else. Detectors make these; see their ``cells`` method.

    Attributes
    ----------
    cutoff : float
        A cell is flagged when its residual is larger than this in size.
    """

    def __init__(
        self, observed: Floats, estimates: CellEstimates, cutoff: float, labels: Labels
    ) -> None:
        self._observed = observed
        self._estimates = estimates
        self._labels = labels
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
        """True where the table has no value."""
        return self._labels.table(np.isnan(self._observed))

    @property
    def cleaned(self) -> Table:
        """The table with its flagged and missing cells replaced by their expected values."""
        return self._labels.table(self._estimates.clean(self._observed, self.cutoff))

    def to_frame(self) -> pd.DataFrame:
        """List the flagged cells, worst first.

        Returns
        -------
        DataFrame
            One line a cell, with the columns ``row`` and ``column`` (labels, or positions if the
            table has none), ``observed``, ``expected``, ``lower``, ``upper``, ``residual`` and
            ``flag``.
        """
        flags, estimates = self._flags(), self._estimates
        rows, columns = np.nonzero(flags)
        order = rank_cells(estimates.residuals[rows, columns])
        at = rows[order], columns[order]
        return pd.DataFrame(
            {
                "row": self._labels.rows[at[0]].to_flat_index(),
                "column": self._labels.columns[at[1]].to_flat_index(),
                "observed": self._observed[at],
                "expected": estimates.expected[at],
                "lower": estimates.lower[at],
                "upper": estimates.upper[at],
                "residual": estimates.residuals[at],
                "flag": flags[at],
            }
        )

    def _flags(self) -> np.ndarray:
        residuals = self._estimates.residuals
        return (residuals > self.cutoff).astype(np.int8) - (residuals < -self.cutoff)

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

    def __repr__(self) -> str:
        kinds = np.asarray(self.kind)
        return f"Distances({', '.join(f'{np.sum(kinds == kind)} {kind}' for kind in ROW_KINDS)})"
