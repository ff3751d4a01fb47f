"""Pairs of latitude and longitude, and the places that their rows are expected near."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from centralnorm.checks.evidence import NONE
from centralnorm.checks.table import Column, Table
from centralnorm.common.types import Floats, Integers
from centralnorm.margins.writing import usual_last_place

LATITUDE, LONGITUDE = 0, 1
EARTH_RADIUS = 6371.0
_AXES = dict.fromkeys(("lat", "latitude", "latitud"), LATITUDE) | dict.fromkeys(
    ("lng", "lon", "long", "longitude", "longitud"), LONGITUDE
)
#: These may follow the axis in a name. An end tells one pair from another, and a unit does not.
_ENDS = {"start", "end", "from", "to", "min", "max", "origin", "dest", "destination"}
_UNITS = {"dd", "dec", "decimal", "deg", "degree", "degrees", "wgs", "gps"}
_UNITS |= {"north", "south", "east", "west", "n", "s", "e", "w", "x", "y"}
#: With these, a name is that of a difference, an error or a part of a coordinate.
_DERIVED = {"change", "delta", "diff", "err", "error", "range", "sd", "se", "span", "uncertainty"}
#: The least scale of a cloud in degrees, about 100 m, and as a share of its other scale.
LEAST_SCALE, LEAST_ASPECT = 0.001, 0.2
SCALE_LEVELS = np.linspace(0.5, 0.85, 8)


def coordinate_columns(table: Table) -> list[tuple[int, int]]:
    """Return the latitude and longitude of each position in a row; one of them may be `NONE`."""
    found: dict[tuple[str, ...], tuple[list[int], list[int]]] = {}
    for j, column in table.of_kind("coordinate", "measurement"):
        if (axis := _axis(column)) is not None:
            rest = tuple(w for w in column.words if w not in _AXES and w not in _UNITS)
            found.setdefault(rest, ([], []))[axis].append(j)
    pairs: list[tuple[int, int]] = []
    for latitudes, longitudes in found.values():
        pairs += zip(latitudes, longitudes, strict=False)
        pairs += [(j, NONE) for j in latitudes[len(longitudes) :] if _is_plain(table.columns[j])]
        pairs += [(NONE, j) for j in longitudes[len(latitudes) :] if _is_plain(table.columns[j])]
    return pairs


def _axis(column: Column) -> int | None:
    words = [w for w in column.words if len(w) > 1 and w not in _UNITS and w not in _ENDS]
    if not words or not _DERIVED.isdisjoint(words):
        return None
    return _AXES.get(words[-1], _AXES.get(words[0]) if len(words) == 2 else None)


def _is_plain(column: Column) -> bool:
    """Without a partner, "lat" may be a latency and "long" a length, but those have few digits."""
    if not {"latitude", "longitude"}.isdisjoint(column.words):
        return True
    return column.kind == "coordinate" and usual_last_place(column.values) < -2


def wrap(degrees: Floats) -> Floats:
    """Bring angles into the range from -180 to 180."""
    return degrees - 360 * np.rint(degrees / 360)


def offsets(points: Floats, centres: Floats) -> Floats:
    """Return the degrees north and east from some centres, the short way round the globe."""
    difference = points - centres
    return np.stack([difference[..., LATITUDE], wrap(difference[..., LONGITUDE])], axis=-1)


def kilometres(points: Floats, centres: Floats) -> Floats:
    """Return the distances along a great circle, to two significant digits."""
    (north, east), (centre_north, centre_east) = np.radians(points.T), np.radians(centres.T)
    haversine = np.sin((north - centre_north) / 2) ** 2
    haversine += np.cos(north) * np.cos(centre_north) * np.sin((east - centre_east) / 2) ** 2
    angles = 2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    return np.array([float(f"{km:.2g}") for km in EARTH_RADIUS * angles])


class Clouds(NamedTuple):
    """A centre, and a scale for each axis, for each of some places. NaN where there is none."""

    centres: Floats
    scales: Floats

    @classmethod
    def of_groups(cls, places: Floats, groups: Integers) -> Self:
        """Give each group from 0 up its medians, and the scales of its places around them.

        The scale is the geometric mean of several quantiles, so that it gives way slowly as the
        share of wrong places grows. A small group borrows from the others.
        """
        angles = np.radians(places[:, LONGITUDE])
        sine, cosine = (np.bincount(groups, part(angles)) for part in (np.sin, np.cos))
        meridians = np.c_[np.zeros(len(sine)), np.degrees(np.arctan2(sine, cosine))]
        centres = (
            meridians + _quantiles(offsets(places, meridians[groups]), groups, np.array([0.5]))[0]
        )
        sizes = np.abs(offsets(places, centres[groups]))
        logs = np.log(_floor(_quantiles(sizes, groups, SCALE_LEVELS))).mean(axis=0)

        counts = np.bincount(groups)[:, None]
        freedom = np.maximum(counts - 2, 0)
        pooled = (freedom * logs).sum(axis=0) / max(freedom.sum(), 1)
        scales = np.exp(np.maximum(logs, (freedom * logs + 3 * pooled) / (freedom + 3)))
        return cls(np.where(freedom > 0, centres, np.nan), scales)

    @classmethod
    def of_track(cls, places: Floats, groups: Integers) -> Self:
        """Expect each of some places, in order within groups, amid the three on either side."""
        shifts = np.array([-3, -2, -1, 1, 2, 3])[:, None]
        own = np.arange(len(places))
        around = own + shifts
        # At the end of a track, the places on the other side stand in.
        for _ in range(2):
            is_inside = (around >= 0) & (around < len(places))
            is_inside &= groups[np.clip(around, 0, len(places) - 1)] == groups
            around = np.where(is_inside, around, own - shifts - 3 * np.sign(shifts))
        around = np.clip(around, 0, len(places) - 1)
        nearby = np.sort(offsets(places[around], places), axis=0)
        centres = places + (nearby[2] + nearby[3]) / 2
        local = (nearby[4] - nearby[1]) / 2
        scales = _floor(np.maximum(local, np.median(local, axis=0)))
        return cls(np.where(is_inside.all(axis=0)[:, None], centres, np.nan), scales)

    @classmethod
    def nowhere(cls, n_places: int) -> Self:
        """Make room for some clouds."""
        return cls(np.full((n_places, 2), np.nan), np.full((n_places, 2), np.nan))

    def at(self, index: np.ndarray) -> "Clouds":
        """Return the clouds at some positions."""
        return Clouds(self.centres[index], self.scales[index])


def distinct_places(points: Floats, groups: Integers) -> Integers:
    """Return a row for each distinct place of each group."""
    places = pd.factorize(points[:, LATITUDE] + 1j * points[:, LONGITUDE])[0]
    which, kinds = pd.factorize(places * (groups.max(initial=0) + 1) + groups)
    rows = np.zeros(len(kinds), dtype=int)
    rows[which] = np.arange(len(which))
    return rows


def _quantiles(values: Floats, groups: Integers, levels: Floats) -> Floats:
    """Return the quantiles of each column, with the axes level, group and column."""
    counts = np.bincount(groups)
    # No coordinate or offset reaches 1000 degrees, so one sort orders the groups and each within.
    ordered = np.sort(values + 2000.0 * groups[:, None], axis=0)
    at = np.cumsum(counts) - counts + np.multiply.outer(levels, counts - 1)
    middle = (ordered[np.floor(at).astype(int)] + ordered[np.ceil(at).astype(int)]) / 2
    return middle - 2000.0 * np.arange(len(counts))[:, None]


def _floor(scales: Floats) -> Floats:
    return np.maximum(scales, np.maximum(LEAST_ASPECT * scales[..., ::-1], LEAST_SCALE))
