"""The arguments of an estimator's constructor."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from centralnorm.common.matching import name_text


def write_option(option: Any) -> Any:
    """Return an argument in JSON's own types. A column's label becomes text, as in `columns`."""
    if isinstance(option, Mapping):
        return {name_text(name): write_option(value) for name, value in option.items()}
    if pd.api.types.is_list_like(option):
        return [write_option(item) for item in option]
    if isinstance(option, np.random.RandomState):
        return None  # Only fitting draws from it.
    plain = option.item() if isinstance(option, np.generic) else option
    if isinstance(plain, float) and not math.isfinite(plain):
        return {"number": str(plain)}
    return plain if isinstance(plain, bool | int | float | None) else name_text(plain)


def read_option(written: Any) -> Any:
    """Undo `write_option`."""
    match written:
        case {"number": "nan" | "inf" | "-inf" as text}:
            return float(text)
        case dict():
            return {name: read_option(value) for name, value in written.items()}
        case list():
            return [read_option(item) for item in written]
    return written
