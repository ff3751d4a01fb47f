"""Findings: one sentence for each fact about many cells."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from centralnorm.common.types import Integers
from centralnorm.models.law import CleanLaw
from centralnorm.report import formulas
from centralnorm.report.patterns import FEWEST_REPEATS, Key, Patterns
from centralnorm.report.sentences import Teller
from centralnorm.report.wording import listed

#: The kinds that call for a look, the gravest first, and those that say what is taken as normal.
PROBLEMS = (
    "swapped columns",
    "unit",
    "placeholder",
    "repeated mistake",
    "broken relation",
    "stray dates",
    "stray words",
    "second group",
    "doubtful zeros",
)
REMARKS = (
    "relation",
    "group apart",
    "zeros",
    "limit",
    "losses",
    "censored",
    "declared placeholder",
)
#: From this many findings of one of these kinds, the page and the terminal give one sentence.
_FEWEST_TOGETHER = 3
_TOGETHER = {
    "placeholder": '{codes} seems to stand for "unknown" in {total} cells of {columns}.',
    "declared placeholder": '{codes} stands for "unknown" in {total} cells of {columns}.',
    "zeros": (
        'The zeros of {columns} are taken as real. If they mean "unknown", say so with '
        "placeholders= (--placeholder)."
    ),
    "limit": "Many values of {columns} are at a cap or a floor. They are taken as real.",
    "censored": "{total} cells of {columns} give a limit in place of a value. Copies keep them.",
    "second group": "In each of {columns}, some values lie far from a tight majority.",
    "stray words": "{total} cells of {columns} hold words among numbers, and were read as missing.",
}
FIELDS = ("column", "kind", "count", "positions", "message")


class Finding(NamedTuple):
    """What `report.findings` lists, under the names in `FIELDS`."""

    column: str
    kind: str
    size: int
    positions: Integers
    message: str


def write_findings(
    patterns: Patterns, law: CleanLaw | None, names: list[str], n_rows: int
) -> tuple[list[Finding], set[Key]]:
    """Return the findings, gravest first, and the keys of the likely errors that they cover."""
    writer, findings, covered = Teller(law, names, n_rows), [], set()
    for key, pattern in patterns.items():
        is_mistake = key.source in ("scaled", "code", "swapped")
        if is_mistake and pattern.size < FEWEST_REPEATS:
            continue
        covered |= {key} if is_mistake else set()
        if (told := getattr(writer, key.source)(key, pattern)) is not None:
            column, kind, message = told
            findings.append(Finding(column, kind, pattern.size, pattern.positions, message))
    broken = {int(key.detail) for key in patterns if key.source == "relation"}
    for number, relation in enumerate(law.relations if law else ()):
        if number not in broken:
            column, left, right = formulas.sides(relation, names)
            findings.append(
                Finding(names[column], "relation", 0, np.arange(0), f"{left} = {right} holds.")
            )
    order = (*PROBLEMS, *REMARKS)
    return sorted(findings, key=lambda one: (order.index(one.kind), -one.size, one.column)), covered


def gathered(findings: list[dict[str, Any]]) -> list[str]:
    """Return the messages, with one for the columns that have the same kind of thing to say."""
    by_kind = defaultdict(list)
    for finding in findings:
        by_kind[finding["kind"]].append(finding)
    messages = []
    for kind, some in by_kind.items():
        if len(some) < _FEWEST_TOGETHER or kind not in _TOGETHER:
            messages += [one["message"] for one in some]
            continue
        columns = list(dict.fromkeys(one["column"] for one in some))
        total, codes = (
            sum(one["count"] for one in some),
            dict.fromkeys(one["message"].split()[0] for one in some),
        )
        messages.append(
            _TOGETHER[kind].format(
                total=f"{total:,}", columns=listed(columns), codes=listed(list(codes), "or")
            )
        )
    return messages


def what_was_used(summary: dict[str, Any]) -> list[str]:
    """Return sentences on the groups, the time and all else that was taken as normal."""
    used, lines = summary["used"], []
    if used["groups"]:
        lines.append(f"Values are compared within each {listed(used['groups'])}.")
    if time := used["time"]:
        order = f"by {time['column']}" if time["column"] else "in the table's order"
        columns = listed(time["columns"])
        within = f", within each {listed(time['within'])}" if time["within"] else ""
        lines.append(f"Values of {columns} are compared with their neighbours {order}{within}.")
    return lines + gathered([one for one in summary["findings"] if one["kind"] in REMARKS])
