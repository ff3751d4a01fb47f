"""The distribution of a cell given its neighbours in time, as well as its own row.

Tables here hold consecutive rows of one or more series. A cell is predicted from the three usable
cells on either side: from their residuals, and from their z-scores themselves. A cell is usable
unless it is missing or a spike. `first` is always the prediction from each row alone.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.models.interface import Prediction
from centralnorm.models.refinement import (
    Features,
    fit_center,
    fit_spread,
    rescaling,
    stretch_from,
)
from centralnorm.robust.univariate import capped_scale, count, median, ratio

#: Series are used from this many values, the textbook small sample less a few gaps.
FEWEST_VALUES = 25
#: A neighbour is at most this many rows away. Set by judgement.
WINDOW = 6
#: A column uses time if that shrinks its residuals to this share. Chance leaves 1 - 2.5/sqrt(n).
MOST_REMAINING = 0.92
#: A cell this many standard deviations beyond both neighbours is a spike, and predicts no other
#: cell. Set by judgement.
SPIKE = 3.0
_N_NEIGHBOURS = 3
_BEFORE, _AFTER = -1, 1
#: The neighbours may stretch or shrink a scale by up to this factor. Set by judgement.
MOST_STRETCH = 6.0


class SideFit(NamedTuple):
    """The regressions for cells with neighbours on both sides, or on one."""

    center: Floats
    spread: Floats
    #: The standard deviation of what remains, in z-scores.
    scale: Floats


class SeriesModel(NamedTuple):
    """Each array has one entry, or one line, for each of `columns`."""

    columns: Integers
    #: How far a residual, and a z-score, must lie beyond both neighbours to be a spike.
    spike_heights: Floats
    two_sided: SideFit
    one_sided: SideFit
    #: The median size of a step between neighbours, and of the time between them.
    typical_steps: Floats
    typical_interval: float
    window: int
    most_stretch: float

    @property
    def overlap(self) -> int:
        """The rows on either side that a cell's prediction can depend on."""
        return (_N_NEIGHBOURS + 1) * self.window

    def apply(self, z: Floats, first: Prediction, series: Integers, times: Floats) -> Prediction:
        """Return the law of each cell given its neighbours too."""
        own, center, scale = (table[:, self.columns] for table in (z, first.center, first.scale))
        usable = _usable(own, center, series, self.spike_heights, self.window)
        before = _Side.of(own, center, usable, series, times, _BEFORE, self.window)
        after = _Side.of(own, center, usable, series, times, _AFTER, self.window)
        new_center, new_scale = center.copy(), scale.copy()
        only = before.filled_from(after)
        for fit, pair, cells in (
            (self.one_sided, (only, only), only.present),
            (self.two_sided, (before, after), before.present & after.present),
        ):
            shift, spread = _predict(
                fit, *pair, center, scale, self.typical_interval, self.most_stretch
            )
            np.copyto(new_center, center + shift, where=cells)
            np.copyto(new_scale, spread, where=cells)
        whole_center, whole_scale = np.copy(first.center), np.copy(first.scale)
        whole_center[:, self.columns], whole_scale[:, self.columns] = new_center, new_scale
        return Prediction.around(z, whole_center, whole_scale)

    def suits(self, z: Floats, series: Integers) -> bool:
        """Return whether consecutive rows are about as alike as in the fit, and so not shuffled."""
        ratios = typical_steps(z[:, self.columns], series) / np.maximum(self.typical_steps, 1e-3)
        return not np.median(np.nan_to_num(ratios)) > 3


class _Side(NamedTuple):
    """The nearest usable cells on one side, nearest first along the last axis."""

    residuals: Floats
    z: Floats
    intervals: Floats
    present: Mask

    @classmethod
    def of(
        cls,
        z: Floats,
        center: Floats,
        usable: Mask,
        series: Integers,
        times: Floats,
        way: int,
        window: int,
    ) -> "_Side":
        nearest = _nearest(usable, series, way, window)
        present = nearest >= 0
        columns = np.arange(z.shape[1])
        rows = [nearest]
        for _ in range(_N_NEIGHBOURS - 1):
            further = nearest[rows[-1], columns]
            rows.append(np.where(present & (further >= 0), further, rows[-1]))
        at = np.stack(rows, axis=2), columns[:, None]
        residuals = np.where(present[..., None], (z - center)[at], 0)
        values = np.where(present[..., None], z[at], 0)
        return cls(residuals, values, np.abs(times[nearest] - times[:, None]), present)

    def filled_from(self, other: "_Side") -> "_Side":
        """Take the other side's neighbours for the cells that have none on this one."""
        here = self.present
        return _Side(
            np.where(here[..., None], self.residuals, other.residuals),
            np.where(here[..., None], self.z, other.z),
            np.where(here, self.intervals, other.intervals),
            here | other.present,
        )

    def features(self, center: Floats) -> Floats:
        """The neighbours' residuals, how far the nearest is from the centre, and their slope."""
        offset = self.z[..., 0] - center
        slope = self.z[..., 0] - self.z[..., 1]
        return np.concatenate([self.residuals, np.stack([offset, slope], axis=2)], axis=2)


