"""The flagged cells and the rows of a block, as records of arrays that can be cut and joined."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.combine import QUERIED, Diagnosis
from centralnorm.checks.evidence import Evidence
from centralnorm.checks.flagged import of_flagged
from centralnorm.checks.rulings import Rulings
from centralnorm.common.blocks import take, where_true
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.estimates import rank_cells
from centralnorm.detect.model import Assessment, Block, DetectorModel
from centralnorm.detect.thresholds import largest_size
from centralnorm.margins.calibration import z_cutoff
from centralnorm.margins.point_masses import PLACEHOLDER
from centralnorm.models.observations import Observations
from centralnorm.report.summary import BAD_CELLS, NOT_BELONGING, REGULAR
from centralnorm.robust.univariate import exceeds, normal_cutoff
from centralnorm.scanning.components import MOST_NAMED, find_drivers

#: In place of a column's position in `Cells.given`, `Rows.oddest` and `Rows.rare_in`.
NO_COLUMN, OWN_COLUMN, IN_TIME = -1, -2, -3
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
    #: From here to `other_row`, as in `Diagnosis`.
    probability: Floats
    cause: Integers
    suggested: Floats
    confidence: Floats
    partner: Integers
    relation: Integers
    check: np.ndarray
    why: np.ndarray
    other_row: Integers
    #: The two trusted columns that bear most on each cell, unless its own column flags it.
    given: Integers
    #: The grouping and the category that the cell is compared with; or `IN_TIME`, or `NO_COLUMN`.
    setting: Integers
    #: Whether the fit set it aside with others like it, as a placeholder or as misplaced.
    is_set_aside: Mask

    def order(self, most: int | None = None) -> Integers:
        """Return the order of the cells. Ties go by position, so that blocks cannot change it."""
        return rank_cells(self.probability, self.residual, self.row, self.column, most=most)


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
    #: The position in `Context.frequencies` of a column in which its category is rare.
    rare_in: Integers
    #: The columns that contribute most to a flagged row's distances, and their shares.
    drivers: Integers
    driver_shares: Floats

    def order(self) -> Integers:
        """Return the order of the rows: the worst first, and ties by position."""
        return np.lexsort((self.row, self.score))


class Found(NamedTuple):
    """The flagged cells and all the rows of a block, and what is known of each of its cells."""

    cells: Cells
    #: The cells that are worth a query although they are not flagged.
    doubtful: Cells
    rows: Rows
    observations: Observations
    assessment: Assessment
    #: The row of each flagged cell, counted within the block.
    cell_rows: Integers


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
        rate = model.alpha / max(n_rows * model.n_columns, 1)
        if model.margins is None or not (counts := model.margins.power.counts).size:
            return _FAR_MARGIN * normal_cutoff(rate)
        # A transform that was fitted on few values leaves Student's tails.
        return _FAR_MARGIN * z_cutoff(rate, int(np.median(counts)), model.alpha)

    def find(
        self,
        observations: Observations,
        evidence: Evidence,
        block: Block,
        first_row: int,
        rulings: Rulings | None,
    ) -> Found:
        """Examine the rows of a block, in a part of the table that starts at `first_row`."""
        core, positions = block.core, block.positions + first_row
        assessment, diagnosis = self.model.assess(observations, evidence)
        assessment, observations = take(assessment, core), observations.rows(core)
        values, estimates = observations.values, assessment.cells
        flagged = exceeds(estimates.residuals, self.model.cutoff)
        wanted = flagged.copy(order="K")
        if diagnosis is not None:
            diagnosis = diagnosis.within(core, len(values))
            if rulings is not None:
                diagnosis = rulings.applied(diagnosis, block.positions[diagnosis.row])
            queried = take(diagnosis, diagnosis.probability >= QUERIED)
            wanted[queried.row, queried.column] = True
        at = where_true(wanted)
        both = self._cells(observations, assessment, diagnosis, *at)
        rows, both = both.row[flagged[at]], both._replace(row=positions[both.row])
        cells, doubtful = take(both, flagged[at]), take(both, ~flagged[at])
        outlying = assessment.outlyingness > self.model.row_limit
        listed = Rows(
            positions,
            -assessment.outlyingness,
            outlying,
            self._kinds(values, assessment, outlying),
            np.bincount(rows, minlength=len(values)),
            largest_size(estimates.residuals),
            assessment.distances,
            _oddest(assessment, flagged, outlying),
            self._rare_in(observations),
            *self._drivers(values, outlying),
        )
        return Found(cells, doubtful, listed, observations, assessment, rows)

    def _cells(
        self,
        observations: Observations,
        assessment: Assessment,
        diagnosis: Diagnosis | None,
        rows: Integers,
        columns: Integers,
    ) -> Cells:
        estimates, given = (
            take(assessment.cells, (rows, columns)),
            self._given(rows, columns, assessment),
        )
        said = of_flagged(diagnosis, rows, columns, estimates.expected)
        return Cells(
            row=rows,
            column=columns,
            observed=observations.values[rows, columns],
            expected=estimates.expected,
            lower=estimates.lower,
            upper=estimates.upper,
            residual=estimates.residuals,
            probability=said.probability,
            cause=said.cause,
            suggested=said.suggested,
            confidence=said.confidence,
            partner=said.partner,
            relation=said.detail,
            check=said.check,
            why=said.why,
            other_row=said.other_row,
            given=given,
            setting=self._settings(observations, rows, columns, given),
            is_set_aside=self._set_aside(observations.values)[rows, columns],
        )

    def _rare_in(self, observations: Observations) -> Integers:
        if (shares := observations.category_shares) is None:
            return np.full(len(observations.values), NO_COLUMN)
        return np.where(shares.min(axis=1) < self.model.alpha, shares.argmin(axis=1), NO_COLUMN)

    def _drivers(self, values: Floats, outlying: Mask) -> tuple[Integers, Floats]:
        shape = len(values), MOST_NAMED
        columns, shares = np.zeros(shape, np.int32), np.zeros(shape)
        if (pca := self.model.principal_components) is not None and outlying.any():
            parts = self.model.contributions(values[outlying])
            columns[outlying], shares[outlying] = find_drivers(*parts, pca)
        return columns, shares

    def _kinds(self, values: Floats, assessment: Assessment, flagged: Mask) -> Integers:
        """Tell the rows that are regular once a few cells are replaced from those that are not."""
        model, pca = self.model, self.model.principal_components
        limit = np.inf if pca is None else pca.orthogonal_cutoff
        off_before, off_after = limit < assessment.distances[:, 1::2].T
        kinds = np.where(flagged | off_before, NOT_BELONGING, REGULAR)
        odd = np.flatnonzero((flagged | off_before) & ~off_after)
        values, cells = take(values, odd), take(assessment.cells, odd)
        repaired = model.repair(values, cells)
        mended = ((repaired != values) & ~np.isnan(values)).any(axis=1)
        if (doubtful := mended & flagged[odd]).any():
            scores = model.score_repaired(repaired[doubtful], take(cells, doubtful))
            mended[doubtful] = scores <= model.row_limit
        kinds[odd[mended]] = BAD_CELLS
        return kinds

    def _set_aside(self, values: Floats) -> Mask:
        if (law := self.model.law) is None:
            return np.zeros_like(values, dtype=bool)
        return law.profile.misplaced(values) | (law.profile.masses.kinds(values) == PLACEHOLDER)

    def _settings(
        self, observations: Observations, rows: Integers, columns: Integers, given: Integers
    ) -> Integers:
        """Return `Cells.setting`: none for a value that is unusual in its whole column."""
        settings, law = np.full((len(rows), 2), NO_COLUMN), self.model.law
        if law is None:
            return settings
        if observations.groups is not None and law.grouped is not None:
            groupings = law.grouped.main_groupings()[columns]
            categories = observations.groups[rows, groupings]
            known = (groupings >= 0) & (observations.groups[rows] >= 0).all(axis=1)
            settings[known] = np.column_stack([groupings, categories])[known]
        if observations.times is not None and law.series is not None:
            settings[np.isin(columns, law.series.columns)] = IN_TIME
        is_gross = (given[:, 0] == OWN_COLUMN) & (self.model.n_columns > 1)
        return np.where(is_gross[:, None], NO_COLUMN, settings)

    def _given(self, rows: Integers, columns: Integers, assessment: Assessment) -> Integers:
        """Return `Cells.given`. A flagged or missing predictor had no part in the expectation."""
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
