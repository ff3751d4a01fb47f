"""The summary of a scan: dicts, lists, numbers and text, which every renderer takes."""

import json
import math
from typing import Any, TypeAlias

Summary: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
#: A row that is flagged, or lies off the subspace, is of one of the last two kinds.
ROW_KINDS = ("regular", "good row with bad cells", "does not belong")
REGULAR, BAD_CELLS, NOT_BELONGING = range(len(ROW_KINDS))


def to_json(summary: Summary) -> str:
    """Render all but the pictures as strict JSON."""
    return json.dumps(without_pictures(summary), indent=2, allow_nan=False) + "\n"


def without_pictures(summary: Summary) -> Summary:
    """Return a copy of the documented part, with None for NaN and text for an infinity."""
    return {key: _strict(value) for key, value in summary.items() if key != "pictures"}


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
