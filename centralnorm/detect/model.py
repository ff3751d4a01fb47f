"""The fitted record of any detector: all that the estimators, the report and Dask rely on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.checker import Checker
from centralnorm.checks.combine import Diagnosis
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.outcome import Outcome
from centralnorm.checks.row.examination import Examination
from centralnorm.checks.row.expectation import Expectation
from centralnorm.common.blocks import concatenate, map_rows, map_threads, slices
from centralnorm.common.threads import single_threaded_blas
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.context import Context
from centralnorm.detect.estimates import CellEstimates
from centralnorm.margins.table import Margins
from centralnorm.models.law import NullDistribution
from centralnorm.models.observations import Observations
from centralnorm.models.subspace import PrincipalComponents

#: Replacing enough cells makes any row regular, so rows with a larger share of flagged cells are
#: not repaired. It is the share that cellMCD may distrust in a column.
MOST_REPAIRED = 0.25
#: Rows are scored in blocks of about this many cells, which fit in a processor's cache, and at
#: least this many rows.
SCORING_CELLS, _LEAST_BLOCK_ROWS = 2**17, 16


class Assessment(NamedTuple):
    """Everything that a model says of some rows, from one pass. Each array has a line a row."""

    #: An unflagged cell's expected value and range may be NaN; see `in_full`.
    cells: CellEstimates
    #: Each cell's z-score in its own column alone; None for a model without margins.
    z_scores: Floats | None
    #: For a row that is not flagged, it is only known to be within the limit.
    outlyingness: Floats
    #: The score and the orthogonal distance, then both after repair; NaN without a PCA.
    distances: Floats
    #: None for a model that has no `NullDistribution`.
    examination: Examination | None = None

    def in_full(self, law: NullDistribution | None) -> CellEstimates:
        """Return the estimates of every cell, given the model's law."""
        if self.examination is None or law is None:
            return self.cells
        return CellEstimates.within(self.examination.fill(law))


