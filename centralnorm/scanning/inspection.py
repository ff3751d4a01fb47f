"""The whole check of a table, or of one of its parts, with a fitted model."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.combine import LIKELY, QUERIED
from centralnorm.checks.evidence import NONE, Fact
from centralnorm.common.blocks import concatenate, take
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers
from centralnorm.report.findings import OF_WHOLE_COLUMNS, PROBLEMS
from centralnorm.scanning.answers.matching import Followed
from centralnorm.scanning.flags import Cells
from centralnorm.scanning.keys import RowKeys
from centralnorm.scanning.lines import as_lines, query_lines
from centralnorm.scanning.other_columns import OtherColumns
from centralnorm.scanning.queries import number_queries, other_queries
from centralnorm.scanning.reasons import Reasons
from centralnorm.scanning.repeated import repeated_mistakes
from centralnorm.scanning.table import ScannedTable
from centralnorm.scanning.tally import Scanned


class OpenQueries(NamedTuple):
    """An entry for each of `Inspection.queried`, and then for each of its `others.diagnosis`."""

    #: Counted within the inspected table, and among all of its columns; or `WHOLE_ROW`.
    row: Integers
    column: Integers
    probability: Floats
    #: The position in `Inspection.all_facts` of the fact that tells of the cell, or `NONE`.
    fact: Integers


@dataclass(frozen=True, eq=False)
class Inspection:
    """All that the checks say of some rows."""

    table: ScannedTable
    reasons: Reasons
    scanned: Scanned
    others: OtherColumns
    #: Their rows are counted within `table`, and their columns among all of its columns.
    facts: list[Fact]
    #: As in `Rulings`.
    converted: dict[int, Floats]
    #: The answers. What they have settled is in none of the above.
    followed: Followed

    @cached_property
    def errors(self) -> Cells:
        """The likely errors among the measurements."""
        return take(self.scanned.cells, self.scanned.cells.probability >= LIKELY)

    @cached_property
    def queried(self) -> Cells:
        """The measurements that are worth asking about."""
        cells = concatenate([self.scanned.cells, self.scanned.doubtful])
        return take(cells, cells.probability >= QUERIED)

    @property
    def open(self) -> OpenQueries:
        """Every cell and row that is worth asking about, before any text is written."""
        return self._covered[0]

    @property
    def all_facts(self) -> list[Fact]:
        """The `facts`, and one for each slip among the likely errors that none of those covers."""
        return self._covered[1]

    def queries(self, entries: Integers | None = None) -> pd.DataFrame:
        """List all or some `open` queries, likeliest error first, indexed by their entries."""
        entries = np.arange(len(self.open.row)) if entries is None else np.sort(entries)
        doubted = defaultdict(set)
        in_rows = take(self.open, np.isin(self.open.row, self.open.row[entries]))
        for row, column in zip(in_rows.row.tolist(), in_rows.column.tolist(), strict=True):
            doubted[row].add(column)
        queries = self.described(entries)
        keys = RowKeys(self.table).write(self.open.row[entries], doubted)
        queries.insert(0, "key", np.array(keys, dtype=object))
        if self.followed.notes:
            queries["note"] = [one.get("note", "") for one in self._written_beside(entries)]
        return queries.sort_values("probability", ascending=False, kind="stable")

    def lines(self, entries: Integers | None = None) -> pd.DataFrame:
        """Return the same as lines of the queries file, in which every cell is text."""
        groups = [grouping.name for grouping in self.reasons.model.context.groupings]
        lines = query_lines(self.queries(entries), self.table, groups)
        if not self.followed.notes:
            return lines
        written = pd.DataFrame(self._written_beside(lines.index.to_numpy()), lines.index)
        return as_lines(lines.assign(**written))

    def described(self, entries: Integers) -> pd.DataFrame:
        """List the queries of some sorted entries in that order, without their keys."""
        n_numbers = len(self.queried.row)
        cells = take(self.queried, entries[entries < n_numbers])
        parts = [
            number_queries(cells, self.table, self.reasons),
            other_queries(self.others, entries[entries >= n_numbers] - n_numbers, self.table),
        ]
        return pd.concat([part for part in parts if len(part)] or parts[:1]).set_axis(entries)

    def _written_beside(self, entries: Integers) -> list[dict[str, str]]:
        cells = zip(
            self.open.row[entries].tolist(), self.open.column[entries].tolist(), strict=True
        )
        return [self.followed.notes.get(cell, {}) for cell in cells]

    @cached_property
    def _covered(self) -> tuple[OpenQueries, list[Fact]]:
        cells, others, table = self.queried, self.others.diagnosis, self.table
        rows = np.r_[cells.row - table.first_row, others.row]
        columns = np.r_[table.positions[cells.column], others.column]
        facts, covering = list(self.facts), np.full(len(rows), NONE)
        for number, fact in enumerate(facts):
            # A broken relation does not say which term is at fault, so its errors stay single.
            if fact.kind in PROBLEMS and fact.kind not in ("broken relation", *OF_WHOLE_COLUMNS):
                own = np.flatnonzero(columns == fact.column)
                covering[own[np.isin(rows[own], fact.rows)]] = number
        free = np.flatnonzero((covering[: len(cells.row)] == NONE) & (cells.probability >= LIKELY))
        names = [name_text(label) for label in table.columns]
        for fact, which in repeated_mistakes(take(cells, free), names):
            covering[free[which]] = len(facts)
            column = table.roles.measurements[fact.column]
            facts.append(fact._replace(column=column, rows=fact.rows - table.first_row))
        probability = np.r_[cells.probability, others.probability]
        return OpenQueries(rows, columns, probability, covering), facts
