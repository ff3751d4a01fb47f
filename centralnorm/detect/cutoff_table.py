"""`cutoff_table`: from a table to the cutoffs of its columns, by group."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from centralnorm.common.checks import check_choice, check_number
from centralnorm.common.labels import as_pandas
from centralnorm.common.text import number_text
from centralnorm.common.threads import single_threaded_blas
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.common.warning import name_columns, warn
from centralnorm.detect.reference_limits import Limits, Values, fitted_limits, ranked_limits
from centralnorm.margins.placeholders import negative_codes
from centralnorm.margins.support import outside_support
from centralnorm.tables.kinds import as_numbers
from centralnorm.tables.read.files import describe_strays, read_source
from centralnorm.tables.roles import assign_roles, censoring, find_columns, measurement_table
from centralnorm.tables.source import Source

#: Which of the lower and the upper cutoff each value of `side` asks for.
SIDES = {"both": (True, True), "lower": (True, False), "upper": (False, True)}
#: The smallest sample for which benchmarks/cutoff_table.py shows the intervals' coverage.
LEAST_VALUES = 20
#: A note counts the values beyond the cutoffs if clean ones would give so many with this chance.
SURPRISING = 0.001
_NUMBERS = ("lower", "upper", "lower_low", "lower_high", "upper_low", "upper_high")


@single_threaded_blas()
def cutoff_table(
    table: Any,
    *,
    alpha: float = 0.01,
    by: Any = None,
    side: str = "both",
    confidence: float | None = 0.9,
) -> pd.DataFrame:
    """Return the cutoffs of each column in its own units, with confidence intervals.

    They are the cutoffs of `CutoffDetector`: as asymmetric as the column, and resistant to a few
    outliers. ``alpha=0.05`` gives a laboratory's 95% reference interval. Missing values are
    skipped, and cells such as "<0.5" or "ND" count as values below their limit.

    Parameters
    ----------
    table : DataFrame, Series, array or path
        A file is read as `read_table` reads it. Columns that measure nothing, such as names, dates
        and identifiers, are skipped.
    alpha : float, default=0.01
        The share of new clean values that lie beyond the cutoffs.
    by : name or list of names, optional
        Columns or index levels whose groups each get their own cutoffs. Rows without a label form
        a group too.
    side : {"both", "lower", "upper"}, default="both"
        With "both", half of `alpha` lies on each side. Otherwise all of it lies on that side, and
        the other cutoff is NaN.
    confidence : float or None, default=0.9
        The chance that an interval holds the true quantile of the clean values. None leaves the
        intervals NaN, and saves nearly all of the time.

    Returns
    -------
    DataFrame
        A line for each column and group, which are its index. `n` counts the values used. The
        cutoff `lower` has the interval from `lower_low` to `lower_high`, and `upper` likewise.
        `note` tells of anything that a reader of that line should know. Under 20 values give NaN.

    Examples
    --------
    >>> import centralnorm as cn
    >>> cars = cn.datasets.load_topgear()[["Fuel", "Weight"]].dropna()
    >>> cutoffs = cn.cutoff_table(cars, alpha=0.05, by="Fuel")
    >>> cutoffs.loc["Weight", "upper"].round(-2).to_dict()
    {'Diesel': 2700.0, 'Petrol': 2500.0}
    """
    check_number("alpha", alpha, 0, 0.5)
    check_choice("side", side, tuple(SIDES))
    if confidence is not None:
        check_number("confidence", confidence, 0, 1)
    source = _read(table)
    frame = source.frame if isinstance(source, Source) else source
    keys = _keys(frame, by)
    names, columns = _measurements(source, frame, [key.name for key in keys])
    labels, groups = _groups(keys, len(frame))
    lines = [
        _line(_known(column).take(rows), alpha, np.array(SIDES[side]), confidence)
        for column in columns
        for rows in groups
    ]
    index = pd.Index(names.repeat(len(groups)), name="column", tupleize_cols=False)
    if keys:
        levels = [pd.concat([labels.iloc[:, j]] * len(names)) for j in range(len(keys))]
        index = pd.MultiIndex.from_arrays([index, *levels])
    result = pd.DataFrame(lines, index, ["n", *_NUMBERS, "note"])
    if lacking := result[["lower", "upper"]].isna().all(axis=1).sum():
        warn(f"{lacking:,} of the {len(result):,} lines have no cutoffs; their notes say why.")
    return result


def _read(table: Any) -> Source | pd.DataFrame:
    if not isinstance(table, str | os.PathLike):
        return as_pandas(table)
    source = read_source(table)
    for note in source.notes + describe_strays(source, source.strays):
        warn(note)
    return source


def _keys(frame: pd.DataFrame, by: Any) -> list[pd.Series]:
    """Return the columns and index levels that `by` names."""
    if by is None:
        return []
    if isinstance(by, pd.Series | np.ndarray) and len(by) == len(frame):
        raise TypeError("by takes names of columns. Add these labels to the table as a column.")
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    named = frame.reset_index(levels) if levels else frame.reset_index(drop=True)
    return [named.iloc[:, j].reset_index(drop=True) for j in find_columns(named, by)]


def _groups(keys: list[pd.Series], n_rows: int) -> tuple[pd.DataFrame, list[Integers]]:
    """Return the labels of the groups, in their order, and the rows of each."""
    if not keys:
        return pd.DataFrame(), [np.arange(n_rows)]
    codes = keys[0].groupby(keys, observed=True, dropna=False).ngroup().to_numpy()
    order = np.argsort(codes, kind="stable")
    groups: list[Any] = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return pd.concat(keys, axis=1).iloc[[rows[0] for rows in groups]], groups


def _measurements(
    source: Source | pd.DataFrame, frame: pd.DataFrame, taken: list[Any]
) -> tuple[pd.Index, Iterator[Values]]:
    """Return the names and the values of the columns that measure something."""
    roles = assign_roles(frame, labels=taken and [n for n in taken if n in frame.columns])
    blank = [j for j, kind in roles.skipped.items() if _is_unmeasured(frame.iloc[:, j], kind)]
    chosen = sorted([*roles.measurements, *blank])
    if not chosen or frame.empty:
        raise ValueError("The table has no measurements, so there is nothing to set cutoffs for.")
    dtypes = frame.dtypes.tolist()
    if numeric := [j for j in roles.skipped if j not in chosen and dtypes[j].kind in "iuf"]:
        kinds = ", ".join(dict.fromkeys(roles.skipped[j] for j in numeric))
        warn(f"{name_columns(frame.columns[numeric])}: skipped as no measurement ({kinds}).")
    measured, strays = measurement_table(frame, chosen)
    if strays:
        wordy = frame.columns[sorted({stray.column for stray in strays})]
        warn(f"{name_columns(wordy)}: text among the numbers was read as missing.")
    numbers = measured.to_numpy(np.float64, copy=True)
    sides = np.zeros(numbers.shape, dtype=np.intp)
    if (cells := censoring(source, chosen)) is not None:
        numbers[cells.rows, cells.columns] = cells.limits
        sides[cells.rows, cells.columns] = cells.sides
    return measured.columns, map(Values, numbers.T, sides.T)


def _is_unmeasured(column: pd.Series, kind: str) -> bool:
    """Tell a column that is empty, or so full of cells such as "<0.5" that it passes for text."""
    if kind != "text":
        return kind == "empty"
    numbers = as_numbers(column)
    return len(numbers.censored) > len(numbers.strays)


def _known(column: Values) -> Values:
    """Give a cell that states no limit, such as "ND", the nearest measured value as its limit."""
    numbers, sides = column
    measured = numbers[(sides == 0) & np.isfinite(numbers)]
    if not measured.size:
        return column
    nearest = np.where(sides < 0, measured.min(), measured.max())
    return Values(np.where((sides != 0) & np.isnan(numbers), nearest, numbers), sides)


def _line(values: Values, alpha: float, wanted: Mask, confidence: float | None) -> list[Any]:
    """Return one line of the table, for the `wanted` among the lower and the upper cutoff."""
    values = values.take(np.isfinite(values.numbers))
    modelled, is_zero = _zeros_as_censored(values)
    impossible = _impossible(modelled)
    notes = []
    if impossible.any():
        notes.append(f"{impossible.sum():,} zero or negative values lie apart, and were left out")
        values, modelled = values.take(~impossible), modelled.take(~impossible)
    if (n := len(values.numbers)) < LEAST_VALUES:
        return [n, *[np.nan] * len(_NUMBERS), "; ".join([*notes, f"under {LEAST_VALUES} values"])]

    tail = alpha / np.count_nonzero(wanted)
    if (limits := fitted_limits(modelled, tail, confidence)) is None:
        limits = ranked_limits(values, tail, confidence)
        notes.append("mostly equal or censored, so by ranks, which outliers move")
        if np.isnan(limits.estimate).any():
            notes.append(f"ranks need {int(np.ceil(round(1 / tail, 9))) - 1:,} values")
    elif values.numbers.min() >= 0:
        least = modelled.numbers[is_zero[~impossible]].max(initial=0)
        limits = Limits(*(np.where(pair < least, 0, pair) for pair in limits))
    estimate, low, high = (np.where(wanted, pair, np.nan) for pair in limits)
    notes += _remarks(values, estimate, alpha)
    return [n, *estimate, low[0], high[0], low[1], high[1], "; ".join(notes)]


def _zeros_as_censored(values: Values) -> tuple[Values, Mask]:
    """Take zeros for amounts too small to measure, if the positive values come down near them."""
    numbers, sides = values
    positive, is_zero = numbers[numbers > 0], (numbers == 0) & (sides == 0)
    if not positive.size or numbers.min() < 0 or 2 * positive.min() > np.median(positive):
        return values, np.zeros(len(numbers), dtype=bool)
    # If the least value repeats, the column is rounded, and zero stands for under half of it.
    limit = positive.min() / min(np.count_nonzero(positive == positive.min()), 2)
    return Values(np.where(is_zero, limit, numbers), np.where(is_zero, -1, sides)), is_zero


def _impossible(values: Values) -> Mask:
    """Find the values that `CutoffDetector` leaves out: placeholders, and those below the rest."""
    column = values.numbers[:, None]
    codes = negative_codes(column)
    found = (codes | outside_support(np.where(codes, np.nan, column)))[:, 0]
    # However many they are, zeros lie apart if the other values' steps do not lead down to them.
    levels = np.unique(values.numbers[~found])
    if len(levels) > 2 and levels[0] == 0 and levels[1] > 3 * np.median(np.diff(levels[1:])):
        found |= (values.numbers == 0) & (2 * levels[1] > np.median(levels[1:]))
    return found


def _remarks(values: Values, cutoffs: Floats, alpha: float) -> Iterator[str]:
    """Tell of censored values, and of more values beyond the cutoffs than chance explains."""
    numbers, sides = values
    if sides.any():
        yield f"{np.count_nonzero(sides):,} values are censored"
    for name, cutoff in zip(("lower", "upper"), cutoffs, strict=True):
        if (hiding := numbers[(sides != 0) & (sides * (cutoff - numbers) >= 0)]).size:
            nearest = number_text(hiding[np.argmin(np.abs(hiding - cutoff))])
            yield f"the {name} cutoff is not within the limit of measurement, {nearest}"
    beyond = np.count_nonzero((numbers < cutoffs[0]) | (numbers > cutoffs[1]))
    if binom.sf(beyond - 1, len(numbers), alpha) < SURPRISING:
        yield f"{beyond / len(numbers):.1%} of the values lie beyond the cutoffs"
