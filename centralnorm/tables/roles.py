"""Which columns of a table are measurements, which label its rows, and which are skipped."""

import difflib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.labels import encodable
from centralnorm.common.types import Floats, Integers
from centralnorm.common.warning import name_columns, warn
from centralnorm.tables.kinds import Kind, as_numbers, column_kinds
from centralnorm.tables.names import tidy_name
from centralnorm.tables.source import Source, Stray

Names: TypeAlias = Hashable | Iterable[Hashable]

#: Label columns are added until they tell this share of the rows apart.
_DISTINCT_SHARE = 0.9
_LEAST_DISTINCT_SHARE = 0.5
#: A column with fewer values a row than this is a grouping, and a label only where it is needed.
_GROUPING_SHARE = 0.1
_MOST_LABELS = 3
_NAMING = ("text", "identifier", "date", "categories")
_MOST_CANDIDATES = 10
_LONGEST_LABEL = 60
_GLANCE = 200


@dataclass(frozen=True)
class Roles:
    """The role of each column, by its position, since names may repeat.

    Attributes
    ----------
    measurements : list of int
        The columns to analyse.
    labels : list of int
        The columns that name the rows. With none, the index does.
    skipped : dict of int to str
        Every other column, with the reason: a `Kind`, or "not chosen".
    """

    measurements: list[int]
    labels: list[int]
    skipped: dict[int, str]


class Censoring(NamedTuple):
    """The censored cells of some columns, row by row."""

    rows: Integers
    #: Counted among the columns that were asked for.
    columns: Integers
    #: -1 where the value lies below its limit, and +1 where it lies above.
    sides: Integers
    #: NaN where the cell does not state it, as "ND" does not.
    limits: Floats


def assign_roles(
    frame: pd.DataFrame,
    *,
    columns: Names = None,
    labels: Names = None,
    kinds: Sequence[Kind] | None = None,
) -> Roles:
    """Give each column of `frame` a role.

    Parameters
    ----------
    frame : DataFrame
        Any table.
    columns : name or list of names, optional
        The measurements, in place of those that would be found.
    labels : name or list of names, optional
        The columns that name the rows, in place of those that would be found.
    kinds : list of Kind, optional
        What each column holds, if `frame` is only a sample of the table.

    Returns
    -------
    Roles
        It may hold no measurement.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear()
    >>> cars.columns[assign_roles(cars).labels].tolist()
    ['Make', 'Model']
    """
    kinds = kinds or column_kinds(frame)
    named = None if labels is None else find_columns(frame, labels)
    if columns is None:
        measured = [i for i, kind in enumerate(kinds) if kind == "measurement"]
        measured = [i for i in measured if i not in (named or ())]
    else:
        measured = find_columns(frame, columns)
        _check_numeric(frame, [i for i in measured if kinds[i] not in ("measurement", "empty")])
    free = {i: kinds[i] for i in sorted(set(range(len(kinds))) - {*measured, *(named or ())})}
    if named is None:
        named = [] if has_meaningful_index(frame) else _choose_labels(frame, free)
    skipped = {i: "not chosen" if kind == "measurement" else kind for i, kind in free.items()}
    return Roles(measured, named, {i: why for i, why in skipped.items() if i not in named})


def find_columns(frame: pd.DataFrame, names: Names) -> list[int]:
    """Return the positions of `names`, which may differ in case and padding or be typed as text."""
    exact, loose = defaultdict(list), defaultdict(list)
    for position, name in enumerate(frame.columns):
        exact[name].append(position)
        loose[tidy_name(str(name)).casefold()].append(position)
    several = pd.api.types.is_list_like(names) and not (isinstance(names, tuple) and names in exact)
    positions = []
    wanted: Any = names if several else [names]
    for name in wanted:
        key = tidy_name(str(name)).casefold()
        if name not in exact and key not in loose:
            near = [frame.columns[loose[one][0]] for one in difflib.get_close_matches(key, loose)]
            known = name_columns(near or frame.columns).partition(" ")[2]
            advice = f"Did you mean {known}?" if near else f"It has {known}."
            raise ValueError(f"{name_columns([name])} is not in the table. {advice}")
        positions += exact.get(name) or loose[key]
    return list(dict.fromkeys(positions))


def measurement_table(
    frame: pd.DataFrame, positions: Sequence[int]
) -> tuple[pd.DataFrame, list[Stray]]:
    """Return the columns at `positions` as one float64 block, and their cells that are no numbers.

    Strays and censored cells are missing in the block. The strays' positions are those in `frame`.
    """
    names, dtypes = frame.columns[list(positions)], frame.dtypes.tolist()
    if all(dtypes[position] == np.float64 for position in positions):
        # If they already lie in one block, as those of an array do, that is not copied.
        is_run = bool(len(positions)) and (np.diff(positions) == 1).all()
        chosen = slice(positions[0], positions[-1] + 1) if is_run else list(positions)
        values = np.asfortranarray(frame.iloc[:, chosen].to_numpy())
        return pd.DataFrame(values, frame.index, names, copy=False), []
    values = np.empty((len(frame), len(positions)), order="F")
    columns = [column for _, column in frame.items()]
    strays = []
    for target, position in enumerate(positions):
        numbers = as_numbers(columns[position])
        values[:, target] = numbers.values
        strays += [Stray(row, position, text) for row, text in numbers.strays.items()]
        for note in numbers.notes:
            warn(note)
    return pd.DataFrame(values, frame.index, names, copy=False), sorted(strays)


