"""The detector that a scan gives a table of only dates, coordinates or labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from centralnorm.common.matching import ColumnNames
from centralnorm.common.types import Floats, Integers, Table
from centralnorm.detect.base import Detector
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import DetectorModel
from centralnorm.robust.univariate import normal_cutoff


@dataclass(frozen=True, eq=False, kw_only=True)
class EmptyModel(DetectorModel):
    """A model of no columns. All that it knows is in its `other_checker`."""

    @property
    def n_columns(self) -> int:
        """None are fitted."""
        return 0

    @property
    def has_probabilities(self) -> bool:
        """Its checks give those."""
        return True

    def estimate(self, values: Floats) -> CellEstimates:
        """Return arrays without columns."""
        return CellEstimates(values, values, values, values)

    def outlyingness(self, values: Floats) -> Floats:
        """Return 0 for each row."""
        return np.zeros(len(values))

    def predictors(self, column: int) -> Integers:
        """Return no column."""
        return np.arange(0)


class NoMeasurements(Detector[EmptyModel]):
    """Carries the checks of such a table, so that they can be saved and given to another scan."""

    def __init__(self, *, alpha: float = 0.01, n_jobs: int | None = None) -> None:
        self.alpha = alpha
        self.n_jobs = n_jobs

    def _fit(self, X: Table) -> None:
        ColumnNames(0).give_to(self)
        cutoff = normal_cutoff(self.alpha)
        self.model_ = EmptyModel(alpha=self.alpha, cutoff=cutoff, row_limit=1.0, problems={})

    def _observe(self, X: Table, *, by_name: bool = True) -> Any:
        raise ValueError(
            "This model was fitted on a table without measurements, so it has no cells or rows to "
            "score. Give it to a scan: centralnorm.scan(table, detector=model)."
        )

    def _attributes(self, model: EmptyModel) -> dict[str, Any]:
        return {}
