"""What the summary needs beside the tally. It is of bounded size, and merges part by part."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.combine import LIKELY, is_sure
from centralnorm.common.blocks import take
from centralnorm.common.matching import name_text
from centralnorm.common.text import value_text
from centralnorm.common.types import Integers
from centralnorm.scanning.findings import FEWEST_COVERED
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.lines import Record
from centralnorm.scanning.listing import as_dicts, list_cells
from centralnorm.scanning.patterns import Patterns, Topic, find_patterns, merge_patterns, topic_of
from centralnorm.scanning.review import Review
from centralnorm.scanning.tally import MOST_CELLS, Tally

#: What the summary gives of a likely error of any type.
_SHOWN = ["row", "position", "place", "column", "probability", "check", "message"]


class SingleError(NamedTuple):
    """A likely error that the summary lists, unless a finding turns out to cover it."""

    #: As in the summary's "single_errors"; for a measurement, also as in its "errors".
    entry: dict[str, Any]
    as_a_cell: dict[str, Any] | None
    topic: Topic | None


class Digest(NamedTuple):
    """The findings of some rows, their likeliest other errors, and what has been answered."""

    patterns: Patterns
    errors: list[SingleError]
    #: The number of likely errors that are not in measurements.
    n_other_errors: int
    review: Review
    #: It is of the whole table, so it is added once all parts are merged.
    record: Record = Record.empty()

    @classmethod
    def of(cls, inspection: Inspection) -> "Digest":
        """Gather the facts, and the likeliest errors that none of them is known to cover."""
        table, queries, facts = inspection.table, inspection.open, inspection.all_facts
        patterns = find_patterns(facts, table, lambda *cell: _suggestion_at(inspection, *cell))
        topics = [*(topic_of(fact, table) for fact in facts), None]
        sizes = np.array([patterns[topic].size if topic else 0 for topic in topics])
        is_likely = queries.probability >= LIKELY
        listed = np.flatnonzero(is_likely & (sizes[queries.fact] < FEWEST_COVERED))
        listed = listed[np.argsort(-queries.probability[listed], kind="stable")[:MOST_CELLS]]
        listed = np.sort(listed)
        described = zip(_describe(inspection, listed), queries.fact[listed], strict=True)
        singles = [SingleError(entry, cell, topics[fact]) for (entry, cell), fact in described]
        singles.sort(key=lambda error: -error.entry["probability"])
        n_others = int(np.count_nonzero(is_likely[len(inspection.queried.row) :]))
        return cls(patterns, singles, n_others, Review.of(inspection))

    def merged(self, later: "Digest", tally: Tally) -> "Digest":
        """Join the digest of a later part, given the tally of both."""
        patterns = merge_patterns(self.patterns, later.patterns)
        errors = [
            error
            for error in (*self.errors, *later.errors)
            if error.topic is None or patterns[error.topic].size < FEWEST_COVERED
        ]
        errors.sort(key=lambda error: -error.entry["probability"])
        return Digest(
            patterns,
            errors[:MOST_CELLS],
            self.n_other_errors + later.n_other_errors,
            self.review.merged(later.review, tally),
        )


def _describe(
    inspection: Inspection, entries: Integers
) -> list[tuple[dict[str, Any], dict[str, Any] | None]]:
    """Describe some likely errors, given by their sorted entries among the open queries."""
    cells = take(inspection.queried, entries[entries < len(inspection.queried.row)])
    sure = np.zeros(len(entries), dtype=bool)
    sure[: len(cells.row)] = is_sure(cells.probability, cells.confidence)
    shown = _shown(inspection.described(entries), sure)
    in_full = list_cells(cells, inspection.table, inspection.reasons)
    as_cells: list[dict[str, Any] | None] = [
        cell | {name: entry[name] for name in ("sure", "column", "message")}
        for cell, entry in zip(as_dicts(in_full), shown, strict=False)
    ]
    return list(zip(shown, as_cells + [None] * (len(shown) - len(as_cells)), strict=True))


def _shown(queries: pd.DataFrame, sure: Any) -> list[dict[str, Any]]:
    entries = as_dicts(queries[_SHOWN].assign(sure=sure))
    return [
        entry | {"column": None if entry["column"] is None else name_text(entry["column"])}
        for entry in entries
    ]


def _suggestion_at(inspection: Inspection, row: int, column: int) -> str:
    cells, table = inspection.scanned.cells, inspection.table
    if column not in (measured := table.roles.measurements):
        return ""
    is_this = (cells.row == row + table.first_row) & (cells.column == measured.index(column))
    return value_text(cells.suggested[is_this][0]) if is_this.any() else "unknown"
