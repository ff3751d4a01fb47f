"""A value that lies beyond a gap from what one closely related column implies.

A column's partners are those with which it has the highest rank correlation. Its curve against each
joins the medians of bins, and so does its spread about that curve. A broken pair accuses both
cells; the blame goes to the one that is also odd in its own column, or against another partner.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import (
    Margin,
    ramp,
    reported,
    searched_columns,
    share_out,
    standard_ranks,
    surprise,
)
from centralnorm.checks.numbers.curves import Curve
from centralnorm.checks.numbers.gaps import USUAL_RULE, Calibration, Tail
from centralnorm.checks.table import Table
from centralnorm.common.blocks import slices
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers

#: A curve needs so many rows, and a column has at most so many partners.
FEWEST_ROWS, MOST_PARTNERS = 12, 2
#: A link's scores count for nothing up to the first rank correlation, and fully from the second.
#: Set by judgement.
NO_LINK, FULL_LINK = 0.5, 0.9
#: Even in about 1% of published tables.
_CALIBRATION = Calibration(even=3.3, power=4.0)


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

    name = "partner"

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
    if len(columns) < 2 or not any(table.checked("measurement")) or table.n_rows < FEWEST_ROWS:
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
