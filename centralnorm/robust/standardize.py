"""The robust standardization that the multivariate methods start from."""

from typing import NamedTuple, Self

import numpy as np

from centralnorm.common.types import Floats
from centralnorm.robust.univariate import LARGEST, biweight_location, capped_scale, soften


class Standardization(NamedTuple):
    """The location and scale of each column."""

    location: Floats
    scale: Floats

    @classmethod
    @np.errstate(over="ignore")
    def fit(cls, values: Floats) -> Self:
        """Take the biweight location and capped scale of the finite values in each column."""
        columns = np.ascontiguousarray(np.where(np.isfinite(values), values, np.nan).T)
        location = np.nan_to_num(biweight_location(columns))
        scale = capped_scale(columns - location[:, None])
        return cls(location, np.where(scale > 0, scale.clip(max=LARGEST), 1))

    @np.errstate(over="ignore")
    def apply(self, values: Floats) -> Floats:
        """Standardize a table; the result is finite wherever it is not missing."""
        standardized = values - self.location
        standardized /= self.scale
        return soften(standardized)

    @np.errstate(over="ignore")
    def invert(self, standardized: Floats) -> Floats:
        """Return standardized values to their units."""
        values = standardized * self.scale
        values += self.location
        return values.clip(-LARGEST, LARGEST, out=values)
