"""The cells behind each fact, gathered from a table or from each of its parts, and merged."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from centralnorm.checks.evidence import WHOLE_ROW, Fact
from centralnorm.common.categories import Categories, categorize
from centralnorm.common.matching import name_text
from centralnorm.common.types import Integers
from centralnorm.models.observations import Observations
from centralnorm.scanning.repeated import REPEATED_CODE
from centralnorm.scanning.table import ScannedTable

#: The summary gives this many positions of a finding.
MOST_POSITIONS = 100
_MOST_EXAMPLES = 3
#: The rows of a pattern are first compared in this many of them.
_FIRST_LOOK = 50
CATEGORICAL = ("text", "categories", "code", "identifier", "calendar field", "true or false")


class Topic(NamedTuple):
    """A `Fact` without its rows. The column is given by its name; it is None for whole rows."""

    kind: str
    column: str | None
    template: str
    words: tuple[str, ...]

    @property
    def kind_told(self) -> str:
        """The kind of its finding."""
        return "placeholder" if self.kind == REPEATED_CODE else self.kind


class Example(NamedTuple):
    """One cell of a pattern, as text."""

    content: str
    place: str
    suggestion: str


class Pattern(NamedTuple):
    """The cells of one topic."""

    size: int
    positions: Integers
    examples: list[Example]
    last_place: str
    #: By the name of a column of categories: the one that all these rows have, and its size.
    shared: dict[str, tuple[str, int]]

    def merged(self, later: "Pattern") -> "Pattern":
        """Join the pattern of a later part."""
        if not (self.size and later.size):
            return self if self.size else later
        shared = {
            name: (text, size + later.shared[name][1])
            for name, (text, size) in self.shared.items()
            if name in later.shared and later.shared[name][0] == text
        }
        examples = (self.examples + later.examples)[:_MOST_EXAMPLES]
        # Only the first and the last are kept, so that no machine holds one for every row.
        positions = np.r_[self.positions, later.positions]
        positions = np.r_[positions[:-1][:MOST_POSITIONS], positions[-1]]
        return Pattern(self.size + later.size, positions, examples, later.last_place, shared)


Patterns: TypeAlias = dict[Topic, Pattern]


def topic_of(fact: Fact, table: ScannedTable) -> Topic:
    """Return the topic of a fact whose column is a position in the whole table."""
    name = None if fact.column == WHOLE_ROW else name_text(table.source.frame.columns[fact.column])
    return Topic(fact.kind, name, fact.template, fact.words)


def find_patterns(
    facts: list[Fact], table: ScannedTable, suggestion_at: Callable[[int, int], str]
) -> Patterns:
    """Describe the cells of some facts. `suggestion_at` takes a row and a column of the table."""
    frame = table.source.frame
    categorical = [j for j, kind in table.other_kinds.items() if kind in CATEGORICAL]

    @cache
    def categories(position: int) -> Categories:
        return categorize(frame.iloc[:, position])

    def shared(rows: Integers) -> Iterator[tuple[str, tuple[str, int]]]:
        for position in categorical:
            codes, texts = categories(position)
            first = codes[rows[0]]
            if texts[first] and all(
                (codes[at] == first).all() for at in (rows[:_FIRST_LOOK], rows)
            ):
                size = int(np.count_nonzero(codes == first))
                yield name_text(frame.columns[position]), (texts[first], size)

    def pattern(column: int, rows: Integers) -> Pattern:
        if not len(rows):
            return Pattern(0, rows, [], "", {})
        few, positions = rows[:_MOST_EXAMPLES].tolist(), rows + table.first_row
        *places, last = table.whereabouts(np.r_[positions[:_MOST_EXAMPLES], positions[-1]])
        examples = [
            Example(table.cell_text(row, column), place, suggestion_at(row, column))
            for row, place in zip(few, places, strict=True)
        ]
        return Pattern(len(rows), positions, examples, last, dict(shared(rows)))

    by_topic = defaultdict(list)
    for fact in facts:
        by_topic[topic_of(fact, table), fact.column].append(fact.rows)
    return {
        topic: pattern(column, np.unique(np.concatenate(rows)))
        for (topic, column), rows in by_topic.items()
    }


def merge_patterns(earlier: Patterns, later: Patterns) -> Patterns:
    """Join the patterns of two parts."""
    return earlier | {
        topic: earlier[topic].merged(one) if topic in earlier else one
        for topic, one in later.items()
    }


def facts_of_reading(table: ScannedTable, observations: Observations) -> Iterator[Fact]:
    """Yield what reading has shown: cells that state a limit, and words among numbers."""
    limits = (
        "{column} gives a limit in place of a value in {cells}. Every copy keeps them as they are."
    )
    for j in np.flatnonzero(observations.has_censored).tolist():
        rows = np.flatnonzero(observations.censored[:, j])
        yield Fact("censored", table.roles.measurements[j], rows, limits)
    words, by_column = "{column} has words among its numbers in {cells}", defaultdict(list)
    for stray in table.strays:
        by_column[stray.column].append(stray.row)
    for position, found in by_column.items():
        yield Fact(
            "stray words", position, np.array(found), words + ", read as missing: {examples}."
        )
