"""Find the wrong values in a table, and what they should have been."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from centralnorm.common.warning import CentralNormWarning

if TYPE_CHECKING:
    from centralnorm import datasets, distributed, plot, simulation, transform
    from centralnorm.detect.cellmcd import CellMCD
    from centralnorm.detect.cellpca import CellPCA
    from centralnorm.detect.cutoff import CutoffDetector
    from centralnorm.detect.cutoff_table import cutoff_table
    from centralnorm.detect.ddc import DDC
    from centralnorm.detect.imputer import CellImputer
    from centralnorm.detect.macropca import MacroPCA
    from centralnorm.detect.outlier import OutlierDetector
    from centralnorm.detect.results import CellResult, Distances
    from centralnorm.persist.files import load, save
    from centralnorm.scanning.result import Report
    from centralnorm.scanning.scan import scan
    from centralnorm.tables.read.files import read_table
    from centralnorm.transform.transformer import RobustPowerTransformer

__version__ = "0.1.0"

__all__ = [
    "DDC",
    "CellImputer",
    "CellMCD",
    "CellPCA",
    "CellResult",
    "CentralNormWarning",
    "CutoffDetector",
    "Distances",
    "MacroPCA",
    "OutlierDetector",
    "Report",
    "RobustPowerTransformer",
    "cutoff_table",
    "datasets",
    "distributed",
    "load",
    "plot",
    "read_table",
    "save",
    "scan",
    "simulation",
    "transform",
]

# Names are imported on first use, so that `centralnorm --help` does not wait for scikit-learn
# and fitting does not wait for matplotlib.
_HOMES = {
    "CellImputer": "detect.imputer",
    "CellMCD": "detect.cellmcd",
    "CellPCA": "detect.cellpca",
    "CellResult": "detect.results",
    "CutoffDetector": "detect.cutoff",
    "DDC": "detect.ddc",
    "Distances": "detect.results",
    "MacroPCA": "detect.macropca",
    "OutlierDetector": "detect.outlier",
    "Report": "scanning.result",
    "RobustPowerTransformer": "transform.transformer",
    "cutoff_table": "detect.cutoff_table",
    "load": "persist.files",
    "read_table": "tables.read.files",
    "save": "persist.files",
    "scan": "scanning.scan",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
