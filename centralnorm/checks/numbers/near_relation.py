"""A row that breaks a nearly exact linear relation, such as energy from fat, sugar and protein.

A breach is blamed on the cell whose replacement would make the row most ordinary, and otherwise on
the column that the others add up to.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri, softmax

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import NONE, Evidence, Result
from centralnorm.checks.numbers.arithmetic import (
    LARGEST,
    Margin,
    bounded,
    ramp,
    reported,
    resolution,
    share_out,
)
from centralnorm.checks.numbers.gaps import USUAL_RULE, Calibration, Tail
from centralnorm.checks.numbers.linear_search import PRECISION, near_equations
from centralnorm.checks.numbers.sequences import names_text
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers

#: Scores count for nothing if a relation leaves the first share of a column's spread, and fully if
#: it leaves the second. Set by judgement.
NO_RELATION, FULL_RELATION = 0.15, 0.05
#: Even in about 2% of published tables, and in most of those a sum is really wrong.
_CALIBRATION = Calibration(even=4.0, power=4.0)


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

    name = "near relation"

    relations: tuple[Relation, ...] = ()
    chances: float = 1.0
    #: The first column is likelier to be blamed than another, by this power of the number of
    #: others. Set by judgement, so that some cell is named even among a hundred parts.
    total_power: float = 0.9
    calibration: Calibration = _CALIBRATION

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find the relations among three or more columns."""
        found = (_relation(table, *equation) for equation in near_equations(table))
        relations = tuple(one for one in found if one.weight > 0)
        chances = len(relations) * table.n_rows / max(len(table.sample), 1)
        return cls(relations=relations, chances=max(chances, 1.0))

    def run(self, table: Table) -> Result:
        """Give evidence on the cells of each breach, by their shares of the blame."""
        parts = (part for one in self.relations for part in self._breaches(table, one))
        return reported(parts, self.calibration.least)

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
        blame = self._blame(relation, observed, implied)
        strengths = share_out(self.calibration.strength(scores, self.chances), blame)
        for k, j in enumerate(relation.columns):
            if table.columns[j].is_checked:
                names = _others_text(table, relation, j)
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

    def _blame(self, relation: Relation, observed: Floats, implied: Floats) -> Floats:
        """Return for each term and row the probability that this term is at fault."""
        terms = zip(relation.margins, observed, implied, strict=True)
        log_odds = np.array([one.surprise(was) - one.surprise(would) for one, was, would in terms])
        log_odds[0] += self.total_power * np.log(len(log_odds) - 1)
        blame: Floats = softmax(log_odds, axis=0)
        return blame


def _others_text(table: Table, relation: Relation, column: int) -> str:
    others = tuple(j for j in relation.columns if j != column)
    return names_text(table, others) if len(others) <= 4 else f"{len(others)} other columns"


def _relation(table: Table, columns: Integers, coefficients: Floats) -> Relation:
    """Measure how closely an equation holds in the sample."""
    values = bounded(np.array([table.columns[j].values[table.sample] for j in columns]))
    values = values[:, ~np.isnan(values).any(axis=0)]
    sums = coefficients @ values
    constant = float(np.median(sums))
    misses, sizes = np.abs(sums - constant), np.abs(values[0])
    usual = max(float(np.minimum(sizes, np.quantile(sizes, 0.9)).mean()), 1 / LARGEST)
    relative = max(_deviation(misses / (usual + sizes)), PRECISION)
    steps = np.array([resolution(np.sort(line)) for line in values])
    fixed = relative * usual + float(np.hypot.reduce(coefficients * steps) / np.sqrt(12))
    spread = max(_deviation(np.abs(values[0] - np.median(values[0]))), 1 / LARGEST)
    return Relation(
        columns=tuple(columns.tolist()),
        coefficients=coefficients,
        constant=constant,
        margins=tuple(Margin.fit(line) for line in values),
        fixed=fixed,
        relative=relative,
        tail=Tail.of_standardized(misses / (fixed + relative * sizes), USUAL_RULE),
        weight=ramp((fixed + relative * usual) / spread, NO_RELATION, FULL_RELATION),
    )


def _deviation(distances: Floats) -> float:
    """Estimate a standard deviation by the upper quartile, which survives many exact zeros."""
    return float(np.quantile(distances, 0.75) / ndtri(0.875))
