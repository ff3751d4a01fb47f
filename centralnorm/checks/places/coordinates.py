"""Latitudes and longitudes that are impossible, or far from where their row belongs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import EVEN, NONE, PLACEHOLDER, SWAPPED, Evidence, Result
from centralnorm.checks.places.contexts import Context, View, search_contexts
from centralnorm.checks.places.positions import Clouds, coordinate_columns, kilometres, offsets
from centralnorm.checks.places.slips import BOTH, SLIPS, PlaceLaw, is_on_globe
from centralnorm.checks.strongest import strongest_per_cell
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers

_RANGES = ("no latitude, which lies from -90 to 90", "no longitude, which is at most 360 in size")


class Position(NamedTuple):
    """The columns of a position, of which one may be `NONE`, and where its places lay."""

    columns: Integers
    whole: Clouds
    remote_share: float
    #: The share of each column's values that are possible. If it is low, they are no degrees.
    possible_shares: Floats
    contexts: tuple[Context, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class CoordinatesCheck(Check):
    """A position that a mistake explains better than a remote place does: see `PlaceLaw`.

    Each position is compared with all the others, with its group and with its track, and the
    strongest evidence counts.
    """

    name = "coordinates"
    compares_rows = True

    positions: tuple[Position, ...] = ()
    law: PlaceLaw = field(default_factory=PlaceLaw)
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
        return cls(positions=tuple(_fit_position(table, np.array(pair)) for pair in pairs))

    def run(self, table: Table) -> Result:
        """Give each cell the strongest of its evidence."""
        found = Evidence.join(part for one in self.positions for part in self._parts(table, one))
        is_checked = np.array([column.is_checked for column in table.columns], dtype=bool)
        found = found.where(is_checked[found.column] & (found.strength >= self.least_strength))
        return Result(strongest_per_cell(found))

    def _parts(self, table: Table, position: Position) -> Iterator[Evidence]:
        points = _points(table, position.columns)
        # The strength fades as the share of impossible values grows towards two thirds.
        certain = self.impossible_strength * np.maximum(3 * position.possible_shares - 1, 0) / 2
        impossible = np.where(is_on_globe(points) | np.isnan(points), 0, certain)

        whole = position.whole.at(np.zeros(len(points), dtype=int))
        # New rows may come from elsewhere, which makes remote places common.
        share = max(position.remote_share, _remote_share(table, points, position.whole, self.law))
        views = [View("the other places", whole, share)]
        views += [context.view(table, points, self.law) for context in position.contexts]
        for view in views:
            sizes = np.abs(offsets(points, view.clouds.centres)) / view.clouds.scales
            is_far = ((sizes > self.least_distance) | (impossible > 0)).any(axis=1)
            rows = np.flatnonzero(is_far & ~np.isnan(sizes).any(axis=1))
            is_origin = ~points[rows].any(axis=1) & (position.columns != NONE).all()
            for j in position.columns:
                why = f"latitude and longitude are both 0, far from {view.others}"
                yield Evidence.on(rows[is_origin], j, self.origin_strength, why, cause=PLACEHOLDER)
            rows = rows[~is_origin]
            ratios = self._ratios(points[rows], rows, view, views)
            yield from self._misplaced(position, points, rows, view, ratios, impossible[rows])

        for axis, j in enumerate(position.columns):
            rows = np.flatnonzero(impossible[:, axis])
            yield Evidence.on(rows, j, certain[axis], _RANGES[axis], is_independent=True)

    def _ratios(self, points: Floats, rows: Integers, view: View, views: list[View]) -> Floats:
        """Return the likelihood ratio of each of `SLIPS`, times its prior, for some rows.

        Most of a small group may be wrong. So the odds against a place are bounded by those
        against one more mistake, times how much likelier a wider cloud finds the group's centre.
        """
        clouds = view.clouds.at(rows)
        ratios = self.law.under_slips(points, clouds)
        ratios /= self.law.density(points, clouds, view.remote_share)
        bound = np.full(len(rows), np.inf)
        for other in views:
            wide, share = other.clouds.at(rows), other.remote_share
            support = self.law.density(clouds.centres, wide, share)
            support /= self.law.density(points, wide, share)
            is_wider = wide.scales.prod(axis=1) > clouds.scales.prod(axis=1)
            bound = np.fmin(bound, np.where(is_wider, np.exp(2 * EVEN) * support, np.inf))
        return ratios / (1 + ratios.sum(axis=0) / bound)

    def _misplaced(
        self,
        position: Position,
        points: Floats,
        rows: Integers,
        view: View,
        ratios: Floats,
        impossible: Floats,
    ) -> Iterator[Evidence]:
        """Give evidence on the cells that the likeliest slip of each row spoils."""
        spoils = np.array([[axis in slip.axes for axis in BOTH] for slip in SLIPS])
        ratios = ratios * ~((impossible > 0) & ~spoils[:, None]).any(axis=-1)
        if (is_absent := position.columns == NONE).any():
            # With one coordinate there is no coincidence to go by, but that of an exact slip.
            ratios[(spoils & is_absent).any(axis=1) | [slip.undo is None for slip in SLIPS]] = 0
        total, best = ratios.sum(axis=0), ratios.argmax(axis=0)
        for k, slip in enumerate(SLIPS):
            at = np.flatnonzero((best == k) & (total >= np.exp(self.least_strength)))
            strength = np.maximum(np.log(total[at]), impossible[at].max(axis=1))
            posterior = ratios[k, at] / total[at] / (1 + np.exp(EVEN - strength))
            distances = kilometres(points[rows[at]], view.clouds.centres[rows[at]])
            far = np.array([f"about {km:,g} km from {view.others}" for km in distances], object)
            for axis in slip.axes:
                meant = slip.repair(points[rows[at]])[:, axis]
                yield Evidence.on(
                    rows[at],
                    position.columns[axis],
                    strength,
                    np.where(impossible[at, axis] > 0, _RANGES[axis], far) + slip.words,
                    suggested=np.array([float(f"{value:.15g}") for value in meant]),
                    confidence=self.confidence * posterior * (slip.undo is not None),
                    cause=slip.cause,
                    is_independent=slip.undo is not None,
                    partner=position.columns[1 - axis] if slip.cause == SWAPPED else NONE,
                )


def _fit_position(table: Table, columns: Integers) -> Position:
    points = _points(table, columns)
    shares = (is_on_globe(points).sum(axis=0) + 1) / ((~np.isnan(points)).sum(axis=0) + 1)
    rows, clouds, _ = Context().place(table, points, np.sort(table.sample))
    if not len(rows):
        return Position(columns, Clouds.nowhere(1), 0.0, shares, ())
    whole = clouds.at(np.zeros(1, dtype=int))
    remote_share = _remote_share(table, points, whole, PlaceLaw())
    return Position(columns, whole, remote_share, shares, search_contexts(table, points, whole))


def _remote_share(table: Table, points: Floats, whole: Clouds, law: PlaceLaw) -> float:
    rows, _, distinct = Context().place(table, points, np.sort(table.sample))
    return law.remote_share(points[rows[distinct]], whole)


def _points(table: Table, columns: Integers) -> Floats:
    """Return the position of each row. A value too large for any slip is cut back.

    A lone latitude is put on the prime meridian, and a lone longitude on the equator.
    """
    missing = np.zeros(table.n_rows)
    values = [missing if j == NONE else table.columns[j].values for j in columns]
    return np.clip(np.column_stack(values), -1e9, 1e9)
