"""Cross-validation, which shows how outlying new rows will look to a model.

A fit is drawn towards its own rows, so a limit that is set on those is too low for new ones. That
matters when the rows are few for their columns, and more so when they are in time order: each is
then much like its neighbours, and the table holds fewer independent rows than it seems to.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from centralnorm.common.types import Floats, Integers
from centralnorm.detect.thresholds import ROWS_PER_COLUMN
from centralnorm.robust.univariate import capped_scale, count, median, ratio

#: As usual. Ten folds cost twice as much, and shorter stretches of time hide more of a drift.
N_FOLDS = 5
#: No further fold is fitted once so many independent rows are held out: ten of them lie beyond the
#: limit at the default alpha.
ENOUGH_ROWS = 1000
#: A table with fewer rows is not cross-validated, since a fold would have under four.
LEAST_ROWS = 20
#: The chance that rows in random order are taken to be in time order.
FALSE_DEPENDENCE = 1e-4


class Folds(NamedTuple):
    """The rows of a sample to hold out in turn; none if the fitted rows will do."""

    held_out: Sequence[Integers]
    #: Whether each fold is a stretch of time.
    are_contiguous: bool


def plan_folds(sample: Floats, residuals: Floats, positions: Integers) -> Folds:
    """Cut a shuffled sample into folds, given its rows' residuals and positions in their table.

    The order of the table plays a part only if its rows depend on their neighbours. That of a
    table which is sorted by a column is no order in time.
    """
    n_rows, n_columns = sample.shape
    in_order = np.argsort(positions)
    correlation = 0.0
    if not _is_sorted(sample[in_order]):
        correlation = serial_correlation(np.hstack([sample, residuals])[in_order])
    # The effective sample size of the mean of a first-order autoregression.
    independent = n_rows * (1 - correlation) / (1 + correlation)
    if n_rows < LEAST_ROWS or not n_columns or independent >= ROWS_PER_COLUMN * n_columns:
        return Folds([], are_contiguous=False)
    folds = np.array_split(in_order if correlation else np.arange(n_rows), N_FOLDS)
    needed = int(np.ceil(N_FOLDS * ENOUGH_ROWS / max(independent, 1)))
    return Folds(folds[-needed:], are_contiguous=correlation > 0)


def serial_correlation(table: Floats) -> float:
    """Return the largest lag-one autocorrelation of a column, or 0 if chance explains it."""
    centered = table.T - median(table.T)[:, None]
    # Winsorized, so that two outliers in a row do not make a correlation.
    reach = 2 * capped_scale(centered)[:, None]
    bounded = ratio(np.clip(centered, -reach, reach), reach)
    bounded -= ratio(np.nansum(bounded, axis=1), count(bounded))[:, None]
    before, after = bounded[:, :-1], bounded[:, 1:]
    products = before * after
    sums = np.nansum(products, axis=1)
    correlations = ratio(sums, np.nansum((before**2 + after**2) / 2, axis=1))
    z = -ndtri(FALSE_DEPENDENCE / max(len(sums), 1))
    return float(correlations.max(initial=0, where=correlations * np.sqrt(count(products)) > z))


def _is_sorted(table: Floats) -> bool:
    rises, falls = (table[1:] > table[:-1]).any(axis=0), (table[1:] < table[:-1]).any(axis=0)
    return bool((rises != falls).any())
