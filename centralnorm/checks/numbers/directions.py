"""Directions on a circle, in degrees, where 359 lies next to 1."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import NONE, Evidence, Result
from centralnorm.checks.numbers.circular import is_direction
from centralnorm.checks.places.positions import wrap
from centralnorm.checks.steps import Sequence, ordering_label
from centralnorm.checks.strongest import strongest_per_cell
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats


class Circle(NamedTuple):
    """A column of directions, and the columns that put its rows in order; each may be `NONE`."""

    column: int
    #: -180 or 0.
    lowest: float
    time: int
    label: int


@dataclass(frozen=True, eq=False, kw_only=True)
class DirectionsCheck(Check):
    """A direction off the circle, or one that points away from its neighbours in time.

    A mistake points anywhere. A correct direction turns from the middle of its neighbours by a
    Student multiple of their own scatter, so that a variable wind excuses any turn.
    """

    name = "direction"
    compares_rows = True

    circles: tuple[Circle, ...] = ()
    #: All numbers here were set by judgement, and tried on simulated winds.
    impossible_strength: float = 12.0
    #: A code that many rows share, such as 990 for a variable wind, loses this much for each unit
    #: of the logarithm of their number.
    convention_slope: float = 3.0
    #: The strength also fades with the share of values off the circle, among at least so many.
    few_rows: int = 20
    #: A turn is sharp if its density is below this multiple of the uniform one. Sharp turns of
    #: less than so many degrees show how heavy the tail of the correct ones is.
    sharp_density: float = 0.05
    moderate_turn: float = 120.0
    #: The neighbours on each side, the degrees of freedom, and the least scatter in degrees.
    reach: int = 4
    freedom: float = 8.0
    least_scatter: float = 5.0
    #: No row's scatter is taken as less than this quantile of all, since a calm may come suddenly.
    scatter_level: float = 0.8
    least_strength: float = 2.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find the columns of directions, and how their rows are ordered in time."""
        found = [(j, column) for j, column in table.checked("measurement") if is_direction(column)]
        time = next((j for j, _ in table.of_kind("date")), NONE)
        is_ordered = bool(found) and time != NONE
        label = ordering_label(table.columns[time].values, table) if is_ordered else NONE
        circles = (Circle(j, _lowest(column.values), time, label) for j, column in found)
        return cls(circles=tuple(circles))

    def run(self, table: Table) -> Result:
        """Check each direction alone, and against its neighbours among the given rows."""
        checked = [circle for circle in self.circles if table.columns[circle.column].is_checked]
        parts = [self._off_circle(table, circle) for circle in checked]
        parts += [self._turned(table, circle) for circle in checked if circle.time != NONE]
        found = Evidence.join(parts)
        return Result(strongest_per_cell(found.where(found.strength >= self.least_strength)))

    def _off_circle(self, table: Table, circle: Circle) -> Evidence:
        values = table.columns[circle.column].values
        rows = np.flatnonzero((values < circle.lowest) | (values > circle.lowest + 360))
        _, which, counts = np.unique(values[rows], return_inverse=True, return_counts=True)
        strength = self.impossible_strength - self.convention_slope * np.log(counts[which])
        strength *= (1 - len(rows) / max(int(np.isfinite(values).sum()), self.few_rows)) ** 3
        why = f"no direction, which lies from {circle.lowest:.0f} to {circle.lowest + 360:.0f}"
        return Evidence.on(rows, circle.column, strength, why, is_independent=True)

    def _turned(self, table: Table, circle: Circle) -> Evidence:
        values = table.columns[circle.column].values
        is_usable = (values >= circle.lowest) & (values <= circle.lowest + 360)
        times = np.where(is_usable, table.columns[circle.time].values, np.nan)
        sequence = Sequence.of(times, table, circle.label)
        order = np.lexsort((sequence.dates, sequence.groups))
        rows, groups = sequence.rows[order], sequence.groups[order]
        if len(rows) <= 2 * self.reach:
            return Evidence.join([])

        middle, scatter = _around(values[rows], self.reach)
        rows = rows[self.reach : -self.reach]
        is_inner = groups[: -2 * self.reach] == groups[2 * self.reach :]
        turn = wrap(values[rows] - middle)
        usual = float(np.quantile(scatter, self.scatter_level))
        scatter = np.maximum(scatter, max(usual, self.least_scatter))
        strength = self._log_ratio(turn, scatter)
        # Many stations write a calm as 0.
        at = np.flatnonzero((strength >= self.least_strength) & is_inner & (values[rows] != 0))
        expected = (middle[at] - circle.lowest) % 360 + circle.lowest
        why = [
            f"turned by {abs(by):.0f} degrees from the directions before and after it, "
            f"which are about {towards:.0f}"
            for by, towards in zip(turn[at], expected, strict=True)
        ]
        return Evidence.on(
            rows[at],
            circle.column,
            strength[at],
            why,
            suggested=expected,
            scale=scatter[at],
            is_independent=True,
        )

    def _log_ratio(self, turn: Floats, scatter: Floats) -> Floats:
        """Compare a uniform direction with a Student one.

        Where sharp turns are common they are the series' way, so their share joins the density.
        """
        both_ways = np.stack([turn, 360 - np.abs(turn)]) / scatter
        student = ((1 + both_ways**2 / self.freedom) ** (-(self.freedom + 1) / 2)).sum(axis=0)
        density = 360 * student / (np.sqrt(2 * np.pi) * scatter)
        is_in_tail = (density < self.sharp_density) & (np.abs(turn) < self.moderate_turn)
        return -np.log(density + is_in_tail.mean())


def _around(degrees: Floats, reach: int) -> tuple[Floats, Floats]:
    """Return the mean direction and the circular deviation of the neighbours of each inner row."""
    vectors = np.exp(1j * np.radians(degrees))
    weights = np.r_[np.ones(reach), 0, np.ones(reach)] / (2 * reach)
    mean = np.convolve(vectors, weights, mode="valid")
    return np.angle(mean, deg=True), np.degrees(
        np.sqrt(-2 * np.log(np.clip(np.abs(mean), 0.01, 1)))
    )


def _lowest(degrees: Floats) -> float:
    """Tell directions that run from -180 from those that run from 0."""
    n_negative = np.count_nonzero((degrees < 0) & (degrees >= -180))
    return -180.0 if n_negative > np.count_nonzero((degrees > 180) & (degrees <= 360)) else 0.0
