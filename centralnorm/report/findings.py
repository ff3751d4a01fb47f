"""What a detector finds in a block of rows, as records of arrays that can be cut and joined."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.assessment import assess, predictors
from centralnorm.detect.base import Detector, largest_size
from centralnorm.detect.cutoff import CutoffDetector
from centralnorm.detect.macropca import MacroPCA
from centralnorm.detect.results import CellEstimates
from centralnorm.detect.workflow import OutlierDetector
from centralnorm.margins.curves import score_cutoff
from centralnorm.robust.univariate import normal_cutoff

#: A row that is flagged, or lies off the subspace, is of one of the last two kinds.
ROW_KINDS = ("regular", "good row with bad cells", "does not belong")
REGULAR, BAD_CELLS, STRANGER = range(len(ROW_KINDS))

#: In place of a column's position in `Cells.given`.
NO_COLUMN, OWN_COLUMN = -1, -2
_MOST_PREDICTORS = 5
_MOST_GIVEN = 2
#: The worst residual of a clean skewed table passes what theory allows by up to this factor.
_FAR_MARGIN = 1.5


class Cells(NamedTuple):
    """Flagged cells, by their positions in the whole table and among the analysed columns."""

    row: Integers
    column: Integers
    observed: Floats
    expected: Floats
    lower: Floats
    upper: Floats
    residual: Floats
    #: The two trusted columns that bear most on each cell, unless its own column flags it.
    given: Integers


class Rows(NamedTuple):
    """Rows, by their positions in the whole table."""

    row: Integers
    score: Floats
    flagged: Mask
    #: A position in `ROW_KINDS`.
    kind: Integers
    flagged_cells: Integers
    worst_residual: Floats
    #: The score and the orthogonal distance, then both after cleaning; NaN without a PCA.
    distances: Floats


class Judge:
    """Any fitted detector, behind the one face that a scan needs."""

    def __init__(self, detector: Detector) -> None:
        self.detector = detector
        self.cutoff = detector._cutoff
        #: The stages that give transforms and distances, where the detector has them.
        self.cutoffs: CutoffDetector | None = None
        self.pca: MacroPCA | None = None
        self.predictors = np.full((detector.n_features_in_, _MOST_PREDICTORS), NO_COLUMN, np.int32)
        if isinstance(detector, OutlierDetector):
            self.cutoffs, self.pca = detector.cutoffs_, detector.pca_
            for column, slots in enumerate(self.predictors):
                found = predictors(detector, column, _MOST_PREDICTORS)
                slots[: len(found)] = found
                if not len(found):
                    slots[:] = OWN_COLUMN
        elif isinstance(detector, CutoffDetector):
            self.cutoffs = detector
            self.predictors[:] = OWN_COLUMN
        elif isinstance(detector, MacroPCA):
            self.pca = detector

    def far_cutoff(self, n_rows: int) -> float:
        """Return a residual well beyond that of the worst cell in so many clean rows."""
        alpha = self.detector.alpha
        rate = alpha / (n_rows * self.detector.n_features_in_)
        worst = normal_cutoff(rate)
        if self.cutoffs is not None and (counts := self.cutoffs._margins.counts).size:
            # A transform that was fitted on few values leaves Student's tails.
            worst = score_cutoff(rate, int(np.median(counts)), alpha)
        return float(_FAR_MARGIN * worst)

    def estimate(self, values: Floats) -> CellEstimates:
        """Judge the cells of a few rows."""
        return self.detector._estimate(values)

    def cleaned(self, values: Floats) -> Floats:
        """Replace the flagged and the missing values of a table of any length."""
        return self.detector._map_rows(
            lambda rows: [self.estimate(rows).clean(rows, self.cutoff)], values
        )[0]

    def find(self, values: Floats, first_row: int) -> tuple[Cells, Rows]:
        """Return the flagged cells and all the rows of a block that starts at `first_row`."""
        estimates, column_scores, row_scores, distances = self._assess(values)
        residuals = estimates.residuals
        flagged = np.abs(residuals) > self.cutoff
        at = rows, columns = np.nonzero(flagged)
        given = self._given(rows, columns, np.abs(residuals) <= self.cutoff)
        given[column_scores[at] * np.sign(residuals[at]) > self.cutoff] = OWN_COLUMN
        cells = Cells(
            rows + first_row,
            columns,
            values[at],
            estimates.expected[at],
            estimates.lower[at],
            estimates.upper[at],
            residuals[at],
            given,
        )

        odd = row_scores < self.detector.offset_
        return cells, Rows(
            np.arange(len(values)) + first_row,
            row_scores,
            odd,
            self._kinds(values, estimates, odd, distances),
            flagged.sum(axis=1),
            largest_size(residuals),
            distances,
        )

    def _kinds(
        self, values: Floats, estimates: CellEstimates, flagged: Mask, distances: Floats
    ) -> Integers:
        """A row just has bad cells if correcting a few leaves it unflagged, and on the subspace."""
        limit = np.inf if self.pca is None else self.pca.orthogonal_cutoff_
        outlying = flagged | (distances[:, 1] > limit)
        repaired = estimates.repair(values, self.cutoff)
        changed = ((repaired != values) & ~np.isnan(values)).any(axis=1)
        mended = outlying & changed & ~(distances[:, 3] > limit)
        if (doubtful := mended & flagged).any():
            scores = -self.detector._outlyingness(repaired[doubtful])
            mended[doubtful] = scores >= self.detector.offset_
        return np.select([mended, outlying], [BAD_CELLS, STRANGER], REGULAR)

    def _assess(self, values: Floats) -> tuple[CellEstimates, Floats, Floats, Floats]:
        if isinstance(self.detector, OutlierDetector):
            found = assess(self.detector, values)
            distances = np.column_stack([*found.distances, *found.cleaned_distances])
            return found.cells, found.column_scores, found.row_scores, distances
        estimates = self.estimate(values)
        distances = np.full((len(values), 4), np.nan)
        if self.pca is not None:
            repaired = estimates.repair(values, self.cutoff)
            distances.T[:] = *self.pca._distances(values), *self.pca._distances(repaired)
        return estimates, np.zeros(values.shape), -self.detector._outlyingness(values), distances

    def _given(self, rows: Integers, columns: Integers, trusted: Mask) -> Integers:
        """A flagged or missing neighbour had no part in the expected value, so it is no reason."""
        candidates = self.predictors[columns]
        doubtful = (candidates >= 0) & ~trusted[rows[:, None], candidates.clip(min=0)]
        candidates[doubtful] = NO_COLUMN
        order = np.argsort(doubtful, axis=1, kind="stable")[:, :_MOST_GIVEN]
        return np.take_along_axis(candidates, order, axis=1)


def worst_cells_first(cells: Cells) -> Integers:
    """Return the order of the cells. Ties go by position, so that blocks cannot change it."""
    return np.lexsort((cells.column, cells.row, -np.abs(cells.residual)))


def worst_rows_first(rows: Rows) -> Integers:
    """Return the order of the rows, likewise."""
    return np.lexsort((rows.row, rows.score))
