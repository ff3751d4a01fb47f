"""The sentence for each pattern of cells."""

import re
from typing import NamedTuple

import numpy as np

from centralnorm.common.text import number_text
from centralnorm.margins import special
from centralnorm.models.law import CleanLaw
from centralnorm.report import formulas
from centralnorm.report.patterns import Key, Pattern
from centralnorm.report.wording import count, listed, percent, value_text

#: A cap or a floor with a smaller share of the values is not worth a sentence.
_LEAST_LIMIT_SHARE = 0.03
#: Rows are said to share a category if chance would give that this seldom.
_CHANCE = 1e-4
_LENGTH, _WEIGHT = "height|length|width|depth|girth|diam|waist|^ht|cm", "weight|mass|wt|kg"
#: A ratio, the columns that it may be about, and the units that give the smaller number and the
#: larger one.
_UNITS = (
    (2.54, _LENGTH, "inches", "centimetres"),
    (2.2, _WEIGHT, "kilograms", "pounds"),
    (3.28, f"{_LENGTH}|alt|elev|dist", "metres", "feet"),
    (100, _LENGTH, "metres", "centimetres"),
    (100, "%|pct|per_?cent|share|rate", "shares", "per cent"),
    (1000, _WEIGHT, "kilograms", "grams"),
)


class Told(NamedTuple):
    """A finding's column, its kind and its sentence."""

    column: str
    kind: str
    message: str


