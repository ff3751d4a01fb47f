"""What the answers come to once the scan is known: those on findings, and the halves of swaps."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from centralnorm.checks.delivery.change import UNIT
from centralnorm.checks.evidence import NONE, PLACEHOLDER, SWAPPED, WHOLE_ROW, Fact
from centralnorm.common.blocks import take
from centralnorm.report.findings import answers_to
from centralnorm.report.wording import listed
from centralnorm.scanning.answers.matching import (
    HOLD,
    NOTE,
    REMOVE,
    SET,
    Decision,
    Followed,
    Matched,
    column_positions,
    conflicts,
    decide,
)
from centralnorm.scanning.answers.reading import Answer, refuse
from centralnorm.scanning.answers.values import ACCEPT, KEEP, ColumnValues, word_of
from centralnorm.scanning.findings import fewest_cells
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.lines import COLUMNS, FINDING, finding_key
from centralnorm.scanning.patterns import Topic, topic_of
from centralnorm.tables.source import quote


def follow(matched: Matched, inspection: Inspection) -> Followed:
    """Apply the answers to an inspection that has none. A cell's own outranks its finding's."""
    table = inspection.table
    rows = range(table.first_row, table.first_row + len(table.source.frame))
    own = [one._replace(row=one.row - rows.start) for one in matched.decisions if one.row in rows]
    queries = _Queries(inspection)
    own = [queries.accepted(one) if one.action == ACCEPT else one for one in own]
    halves = [half for one in own for half in queries.other_half(one)]

    of_findings, topics, numbers = list[Decision](), set(), set()
    for number, answer in enumerate(matched.answers):
        for position in _findings_of(answer, inspection) if answer.is_on_finding else ():
            of_findings += _decide_finding(answer, number, position, queries)
            topics.add(topic_of(inspection.all_facts[position], table))
            numbers.add(number)
    if problems := conflicts(matched.answers, of_findings):
        refuse(problems)
    # Of those on one cell, the last counts.
    ranked = sorted([*of_findings, *halves, *own], key=lambda one: one.action != HOLD)
    decisions = {(one.row, one.column): one for one in ranked if one.action != NOTE}
    numbers |= {one.number for one in own if one.action not in (HOLD, NOTE)}
    settled = {cell for cell, one in decisions.items() if one.action != HOLD}
    still_open = queries.cells - settled
    noted = [one for one in own if one.action == NOTE and (one.row, one.column) in still_open]
    return Followed(
        decisions,
        _notes(noted, matched),
        topics,
        {row for row, _ in settled & queries.breaking_relations},
        {number: _reason(matched.answers[number]) for number in numbers},
        {one.number for one in noted},
    )


def check_findings(answers: Sequence[Answer]) -> None:
    """Raise if a finding has an answer that its kind does not take, or two different ones."""
    problems, first = [], dict[tuple[str, ...], Answer]()
    for answer in (answer for answer in answers if answer.is_on_finding and answer.text):
        kind, particulars = _kind_of(answer)
        allowed = answers_to(kind, answer.cells["column"])
        if (word_of(answer) or "value") not in allowed:
            wanted = listed([word.replace("value", "the true value") for word in allowed], "or")
            problems.append(
                f"{answer.place}: this finding takes {wanted}, not {quote(answer.text)}"
            )
        identity = kind, answer.cells["column"], particulars or answer.cells["message"]
        if (other := first.setdefault(identity, answer)).text.casefold() != answer.text.casefold():
            problems.append(
                f"{other.place} says {quote(other.text)}, in conflict with {answer.place}, which "
                f"says {quote(answer.text)} of the same finding. Keep one answer"
            )
    if problems:
        refuse(problems)


def is_about(answer: Answer, topic: Topic) -> bool:
    """Tell whether a line is that of a finding, but for its column."""
    if answer.cells["key"] != FINDING + topic.kind_told:
        return answer.cells["key"] == finding_key(topic)
    # A line of `report.findings` has its particulars in its message alone.
    patterns = (rf"(?<![\w.-]){re.escape(word)}(?!\.?\w)" for word in topic.words if word)
    return all(re.search(pattern, answer.cells["message"]) for pattern in patterns)


class _Queries:
    """The open queries of an inspection, by their cells."""

    def __init__(self, inspection: Inspection) -> None:
        self.inspection, self._n_numbers = inspection, len(inspection.queried.row)
        cells = zip(inspection.open.row.tolist(), inspection.open.column.tolist(), strict=True)
        self._entries = {cell: entry for entry, cell in enumerate(cells)}
        self.cells = set(self._entries)
        relations = zip(self._entries, inspection.queried.relation.tolist(), strict=False)
        self.breaking_relations = {cell for cell, relation in relations if relation != NONE}
        self._causes = np.r_[inspection.queried.cause, inspection.others.diagnosis.cause]

    def accepted(self, decision: Decision) -> Decision:
        """Give a cell what its query suggests, and hold it if there is nothing."""
        entry = self._entries.get((decision.row, decision.column), NONE)
        if entry != NONE and self._causes[entry] == PLACEHOLDER:
            return decision._replace(action=SET, value=None)
        return decision._replace(action=HOLD)

    def other_half(self, decision: Decision) -> Iterator[Decision]:
        """Make a swap whole if one half is made, and else keep the other half from being made."""
        entry = self._entries.get((decision.row, decision.column), self._n_numbers)
        if entry >= self._n_numbers or decision.action == NOTE:
            return
        cell: Any = take(self.inspection.queried, entry)
        if cell.cause == SWAPPED and cell.partner != NONE:
            column = int(self.inspection.table.positions[cell.partner])
            action = SET if decision.value == cell.suggested else HOLD
            yield decision._replace(column=column, action=action, value=float(cell.observed))


def _notes(noted: list[Decision], matched: Matched) -> dict[tuple[int, int], dict[str, str]]:
    """Gather what was written beside each cell. Different texts in one column are joined."""
    texts: dict[tuple[int, int], dict[str, dict[str, None]]] = defaultdict(
        lambda: defaultdict(dict)
    )
    for one in noted:
        for name, text in matched.answers[one.number].cells.items():
            if text and (name == "note" or name not in COLUMNS):
                texts[one.row, one.column][name][text] = None
    return {
        cell: {name: "; ".join(some) for name, some in own.items()} for cell, own in texts.items()
    }


def _reason(answer: Answer) -> str:
    subject = "its finding" if answer.is_on_finding else "its query"
    note = f" Note: {answer.cells['note']}" * bool(answer.cells["note"])
    return f"The answer to {subject} is {quote(answer.text)} ({answer.place}).{note}"


def _kind_of(answer: Answer) -> tuple[str, str]:
    kind, _, particulars = answer.cells["key"].removeprefix(FINDING).partition(" | ")
    return kind, particulars


def _findings_of(answer: Answer, inspection: Inspection) -> Iterator[int]:
    """Yield the positions of the facts that a line answers."""
    table = inspection.table
    columns = column_positions(table, answer.cells["column"]) if answer.text else []
    for position, fact in enumerate(inspection.all_facts):
        # A part has only some of a finding's cells.
        fewest = 1 if table.prefix else fewest_cells(fact.kind)
        is_finding = fact.column in columns and len(fact.rows) >= fewest
        if is_finding and is_about(answer, topic_of(fact, table)):
            yield position


def _decide_finding(
    answer: Answer, number: int, position: int, queries: _Queries
) -> list[Decision]:
    """Return what an answer to a finding says of each of its cells."""
    inspection, word = queries.inspection, word_of(answer)
    fact: Fact = inspection.all_facts[position]
    entries = np.flatnonzero(inspection.open.fact == position)
    if fact.kind == "broken relation":
        cells = inspection.queried
        in_rows = np.isin(cells.row - inspection.table.first_row, fact.rows)
        entries = np.flatnonzero(in_rows & (cells.relation != NONE))
    asked = take(inspection.open, entries)
    at = list(zip(asked.row.tolist(), asked.column.tolist(), strict=True))
    if word == KEEP:
        return [Decision(*cell, KEEP, None, number) for cell in at]
    rows = fact.rows.tolist()
    if fact.column == WHOLE_ROW:
        return [Decision(row, WHOLE_ROW, REMOVE, None, number) for row in rows]
    if word == ACCEPT and fact.kind == UNIT:
        converted = zip(rows, inspection.converted[fact.column][rows].tolist(), strict=True)
        return [Decision(row, fact.column, SET, value, number) for row, value in converted]
    if word == ACCEPT and _kind_of(answer)[0] != "placeholder":
        suggestions = zip(at, inspection.queried.suggested[entries].tolist(), strict=True)
        made = [
            Decision(*cell, SET, value, number) for cell, value in suggestions if value == value
        ]
        return [*made, *(half for one in made for half in queries.other_half(one))]
    action, value = SET, None
    if word is None and rows:
        action, value, problem = decide(
            answer, ColumnValues(inspection.table, fact.column), rows[0]
        )
        if problem:
            refuse([f"{answer.place}: {problem}"])
    cells_of_fact = {*at, *((row, fact.column) for row in rows)}
    return [Decision(*cell, action, value, number) for cell in sorted(cells_of_fact)]
