"""Exact relations between columns: sums, shares, products, ratios, copies and logarithms.

A relation says that a weighted sum of its terms is a constant, to rounding. A term is a column's
value, its logarithm or its reciprocal, so that a product is a sum too.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask

#: How a term enters a relation. Model files hold the positions.
VALUE, LOGARITHM, RECIPROCAL = range(3)


class Relation(NamedTuple):
    """The first column is the one that follows from the others. Its weight is -1."""

    columns: Integers
    forms: Integers
    weights: Floats
    constant: float
    #: Half of each column's last digit, and the share of a value that its digits leave open.
    roundings: Floats
    precision: float
    #: The multiple of the worst rounding within which the relation holds.
    slack: float
    #: The share of the fitted rows that break it.
    broken_share: float
    #: +1 or -1 if those nearly all miss it on that side, as when a term is lacking; else 0.
    lopsided: int = 0

    @np.errstate(all="ignore")
    def check(self, values: Floats) -> tuple[Floats, Floats]:
        """Return what each row of a table misses the relation by, and what rounding allows.

        The first is NaN where a term is missing, and infinite where one is impossible.
        """
        own = values[:, self.columns]
        terms = np.column_stack([in_form(*pair) for pair in zip(own.T, self.forms, strict=True)])
        misses = np.nan_to_num(
            terms @ self.weights + self.constant, nan=np.inf, posinf=np.inf, neginf=np.inf
        )
        misses[np.isnan(own).any(axis=1)] = np.nan
        allowed = np.nansum(self.slopes(own) * self.rounding(own), axis=1)
        return misses, self.slack * np.nan_to_num(allowed, posinf=0)

    def states(self, values: Floats) -> tuple[Mask, Mask]:
        """Find the rows in which the relation holds, and those that break it."""
        misses, allowed = self.check(values)
        # A product is rightly zero when one of its factors is.
        zeros = (values[:, self.columns] == 0) & (self.forms == LOGARITHM)
        vanishes = zeros.any(axis=1, where=self.weights > 0) & zeros.any(
            axis=1, where=self.weights < 0
        )
        return np.abs(misses) <= allowed, (np.abs(misses) > allowed) & ~vanishes

    @np.errstate(all="ignore")
    def implied(self, values: Floats) -> Floats:
        """Return, for each row and term, the value that the other terms call for."""
        own = values[:, self.columns]
        terms = np.column_stack([in_form(*pair) for pair in zip(own.T, self.forms, strict=True)])
        implied = np.empty(own.shape)
        for place, (form, weight) in enumerate(zip(self.forms, self.weights, strict=True)):
            others = np.delete(terms, place, axis=1) @ np.delete(self.weights, place)
            term = -(others + self.constant) / weight
            implied[:, place] = np.exp(term) if form == LOGARITHM else in_form(term, form)
        return np.where(np.isfinite(implied), implied, np.nan)

    def solved_for(self, place: int) -> "Relation":
        """Return the same relation with another term first."""
        order = np.r_[place, np.delete(np.arange(len(self.columns)), place)]
        divisor = -self.weights[place]
        return self._replace(
            columns=self.columns[order],
            forms=self.forms[order],
            weights=self.weights[order] / divisor,
            constant=float(self.constant / divisor + 0.0),
            roundings=self.roundings[order],
            lopsided=int(self.lopsided * np.sign(divisor)),
        )

    @np.errstate(all="ignore")
    def slopes(self, own: Floats) -> Floats:
        """Return how fast the sum changes with each term's value, in size."""
        return np.abs(self.weights / own**self.forms)

    def rounding(self, own: Floats) -> Floats:
        """Return how far each term's value may be from what was calculated with."""
        return self.roundings + self.precision * np.abs(own)


@np.errstate(all="ignore")
def in_form(values: Floats, form: int) -> Floats:
    """Return values as terms."""
    return np.log(values) if form == LOGARITHM else 1 / values if form == RECIPROCAL else values
