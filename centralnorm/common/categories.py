"""Columns of any type as categories: sorted texts, and each row's position among them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.matching import name_text
from centralnorm.common.types import Integers


class Categories(NamedTuple):
    """A column as text. A missing value is the category "", which sorts first."""

    #: Each row's position among `texts`.
    codes: Integers
    texts: tuple[str, ...]


def categorize(column: pd.Series) -> Categories:
    """Return the categories of a column, without the spaces around them."""
    try:
        codes, labels = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # A list or a dict among the values cannot be hashed.
        codes, labels = pd.factorize(column.map(str))
    written = np.array([category_text(label) for label in labels.tolist()], dtype=object)
    texts, which = np.unique(written, return_inverse=True)
    return Categories(which[codes], tuple(texts))


def joint_codes(columns: Sequence[Integers]) -> Integers:
    """Number from 0, in sorted order, the combinations that occur in some columns of codes."""
    joint = columns[0]
    for codes in columns[1:]:
        joint = np.unique(joint * (codes.max(initial=0) + 1) + codes, return_inverse=True)[1]
    return joint


def category_text(label: Hashable) -> str:
    """Return the text of one cell; "" for a missing one."""
    if isinstance(label, str) and label.isascii():
        return label.strip()
    if label is None or (pd.api.types.is_scalar(label) and pd.isna(label)):
        return ""
    return name_text(label).strip()
