"""Latitudes and longitudes that are impossible, or far from where their row belongs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import EVEN, NONE, PLACEHOLDER, SWAPPED, Evidence, Result
from centralnorm.checks.position_contexts import Context, search_contexts
from centralnorm.checks.position_slips import BOTH, SLIPS, PlaceLaw, is_on_globe
from centralnorm.checks.positions import Clouds, coordinate_columns, offsets
from centralnorm.checks.strongest import strongest_per_cell
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers

KM_PER_DEGREE = 111.2
_RANGES = ("no latitude, which lies from -90 to 90", "no longitude, which is at most 360 in size")


class Position(NamedTuple):
    """The columns of a position, of which one may be `NONE`, and where its places lay."""

    latitude: int
    longitude: int
    whole: Clouds
    remote_share: float
    #: The share of each column's values that are possible. If it is low, they are no degrees.
    possible_shares: Floats
    contexts: tuple[Context, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Coordinates(Check):
    """A position that a mistake explains better than a remote place does: see `PlaceLaw`.

    Each position is compared with all the others, with its group and with its track, and the
    strongest evidence counts.
    """

    name: ClassVar[str] = "coordinates"
    compares_rows: ClassVar[bool] = True

    positions: tuple[Position, ...] = ()
    law: PlaceLaw = PlaceLaw()
    #: The strengths of an impossible value, and of latitude and longitude 0 far from the others.
    #: These and the rest were set by judgement.
    impossible_strength: float = 14.0
    origin_strength: float = 11.0
    #: Places within so many scales of their centre on both axes are not looked at.
    least_distance: float = 3.0
    confidence: float = 0.97
    least_strength: float = 1.0

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn where the places of each position lie, and which columns say more about that."""
        pairs = coordinate_columns(table)
        return cls(positions=tuple(_fit_position(table, *pair) for pair in pairs))

    def run(self, table: Table) -> Result:
        """Give each cell the strongest of its evidence."""
        found = Evidence.join(part for one in self.positions for part in self._parts(table, one))
        is_checked = np.array([column.is_checked for column in table.columns])
        found = found.where(is_checked[found.column] & (found.strength >= self.least_strength))
        return Result(strongest_per_cell(found))

    def _parts(self, table: Table, position: Position) -> Iterator[Evidence]:
        points = _points(table, position.latitude, position.longitude)
        columns = position.latitude, position.longitude
        is_impossible = ~is_on_globe(points) & ~np.isnan(points)
        # The evidence fades as the share of impossible values grows towards two thirds.
        certain = self.impossible_strength * np.clip(3 * position.possible_shares - 1, 0, 2) / 2
        floors = np.where(is_impossible, certain, -np.inf)
        for axis in BOTH:
            rows = np.flatnonzero(is_impossible[:, axis])
            yield Evidence.on(
                rows, columns[axis], certain[axis], _RANGES[axis], is_independent=True
            )

        rows = np.flatnonzero(~np.isnan(points).any(axis=1))
        whole = position.whole.at(np.zeros(len(rows), dtype=int))
        yield from self._misplaced(
            columns, rows, points, whole, position.remote_share, floors, "the other places"
        )
        for context in position.contexts:
            used, clouds, distinct = context.clouds(table, points, rows)
            share = self.law.remote_share(points[used[distinct]], clouds.at(distinct))
            others = "the places before and after it in time"
            if context.time == NONE:
                others = f"the other places with the same {table.columns[context.label].name}"
            yield from self._misplaced(columns, used, points, clouds, share, floors, others)

    def _misplaced(
        self,
        columns: tuple[int, int],
        rows: Integers,
        points: Floats,
        clouds: Clouds,
        remote_share: float,
        floors: Floats,
        others: str,
    ) -> Iterator[Evidence]:
        """Weigh the slips against a remote place, for the rows that lie far from their centre."""
        is_far = np.abs(offsets(points[rows], clouds.centres)) > self.least_distance * clouds.scales
        is_far = (is_far | (floors[rows] > 0)).any(axis=1) & ~np.isnan(clouds.centres[:, 0])
        rows, clouds = rows[is_far], clouds.at(is_far)
        points, floors = points[rows], floors[rows]

        ratios = self.law.under_slips(points, clouds) / self.law.density(
            points, clouds, remote_share
        )
        # Only a slip that spoils an impossible coordinate can explain it.
        spoils = np.array([[axis in slip.axes for axis in BOTH] for slip in SLIPS])
        ratios[((floors > 0) & ~spoils[:, None]).any(axis=-1)] = 0
        total, best = ratios.sum(axis=0), ratios.argmax(axis=0)
        strength = np.maximum(np.log(total), floors.max(axis=1, initial=-np.inf) + 1e-6)
        is_origin = ~points.any(axis=1)
        for j in columns:
            why = "latitude and longitude are both 0, far from the other places"
            yield Evidence.on(rows[is_origin], j, self.origin_strength, why, cause=PLACEHOLDER)

        for k, slip in enumerate(SLIPS):
            at = np.flatnonzero((best == k) & (strength >= self.least_strength) & ~is_origin)
            kilometres = _kilometres(points[at], clouds.centres[at])
            far = [f"about {km:,.0f} km from {others}" for km in kilometres]
            meant = points[at] @ np.transpose(slip.undo or np.full((2, 2), np.nan))
            correct = np.exp(EVEN - strength[at])
            posterior = ratios[k, at] / total[at] / (1 + correct) * (slip.undo is not None)
            for axis in slip.axes:
                whys = np.where(floors[at, axis] > 0, _RANGES[axis], np.array(far, dtype=object))
                yield Evidence.on(
                    rows[at],
                    columns[axis],
                    strength[at],
                    whys + slip.words,
                    suggested=[float(f"{value:.15g}") for value in meant[:, axis]],
                    confidence=self.confidence * posterior,
                    cause=slip.cause,
                    is_independent=slip.undo is not None,
                    partner=columns[1 - axis] if slip.cause == SWAPPED else NONE,
                )


def _fit_position(table: Table, latitude: int, longitude: int) -> Position:
    points = _points(table, latitude, longitude)
    shares = (is_on_globe(points).sum(axis=0) + 1) / ((~np.isnan(points)).sum(axis=0) + 1)
    rows, clouds, distinct = Context().clouds(table, points, np.sort(table.sample))
    if not len(rows):
        nowhere = np.full((1, 2), np.nan)
        return Position(latitude, longitude, Clouds(nowhere, nowhere), 0.0, shares, ())
    whole = clouds.at(np.zeros(1, dtype=int))
    remote_share = PlaceLaw().remote_share(points[rows[distinct]], whole)
    contexts = search_contexts(table, points, whole)
    return Position(latitude, longitude, whole, remote_share, shares, contexts)


def _points(table: Table, latitude: int, longitude: int) -> Floats:
    """Return the position of each row. A value too large for any slip is cut back."""
    missing = np.full(table.n_rows, np.nan)
    columns = [missing if j == NONE else table.columns[j].values for j in (latitude, longitude)]
    return np.clip(np.column_stack(columns), -1e9, 1e9)


def _kilometres(points: Floats, centres: Floats) -> Floats:
    """Return the distances along a great circle, to two significant digits."""
    (north, east), (centre_north, centre_east) = np.radians(points.T), np.radians(centres.T)
    haversine = np.sin((north - centre_north) / 2) ** 2
    haversine += np.cos(north) * np.cos(centre_north) * np.sin((east - centre_east) / 2) ** 2
    degrees = np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))
    return np.array([float(f"{km:.2g}") for km in KM_PER_DEGREE * degrees])