def fit_series(z: Floats, first: Prediction, series: Integers, times: Floats) -> SeriesModel | None:
    """Fit the columns whose neighbours tell something that their rows do not; None if none do."""
    columns = np.flatnonzero(remaining_shares(z, first, series) < 1)
    if not len(columns):
        return None
    own, center, scale = (table[:, columns] for table in (z, first.center, first.scale))
    heights = SPIKE * np.column_stack([_roughness(table, series) for table in (own - center, own)])
    usable = _usable(own, center, series, heights, WINDOW)
    before = _Side.of(own, center, usable, series, times, _BEFORE, WINDOW)
    after = _Side.of(own, center, usable, series, times, _AFTER, WINDOW)
    intervals = np.diff(times)[np.diff(series) == 0]
    interval = float(np.median(intervals[intervals > 0])) if (intervals > 0).any() else 1.0
    two_sided, remaining = _fit_side(own, center, scale, before, after, interval)
    one_sided, _ = _fit_side(own, center, scale, before, before, interval)

    if not (useful := remaining < _needed_share(count(own.T))).any():
        return None
    return SeriesModel(
        columns=columns[useful],
        spike_heights=heights[useful],
        two_sided=take(two_sided, useful),
        one_sided=take(one_sided, useful),
        typical_steps=typical_steps(own, series)[useful],
        typical_interval=interval,
        window=WINDOW,
        most_stretch=MOST_STRETCH,
    )


def remaining_shares(z: Floats, first: Prediction, series: Integers) -> Floats:
    """Estimate the share of each residual scale that neighbours would leave; 1 if no help."""
    steps = np.fmin(typical_steps(z - first.center, series), typical_steps(z, series))
    # Independent normal values are 0.95 standard deviations apart.
    shares = steps / 0.95 / np.maximum(capped_scale((z - first.center).T), 1e-3)
    counts = count(z.T)
    helps = (counts >= FEWEST_VALUES) & (shares < _needed_share(counts))
    return np.where(helps & ~_are_sorted(z, series), shares.clip(min=0.1), 1)


def _needed_share(counts: Integers) -> Floats:
    """Return the share of the scale below which a gain is neither negligible nor chance."""
    return np.minimum(MOST_REMAINING, 1 - 2.5 / np.sqrt(np.maximum(counts, 1)))


def _are_sorted(z: Floats, series: Integers) -> Mask:
    """Find the monotone columns. If rows were sorted by one, its errors have like neighbours."""
    steps = np.diff(z, axis=0)[np.diff(series) == 0]
    return ~((steps > 0).any(axis=0) & (steps < 0).any(axis=0))


def typical_steps(table: Floats, series: Integers) -> Floats:
    """Return each column's median step between neighbours, or half its mean step if larger."""
    steps = np.abs(np.diff(table, axis=0)[np.diff(series) == 0]).T
    if not steps.size:
        return np.full(table.shape[1], np.nan)
    capped_mean = np.nansum(steps.clip(max=1), axis=1) / np.maximum(count(steps), 1)
    return np.fmax(median(steps), capped_mean / 2)


def _roughness(table: Floats, series: Integers) -> Floats:
    """Return the standard deviation of each cell around the mean of its two neighbours."""
    bends = (table[1:-1] - table[2:] / 2 - table[:-2] / 2)[series[2:] == series[:-2]]
    rough = capped_scale(bends.T) if len(bends) else 0
    return np.fmax(rough, typical_steps(table, series) / 2)


def _nearest(usable: Mask, series: Integers, way: int, window: int) -> Integers:
    """Return the row of each cell's nearest usable neighbour, before or after it; else -1."""
    if way == _AFTER:
        mirrored = _nearest(usable[::-1], series[::-1], _BEFORE, window)[::-1]
        return np.where(mirrored < 0, -1, len(usable) - 1 - mirrored)
    rows = np.arange(len(usable))[:, None]
    latest = np.maximum.accumulate(np.where(usable, rows, -1), axis=0)
    nearest = np.vstack([np.full((1, usable.shape[1]), -1), latest[:-1]])
    return np.where((rows - nearest <= window) & (series[nearest] == series[:, None]), nearest, -1)


