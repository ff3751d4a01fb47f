"""The fit of `NullDistribution`: the row models, groups, time and the calibration, in turn."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from centralnorm.common.blocks import take
from centralnorm.common.progress import begin
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.levels import Levels
from centralnorm.margins.profile import Profile
from centralnorm.margins.table import Margins
from centralnorm.margins.writing import Writing, power_of_ten
from centralnorm.models.ddc import HARMLESS_STEPS
from centralnorm.models.groups import choose_groupings, fit_centers
from centralnorm.models.interface import CellModel, Prediction
from centralnorm.models.law import Calibration, NullDistribution, Reading, row_of
from centralnorm.models.observations import Observations
from centralnorm.models.order import FITTED_ROWS, TRIAL_ROWS, Order, choose_order, stretches
from centralnorm.models.relations import Relation
from centralnorm.models.row_model import Allowances, Columns, fit_row_model
from centralnorm.models.series import fit_series
from centralnorm.robust.univariate import count, median

#: The residuals that show how heavy a tail is, the most that a scale is widened for it, and the
#: share of residuals, from there on, that no tail has. Chosen for the fewest flags in the untouched
#: tables of benchmarks/mistakes.py at no loss in benchmarks/cells.py.
SHOULDER, MOST_WIDENING, MOST_IN_A_TAIL = (2.1, 2.9), 1.2, 0.15


class Candidates(NamedTuple):
    """What may explain the measurements. Each array has one entry a row of the whole table."""

    #: The categories of each grouping, numbered from 0, and whether the user named them.
    groupings: Sequence[Integers] = ()
    are_given: bool = False
    #: Ways to part the rows into series, numbered likewise.
    series: Sequence[Integers] = ()
    #: The times by each clock, the most natural clock first.
    clocks: Sequence[Floats] = ()


class FittedLaw(NamedTuple):
    """The law, which of the candidates it uses, and rows on which its residuals are typical."""

    law: NullDistribution
    groupings: list[int]
    order: Order | None
    reading: Reading
    prediction: Prediction


class Basis(NamedTuple):
    """Some sampled rows, and what is known before any model of them."""

    rows: Integers
    reading: Reading
    profile: Profile
    margins: Margins
    writing: Writing
    relations: tuple[Relation, ...]


def fit_law(
    table: Observations,
    basis: Basis,
    candidates: Candidates,
    fit_cells: Callable[[Floats], CellModel],
    alpha: float,
) -> FittedLaw:
    """Fit the law to the sampled rows of a table, and its series to consecutive ones."""
    rows, reading, law = basis.rows, basis.reading, _without_context(basis, fit_cells)

    begin("Looking for groups and time")
    codes = np.array([grouping[rows] for grouping in candidates.groupings]).T
    used = list(range(len(candidates.groupings)))
    if used and not candidates.are_given:
        used = choose_groupings(law.predict(reading).residuals, codes)
    if used:
        table = table._replace(groups=np.column_stack([candidates.groupings[g] for g in used]))
        reading = reading._replace(observations=table.rows(rows))
        sizes = [int(candidates.groupings[g].max()) + 1 for g in used]
        law = _with_groups(law, reading, sizes, fit_cells)

    order = choose_order(table, candidates.clocks, candidates.series, _predictor(law, table))
    if order is not None:
        series = None if order.series is None else candidates.series[order.series]
        timed = table.along(candidates.clocks[order.clock], series)
        law, in_order = _with_series(law, timed.rows(stretches(timed, FITTED_ROWS)))
        order, reading = (None, reading) if law.series is None else (order, in_order)
    calibration, prediction = _calibrate(law, reading, basis.writing, alpha)
    return FittedLaw(law._replace(calibration=calibration), used, order, reading, prediction)


def _without_context(basis: Basis, fit_cells: Callable[[Floats], CellModel]) -> NullDistribution:
    reading, profile, margins = basis.reading, basis.profile, basis.margins
    relations = basis.relations
    columns = Columns.of(margins, profile, relations, Allowances.of(margins.power, margins.tied))
    whole = fit_row_model(reading.z, row_of(reading, profile), columns, [], (), fit_cells)
    return NullDistribution(profile, columns, whole, relations=relations)


def _with_groups(
    law: NullDistribution,
    reading: Reading,
    sizes: list[int],
    fit_cells: Callable[[Floats], CellModel],
) -> NullDistribution:
    row = row_of(reading, law.profile)
    assert row.groups is not None
    centers = fit_centers(np.where(law.margins.tied, np.nan, reading.z), row.groups, sizes)
    fit = fit_cells if centers else lambda _: law.whole.cell_model
    return law._replace(grouped=fit_row_model(reading.z, row, law.columns, sizes, centers, fit))


def _predictor(
    law: NullDistribution, table: Observations
) -> Callable[[Integers], tuple[Floats, Prediction]]:
    """Return a function that predicts any rows; those of a short table are predicted once."""

    def predict(observations: Observations) -> tuple[Floats, Prediction]:
        reading = law.read(observations)
        return _continuous(law, reading), law.from_rows(reading)

    @cache
    def predict_all() -> tuple[Floats, Prediction]:
        return predict(table)

    def look_up(rows: Integers) -> tuple[Floats, Prediction]:
        if len(table.values) > 4 * TRIAL_ROWS:
            return predict(table.rows(rows))
        z, prediction = predict_all()
        return z[rows], take(prediction, rows)

    return look_up


def _continuous(law: NullDistribution, reading: Reading) -> Floats:
    return np.where(law.margins.tied | law.profile.short_scales, np.nan, reading.z)


def _with_series(law: NullDistribution, ordered: Observations) -> tuple[NullDistribution, Reading]:
    assert ordered.series is not None
    assert ordered.times is not None
    reading = law.read(ordered)
    z, first = _continuous(law, reading), law.from_rows(reading)
    return law._replace(series=fit_series(z, first, ordered.series, ordered.times)), reading


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _calibrate(
    law: NullDistribution, reading: Reading, writing: Writing, alpha: float
) -> tuple[Calibration, Prediction]:
    """Return the factors and floors of the scales, and the rows' prediction with those."""
    prediction = law.predict(reading)
    margins, short = law.margins, law.profile.short_scales
    floors = HARMLESS_STEPS * _steps(reading, margins, writing, short) / margins.cutoff
    floors = np.where(margins.tied, 0, np.nan_to_num(floors))
    sizes = np.abs(Calibration(np.ones(len(floors)), floors).apply(reading.z, prediction).residuals)
    as_it_is = margins.tied | (not law.whole.cell_model.is_sharp)
    factors = np.where(as_it_is, 1, _for_heavy_tails(sizes))
    # A short scale is far from normal, so its regular levels get the rate alpha by counting.
    regular = np.where(np.abs(reading.z) <= margins.cutoff, sizes, 0)[:, short]
    factors[short] = np.maximum(np.quantile(regular, 1 - alpha, axis=0) / margins.cutoff, 1)
    calibration = Calibration(factors, floors)
    return calibration, calibration.apply(reading.z, prediction)


