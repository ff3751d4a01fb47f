"""A user's table and options, taken apart for the fit of `OutlierDetector`."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.table import Kind
from centralnorm.common.categories import categorize, joint_codes
from centralnorm.common.labels import as_pandas, is_polars
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers, Mask, Table
from centralnorm.common.warning import name_columns
from centralnorm.detect.context import (
    Context,
    Frequencies,
    Grouping,
    Timeline,
    row_times,
    times_of,
)
from centralnorm.margins.profile import Knowledge
from centralnorm.models.law_fit import Candidates
from centralnorm.models.observations import Observations
from centralnorm.models.order import Order
from centralnorm.tables.kinds import as_numbers, column_kind
from centralnorm.tables.roles import Censoring, censoring, find_columns

AUTO = "auto"
#: Categories explain something only if they have this many rows on average. Set by judgement.
LEAST_ROWS_A_CATEGORY = 3
#: A column with more categories names subjects or batches, of which new ones are to be expected.
#: Set by judgement.
MOST_COUNTED = 50


class Offer(NamedTuple):
    """The columns that may explain the measurements, by name."""

    groupings: tuple[Grouping, ...]
    series: tuple[tuple[str, ...], ...]
    clocks: tuple[str | None, ...]
    other_columns: tuple[str, ...]
    candidates: Candidates
    #: The table, and what each of its columns that may explain something is to the checks.
    frame: pd.DataFrame
    kinds: dict[str, Kind]

    def context(self, groupings: list[int], order: Order | None) -> Context:
        """Name the candidates that a fit has chosen."""
        timeline = None
        if order is not None:
            series = () if order.series is None else self.series[order.series]
            timeline = Timeline(self.clocks[order.clock], series)
        frequencies = tuple(
            Frequencies(grouping, np.bincount(codes))
            for grouping, codes in zip(self.groupings, self.candidates.groupings, strict=True)
            # A year or a month that is new is no surprise.
            if len(grouping.categories) <= MOST_COUNTED and grouping.name not in self.clocks
        )
        chosen = tuple(self.groupings[g] for g in groupings)
        return Context(chosen, timeline, self.other_columns, frequencies)


def is_auto(option: Any) -> bool:
    """Tell the option "auto" from the name of a column."""
    return isinstance(option, str) and option == AUTO


def take_apart(table: Table, groups: Any, time: Any) -> tuple[Table, Offer]:
    """Return the measurements of a table, and what its other columns offer."""
    if groups is None and time is None:
        return table, Offer((), (), (), (), Candidates(), pd.DataFrame(), {})
    frame = as_pandas(table)
    given_groups, given_time = (
        [] if option is None or is_auto(option) else find_columns(frame, option)
        for option in (groups, time)
    )
    if len(given_time) > 1:
        raise ValueError(f"time takes one column, not {len(given_time)}.")
    kinds = _kinds_of_other_columns(frame) if is_auto(groups) or is_auto(time) else {}
    # By name, so that the order of the columns decides no tie.
    found = sorted(
        set(kinds) - {*given_groups, *given_time}, key=lambda j: name_text(frame.columns[j])
    )
    if is_auto(groups):
        given_groups = [j for j in found if kinds[j] != "date"]
    if is_auto(time):
        given_time = [j for j in found if kinds[j] == "date"] + [
            j for j in found if _is_ordered(frame.iloc[:, j])
        ]
    others = sorted({*kinds, *given_groups, *given_time})
    names = tuple(name_text(frame.columns[j]) for j in others)
    offer = _offer(frame, given_groups, given_time, not is_auto(groups), is_auto(time))
    return without_columns(table, names), offer._replace(other_columns=names)


def without_columns(table: Table, names: tuple[str, ...]) -> Table:
    """Drop the columns with these names, from a table of any kind that has names."""
    if not names:
        return table
    if not hasattr(table, "columns"):
        table = as_pandas(table)
    kept = [j for j, label in enumerate(table.columns) if name_text(label) not in names]
    return table[:, kept] if is_polars(table) else table.iloc[:, kept]


def read_censored(table: Table, names: set[str] | None = None) -> tuple[Table, Censoring | None]:
    """Make cells such as "<0.5" missing, and list them; only in the named columns, if any are."""
    if not hasattr(table, "columns"):
        return table, None
    wordy = [
        j
        for j, (label, dtype) in enumerate(zip(table.columns, table.dtypes, strict=True))
        if _holds_text(dtype) and (names is None or name_text(label) in names)
    ]
    if not wordy or (cells := censoring(frame := as_pandas(table), wordy)) is None:
        return table, None
    positions, frame = np.array(wordy)[cells.columns], frame.copy(deep=False)
    for position in np.unique(positions).tolist():
        if not (numbers := as_numbers(frame.iloc[:, position])).strays:
            frame.isetitem(position, numbers.values)
    return frame, cells._replace(columns=positions)


def with_censored(
    values: Floats, cells: Censoring | None, columns: Integers | None = None
) -> Observations:
    """Return observations, given the censored cells and the fitted position of each column."""
    if cells is None:
        return Observations(values)
    sides, limits = np.zeros(values.shape, dtype=np.int8), np.full(values.shape, np.nan)
    at = cells.rows, cells.columns if columns is None else columns[cells.columns]
    sides[at], limits[at] = cells.sides, cells.limits
    return Observations(values, sides=sides, limits=limits)


def read_knowledge(columns: pd.Index, ranges: Any, placeholders: Any, censored: Mask) -> Knowledge:
    """Check the options `ranges` and `placeholders`, and put them in the order of the columns."""
    header = pd.DataFrame(columns=columns)
    bounds = np.full((len(columns), 2), np.nan)
    if not isinstance(ranges, Mapping | None):
        raise TypeError(f"ranges must be a dict such as {{'humidity': (0, 100)}}; got {ranges!r}.")
    for name, ends in (ranges or {}).items():
        bounds[_measured(header, name, "ranges")] = _bounds(name, ends)
    codes: list[Floats | None] = [None] * len(columns)
    if isinstance(placeholders, Mapping):
        for name, values in placeholders.items():
            for position in _measured(header, name, "placeholders"):
                codes[position] = _numbers(values)
    elif placeholders is not None:
        codes = [_numbers(placeholders)] * len(columns)
    return Knowledge([name_text(label) for label in columns], bounds, codes, censored)


def _kinds_of_other_columns(frame: pd.DataFrame) -> dict[int, str]:
    wordy = (j for j, dtype in enumerate(frame.dtypes) if dtype.kind not in "iufb")
    kinds = {j: column_kind(frame.iloc[:, j]) for j in wordy}
    return {j: kind for j, kind in kinds.items() if kind != "measurement"}


def _is_ordered(column: pd.Series) -> bool:
    """Tell numbers in categories with an order, as `scan` passes a year or a week."""
    dtype = column.dtype
    return (
        isinstance(dtype, pd.CategoricalDtype)
        and dtype.ordered
        and dtype.categories.dtype.kind in "iuf"
    )


def _holds_text(dtype: Any) -> bool:
    return str(dtype).lower().startswith(("object", "str"))


def _offer(
    frame: pd.DataFrame, groups: list[int], clocks: list[int], are_given: bool, with_row_order: bool
) -> Offer:
    groupings, codes = [], []
    for position in groups:
        numbers, categories = categorize(frame.iloc[:, position])
        if are_given or 2 <= len(categories) <= len(frame) / LEAST_ROWS_A_CATEGORY:
            groupings.append(Grouping(name_text(frame.columns[position]), categories))
            codes.append(numbers)
    series: list[tuple[str, ...]] = [(grouping.name,) for grouping in groupings]
    series_codes = list(codes)
    if are_given and len(groups) > 1:
        series.append(tuple(grouping.name for grouping in groupings))
        series_codes.append(joint_codes(codes))

    names: list[str | None] = [name_text(frame.columns[position]) for position in clocks]
    times = [times_of(frame.iloc[:, position]) for position in clocks]
    if with_row_order:
        names, times = [*names, None], [*times, row_times(len(frame))]
    elif times and np.isnan(times[0]).all():
        raise ValueError(
            f"{name_columns(names)} holds neither dates nor numbers, so it is no time."
        )
    candidates = Candidates(codes, are_given, series_codes, times)
    kinds: dict[str, Kind] = {name_text(frame.columns[j]): "label" for j in groups}
    for j in clocks:
        is_date = frame.iloc[:, j].dtype.kind not in "iuf" and not _is_ordered(frame.iloc[:, j])
        kinds[name_text(frame.columns[j])] = "date" if is_date else "calendar"
    return Offer(tuple(groupings), tuple(series), tuple(names), (), candidates, frame, kinds)


def _measured(header: pd.DataFrame, name: Hashable, option: str) -> list[int]:
    try:
        return find_columns(header, [name])
    except ValueError as error:
        message = str(error).replace("is not in the table", "is not among the measurements")
        raise ValueError(f"{option}: {message}") from None


def _bounds(name: Hashable, ends: Any) -> tuple[float, float]:
    try:
        low, high = ends
        lowest, highest = (
            float(-np.inf if low is None else low),
            float(np.inf if high is None else high),
        )
    except (TypeError, ValueError, OverflowError):
        lowest = highest = np.nan
    if not lowest <= highest:
        raise ValueError(
            f"The range of {name!r} must be two numbers, the lowest first, with None for an open "
            f"end; got {ends!r}."
        )
    return lowest, highest


def _numbers(values: Any) -> Floats:
    try:
        numbers = np.unique(
            np.array(list(values) if pd.api.types.is_list_like(values) else [values], dtype=float)
        )
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"placeholders must be numbers, as in [-99] or {{'age': [99]}}; got {values!r}."
        ) from None
    return numbers[~np.isnan(numbers)]