def _usable(z: Floats, center: Floats, series: Integers, heights: Floats, window: int) -> Mask:
    """Find the cells that are there, and are no spikes in the residuals or in the z-scores."""
    present = ~np.isnan(z)
    columns = np.arange(z.shape[1])
    before, after = (_nearest(present, series, way, window) for way in (_BEFORE, _AFTER))
    # At either end of a series, the only neighbour counts twice.
    before, after = np.where(before < 0, after, before), np.where(after < 0, before, after)
    spikes = np.zeros(z.shape, dtype=bool)
    for table, height in zip((z - center, z), heights.T, strict=True):
        one, other = (table - table[rows, columns] for rows in (before, after))
        spikes |= (one * other > 0) & (np.minimum(np.abs(one), np.abs(other)) > height)
    return present & ~(spikes & (before >= 0))


def _as_features(own: Floats) -> Features:
    """Take the last axis of an array for the regressors of each cell."""
    return Features(tuple(np.moveaxis(own, 2, 0)), np.zeros((len(own), 0)), np.arange(0))


def _spread_features(
    before: _Side, after: _Side, scale: Floats, unit: Floats, interval: float
) -> Floats:
    """Return the regressors of the log scale: the row's scale, local variation and time gap."""

    def mean_step(one: Floats, other: Floats) -> Floats:
        return (np.abs(np.diff(one)).sum(axis=2) + np.abs(np.diff(other)).sum(axis=2)) / 4

    variations = (
        mean_step(before.residuals, after.residuals),
        mean_step(before.z, after.z),
        np.abs(before.z[..., 0] - after.z[..., 0]),
    )
    sizes = [np.log1p(variation / unit) for variation in variations]
    gap = np.nan_to_num(before.intervals + after.intervals) / interval
    return np.stack([np.log(scale), *sizes, np.log1p(gap).clip(max=5)], axis=2)


def _predict(
    fit: SideFit,
    before: _Side,
    after: _Side,
    center: Floats,
    scale: Floats,
    interval: float,
    most: float,
) -> tuple[Floats, Floats]:
    """Return the shift of each cell's centre, and its new scale."""
    one = _as_features(before.features(center)).fitted(fit.center)
    other = _as_features(after.features(center)).fitted(fit.center)
    features = _as_features(_spread_features(before, after, scale, fit.scale, interval))
    stretch = stretch_from(features.fitted(fit.spread), 1 / most, most)
    # A value between what the two sides say, as at a change of level, is within two deviations.
    return (one + other) / 2, np.maximum(fit.scale * stretch, np.abs(one - other) / 4)


def _fit_side(
    z: Floats, center: Floats, scale: Floats, before: _Side, after: _Side, interval: float
) -> tuple[SideFit, Floats]:
    """Regress the centre and the log scale. Also return the share of the scale that remains."""
    deviations = np.where(before.present & after.present, z - center, np.nan)
    features = _as_features((before.features(center) + after.features(center)) / 2)
    center_fit, freedom = fit_center(deviations, np.ones(z.shape), features, None, [])
    coefficients = center_fit.coefficients
    remaining = deviations - features.fitted(coefficients)
    unit = np.maximum(capped_scale(remaining.T), _least_unit(remaining))

    features = _as_features(_spread_features(before, after, scale, unit, interval))
    spread = fit_spread(remaining / unit, features, None, []).coefficients
    stretch = stretch_from(features.fitted(spread), 1 / MOST_STRETCH, MOST_STRETCH)
    factors = rescaling((z - center) / scale, remaining / unit / stretch, freedom)
    spread[:, 0] += np.log(factors)
    scale_before = capped_scale(deviations.T)
    share = np.where(scale_before > 0, ratio(unit, scale_before), np.inf)
    return SideFit(coefficients, spread, unit), share


def _least_unit(remaining: Floats) -> Floats:
    """Return a floor on the scale, for columns that seldom move: a third of the 90% quantile."""
    sizes = np.sort(np.abs(remaining), axis=0)
    ranks = (0.9 * count(remaining.T)).astype(int).clip(max=len(sizes) - 1)
    return np.fmax(sizes[ranks, np.arange(sizes.shape[1])] / 3, 1e-3)
