"""How much further out a cutoff must lie because it was fitted on few values."""

import numpy as np
from scipy.special import stdtrit

from centralnorm.common.types import Floats
from centralnorm.robust.univariate import normal_cutoff

#: New clean values follow Student's t with this many degrees of freedom for each fitted value.
#: Fitted to the simulation in benchmarks/calibration.py.
FREEDOM_PER_VALUE = 0.25
#: The fewest whole degrees of freedom at which Student's t has a variance.
FEWEST_FREEDOM = 3


def widening(counts: np.ndarray | float, alpha: float) -> Floats:
    """Return the factor by which a cutoff fitted on so many values must grow to keep its rate."""
    freedom = np.maximum(FREEDOM_PER_VALUE * counts, FEWEST_FREEDOM)
    return -stdtrit(freedom, alpha / 2) / normal_cutoff(alpha)


def z_cutoff(rate: float, n: float, alpha: float) -> float:
    """Return what new clean z-scores exceed at this rate, if fitted on n values for `alpha`."""
    return float(normal_cutoff(rate) * widening(n, rate) / widening(n, alpha))
