"""From each answer to the cell that it is about: by its row's key, its column and its value."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from centralnorm.checks.evidence import WHOLE_ROW
from centralnorm.common.matching import name_text
from centralnorm.scanning.answers.reading import Answer, refuse
from centralnorm.scanning.answers.values import (
    ACCEPT,
    EMPTY,
    KEEP,
    ColumnValues,
    UnreadableError,
    word_of,
)
from centralnorm.scanning.keys import Key, RowKeys, cell_text
from centralnorm.scanning.patterns import Topic
from centralnorm.scanning.table import ScannedTable
from centralnorm.tables.numbers import read_number
from centralnorm.tables.source import quote

#: What is done with a cell, beside `KEEP`: it gets a value, which is None to empty it; its row is
#: left out; it stays open, but is not corrected; or its query only gets a note. `ACCEPT` remains
#: where the line has no suggestion, until the scan has shown what the query meant.
SET, REMOVE, HOLD, NOTE = "set", "remove", "hold", "note"
#: Why an answer is not followed.
CHANGED, ABSENT, AMBIGUOUS, UNSUGGESTED = "changed", "absent", "ambiguous", "unsuggested"


class Decision(NamedTuple):
    """What an answer says of one cell, or of a whole row."""

    #: Among the rows of all parts, and among all the columns of the row's own part.
    row: int
    column: int
    action: str
    value: Any
    #: The position of its answer among all of them.
    number: int


class Match(NamedTuple):
    """A cell whose row has the cells of an answer's key."""

    decision: Decision
    #: Whether the whole row, and this cell, are as they were when the query was written.
    is_same_row: bool
    is_same_value: bool
    now: str
    #: Why the answer cannot be read as a value of this column, if so.
    problem: str


class Lapse(NamedTuple):
    """Why an answer is not followed."""

    kind: str
    why: str


class Matched(NamedTuple):
    """All the answers, and what those on single cells and rows say of the table."""

    answers: Sequence[Answer] = ()
    decisions: Sequence[Decision] = ()
    lapses: dict[int, Lapse] = {}  # noqa: RUF012 (it is never changed)


@dataclass(frozen=True, eq=False)
class Followed:
    """The last word on some cells of a table, or of one of its parts, in which rows count."""

    #: By row and column.
    decisions: dict[tuple[int, int], Decision] = field(default_factory=dict)
    #: The note on a query that stays open, and any columns that its owner has added.
    notes: dict[tuple[int, int], dict[str, str]] = field(default_factory=dict)
    #: The findings that are answered, and the rows in which a broken relation is.
    topics: set[Topic] = field(default_factory=set)
    rows_of_relations: set[int] = field(default_factory=set)
    #: By the position of each answer that is followed here, how a change by it is explained.
    reasons: dict[int, str] = field(default_factory=dict)
    #: The positions of the lines that have gone into `notes`.
    reused: set[int] = field(default_factory=set)


def find_matches(answers: Sequence[Answer], table: ScannedTable) -> list[Match]:
    """Find the cells that the answers may be about, in a table or in one of its parts."""
    if not answers:
        return []
    row_keys = RowKeys(table)
    keys = {n: Key.read(a.cells["key"]) for n, a in enumerate(answers) if not a.is_on_finding}
    found = {number: row_keys.find(key) for number, key in keys.items()}
    rows = np.unique(np.concatenate([np.arange(0), *found.values()]))
    digests = np.array(row_keys.digests(rows), dtype=str)
    values = cache(lambda position: ColumnValues(table, position))
    positions = cache(lambda name: column_positions(table, name))
    matches = []
    for number, key in keys.items():
        answer = answers[number]
        is_identical = digests[rows.searchsorted(found[number])] == key.digest
        # A key without cells has nothing but its digest to go by.
        is_same_row = bool(is_identical.any()) or not key.cells
        for row in found[number][is_identical | (not is_same_row)].tolist():
            for column in positions(answer.cells["column"]):
                own = None if column == WHOLE_ROW else values(column)
                action, value, problem = decide(answer, own, row)
                decision = Decision(row + table.first_row, column, action, value, number)
                is_same, now = is_same_row or not key.digest, ""
                if own is not None:
                    is_same = own.is_observed(answer, row, is_same_row=is_same_row)
                    now = cell_text(own.cell(row))
                matches.append(Match(decision, is_same_row, is_same, now, problem))
    return matches


