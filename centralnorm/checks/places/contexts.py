"""What a row's position is compared with: all the others, its group, and its track."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import NONE
from centralnorm.checks.places.positions import Clouds, distinct_places
from centralnorm.checks.places.slips import PlaceLaw, is_on_globe
from centralnorm.checks.steps import MOST_LABELS, label_codes
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers

#: The search reads so many rows, and keeps so many labels and one track. Each must raise the mean
#: log density of the places by this much. All were set by judgement.
SEARCHED_ROWS, KEPT_LABELS, LEAST_GAIN = 4000, 3, 0.5


class Placed(NamedTuple):
    """The rows that have a context, and the cloud of each."""

    rows: Integers
    clouds: Clouds
    #: Positions among `rows`, one for each place, since a place that many rows share counts once.
    distinct: Integers


class View(NamedTuple):
    """What one context expects of every row of a table."""

    #: For a sentence, such as "the other places with the same site".
    others: str
    clouds: Clouds
    remote_share: float


class Context(NamedTuple):
    """The rows that share a label, or all of them; and the time that makes a track of them."""

    label: int = NONE
    time: int = NONE

    def place(self, table: Table, points: Floats, rows: Integers) -> Placed:
        """Find the clouds of some rows, from those rows alone."""
        rows = rows[is_on_globe(points[rows]).all(axis=1)]
        groups = np.zeros(len(rows), dtype=int)
        if self.time != NONE:
            rows = rows[table.columns[self.time].present[rows]]
            groups = groups[: len(rows)]
        if self.label != NONE:
            groups = label_codes(table.columns[self.label].cells.iloc[rows])
            rows, groups = rows[groups >= 0], groups[groups >= 0]
        if not len(rows):
            return Placed(rows, Clouds.nowhere(0), rows)
        if self.time == NONE:
            distinct = distinct_places(points[rows], groups)
            clouds = Clouds.of_groups(points[rows[distinct]], groups[distinct])
            return Placed(rows, clouds.at(groups), distinct)

        order = np.lexsort((table.columns[self.time].values[rows], groups))
        rows, groups = rows[order], groups[order]
        has_moved = np.r_[True, np.diff(points[rows], axis=0).any(axis=1) | (np.diff(groups) != 0)]
        clouds = Clouds.of_track(points[rows[has_moved]], groups[has_moved])
        return Placed(rows, clouds.at(np.cumsum(has_moved) - 1), np.flatnonzero(has_moved))

    def view(self, table: Table, points: Floats, law: PlaceLaw) -> View:
        """Find the clouds of all rows."""
        rows, clouds, distinct = self.place(table, points, np.arange(len(points)))
        of_all = Clouds.nowhere(len(points))
        of_all.centres[rows], of_all.scales[rows] = clouds
        others = "the places before and after it in time"
        if self.time == NONE:
            others = f"the other places with the same {table.columns[self.label].name}"
        return View(others, of_all, law.remote_share(points[rows[distinct]], clouds.at(distinct)))


def search_contexts(table: Table, points: Floats, whole: Clouds) -> tuple[Context, ...]:
    """Find the labels and the track that say most about where a row lies."""
    law, searched = PlaceLaw(), np.sort(table.sample[:SEARCHED_ROWS])

    n_places = len(Context().place(table, points, searched).distinct) + 1

    def gain(context: Context) -> float:
        rows, clouds, distinct = context.place(table, points, searched)
        places, share = points[rows[distinct]], law.least_remote_share
        ratios = law.density(places, clouds.at(distinct), share) / law.density(places, whole, share)
        return float(np.nansum(np.log(ratios))) / max(len(places), n_places)

    labels = [Context(j) for j, _ in table.of_kind("label")][:MOST_LABELS]
    gains = {context: gain(context) for context in labels}
    ranked = sorted(labels, key=lambda context: -gains[context])
    kept = [context for context in ranked[:KEPT_LABELS] if gains[context] > LEAST_GAIN]

    time = next((j for j, _ in table.of_kind("date")), NONE)
    if time != NONE:
        tracks = [Context(context.label, time) for context in (Context(), *ranked[:KEPT_LABELS])]
        gains |= {track: gain(track) for track in tracks}
        best = max(tracks, key=gains.__getitem__)
        if gains[best] > max([0, *map(gains.__getitem__, labels)]) + LEAST_GAIN:
            kept.append(best)
    return tuple(kept)
