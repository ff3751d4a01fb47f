"""Fitted transforms of columns, from their own units to a standardized scale and back."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import take, where_true
from centralnorm.common.types import Floats, Mask
from centralnorm.robust import ordered as robust
from centralnorm.robust.univariate import LARGEST, SMALLEST
from centralnorm.transform.families import BOX_COX, YEO_JOHNSON, Family

#: NumPy takes about as long to start on a run of values as to work through this many.
_FEWEST_IN_A_RUN = 16


class Prestandardization(NamedTuple):
    """The map ``((x - center) / scale) ** (1 / log_scale)`` that comes before the transform."""

    center: Floats
    scale: Floats
    log_scale: Floats

    @classmethod
    def fit(cls, ordered: Floats, family: Family, kind: bool | str) -> Self:
        """Fit the paper's prestandardization for `family` to sorted columns, one a row."""
        zeros, ones = np.zeros(len(ordered)), np.ones(len(ordered))
        if not kind or not ordered.size:
            return cls(zeros, ones, ones)
        center = robust.median(ordered)
        if family is YEO_JOHNSON:
            with np.errstate(over="ignore"):
                return cls(center, _spread(ordered - center[:, None]), ones)
        if kind != "log":
            return cls(zeros, center, ones)
        with np.errstate(over="ignore"):
            logs = np.log((ordered / center[:, None]).clip(SMALLEST, LARGEST))
        shift = robust.median(logs)
        return cls(zeros, center * np.exp(shift), _spread(logs - shift[:, None]))

    def apply(self, columns: Floats, family: Family) -> tuple[Floats, Floats]:
        """Return the prestandardized values of columns laid out as rows, and their logs."""
        # A column that spans all floats may have an infinite scale.
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.subtract(columns, self.center[:, None], order=_layout(columns))
            values /= self.scale[:, None]
        values.clip(SMALLEST if family is BOX_COX else -LARGEST, LARGEST, out=values)
        logs = family.to_logs(values)
        if (powered := self.log_scale != 1).any():
            logs[powered] /= self.log_scale[powered, None]
            values[powered] = family.from_logs(logs[powered])
        return values, logs


def _layout(columns: Floats) -> Literal["C", "F"]:
    """Keep each column in one piece, unless NumPy would spend its time stepping between them."""
    return "C" if columns.shape[1] >= min(len(columns), _FEWEST_IN_A_RUN) else "F"


def _spread(centered: Floats) -> Floats:
    """Return the MAD; failing that the mean deviation, and for a constant 1."""
    spread = robust.mad(centered)
    if (tied := spread == 0).any():
        spread[tied] = np.abs(centered[tied] / centered.shape[1]).sum(axis=1)
    return np.where(spread > 0, spread.clip(max=LARGEST), 1)


class Curves(NamedTuple):
    """Prestandardization, power transform and standardization of each column.

    Outside ``lowest_log`` and ``highest_log`` a curve goes on as a logarithm with the same slope.
    That keeps it finite and strictly increasing where the power would overflow or level off.
    """

    box_cox: Mask
    prestandardization: Prestandardization
    lambdas: Floats
    lowest_log: Floats
    highest_log: Floats
    mean: Floats
    std: Floats

    @property
    def methods(self) -> np.ndarray:
        """The name of each column's family."""
        return np.where(self.box_cox, BOX_COX.name, YEO_JOHNSON.name).astype(object)

    def apply(self, values: Floats) -> Floats:
        """Transform a table. An infinity counts as the largest float."""
        return self._by_family(_forward, values)

    def invert(self, standardized: Floats) -> Floats:
        """Undo `apply`. What no float maps to becomes an infinity, or 0 under Box-Cox."""
        return self._by_family(_backward, standardized)

    def logs(self, values: Floats) -> Floats:
        """Return the signed logarithms (t in `families`) of a table's prestandardized values."""
        return self._by_family(
            lambda curves, family, columns: curves.prestandardization.apply(columns, family)[1],
            values,
        )

    def log_slopes(self, values: Floats) -> Floats:
        """Return the logarithm of the power transform's derivative at each value of a table."""
        before = self.prestandardization
        constant = np.log(before.scale) + np.log(before.log_scale * self.std)
        return (self.lambdas - before.log_scale) * self.logs(values) - constant

    def _by_family(
        self, function: Callable[["Curves", Family, Floats], Floats], table: Floats
    ) -> Floats:
        """Apply `function` to the columns of each family, which it gets laid out as rows."""
        if not 0 < np.count_nonzero(self.box_cox) < len(self.box_cox):
            return function(self, BOX_COX if self.box_cox.all() else YEO_JOHNSON, table.T).T
        result = np.empty(table.T.shape, order=_layout(table.T))
        for family, which in (BOX_COX, self.box_cox), (YEO_JOHNSON, ~self.box_cox):
            at = np.flatnonzero(which)
            result[at] = function(take(self, at), family, take(table.T, at))
        return result.T


class FittedTransform(NamedTuple):
    """What a `RobustPowerTransformer` has learned."""

    curves: Curves
    #: The transformed values between which the final weights are 1.
    lowest_kept: Floats
    highest_kept: Floats


def _forward(curves: Curves, family: Family, columns: Floats) -> Floats:
    values, logs = curves.prestandardization.apply(columns, family)
    transformed = family.power(logs, curves.lambdas[:, None])
    outside = (logs < curves.lowest_log[:, None]) | (logs > curves.highest_log[:, None])
    if outside.any():
        at = column, _ = where_true(outside)
        lambdas = curves.lambdas[column]
        inner = logs[at].clip(curves.lowest_log[column], curves.highest_log[column])
        rise = family.growth(inner, lambdas) * (logs[at] - inner)
        transformed[at] = family.power(inner, lambdas) + rise
    if (linear := _is_linear(curves)).any():
        transformed[linear] = values[linear] - family.origin
    with np.errstate(over="ignore"):
        transformed -= curves.mean[:, None]
        transformed /= curves.std[:, None]
    return transformed.clip(-LARGEST, LARGEST, out=transformed)


# Any step may leave the range of floats, and a column that spans it may have an infinite scale.
@np.errstate(over="ignore", invalid="ignore")
def _backward(curves: Curves, family: Family, columns: Floats) -> Floats:
    before = take(curves.prestandardization, np.s_[:, None])
    lambdas = curves.lambdas[:, None]
    transformed = np.multiply(columns, curves.std[:, None], order=_layout(columns))
    transformed += curves.mean[:, None]
    ends = np.column_stack([curves.lowest_log, curves.highest_log])
    heights = family.power(ends, lambdas)
    logs = family.inverse_power(transformed, lambdas)
    growth = family.growth(ends, lambdas)
    for end, is_beyond in (np.s_[:, :1], np.less), (np.s_[:, 1:], np.greater):
        if (beyond := is_beyond(transformed, heights[end])).any():
            np.copyto(logs, (transformed - heights[end]) / growth[end] + ends[end], where=beyond)
    if (before.log_scale != 1).any():
        logs *= before.log_scale
    values = family.from_logs(logs)
    if (linear := _is_linear(curves)).any():
        least = 0 if family is BOX_COX else -np.inf
        values[linear] = np.maximum(transformed[linear] + family.origin, least)
    values *= before.scale
    values += before.center
    return values


def _is_linear(curves: Curves) -> Mask:
    """Find the columns that are only shifted and scaled: a detour by logarithms costs digits."""
    return (curves.lambdas == 1) & (curves.prestandardization.log_scale == 1)
