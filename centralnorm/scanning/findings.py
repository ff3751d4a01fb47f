"""Findings: one sentence for each fact about many cells."""

from typing import NamedTuple

from centralnorm.common.types import Integers
from centralnorm.report.findings import PROBLEMS, REMARKS
from centralnorm.report.wording import count, listed, percent
from centralnorm.scanning.patterns import Pattern, Patterns, Topic
from centralnorm.scanning.repeated import REPEATED_CODE

#: From this many cells on, a finding stands for its likely errors. Fewer are read more easily one
#: by one, and a slip that is repeated less often is no finding.
FEWEST_COVERED = 5
_OF_SLIPS = ("swapped columns", "repeated mistake", REPEATED_CODE)
_OF_ABSENCES = ("changed gaps", "changed categories")
#: Rows are said to share a category if chance would give that this seldom.
_CHANCE = 1e-4
FIELDS = ("column", "kind", "count", "positions", "message")


class Finding(NamedTuple):
    """What `report.findings` lists, under the names in `FIELDS`."""

    column: str | None
    kind: str
    size: int
    positions: Integers
    message: str


def write_findings(patterns: Patterns, n_rows: int) -> list[tuple[Finding, Topic]]:
    """Return the findings, gravest first, each with the topic that it tells of."""
    findings = []
    for topic, pattern in patterns.items():
        kind = topic.kind_told
        if pattern.size >= fewest_cells(topic.kind):
            message = _sentence(topic, pattern, n_rows)
        elif kind == "broken relation":
            kind, message = "relation", "{} = {} holds.".format(*topic.words)
        else:
            continue
        findings.append(
            (Finding(topic.column, kind, pattern.size, pattern.positions, message), topic)
        )
    order = (*PROBLEMS, *REMARKS)
    return sorted(
        findings, key=lambda pair: (order.index(pair[0].kind), -pair[0].size, pair[0].column or "")
    )


def fewest_cells(kind: str) -> int:
    """Return the size from which a fact is a finding. What a table lacks may have no cells."""
    return FEWEST_COVERED if kind in _OF_SLIPS else int(kind not in _OF_ABSENCES)


def _sentence(topic: Topic, pattern: Pattern, n_rows: int) -> str:
    if not pattern.size:
        return topic.template.format(*topic.words, column=topic.column)
    size, first, shared = pattern.size, pattern.examples[0], _shared(pattern, n_rows)
    examples = [f"{one.content} ({one.place})" for one in pattern.examples]
    values = f"{count(size, 'value')} of {topic.column}{shared}"
    # An aside ends in a comma only where the sentence goes on.
    goes_on = "{values} " in topic.template
    return topic.template.format(
        *topic.words,
        column=topic.column,
        count=count(size, "value"),
        cells=count(size, "cell"),
        rows=count(size, "row"),
        values=values + "," * bool(shared and goes_on),
        share=percent(size / n_rows),
        places=listed([one.place for one in pattern.examples], more=size),
        examples=listed(examples, more=size),
        example=examples[0],
        suggestion=first.suggestion,
        first=first.place,
        last=pattern.last_place,
        where=f"{_stretch(pattern, n_rows)}in {count(size, 'row')}{shared}",
    )


def _stretch(pattern: Pattern, n_rows: int) -> str:
    """Say where the rows lie, if they fill over half of one stretch of the table."""
    first, last = pattern.positions[[0, -1]]
    if 2 * pattern.size <= last - first:
        return ""
    goes_to_the_end = n_rows - last <= 3 * (last - first + 1) / pattern.size
    end = "on" if goes_to_the_end else f"to {pattern.last_place}"
    return f"from {pattern.examples[0].place} {end}, "


def _shared(pattern: Pattern, n_rows: int) -> str:
    """Name the smallest category that all the rows are in, unless chance explains that."""
    sizes = {f"{name} {text}": size for name, (text, size) in pattern.shared.items()}
    if not sizes or (min(sizes.values()) / n_rows) ** (pattern.size - 1) > _CHANCE:
        return ""
    return f", all with {min(sorted(sizes), key=sizes.__getitem__)}"
