"""What outranks the checks on some cells: an answer, or a change of their whole column."""

from typing import NamedTuple

import numpy as np

from centralnorm.checks.combine import UNCONFIRMED, Diagnosis
from centralnorm.checks.evidence import NONE, UNIT
from centralnorm.common.blocks import take
from centralnorm.common.types import Floats, Integers, Mask

#: In place of a row or a column: every one.
EVERY = -2


class CellSet(NamedTuple):
    """Cells, whole rows and whole columns, as sorted numbers."""

    numbers: Integers

    @classmethod
    def of(cls, cells: list[tuple[int, int]]) -> "CellSet":
        """Gather pairs of a row and a column, either of which may be `EVERY`."""
        return cls(np.unique(_numbers(*np.array(cells, dtype=np.int64).reshape(-1, 2).T)))

    def holds(self, rows: Integers, columns: Integers) -> Mask:
        """Find which of some cells are among these."""
        every = np.full(len(rows), EVERY)
        ways = _numbers(rows, columns), _numbers(rows, every), _numbers(every, columns)
        return np.any([_find(self.numbers, way) != NONE for way in ways], axis=0)


class Rulings(NamedTuple):
    """They only take away from what `combine` has said: no probability rises, none gets sure."""

    #: Nothing is left to ask of these cells.
    answered: CellSet
    #: These are not corrected unasked.
    held: CellSet
    #: By the position of a column in another unit, each row's value converted back, or NaN.
    converted: dict[int, Floats]
    #: The position in the whole table of each column that a diagnosis counts.
    positions: Integers | None = None

    def applied(self, diagnosis: Diagnosis, rows: Integers) -> Diagnosis:
        """Return a diagnosis with these rulings, given the row in the table of each entry."""
        columns = diagnosis.column if self.positions is None else self.positions[diagnosis.column]
        suggested, confidence = diagnosis.suggested.copy(), diagnosis.confidence.copy()
        is_converted = np.zeros(len(rows), dtype=bool)
        for position, values in self.converted.items():
            own = np.flatnonzero((columns == position) & ~np.isnan(values[rows]))
            suggested[own], confidence[own], is_converted[own] = (
                values[rows[own]],
                UNCONFIRMED,
                True,
            )
        is_held = self.held.holds(rows, columns)
        ruled = diagnosis._replace(
            suggested=suggested,
            confidence=np.where(is_held, np.minimum(confidence, UNCONFIRMED), confidence),
            cause=np.where(is_converted, UNIT, diagnosis.cause).astype(diagnosis.cause.dtype),
            partner=np.where(is_converted, NONE, diagnosis.partner),
        )
        return take(ruled, ~self.answered.holds(rows, columns))


def _numbers(rows: Integers, columns: Integers) -> Integers:
    return ((rows.astype(np.int64) - EVERY) << 24) + (columns - EVERY)


def _find(numbers: Integers, wanted: Integers) -> Integers:
    places = numbers.searchsorted(wanted)
    return np.where(np.append(numbers, NONE)[places] == wanted, places, NONE)
