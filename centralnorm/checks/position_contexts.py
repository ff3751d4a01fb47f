"""What a row's position is compared with: all the others, its group, and its track."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.evidence import NONE
from centralnorm.checks.position_slips import PlaceLaw, is_on_globe
from centralnorm.checks.positions import Clouds, distinct_places
from centralnorm.checks.steps import MOST_LABELS, label_codes
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Integers

#: The search reads so many rows, and keeps so many labels and one track. Each must raise the mean
#: log density of the places by this much. All were set by judgement.
SEARCHED_ROWS, KEPT_LABELS, LEAST_GAIN = 4000, 3, 0.5


class Context(NamedTuple):
    """The rows that share a label, or all of them; and the time that makes a track of them."""

    label: int = NONE
    time: int = NONE

    def clouds(
        self, table: Table, points: Floats, rows: Integers
    ) -> tuple[Integers, Clouds, Integers]:
        """Return those of `rows` that have a context, their clouds, and one for each place.

        The last are positions among the first: a place that many rows share counts once.
        """
        groups = np.zeros(len(rows), dtype=int)
        if self.label != NONE:
            groups = label_codes(table.columns[self.label].cells.iloc[rows])
        is_used = (groups >= 0) & is_on_globe(points[rows]).all(axis=1)
        if self.time != NONE:
            is_used &= table.columns[self.time].present[rows]
        rows, groups = rows[is_used], np.unique(groups[is_used], return_inverse=True)[1]
        if not len(rows):
            return rows, Clouds(points[rows], points[rows]), rows
        if self.time == NONE:
            distinct, _ = distinct_places(points[rows], groups)
            clouds = Clouds.of_groups(points[rows[distinct]], groups[distinct])
            return rows, clouds.at(groups), distinct

        order = np.lexsort((table.columns[self.time].values[rows], groups))
        rows, groups = rows[order], groups[order]
        has_moved = np.r_[True, np.diff(points[rows], axis=0).any(axis=1) | (np.diff(groups) != 0)]
        clouds = Clouds.of_track(points[rows[has_moved]], groups[has_moved])
        return rows, clouds.at(np.cumsum(has_moved) - 1), np.flatnonzero(has_moved)


def search_contexts(table: Table, points: Floats, whole: Clouds) -> tuple[Context, ...]:
    """Find the labels and the track that say most about where a row lies."""
    law, rows = PlaceLaw(), np.sort(table.sample[:SEARCHED_ROWS])

    def gain(context: Context) -> float:
        used, clouds, distinct = context.clouds(table, points, rows)
        places, share = points[used[distinct]], law.least_remote_share
        ratios = law.density(places, clouds.at(distinct), share) / law.density(places, whole, share)
        return float(np.nansum(np.log(ratios))) / max(len(places), 1)

    labels = [Context(j) for j, _ in table.of_kind("label")][:MOST_LABELS]
    gains = {context: gain(context) for context in labels}
    kept = sorted((one for one in labels if gains[one] > LEAST_GAIN), key=lambda one: -gains[one])
    kept = kept[:KEPT_LABELS]

    time = next((j for j, _ in table.of_kind("date")), NONE)
    if time != NONE:
        tracks = {Context(one.label, time): gains.get(one, 0) for one in (Context(), *kept)}
        gains = {track: gain(track) for track in tracks}
        best = max(gains, key=gains.__getitem__)
        if gains[best] > tracks[best] + LEAST_GAIN:
            kept.append(best)
    return tuple(kept)
