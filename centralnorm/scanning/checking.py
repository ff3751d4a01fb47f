"""From a table, or one of its parts, to its inspection: the checks, the delivery, the answers."""

from collections import defaultdict
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from centralnorm.checks.delivery.change import UNIT
from centralnorm.checks.evidence import WHOLE_ROW, Evidence, Fact
from centralnorm.checks.rulings import EVERY, CellSet, Rulings
from centralnorm.common.types import Floats
from centralnorm.models.observations import Observations
from centralnorm.report.findings import OF_WHOLE_COLUMNS, PROBLEMS
from centralnorm.scanning.answers.following import follow
from centralnorm.scanning.answers.matching import HOLD, REMOVE, Followed, Matched
from centralnorm.scanning.deliveries import Delivery, Found, facts_of_delivery
from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.other_columns import OtherColumns, check_other_columns
from centralnorm.scanning.patterns import facts_of_reading, topic_of
from centralnorm.scanning.reasons import Reasons
from centralnorm.scanning.table import ScannedTable
from centralnorm.scanning.tally import Scanner

#: What a change of unit would be told as a second time.
_ECHOES_OF_A_UNIT = ("unit", "second group", "group apart")


class Brief(NamedTuple):
    """What holds for all the parts of a table."""

    scanner: Scanner
    delivery: Delivery
    matched: Matched


class _Checked(NamedTuple):
    """What the checks say, whatever the answers."""

    table: ScannedTable
    observations: Observations
    evidence: Evidence
    others: OtherColumns
    facts: list[Fact]
    delivered: list[Found]
    #: The columns whose change of unit the check of units has found too, cell by cell.
    explained: set[int]


def inspect(
    brief: Brief, table: ScannedTable, observations: Observations, n_jobs: int | None = None
) -> Inspection:
    """Run the checks that take the table whole, and then judge its measurements block by block.

    What an answer means can depend on the scan, so with answers the cells are judged twice.
    """
    evidence, facts = brief.scanner.model.run_checks(observations, table.source.frame)
    others = check_other_columns(table, observations.values, brief.scanner.model.other_checker)
    positions = [*table.roles.measurements, WHOLE_ROW]
    moved = [fact._replace(column=positions[fact.column]) for fact in facts]
    delivered = list(facts_of_delivery(brief.delivery, table, observations.values))
    is_echo = [any(_echoes(fact, one.fact) for one in delivered) for fact in moved]
    own = [fact for fact, echoes in zip(moved, is_echo, strict=True) if not echoes]
    explained = {fact.column for fact in compress(moved, is_echo) if fact.kind == "unit"}
    own += [*others.facts, *facts_of_reading(table, observations)]
    checked = _Checked(table, observations, evidence, others, own, delivered, explained)
    inspection = _judge(brief.scanner, checked, Followed(), n_jobs)
    if not brief.matched.answers:
        return inspection
    followed = follow(brief.matched, inspection)
    if not (followed.decisions or followed.topics):
        return replace(inspection, followed=followed)
    return _judge(brief.scanner, checked, followed, n_jobs)


def _judge(
    scanner: Scanner, checked: _Checked, followed: Followed, n_jobs: int | None
) -> Inspection:
    table, others = checked.table, checked.others
    delivered = [
        one for one in checked.delivered if topic_of(one.fact, table) not in followed.topics
    ]
    rulings = _rulings(followed, delivered, checked.explained)
    unexplained = {j: one for j, one in rulings.converted.items() if j not in checked.explained}
    facts = [*checked.facts, *(one.fact for one in delivered)]
    scanned = scanner.scan(
        checked.observations,
        checked.evidence,
        table.first_row,
        n_jobs,
        rulings._replace(positions=table.positions, converted=unexplained),
    )
    others = others._replace(diagnosis=rulings.applied(others.diagnosis, others.diagnosis.row))
    facts = [fact for fact in facts if topic_of(fact, table) not in followed.topics]
    if followed.decisions:
        facts = [left for fact in facts if (left := _unanswered(fact, followed, rulings.answered))]
    reasons = Reasons(scanner.model, table.columns)
    return Inspection(table, reasons, scanned, others, facts, rulings.converted, followed)


def _rulings(followed: Followed, delivered: list[Found], explained: set[int]) -> Rulings:
    cells = defaultdict(list)
    for (row, column), decision in followed.decisions.items():
        cells[decision.action == HOLD].append((row, EVERY if decision.action == REMOVE else column))
    converted: dict[int, Floats] = {}
    for fact, values in delivered:
        if values is not None:
            converted[fact.column] = np.fmax(values, converted.get(fact.column, np.nan))
    changed = {one.fact.column for one in delivered} - explained
    held = [*cells[True], *((EVERY, column) for column in changed)]
    return Rulings(CellSet.of(cells[False]), CellSet.of(held), converted)


def _unanswered(fact: Fact, followed: Followed, answered: CellSet) -> Fact | None:
    """Return a fact without its answered cells, or None if it had no others."""
    if fact.kind not in PROBLEMS or fact.kind in OF_WHOLE_COLUMNS or not len(fact.rows):
        return fact
    is_answered = answered.holds(fact.rows, np.full(len(fact.rows), fact.column))
    if fact.kind == "broken relation":
        is_answered |= np.isin(fact.rows, list(followed.rows_of_relations))
    return None if is_answered.all() else fact._replace(rows=fact.rows[~is_answered])


def _echoes(fact: Fact, change: Fact) -> bool:
    is_alike = change.kind == UNIT and fact.kind in _ECHOES_OF_A_UNIT
    return is_alike and fact.column == change.column and bool(np.isin(fact.rows, change.rows).all())
