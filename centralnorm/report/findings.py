"""The kinds of finding, and their sentences as the page and the terminal group them."""

from collections import defaultdict
from typing import Any

from centralnorm.report.wording import listed

#: The kinds that call for a look, the gravest first, and those that say what is taken as normal.
PROBLEMS = (
    "repeated rows",
    "changed unit",
    "changed gaps",
    "constant",
    "shift",
    "swapped columns",
    "unit",
    "placeholder",
    "repeated mistake",
    "broken relation",
    "stuck values",
    "repeated key",
    "changed categories",
    "stray dates",
    "missing times",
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
#: The kinds that tell of a column or a group as a whole, and not of what is wrong with some cells.
OF_WHOLE_COLUMNS = ("changed gaps", "constant", "shift")
#: What may be answered to a finding of each kind, for all its cells. "value" is any true value.
_ON_SLIPS, _ON_ODDITIES = ("accept", "keep", "empty"), ("keep", "empty")
ANSWERS = dict.fromkeys(PROBLEMS, _ON_ODDITIES) | {
    "repeated rows": ("accept", "keep"),
    "swapped columns": _ON_SLIPS,
    "unit": _ON_SLIPS,
    "placeholder": (*_ON_SLIPS, "value"),
    "repeated mistake": _ON_SLIPS,
    "broken relation": ("keep",),
    "missing times": ("keep",),
    "changed unit": _ON_SLIPS,
    "changed gaps": ("keep",),
    "shift": ("keep",),
    "changed categories": (*_ON_ODDITIES, "value"),
    "doubtful zeros": (*_ON_ODDITIES, "value"),
}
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


def answers_to(kind: str, column: str | None) -> tuple[str, ...]:
    """Return the `ANSWERS` to one finding. If it is of several columns, it can only be kept."""
    return ANSWERS.get(kind, ("keep",)) if column or kind == "repeated rows" else ("keep",)


def gathered(findings: list[dict[str, Any]]) -> list[str]:
    """Return the messages, with one for the columns that have the same kind of thing to say."""
    by_kind = defaultdict(list)
    for finding in findings:
        by_kind[finding["kind"]].append(finding)
    messages = []
    for kind, alike in by_kind.items():
        # One that is not of a single column speaks of several already.
        messages += [one["message"] for one in alike if one["column"] is None]
        some = [one for one in alike if one["column"] is not None]
        if len(some) < _FEWEST_TOGETHER or kind not in _TOGETHER:
            messages += [one["message"] for one in some]
            continue
        columns = list(dict.fromkeys(one["column"] for one in some))
        total = sum(one["count"] for one in some)
        codes = dict.fromkeys(word for one in some for word in one["about"])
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
