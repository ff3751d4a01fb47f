"""Estimators: a type, the options, the names of the columns and the fit."""

from typing import Any

from centralnorm.common.matching import ColumnNames
from centralnorm.detect.cellmcd import CellMCD
from centralnorm.detect.cellpca import CellPCA
from centralnorm.detect.cutoff import CutoffDetector
from centralnorm.detect.ddc import DDC
from centralnorm.detect.macropca import MacroPCA
from centralnorm.detect.outlier import OutlierDetector
from centralnorm.persist.forms import BOOLEAN, INTEGER, TEXT, Each, Optional, Part
from centralnorm.persist.schema.detectors import CELL_DETECTOR, CUTOFFS, PCA_DETECTOR, WORKFLOW
from centralnorm.persist.schema.margins import TRANSFORM
from centralnorm.persist.schema.options import read_option, write_option
from centralnorm.transform.transformer import RobustPowerTransformer

ESTIMATORS: dict[str, tuple[type, Part]] = {
    "transformer": (RobustPowerTransformer, TRANSFORM),
    "cutoffs": (CutoffDetector, CUTOFFS),
    "ddc": (DDC, CELL_DETECTOR),
    "cellmcd": (CellMCD, CELL_DETECTOR),
    "macropca": (MacroPCA, PCA_DETECTOR),
    "cellpca": (CellPCA, PCA_DETECTOR),
    "workflow": (OutlierDetector, WORKFLOW),
}
COLUMNS = Part(
    ColumnNames,
    count=("number", INTEGER),
    names=("texts", Optional(Each(TEXT))),
    names_are_strings=("are_strings", BOOLEAN),
)


def write_estimator(estimator: Any) -> dict[str, Any]:
    """Return a fitted estimator in JSON's own types."""
    name = next(name for name, (kind, _) in ESTIMATORS.items() if type(estimator) is kind)
    return {
        "type": name,
        "options": write_option(estimator.get_params(deep=False)),
        "columns": COLUMNS.write(ColumnNames.of_estimator(estimator)),
        "fit": ESTIMATORS[name][1].write(estimator.model_),
    }


def read_estimator(written: dict[str, Any]) -> Any:
    """Undo `write_estimator`."""
    if written["type"] not in ESTIMATORS:
        raise ValueError(f"{written['type']!r} is not one of centralnorm's types")
    kind, part = ESTIMATORS[written["type"]]
    estimator = kind(**read_option(written["options"]))
    COLUMNS.read(written["columns"], {}).give_to(estimator)
    estimator.model_ = part.read(written["fit"], {})
    return estimator
