"""The z-scores of all columns of a table: by a power transform, or for a tied column a spike."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import put, take
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.pooling import is_wide
from centralnorm.margins.power import PowerFit, PowerMargins, fit_pooled_margins, fit_power_margins
from centralnorm.margins.support import outside_support
from centralnorm.margins.ties import Ties, fit_ties
from centralnorm.robust.univariate import normal_cutoff

#: A value that is left out of the fit should pass the cutoff by this factor, so that later stages
#: flag it too. Set by judgement.
CLEARLY = 1.2


class Margins(NamedTuple):
    """An increasing map of each column to its z-scores, which are flagged beyond `cutoff`."""

    tied: Mask
    ties: Ties
    #: For the columns that are not tied.
    power: PowerMargins
    cutoff: float

    def z_scores(self, values: Floats) -> Floats:
        """Return the z-scores of a table."""
        if not self.tied.any():
            return self.power.z_scores(values)
        return interleave(
            self.tied,
            self.ties.z_scores(values[:, self.tied], self.cutoff),
            self.power.z_scores(values[:, ~self.tied]),
        )

    def values(self, z: Floats) -> Floats:
        """Undo `z_scores`. A tied column has three levels: its spike and its two cutoffs."""
        if not self.tied.any():
            return self.power.values(z)
        tied = z[:, self.tied]
        levels = np.where(tied == 0, self.ties.spike, np.where(tied < 0, *self.ties.cutoffs))
        return interleave(self.tied, levels, self.power.values(z[:, ~self.tied]))

    def select(self, columns: Integers) -> "Margins":
        """Return the margins of some columns, which may repeat."""
        tied = self.tied[columns]
        among_tied, among_others = np.cumsum(self.tied) - 1, np.cumsum(~self.tied) - 1
        ties, power = (
            take(self.ties, among_tied[columns[tied]]),
            take(self.power, among_others[columns[~tied]]),
        )
        return Margins(tied, ties, power, self.cutoff)

    @property
    def levels(self) -> Floats:
        """Three rows: each column's centre, its lower cutoff and its upper one."""
        return self.values(np.outer([0, -self.cutoff, self.cutoff], np.ones(len(self.tied))))

    @property
    def methods(self) -> np.ndarray:
        """The family of each column's transform; "tied" or "empty" where there is none."""
        methods = np.empty(len(self.tied), dtype=object)
        methods[~self.tied] = self.power.curves.methods
        methods[self.tied] = np.where(np.isnan(self.ties.spike), "empty", "tied")
        return methods

    @property
    def lambdas(self) -> Floats:
        """Each column's lambda; NaN where there is no transform."""
        return interleave(self.tied, np.nan, self.power.curves.lambdas)

    @property
    def normality(self) -> Floats:
        """How normal each column's centre became; 0 where there is no transform."""
        return interleave(self.tied, 0, np.nan_to_num(self.power.normality))


def interleave(tied: Mask, of_tied: Floats | float, of_others: Floats) -> Floats:
    """Join the results for the tied columns and for the others, along the last axis."""
    if not tied.any():
        return np.array(of_others, dtype=float)
    joined = np.empty_like(of_others, float, shape=(*of_others.shape[:-1], len(tied)))
    joined[..., tied], joined[..., ~tied] = of_tied, of_others
    return joined


def fit_margins(
    values: Floats,
    method: str,
    alpha: float,
    n_jobs: int | None,
    unknown: Mask | None = None,
    *,
    may_pool: bool = False,
) -> Margins:
    """Fit every column without its `unknown` cells, and without those outside its support.

    With `may_pool`, the columns of a short, wide table inform each other's transforms.
    """
    known = values if unknown is None or not unknown.any() else np.where(unknown, np.nan, values)
    left_out = outside_support(known)
    if unknown is not None:
        left_out |= unknown
    if method == "box-cox":
        left_out |= values <= 0
    fit_columns = fit_pooled_margins if may_pool and is_wide(values) else fit_power_margins
    fit = partial(fit_columns, alpha=alpha, n_jobs=n_jobs)
    power, tied = _fit_without(values, left_out, method, alpha, fit)
    transformed = take(power, ~tied)
    if _has_no_tails(transformed, alpha):
        transformed = transformed.uncorrected(alpha)
    return Margins(tied, fit_ties(known[:, tied], alpha), transformed, normal_cutoff(alpha))


def _has_no_tails(margins: PowerMargins, alpha: float) -> bool:
    """Tell a table with no value beyond the cutoffs, where normal tails would surely give one."""
    return not margins.flagged_share.any() and (1 - alpha) ** margins.counts.sum() < alpha


def _fit_without(
    values: Floats,
    left_out: Mask,
    method: str,
    alpha: float,
    fit_columns: Callable[[Floats, str], PowerFit],
) -> PowerFit:
    genuine = np.where(left_out, np.nan, values) if left_out.any() else values
    fit = fit_columns(genuine, method)
    if method != "auto" or not left_out.any():
        return fit
    # Yeo-Johnson may find a value plausible that was left out; Box-Cox never does.
    nearest = np.max(values, axis=0, where=left_out, initial=-np.inf, keepdims=True)
    missed = ~fit.tied & ~(genuine <= 0).any(axis=0)
    (z,) = take(fit.margins, missed).z_scores(nearest[:, missed])
    missed[missed] = z > -CLEARLY * normal_cutoff(alpha)
    if not missed.any():
        return fit
    return put(fit, missed, fit_columns(genuine[:, missed], "box-cox"))
