"""From a table to its fitted curves: sort once, then fit a block of columns at a time."""

from collections.abc import Callable, Iterable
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
from centralnorm.robust.memory import long_rows
from centralnorm.robust.ordered import is_tied
from centralnorm.robust.sorting import sort_rows
from centralnorm.robust.univariate import LARGEST, dots
from centralnorm.transform.curves import Curves, Prestandardization
from centralnorm.transform.estimators import (
    START_SIZE,
    WEIGHTING_SIZE,
    Estimate,
    Settings,
    estimate_lambdas,
    kept_range,
)
from centralnorm.transform.families import BOX_COX, YEO_JOHNSON, Family
from centralnorm.transform.sample import Sample, spread_ranks

#: A search takes some twenty short steps for each block. With half as many cells in a block,
#: 180 x 500 took a tenth longer; twice as many gained nothing.
_SEARCH_CELLS = 2 * BLOCK_CELLS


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
    finite = np.isfinite(values)
    counts = np.full(values.shape[1], len(values)) if finite.all() else finite.sum(axis=0)
    blocks: list[Integers] = []
    for count in np.unique(counts):
        columns = np.flatnonzero(counts == count)
        # Long columns are searched on few of their values, so more of them go in a block.
        cells = _SEARCH_CELLS * int(np.clip(count // START_SIZE, 1, 4))
        blocks += [
            columns[part] for part in slices(len(columns), min(count, most_used or count), cells)
        ]

    def run(columns: Integers) -> Record:
        block = np.ascontiguousarray(values.T[columns])
        if counts[columns[0]] < len(values):
            block = block[finite.T[columns]].reshape(len(columns), -1)
        sort_rows(block)
        with long_rows():
            return function(block)

    fits = map_threads(run, blocks, n_jobs, "Transforming columns")
    return take(concatenate(fits), np.argsort(np.concatenate(blocks)))


def fit_sorted(ordered: Floats, method: str, settings: Settings) -> Fit:
    """Fit a block of sorted columns with one family, or with the better one for each."""
    if method == BOX_COX.name:
        return fit_family(ordered, BOX_COX, settings)
    fit = fit_family(ordered, YEO_JOHNSON, settings)
    if method == "auto" and not fit.tied.all():
        positive = np.flatnonzero(~fit.tied & (ordered[:, 0] > 0))
        if len(positive):
            rival = fit_family(ordered[positive], BOX_COX, settings)
            better = _is_likelier(rival, take(fit, positive), ordered[positive])
            fit = put(fit, positive[better], take(rival, better))
    return fit


def fit_family(ordered: Floats, family: Family, settings: Settings) -> Fit:
    """Fit one family to a block of sorted columns. Tied columns get lambda = 1."""
    n_columns = len(ordered)
    if not ordered.size:
        ordered = np.full((n_columns, 1), family.origin)
    tied = is_tied(ordered)
    prestandardization = Prestandardization.fit(ordered, family, settings.prestandardize)
    prestandardization = prestandardization._replace(
        log_scale=np.where(tied, 1, prestandardization.log_scale)
    )
    sample = Sample.of(family, *prestandardization.apply(ordered, family))

    estimate = Estimate(np.ones(n_columns), np.zeros(n_columns, dtype=bool))
    if not tied.all():
        estimate = put(estimate, ~tied, estimate_lambdas(sample.select(~tied), settings))
    lowest, highest, mean, std = _standardization(sample, estimate.lambdas, tied, settings)

    box_cox = np.full(n_columns, family is BOX_COX)
    curves = Curves(
        box_cox,
        prestandardization,
        estimate.lambdas,
        *family.safe_logs(estimate.lambdas),
        mean,
        std,
    )
    return Fit(curves, (lowest - mean) / std, (highest - mean) / std, estimate.at_bound, tied)


def _is_likelier(fit: Fit, rival: Fit, ordered: Floats) -> Mask:
    """Tell whether `fit` makes the values that both fits keep at least as likely as `rival`."""
    probes = ordered[:, spread_ranks(ordered.shape[1], 4 * START_SIZE)].T
    fits = [(each, each.curves.apply(probes)) for each in (fit, rival)]
    kept = np.all([(f.lowest_kept <= z) & (z <= f.highest_kept) for f, z in fits], axis=0)
    own, other = (
        np.mean(f.curves.log_slopes(probes), axis=0, where=kept)
        - np.log(np.std(z, axis=0, where=kept))
        for f, z in fits
    )
    return own >= other


def _standardization(
    sample: Sample, lambdas: Floats, tied: Mask, settings: Settings
) -> tuple[Floats, ...]:
    """Return the range of the final weights, and the mean and standard deviation within it."""

    def transform(part: Sample) -> Floats:
        transformed = part.transform(lambdas)
        transformed[tied] = part.values[tied] - part.family.origin
        return transformed

    thinned = transform(sample.thin(WEIGHTING_SIZE))
    lowest, highest = np.full(len(sample), -LARGEST), np.full(len(sample), LARGEST)
    if settings.estimator != "ml":
        lowest, highest = np.where(tied, (lowest, highest), kept_range(thinned, settings))
    parts = slices(sample.length, len(sample))
    blocks: Iterable[Floats] = (thinned[:, part] for part in parts)
    ends = thinned[:, [0, -1]]
    if sample.length > WEIGHTING_SIZE:
        blocks = (transform(sample.cut(part)) for part in parts)
        ends = np.hstack([transform(sample.cut(slice(i, i + 1))) for i in (0, sample.length - 1)])
    width = np.minimum(ends[:, 1], highest) / 2 - np.maximum(ends[:, 0], lowest) / 2
    middle = thinned[:, thinned.shape[1] // 2]
    return (
        lowest,
        highest,
        *_moments(blocks, lowest, highest, middle, np.where(width > 0, width, 1)),
    )


def _moments(
    blocks: Iterable[Floats], lowest: Floats, highest: Floats, middle: Floats, width: Floats
) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation (1 if it is 0) of the sorted values within a range.

    They are first centred at `middle` and divided by `width`, so that their squares neither cancel
    nor overflow.
    """
    sums = np.zeros((3, len(middle)))
    for block in blocks:
        deviations = block - middle[:, None]
        sums[0] += block.shape[1]
        if (block[:, 0] < lowest).any() or (block[:, -1] > highest).any():
            outside = (block < lowest[:, None]) | (block > highest[:, None])
            deviations[outside] = 0
            sums[0] -= np.count_nonzero(outside, axis=1)
        deviations /= width[:, None]
        sums[1:] += deviations.sum(axis=1), dots(deviations, deviations)
    shift, square = sums[1:] / sums[0]
    std = width * np.sqrt(square - shift**2)
    return middle + width * shift, np.where(std > 0, std, 1)
