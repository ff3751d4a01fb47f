"""The Box-Cox and Yeo-Johnson families, written as one formula.

Both are ``expm1(p * t) / p``, with slope ``exp((lambda - 1) * t)``:

=========== ========================= =============================================
family      t (called `logs` here)    p
=========== ========================= =============================================
Box-Cox     ``log(x)``                lambda
Yeo-Johnson ``sign(x) * log1p(|x|)``  lambda where x >= 0, lambda - 2 where x < 0
=========== ========================= =============================================

So logarithms are taken once, however many lambdas are tried. Arguments broadcast.
"""

from abc import ABC, abstractmethod

import numpy as np

from centralnorm.common.types import Floats, Integers, Mask

#: Below this ``p * t``, float64 has too few digits left to tell transformed values apart.
LOWEST_EXPONENT = -20.0
#: Above this ``p * t``, the sum of squares of transformed values may overflow.
HIGHEST_EXPONENT = 300.0
#: ``expm1(p * t) / p`` equals t to the last digit when p is this small.
_ALMOST_ZERO = 1e-19


class Family(ABC):
    """A family of increasing power transforms."""

    name: str
    #: The value that every member maps to zero.
    origin: float
    #: The lambda at which the transform is a logarithm below the origin.
    log_below: float | Floats
    #: The lambdas at which p is 0 on either side.
    poles: tuple[float, ...]

    @abstractmethod
    def to_logs(self, values: Floats) -> Floats:
        """Return the signed logarithms of the values: t in the table above."""

    @abstractmethod
    def from_logs(self, logs: Floats) -> Floats:
        """Undo `to_logs`."""

    @abstractmethod
    def shifts(self, signed: Floats) -> Floats | float:
        """Return lambda - p, given logs or transformed values (their signs agree)."""

    def select(self, columns: Mask | Integers) -> "Family":
        """Return the family of some of the columns."""
        return self

    def avoid_logarithms(self, lambdas: Floats, margin: float = _ALMOST_ZERO) -> Floats:
        """Move lambda off the points where p is 0, which spares every formula a special case."""
        for pole in self.poles:
            if np.count_nonzero(near := np.abs(lambdas - pole) < margin):
                lambdas = np.where(near, pole + max(margin, float(np.spacing(pole))), lambdas)
        return lambdas

    def power(self, logs: Floats, lambdas: Floats, shifts: Floats | float | None = None) -> Floats:
        """Transform the values whose logs are given. Known `shifts` save time."""
        shifts = self.shifts(logs) if shifts is None else shifts
        exponents = self.avoid_logarithms(lambdas) - shifts
        transformed = exponents * logs
        with np.errstate(over="ignore"):
            np.expm1(transformed, out=transformed)
            transformed /= exponents
        return transformed

    def inverse_power(self, transformed: Floats, lambdas: Floats) -> Floats:
        """Return the logs that `power` maps to `transformed`; an infinity beyond its range."""
        exponents = self.avoid_logarithms(lambdas) - self.shifts(transformed)
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.asarray(exponents * transformed)
            np.log1p(logs.clip(-1, np.inf, out=logs), out=logs)
            logs /= exponents
        return logs

    def growth(self, logs: Floats, lambdas: Floats) -> Floats:
        """Return the derivative of `power` with respect to the logs."""
        return np.exp((lambdas - self.shifts(logs)) * logs)

    @staticmethod
    def slope(logs: Floats, lambdas: Floats) -> Floats:
        """Return the derivative of the transform with respect to the values."""
        with np.errstate(over="ignore"):
            return np.exp((lambdas - 1) * logs)

    def safe_lambdas(self, lowest_log: Floats, highest_log: Floats) -> tuple[Floats, Floats]:
        """Return the range of lambda in which these logs neither merge nor overflow."""
        with np.errstate(divide="ignore", over="ignore"):
            # Values that lie close together have fewer digits to lose.
            floor = np.minimum(
                LOWEST_EXPONENT - np.log(np.minimum(highest_log - lowest_log, 1)), -1
            )
            above, below = np.abs(np.maximum(highest_log, 0)), np.abs(np.minimum(lowest_log, 0))
            return (
                np.maximum(floor / above, self.log_below - HIGHEST_EXPONENT / below).clip(max=1),
                np.minimum(HIGHEST_EXPONENT / above, self.log_below - floor / below).clip(min=0),
            )

    def safe_logs(self, lambdas: Floats) -> tuple[Floats, Floats]:
        """Return the range of logs in which this lambda neither merges nor overflows values."""
        lambdas = self.avoid_logarithms(lambdas)
        below = self.log_below - lambdas
        return (
            -np.where(below > 0, 2 * HIGHEST_EXPONENT, LOWEST_EXPONENT) / below,
            np.where(lambdas > 0, 2 * HIGHEST_EXPONENT, LOWEST_EXPONENT) / lambdas,
        )


class BoxCox(Family):
    """Box & Cox (1964), for positive values."""

    name = "box-cox"
    origin = 1.0
    log_below = 0.0
    poles = (0.0,)

    def to_logs(self, values: Floats) -> Floats:
        """Return the logarithm."""
        return np.log(values)

    def from_logs(self, logs: Floats) -> Floats:
        """Return the exponential."""
        with np.errstate(over="ignore"):
            return np.exp(logs)

    def shifts(self, signed: Floats) -> float:
        """Return 0."""
        return 0.0


class YeoJohnson(Family):
    """Yeo & Johnson (2000), for values of either sign."""

    name = "yeo-johnson"
    origin = 0.0
    log_below = 2.0
    poles = (0.0, 2.0)

    def to_logs(self, values: Floats) -> Floats:
        """Return ``log1p`` of the size, with the sign kept."""
        sizes = np.abs(values)
        return np.copysign(np.log1p(sizes, out=sizes), values, out=sizes)

    def from_logs(self, logs: Floats) -> Floats:
        """Return ``expm1`` of the size, with the sign kept."""
        with np.errstate(over="ignore"):
            return np.copysign(np.expm1(np.abs(logs)), logs)

    def shifts(self, signed: Floats) -> Floats:
        """Return 2 below the origin, and 0 from there on."""
        return self.log_below * (signed < 0)


BOX_COX, YEO_JOHNSON = BoxCox(), YeoJohnson()


class Mixed(Family):
    """Box-Cox in some columns and Yeo-Johnson in the others. Arguments have a row for each."""

    poles = YEO_JOHNSON.poles

    def __init__(self, box_cox: Mask) -> None:
        self.box_cox = box_cox
        self.log_below = np.where(box_cox, BOX_COX.log_below, YEO_JOHNSON.log_below)

    def select(self, columns: Mask | Integers) -> "Mixed":
        """Return the families of some of the columns."""
        return Mixed(self.box_cox[columns])

    def to_logs(self, values: Floats) -> Floats:
        """Return the signed logarithms, by each column's own family."""
        return self._either(BOX_COX.to_logs(values), YEO_JOHNSON.to_logs(values))

    def from_logs(self, logs: Floats) -> Floats:
        """Undo `to_logs`."""
        return self._either(BOX_COX.from_logs(logs), YEO_JOHNSON.from_logs(logs))

    def shifts(self, signed: Floats) -> Floats:
        """Return each family's shifts."""
        return self._either(BOX_COX.shifts(signed), YEO_JOHNSON.shifts(signed))

    def _either(self, box_cox: Floats | float, yeo_johnson: Floats) -> Floats:
        which = self.box_cox if yeo_johnson.ndim == 1 else self.box_cox[:, None]
        return np.where(which, box_cox, yeo_johnson)
