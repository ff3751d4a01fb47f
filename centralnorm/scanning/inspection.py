"""The whole check of a table, or of one of its parts, with a fitted model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.checker import Checker
from centralnorm.checks.combine import LIKELY, QUERIED, is_sure
from centralnorm.checks.evidence import Fact
from centralnorm.common.blocks import concatenate, take
from centralnorm.common.matching import name_text
from centralnorm.common.text import value_text
from centralnorm.common.types import Integers
from centralnorm.models.observations import Observations
from centralnorm.report.findings import PROBLEMS
from centralnorm.scanning.findings import FEWEST_COVERED
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.listing import as_dicts, list_cells
from centralnorm.scanning.other_columns import OtherColumns, check_other_columns
from centralnorm.scanning.patterns import (
    Patterns,
    Topic,
    facts_of_reading,
    find_patterns,
    merge_patterns,
    topic_of,
)
from centralnorm.scanning.queries import in_order, number_queries, other_queries
from centralnorm.scanning.reasons import Reasons
from centralnorm.scanning.repeated import repeated_mistakes
from centralnorm.scanning.table import ScannedTable
from centralnorm.scanning.tally import MOST_CELLS, Scanned, Scanner

#: What the summary gives of a likely error of any type.
_SHOWN = ["row", "position", "place", "column", "probability", "check", "message"]


class SingleError(NamedTuple):
    """A likely error that the summary lists, unless a finding turns out to cover it."""

    #: As in the summary's "single_errors"; for a measurement, also as in its "errors".
    entry: dict[str, Any]
    as_a_cell: dict[str, Any] | None
    topic: Topic | None


class Digest(NamedTuple):
    """What the summary needs beside the tally. It is of bounded size, and merges part by part."""

    patterns: Patterns
    errors: list[SingleError]
    #: The number of likely errors that are not in measurements.
    n_other_errors: int

    def merged(self, later: "Digest") -> "Digest":
        """Join the digest of a later part."""
        patterns = merge_patterns(self.patterns, later.patterns)
        errors = [
            error
            for error in (*self.errors, *later.errors)
            if error.topic is None or patterns[error.topic].size < FEWEST_COVERED
        ]
        errors.sort(key=lambda error: -error.entry["probability"])
        return Digest(patterns, errors[:MOST_CELLS], self.n_other_errors + later.n_other_errors)


@dataclass(frozen=True, eq=False)
class Inspection:
    """All that the checks say of some rows."""

    table: ScannedTable
    reasons: Reasons
    scanned: Scanned
    others: OtherColumns
    #: Their rows are counted within `table`, and their columns among all of its columns.
    facts: list[Fact]

    @cached_property
    def errors(self) -> Cells:
        """The likely errors among the measurements."""
        return take(self.scanned.cells, self.scanned.cells.probability >= LIKELY)

    def queries(self) -> pd.DataFrame:
        """List every cell and row that is worth asking about."""
        cells = concatenate([self.scanned.cells, self.scanned.doubtful])
        cells = take(cells, cells.probability >= QUERIED)
        others = other_queries(self.others, np.arange(len(self.others.diagnosis.row)), self.table)
        return in_order(number_queries(cells, self.table, self.reasons), others)

    def digest(self) -> Digest:
        """Gather the facts, and the likeliest errors that none of them is known to cover."""
        errors, table, others = self.errors, self.table, self.others.diagnosis
        rows = np.r_[errors.row - table.first_row, others.row]
        columns = np.r_[table.positions[errors.column], others.column]
        facts, covering = self._with_repeated_slips(self._covering(rows, columns))
        patterns = find_patterns(facts, table, self._suggestion_at)

        topics = [*(topic_of(fact, table) for fact in facts), None]
        sizes = np.array([patterns[topic].size if topic else 0 for topic in topics])
        probability = np.r_[errors.probability, others.probability]
        listed = np.flatnonzero((probability >= LIKELY) & (sizes[covering] < FEWEST_COVERED))
        listed = np.sort(listed[np.argsort(-probability[listed], kind="stable")[:MOST_CELLS]])
        singles = [
            SingleError(entry, cell, topics[fact])
            for (entry, cell), fact in zip(self._entries(listed), covering[listed], strict=True)
        ]
        singles.sort(key=lambda error: -error.entry["probability"])
        return Digest(patterns, singles, int(np.count_nonzero(others.probability >= LIKELY)))

    def _covering(self, rows: Integers, columns: Integers) -> Integers:
        """Return the position of the fact that tells of each cell, or -1."""
        covering = np.full(len(rows), -1)
        for number, fact in enumerate(self.facts):
            # A broken relation does not say which term is at fault, so its errors stay single.
            if fact.kind in PROBLEMS and fact.kind != "broken relation":
                cells = np.flatnonzero(columns == fact.column)
                covering[cells[np.isin(rows[cells], fact.rows)]] = number
        return covering

    def _with_repeated_slips(self, covering: Integers) -> tuple[list[Fact], Integers]:
        """Add a fact for each slip among the likely errors that no other fact covers."""
        facts, table, covering = list(self.facts), self.table, covering.copy()
        free = np.flatnonzero(covering[: len(self.errors.row)] < 0)
        names = [name_text(label) for label in table.columns]
        for fact, which in repeated_mistakes(take(self.errors, free), names):
            covering[free[which]] = len(facts)
            column = table.roles.measurements[fact.column]
            facts.append(fact._replace(column=column, rows=fact.rows - table.first_row))
        return facts, covering

    def _entries(self, listed: Integers) -> list[tuple[dict[str, Any], dict[str, Any] | None]]:
        """Describe some likely errors, by sorted positions in which measurements come first."""
        n_numbers = len(self.errors.row)
        cells = take(self.errors, listed[listed < n_numbers])
        sure = is_sure(cells.probability, cells.confidence)
        numbers = _shown(number_queries(cells, self.table, self.reasons), sure)
        in_full = list_cells(cells, self.table, self.reasons).assign(sure=sure)
        as_cells = [
            cell | {"column": entry["column"], "message": entry["message"]}
            for cell, entry in zip(as_dicts(in_full), numbers, strict=True)
        ]
        others = other_queries(self.others, listed[listed >= n_numbers] - n_numbers, self.table)
        return [
            *zip(numbers, as_cells, strict=True),
            *((one, None) for one in _shown(others, False)),
        ]

    def _suggestion_at(self, row: int, column: int) -> str:
        cells, measured = self.scanned.cells, self.table.roles.measurements
        if column not in measured:
            return ""
        is_this = (cells.row == row + self.table.first_row) & (
            cells.column == measured.index(column)
        )
        return value_text(cells.suggested[is_this][0]) if is_this.any() else "unknown"


def inspect(
    scanner: Scanner,
    table: ScannedTable,
    observations: Observations,
    other_checker: Checker | None,
    n_jobs: int | None = None,
) -> Inspection:
    """Run the checks that take the table whole, and then judge its measurements block by block."""
    model, measured = scanner.model, table.roles.measurements
    evidence, facts = model.run_checks(observations, table.source.frame)
    scanned = scanner.scan(observations, evidence, table.first_row, n_jobs)
    others = check_other_columns(table, observations.values, other_checker)
    moved = [fact._replace(column=measured[fact.column]) for fact in facts]
    all_facts = [*moved, *others.facts, *facts_of_reading(table, observations)]
    return Inspection(table, Reasons(model, table.columns), scanned, others, all_facts)


def _shown(queries: pd.DataFrame, sure: Any) -> list[dict[str, Any]]:
    entries = as_dicts(queries[_SHOWN].assign(sure=sure))
    return [
        entry | {"column": None if entry["column"] is None else name_text(entry["column"])}
        for entry in entries
    ]
