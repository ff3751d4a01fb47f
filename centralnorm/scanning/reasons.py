"""Why a cell is flagged, and how it may have gone wrong, in words."""

import math
from collections.abc import Hashable, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from centralnorm.checks.combine import FLAGGED, LIKELY
from centralnorm.checks.evidence import NONE, OTHER, PLACEHOLDER, SWAPPED, UNIT
from centralnorm.checks.numbers.clusters import conversion_text
from centralnorm.checks.numbers.equations import sides
from centralnorm.checks.numbers.given_range import GivenRangeCheck
from centralnorm.common.matching import name_text
from centralnorm.common.text import number_text, value_text
from centralnorm.common.types import Integers
from centralnorm.detect.model import DetectorModel
from centralnorm.report.wording import cell_texts
from centralnorm.scanning.flags import IN_TIME, OWN_COLUMN, Cells
from centralnorm.scanning.repeated import change_of_scale

#: A suggestion is given as the true value from this confidence on, and as a guess from that.
_CONFIDENT, _WORTH_A_GUESS = 0.5, 0.25
#: In the order of `evidence.CAUSES`.
_HOW = (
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
)


class _Grounds(NamedTuple):
    """All that the reason for a flag by the model depends on."""

    column: int
    is_high: int
    #: -1 or +1 for a value beyond its column's range.
    side: int
    is_fraction: int
    relation: int
    #: As in `Cells.setting` and `Cells.given`.
    grouping: int
    category: int
    first_given: int
    second_given: int


