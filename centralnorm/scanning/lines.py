"""The lines of a queries file, as text: what is sent out, and comes back with answers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from centralnorm.common.matching import name_text
from centralnorm.report.findings import ANSWERS
from centralnorm.scanning.findings import write_findings
from centralnorm.scanning.keys import cell_text, cell_texts
from centralnorm.scanning.patterns import CATEGORICAL, Patterns, Topic
from centralnorm.scanning.table import ScannedTable

#: The columns of ``report.queries``, with the row's ``groups`` and the line's ``status``.
COLUMNS = (
    "key",
    "row",
    "groups",
    "position",
    "place",
    "column",
    "observed",
    "suggested",
    "probability",
    "check",
    "message",
    "answer",
    "note",
    "status",
)
OPEN, ANSWERED, LAPSED = "open", "answered", "lapsed"
#: The start of a finding's key.
FINDING = "finding: "
#: A line names so many groups. Beside the model's own, they are the columns with at most so many
#: categories among some rows, such as the site that a query is sent to. Set by judgement.
_MOST_GROUPS, _MOST_CATEGORIES, _GLANCE = 3, 50, 1000


class Record(NamedTuple):
    """The earlier answers, which the next queries file carries along."""

    #: As text, under `COLUMNS` and any that their owner has added.
    lines: pd.DataFrame
    n_answered: int = 0
    n_lapsed: int = 0

    @classmethod
    def empty(cls) -> "Record":
        """Return the record of a scan without answers."""
        return cls(as_lines(pd.DataFrame()))


def query_lines(queries: pd.DataFrame, table: ScannedTable, groups: Sequence[str]) -> pd.DataFrame:
    """Write some of ``report.queries`` as text. `groups` names the model's own."""
    rows, frame = queries["position"].to_numpy() - table.first_row, table.source.frame
    named = [
        [f"{name_text(frame.columns[j])} {text}" * bool(text) for text in cell_texts(cells)]
        for j in group_columns(table, groups)
        for cells in [frame.iloc[rows, j]]
    ]
    lines = queries.assign(
        groups=[", ".join(filter(None, words)) for words in zip(*named, strict=True)] or "",
        position=queries["position"].astype(str),
        column=["" if name is None else name_text(name) for name in queries["column"]],
        observed=[cell_text(cell) for cell in queries["observed"]],
        suggested=[cell_text(cell) for cell in queries["suggested"]],
        # Rounded down, so that a doubtful cell never reads as a likely error.
        probability=[f"{p:.2f}" for p in np.floor(100 * queries["probability"].to_numpy()) / 100],
        status=OPEN,
    )
    return as_lines(lines)


def finding_lines(patterns: Patterns, n_rows: int) -> tuple[pd.DataFrame, list[Topic]]:
    """Return a line for each finding that can be answered, gravest first, and their topics."""
    findings = [pair for pair in write_findings(patterns, n_rows) if pair[0].kind in ANSWERS]
    lines = [
        {
            "key": finding_key(topic),
            "row": f"{finding.size:,} row{'s' * (finding.size != 1)}",
            "column": topic.column or "",
            "check": finding.kind,
            "message": finding.message,
            "status": OPEN,
        }
        for finding, topic in findings
    ]
    return as_lines(pd.DataFrame(lines)), [topic for _, topic in findings]


def finding_key(topic: Topic) -> str:
    """Return what a finding is known by, beside its column: its kind and its particulars."""
    return " ".join((FINDING + " | ".join([topic.kind_told, *filter(None, topic.words)])).split())


def as_lines(frame: pd.DataFrame) -> pd.DataFrame:
    """Put `COLUMNS` first, and "" wherever there is no text."""
    names = [*COLUMNS, *(name for name in frame.columns if name not in COLUMNS)]
    lines = frame.reindex(columns=names).astype(object)
    return lines.where(lines.notna(), "")


def group_columns(table: ScannedTable, groups: Sequence[str]) -> list[int]:
    """Return the positions of the columns that name a row's groups, the model's among them."""
    frame = table.source.frame
    glance = frame.iloc[:: len(frame) // _GLANCE + 1]
    most = min(_MOST_CATEGORIES, len(glance) // 2)
    others = [j for j in table.roles.skipped if name_text(frame.columns[j]) not in groups]
    found = [j for j in table.roles.skipped if j not in others]
    for j in (j for j in others if table.other_kinds[j] in CATEGORICAL):
        if len(found) < _MOST_GROUPS and 1 < len(set(cell_texts(glance.iloc[:, j]))) <= most:
            found.append(j)
    return sorted(found)