def censoring(table: Source | pd.DataFrame, positions: Sequence[int]) -> Censoring | None:
    """Return the cells such as "<0.5" and "ND" in the columns at `positions`, if there are any.

    Examples
    --------
    >>> censoring(pd.DataFrame({"lead": ["1.2", "<0.5", "ND"]}), [0]).limits
    array([0.5, nan])
    """
    frame, known = (table.frame, table.censored) if isinstance(table, Source) else (table, [])
    targets = {position: target for target, position in enumerate(positions)}
    cells = [(c.row, targets[c.column], c.side, c.limit) for c in known if c.column in targets]
    dtypes = frame.dtypes.tolist()
    for position, target in targets.items():
        if dtypes[position].kind in "OUS":
            found = as_numbers(frame.iloc[:, position]).censored
            cells += [(row, target, side, limit) for row, (_, side, limit) in found.items()]
    return Censoring(*map(np.array, zip(*sorted(cells), strict=True))) if cells else None


def has_meaningful_index(frame: pd.DataFrame) -> bool:
    """Tell an index that was set from the row numbers that pandas gives."""
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"


def row_labels(
    frame: pd.DataFrame, labels: Sequence[int], rows: Sequence[int] | Integers | None = None
) -> list[str]:
    """Name all rows, or those at the positions `rows`, by the columns `labels` or by the index."""
    levels = (pd.Series(frame.index.get_level_values(i)) for i in range(frame.index.nlevels))
    parts = [frame.iloc[:, position] for position in labels] or levels
    texts = [_as_text(part if rows is None else part.iloc[rows]) for part in parts]
    return [encodable(" ".join(filter(None, words))) for words in zip(*texts, strict=True)]


def _as_text(column: pd.Series) -> list[str]:
    # A missing value turns whole numbers into floats, and midnight adds nothing to a date.
    tail = {"f": ".0", "M": " 00:00:00"}.get(column.dtype.kind, "")
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if absent else str(cell).removesuffix(tail) for cell, absent in cells]


def _check_numeric(frame: pd.DataFrame, positions: list[int]) -> None:
    wordy = [i for i in positions if np.isnan(as_numbers(frame.iloc[:, i]).values).all()]
    if wordy:
        raise ValueError(
            f"{name_columns(frame.columns[wordy])} cannot be analysed, having no numbers. "
            "Choose other columns."
        )


def _choose_labels(frame: pd.DataFrame, kinds: dict[int, Kind]) -> list[int]:
    """Take the leftmost columns that together tell the rows apart, and a row counter last."""
    naming = [i for i, kind in kinds.items() if kind in _NAMING]
    periods = [i for i, kind in kinds.items() if kind == "calendar field"]
    codes = {}
    for position in (*naming[:_MOST_CANDIDATES], *periods[:_MOST_LABELS]):
        column = frame.iloc[:, position]
        glance = column.iloc[:_GLANCE].dropna().tolist()
        if all(map(pd.api.types.is_scalar, glance)) and _is_short(glance):
            codes[position] = _codes(column)

    def distinct(positions: Iterable[int]) -> float:
        joint = np.zeros(len(frame), dtype=np.int64)
        for position in positions:
            joint = pd.factorize(joint * (len(frame) + 1) + codes[position] + 1)[0]
        return float(joint.max() + 1) / len(frame)

    alone = [i for i in codes if i not in periods]
    leading = alone[:_MOST_LABELS]
    choices = [leading[:count] for count in range(1, len(leading) + 1)] + [[i] for i in alone]
    # A long table names its rows by subject, occasion and quantity.
    if leading:
        choices += [sorted(codes)[:count] for count in range(2, _MOST_LABELS + 1)]
    for choice in choices:
        if distinct(choice) >= _DISTINCT_SHARE:
            telling = [i for i in choice if distinct([i]) > _GROUPING_SHARE]
            return telling if telling and distinct(telling) >= _DISTINCT_SHARE else choice
    if leading and distinct(leading[:1]) >= _LEAST_DISTINCT_SHARE:
        return leading[:1]
    return [i for i, kind in kinds.items() if kind == "row counter"][:1]


def _is_short(cells: list[object]) -> bool:
    return sum(len(str(cell)) for cell in cells) <= _LONGEST_LABEL * len(cells)


def _codes(column: pd.Series) -> Integers:
    try:
        return pd.factorize(column)[0]
    except TypeError:  # A list or a dict among the values cannot be hashed.
        return pd.factorize(column.map(str))[0]
