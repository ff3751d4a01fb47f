"""What the page needs so that its reader can answer the queries."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from centralnorm.checks.combine import LIKELY
from centralnorm.checks.evidence import WHOLE_ROW
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers
from centralnorm.report.findings import OF_WHOLE_COLUMNS, PROBLEMS, answers_to
from centralnorm.scanning.findings import FEWEST_COVERED, write_findings
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.keys import cell_texts
from centralnorm.scanning.lines import finding_lines, group_columns
from centralnorm.scanning.patterns import Patterns, Topic, topic_of
from centralnorm.scanning.shown_queries import show_queries, with_rows_cut
from centralnorm.scanning.table import ScannedTable
from centralnorm.scanning.tally import Tally
from centralnorm.tables.formulas import defuse

#: The page has so many queries, which with their evidence keep it to a few megabytes.
MOST_QUERIES = 1000
#: It has so many cells of findings that are no queries, and of one finding at most so many.
MOST_MEMBERS, _MEMBERS_OF_ONE = 1000, 100


class Review(NamedTuple):
    """It is of bounded size, and merges part by part."""

    #: As `show_queries` gives them, likeliest first, each with the "topic" that covers it or None.
    queries: list[dict[str, Any]]
    #: The first cells of each finding that it does not cover as queries, each with its "topic".
    members: list[dict[str, Any]]
    #: The number of open queries, by their topic and by whether they are likely errors.
    n_open: Counter[tuple[Topic | None, bool]]
    #: The number of likely errors that are whole rows.
    n_wrong_rows: int
    #: By position, the groups of each row that the page can filter.
    groups: dict[int, dict[str, str]]

    @classmethod
    def of(cls, inspection: Inspection) -> "Review":
        """Gather it from a table, or from one of its parts."""
        table, asked = inspection.table, inspection.open
        # The last one serves the position `NONE`.
        topics = [*(topic_of(fact, table) for fact in inspection.all_facts), None]
        entries = _chosen(_numbered(topics)[asked.fact], asked.probability)
        queries = [
            query | {"topic": topics[asked.fact[entry]]}
            for entry, query in show_queries(inspection, entries).items()
        ]
        n_open: Counter[tuple[Topic | None, bool]] = Counter()
        for is_likely in True, False:
            facts = asked.fact[(asked.probability >= LIKELY) == is_likely]
            for fact, size in zip(*np.unique(facts, return_counts=True), strict=True):
                n_open[topics[fact], is_likely] += int(size)
        members = _members(inspection)
        rows = _filtered_rows([*queries, *members], inspection.scanned.tally)
        n_wrong_rows = int(((asked.column == WHOLE_ROW) & (asked.probability >= LIKELY)).sum())
        return cls(queries, members, n_open, n_wrong_rows, _groups(inspection, rows))

    def merged(self, later: "Review", tally: Tally) -> "Review":
        """Join that of a later part, given the tally of both."""
        queries, members = self.queries + later.queries, self.members + later.members
        lists = _numbered([query["topic"] for query in queries])
        chosen = _chosen(lists, np.array([query["probability"] for query in queries]))
        queries = with_rows_cut([queries[i] for i in chosen])
        lists = _numbered([member["topic"] for member in members])
        members = [members[i] for i in _in_turns(lists, MOST_MEMBERS, _MEMBERS_OF_ONE)]
        known = self.groups | later.groups
        groups = {row: known[row] for row in _filtered_rows([*queries, *members], tally).tolist()}
        n_wrong_rows = self.n_wrong_rows + later.n_wrong_rows
        return Review(queries, members, self.n_open + later.n_open, n_wrong_rows, groups)

    def n_covered(self, patterns: Patterns) -> int:
        """Count the likely errors that a finding stands for."""
        return sum(self.n_open[topic, True] for topic in _covering(patterns))

    def describe(self, patterns: Patterns, n_rows: int, answered: pd.DataFrame) -> dict[str, Any]:
        """Return the page's lists, and the lines of the file that it downloads.

        A finding or a query names its "line" by its position among those. `answered` has the
        lines of earlier answers, which the file carries along.
        """
        of_findings, answerable = finding_lines(patterns, n_rows)
        lines = of_findings.to_dict("records")
        covering = _covering(patterns)
        queries, members, n_open = defaultdict(list), defaultdict(list), Counter[Any]()
        for query in self.queries:
            shown = {key: value for key, value in query.items() if key != "topic"}
            topic = query["topic"] if query["topic"] in covering else None
            queries[topic].append(
                shown | {"line": len(lines), "is_likely": query["probability"] >= LIKELY}
            )
            lines.append(query["line"])
        for member in self.members:
            members[member["topic"]].append({k: v for k, v in member.items() if k != "topic"})
        for (topic, is_likely), size in self.n_open.items():
            n_open[topic if topic in covering else None, is_likely] += size
        findings = [
            {
                "message": finding.message,
                "column": finding.column,
                "size": finding.size,
                "line": answerable.index(topic) if topic in answerable else None,
                "answers": list(answers_to(finding.kind, finding.column)),
                "queries": queries[topic],
                "n_likely": n_open[topic, True],
                "members": members[topic],
            }
            for finding, topic in write_findings(patterns, n_rows)
            if finding.kind in PROBLEMS
        ]
        names = list(answered.columns)
        lines += answered.to_dict("records")
        return {
            "findings": findings,
            "likely": [query for query in queries[None] if query["is_likely"]],
            "doubtful": [query for query in queries[None] if not query["is_likely"]],
            "n_likely": n_open[None, True],
            "n_doubtful": n_open[None, False],
            "groups": self.groups,
            "file": {
                "columns": [defuse(str(name)) for name in names],
                "lines": [[defuse(line.get(name, "")) for name in names] for line in lines],
            },
        }


def _covering(patterns: Patterns) -> set[Topic]:
    return {topic for topic, pattern in patterns.items() if pattern.size >= FEWEST_COVERED}


def _numbered(items: Sequence[Hashable]) -> Integers:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(item, len(numbers)) for item in items], dtype=int)


def _chosen(lists: Integers, probability: Floats) -> Integers:
    """Choose among queries, given the number of each one's finding: the likely errors first."""
    order = np.argsort(-probability, kind="stable")
    likely, doubtful = order[probability[order] >= LIKELY], order[probability[order] < LIKELY]
    likely = likely[_in_turns(lists[likely], MOST_QUERIES, MOST_QUERIES)]
    room = MOST_QUERIES - len(likely)
    return np.r_[likely, doubtful[_in_turns(lists[doubtful], room, room)]]


