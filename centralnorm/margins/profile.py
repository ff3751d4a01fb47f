"""What an analyst sees in each column before any model: its point masses, range and clusters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.blocks import concatenate, put, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.clusters import Cluster, find_clusters
from centralnorm.margins.levels import Levels
from centralnorm.margins.point_masses import (
    DECLARED,
    ORDINARY,
    PLACEHOLDER,
    PointMass,
    PointMasses,
    beyond_cutoffs,
    find_losses,
)
from centralnorm.margins.power import linear_margins
from centralnorm.margins.ranges import Ranges
from centralnorm.margins.swaps import SwapScreen, fit_swap_screens
from centralnorm.margins.table import Margins, fit_margins
from centralnorm.margins.ties import FEWEST_REGULAR
from centralnorm.robust.ordered import FEWEST_DISTINCT
from centralnorm.robust.univariate import median, normal_cutoff

#: The z-scores of real point masses, and of a short scale's regular levels, are within this many
#: cutoffs. Set by judgement.
_WITHIN = 0.9
#: Ratios of the distances on the two sides of a centre. Set by judgement.
_LOPSIDED, _SYMMETRIC = 2.5, 1.5


class Knowledge(NamedTuple):
    """What the user, and the table's text, say of each column."""

    names: Sequence[str]
    #: The lowest and the highest value; NaN where nothing is said.
    bounds: Floats
    #: None where nothing is said.
    placeholders: Sequence[Floats | None]
    censored: Mask


class Profile(NamedTuple):
    """The parts of each column's law that its transform does not describe."""

    masses: PointMasses
    ranges: Ranges
    clusters: tuple[Cluster, ...]
    #: The tied columns that have a linear z-score, so that they can be compared with the others.
    short_scales: Mask
    #: The columns that had censored values.
    censored: Mask
    swaps: tuple[SwapScreen, ...] = ()

    @classmethod
    def plain(cls, n_columns: int) -> "Profile":
        """Return the profile of columns of which nothing is known but their transform."""
        no = np.zeros(n_columns, dtype=bool)
        ranges = Ranges(np.tile([-np.inf, np.inf], (n_columns, 1)), np.column_stack([no, no]), no)
        return cls(PointMasses(), ranges, (), no, no)

    def with_masses(self, more: list[PointMass]) -> "Profile":
        """Return the profile with some further point masses."""
        return self._replace(masses=PointMasses((*self.masses.entries, *more)))

    def z_scores(self, values: Floats, margins: Margins) -> Floats:
        """Return each value's z-score in its own column: within the cutoff if it is common."""
        z = margins.z_scores(values)
        if self.masses.entries:
            kinds, most = self.masses.kinds(values), _WITHIN * margins.cutoff
            z = np.where(kinds > PLACEHOLDER, z.clip(-most, most), z)
            z[kinds == DECLARED] = np.nan
        return z

    def misplaced(self, values: Floats) -> Mask:
        """Find the cells that seem to be in another unit, or in another column."""
        cells = np.zeros_like(values, dtype=bool)
        for cluster in self.clusters:
            if cluster.conversion:
                cells[:, cluster.column] = cluster.holds(values[:, cluster.column])
        for swap in self.swaps:
            cells[:, swap.columns] |= swap.members(values)[:, None]
        return cells

    def left_out(self, values: Floats, kinds: Integers) -> Mask:
        """Find the cells that the continuous law says nothing of, given `masses.kinds`."""
        impossible = self.ranges.sides(values, given_only=True) != 0
        return (kinds != ORDINARY) | impossible | self.misplaced(values)

    def continuous(self, values: Floats) -> Floats:
        """Return a table without the cells that the continuous law says nothing of."""
        if not (self.masses.entries or self.clusters or self.swaps or self.ranges.are_given.any()):
            return values
        left_out = self.left_out(values, self.masses.kinds(values))
        return np.where(left_out, np.nan, values) if left_out.any() else values