def _for_heavy_tails(sizes: Floats) -> Floats:
    """Widen each column's scale by how much fuller its shoulders are than a normal's.

    Mistakes lie further out, until they are so many that they hide each other.
    """
    (low, high), counts = SHOULDER, count(sizes.T)
    fullness = np.count_nonzero((sizes > low) & (sizes < high), axis=0) / (
        2 * (ndtr(high) - ndtr(low)) * counts
    )
    is_a_tail = np.clip(
        3 * (1 - np.count_nonzero(sizes > low, axis=0) / counts / MOST_IN_A_TAIL), 0, 1
    )
    return 1 + np.nan_to_num((fullness.clip(1, MOST_WIDENING) - 1) * is_a_tail)


def _steps(reading: Reading, margins: Margins, writing: Writing, short: Mask) -> Floats:
    """Return the typical step between each column's possible values, in z-scores."""
    z, step = reading.z[:TRIAL_ROWS], power_of_ten(writing.places)
    steps = median((margins.z_scores(reading.observations.values[:TRIAL_ROWS] + step) - z).T)
    for column in np.flatnonzero(short):
        values, counts = Levels.of(
            np.where(np.abs(z[:, column]) <= margins.cutoff, z[:, column], np.nan)
        )
        if len(values) > 1:
            steps[column] = np.average(np.diff(values), weights=np.minimum(counts[1:], counts[:-1]))
    return steps
