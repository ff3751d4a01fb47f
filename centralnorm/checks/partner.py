"""A value that lies beyond a gap from what one closely related column implies.

A column's partners are those with which it has the highest rank correlation. Its curve against each
joins the medians of bins, and so does its spread about that curve. A broken pair accuses both
cells; the blame goes to the one that is also odd in its own column, or against another partner.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import expit

from centralnorm.checks.arithmetic import (
    NORMAL_MAD,
    Axis,
    Spread,
    quantile,
    ramp,
    searched_columns,
    share_out,
    sorted_present,
    standard_ranks,
    strongest_on_each_cell,
    surprise,
)
from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.gaps import USUAL_RULE, Calibration, Tail
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers

#: A curve needs so many rows, and a column has at most so many partners.
FEWEST_ROWS, MOST_PARTNERS = 12, 2
#: A link's scores count for nothing up to the first rank correlation, and fully from the second.
#: Set by judgement.
NO_LINK, FULL_LINK = 0.5, 0.9
#: The spread in a bin is shrunk by this share towards that of all bins. Set by judgement.
POOLED_SHARE = 0.3
#: A straight line between two knots misses the curve by about this share of its rise.
CHORD_ERROR = 0.05
#: Correlations are taken in so many rows, which gives them to about 0.01.
CORRELATED_ROWS = 4000


class Margin(NamedTuple):
    """A column on its own: its axis, and its spread on that."""

    axis: Axis
    spread: Spread

    @classmethod
    def fit(cls, values: Floats) -> Self:
        """Learn from values of which some are present."""
        axis = Axis.fit(values)
        return cls(axis, Spread.of(sorted_present(axis.forward(values))))

    def surprise(self, values: Floats) -> Floats:
        """Return how unusual each value is."""
        return self.spread.surprise(self.axis.forward(values))


class Curve(NamedTuple):
    """The median of y and its standard deviation, at some knots of x."""

    knots: Floats
    medians: Floats
    deviations: Floats
    #: The slope beyond the outer knots.
    slope: float
    #: The error of that slope, as a share of it. Set by judgement.
    slope_error: float = 0.1

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> Self:
        """Learn from complete pairs."""
        order = np.lexsort([y, x])
        x, y = x[order], y[order]
        n_bins = int(np.clip(np.sqrt(len(x)) / 1.5, 3, 30))
        edges = np.unique(np.searchsorted(x, x[np.arange(n_bins) * len(x) // n_bins]))
        edges = np.r_[0, edges[1:][np.diff(edges) >= 3]]
        knots, medians = _bin_medians(x, edges), _bin_medians(y, edges)
        slope = (medians[-1] - medians[0]) / (knots[-1] - knots[0]) if len(knots) > 1 else 0.0
        curve = cls(knots, medians, np.zeros(len(knots)), float(slope))
        misses = NORMAL_MAD * np.abs(y - curve.centre(x))
        local = (1 - POOLED_SHARE) * _bin_medians(misses, edges) + POOLED_SHARE * np.median(misses)
        rises = np.abs(np.gradient(medians)) if len(medians) > 1 else 0.0
        return curve._replace(deviations=np.hypot(local, CHORD_ERROR * rises))

    def centre(self, x: Floats) -> Floats:
        """Return the median of y at each x."""
        return np.interp(x, self.knots, self.medians) + self._extrapolation(x)

    def deviation(self, x: Floats) -> Floats:
        """Return the standard deviation of y at each x."""
        inside = np.interp(x, self.knots, self.deviations)
        return inside + self.slope_error * np.abs(self._extrapolation(x))

    def sizes(self, x: Floats, y: Floats, axis: Axis) -> Floats:
        """Return the sizes of the standardized residuals."""
        centre = self.centre(x)
        return axis.standardize(np.abs(y - centre), centre, self.deviation(x))

    def _extrapolation(self, x: Floats) -> Floats:
        return self.slope * (x - np.clip(x, self.knots[0], self.knots[-1]))


class Link(NamedTuple):
    """How a column follows one partner."""

    column: int
    partner: int
    own: Margin
    other: Margin
    curve: Curve
    tail: Tail
    #: From 0 to 1, by the closeness of the two.
    weight: float

    def sizes(self, table: Table, rows: Integers | slice) -> Floats:
        """Return the sizes of the standardized residuals of the column in some rows."""
        x = self.other.axis.forward(table.columns[self.partner].values[rows])
        y = self.own.axis.forward(table.columns[self.column].values[rows])
        return self.curve.sizes(x, y, self.own.axis)


@dataclass(frozen=True, eq=False, kw_only=True)
class PartnerCheck(Check):
    """Finds values that a closely related column contradicts."""

    name: ClassVar[str] = "partner"

    links: tuple[Link, ...] = ()
    chances: float = 1.0
    #: Even in about 1% of published tables.
    calibration: Calibration = Calibration(even=3.3, power=4.0)

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find each column's partners, and learn how it follows them."""
        pairs = _closest_pairs(table)
        values = {j: table.columns[j].values[table.sample] for pair in pairs for j in pair}
        margins = {j: Margin.fit(one) for j, one in values.items()}
        points = {j: margins[j].axis.forward(one) for j, one in values.items()}
        links = []
        for (j, k), weight in pairs.items():
            both = ~np.isnan(points[j] + points[k])
            x, y = points[k][both], points[j][both]
            curve = Curve.fit(x, y)
            tail = Tail.of_standardized(curve.sizes(x, y, margins[j].axis), USUAL_RULE)
            links.append(Link(j, k, margins[j], margins[k], curve, tail, weight))
        chances = len(links) * table.n_rows / max(len(table.sample), 1)
        return cls(links=tuple(links), chances=max(chances, 1.0))

    def run(self, table: Table) -> Result:
        """Give the strongest evidence that any partner has on a cell."""
        checked = (link for link in self.links if table.columns[link.column].is_checked)
        evidence = Evidence.join(self._contradicted(table, link) for link in checked)
        return Result(strongest_on_each_cell(evidence, self.calibration.least))

    def _contradicted(self, table: Table, link: Link) -> Evidence:
        least = link.tail.size_at(self.calibration.least_score(self.chances) / link.weight)
        sizes = link.sizes(table, slice(None))
        rows = np.flatnonzero(sizes > least)
        if not len(rows):
            return Evidence.join([])
        scores = link.weight * link.tail.score(sizes[rows])
        strength = self.calibration.strength(scores, self.chances)
        partner = table.columns[link.partner]
        x = link.other.axis.forward(partner.values[rows])
        centre = link.curve.centre(x)
        expected = link.own.axis.back(centre)
        why = [
            f"where {partner.name} is {number_text(given)}, it is usually near {number_text(usual)}"
            for given, usual in zip(partner.values[rows], expected, strict=True)
        ]
        return Evidence.on(
            rows,
            link.column,
            share_out(strength, self._blame(table, link, rows)),
            why,
            suggested=expected,
            scale=link.curve.deviation(x) * link.own.axis.unit(centre),
            is_independent=True,
            partner=link.partner,
        )

    def _blame(self, table: Table, link: Link, rows: Integers) -> Floats:
        """Return the probability that the column is at fault, and not its partner."""
        log_odds = link.own.surprise(table.columns[link.column].values[rows])
        log_odds -= link.other.surprise(table.columns[link.partner].values[rows])
        pair = link.column, link.partner
        for other in self.links:
            if other.column in pair and other.partner not in pair:
                sign = 1 if other.column == link.column else -1
                log_odds += sign * other.weight * surprise(other.sizes(table, rows))
        blame: Floats = expit(log_odds)
        return blame


