"""The fitted rows as they would be without their bad cells, for setting limits on.

With 2% of bad cells in 50 columns, most rows have one. No estimate that resists bad rows can then
find the limit of clean ones, so the cells are repaired first.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from centralnorm.common.types import Floats, Mask
from centralnorm.detect.estimates import CellEstimates
from centralnorm.detect.model import MOST_REPAIRED
from centralnorm.detect.thresholds import GROSS_RESIDUAL
from centralnorm.robust.tanh import REJECTION
from centralnorm.robust.univariate import MAD_FACTOR, count

#: The law of the residuals is fitted to their counts in these bins, in robust standard deviations.
#: Out to 4 of them, 2% of cells that are 5 off pass for a heavy tail.
_EDGES = np.linspace(0, 3, 17)


def gross_size(residuals: Floats) -> float:
    """Return the size beyond which a residual is a bad cell, and not the tail of the clean ones.

    For normal residuals it is 4 standard deviations, where cellPCA's weights reach 0. For heavier
    tails it is the same quantile of Student's t, up to `GROSS_RESIDUAL`. The t is fitted by maximum
    likelihood to the residuals within 3 standard deviations, so bad cells do not make it heavier.
    """
    sizes = np.abs(residuals[~np.isnan(residuals)])
    spread = MAD_FACTOR * float(np.median(sizes)) if sizes.size else 0.0
    counts, _ = np.histogram(sizes, _EDGES * (spread or 1))
    log_chances, quantiles = _truncated_t_laws()
    size = quantiles[np.argmax(log_chances @ counts)] * spread
    return float(np.clip(size, REJECTION, GROSS_RESIDUAL))


@cache
def _truncated_t_laws() -> tuple[Floats, Floats]:
    """Return each bin's log probability, and the far quantile, for a grid of scaled t laws."""
    grid = np.meshgrid(1 / np.linspace(0.002, 0.5, 40), np.linspace(0.6, 1.1, 51))
    freedom, scale = (axis.reshape(-1, 1) for axis in grid)
    chances = -np.diff(stdtr(freedom, -_EDGES / scale))
    quantiles = -stdtrit(freedom, ndtr(-REJECTION)) * scale
    return np.log(chances / chances.sum(axis=1, keepdims=True)), quantiles.ravel()


@np.errstate(over="ignore", invalid="ignore")
def without_gross_cells(
    rows: Floats, cells: CellEstimates, size: float, cutoff: float
) -> tuple[Floats, Mask]:
    """Repair the cells with residuals beyond `size`, and mark the rows that are full of them.

    A repaired cell lies one standard deviation from its expected value. At that value itself, it
    would make its row look better than a clean one.
    """
    sizes, most = np.abs(cells.residuals), np.maximum(MOST_REPAIRED * count(rows), 1)
    # A clean row that is far out in every column can have many large residuals. It stays as it is.
    is_crowded = np.count_nonzero(sizes > size, axis=1) > most
    gross = sizes > np.where(is_crowded, GROSS_RESIDUAL, size)[:, None]
    deviation = (cells.upper / 2 - cells.lower / 2) / cutoff
    repaired = np.where(gross, cells.expected + np.sign(cells.residuals) * deviation, rows)
    return repaired, gross.sum(axis=1) > most
