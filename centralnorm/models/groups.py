"""Choosing the categorical columns that explain the measurements, and fitting their effects."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.types import Floats, Integers
from centralnorm.models.regression import fit_groups

#: A grouping is used if it explains this share of the residuals of some column, or of their size.
#: At most so many are, or they would clutter the report.
LEAST_EXPLAINED, MOST_GROUPINGS = 0.04, 6
#: A grouping that explains this share of a column itself is taken out before the columns are
#: compared, if its categories have this many rows on average. Otherwise they would look like
#: outliers to the cell model. Set by judgement.
STRONG_SHARE, LEAST_MEAN_SIZE = 0.4, 8
#: Residuals count up to this size, the usual three standard deviations.
_CAP = 3.0


class Effects(NamedTuple):
    """What the categories of one grouping add to each column."""

    #: Its position among the groupings.
    grouping: int
    by_category: Floats


def total_effects(effects: tuple[Effects, ...], groups: Integers | None) -> Floats | float:
    """Sum the effects of each row's categories."""
    if groups is None:
        return 0.0
    # By columns, as z-scores are.
    return sum((one.by_category.T.take(groups[:, one.grouping], axis=1).T for one in effects), 0.0)


def choose_groupings(residuals: Floats, groups: Integers) -> list[int]:
    """Pick, best first, the groupings that explain the residuals of a model without any."""
    capped = np.nan_to_num(residuals).clip(-_CAP, _CAP)
    # A grouping may explain the residuals or their sizes. By rows, as the sums over groups want.
    target = np.ascontiguousarray(np.hstack([capped, np.abs(capped)]))
    weights = np.ascontiguousarray(np.tile(1.0 * ~np.isnan(residuals), 2))
    chosen: list[int] = []
    left = list(range(groups.shape[1]))
    while left and len(chosen) < MOST_GROUPINGS:
        fits = {g: fit_groups(groups[:, g], groups[:, g].max() + 1, target, weights) for g in left}
        left = [g for g in left if fits[g].explained_share.max(initial=0) >= LEAST_EXPLAINED]
        if not left:
            break
        # By what the shrunk effects explain, which favours a few large groups over many small.
        gains = [np.sum(weights * fits[g].effects[groups[:, g]] ** 2) for g in left]
        # Of two names for the same categories the first is taken, whatever the rounding errors.
        best = left[np.isclose(gains, max(gains), rtol=1e-9, atol=0).argmax()]
        target = target - fits[best].effects[groups[:, best]]
        chosen.append(best)
        left.remove(best)
    return chosen


def fit_centers(z: Floats, groups: Integers, sizes: list[int]) -> tuple[Effects, ...]:
    """Return robust centres for the strong groupings, each fitted to the residuals of the last.

    A category is shrunk alike in every column, so that relations between columns survive.
    """
    centers = []
    for grouping, codes in enumerate(groups.T):
        if len(codes) < LEAST_MEAN_SIZE * len(np.unique(codes)):
            continue
        target, weights = _winsorized_by_group(z, codes)
        fit = fit_groups(codes, sizes[grouping], target, weights)
        if fit.explained_share.max(initial=0) < STRONG_SHARE:
            continue
        means = pd.DataFrame(np.where(weights > 0, target, np.nan)).groupby(codes).mean()
        table = np.nan_to_num(means.reindex(range(sizes[grouping])).to_numpy())
        centers.append(Effects(grouping, table * fit.reliability.max(axis=1, keepdims=True)))
        z = z - centers[-1].by_category[codes]
    return tuple(centers)


def _winsorized_by_group(z: Floats, codes: Integers) -> tuple[Floats, Floats]:
    """Return the cells winsorized around their category's median, and weights: 0 if missing."""
    medians = pd.DataFrame(z).groupby(codes).transform("median").to_numpy()
    sizes = pd.DataFrame(np.abs(z - medians))
    # Three times the median size is two standard deviations.
    within = sizes.groupby(codes).transform("median").to_numpy()
    radius = 3 * np.fmax(within, sizes.median().to_numpy())
    return np.nan_to_num(np.clip(z, medians - radius, medians + radius)), 1.0 * ~np.isnan(z)