def _in_turns(lists: Integers, most: int, most_of_one: int) -> Integers:
    """Take the first item of each list, then the second, so that no long list crowds out others."""
    ranks = pd.Series(lists).groupby(lists).cumcount().to_numpy()
    taken = np.argsort(ranks, kind="stable")[:most]
    return np.sort(taken[ranks[taken] < most_of_one])


def _members(inspection: Inspection) -> list[dict[str, Any]]:
    table, asked = inspection.table, inspection.open
    cells: dict[tuple[Topic, int], Integers] = {}
    for number, fact in enumerate(inspection.all_facts):
        if fact.kind in PROBLEMS and fact.kind not in OF_WHOLE_COLUMNS:
            rows, key = fact.rows, (topic_of(fact, table), fact.column)
            if len(rows) >= FEWEST_COVERED:
                rows = rows[~np.isin(rows, asked.row[asked.fact == number])]
            cells[key] = np.union1d(cells.get(key, rows[:0]), rows[:_MEMBERS_OF_ONE])
    found = [(topic, column, row) for (topic, column), rows in cells.items() for row in rows]
    kept = _in_turns(_numbered([topic for topic, _, _ in found]), MOST_MEMBERS, _MEMBERS_OF_ONE)
    return [_member(table, *found[i]) for i in kept]


def _member(table: ScannedTable, topic: Topic, column: int, row: int) -> dict[str, Any]:
    position = np.array([row + table.first_row])
    return {
        "topic": topic,
        "row": table.labels(position)[0],
        "position": int(position[0]),
        "place": table.cell_places(position, np.array([column]))[0],
        "column": topic.column,
        "observed": None if column == WHOLE_ROW else table.cell_text(int(row), column),
    }


def _filtered_rows(listed: list[dict[str, Any]], tally: Tally) -> Integers:
    own = np.array([one["position"] for one in listed], dtype=int)
    return np.unique(np.r_[own, tally.unusual.row, tally.rows.row[tally.rows.flagged]])


def _groups(inspection: Inspection, rows: Integers) -> dict[int, dict[str, str]]:
    table, frame = inspection.table, inspection.table.source.frame
    used = [grouping.name for grouping in inspection.reasons.model.context.groupings]
    names = [name_text(label) for label in frame.columns]
    # The model's own come first, the weightiest of them in front.
    columns = [*(names.index(name) for name in used if name in names), *group_columns(table, used)]
    texts = {names[j]: cell_texts(frame.iloc[rows - table.first_row, j]) for j in columns}
    return {row: {name: texts[name][i] for name in texts} for i, row in enumerate(rows.tolist())}