def fit_profile(
    values: Floats, rows: Integers, known: Knowledge, method: str, alpha: float, n_jobs: int | None
) -> tuple[Profile, Margins]:
    """Profile the sampled `rows`, and fit the margins to all the values that remain."""
    sample = values[rows]
    impossible = (sample < known.bounds[:, 0]) | (sample > known.bounds[:, 1])
    columns = [Levels.of(column) for column in np.where(impossible, np.nan, sample).T]
    masses = PointMasses.fit(columns, known.placeholders)
    for mass in masses.entries:
        if not mass.is_real:
            columns[mass.column] = columns[mass.column].without([mass.lowest])
    ranges = Ranges.fit(columns, known.names, known.bounds)
    plain = Profile(masses, ranges, (), np.zeros(len(columns), dtype=bool), known.censored)

    def with_clusters(profile: Profile) -> Profile:
        return profile._replace(clusters=find_clusters(profile.continuous(sample), known.names))

    def fit(profile: Profile) -> Margins:
        return fit_margins(profile.continuous(values), method, alpha, n_jobs, may_pool=True)

    # Swaps and losses show only against fitted margins, which are then fitted again without them.
    margins = fit(profile := with_clusters(plain))
    if swaps := fit_swap_screens(plain.continuous(sample), margins, profile.clusters):
        margins = fit(profile := with_clusters(plain._replace(swaps=swaps)))
    losses = _losses(columns, margins, ranges, alpha)
    if losses := _outside_clusters(losses, profile.clusters, sample):
        margins = fit(profile := profile.with_masses(losses))
    continuous = profile.continuous(sample)
    margins = _without_false_skew(margins, continuous)
    profile = profile.with_masses(_common_beyond_cutoffs(continuous, margins))
    margins, short_scales = _with_short_scales(margins, profile.continuous(sample))
    return profile._replace(short_scales=short_scales), margins


def _losses(
    columns: list[Levels], margins: Margins, ranges: Ranges, alpha: float
) -> list[PointMass]:
    _, lower, _ = margins.levels
    may_be_negative = np.flatnonzero(~margins.tied & (ranges.bounds[:, 0] < 0)).tolist()
    found = (find_losses(j, columns[j], lower[j], alpha) for j in may_be_negative)
    return [one for one in found if one is not None]


def _outside_clusters(
    losses: list[PointMass], clusters: Sequence[Cluster], sample: Floats
) -> list[PointMass]:
    """Keep the losses that occur in ordinary rows.

    Negative values in the rows of a far cluster are one more sign that those rows are unusual.
    """
    is_apart = np.zeros(len(sample), dtype=bool)
    for cluster in clusters:
        is_apart |= cluster.holds(sample[:, cluster.column])
    return [one for one in losses if not is_apart[one.holds(sample[:, one.column])].all()]


def _common_beyond_cutoffs(continuous: Floats, margins: Margins) -> list[PointMass]:
    _, lower, upper = margins.levels
    n_beyond = np.count_nonzero((continuous < lower) | (continuous > upper), axis=0)
    return [
        mass
        for j in np.flatnonzero(~margins.tied & (n_beyond >= FEWEST_DISTINCT)).tolist()
        for mass in beyond_cutoffs(j, Levels.of(continuous[:, j]), np.array([lower[j], upper[j]]))
    ]


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _without_false_skew(margins: Margins, sample: Floats) -> Margins:
    """Give a linear z-score to each symmetric column whose transform is lopsided.

    Of two heavy tails, as groups of unequal spread give, the transform takes one for its own.
    """
    middle, lower, upper = margins.levels[:, ~margins.tied]
    columns = np.flatnonzero(
        np.abs(np.log((upper - middle) / (middle - lower))) > np.log(_LOPSIDED)
    )
    if not len(columns):
        return margins
    values = sample[:, np.flatnonzero(~margins.tied)[columns]]
    center = median(values.T)
    far_low, low, high, far_high = np.abs(
        pd.DataFrame(values).quantile([0.03, 0.08, 0.92, 0.97]).to_numpy() - center
    )
    symmetric = (np.abs(np.log([far_high / far_low, high / low])) < np.log(_SYMMETRIC)).all(axis=0)
    linear = linear_margins(
        center,
        (low + high) / 2 / normal_cutoff(0.16),
        margins.power.counts[columns],
    )
    return margins._replace(power=put(margins.power, columns[symmetric], take(linear, symmetric)))


@np.errstate(invalid="ignore", over="ignore")
def _with_short_scales(margins: Margins, sample: Floats) -> tuple[Margins, Mask]:
    """Give a linear z-score to each tied column that has several regular levels."""
    lower, upper = margins.ties.cutoffs
    regular = np.ma.masked_invalid(sample[:, margins.tied])
    regular[(regular.data < lower) | (regular.data > upper)] = np.ma.masked
    center, counts = regular.mean(axis=0), regular.count(axis=0)
    radius = np.abs(regular - center).max(axis=0)
    scale = np.maximum(regular.std(axis=0), radius / (_WITHIN * margins.cutoff)).filled(np.nan)
    varies = (
        (np.ma.filled(regular != margins.ties.spike, False).sum(axis=0) >= FEWEST_REGULAR)
        & (scale > 0)
        & np.isfinite(scale)
    )
    short = put(np.zeros(len(margins.tied), dtype=bool), margins.tied, varies)
    if not short.any():
        return margins, short
    linear = linear_margins(center.data[varies], scale[varies], counts[varies])
    order = np.argsort(np.r_[np.flatnonzero(~margins.tied), np.flatnonzero(short)])
    power = take(concatenate([margins.power, linear]), order)
    return Margins(margins.tied & ~short, take(margins.ties, ~varies), power, margins.cutoff), short
