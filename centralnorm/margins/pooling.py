"""What the columns of a short, wide table share: the shape of their distributions.

Thirty values say little of a lambda, and among a thousand columns some estimates are wild. But such
columns usually measure like things. So each lambda is shrunk towards the others' by empirical
Bayes: much if they differ no more than by chance, and hardly at all if they truly differ.
"""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import put, take
from centralnorm.common.types import Floats, Mask
from centralnorm.robust.univariate import mad, median, ratio
from centralnorm.transform.estimators import Settings, kept_range
from centralnorm.transform.families import BOX_COX, YEO_JOHNSON
from centralnorm.transform.fitting import Fit

#: The variance of RewML's lambda, times the number of values and the variance of their logarithms.
#: Found by simulating lognormal columns of 16 to 60 values.
NOISE = 1.7
#: No lambda moves by more than this many standard errors (Efron & Morris, 1972), so that a column
#: of another kind keeps its shape. Set by judgement.
MOST_STANDARD_ERRORS = 4.0
#: The columns of one family are pooled if they are this many. Set by judgement.
FEWEST_COLUMNS = 20


def is_wide(values: Floats) -> bool:
    """Tell a table with more columns than rows, and with enough of them to pool."""
    return values.shape[1] > max(len(values), FEWEST_COLUMNS)


class Lambdas(NamedTuple):
    """Each column's family and lambda, with the standard error of that; NaN for a tied column."""

    box_cox: Mask
    estimates: Floats
    errors: Floats

    @classmethod
    def of(cls, fit: Fit, ordered: Floats) -> Self:
        """Return those of a fit to sorted columns, one a row."""
        logs = fit.curves.logs(ordered.T).T
        spread = mad(logs, median(logs)) if logs.size else np.zeros(len(logs))
        errors = ratio(np.sqrt(NOISE / max(ordered.shape[1], 1)), spread)
        unknown = np.where(fit.tied | ~(errors > 0), np.nan, 1)
        return cls(fit.curves.box_cox, unknown * fit.curves.lambdas, unknown * errors)


class Prior(NamedTuple):
    """The normal distribution of the true lambdas: under Yeo-Johnson, and then under Box-Cox."""

    means: Floats
    #: Infinite for a family with too few columns.
    variances: Floats

    @classmethod
    def fit(cls, lambdas: Lambdas) -> Self:
        """Take the estimates' robust mean and variance, less the variance that chance gives."""
        means, variances = np.zeros(2), np.full(2, np.inf)
        for family in 0, 1:
            own = (lambdas.box_cox == family) & ~np.isnan(lambdas.estimates)
            if np.count_nonzero(own) >= FEWEST_COLUMNS:
                means[family] = median(estimates := lambdas.estimates[own])
                noise = median(lambdas.errors[own]) ** 2
                variances[family] = max(mad(estimates, means[family]) ** 2 - noise, 0)
        return cls(means, variances)

    def shrink(self, fit: Fit, ordered: Floats, settings: Settings) -> Fit:
        """Return the fit to sorted columns with the posterior mean of each lambda."""
        box_cox, estimates, errors = Lambdas.of(fit, ordered)
        means, variances = self.means[1 * box_cox], self.variances[1 * box_cox]
        moves = (means - estimates) * errors**2 / (errors**2 + variances)
        reach = MOST_STANDARD_ERRORS * errors
        return _with_lambdas(fit, np.nan_to_num(moves.clip(-reach, reach)), ordered, settings)


def _with_lambdas(fit: Fit, moves: Floats, ordered: Floats, settings: Settings) -> Fit:
    """Move the lambdas of a fit, and standardize its curves again."""
    curves, lambdas = fit.curves, fit.curves.lambdas + moves
    lowest_log, highest_log = np.where(
        curves.box_cox, BOX_COX.safe_logs(lambdas), YEO_JOHNSON.safe_logs(lambdas)
    )
    curves = curves._replace(lambdas=lambdas, lowest_log=lowest_log, highest_log=highest_log)
    transformed = np.ascontiguousarray(curves.apply(ordered.T).T)
    lowest, highest = kept_range(transformed, settings)
    kept = (transformed >= lowest[:, None]) & (transformed <= highest[:, None])
    mean, std = transformed.mean(axis=1, where=kept), transformed.std(axis=1, where=kept)
    std = np.where(std > 0, std, 1)
    curves = curves._replace(mean=curves.mean + curves.std * mean, std=curves.std * std)
    lowest, highest = kept_range(np.ascontiguousarray(curves.apply(ordered.T).T), settings)
    moved = fit._replace(curves=curves, lowest_kept=lowest, highest_kept=highest)
    return put(fit, moves != 0, take(moved, moves != 0))
