"""A row that breaks a nearly exact linear relation, such as energy from fat, sugar and protein.

The inverse of a robust covariance matrix shows the column that the others explain best. That one is
regressed on them and set aside, and the search goes on among the rest. A breach is blamed on the
cell whose replacement would make the row most ordinary.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import softmax

from centralnorm.checks.arithmetic import (
    NORMAL_MAD,
    Margin,
    bounded,
    ramp,
    resolution,
    searched_columns,
    share_out,
    strongest_on_each_cell,
)
from centralnorm.checks.check import Check
from centralnorm.checks.evidence import NONE, Evidence, Result
from centralnorm.checks.gaps import USUAL_RULE, Calibration, Tail
from centralnorm.checks.sequences import names_text
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers, Mask

#: Scores count for nothing if a relation leaves the first share of a column's spread, and fully if
#: it leaves the second. Set by judgement.
NO_RELATION, FULL_RELATION = 0.15, 0.05
#: A column is regressed if the covariance matrix leaves less than this share of its variance.
MOST_UNEXPLAINED = 0.15
#: A term is kept from this t statistic on, which chance does not reach among hundreds.
LEAST_T = 5.0
#: To bound the cost: the regressions that are tried, and the rows times the squared columns.
MOST_TRIED, MOST_WORK = 12, 10**7
#: The search needs so many rows more than twice the columns.
SPARE_ROWS = 12
_STEPS, _RIDGE = 8, 1e-10


class Relation(NamedTuple):
    """The first of some columns is close to a constant plus multiples of the others."""

    columns: tuple[int, ...]
    #: The first is 1, so that the products add up to the constant.
    coefficients: Floats
    constant: float
    margins: tuple[Margin, ...]
    #: The standard deviation of a residual: a fixed part, and a share of the first column's size.
    fixed: float
    relative: float
    tail: Tail
    #: From 0 to 1, by how exact the relation is.
    weight: float

    def residuals(self, table: Table, rows: Integers | slice) -> tuple[Floats, Floats]:
        """Return the residuals of some rows, and their standard deviations."""
        first = bounded(table.columns[self.columns[0]].values[rows])
        implied = np.full(len(first), self.constant)
        for j, coefficient in zip(self.columns[1:], self.coefficients[1:], strict=True):
            implied -= coefficient * bounded(table.columns[j].values[rows])
        size = np.minimum(np.abs(first), np.abs(implied))
        return first - implied, self.fixed + self.relative * size


@dataclass(frozen=True, eq=False, kw_only=True)
class NearRelationCheck(Check):
    """Finds the rows in which several columns do not add up as they do in the others."""

    name: ClassVar[str] = "near relation"

    relations: tuple[Relation, ...] = ()
    chances: float = 1.0
    #: Even in about 1% of published tables.
    calibration: Calibration = Calibration(even=4.0, power=4.0)

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find the relations among three or more columns."""
        found = (_relation(table, *equation) for equation in _equations(table))
        relations = tuple(one for one in found if one.weight > 0)
        chances = len(relations) * table.n_rows / max(len(table.sample), 1)
        return cls(relations=relations, chances=max(chances, 1.0))

    def run(self, table: Table) -> Result:
        """Give evidence on the cells of each breach, by their shares of the blame."""
        parts = (part for one in self.relations for part in self._breaches(table, one))
        return Result(strongest_on_each_cell(Evidence.join(parts), self.calibration.least))

    def _breaches(self, table: Table, relation: Relation) -> Iterator[Evidence]:
        residuals, deviations = relation.residuals(table, slice(None))
        sizes = np.abs(residuals) / deviations
        least = self.calibration.least_score(self.chances) / relation.weight
        rows = np.flatnonzero(sizes > relation.tail.size_at(least))
        if not len(rows):
            return
        scores = relation.weight * relation.tail.score(sizes[rows])
        observed = bounded(np.array([table.columns[j].values[rows] for j in relation.columns]))
        implied = observed - residuals[rows] / relation.coefficients[:, None]
        blame = _blame(relation.margins, observed, implied)
        strengths = share_out(self.calibration.strength(scores, self.chances), blame)
        for k, j in enumerate(relation.columns):
            if table.columns[j].is_checked:
                others = tuple(other for other in relation.columns if other != j)
                names = names_text(table, others) if len(others) <= 4 else f"{len(others)} other columns"
                yield Evidence.on(
                    rows,
                    j,
                    strengths[k],
                    [f"{names} imply about {number_text(value)}" for value in implied[k]],
                    suggested=implied[k],
                    scale=deviations[rows] / abs(relation.coefficients[k]),
                    is_independent=True,
                    partner=relation.columns[0] if k else NONE,
                )


def _blame(margins: tuple[Margin, ...], observed: Floats, implied: Floats) -> Floats:
    """Return for each term and row a share of the blame; the first term is the likeliest."""
    log_odds = np.array(
        [one.surprise(a) - one.surprise(b) for one, a, b in zip(margins, observed, implied, strict=True)]
    )
    log_odds[0] += np.log(len(margins) - 1) * 0.75
    blame: Floats = softmax(log_odds, axis=0)
    return blame


def _equations(table: Table) -> Iterator[tuple[Integers, Floats]]:
    """Yield sets of columns, each with the coefficients that make its sum nearly constant."""
    columns, values = _complete_part(table)
    if len(columns) < 3:
        return
    values -= np.median(values, axis=0)
    scales = np.maximum(np.quantile(np.abs(values), 0.9, axis=0), 1e-50)
    design = np.c_[np.clip(values / scales, -1e4, 1e4), np.ones(len(values))]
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
    """Return the weights of Tyler's scatter matrix, in which no row counts for more than another."""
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
        deviation = max(NORMAL_MAD * np.median(np.abs(residuals)), 1e-6)
        robust = 1 / (1 + (residuals / (2.4 * deviation)) ** 2)
        if _STEPS // 2 - 1 <= step < _STEPS - 1:
            errors = deviation * np.sqrt(np.abs(np.diag(inverse)) / (len(y) - len(pool)))
            pool = pool[np.r_[(np.abs(slopes) > LEAST_T * errors)[:-1], True]]
    return pool[:-1], slopes[:-1]


def _relation(table: Table, columns: Integers, coefficients: Floats) -> Relation:
    """Measure how closely an equation holds in the sample."""
    values = bounded(np.array([table.columns[j].values[table.sample] for j in columns]))
    is_complete = ~np.isnan(values).any(axis=0)
    values = values[:, is_complete]
    sums = coefficients @ values
    constant = float(np.median(sums))
    misses, sizes = NORMAL_MAD * np.abs(sums - constant), np.abs(values[0])
    usual = max(float(np.mean(np.minimum(sizes, np.quantile(sizes, 0.9)))), 1e-50)
    relative = max(float(np.quantile(misses / (usual + sizes), 0.75)) / 1.7, 1e-6)
    steps = np.array([resolution(np.sort(line)) for line in values])
    fixed = relative * usual + float(np.hypot.reduce(coefficients * steps)) / 3
    margins = tuple(Margin.fit(line) for line in values)
    spread = NORMAL_MAD * np.quantile(np.abs(values[0] - np.median(values[0])), 0.75) / 1.7
    weight = ramp((fixed + relative * usual) / max(spread, 1e-50), NO_RELATION, FULL_RELATION)
    tail = Tail.of_standardized(misses / NORMAL_MAD / (fixed + relative * sizes), USUAL_RULE)
    return Relation(tuple(columns.tolist()), coefficients, constant, margins, fixed, relative, tail, weight)
