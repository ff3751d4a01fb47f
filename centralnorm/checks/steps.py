"""Rows as a sequence in time, overall or within a label, and the law of its steps."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from centralnorm.checks.evidence import NONE
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers

#: The search for a label reads so many rows from the top, and so many labels.
SEARCHED_ROWS, MOST_LABELS = 3000, 100
#: Steps are counted in bins that double in width, so many on each side of zero.
N_DOUBLINGS = 40
#: A sequence counts as fully irregular from so many steps outside its commonest bin. By judgement.
IRREGULAR_STEPS = 20


class Sequence(NamedTuple):
    """The rows that have a date, group after group, and in their own order within each."""

    rows: Integers
    dates: Floats
    groups: Integers

    @classmethod
    def of(cls, dates: Floats, table: Table, label: int) -> Self:
        """Arrange the first rows of a table, which have these dates, by a label or by `NONE`."""
        rows = np.flatnonzero(~np.isnan(dates))
        if label == NONE:
            return cls(rows, dates[rows], np.zeros(len(rows), dtype=int))
        codes = label_codes(table.columns[label].cells.iloc[: len(dates)])
        rows = rows[np.argsort(codes[rows], kind="stable")]
        return cls(rows, dates[rows], codes[rows])

    @property
    def steps(self) -> Floats:
        """The time from each row to the next; NaN from one group to the next."""
        return np.where(np.diff(self.groups) == 0, np.diff(self.dates), np.nan)

    @property
    def disorder(self) -> float:
        """0 if the dates move only one way, and 1 if they move both ways equally often.

        Half a step against the others is forgiven, since a single mistake makes one.
        """
        steps = self.steps
        n_up, n_down = int((steps > 0).sum()), int((steps < 0).sum())
        return float(2 * max(min(n_up, n_down) - 0.5, 0) / max(n_up + n_down, 1))

    def reversed(self) -> "Sequence":
        """Return the same from the last row to the first."""
        return Sequence(self.rows[::-1], self.dates[::-1], self.groups[::-1])


class StepLaw(NamedTuple):
    """A histogram of the steps of a sequence, in bins that double in width from `unit`."""

    unit: float
    counts: Floats

    @classmethod
    def fit(cls, steps: Floats, unit: float) -> Self:
        """Count the steps that are not missing."""
        steps = steps[~np.isnan(steps)]
        counts = np.bincount(_bins(steps / unit), minlength=2 * N_DOUBLINGS + 1)
        return cls(unit, counts.astype(float))

    def log_density(self, steps: Floats) -> Floats:
        """Return the log density of each step, with one count left out, which may be its own.

        A bin borrows a little from its neighbours, and less if nearly all steps share one bin, as
        those of a monthly series do. One more step is spread over all bins.
        """
        irregular = min((self.counts.sum() - self.counts.max() + 1) / IRREGULAR_STEPS, 1)
        borrowed = irregular * np.convolve(np.sqrt(self.counts), [0.25, 0, 0.25], mode="same")
        counts = np.maximum(self.counts - 1, 0) + borrowed + 1 / N_DOUBLINGS
        widths = self.unit * np.maximum(
            2.0 ** (np.abs(np.arange(len(counts)) - N_DOUBLINGS) - 1), 1
        )
        logs = np.log(counts / (self.counts.sum() + 1) / widths)
        return np.where(np.isnan(steps), np.nan, logs[_bins(np.nan_to_num(steps) / self.unit)])


def resolution(steps: Floats) -> float:
    """Return the size of a small step, and at least an hour: slips move a date by days."""
    sizes = np.abs(steps[np.abs(steps) > 0])
    return max(float(np.quantile(sizes, 0.1, method="lower")) if len(sizes) else 0, 3600.0)


def ordering_label(dates: Floats, table: Table) -> int:
    """Find the label within which the dates are easiest to predict, or `NONE`.

    This is the shortest description: the first date of a group may be anywhere in the period, and
    each further one follows from a step.
    """
    dates = dates[:SEARCHED_ROWS]
    distinct = np.unique(dates[~np.isnan(dates)])
    if len(distinct) < 2:
        return NONE
    unit = resolution(np.diff(distinct))

    def description_length(label: int) -> float:
        steps = Sequence.of(dates, table, label).steps
        logs = StepLaw.fit(steps, unit).log_density(steps)
        return np.isnan(steps).sum() * np.log(np.ptp(distinct) + unit) - np.nansum(logs)

    labels = [j for j, _ in table.of_kind("label")][:MOST_LABELS]
    return min([NONE, *labels], key=description_length)


def label_codes(cells: pd.Series) -> Integers:
    """Number the labels of some cells; a missing one gets -1."""
    try:
        return pd.factorize(cells)[0]
    except TypeError:  # A list or a dict among the values cannot be hashed.
        return pd.factorize(cells.map(str))[0]


def _bins(units: Floats) -> Integers:
    """Return 0, 1, 2 to 3, 4 to 7 and so on as bins either side of the middle one."""
    doublings = np.minimum(np.frexp(np.rint(np.abs(units)))[1], N_DOUBLINGS)
    return N_DOUBLINGS + np.sign(units).astype(int) * doublings
