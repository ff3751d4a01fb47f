"""From a table to its fitted curves: sort once, then fit a block of columns at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from centralnorm.common.blocks import (
    BLOCK_CELLS,
    Record,
    concatenate,
    map_threads,
    put,
    slices,
    take,
)
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.robust.ordered import is_tied
from centralnorm.robust.sorting import sort_rows
from centralnorm.robust.univariate import LARGEST, count_finite, totals
from centralnorm.transform.curves import Curves, Prestandardization
from centralnorm.transform.estimators import (
    START_SIZE,
    Estimate,
    Settings,
    estimate_each,
    kept_range,
)
from centralnorm.transform.families import BOX_COX, YEO_JOHNSON, Family
from centralnorm.transform.sample import Sample, spread_ranks

#: A search takes some twenty short steps for each block. With half as many cells in a block,
#: 180 x 500 took a tenth longer; twice as many gained nothing.
_SEARCH_CELLS = 2 * BLOCK_CELLS
#: A block has at most this many cells, which bounds the memory that a fit takes.
_MOST_CELLS = 3_000_000
#: RewML fits a longer column on this many evenly spaced order statistics. benchmarks/speed.py
#: measures what that changes.
MOST_VALUES = 32_768


class Fit(NamedTuple):
    """The curves of some columns, and what was learned in fitting them."""

    curves: Curves
    #: The standardized values between which the final weights are 1.
    lowest_kept: Floats
    highest_kept: Floats
    at_bound: Mask
    tied: Mask


def map_sorted_columns(
    function: Callable[[Floats], Record],
    values: Floats,
    n_jobs: int | None,
    *,
    most_used: int | None = None,
) -> Record:
    """Call `function` on blocks of sorted columns, and join the results in the table's order.

    A block holds columns with the same number of finite values, laid out as rows, with nothing
    else in them. So no formula downstream has to think of missing values. A function
    that uses at most `most_used` values of a column gets more columns at once.
    """
    counts = count_finite(values)
    blocks: list[Integers] = []
    for count in np.unique(counts):
        columns = np.flatnonzero(counts == count)
        # Long columns are searched on few of their values, so more of them go in a block.
        cells = _SEARCH_CELLS * int(np.clip(count // START_SIZE, 1, 4))
        width = max(min(count, most_used or count), count * cells // _MOST_CELLS)
        blocks += [columns[part] for part in slices(len(columns), width, cells)]

    def run(columns: Integers) -> Record:
        block = np.ascontiguousarray(values.T[columns])
        if counts[columns[0]] < len(values):
            block = block[np.isfinite(block)].reshape(len(columns), -1)
        sort_rows(block)
        return function(block)

    return _joined(map_threads(run, blocks, n_jobs, "Transforming columns"), blocks)


def fit_sorted(ordered: Floats, method: str, settings: Settings) -> Fit:
    """Fit a block of sorted columns with one family, or with the better one for each."""
    family = BOX_COX if method == BOX_COX.name else YEO_JOHNSON
    if not ordered.size:
        ordered = np.full((len(ordered), 1), family.origin)
    tied = is_tied(ordered)
    if tied.all():
        return _fit_tied(ordered, family, settings)
    if tied.any():
        kinds = np.flatnonzero(tied), np.flatnonzero(~tied)
        return _joined([fit_sorted(ordered[kind], method, settings) for kind in kinds], kinds)

    positive = np.flatnonzero(ordered[:, 0] > 0)
    if method != "auto" or not len(positive):
        return _fit_families({family: ordered}, settings)[0]
    blocks = {YEO_JOHNSON: ordered, BOX_COX: ordered[positive]}
    yeo_johnson, box_cox = _fit_families(blocks, settings)
    better = _is_likelier(box_cox, take(yeo_johnson, positive), ordered[positive])
    return put(yeo_johnson, positive[better], take(box_cox, better))


def _fit_tied(ordered: Floats, family: Family, settings: Settings) -> Fit:
    """Give tied columns lambda = 1."""
    ones = np.ones(len(ordered))
    before = Prestandardization.fit(ordered, family, settings.prestandardize)
    before = before._replace(log_scale=ones)
    transformed = before.apply(ordered, family)[0] - family.origin
    estimate = Estimate(ones, np.zeros(len(ordered), dtype=bool))
    return _standardized(family, before, estimate, transformed, settings, tied=True)


def _fit_families(blocks: dict[Family, Floats], settings: Settings) -> list[Fit]:
    """Fit each family to its block of sorted columns, none of which is tied."""
    befores, samples = [], []
    for family, ordered in blocks.items():
        befores.append(Prestandardization.fit(ordered, family, settings.prestandardize))
        if settings.estimator == "rewml" and ordered.shape[1] > MOST_VALUES:
            ordered = ordered.take(spread_ranks(ordered.shape[1], MOST_VALUES), axis=1)
        samples.append(Sample.of(family, *befores[-1].apply(ordered, family)))
    estimates = estimate_each(samples, settings)
    return [
        _standardized(sample.family, before, estimate, sample.transform(estimate.lambdas), settings)
        for sample, before, estimate in zip(samples, befores, estimates, strict=True)
    ]


def _standardized(
    family: Family,
    before: Prestandardization,
    estimate: Estimate,
    transformed: Floats,
    settings: Settings,
    *,
    tied: bool = False,
) -> Fit:
    """Finish the curves with the moments of the transformed values that the weights keep."""
    lambdas = estimate.lambdas
    n_columns = len(transformed)
    if tied or settings.estimator == "ml":
        lowest, highest = np.full(n_columns, -LARGEST), np.full(n_columns, LARGEST)
    else:
        lowest, highest = kept_range(transformed, settings)
    mean, std = _moments(transformed, lowest, highest)
    box_cox = np.full(n_columns, family is BOX_COX)
    curves = Curves(box_cox, before, lambdas, *family.safe_logs(lambdas), mean, std)
    with np.errstate(over="ignore"):
        lowest, highest = (lowest - mean) / std, (highest - mean) / std
    return Fit(curves, lowest, highest, estimate.at_bound, np.full(n_columns, tied))


def _joined(records: Sequence[Record], columns: Sequence[Integers]) -> Record:
    """Put the records of several sets of columns in the order of the columns."""
    return take(concatenate(records), np.argsort(np.concatenate(columns)))


def _is_likelier(fit: Fit, other: Fit, ordered: Floats) -> Mask:
    """Tell whether `fit` makes the values that both fits keep at least as likely as `other`."""
    probes = ordered[:, spread_ranks(ordered.shape[1], 4 * START_SIZE)].T
    z, other_z = fit.curves.apply(probes), other.curves.apply(probes)
    kept = (fit.lowest_kept <= z) & (z <= fit.highest_kept)
    kept &= (other.lowest_kept <= other_z) & (other_z <= other.highest_kept)

    def log_likelihood(curves: Curves, z: Floats) -> Floats:
        # The values of an absurd column may merge, or have a variance beyond the largest float.
        with np.errstate(divide="ignore", over="ignore"):
            log_scale = np.log(np.std(z, axis=0, where=kept))
        return np.mean(curves.log_slopes(probes), axis=0, where=kept) - log_scale

    return log_likelihood(fit.curves, z) >= log_likelihood(other.curves, other_z)


def _moments(ordered: Floats, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation (1 if it is 0) of the values within a range."""
    # Centred and scaled first, so that their squares neither cancel nor overflow.
    middle = ordered[:, ordered.shape[1] // 2]
    width = np.minimum(ordered[:, -1], highest) / 2 - np.maximum(ordered[:, 0], lowest) / 2
    width = np.where(width > 0, width, 1)
    outside = (ordered < lowest[:, None]) | (ordered > highest[:, None])
    n_kept = ordered.shape[1] - np.count_nonzero(outside, axis=1)
    # Kept values at both ends of the range of floats have no finite moments.
    with np.errstate(over="ignore", invalid="ignore"):
        deviations = ordered - middle[:, None]
        deviations[outside] = 0
        deviations /= width[:, None]
        shift = totals(deviations) / n_kept
        std = width * np.sqrt(np.vecdot(deviations, deviations) / n_kept - shift**2)
        return middle + width * shift, np.where(std > 0, std, 1)
