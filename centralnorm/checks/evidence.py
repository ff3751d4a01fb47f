"""What a check reports: evidence on single cells, and facts about many."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from centralnorm.common.blocks import concatenate, take
from centralnorm.common.types import Floats, Integers

#: In place of a column: the evidence concerns a whole row. In place of a partner or of another
#: row: there is none.
WHOLE_ROW = NONE = -1
#: About one cell in a thousand is wrong, so evidence of this strength makes the odds even.
EVEN = float(np.log(1000))

#: The kinds of mistake. Users get these names, and model files hold rates in this order. The first
#: is any other mistake.
CAUSES = (
    "",
    "decimal point",
    "unit",
    "wrong digit",
    "dropped digit",
    "extra digit",
    "swapped digits",
    "sign",
    "placeholder",
    "swapped columns",
)
OTHER, DECIMAL, UNIT, WRONG, DROPPED, EXTRA, TRANSPOSED, SIGN, PLACEHOLDER, SWAPPED = range(10)
DIGIT_SLIPS = (WRONG, DROPPED, EXTRA, TRANSPOSED)


class Evidence(NamedTuple):
    """Each array has one entry for a cell that a check has something to say about."""

    #: Positions among the table's rows and columns.
    row: Integers
    column: Integers
    #: The logarithm of the likelihood ratio of a mistake against a correct value: 0 says nothing,
    #: and `EVEN` is just enough for a likely error. A negative one speaks for the value.
    strength: Floats
    #: Why, as a phrase that can follow a colon, such as "above max_temp, which is 21.5".
    why: np.ndarray
    #: The check's estimate of the true value, or NaN. For a label it is `text`, or "".
    suggested: Floats
    text: np.ndarray
    #: The standard deviation of a rough estimate, near which a slip is then looked for. It is 0
    #: if the check names the true value itself, with `confidence` that this is exact.
    scale: Floats
    confidence: Floats
    #: A position in `CAUSES`.
    cause: Integers
    #: Whether the estimate rests on something other than the distribution of the cell's own
    #: column, such as its row, its neighbours or a key. Only then may it overwrite the cell.
    is_independent: np.ndarray
    #: The column that the cell was swapped with, or whose cell may be at fault instead.
    partner: Integers
    #: A row that a reader should compare this one with, such as the one that it repeats.
    other_row: Integers
    #: The name of the check that gave it, which `Checker` fills in.
    check: np.ndarray
    #: For the check of a row, the position of the relation that the cell breaks.
    detail: Integers

    @classmethod
    def on(
        cls,
        rows: Integers,
        column: Integers | int,
        strength: Floats | float,
        why: Any,
        *,
        suggested: Floats | float = np.nan,
        text: Any = "",
        scale: Floats | float = 0.0,
        confidence: Floats | float = 0.0,
        cause: Integers | int = OTHER,
        is_independent: Any = False,
        partner: Integers | int = NONE,
        other_row: Integers | int = NONE,
    ) -> Self:
        """Make evidence on some rows. Each other argument is one value, or one for each row."""

        def filled(values: Any, dtype: type) -> np.ndarray:
            array: np.ndarray = np.empty(len(rows), dtype)
            array[:] = values
            return array

        return cls(
            row=filled(rows, int),
            column=filled(column, int),
            strength=filled(strength, float),
            why=filled(why, object),
            suggested=filled(suggested, float),
            text=filled(text, object),
            scale=filled(scale, float),
            confidence=filled(confidence, float),
            cause=filled(cause, np.int8),
            is_independent=filled(is_independent, bool),
            partner=filled(partner, int),
            other_row=filled(other_row, int),
            check=filled("", object),
            detail=filled(NONE, int),
        )

    @classmethod
    def join(cls, parts: Iterable["Evidence"]) -> "Evidence":
        """Put evidence together, of which there may be none."""
        return concatenate([cls.on(np.arange(0), 0, 0.0, ""), *parts])

    def where(self, index: np.ndarray) -> "Evidence":
        """Return some of the entries, by a mask or by their positions."""
        return take(self, index)

    def from_check(self, name: str) -> "Evidence":
        """Return the evidence under the name of its check."""
        return self._replace(check=np.full(len(self.row), name, dtype=object))

    def in_rows(self, rows: Integers | slice) -> "Evidence":
        """Return the evidence on some rows, numbered among those. It must be sorted by row."""
        if isinstance(rows, slice):
            first, last = np.searchsorted(self.row, [rows.start, rows.stop])
            some = take(self, slice(first, last))
            return some._replace(row=some.row - rows.start)
        starts = np.searchsorted(self.row, rows)
        counts = np.searchsorted(self.row, rows, side="right") - starts
        chosen = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return self.where(chosen)._replace(row=np.repeat(np.arange(len(rows)), counts))


class Fact(NamedTuple):
    """One fact about many cells of a column, which the user gets as a finding.

    Facts that differ only in their rows are one finding, so the parts of a table can be merged.
    """

    #: One of `findings.PROBLEMS` or `findings.REMARKS`.
    kind: str
    column: int
    rows: Integers
    #: A sentence for `str.format`. ``{0}``, ``{1}`` and so on are the `words`. The scan fills in
    #: ``{column}``, ``{rows}`` ("3 rows"), ``{cells}``, ``{count}`` ("3 values"), ``{values}`` ("3
    #: values of height, all with site A,"), ``{share}`` ("2.5%"), ``{places}`` ("line 4, line 9 and
    #: 1 more"), ``{examples}`` (the same with the cells' contents), ``{example}``, its
    #: ``{suggestion}``, the ``{first}`` and the ``{last}`` place, and ``{where}`` ("from line 9 on,
    #: in 30 rows").
    template: str
    #: Names and numbers, as text. Nothing from the table belongs in the template itself.
    words: tuple[str, ...] = ()


class Result(NamedTuple):
    """All that a check says of a table."""

    evidence: Evidence
    facts: tuple[Fact, ...] = ()
