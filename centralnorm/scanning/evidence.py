"""The numbers behind the small picture of each query, as plain data.

A picture is a backdrop, which many queries may share, and the places on it of the observed and the
suggested value. A backdrop has a `kind`, a `caption`, and a `key` that no other has:

- "histogram": `x`, with the `counts` that its values stand for, and a `band` of none or two ends;
- "scatter": `x` and `y`;
- "series": `y` in order, the names of its two `ends`, and whether it `is_residual`;
- "bars": the `labels` of some rows, and their `counts`.

An axis, `x` or `y`, has its `values`, and whether each `is_date`.
"""

from collections.abc import Callable, Hashable
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from centralnorm.checks.numbers.sequences import Ordering, names_text
from centralnorm.checks.table import DAY, Table
from centralnorm.common.types import Floats, Integers
from centralnorm.report.wording import count, listed
from centralnorm.scanning.comparisons import (
    Comparison,
    InGroup,
    InRelation,
    InSeries,
    InTwoGroups,
    OnMap,
    WithPartner,
)
from centralnorm.scanning.peers import Peers
from centralnorm.scanning.table import ScannedTable

Picture: TypeAlias = dict[str, Any]

#: All these were set by eye. A backdrop of the whole table has so many points, and that of a group,
#: of which there may be many, so many. A histogram also keeps so many single values at each end.
_POINTS, _GROUP_POINTS, _EXTREMES = 300, 80, 15
#: Fewer rows show no pattern, so the whole table is drawn in place of their group.
_FEWEST_FOR_SCATTER = 8
_MOST_BARS = 5
#: A label is compared with those of so many rows, which are most alike in a measurement.
_ALIKE = 30
#: A relation's residual below this share of the value is the noise of floating point.
_NOISE = 1e-9
#: The units of the time between two dates, in seconds.
_UNITS = {"days": DAY, "hours": 3600.0, "minutes": 60.0}


class Asked(NamedTuple):
    """A queried cell, by its row within the table at hand and the position of its column."""

    row: int
    column: int
    #: NaN for none, and for a label.
    suggested: float
    suggested_text: str
    #: Whether the suggestion is that the cell changed places with its partner.
    is_swap: bool
    #: A row to compare with, or `NONE`.
    other_row: int


class _Variable(NamedTuple):
    """A number for each row. The key of a column is its position."""

    key: Hashable
    name: str
    values: Floats
    is_date: bool = False


