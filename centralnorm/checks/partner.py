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
    Margin,
    quantile,
    ramp,
    reported,
    searched_columns,
    share_out,
    standard_ranks,
    surprise,
)
from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.gaps import USUAL_RULE, Calibration, Tail
from centralnorm.checks.table import Table
from centralnorm.common.blocks import slices
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers, Mask

#: A curve needs so many rows, and a column has at most so many partners.
FEWEST_ROWS, MOST_PARTNERS = 12, 2
#: A link's scores count for nothing up to the first rank correlation, and fully from the second.
#: Set by judgement.
NO_LINK, FULL_LINK = 0.5, 0.9
#: The spread in a bin is shrunk by this share towards that of all bins. Set by judgement.
POOLED_SHARE = 0.3
#: A straight line between two knots misses the curve by about this share of its rise.
CHORD_ERROR = 0.05
_GRID_CELLS = 600
#: Even in about 1% of published tables.
_CALIBRATION = Calibration(even=3.3, power=4.0)


class Band(NamedTuple):
    """A range of y for each cell of an even grid of x, which is much quicker to look up than a curve."""

    start: float
    step: float
    #: The first and the last range are empty, and serve every x outside the grid.
    lows: Floats
    highs: Floats

    def excludes(self, x: Floats, y: Floats) -> Mask:
        """Find the complete pairs that lie outside the band."""
        cells = np.fmin(np.fmax((x - self.start) / self.step, 0), len(self.lows) - 1).astype(int)
        return ((y < self.lows[cells]) | (y > self.highs[cells])) & ~np.isnan(x)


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

    def band(self, size: float) -> "Band":
        """Tabulate the range of y in which residuals stay below some size."""
        span = self.knots[-1] - self.knots[0] or 1.0
        grid = np.linspace(self.knots[0] - span, self.knots[-1] + span, _GRID_CELLS + 1)
        centre, reach = self.centre(grid), size * self.deviation(grid)
        lows, highs = np.r_[np.inf, centre - reach, np.inf], np.r_[-np.inf, centre + reach, -np.inf]
        step = 3 * span / _GRID_CELLS
        return Band(
            grid[0] - step, step, np.maximum(lows[:-1], lows[1:]), np.minimum(highs[:-1], highs[1:])
        )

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

    def sizes(self, table: Table, rows: Integers) -> Floats:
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
    calibration: Calibration = _CALIBRATION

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
        links = [link for link in self.links if table.columns[link.column].is_checked]
        found = zip(links, self._candidates(table, links), strict=True)
        parts = (self._judge(table, link, rows) for link, rows in found if len(rows))
        return reported(parts, self.calibration.least)

    def _candidates(self, table: Table, links: list[Link]) -> list[Integers]:
        """Return for each link the rows whose residuals may be large enough to report."""
        least = self.calibration.least_score(self.chances)
        bands = [link.curve.band(link.tail.size_at(least / link.weight)) for link in links]
        axes = {link.column: link.own.axis for link in links}
        axes |= {link.partner: link.other.axis for link in links}
        found = []
        for block in slices(table.n_rows, 2):
            points = {j: axis.forward(table.columns[j].values[block]) for j, axis in axes.items()}
            outside = (
                band.excludes(points[link.partner], points[link.column])
                for link, band in zip(links, bands, strict=True)
            )
            found.append([block.start + np.flatnonzero(one) for one in outside])
        return [np.concatenate(rows) for rows in zip(*found, strict=True)]

    def _judge(self, table: Table, link: Link, rows: Integers) -> Evidence:
        scores = link.weight * link.tail.score(link.sizes(table, rows))
        is_reported = scores >= self.calibration.least_score(self.chances)
        rows, scores = rows[is_reported], scores[is_reported]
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
            scale=link.own.axis.deviation(link.curve.deviation(x), centre),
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
    correlations = _rank_correlations(standard_ranks(columns, table.sample))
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
