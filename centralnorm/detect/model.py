"""The fitted record of any detector: all that the estimators, the report and Dask rely on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import map_rows
from centralnorm.common.types import Floats, Integers
from centralnorm.detect.estimates import CellEstimates
from centralnorm.margins.table import Margins
from centralnorm.models.observations import Observations
from centralnorm.models.subspace import PrincipalComponents

#: Replacing enough cells makes any row regular, so rows with a larger share of flagged cells are
#: not repaired. It is the share that cellMCD may distrust in a column.
MOST_REPAIRED = 0.25
#: Rows are scored in blocks of about this many cells, which fit in a processor's cache, and at
#: least this many rows.
SCORING_CELLS, _LEAST_BLOCK_ROWS = 2**17, 16


class Assessment(NamedTuple):
    """Everything that a model says of some rows, from one pass."""

    cells: CellEstimates
    #: Each cell's z-score in its own column alone; None for a model without margins.
    z_scores: Floats | None
    outlyingness: Floats
    #: The score and the orthogonal distance, then both after repair; NaN without a PCA.
    distances: Floats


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

    @abstractmethod
    def estimate(self, values: Floats) -> CellEstimates:
        """Return what is expected of each cell."""

    @abstractmethod
    def outlyingness(self, values: Floats) -> Floats:
        """Return a number for each row, larger for an odder one."""

    @abstractmethod
    def predictors(self, column: int) -> Integers:
        """Return the columns that a column's expected values rest on, the weightiest first."""

    def repair(self, values: Floats, estimates: CellEstimates) -> Floats:
        """Replace the flagged values, except in rows with so many that little would be left."""
        return estimates.repair(values, self.cutoff, self.most_repaired)

    def assess(self, observations: Observations) -> Assessment:
        """Do all of the above. It takes many times the rows' memory, so give it a block."""
        values = observations.values
        cells = self.estimate(values)
        z = None if self.margins is None else self.margins.z_scores(values)
        return Assessment(cells, z, self.outlyingness(values), np.full((len(values), 4), np.nan))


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