class Reasons:
    """Words for the flags of one model, on columns with these labels."""

    def __init__(self, model: DetectorModel, columns: Sequence[Hashable]) -> None:
        self.model, self.columns = model, columns
        self.names = [
            f"column {name}" if isinstance(name, Real) else name_text(name) for name in columns
        ]

    def of_cells(self, cells: Cells) -> np.ndarray:
        """Return the reason for each cell, with the cell that may be at fault instead.

        It is the model's wherever that flags the cell, so that it explains the expected range.
        """
        is_outlying = np.abs(cells.residual) > self.model.cutoff
        is_outlying &= cells.check != GivenRangeCheck.name
        reasons = self._plain(cells._replace(why=np.where(is_outlying, "", cells.why)))
        for i in np.flatnonzero(self._has_alternative(cells)):
            reasons[i] += f"; or else {self.names[cells.partner[i]]} is at fault"
        return reasons

    def sentences(self, cells: Cells, asides: list[str]) -> list[str]:
        """Say of each cell the likes of "Height 29.5 is probably 69.5: one digit mistyped".

        Each reason is followed by the cell's entry in `asides`.
        """
        reasons, sentences = self._plain(cells), []
        for i, has_alternative in enumerate(self._has_alternative(cells)):
            sentence = self._sentence(
                Cells._make(field[i] for field in cells), reasons[i] + asides[i]
            )
            other = f" Or else {self.names[cells.partner[i]]} is at fault." * bool(has_alternative)
            sentences.append(sentence + other)
        return sentences

    def of_row(self, n_flagged: int, oddest: Integers, rare_in: int) -> str:
        """Return the reason for a row, given those fields of `Rows`."""
        if rare_in < 0:
            return self._of_measurements(n_flagged, oddest)
        rare = f"a rare or new {self.model.context.frequencies[rare_in].grouping.name}"
        return f"{rare}, and {self._of_measurements(n_flagged, oddest)}" if n_flagged else rare

    def _of_measurements(self, n_flagged: int, oddest: Integers) -> str:
        names = [self.names[column] for column in oddest if column >= 0]
        if not n_flagged:
            above_all = f", above all in {' and '.join(names)}" if names else ""
            return f"no single value is flagged, but it lies far from the other rows{above_all}"
        if n_flagged > len(names):
            return f"unusual {', '.join(names)} and {n_flagged - len(names)} more"
        return f"unusual {' and '.join(names)}"

    def _sentence(self, cell: Cells, why: str) -> str:
        """Word one cell, whose fields hold single values."""
        name, is_likely = (
            name_text(self.columns[int(cell.column)]),
            bool(cell.probability >= LIKELY),
        )
        observed, suggested, cause = float(cell.observed), float(cell.suggested), int(cell.cause)
        subject = f"{name} {value_text(observed)}"
        if cause == PLACEHOLDER and math.isnan(suggested):
            return f'{subject} {"probably stands" if is_likely else "may stand"} for "unknown".'
        how = _HOW[cause]
        if cause == SWAPPED and cell.partner != NONE:
            how = f"swapped with {self.names[int(cell.partner)]}"
        if cause == UNIT and (conversion := change_of_scale(name, cause, observed, suggested)):
            how = f"it seems to be {conversion_text(conversion)}" if conversion.other else how
        if cell.confidence >= _CONFIDENT:
            # A check's own reason says more than the kind of slip, which then only adds to it.
            why = (
                f"{why}; {how}"
                if cell.why and how not in ("", why) and cause != UNIT
                else how or why
            )
        elif not cell.why and not math.isnan(cell.expected):
            # Where no slip is named, the suggestion is the expected value with the column's digits.
            expected = cell_texts(cell._asdict())["expected"]
            expected = expected if how else min(expected, value_text(suggested), key=len)
            why = why if cell.relation != NONE else f"about {expected} was expected"
        suggestion = "" if math.isnan(suggested) else value_text(suggested)
        if cause == OTHER and cell.confidence < _CONFIDENT:
            suggestion = ""
        return query_sentence(
            subject,
            why,
            is_likely=is_likely,
            suggestion=suggestion,
            confidence=float(cell.confidence),
            how=how,
        )

    def _has_alternative(self, cells: Cells) -> np.ndarray:
        return (cells.probability >= FLAGGED) & (cells.partner != NONE) & (cells.cause != SWAPPED)

    def _plain(self, cells: Cells) -> np.ndarray:
        """Return the words of the check that leads, or else the model's grounds for the flag."""
        reasons = self._by_the_model(cells)
        reasons[cells.why != ""] = cells.why[cells.why != ""]
        is_likely = cells.probability >= LIKELY
        reasons[is_likely & (cells.cause == PLACEHOLDER)] = "seems to stand for an unknown value"
        for i in np.flatnonzero(is_likely & (cells.cause == SWAPPED) & (cells.partner != NONE)):
            reasons[i] = f"swapped with {self.names[cells.partner[i]]}"
        return reasons

    def _by_the_model(self, cells: Cells) -> np.ndarray:
        """Few of these reasons differ, so each is written once."""
        beyond, fractions = np.zeros((2, len(cells.row)), dtype=int)
        if (law := self.model.law) is not None:
            lowest, highest = law.profile.ranges.bounds[cells.column].T
            beyond = (cells.observed > highest).astype(int) - (cells.observed < lowest)
            is_whole = law.profile.ranges.whole[cells.column]
            fractions = is_whole & (cells.observed > np.floor(cells.observed))
        fields = cells.column, cells.residual > 0, beyond, fractions, cells.relation
        keys = np.column_stack([*fields, cells.setting, cells.given])
        distinct, which = np.unique(keys, axis=0, return_inverse=True)
        texts = [self._why(_Grounds(*key)) for key in distinct.tolist()]
        return np.array(texts, dtype=object)[which.ravel()]

    def _why(self, grounds: _Grounds) -> str:
        law, column = self.model.law, grounds.column
        if law is not None and grounds.relation != NONE:
            subject, left, right = sides(law.relations[grounds.relation], self.names)
            is_total = subject == column and left == self.names[column]
            return f"not {right}" if is_total else f"breaks {left} = {right}"
        if law is not None and grounds.side:
            bound = number_text(law.profile.ranges.bounds[column, int(grounds.side > 0)])
            return f"{'above' if grounds.side > 0 else 'below'} {bound}, where the others stop"
        if grounds.is_fraction:
            return "not a whole number, as the others are"
        return f"{'high' if grounds.is_high else 'low'} {self._against(grounds)}"

    def _against(self, grounds: _Grounds) -> str:
        given = grounds.first_given, grounds.second_given
        names = " and ".join(self.names[column] for column in given if column >= 0)
        if grounds.grouping == IN_TIME:
            timeline = self.model.context.timeline
            clock = f", by {timeline.column}" if timeline and timeline.column else ""
            return f"beside the rows before and after it{clock}"
        if grounds.grouping >= 0:
            name, categories = self.model.context.groupings[grounds.grouping]
            category = categories[grounds.category]
            group = f"for {name} {category}" if category else f"for rows without {name}"
            return group + f", given {names}" * bool(names)
        if grounds.first_given == OWN_COLUMN:
            return "for this column"
        return f"given {names or 'the rest of its row'}"


def query_sentence(
    subject: str, why: str, *, is_likely: bool, suggestion: str, confidence: float, how: str = ""
) -> str:
    """Say that something is probably wrong, or may be, and what it should be if that is known."""
    verb = "is probably" if is_likely else "may be"
    if suggestion and confidence >= _CONFIDENT:
        return f"{subject} {verb} {suggestion}: {why}."
    guess = f"; perhaps {suggestion}" + f" ({how})" * bool(how)
    return (
        f"{subject} {verb} wrong: {why}{guess * bool(suggestion and confidence >= _WORTH_A_GUESS)}."
    )
