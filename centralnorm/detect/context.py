"""The columns that explain the measurements: groups and time. A model finds them by name."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.categories import categorize, category_text, joint_codes
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers
from centralnorm.common.warning import name_columns, warn
from centralnorm.models.observations import UNKNOWN, Observations
from centralnorm.tables.kinds import as_dates, as_numbers


class Grouping(NamedTuple):
    """A column of categories. A missing value is the category ""."""

    name: str
    categories: tuple[str, ...]

    def codes(self, column: pd.Series) -> Integers:
        """Return each row's position among the categories, or `UNKNOWN`."""
        codes, found = categorize(column)
        return pd.Index(self.categories).get_indexer(found)[codes]


class Frequencies(NamedTuple):
    """How many of the fitted rows were in each category of a column."""

    grouping: Grouping
    counts: Integers
    #: Added to the rows that a category never seen before is estimated to have. Set by judgement.
    unseen_rows: float = 0.1

    def tail_shares(self, column: pd.Series | None, n_rows: int) -> Floats:
        """Return the share of rows whose category is at most as common as each of these.

        An unseen category is as likely as all those that were seen once (Good, 1953). A gap is no
        rare category, and neither is a column that is absent.
        """
        if column is None:
            return np.ones(n_rows)
        counts = self.counts
        at_most = (counts <= counts[:, None]) @ counts
        unseen = np.count_nonzero(counts == 1) + self.unseen_rows
        codes, found = categorize(column)
        places = pd.Index(self.grouping.categories).get_indexer(found)
        shares = np.append(at_most, unseen)[places] / counts.sum()
        return np.where(np.array(found) == "", 1, shares)[codes]


class Timeline(NamedTuple):
    """How rows are put in order."""

    #: None for the order in which they stand.
    column: str | None
    #: Rows are in one series when they agree in all these columns.
    series: tuple[str, ...]


class Context(NamedTuple):
    """What a model knows of a table beside its measurements."""

    groupings: tuple[Grouping, ...] = ()
    timeline: Timeline | None = None
    #: The columns of the fitted table that held no measurements, whether used or not.
    other_columns: tuple[str, ...] = ()
    #: The columns in which a rare category makes a row outlying, whether they explain much or not.
    frequencies: tuple[Frequencies, ...] = ()

    @property
    def names(self) -> list[str]:
        """The columns that are used."""
        column, series = self.timeline or (None, ())
        names = [*(grouping.name for grouping in self.groupings), *series, column]
        return [name for name in dict.fromkeys(names) if name is not None]

    def add_to(self, observations: Observations, frame: pd.DataFrame) -> Observations:
        """Read the groups and times of the rows. Whatever is absent or unseen gets a warning."""
        if self.frequencies:
            observations = observations._replace(category_shares=self._category_shares(frame))
        if not self.groupings and not self.timeline:
            return observations
        columns = by_name(frame, self.names)
        if absent := [name for name in self.names if name not in columns]:
            warn(
                f"{name_columns(absent)}: not in the table, so the rows are compared with the "
                "whole population, and less can be found."
            )
        if self.groupings and all(grouping.name in columns for grouping in self.groupings):
            groups = [_known_codes(grouping, columns[grouping.name]) for grouping in self.groupings]
            observations = observations._replace(groups=np.column_stack(groups))
        if self.timeline is None or {self.timeline.column, *self.timeline.series} & {*absent}:
            return observations
        clock, series = self.timeline
        times = row_times(len(frame)) if clock is None else times_of(columns[clock])
        codes = [categorize(columns[name]).codes for name in series]
        return observations.along(times, joint_codes(codes) if codes else None)

    def _category_shares(self, frame: pd.DataFrame) -> Floats:
        columns = by_name(frame, [one.grouping.name for one in self.frequencies])
        return np.column_stack(
            [
                one.tail_shares(columns.get(one.grouping.name), len(frame))
                for one in self.frequencies
            ]
        )


def by_name(frame: pd.DataFrame, names: Sequence[str]) -> dict[str, pd.Series]:
    """Return those of the named columns that a table has."""
    places = {name_text(label): place for place, label in enumerate(frame.columns)}
    return {name: frame.iloc[:, places[name]] for name in names if name in places}


def row_times(n_rows: int) -> Floats:
    """Return times for rows that are taken in their order."""
    return np.arange(float(n_rows))


def times_of(column: pd.Series) -> Floats:
    """Read numbers as they are, and dates as seconds; NaN for anything else."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object).infer_objects()
    if column.dtype.kind not in "iufm" and not np.isnan(dates := as_dates(column)).all():
        return dates
    numbers = as_numbers(column).values
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _known_codes(grouping: Grouping, column: pd.Series) -> Integers:
    codes = grouping.codes(column)
    if n_unseen := np.count_nonzero(codes == UNKNOWN):
        example = category_text(column.iloc[int(np.argmax(codes == UNKNOWN))])
        warn(
            f"{name_columns([grouping.name])}: {n_unseen:,} of the rows are in a category that the "
            f"model has not seen, such as {example!r:.40}. They are compared with the whole "
            "population."
        )
    return codes
