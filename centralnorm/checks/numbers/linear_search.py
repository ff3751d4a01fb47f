"""The search for nearly exact linear relations among the columns of a table.

The inverse of a robust scatter matrix shows the column that the others explain best. That one is
regressed on them and set aside, and the search goes on among the rest.
"""

from collections.abc import Iterator

import numpy as np

from centralnorm.checks.numbers.arithmetic import NORMAL_MAD, bounded, searched_columns
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers, Mask

#: A column is regressed if the covariance matrix leaves less than this share of its variance.
MOST_UNEXPLAINED = 0.15
#: A term is kept from this t statistic on, which chance does not reach among hundreds.
LEAST_T = 5.0
#: To bound the cost: the regressions that are tried, and the rows times the squared columns.
MOST_TRIED, MOST_WORK = 12, 10**7
#: The search needs so many rows more than twice the columns.
SPARE_ROWS = 12
#: No relation is taken to be more exact than single precision, less a digit.
PRECISION = 1e-6
#: The steps of each reweighting, and the ridge that lets an exact relation be inverted.
_STEPS, _RIDGE = 8, 1e-10
#: Cauchy weights with this width are 95% efficient for normal errors.
_CAUCHY_WIDTH = 2.385
#: In units of a column's spread, values are cut off here; and no spread is less than this.
_FARTHEST, _LEAST_SPREAD = 1e4, 1e-50


def near_equations(table: Table) -> Iterator[tuple[Integers, Floats]]:
    """Yield sets of columns, each with the coefficients that make its sum nearly constant."""
    columns, values = _complete_part(table)
    if len(columns) < 3:
        return
    values -= np.median(values, axis=0)
    scales = np.maximum(np.quantile(np.abs(values), 0.9, axis=0), _LEAST_SPREAD)
    design = np.c_[np.clip(values / scales, -_FARTHEST, _FARTHEST), np.ones(len(values))]
    weights = _row_weights(design)
    covariance = _moments(design, weights)
    pool = np.arange(len(columns) + 1)
    for _ in range(min(MOST_TRIED, len(columns) - 2)):
        part = covariance[np.ix_(pool, pool)]
        unexplained = 1 / (np.diag(np.linalg.inv(part)) * np.diag(part))[:-1]
        if unexplained.min() > MOST_UNEXPLAINED:
            return
        target, pool = pool[unexplained.argmin()], np.delete(pool, unexplained.argmin())
        terms, slopes = _sparse_regression(design, target, pool, weights)
        if len(terms) > 1:
            yield columns[np.r_[target, terms]], np.r_[1, -slopes * scales[target] / scales[terms]]


def _complete_part(table: Table) -> tuple[Integers, Floats]:
    """Choose the columns that vary and leave the most cells in complete rows; return those rows."""
    columns = np.array([j for j, _ in searched_columns(table, "measurement")], dtype=int)
    if len(columns) < 3 or table.n_rows < SPARE_ROWS:
        return columns[:0], np.empty((0, 0))
    rows = table.sample[: max(MOST_WORK // len(columns) ** 2, 4 * len(columns))]
    values = bounded(np.array([table.columns[j].values[rows] for j in columns]))
    n_levels = (np.diff(np.sort(values, axis=1)) > 0).sum(axis=1) + 1
    order = np.argsort(np.isnan(values).sum(axis=1), kind="stable")
    order = order[n_levels[order] > 2]
    is_complete: Mask = np.logical_and.accumulate(~np.isnan(values[order]))
    widths, heights = np.arange(1, len(order) + 1), is_complete.sum(axis=1)
    cells = widths * heights * (heights >= 2 * widths + SPARE_ROWS)
    if not cells.any():
        return columns[:0], np.empty((0, 0))
    kept = order[: cells.argmax() + 1]
    return columns[kept], values[kept][:, is_complete[cells.argmax()]].T


def _moments(design: Floats, weights: Floats) -> Floats:
    moments = (design.T * weights) @ design / weights.sum()
    return moments + _RIDGE * np.diag(np.diag(moments) + _RIDGE)


def _row_weights(design: Floats) -> Floats:
    """Return the weights of Tyler's scatter matrix, in which all rows have the same influence."""
    weights = 1 / (design**2).sum(axis=1)
    for _ in range(_STEPS):
        distances = (design @ np.linalg.inv(_moments(design, weights)) * design).sum(axis=1)
        weights = 1 / np.maximum(distances, _RIDGE)
    return weights


def _sparse_regression(
    design: Floats, target: int, pool: Integers, weights: Floats
) -> tuple[Integers, Floats]:
    """Regress with Cauchy weights, dropping the weak terms. The last of `pool` is the constant."""
    y, robust = design[:, target], weights
    for step in range(_STEPS):
        x = design[:, pool]
        inverse = np.linalg.inv(_moments(x, robust))
        slopes = inverse @ (x.T @ (robust * y)) / robust.sum()
        residuals = y - x @ slopes
        deviation = max(NORMAL_MAD * np.median(np.abs(residuals)), PRECISION)
        robust = 1 / (1 + (residuals / (_CAUCHY_WIDTH * deviation)) ** 2)
        # Terms are dropped once the weights have settled, and the last step refits the rest.
        if _STEPS // 2 - 1 <= step < _STEPS - 1:
            errors = deviation * np.sqrt(np.abs(np.diag(inverse)) / (len(y) - len(pool)))
            pool = pool[np.r_[(np.abs(slopes) > LEAST_T * errors)[:-1], True]]
    return pool[:-1], slopes[:-1]
