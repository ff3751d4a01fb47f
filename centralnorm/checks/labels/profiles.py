"""The law of one column among the rows of each label of another."""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers

#: Of Student's t law. By judgement: measurements within a label have heavy tails.
DEGREES_OF_FREEDOM = 5.0
#: A label needs so many values of a measurement for their centre and spread.
FEWEST_VALUES = 5
#: A column that separates the labels less than this tells nothing that is worth reporting.
LEAST_SEPARATION = 1.0
#: The distance from the median to the 10% or 90% quantile of the standard normal law.
_DECILE = 1.2816


class Profile(NamedTuple):
    """A measurement has a centre and a scale on each side, and another label has frequencies."""

    column: int
    #: A row for each label: the centre and the two scales, or the logarithms of the frequencies.
    parameters: Floats
    is_measurement: bool
    degrees_of_freedom: float
    #: About the largest log likelihood ratio between two labels, for a usual cell of one of them.
    separation: float

    def log_likelihoods(self, cells: np.ndarray) -> Floats:
        """Return a row for each cell and a column for each label; zeros for an empty cell."""
        labels = np.arange(len(self.parameters))
        if not self.is_measurement:
            return np.where(cells[:, None] < 0, 0, self.parameters.T[cells])
        _, below, above = self.parameters.T
        logs = -self.misfit(cells[:, None], labels) - np.log(below + above)
        return np.where(np.isnan(cells[:, None]), 0, logs)

    def misfit(self, cells: np.ndarray, labels: Integers) -> Floats:
        """Return the log of how much less likely each cell is than its label's likeliest one."""
        if not self.is_measurement:
            gaps = self.parameters.max(axis=1, keepdims=True) - self.parameters
            return np.where(cells < 0, 0, gaps[labels, cells])
        centre, below, above = (one[labels] for one in self.parameters.T)
        with np.errstate(over="ignore"):
            z = np.clip((cells - centre) / np.where(cells < centre, below, above), -1e6, 1e6)
        degrees = self.degrees_of_freedom
        misfit: Floats = (degrees + 1) / 2 * np.log1p(np.nan_to_num(z) ** 2 / degrees)
        return misfit


def measurement_profile(column: int, groups: list[Floats]) -> Profile | None:
    """Fit the values of each label, unless they do not tell the labels apart."""
    groups = [np.sort(values[np.abs(values) < 1e150]) for values in groups]
    if min(map(len, groups)) < FEWEST_VALUES:
        return None
    deciles = [v[[len(v) // 10, len(v) // 2, -1 - len(v) // 10]] for v in groups]
    low, centre, high = np.transpose(deciles)
    scales = np.column_stack([centre - low, high - centre]) / _DECILE
    # Ties and small groups can make a scale far too small.
    least = max(scales.mean() / 2, np.ptp(centre) / 20)
    if least == 0:
        return None
    parameters = np.column_stack([centre, np.maximum(scales, least)])
    profile = Profile(column, parameters, True, DEGREES_OF_FREEDOM, 0.0)
    separation = float(profile.misfit(centre[:, None], np.arange(len(centre))).max())
    return profile._replace(separation=separation) if separation >= LEAST_SEPARATION else None


def label_profile(column: int, groups: list[Integers], n_others: int) -> Profile | None:
    """Count the other labels of each label, unless they do not tell the labels apart."""
    counts = np.array([np.bincount(one[one >= 0], minlength=n_others) for one in groups])
    # A combination that occurs once may be the mistake itself, so it counts as one that does not.
    smoothed = np.maximum(counts, 1)
    shares = smoothed / smoothed.sum(axis=1, keepdims=True)
    logs = np.log(shares)
    divergences = (shares * logs).sum(axis=1, keepdims=True) - shares @ logs.T
    separation = float(divergences.max())
    return Profile(column, logs, False, 0.0, separation) if separation >= LEAST_SEPARATION else None
