"""Labels and numbers, as pictures, pages and the terminal write them."""

import re
from collections.abc import Hashable

import numpy as np

from centralnorm.common.labels import Labels

LONGEST_LABEL = 28

_FAMILIES = {"box-cox": "Box-Cox", "yeo-johnson": "Yeo-Johnson"}
#: Numbers of a size between these are written without an exponent.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-3, 1e7
#: A float keeps any number of this many digits.
_ALL_DIGITS = 15


def label_text(label: Hashable, longest: int = LONGEST_LABEL) -> str:
    """Return a label as one short line of printable characters."""
    text = " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if len(text) <= longest:
        return text
    # Names that are alike often differ at their end, so the cut is in the middle.
    tail = longest // 3
    return f"{text[: longest - tail - 1]}…{text[-tail:]}"


def column_name(labels: Labels, position: int) -> Hashable:
    """Return a column's label; a bare number would not read as the name of an axis."""
    label = labels.columns[position]
    return f"Column {label}" if isinstance(label, int | np.integer) else label


def number_text(value: float, digits: int = 4) -> str:
    """Round to `digits` significant digits, but keep the whole part of an everyday number."""
    if _SMALLEST_PLAIN <= abs(value) < _LARGEST_PLAIN:
        digits = max(digits, len(str(round(abs(value)))))
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:z.{digits}g}")


def value_text(value: float) -> str:
    """Write a value of a table in full, without the noise of its binary form."""
    if _SMALLEST_PLAIN <= abs(value) < 10.0**_ALL_DIGITS:
        return f"{value:z.{_ALL_DIGITS}g}"
    return number_text(value, _ALL_DIGITS)


def range_texts(lower: float, upper: float) -> tuple[str, str]:
    """Write two ends with enough digits to show the gap, which may be narrow and far from 0."""
    size, half_gap = max(abs(lower), abs(upper)), upper / 2 - lower / 2
    digits = 3 + (int(np.log10(size / half_gap)) if 0 < half_gap < size < np.inf else 1)
    return number_text(lower, digits), number_text(upper, digits)


def transform_text(method: str, lambda_: float) -> str:
    """Describe a column's transform, as in "Box-Cox, λ = 0.84"."""
    if method not in _FAMILIES or np.isnan(lambda_):
        return f"Not transformed ({method})"
    return f"{_FAMILIES[method]}, λ = {lambda_:z.2f}"
