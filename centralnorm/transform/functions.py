"""The textbook transforms for a given lambda, as plain functions."""

import numpy as np
from numpy.typing import ArrayLike

from centralnorm.common.types import Floats
from centralnorm.transform.families import BOX_COX, YEO_JOHNSON, Family
from centralnorm.transform.sample import rectified


def box_cox(x: ArrayLike, lmbda: float, *, bend: float | None = None) -> Floats:
    """Apply the Box-Cox transform to positive values.

    Parameters
    ----------
    x : array-like
    lmbda : float
    bend : float, optional
        Gives the rectified transform, which follows its tangent above this value if
        ``lmbda < 1``, and below it otherwise.

    Examples
    --------
    >>> box_cox([1, 4, 16], 0.5), box_cox([1, 4, 16], 0.5, bend=4)
    (array([0., 2., 6.]), array([0., 2., 8.]))
    """
    if np.any(np.asarray(x) <= 0) or (bend is not None and bend <= 0):
        raise ValueError("Box-Cox needs positive values; yeo_johnson takes any sign.")
    return _transform(BOX_COX, x, lmbda, bend)


def yeo_johnson(x: ArrayLike, lmbda: float, *, bend: float | None = None) -> Floats:
    """Apply the Yeo-Johnson transform; the arguments are those of `box_cox`."""
    return _transform(YEO_JOHNSON, x, lmbda, bend)


def inverse_box_cox(y: ArrayLike, lmbda: float) -> Floats:
    """Undo the plain `box_cox`. Beyond its range the result is the limit, 0 or infinity."""
    return _invert(BOX_COX, y, lmbda)


def inverse_yeo_johnson(y: ArrayLike, lmbda: float) -> Floats:
    """Undo the plain `yeo_johnson`. Beyond its range the result is an infinity."""
    return _invert(YEO_JOHNSON, y, lmbda)


def _transform(family: Family, x: ArrayLike, lmbda: float, bend: float | None) -> Floats:
    values = np.array(x, dtype=np.float64, ndmin=1)
    lambdas = np.array([lmbda], dtype=np.float64)
    logs = family.to_logs(values)
    if bend is None:
        return family.power(logs, lambdas).reshape(np.shape(x))
    bend_logs = family.to_logs(np.array([bend], dtype=np.float64))
    transformed = rectified(family, values, logs, lambdas, bend_logs, family.shifts(logs))
    return transformed.reshape(np.shape(x))


def _invert(family: Family, y: ArrayLike, lmbda: float) -> Floats:
    logs = family.inverse_power(np.asarray(y, dtype=np.float64), np.array(lmbda, dtype=np.float64))
    return family.from_logs(logs)
