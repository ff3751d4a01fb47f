"""Estimators: a type, the options, the names of the columns and the fit."""

from typing import Any

from sklearn.base import clone

from centralnorm.common.matching import ColumnNames
from centralnorm.detect.base import Detector
from centralnorm.detect.cellmcd import CellMCD
from centralnorm.detect.cellpca import CellPCA
from centralnorm.detect.cutoff import CutoffDetector
from centralnorm.detect.ddc import DDC
from centralnorm.detect.imputer import CellImputer
from centralnorm.detect.macropca import MacroPCA
from centralnorm.detect.no_measurements import NoMeasurements
from centralnorm.detect.outlier import OutlierDetector
from centralnorm.persist.forms import BOOLEAN, INTEGER, TEXT, Each, Form, Optional, Part, Sizes
from centralnorm.persist.schema.detectors import (
    CELL_DETECTOR,
    CUTOFFS,
    NO_MEASUREMENTS,
    PCA_DETECTOR,
    WORKFLOW,
)
from centralnorm.persist.schema.margins import TRANSFORM
from centralnorm.persist.schema.options import read_option, write_option
from centralnorm.transform.transformer import RobustPowerTransformer


class _InnerDetector:
    """The fit of an imputer: its detector, written as a whole estimator."""

    def write(self, value: Detector) -> Any:
        return write_estimator(value)

    def read(self, written: Any, sizes: Sizes) -> Detector:
        if not isinstance(detector := read_estimator(written), Detector):
            raise ValueError(f"an imputer needs a detector, not a {written['type']!r}")
        return detector


ESTIMATORS: dict[str, tuple[type, Form]] = {
    "transformer": (RobustPowerTransformer, TRANSFORM),
    "cutoffs": (CutoffDetector, CUTOFFS),
    "ddc": (DDC, CELL_DETECTOR),
    "cellmcd": (CellMCD, CELL_DETECTOR),
    "macropca": (MacroPCA, PCA_DETECTOR),
    "cellpca": (CellPCA, PCA_DETECTOR),
    "workflow": (OutlierDetector, WORKFLOW),
    "no_measurements": (NoMeasurements, NO_MEASUREMENTS),
    "imputer": (CellImputer, _InnerDetector()),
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
    options = estimator.get_params(deep=False)
    if isinstance(estimator, CellImputer):
        del options["detector"]  # Its fit holds the options of that.
    return {
        "type": name,
        "options": write_option(options),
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
    if isinstance(estimator, CellImputer):
        estimator.detector = clone(estimator.detector_)
    return estimator
