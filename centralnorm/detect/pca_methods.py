"""The robust PCA estimators that the workflow can use, by the name of its `pca` option."""

from collections.abc import Callable
from typing import NamedTuple

from centralnorm.common.types import Floats
from centralnorm.detect.cellpca import CellPCA
from centralnorm.detect.macropca import MacroPCA
from centralnorm.detect.pca import RobustPCA
from centralnorm.models.cellpca import CellPCAModel, fit_cellpca
from centralnorm.models.ddc import DDCModel
from centralnorm.models.macropca import MacroPCAModel, fit_macropca
from centralnorm.models.subspace import PCASettings, SubspaceModel


class PCAMethod(NamedTuple):
    """An estimator, its algorithm, and the record that the algorithm returns."""

    estimator: type[RobustPCA]
    fit: Callable[[Floats, DDCModel, PCASettings], SubspaceModel]
    model: type


PCA_METHODS = {
    "cellpca": PCAMethod(CellPCA, fit_cellpca, CellPCAModel),
    "macropca": PCAMethod(MacroPCA, fit_macropca, MacroPCAModel),
}
#: The more accurate and better calibrated (benchmarks/contaminated_subspace.py).
DEFAULT_PCA = "cellpca"


def method_of(model: SubspaceModel) -> str:
    """Return the name of the method that fitted a model."""
    return next(name for name, method in PCA_METHODS.items() if type(model) is method.model)
