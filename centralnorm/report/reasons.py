"""Why a cell is flagged, and how it may have gone wrong, in words."""

import math
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from centralnorm.common.matching import name_text
from centralnorm.common.text import number_text
from centralnorm.common.types import Integers
from centralnorm.detect.model import DetectorModel
from centralnorm.diagnose.slips import CAUSES, SWAPPED, UNKNOWN_CODE
from centralnorm.report import formulas
from centralnorm.report.flags import IN_TIME, OWN_COLUMN, Cells
from centralnorm.report.wording import cell_texts, value_text

#: A suggestion is given as the true value from this confidence on, and as a guess from that.
_CONFIDENT, _WORTH_A_GUESS = 0.5, 0.25
_OR_ELSE = "; or else "
_HOW = dict(
    zip(
        CAUSES,
        (
            "",
            "the decimal point slipped",
            "it seems to be in another unit",
            "one digit mistyped",
            "a digit is missing",
            "one digit too many",
            "two digits changed places",
            "the sign is wrong",
            "",
            "two columns changed places",
        ),
        strict=True,
    )
)


class Reasons:
    """Words for the flags of one model, on columns with these labels."""

    def __init__(self, model: DetectorModel, columns: Sequence[Hashable]) -> None:
        self.model, self.columns = model, columns
        self.names = [
            f"column {name}" if isinstance(name, Real) else name_text(name) for name in columns
        ]

    def of_cells(self, cells: Cells) -> np.ndarray:
        """Return the reason for each cell. Few reasons differ, so each is written once."""
        # The value matters only by the side of a bound that it is on, or by being a fraction.
        sides, fractions = np.zeros((2, len(cells.row)), dtype=int)
        if (law := self.model.law) is not None:
            lowest, highest = law.profile.ranges.bounds[cells.column].T
            sides = (cells.observed > highest).astype(int) - (cells.observed < lowest)
            fractions = law.profile.ranges.whole[cells.column] & (
                cells.observed > np.floor(cells.observed)
            )
        is_likely = cells.probability >= 0.5
        cause = np.where(is_likely & np.isin(cells.cause, (SWAPPED, UNKNOWN_CODE)), cells.cause, 0)
        partner = np.where(cells.probability >= 0.2, cells.partner, -1)
        fields = cells.column, cells.residual > 0, sides, fractions, cause, partner, cells.relation
        keys = np.column_stack([*fields, cells.setting, cells.given])
        distinct, which = np.unique(keys, axis=0, return_inverse=True)
        return np.array([self._why(*key) for key in distinct.tolist()], dtype=object)[which.ravel()]

    def of_row(self, n_flagged: int, oddest: Integers) -> str:
        """Return the reason for a row."""
        names = [self.names[column] for column in oddest if column >= 0]
        if not n_flagged:
            above_all = f", above all in {' and '.join(names)}" if names else ""
            return f"no single value is flagged, but it lies far from the other rows{above_all}"
        if n_flagged > len(names):
            return f"unusual {', '.join(names)} and {n_flagged - len(names)} more"
        return f"unusual {' and '.join(names)}"

    def _why(
        self,
        column: int,
        is_high: int,
        side: int,
        is_fraction: int,
        cause: int,
        partner: int,
        relation: int,
        *rest: int,
    ) -> str:
        law = self.model.law
        if cause == UNKNOWN_CODE:
            return "seems to stand for an unknown value"
        if cause == SWAPPED and partner >= 0:
            return f"swapped with {self.names[partner]}"
        alternative = f"{_OR_ELSE}{self.names[partner]} is at fault" * (partner >= 0)
        if law is not None and relation >= 0:
            subject, left, right = formulas.sides(law.relations[relation], self.names)
            is_total = subject == column and left == self.names[column]
            return (f"not {right}" if is_total else f"breaks {left} = {right}") + alternative
        if law is not None and side:
            ranges, at = law.profile.ranges, (column, int(side > 0))
            word, end = ("above", "highest") if side > 0 else ("below", "lowest")
            reason = f"the {end} possible" if ranges.are_given[at] else "where the others stop"
            return f"{word} {number_text(ranges.bounds[at])}, {reason}"
        if is_fraction:
            return "not a whole number, as the others are"
        return f"{'high' if is_high else 'low'} {self._against(*rest)}{alternative}"

    def _against(self, grouping: int, category: int, *given: int) -> str:
        names = " and ".join(self.names[column] for column in given if column >= 0)
        if grouping == IN_TIME:
            timeline = self.model.context.timeline
            return "beside the rows before and after it" + (
                f", by {timeline.column}" if timeline and timeline.column else ""
            )
        if grouping >= 0:
            name, categories = self.model.context.groupings[grouping]
            group = (
                f"for {name} {categories[category]}"
                if categories[category]
                else f"for rows without {name}"
            )
            return group + f", given {names}" * bool(names)
        return (
            "for this column"
            if given[0] == OWN_COLUMN
            else f"given {names or 'the rest of its row'}"
        )


def error_sentence(cell: dict[str, Any]) -> str:
    """Say of a likely error the likes of "Height 29.5 is probably 69.5: one digit mistyped"."""
    texts, how = cell_texts(cell), _HOW[cell["cause"]]
    subject = f"{cell['column']} {texts['observed']}"
    if math.isnan(cell["suggested"]):
        return f'{subject} probably stands for "unknown".'
    suggested = value_text(cell["suggested"])
    if cell["cause"] == CAUSES[SWAPPED] and cell["why"].startswith("swapped"):
        how = cell["why"]
    why, _, rival = cell["why"].partition(_OR_ELSE)
    alternative = f" Or else {rival}." if rival else ""
    if cell["confidence"] >= _CONFIDENT:
        return f"{subject} is probably {suggested}: {how or why}.{alternative}"
    guess = f", perhaps {suggested} ({how})" * bool(how and cell["confidence"] >= _WORTH_A_GUESS)
    # Where no slip is named, the suggestion is the expected value on the column's grid.
    expected = texts["expected"] if how else min(texts["expected"], suggested, key=len)
    return f"{subject} is probably wrong: about {expected} was expected{guess}.{alternative}"