class Teller(NamedTuple):
    """Has one method for each `Key.source`. It returns None for what is not worth telling."""

    law: CleanLaw | None
    names: list[str]
    n_rows: int

    def special(self, key: Key, pattern: Pattern) -> Told | None:
        """Tell of a placeholder or an atom."""
        assert self.law is not None
        entry, column = self.law.profile.special.entries[int(key.detail)], key.column
        value = value_text(entry.lowest)
        cells = (
            f"{count(pattern.size, 'value')} of {column} ({percent(pattern.size / self.n_rows)})"
        )
        option = f"--placeholder '{column}={value}'"
        if_unknown = f'If they mean "unknown", say so with placeholders= ({option}).'
        match entry.kind:
            case special.PLACEHOLDER:
                return self.code(key._replace(detail=entry.lowest), pattern)
            case special.DECLARED:
                return Told(
                    column,
                    "declared placeholder",
                    f'{value} stands for "unknown" in {cells}, as you said.',
                )
            case special.DOUBTFUL_ZEROS:
                question = "Are they real? They are neither flagged nor replaced."
                return Told(
                    column,
                    "doubtful zeros",
                    f"{cells} are 0, far below most of the others. {question} {if_unknown}",
                )
            case special.ZEROS:
                fate = "They are taken as real, and left out of the fit of the others."
                return Told(column, "zeros", f"{cells} are 0. {fate} {if_unknown}")
            case special.LOSSES:
                return Told(
                    column,
                    "losses",
                    f"{cells} are negative. They are taken as real, as losses are.",
                )
        limit = f"{cells} are exactly {value}, as at a cap or a floor. They are taken as real."
        if special.is_code(entry.lowest):
            return Told(column, "limit", f"{limit} {if_unknown}")
        is_common = pattern.size >= _LEAST_LIMIT_SHARE * self.n_rows
        return Told(column, "limit", limit) if is_common else None

    def code(self, key: Key, pattern: Pattern) -> Told:
        """Tell of a number that seems to mean "unknown"."""
        cells = self._values(key, pattern).rstrip(",")
        return Told(
            key.column,
            "placeholder",
            f'{value_text(key.detail)} seems to stand for "unknown" in {cells}.',
        )

    def cluster(self, key: Key, pattern: Pattern) -> Told:
        """Tell of a minority far from the other values."""
        assert self.law is not None
        if not np.isnan(factor := self.law.profile.clusters[int(key.detail)].factor):
            return Told(key.column, "unit", self._scaled(key._replace(detail=factor), pattern))
        fact = f"{self._values(key, pattern)} lie far from the others, such as {_example(pattern)}."
        grouped = self.law.grouped
        if (
            grouped
            and grouped.centers
            and grouped.main_groupings()[self.names.index(key.column)] >= 0
        ):
            return Told(key.column, "group apart", f"{fact} Their groups explain that.")
        return Told(
            key.column, "second group", f"{fact} They may be mistakes, or another kind of row."
        )

    def scaled(self, key: Key, pattern: Pattern) -> Told:
        """Tell of likely errors that are all off by one factor."""
        signs = f"{self._values(key, pattern)} seem to have the wrong sign, as {_example(pattern)}."
        return Told(
            key.column, "repeated mistake", signs if key.detail < 0 else self._scaled(key, pattern)
        )

    def swapped(self, key: Key, pattern: Pattern) -> Told | None:
        """Tell of two columns that changed places, once for the pair."""
        if self.names.index(key.column) > key.detail:
            return None
        first, last = pattern.positions[[0, -1]]
        where = f"in {count(pattern.size, 'row')}{self._shared(pattern).rstrip(',')}"
        if 2 * pattern.size > last - first:
            to_the_end = self.n_rows - last <= 3 * (last - first + 1) / pattern.size
            where = (
                f"from {pattern.span[0]} {'on' if to_the_end else 'to ' + pattern.span[1]}, {where}"
            )
        pair = f"{key.column} and {self.names[int(key.detail)]}"
        return Told(key.column, "swapped columns", f"{pair} seem to be swapped {where}.")

    def relation(self, key: Key, pattern: Pattern) -> Told:
        """Tell of the rows that break a relation."""
        assert self.law is not None
        column, left, right = formulas.sides(self.law.relations[int(key.detail)], self.names)
        places = listed([place for _, place in pattern.examples], more=pattern.size)
        message = f"{left} = {right} holds, but not in {count(pattern.size, 'row')}: {places}."
        return Told(self.names[column], "broken relation", message)

    def censored(self, key: Key, pattern: Pattern) -> Told:
        """Tell of the cells such as "<0.5"."""
        fact = f"{key.column} gives a limit in place of a value in {count(pattern.size, 'cell')}."
        return Told(key.column, "censored", f"{fact} Every copy keeps them as they are.")

    def words(self, key: Key, pattern: Pattern) -> Told:
        """Tell of text among numbers."""
        fact = f"{key.column} has words among its numbers in {count(pattern.size, 'cell')}"
        return Told(key.column, "stray words", f"{fact}, read as missing: {_examples(pattern)}.")

    def dates(self, key: Key, pattern: Pattern) -> Told:
        """Tell of dates far from the others."""
        fact = f"{key.column} has {count(pattern.size, 'date')} far from all the others"
        return Told(key.column, "stray dates", f"{fact}: {_examples(pattern)}.")

    def _scaled(self, key: Key, pattern: Pattern) -> str:
        factor, times = key.detail, max(key.detail, 1 / key.detail)
        how = f"{number_text(times, 3)} times too {'large' if factor > 1 else 'small'}"
        for ratio, hint, *units in _UNITS:
            if abs(times / ratio - 1) < 0.05 and re.search(hint, key.column, re.IGNORECASE):
                how = f"in {units[factor > 1]}, not {units[factor < 1]}"
        true = number_text(float(pattern.examples[0][0]) / factor)
        return (
            f"{self._values(key, pattern)} seem to be {how}: {_example(pattern)} would be {true}."
        )

    def _values(self, key: Key, pattern: Pattern) -> str:
        return f"{count(pattern.size, 'value')} of {key.column}{self._shared(pattern)}"

    def _shared(self, pattern: Pattern) -> str:
        """Name the smallest category that all the rows are in, unless chance explains that."""
        sizes = {f"{name} {text}": size for name, (text, size) in pattern.shared.items()}
        if not sizes or (min(sizes.values()) / self.n_rows) ** (pattern.size - 1) > _CHANCE:
            return ""
        return f", all with {min(sorted(sizes), key=sizes.__getitem__)},"


def _example(pattern: Pattern) -> str:
    return "{} ({})".format(*pattern.examples[0])


def _examples(pattern: Pattern) -> str:
    return listed([f"{text} ({place})" for text, place in pattern.examples], more=pattern.size)
