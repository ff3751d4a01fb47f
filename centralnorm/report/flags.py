"""The flagged cells and the rows of a block, as records of arrays that can be cut and joined."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.estimates import rank_cells
from centralnorm.detect.model import Assessment, DetectorModel
from centralnorm.detect.thresholds import largest_size
from centralnorm.margins.calibration import z_cutoff
from centralnorm.models.observations import Observations
from centralnorm.robust.univariate import normal_cutoff

#: A row that is flagged, or lies off the subspace, is of one of the last two kinds.
ROW_KINDS = ("regular", "good row with bad cells", "does not belong")
REGULAR, BAD_CELLS, NOT_BELONGING = range(len(ROW_KINDS))

#: In place of a column's position in `Cells.given` and `Rows.oddest`.
NO_COLUMN, OWN_COLUMN = -1, -2
_MOST_PREDICTORS = 5
_MOST_NAMED = 2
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

    def order(self) -> Integers:
        """Return the order of the cells. Ties go by position, so that blocks cannot change it."""
        return rank_cells(self.residual, self.row, self.column)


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
    #: A flagged row's two worst flagged cells; if it has none, its two most extreme ones.
    oddest: Integers

    def order(self) -> Integers:
        """Return the order of the rows, likewise."""
        return np.lexsort((self.row, self.score))


class Flagger:
    """Finds what a report lists, with any detector's model."""

    def __init__(self, model: DetectorModel) -> None:
        self.model = model
        self._predictors = np.full((model.n_columns, _MOST_PREDICTORS), NO_COLUMN, np.int32)
        for column, slots in enumerate(self._predictors):
            found = model.predictors(column)[:_MOST_PREDICTORS]
            slots[: len(found)] = found
            if not len(found):
                slots[:] = OWN_COLUMN

    def far_cutoff(self, n_rows: int) -> float:
        """Return a residual well beyond that of the worst cell in so many clean rows."""
        model = self.model
        rate = model.alpha / (n_rows * model.n_columns)
        if model.margins is None or not (counts := model.margins.power.counts).size:
            return _FAR_MARGIN * normal_cutoff(rate)
        # A transform that was fitted on few values leaves Student's tails.
        return _FAR_MARGIN * z_cutoff(rate, int(np.median(counts)), model.alpha)

    def find(self, values: Floats, first_row: int) -> tuple[Cells, Rows]:
        """Return the flagged cells and all the rows of a block that starts at `first_row`."""
        assessment = self.model.assess(Observations(values))
        estimates = assessment.cells
        flagged = np.abs(estimates.residuals) > self.model.cutoff
        at = rows, columns = np.nonzero(flagged)
        fields = (values, *estimates)
        given = self._given(rows, columns, assessment)
        cells = Cells._make((rows + first_row, columns, *(field[at] for field in fields), given))

        outlying = assessment.outlyingness > self.model.row_limit
        return cells, Rows(
            np.arange(len(values)) + first_row,
            -assessment.outlyingness,
            outlying,
            self._kinds(values, assessment, outlying),
            flagged.sum(axis=1),
            largest_size(estimates.residuals),
            assessment.distances,
            _oddest(assessment, flagged, outlying),
        )

    def _kinds(self, values: Floats, assessment: Assessment, flagged: Mask) -> Integers:
        """A row just has bad cells if correcting a few leaves it unflagged, and on the subspace."""
        model, pca = self.model, self.model.principal_components
        limit = np.inf if pca is None else pca.orthogonal_cutoff
        off_before, off_after = limit < assessment.distances[:, 1::2].T
        repaired = model.repair(values, assessment.cells)
        changed = ((repaired != values) & ~np.isnan(values)).any(axis=1)
        mended = (flagged | off_before) & changed & ~off_after
        if (doubtful := mended & flagged).any():
            mended[doubtful] = model.outlyingness(repaired[doubtful]) <= model.row_limit
        return np.select([mended, flagged | off_before], [BAD_CELLS, NOT_BELONGING], REGULAR)

    def _given(self, rows: Integers, columns: Integers, assessment: Assessment) -> Integers:
        """A flagged or missing neighbour had no part in the expected value, so it is no reason."""
        residuals, cutoff = assessment.cells.residuals, self.model.cutoff
        candidates = self._predictors[columns]
        trusted = np.abs(residuals[rows[:, None], candidates.clip(min=0)]) <= cutoff
        doubtful = (candidates >= 0) & ~trusted
        candidates[doubtful] = NO_COLUMN
        order = np.argsort(doubtful, axis=1, kind="stable")[:, :_MOST_NAMED]
        given = np.take_along_axis(candidates, order, axis=1)
        if (z := assessment.z_scores) is not None:
            given[z[rows, columns] * np.sign(residuals[rows, columns]) > cutoff] = OWN_COLUMN
        return given


def _oddest(assessment: Assessment, flagged: Mask, outlying: Mask) -> Integers:
    residuals, cells = assessment.cells.residuals[outlying], flagged[outlying]
    extremes = residuals if assessment.z_scores is None else assessment.z_scores[outlying]
    signed = np.where(cells.any(axis=1, keepdims=True), residuals * cells, extremes)
    sizes = np.pad(np.nan_to_num(np.abs(signed)), [(0, 0), (0, _MOST_NAMED)])
    columns = np.argsort(-sizes, axis=1, kind="stable")[:, :_MOST_NAMED]
    oddest = np.full((len(flagged), _MOST_NAMED), NO_COLUMN)
    oddest[outlying] = np.where(np.take_along_axis(sizes, columns, axis=1) > 0, columns, NO_COLUMN)
    return oddest
