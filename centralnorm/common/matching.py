"""The names of fitted columns, and where a new table has them.

Labels are compared as text, so that the 2021 of a DataFrame is the "2021" of a file.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from centralnorm.common.labels import encodable
from centralnorm.common.types import Table
from centralnorm.common.warning import name_columns, warn


class ColumnNames(NamedTuple):
    """What the columns of a table are called."""

    number: int
    #: None for an array.
    texts: tuple[str, ...] | None = None
    #: Whether all labels are strings; only then does scikit-learn set ``feature_names_in_``.
    are_strings: bool = False

    @classmethod
    def of_table(cls, table: Table, number: int) -> Self:
        """Read the labels of a table with so many columns."""
        if (labels := getattr(table, "columns", None)) is None:
            return cls(number)
        return cls(number, tuple(map(name_text, _listed(labels))), are_strings(table))

    @classmethod
    def of_estimator(cls, estimator: Any) -> Self:
        """Read the names that a fitted estimator keeps."""
        if hasattr(estimator, "feature_names_in_"):
            return cls(estimator.n_features_in_, tuple(estimator.feature_names_in_), True)
        return cls(estimator.n_features_in_, getattr(estimator, "column_texts_", None))

    def give_to(self, estimator: Any) -> None:
        """Make these the names of an estimator's columns."""
        for attribute in "feature_names_in_", "column_texts_":
            vars(estimator).pop(attribute, None)
        estimator.n_features_in_ = self.number
        if self.are_strings:
            estimator.feature_names_in_ = np.array(self.texts, dtype=object)
        elif self.texts is not None:
            estimator.column_texts_ = self.texts

    @property
    def are_positions(self) -> bool:
        """Whether there are no names, or only those that pandas or scikit-learn make up."""
        return self.texts is None or (not self.are_strings and _are_made_up(self.texts))

    def labels(self) -> pd.Index:
        """Return the names, or else the positions."""
        return pd.RangeIndex(self.number) if self.are_positions else pd.Index(self.texts)


def are_strings(table: Table) -> bool:
    """Return whether every column of a table has a string for a label."""
    labels = getattr(table, "columns", None)
    return labels is not None and all(isinstance(label, str) for label in _listed(labels))


def _listed(labels: Iterable[Hashable]) -> list[Hashable]:
    """Return labels as a list. Taking strings from a pandas index one by one is far slower."""
    return labels.tolist() if isinstance(labels, pd.Index) else list(labels)


def name_text(label: Hashable) -> str:
    """Return a column's label as text; the levels of a MultiIndex are joined."""
    if isinstance(label, tuple):
        return " ".join(map(name_text, label))
    return str(label).removesuffix(".0") if isinstance(label, float) else encodable(str(label))


def match_columns(fitted: ColumnNames, labels: Iterable[Hashable] | None) -> list[int] | None:
    """Return where each fitted column stands among `labels`, or None to go by position."""
    if fitted.texts is None or labels is None:
        return None
    labels = _listed(labels)
    texts = [name_text(label) for label in labels]
    places = defaultdict(list)
    for place, text in enumerate(texts):
        places[text].append(place)
    absent = [text for text in fitted.texts if text not in places]
    same_width = len(texts) == fitted.number
    both_strings = fitted.are_strings and any(isinstance(label, str) for label in labels)

    if fitted.are_positions and (absent or not same_width):
        return None
    if absent and not both_strings:
        if _are_made_up(texts):
            return None
        if same_width and len(absent) == fitted.number:
            warn(f"{name_columns(absent)}: not in the table, so its columns are taken in order.")
            return None
    if absent:
        raise ValueError(
            f"{name_columns(absent)}: missing from the table. The model needs every column "
            "that it was fitted on; add it, empty if its values are unknown."
        )
    if texts == list(fitted.texts):
        return list(range(fitted.number))
    if repeated := [text for text in fitted.texts if len(places[text]) > 1]:
        raise ValueError(f"{name_columns(repeated)}: the name occurs more than once. Rename one.")
    return [places[text][0] for text in fitted.texts]


def _are_made_up(texts: Sequence[str]) -> bool:
    """Return whether the names are 0, 1, 2, ... or x0, x1, x2, ..."""
    return all(text.removeprefix("x") == str(place) for place, text in enumerate(texts))