class Illustrator:
    """Makes the pictures of the queries on one table, of which `columns` has every column.

    `fitted_ranges` has the cutoffs of each column that has changed as a whole since the fit, and
    whose own values therefore show no contradiction.
    """

    def __init__(
        self, table: ScannedTable, columns: Table, fitted_ranges: dict[Hashable, list[float]]
    ) -> None:
        self._fitted_ranges = fitted_ranges
        self.table, self.columns, self.peers = table, columns, Peers(table, columns)
        self._backdrops: dict[Hashable, Picture] = {}
        self._medians, self._spans = cache(self._group_medians), cache(self._time_between)

    @np.errstate(over="ignore", invalid="ignore")
    def picture(self, cell: Asked, comparison: Comparison) -> Picture | None:
        """Return the "backdrop", and the points "observed" and "suggested", which may hold NaN."""
        if comparison is None:
            return None
        own = self._column(cell.column)
        is_text = self.columns.columns[cell.column].kind in ("label", "mixed")
        if is_text and np.isnan(own.values[cell.row]):
            return self._bars(cell, comparison)
        match comparison:
            case InSeries(ordering):
                picture = self._series(cell, ordering)
            case InRelation():
                picture = self._relation(cell, comparison)
            case OnMap(latitude, longitude):
                picture = self._scatter(cell, self._column(longitude), self._column(latitude), ())
            case WithPartner(partner, _) if own.is_date and self._column(partner).is_date:
                picture = self._interval(cell, partner)
            case WithPartner(partner, labels):
                picture = self._scatter(cell, self._column(partner), own, labels)
            case InTwoGroups(labels, others):
                picture = self._scatter(cell, self._medians(cell.column, others), own, labels)
            case InGroup(labels):
                picture = self._histogram(cell.row, own, cell.suggested, labels)
        return picture or self._histogram(cell.row, own, cell.suggested, ())

    def _histogram(
        self, row: int, variable: _Variable, suggested: float, labels: tuple[int, ...]
    ) -> Picture | None:
        group = self.peers.group(row, labels)

        def backdrop() -> Picture:
            values, counts = _order_statistics(variable.values[group.sample])
            among = self.peers.describe(group, is_sample=len(group.sample) < len(group.rows))
            band = self._fitted_ranges.get(variable.key, [])
            legend = ". Shaded: what was usual in the fitted table" * bool(band)
            return {
                "kind": "histogram",
                "caption": f"{variable.name} in {among}{legend}",
                "band": band,
                "x": _axis(values, is_date=variable.is_date),
                "counts": counts.tolist(),
            }

        shared = self._shared(("histogram", variable.key, labels, group.number), backdrop)
        return _picture(shared, [variable.values[row]], [suggested]) if shared["counts"] else None

    def _interval(self, cell: Asked, partner: int) -> Picture | None:
        """Draw the time between two dates, which a scatter of the dates themselves would hide."""
        spans, unit = self._spans(*sorted((cell.column, partner)))
        suggested = (cell.suggested - self._column(partner).values[cell.row]) / unit
        return self._histogram(cell.row, spans, suggested * np.sign(cell.column - partner), ())

    def _scatter(
        self, cell: Asked, across: _Variable, up: _Variable, labels: tuple[int, ...]
    ) -> Picture | None:
        xs, ys, group = across.values, up.values, self.peers.group(cell.row, labels)
        if labels and len(group.rows) < _FEWEST_FOR_SCATTER:
            return self._scatter(cell, across, up, ())

        def backdrop() -> Picture:
            rows = group.sample[np.isfinite(xs[group.sample]) & np.isfinite(ys[group.sample])]
            size = min(len(rows), _GROUP_POINTS if labels else _POINTS)
            ranks = (2 * np.arange(size) + 1) * len(rows) // (2 * size or 1)
            points = rows[np.argsort(xs[rows], kind="stable")[ranks]]
            is_sample = size < len(rows) or len(group.sample) < len(group.rows)
            among = self.peers.describe(group, is_sample=is_sample)
            return {
                "kind": "scatter",
                "caption": f"{up.name} against {across.name}, in {among}",
                "x": _axis(xs[points], is_date=across.is_date),
                "y": _axis(ys[points], is_date=up.is_date),
            }

        shared = self._shared(("scatter", across.key, up.key, labels, group.number), backdrop)
        observed = [xs[cell.row], ys[cell.row]]
        if not shared["x"]["values"] or np.isnan(observed).any():
            return None
        suggested = observed[::-1] if cell.is_swap else observed.copy()
        suggested[int(up.key == cell.column)] = cell.suggested
        return _picture(shared, observed, suggested)

    def _series(self, cell: Asked, ordering: Ordering) -> Picture | None:
        own, times = self._column(cell.column), ordering.times
        rows = self.peers.neighbours(cell.row, ordering, cell.other_row)
        order = f"order of {names_text(self.columns, times)}" if times else "the table's order"
        among = self.peers.sharing(cell.row, ordering.labels)
        backdrop = {
            "caption": f"{own.name} in the nearby rows{among}, in {order}",
            "y": _axis(own.values[rows], is_date=own.is_date),
            "is_residual": False,
        }
        return self._line(cell, rows, times, backdrop, cell.suggested)

    def _relation(self, cell: Asked, relation: InRelation) -> Picture | None:
        """Draw the residuals of the relation, since a breach may be tiny beside the values."""
        own = self._column(cell.column)
        rows = self.peers.neighbours(cell.row, Ordering((), ()))
        implied = relation.implied(np.r_[rows, cell.row])
        residuals = np.r_[own.values[rows], cell.suggested] - implied
        residuals[np.abs(residuals) < _NOISE * np.abs(implied)] = 0
        others = listed([self._column(j).name for j in relation.others])
        verb = "implies" if len(relation.others) == 1 else "imply"
        backdrop = {
            "caption": f"{own.name} minus what {others} {verb}, in the nearby rows",
            "y": _axis(residuals[:-1], is_date=False),
            "is_residual": True,
        }
        return self._line(cell, rows, (), backdrop, residuals[-1])

    def _line(
        self,
        cell: Asked,
        rows: Integers,
        times: tuple[int, ...],
        backdrop: Picture,
        suggested: float,
    ) -> Picture | None:
        values, place = backdrop["y"]["values"], rows.tolist().index(cell.row)
        if np.isfinite(values).sum() < 2:
            return None
        ends = self.table.whereabouts(rows[[0, -1]] + self.table.first_row)
        if times:
            ends = ["-".join(self.table.cell_text(row, j) for j in times) for row in rows[[0, -1]]]
        key = "series", cell.row, cell.column
        shared = self._shared(key, lambda: backdrop | {"kind": "series", "ends": ends})
        return _picture(shared, [place, values[place]], [place, suggested])

    def _bars(self, cell: Asked, comparison: Comparison) -> Picture:
        """Count the labels of the cell's peers: its own, the suggested one and the commonest."""
        group = self.peers.group(
            cell.row, comparison.labels if isinstance(comparison, InGroup) else ()
        )
        among = self.peers.describe(group, is_sample=False)
        if isinstance(comparison, WithPartner):
            partner, rows = self._column(comparison.partner), group.sample
            distances = np.abs(partner.values[rows] - partner.values[cell.row])
            rows = np.union1d(rows[np.argsort(distances, kind="stable")[:_ALIKE]], cell.row)
            group = group._replace(number=cell.row, rows=rows)
            among = f"{len(rows)} rows with the nearest {partner.name}"
        column = self.columns.columns[cell.column]
        codes, texts = column.categories
        own, suggested = texts[codes[cell.row]], cell.suggested_text

        def backdrop() -> Picture:
            found, counts = np.unique(codes[group.rows], return_counts=True)
            order = np.argsort(-counts, kind="stable")
            sizes = dict(zip([texts[k] for k in found[order]], counts[order].tolist(), strict=True))
            shown = list(dict.fromkeys([own, *filter(None, [suggested, *sizes])]))[:_MOST_BARS]
            shown.sort(key=lambda text: -sizes.get(text, 0))
            rest = len(sizes.keys() - {"", *shown})
            caption = f"{column.name} in {among}"
            return {
                "kind": "bars",
                "caption": caption + f"; {count(rest, 'other label')} left out" * bool(rest),
                "labels": shown,
                "counts": [sizes.get(text, 0) for text in shown],
            }

        key = "bars", cell.column, among, group.number, own, suggested
        shared = self._shared(key, backdrop)
        labels = shared["labels"]
        return _picture(
            shared, [labels.index(own)], [labels.index(suggested) if suggested else np.nan]
        )

    def _shared(self, key: Hashable, make: Callable[[], Picture]) -> Picture:
        if key not in self._backdrops:
            self._backdrops[key] = make() | {"key": (self.table.first_row, len(self._backdrops))}
        return self._backdrops[key]

    def _column(self, position: int) -> _Variable:
        column = self.columns.columns[position]
        return _Variable(position, column.name, column.values, column.kind == "date")

    def _group_medians(self, column: int, labels: tuple[int, ...]) -> _Variable:
        name = f"its median by {names_text(self.columns, labels)}"
        return _Variable(("medians", column, labels), name, self.peers.medians(column, labels))

    def _time_between(self, first: int, second: int) -> tuple[_Variable, float]:
        """Return it in the largest unit that its usual length reaches, and that unit."""
        start, end = self._column(first), self._column(second)
        seconds = end.values - start.values
        lengths = np.abs(seconds[np.abs(seconds) > 0])
        usual = np.median(lengths) if len(lengths) else DAY
        word = next((word for word, unit in _UNITS.items() if usual >= unit), "minutes")
        name = f"The {word} from {start.name} to {end.name}"
        return _Variable(("between", first, second), name, seconds / _UNITS[word]), _UNITS[word]


def _axis(values: Floats, *, is_date: bool) -> dict[str, Any]:
    return {"values": values.tolist(), "is_date": is_date}


def _picture(backdrop: Picture, observed: list[Any], suggested: list[Any]) -> Picture:
    points = {"observed": observed, "suggested": suggested}
    return {"backdrop": backdrop} | {name: list(map(float, at)) for name, at in points.items()}


def _order_statistics(values: Floats) -> tuple[Floats, Integers]:
    """Return values at even steps of rank and at both ends, and how many each stands for."""
    ordered = np.sort(values[np.isfinite(values)])
    ranks = np.arange(len(ordered))
    if len(ranks) > _POINTS + 2 * _EXTREMES:
        middle = np.linspace(_EXTREMES, len(ranks) - _EXTREMES - 1, _POINTS).astype(int)
        ranks = np.r_[ranks[:_EXTREMES], middle, ranks[-_EXTREMES:]]
    distinct, which = np.unique(ordered[ranks], return_inverse=True)
    return distinct, np.bincount(which, np.diff(ranks, append=len(ordered))).astype(int)
