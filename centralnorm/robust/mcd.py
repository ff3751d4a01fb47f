"""The minimum covariance determinant estimator, from deterministic starts.

After Hubert, Rousseeuw & Verdonck (2012). Tables have one observation a row, and no NaN.
"""

import numpy as np
from scipy.special import chdtr, chdtri

from centralnorm.common.types import Floats, Integers
from centralnorm.robust.standardize import Standardization
from centralnorm.robust.univariate import mad, median

#: The share of clean rows that the reweighting step keeps, as published.
REWEIGHTED_SHARE = 0.975
#: Concentration stops when the log-determinant falls by less than this, or after so many steps. On
#: 40 tables of up to 12,000 x 10 with 20% of outliers, going on moved no eigenvalue by over 0.3%.
TOLERANCE, MOST_STEPS = 1e-4, 30
#: On the standardized scale, the root of float64's precision. It keeps an exact fit from making the
#: distances infinite.
SMALLEST_VARIANCE = 1e-8


def reweighted_mcd(table: Floats, size: int) -> tuple[Floats, Floats]:
    """Return a centre and a covariance that rest on the `size` most concentrated rows."""
    n, width = table.shape
    standardization = Standardization.fit(table)
    standardized = standardization.apply(table)
    _, subset = min(
        (_concentrate(standardized, start, size) for start in _starts(standardized)),
        key=lambda candidate: candidate[0],
    )
    distances, _ = _squared_distances(standardized, subset)
    distances /= _consistency(size / n, width)
    kept = distances <= max(chdtri(width, 1 - REWEIGHTED_SHARE), np.sort(distances)[size - 1])
    center, covariance = _moments(standardized[kept])
    covariance *= _consistency(REWEIGHTED_SHARE, width)
    scale = standardization.scale
    return standardization.invert(center), covariance * np.outer(scale, scale)


def _starts(standardized: Floats) -> list[Floats]:
    """Return squared distances under several cheap, robust guesses at the axes of the data."""
    norms = np.linalg.norm(standardized, axis=1)
    bounded = (
        np.tanh(standardized),
        standardized / np.maximum(norms, SMALLEST_VARIANCE)[:, None],
        standardized[norms <= np.median(norms)],
    )
    starts = [norms]
    for table in bounded:
        projections = np.linalg.eigh(table.T @ table).eigenvectors.T @ standardized.T
        center = median(projections)
        variances = np.maximum(mad(projections, center) ** 2, SMALLEST_VARIANCE)
        starts.append((1 / variances) @ (projections - center[:, None]) ** 2)
    return starts


def _concentrate(table: Floats, distances: Floats, size: int) -> tuple[float, Integers]:
    previous = np.inf
    for _ in range(MOST_STEPS):
        subset = np.argpartition(distances, size - 1)[:size]
        distances, log_determinant = _squared_distances(table, subset)
        if previous - log_determinant < TOLERANCE:
            break
        previous = log_determinant
    return log_determinant, subset


def _squared_distances(table: Floats, subset: Integers) -> tuple[Floats, float]:
    center, covariance = _moments(table[subset])
    variances, axes = np.linalg.eigh(covariance)
    return ((table - center) @ axes) ** 2 @ (1 / variances), np.log(variances).sum()


def _moments(table: Floats) -> tuple[Floats, Floats]:
    center = table.mean(axis=0)
    centered = table - center
    covariance = centered.T @ centered / max(len(table) - 1, 1)
    return center, floor_eigenvalues(covariance, SMALLEST_VARIANCE * max(covariance.trace(), 1))


def floor_eigenvalues(covariance: Floats, floor: float) -> Floats:
    """Raise the eigenvalues of a covariance matrix to at least `floor`."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes * np.maximum(variances, floor)) @ axes.T


def _consistency(share: float, width: int) -> float:
    """Return the factor that undoes the shrinkage from keeping only the central `share`."""
    return share / chdtr(width + 2, chdtri(width, 1 - share))
