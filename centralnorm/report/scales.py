"""The axis of a query's picture. It shows the bulk of the values, however far off some lie."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from centralnorm.common.text import number_text
from centralnorm.common.types import Floats

#: All these were set by eye. The bulk lies between these quantiles, and the core of an axis
#: reaches at most so many widths of the bulk beyond it.
_BULK, _REACH = (0.1, 0.9), 2.5
#: Each tail takes this share of the axis, of which that share is a gap.
_TAIL, _GAP = 0.17, 0.3
#: Without tails, the core would have less than this share of the axis.
_LEAST_CORE = 0.35
#: A bulk of positive values whose ends differ by this factor gets a logarithmic axis.
_LOG_RATIO = 15
#: A round step may be this share of the one that would give as many ticks as were asked for.
_SLACK = 0.7
#: Larger values would overflow in a difference.
_LARGEST = 1e300
_DAY, _YEAR = 86_400, 365.2425 * 86_400
#: In seconds since 1970: the years 1 to 9999.
_DATES = (-6.2e10, 2.5e11)


class Tick(NamedTuple):
    """A labelled place on an axis, from 0 to 1."""

    place: float
    text: str


class Scale:
    """Even over its core. Values far beyond lie in a tail, past a break, on a logarithmic scale."""

    def __init__(
        self,
        values: Floats,
        marks: Floats,
        *,
        counts: Floats | None = None,
        is_date: bool = False,
        is_plain: bool = False,
    ) -> None:
        """Fit a backdrop's `values` and make room for some `marks`; `is_plain` forbids tails."""
        is_known = np.isfinite(values)
        weights = (np.ones(len(values)) if counts is None else counts)[is_known]
        values = values[is_known].clip(-_LARGEST, _LARGEST)
        bulk = np.quantile(values, _BULK, weights=weights, method="inverted_cdf")
        may_bend = bulk[0] >= 0 and not (is_date or is_plain)
        self._is_date, self._unit = is_date, _log_unit(values, weights, marks) if may_bend else None
        self._values = np.r_[values, marks[np.isfinite(marks)]].clip(-_LARGEST, _LARGEST)
        points, (low, high) = self._bent(self._values), self._bent(bulk)
        reach = _REACH * (high - low)
        core = points[(points >= low - reach) & (points <= high + reach)]
        self._ends, self._core = (points.min(), points.max()), (core.min(), core.max())
        if is_plain or not 0 < np.ptp(core) < _LEAST_CORE * np.ptp(points):
            self._core = self._ends
        self._tails = [_TAIL * (self._ends[side] != self._core[side]) for side in (0, 1)]

    @property
    def breaks(self) -> list[float]:
        """The places at which a tail begins."""
        low, high = self._tails
        return [low * (1 - _GAP / 2)] * bool(low) + [1 - high * (1 - _GAP / 2)] * bool(high)

    def place(self, values: Floats) -> Floats:
        """Return places from 0 to 1; NaN for NaN."""
        points, (low, high) = self._bent(values.clip(-_LARGEST, _LARGEST)), self._core
        if low == high:
            return 0.5 + 0 * points
        places = self._tails[0] + (points.clip(low, high) - low) / (high - low) * (
            1 - sum(self._tails)
        )
        for sign, edge, end, tail in zip((-1, 1), self._core, self._ends, self._tails, strict=True):
            if tail:
                beyond = np.maximum(sign * (points - edge), 0)
                depth, deepest = (
                    np.log(one + (high - low)) - np.log(high - low)
                    for one in (beyond, abs(end - edge))
                )
                share = _GAP + (1 - _GAP) * depth / max(deepest, 1e-9)
                places += sign * tail * share * (beyond > 0)
        return np.asarray(places)

    def ticks(self, most: int) -> list[Tick]:
        """Return the far end of each tail, and then about `most` round values of the core."""
        points = self._bent(self._values)
        core = self._values[(points >= self._core[0]) & (points <= self._core[1])]
        low, high = float(core.min()), float(core.max())
        ends = [self._values.min(), self._values.max()]
        values = [end for end, tail in zip(ends, self._tails, strict=True) if tail]
        if self._is_date:
            unit, rounded = _round_dates(low, high, most)
            texts = [_date_text(value, unit) for value in (*values, *rounded)]
        else:
            least_step = float((core % 1 == 0).all())
            rounded = _round_numbers(low, high, most, least_step)
            rounded = rounded if self._unit is None or high <= 0 else self._decades(high)
            texts = [
                *(number_text(end, 3) for end in values),
                *(number_text(v, 12) for v in rounded),
            ]
        places = self.place(np.array([*values, *rounded], dtype=float)).tolist()
        is_inside = [True] * len(values) + [low <= value <= high for value in rounded]
        return list(compress(map(Tick, places, texts), is_inside))

    def _decades(self, high: float) -> list[float]:
        assert self._unit is not None
        powers = np.arange(np.floor(np.log10(high)), np.log10(self._unit) - 1, -1)
        return [*(10.0**powers).tolist(), 0.0, *(3 * 10.0**powers).tolist()]

    @np.errstate(over="ignore")
    def _bent(self, values: Floats) -> Floats:
        if self._unit is None:
            return values
        return np.asarray(np.arcsinh((values / self._unit).clip(-_LARGEST, _LARGEST)))


def _log_unit(values: Floats, weights: Floats, marks: Floats) -> float | None:
    """Return the size from which an axis is logarithmic, or None if it had better be even."""
    if not (is_positive := values > 0).any():
        return None
    low, high = np.quantile(
        values[is_positive], _BULK, weights=weights[is_positive], method="inverted_cdf"
    )
    if high / _LOG_RATIO <= low:
        return None
    return float(max(marks[marks > 0].min(initial=low), low / _LOG_RATIO**2, 1 / _LARGEST) / 2)


def _round_numbers(low: float, high: float, most: int, least_step: float) -> list[float]:
    if not (rough := max((high - low) / most, least_step)) > 1e-12 * max(abs(low), 1e-290):
        return [low]
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
    step = steps[steps >= max(_SLACK * rough, least_step)][0]
    values: list[float] = (step * np.arange(np.ceil(low / step), high // step + 2)).tolist()
    return values


def _round_dates(low: float, high: float, most: int) -> tuple[str, list[float]]:
    """Return the largest unit of the calendar that the span has several of, and such moments."""
    lengths = {"Y": _YEAR, "M": _YEAR / 12, "D": _DAY}
    unit = next((unit for unit, length in lengths.items() if high - low > 2 * length), "m")
    unit = "D" if low % _DAY == high % _DAY == 0 and unit == "m" else unit
    ends = np.clip([low, high], *_DATES).astype("datetime64[s]").astype(f"datetime64[{unit}]")
    first, last = ends.astype(int).tolist()
    counts = np.array(_round_numbers(first, last, most, least_step=1), dtype=int)
    return unit, counts.astype(f"datetime64[{unit}]").astype("datetime64[s]").astype(float).tolist()


def _date_text(seconds: float, unit: str) -> str:
    moment = np.datetime64(int(np.clip(seconds, *_DATES)), "s")
    return str(moment.astype(f"datetime64[{unit}]")).replace("T", " ")
