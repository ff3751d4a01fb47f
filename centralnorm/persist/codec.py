"""Fitted estimators as plain JSON values, and back. docs/model-files.md describes the format.

The names below, their fields and the estimators' attributes are that format: to change one,
raise the format version and add a migration.
"""

import math
from typing import Any

import numpy as np

from centralnorm.detect.cellmcd import CellMCD
from centralnorm.detect.cutoff import CutoffDetector
from centralnorm.detect.ddc import DDC
from centralnorm.detect.isolation import Isolation
from centralnorm.detect.macropca import MacroPCA
from centralnorm.detect.thresholds import Threshold
from centralnorm.detect.workflow import OutlierDetector
from centralnorm.margins.curves import FarTails, Margins
from centralnorm.margins.ties import Ties
from centralnorm.models.cellmcd import CellCovariance
from centralnorm.models.ddc import DeviationModel
from centralnorm.models.macropca import RobustPCA, Subspace
from centralnorm.models.neighbours import Neighbours
from centralnorm.robust.standardize import Standardization
from centralnorm.transform.curves import Curves, Prestandardization
from centralnorm.transform.transformer import RobustPowerTransformer

ESTIMATORS: dict[str, type] = {
    cls.__name__: cls
    for cls in (RobustPowerTransformer, CutoffDetector, DDC, CellMCD, MacroPCA, OutlierDetector)
}
_RECORDS: dict[str, type] = {
    cls.__name__: cls
    for cls in (
        CellCovariance,
        Curves,
        DeviationModel,
        FarTails,
        Isolation,
        Margins,
        Neighbours,
        Prestandardization,
        RobustPCA,
        Standardization,
        Subspace,
        Threshold,
        Ties,
    )
}
_ARRAY_TYPES = {"float": np.float64, "integer": np.int64, "boolean": np.bool_, "text": object}
_ARRAY_KINDS = {"f": "float", "i": "integer", "b": "boolean", "O": "text"}


def encode(value: Any) -> Any:
    """Return `value` as something that strict JSON can hold."""
    kind = type(value)
    if ESTIMATORS.get(kind.__name__) is kind:
        parameters = value.get_params(deep=False)
        state = {name: item for name, item in vars(value).items() if name not in parameters}
        return {
            "estimator": kind.__name__,
            "parameters": _encode_each(parameters),
            "state": _encode_each(state),
        }
    if _RECORDS.get(kind.__name__) is kind:
        return {"record": kind.__name__, "fields": _encode_each(value._asdict())}
    if isinstance(value, np.ndarray):
        return _encode_array(value)
    if isinstance(value, dict):
        return {"mapping": _encode_each(value)}
    if isinstance(value, np.random.RandomState):
        return None  # Only fitting draws from it.
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    raise TypeError(f"A model file cannot hold a {kind.__name__}.")


def decode(value: Any) -> Any:
    """Undo `encode`. It builds no class but those listed here, and runs nothing from the file."""
    match value:
        case {"estimator": name, "parameters": parameters, "state": state}:
            estimator = _look_up(ESTIMATORS, name)(**_decode_each(parameters))
            if shadowed := [key for key in state if hasattr(type(estimator), key)]:
                raise ValueError(f"{name} has no state called {shadowed[0]!r}")
            vars(estimator).update(_decode_each(state))
            return estimator
        case {"record": name, "fields": fields}:
            record = _look_up(_RECORDS, name)(**_decode_each(fields))
            if isinstance(record, Neighbours):
                record.check()
            return record
        case {"array": name, "shape": shape, "order": order, "values": values}:
            return np.array(values, dtype=_look_up(_ARRAY_TYPES, name)).reshape(shape, order=order)
        case {"mapping": items}:
            return _decode_each(items)
        case {"float": text}:
            return float(text)
        case dict() | list():
            raise ValueError("it holds a value of unknown form")
    return value


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    # The layout in memory decides the order of additions, and so the last digit of a result.
    order: Any = "F" if np.isfortran(array) else "C"
    flat = array.ravel(order)
    values = flat.tolist()
    if array.dtype.kind == "f":
        for place in np.flatnonzero(~np.isfinite(flat)):
            values[place] = str(values[place])
    kind = _ARRAY_KINDS[array.dtype.kind]
    return {"array": kind, "shape": list(array.shape), "order": order, "values": values}


def _encode_each(items: dict[str, Any]) -> dict[str, Any]:
    return {name: encode(item) for name, item in sorted(items.items())}


def _decode_each(items: dict[str, Any]) -> dict[str, Any]:
    return {name: decode(item) for name, item in items.items()}


def _look_up(known: dict[str, Any], name: str) -> Any:
    if name not in known:
        raise ValueError(f"{name!r} is not one of centralnorm's types")
    return known[name]
