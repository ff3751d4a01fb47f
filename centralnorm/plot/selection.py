"""The user's choice of rows and columns, turned into positions."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_integer, is_integer_dtype, is_list_like

from centralnorm.common.types import Integers


def positions(labels: pd.Index, choice: Any, what: str) -> Integers:
    """Return the positions that `choice` picks among `labels`; `what` is "row" or "column".

    A choice is None (all), a slice of positions, a mask, or one or more keys. A key is a label,
    or else a position; where the labels are integers, an integer is always a label.
    """
    everything = np.arange(len(labels))
    keys = list(choice) if is_list_like(choice) and not _is_label(labels, choice) else [choice]
    if choice is None:
        picked = everything
    elif isinstance(choice, slice):
        picked = everything[choice]
    elif keys and all(isinstance(key, bool | np.bool_) for key in keys):
        if len(keys) != len(labels):
            raise ValueError(f"The mask has {len(keys)} entries; give one a {what}: {len(labels)}.")
        picked = np.flatnonzero(keys)
    else:
        picked = np.hstack([everything[:0], *(everything[_find(labels, k, what)] for k in keys)])
    if not picked.size:
        raise ValueError(f"There is no {what} to draw. Choose at least one.")
    return picked


def by_group(rows: Integers, groups: Any, n_rows: int) -> tuple[Integers, np.ndarray | None]:
    """Put the chosen rows in the order of their groups, and return the group of each."""
    if groups is None:
        return rows, None
    if not is_list_like(groups) or len(groups) != n_rows:
        raise ValueError(f"groups needs one label for each of the {n_rows} rows, as X['site'] has.")
    codes, names = pd.factorize(np.asarray(groups)[rows], sort=True, use_na_sentinel=False)
    order = np.argsort(codes, kind="stable")
    return rows[order], np.array([str(name) for name in names])[codes[order]]


def column_position(labels: pd.Index, column: Hashable | None) -> int:
    """Return the position of a single column, by default the first."""
    if column is None:
        return 0
    picked = positions(labels, column, "column")
    if len(picked) > 1:
        raise ValueError(f"{column!r} matches {len(picked)} columns. Choose a single one.")
    return int(picked[0])


def _is_label(labels: pd.Index, key: Any) -> bool:
    return isinstance(key, Hashable) and key in labels


def _find(labels: pd.Index, key: Any, what: str) -> Any:
    if _is_label(labels, key):
        return labels.get_loc(key)
    by_position = is_integer(key) and not is_integer_dtype(labels)
    if by_position and -len(labels) <= key < len(labels):
        return key
    examples = ", ".join(map(repr, labels[:3].tolist()))
    raise ValueError(
        f"The table has no {what} {key!r}. Choose among its {len(labels)} {what}s, "
        f"such as {examples}."
    )
