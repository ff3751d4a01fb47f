"""The cell models and the robust PCAs that the workflow can use, by the names of its options."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.detect.cellmcd import CellMCD, check_shape
from centralnorm.detect.cellpca import CellPCA
from centralnorm.detect.ddc import DDC
from centralnorm.detect.macropca import MacroPCA
from centralnorm.detect.pca import RobustPCA
from centralnorm.models.cellmcd import CellMCDModel, fit_cellmcd
from centralnorm.models.cellpca import CellPCAModel, fit_cellpca
from centralnorm.models.ddc import DDCModel
from centralnorm.models.interface import CellModel
from centralnorm.models.macropca import MacroPCAModel, fit_macropca
from centralnorm.models.subspace import PCASettings, SubspaceModel

#: "auto" takes cellMCD for at most this many columns: its cost grows with their cube, and DDC is
#: nearly as accurate from 40 on (benchmarks/cells.py). It wants twice the rows that it must have.
MOST_CELLMCD_COLUMNS, CELLMCD_ROWS_PER_COLUMN = 60, 10


class CellMethod(NamedTuple):
    """An estimator, its algorithm, and the record that the algorithm returns."""

    estimator: type[CellMCD | DDC]
    #: Takes z-scores, DDC's fit to them, and alpha.
    fit: Callable[[Floats, DDCModel, float], CellModel]
    model: type
    #: Tells the z-scores for which "auto" may take it.
    suits: Callable[[Floats], bool]


class PCAMethod(NamedTuple):
    """An estimator, its algorithm, and the record that the algorithm returns."""

    estimator: type[RobustPCA]
    fit: Callable[[Floats, DDCModel, PCASettings], SubspaceModel]
    model: type


def _fit_cellmcd(z: Floats, ddc: DDCModel, alpha: float) -> CellModel:
    check_shape(*z.shape)
    return fit_cellmcd(z, ddc, alpha)


def _suits_cellmcd(z: Floats) -> bool:
    n_columns = z.shape[1]
    n_rows = np.count_nonzero(~np.isnan(z)) / max(n_columns, 1)
    return bool(2 <= n_columns <= min(MOST_CELLMCD_COLUMNS, n_rows / CELLMCD_ROWS_PER_COLUMN))


#: "auto" takes the first that suits the table.
CELL_METHODS = {
    "cellmcd": CellMethod(CellMCD, _fit_cellmcd, CellMCDModel, _suits_cellmcd),
    "ddc": CellMethod(DDC, lambda z, ddc, alpha: ddc, DDCModel, lambda z: True),
}
PCA_METHODS = {
    "cellpca": PCAMethod(CellPCA, fit_cellpca, CellPCAModel),
    "macropca": PCAMethod(MacroPCA, fit_macropca, MacroPCAModel),
}
#: The more accurate and better calibrated (benchmarks/contaminated_subspace.py).
DEFAULT_PCA = "cellpca"


def fit_cell_model(name: str, alpha: float, z: Floats, ddc: DDCModel) -> CellModel:
    """Fit the cell model of this name, or for "auto" the first that suits the z-scores."""
    suitable = (method for method in CELL_METHODS.values() if method.suits(z))
    return (CELL_METHODS.get(name) or next(suitable)).fit(z, ddc, alpha)


def method_of(model: CellModel, methods: Mapping[str, CellMethod | PCAMethod]) -> str:
    """Return the name of the one among some methods that fitted a model."""
    return next(name for name, method in methods.items() if type(model) is method.model)