def settle(answers: Sequence[Answer], matches: list[Match]) -> Matched:
    """Choose among the matches of all parts. Raise if an answer is unreadable or in conflict."""
    by_answer = defaultdict(list)
    for match in matches:
        by_answer[match.decision.number].append(match)
    decisions, lapses, problems = list[Decision](), {}, []
    for number, answer in enumerate(answers):
        if answer.is_on_finding:
            continue
        chosen, lapse = _choose(answer, by_answer[number])
        if lapse is not None:
            lapses[number] = lapse
            decisions += [one.decision._replace(action=HOLD) for one in chosen if answer.text]
            continue
        decisions += [one.decision for one in chosen]
        problems += [f"{answer.place}: {one.problem}" for one in chosen[:1] if one.problem]
    if problems := problems or conflicts(answers, decisions):
        refuse(problems)
    return Matched(answers, decisions, lapses)


def conflicts(answers: Sequence[Answer], decisions: list[Decision]) -> list[str]:
    """Name the pairs of lines that say different things of one cell."""
    first: dict[tuple[int, int], Decision] = {}
    pairs = {}
    for one in (one for one in decisions if one.action not in (HOLD, NOTE)):
        other = first.setdefault((one.row, one.column), one)
        if (one.action, one.value) != (other.action, other.value):
            pairs[other.number, one.number] = answers[other.number], answers[one.number]
    return [
        f"{a.place} says {quote(a.text)}, in conflict with {b.place}, which says {quote(b.text)} "
        "of the same cell. Keep one answer"
        for a, b in pairs.values()
    ]


def decide(answer: Answer, values: ColumnValues | None, row: int) -> tuple[str, Any, str]:
    """Return the action and the value that an answer gives a cell, or why it cannot be read."""
    word = word_of(answer)
    if not answer.text or word == KEEP:
        return word or NOTE, None, ""
    if values is None:
        problem = f"a whole row takes keep, or accept to leave it out, but not {quote(answer.text)}"
        return REMOVE, None, "" if word else problem
    if word == EMPTY or (word == ACCEPT and not answer.cells["suggested"]):
        return SET if word == EMPTY else ACCEPT, None, ""
    try:
        value = values.suggested(answer, row) if word else values.typed(answer, row)
    except UnreadableError as error:
        return HOLD, None, "its suggestion " * bool(word) + str(error)
    return (KEEP, None, "") if cell_text(value) == cell_text(values.cell(row)) else (SET, value, "")


def column_positions(table: ScannedTable, name: str) -> list[int]:
    """Return the columns of a name, which a spreadsheet has rewritten if it is a number."""
    names = [name_text(label).strip() for label in table.source.frame.columns]
    if name in names or not name:
        return [j for j, own in enumerate(names) if own == name] or [WHOLE_ROW]
    if not (wanted := read_number(name)) or wanted.unit:
        return []
    readings = enumerate(map(read_number, names))
    return [
        j for j, one in readings if one and {*one[:2]} & {*wanted[:2]} - {None} and not one.unit
    ]


def _choose(answer: Answer, matches: list[Match]) -> tuple[list[Match], Lapse | None]:
    """Return the cells that an answer is about, or those that it may be about and why not."""
    copy, name = Key.read(answer.cells["key"]).copy, answer.cells["column"]
    identical = [match for match in matches if match.is_same_row]
    chosen = [match for match in identical or matches if match.is_same_value]
    if matches and not chosen:
        if not name:
            return [], Lapse(CHANGED, "the row has changed")
        now = (identical or matches)[0].now or "empty"
        return [], Lapse(CHANGED, f"{name} is now {now}, not {answer.cells['observed'] or 'empty'}")
    chosen = chosen[copy - 1 : copy] if copy else chosen
    if not chosen:
        return [], Lapse(ABSENT, "not in this table")
    # What holds for a cell holds for that of an identical row; not so that the row is a repeat.
    if len(chosen) > 1 and not (identical and name):
        return chosen, Lapse(AMBIGUOUS, f"ambiguous, since {len(chosen):,} rows fit it")
    return chosen, None