def _closest_pairs(table: Table) -> dict[tuple[int, int], float]:
    """Return the weight of each link from a column to a partner."""
    columns = searched_columns(table, "measurement")
    if len(columns) < 2 or table.n_rows < FEWEST_ROWS:
        return {}
    correlations = _rank_correlations(standard_ranks(columns, table.sample[:CORRELATED_ROWS]))
    closest = np.argsort(-correlations.round(9), axis=1, kind="stable")[:, :MOST_PARTNERS]
    return {
        (columns[a][0], columns[b][0]): ramp(correlations[a, b], NO_LINK, FULL_LINK)
        for a, partners in enumerate(closest)
        for b in partners
        if correlations[a, b] > NO_LINK
    }


def _rank_correlations(ranks: Floats) -> Floats:
    """Return the size of each correlation in the rows that have both, less a standard error."""
    present, ranks = (~np.isnan(ranks)).astype(float), np.nan_to_num(ranks)
    counts = np.maximum(present @ present.T, 1)
    means = ranks @ present.T / counts
    variances = np.maximum(ranks**2 @ present.T / counts - means**2, 1e-6)
    sizes = np.abs(ranks @ ranks.T / counts - means * means.T) / np.sqrt(variances * variances.T)
    np.fill_diagonal(sizes, 0)
    return np.where(counts >= FEWEST_ROWS, sizes - (1 - sizes**2) / np.sqrt(counts), 0)


def _bin_medians(values: Floats, starts: Integers) -> Floats:
    bins = [np.sort(part) for part in np.split(values, starts[1:])]
    return np.array([quantile(part, 0.5) for part in bins])