@dataclass(frozen=True, eq=False, kw_only=True)
class DetectorModel(ABC):
    """Methods take float64 rows, with the fitted columns in their order."""

    alpha: float
    #: A cell is flagged when its residual is larger than this in size.
    cutoff: float
    #: A row is flagged when its outlyingness is larger than this.
    row_limit: float
    #: The columns that have each of the problems in `problems.SENTENCES`.
    problems: dict[str, Integers]
    most_repaired: float = MOST_REPAIRED
    #: Whether this is a later stage of the workflow, which takes z-scores and not values.
    takes_z_scores: bool = False
    context: Context = Context()  # noqa: RUF009 (it cannot be changed)
    #: The checks of a table's other columns and of its whole rows, if a scan has fitted them.
    other_checker: Checker | None = None

    @property
    @abstractmethod
    def n_columns(self) -> int:
        """The number of fitted columns."""

    @property
    def margins(self) -> Margins | None:
        """The transform of each column, if the model has one."""
        return None

    @property
    def principal_components(self) -> PrincipalComponents | None:
        """The robust PCA, if the model has one."""
        return None

    @property
    def law(self) -> NullDistribution | None:
        """The point masses, relations and series that the model knows, if it looks for such."""
        return None

    @property
    def has_probabilities(self) -> bool:
        """Whether the model tells errors from unusual values."""
        return False

    @property
    def overlap(self) -> int:
        """The number of neighbours in time, on either side, that a row's results depend on."""
        return 0

    @abstractmethod
    def estimate(self, values: Floats) -> CellEstimates:
        """Return what is expected of each cell."""

    @abstractmethod
    def outlyingness(self, values: Floats) -> Floats:
        """Return a number for each row, larger for an odder one."""

    @abstractmethod
    def predictors(self, column: int) -> Integers:
        """Return the columns that a column's expected values rest on, the weightiest first."""

    def run_checks(self, observations: Observations, frame: pd.DataFrame) -> Result:
        """Run the checks that take a table whole, given its measurements and its other columns."""
        return Result(Evidence.join([]))

    def examine(self, observations: Observations, evidence: Evidence) -> Outcome:
        """Return what is expected of each cell and, given the checks' evidence, its diagnosis."""
        return Outcome(
            Expectation(*self.estimate(observations.values), observations.censored), None
        )

    def score(self, observations: Observations) -> Floats:
        """Return the outlyingness of some rows, with any groups and times that the model uses."""
        return self.outlyingness(observations.values)

    def score_repaired(self, repaired: Floats, cells: CellEstimates) -> Floats:
        """Return the outlyingness of rows after `repair`, given their estimates before it."""
        return self.outlyingness(repaired)

    def prepare(self, observations: Observations, frame: pd.DataFrame) -> Observations:
        """Add the groups and times that the model uses, from the table's other columns."""
        return self.context.add_to(observations, frame)

    def contributions(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each cell's part in the squares of its row's two distances; 0 without a PCA."""
        return np.zeros(values.shape), np.zeros(values.shape)

    def repair(self, values: Floats, estimates: CellEstimates) -> Floats:
        """Replace the flagged values, except in rows with so many that little would be left."""
        return estimates.repair(values, self.cutoff, self.most_repaired)

    def assess(
        self, observations: Observations, evidence: Evidence
    ) -> tuple[Assessment, Diagnosis | None]:
        """Judge the cells and rows of a block in one pass, with many times its memory."""
        values = observations.values
        z = None if self.margins is None else self.margins.z_scores(values)
        distances = np.full((len(values), 4), np.nan)
        return Assessment(self.estimate(values), z, self.outlyingness(values), distances), None


def in_blocks(
    function: Callable[[Floats], Sequence[np.ndarray]], values: Floats, n_jobs: int | None
) -> list[np.ndarray]:
    """Call a model's method on blocks of rows, and join each of the arrays that it returns."""
    return map_rows(
        function, values, n_jobs, max(SCORING_CELLS, _LEAST_BLOCK_ROWS * values.shape[1])
    )


def outlyingness_in_blocks(model: DetectorModel, values: Floats, n_jobs: int | None) -> Floats:
    """Return the outlyingness of the rows of a table of any length."""
    return in_blocks(lambda rows: [model.outlyingness(rows)], values, n_jobs)[0]


class Block(NamedTuple):
    """Rows to work on together, of which the `core` are wanted; the others are their neighbours."""

    rows: Integers | slice
    core: slice
    #: The positions of the core in the table.
    positions: Integers

    def in_table(self, diagnosis: Diagnosis) -> Diagnosis:
        """Return the part of the block's diagnosis that is in its core, with the table's rows."""
        core = diagnosis.within(self.core, len(self.positions))
        return core._replace(row=self.positions[core.row])


def plan_blocks(model: DetectorModel, observations: Observations, block_rows: int) -> list[Block]:
    """Cut a table into blocks: in time order and overlapping, if its rows have times."""
    n_rows, runs = len(observations.values), slices(len(observations.values), 1, block_rows)
    if observations.times is None:
        return [Block(run, slice(None), np.arange(run.start, run.stop)) for run in runs]
    order, blocks = observations.in_time_order(), []
    for run in runs:
        start, stop = max(run.start - model.overlap, 0), min(run.stop + model.overlap, n_rows)
        blocks.append(
            Block(order[start:stop], slice(run.start - start, run.stop - start), order[run])
        )
    return blocks


def map_observations(
    function: Callable[[Observations], Sequence[np.ndarray]],
    model: DetectorModel,
    observations: Observations,
    n_jobs: int | None,
) -> list[np.ndarray]:
    """Call `function` on blocks of rows that may have groups and times, and join its arrays."""
    return _map_blocks(
        lambda block: function(observations.rows(block.rows)), model, observations, n_jobs
    )


def examine_in_blocks(
    model: DetectorModel, observations: Observations, evidence: Evidence, n_jobs: int | None
) -> Outcome:
    """Examine the rows of a table of any length, given the evidence of `run_checks` on it."""
    diagnoses = []

    def examine(block: Block) -> Expectation:
        outcome = model.examine(observations.rows(block.rows), evidence.in_rows(block.rows))
        if outcome.diagnosis is not None:
            diagnoses.append(block.in_table(outcome.diagnosis))
        return outcome.expectation

    expectation = Expectation(*_map_blocks(examine, model, observations, n_jobs))
    return Outcome(expectation, concatenate(diagnoses).in_order() if diagnoses else None)


@single_threaded_blas()
def _map_blocks(
    function: Callable[[Block], Sequence[np.ndarray]],
    model: DetectorModel,
    observations: Observations,
    n_jobs: int | None,
) -> list[np.ndarray]:
    n_rows = len(observations.values)
    fitting_the_cache = SCORING_CELLS // max(model.n_columns, 1)
    block_rows = max(fitting_the_cache, _LEAST_BLOCK_ROWS, 10 * model.overlap)
    first, *rest = plan_blocks(model, observations, block_rows)
    parts = function(first)
    joined = [np.empty_like(part, shape=(n_rows, *part.shape[1:])) for part in parts]

    def store(block: Block, parts: Sequence[np.ndarray]) -> None:
        rows = block.rows if isinstance(block.rows, slice) else block.positions
        for whole, part in zip(joined, parts, strict=True):
            whole[rows] = part[block.core]

    store(first, parts)
    map_threads(lambda block: store(block, function(block)), rest, n_jobs)
    return joined
