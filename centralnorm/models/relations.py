"""Exact relations between columns: sums, shares, products, ratios, copies and logarithms.

A relation says that a weighted sum of its terms is a constant, to rounding. A term is a column's
value, its logarithm or its reciprocal, so that a product is a sum too.
"""

from typing import NamedTuple

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask

#: How a term enters a relation. Model files hold these numbers. Each is also the power of the value
#: that divides the term's derivative.
VALUE, LOGARITHM, RECIPROCAL = range(3)


class Relation(NamedTuple):
    """``weights @ terms + constant = 0``. The first term, of weight -1, follows from the others."""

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
    #: +1 or -1 if nearly all their residuals have that sign, as when a term is lacking; else 0.
    lopsided: int = 0

    def check(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the relation's residual in each row of a table, and the tolerance for rounding.

        The residual is NaN where a term is missing, and infinite where one is impossible.
        """
        own = values[:, self.columns]
        terms = as_terms(own, self.forms)
        # Terms and slopes may be infinite, as at the logarithm of 0.
        with np.errstate(over="ignore", invalid="ignore"):
            residuals = terms @ self.weights + self.constant
            worst_rounding = np.nansum(self.slopes(own) * self.rounding(own), axis=1)
            tolerances = self.slack * np.nan_to_num(worst_rounding, posinf=0)
        residuals[~np.isfinite(residuals)] = np.inf
        residuals[np.isnan(own).any(axis=1)] = np.nan
        return residuals, tolerances

    def states(self, values: Floats) -> tuple[Mask, Mask]:
        """Find the rows in which the relation holds, and those that break it."""
        residuals, tolerances = self.check(values)
        # A product is rightly zero when one of its factors is.
        zeros = (values[:, self.columns] == 0) & (self.forms == LOGARITHM)
        vanishes = zeros[:, self.weights > 0].any(axis=1) & zeros[:, self.weights < 0].any(axis=1)
        return np.abs(residuals) <= tolerances, (np.abs(residuals) > tolerances) & ~vanishes

    def implied(self, values: Floats) -> Floats:
        """Return, for each row and term, the value that the other terms imply; NaN if none."""
        terms = as_terms(values[:, self.columns], self.forms)
        implied = np.empty(terms.shape)
        for place, (form, weight) in enumerate(zip(self.forms, self.weights, strict=True)):
            with np.errstate(over="ignore", invalid="ignore"):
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

    def slopes(self, own: Floats) -> Floats:
        """Return the absolute derivative of the weighted sum in each of its `own` columns."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.abs(self.weights / own**self.forms)

    def rounding(self, own: Floats) -> Floats:
        """Return the largest rounding error of each value in the relation's `own` columns."""
        return self.roundings + self.precision * np.abs(own)


def in_form(values: Floats, form: int) -> Floats:
    """Return the values, their logarithms or their reciprocals; not finite outside the domain."""
    if form == LOGARITHM:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values)
    if form == RECIPROCAL:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / values
    return values


def as_terms(table: Floats, forms: Integers) -> Floats:
    """Return a table with each column in its own form."""
    return np.column_stack([in_form(*pair) for pair in zip(table.T, forms, strict=True)])
