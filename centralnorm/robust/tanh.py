"""The hyperbolic tangent loss of Hampel, Rousseeuw & Ronchetti (1981), and its M-scale.

It is least squares up to `BEND`, and ignores whatever lies beyond `REJECTION`.
"""

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.robust.univariate import MAD_FACTOR, count, median, ratio

#: As published for cellPCA (Centofanti, Hubert & Rousseeuw, 2024), like `_CONSISTENCY`.
BEND, REJECTION = 1.5, 4.0
#: With these constants, `psi` is continuous at the bend (Raymaekers & Rousseeuw, 2021).
_HEIGHT, _RATE = 1.540793, 0.8622731
LARGEST_LOSS = BEND**2 / 2 + _HEIGHT / _RATE * float(np.log(np.cosh(_RATE * (REJECTION - BEND))))
#: Makes the M-scale estimate the standard deviation of a normal.
_CONSISTENCY = 0.3473
#: Newton's method for the M-scale stops at this relative change, or after so many steps.
_TOLERANCE, _MOST_STEPS = 1e-6, 50


def rho(z: Floats) -> Floats:
    """Return the loss; NaN stays NaN."""
    size = np.minimum(np.abs(z), REJECTION)
    bent = LARGEST_LOSS - _HEIGHT / _RATE * np.log(np.cosh(_RATE * (REJECTION - size)))
    return np.where(size < BEND, size * size / 2, bent)


def weight(z: Floats) -> Floats:
    """Return ``psi(z) / z``, which falls from 1 to 0; NaN gets 0."""
    size = np.fmin(np.abs(z), REJECTION)
    # Below the bend the tanh exceeds the size, so one formula serves for both parts.
    height = np.minimum(_HEIGHT * np.tanh(_RATE * (REJECTION - size)), BEND)
    return height / np.maximum(size, BEND)


def psi(z: Floats) -> Floats:
    """Return the slope of the loss, which folds outlying values, and NaN, back to zero."""
    size = np.fmin(np.abs(z), REJECTION)
    folded = np.where(size < BEND, size, _HEIGHT * np.tanh(_RATE * (REJECTION - size)))
    return np.copysign(folded, z)


def m_scale(residuals: Floats) -> Floats:
    """Return the scale around zero at which the mean loss is half the largest, skipping NaN.

    It is taken along the last axis, and is 0 if most residuals are.
    """
    start = MAD_FACTOR * median(np.abs(residuals))
    with np.errstate(over="ignore"):
        z = ratio(residuals, _CONSISTENCY * start[..., None]).clip(-1e100, 1e100)
    target = count(z) * LARGEST_LOSS / 2
    factor = np.ones_like(start)
    for _ in range(_MOST_STEPS):
        scaled = z / factor[..., None]
        excess = np.nansum(rho(scaled), axis=-1) - target
        # A step in the logarithm of the scale, bounded because the loss is flat at both ends.
        slope = np.nansum(psi(scaled) * scaled, axis=-1)
        step = np.where(slope > 0, ratio(excess, slope), np.sign(excess)).clip(-0.25, 0.25)
        factor *= np.exp(step)
        if np.all(np.abs(step) < _TOLERANCE, where=start > 0):
            break
    return np.where(start > 0, start * factor, 0)
