"""A value where its column is otherwise always zero, such as an income at the age of twelve."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.numbers.arithmetic import reported
from centralnorm.checks.numbers.gaps import Calibration
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats

#: The search takes so many sampled rows, to bound its cost.
MOST_ROWS = 2000
#: A region has at least so many zeros, and at most this share of other values. Outside it at most
#: that share is zero. Set by judgement.
FEWEST_ZEROS, MOST_EXCEPTIONS, MOST_ZEROS_OUTSIDE = 15, 0.06, 0.1
#: The score is the number of zeros between a value and the region's border. Set by judgement.
_CALIBRATION = Calibration(even=5.0, power=2.0)


class Region(NamedTuple):
    """A column is zero wherever its partner is at a border or beyond it."""

    column: int
    partner: int
    #: +1 if the region holds the partner's high values, and -1 for its low ones.
    side: int
    #: The partner times `side`, at the first `FEWEST_ZEROS` zeros from the border on.
    depths: Floats
    n_exceptions: int


@dataclass(frozen=True, eq=False, kw_only=True)
class StructuralZerosCheck(Check):
    """Finds the values other than zero that lie deep within a region of zeros."""

    name = "structural zeros"

    regions: tuple[Region, ...] = ()
    calibration: Calibration = _CALIBRATION

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Find, for each column with many zeros, the partner that tells best where they are."""
        rows, columns = table.sample[:MOST_ROWS], list(table.checked("measurement"))
        regions = []
        for j, column in columns:
            amounts = column.cells.to_numpy()[rows]
            if np.count_nonzero(amounts == 0) >= FEWEST_ZEROS:
                found = [
                    region
                    for k, partner in columns
                    if k != j
                    for region in _regions(j, amounts, k, partner.values[rows])
                ]
                regions += sorted(found, key=lambda region: region.n_exceptions)[:1]
        return cls(regions=tuple(regions))

    def run(self, table: Table) -> Result:
        """Give evidence on each exception, and name its partner, which may be at fault instead."""
        parts = []
        for j, k, side, depths, n_exceptions in self.regions:
            column, partner = table.columns[j], table.columns[k]
            if column.is_checked and partner.is_checked:
                depth = side * partner.values
                rows = np.flatnonzero((np.abs(column.values) > 0) & (depth > depths[0]))
                scores = np.searchsorted(depths, depth[rows]).astype(float)
                chances = len(self.regions) * max(n_exceptions, 1) ** 2
                why = (
                    f"where {partner.name} is {number_text(side * depths[0])} or "
                    f"{'more' if side > 0 else 'less'}, it is nearly always 0"
                )
                strength = self.calibration.strength(scores, chances)
                parts.append(Evidence.on(rows, j, strength, why, suggested=0.0, partner=k))
        return reported(parts, self.calibration.least)


def _regions(column: int, amounts: Floats, partner: int, others: Floats) -> Iterator[Region]:
    """Yield the region of zeros at one end of the partner's range, if there is one."""
    is_known = ~np.isnan(amounts) & ~np.isnan(others)
    is_zero, others = amounts[is_known] == 0, others[is_known]
    n_zeros = int(is_zero.sum())
    if min(n_zeros, len(others) - n_zeros) < FEWEST_ZEROS:
        return
    side = 1 if np.median(others[is_zero]) > np.median(others[~is_zero]) else -1
    levels, which = np.unique(-side * others, return_inverse=True)
    zeros, totals = np.bincount(which, is_zero).cumsum(), np.bincount(which).cumsum()
    last = int(np.argmax(2 * zeros - totals))
    n_inside, n_exceptions = zeros[last], int(totals[last] - zeros[last])
    if (
        n_inside >= FEWEST_ZEROS
        and n_exceptions <= MOST_EXCEPTIONS * totals[last]
        and n_zeros - n_inside <= MOST_ZEROS_OUTSIDE * (len(others) - totals[last])
    ):
        depths = np.sort(side * others[is_zero & (-side * others <= levels[last])])
        yield Region(column, partner, side, depths[:FEWEST_ZEROS], n_exceptions)
