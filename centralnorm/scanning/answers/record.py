"""What became of each answer: for the next queries file, and as notes on those that lapsed."""

from collections import defaultdict
from collections.abc import Container

import pandas as pd

from centralnorm.common.warning import warn
from centralnorm.report.wording import count
from centralnorm.scanning.answers.matching import (
    ABSENT,
    AMBIGUOUS,
    CHANGED,
    UNSUGGESTED,
    Lapse,
    Matched,
)
from centralnorm.scanning.lines import ANSWERED, LAPSED, Record, as_lines
from centralnorm.tables.source import MOST_PLACES

_SENTENCES = {
    CHANGED: "{} lapsed, since the value has changed",
    ABSENT: "{} lapsed, since the row or the finding is not in this table",
    AMBIGUOUS: "{} cannot be followed, so the cells stay open and uncorrected",
    UNSUGGESTED: "{} cannot be followed, so the cells stay open and uncorrected",
}
_NO_SUGGESTION = Lapse(UNSUGGESTED, "there is no suggestion to accept; give the value, or empty")
_NO_FINDING = Lapse(ABSENT, "not in this table")


def make_record(matched: Matched, followed: Container[int], reused: Container[int]) -> Record:
    """Give each line its status, and warn of those that are not `followed`.

    Both hold positions among the answers; the `reused` lines have gone into those of open queries.
    """
    lines, lapsed, n_answered = {}, defaultdict(list), 0
    for number, answer in enumerate(matched.answers):
        identity = tuple(text for name, text in answer.cells.items() if name != "status")
        if identity in lines or number in reused:
            continue
        status = ANSWERED if number in followed else ""
        n_answered += number in followed
        if answer.text and not status:
            lapse = matched.lapses.get(
                number, _NO_FINDING if answer.is_on_finding else _NO_SUGGESTION
            )
            lapsed[lapse.kind].append(answer.place + f" ({lapse.why})" * (lapse.kind != ABSENT))
            status = f"{LAPSED}: {lapse.why}"
        lines[identity] = answer.cells | {"status": status}
    for kind, places in lapsed.items():
        rest = f"; and {len(places) - MOST_PLACES:,} more" * (len(places) > MOST_PLACES)
        sentence = _SENTENCES[kind].format(count(len(places), "answer"))
        warn(f"{sentence}: {'; '.join(places[:MOST_PLACES])}{rest}.")
    n_lapsed = sum(map(len, lapsed.values()))
    return Record(as_lines(pd.DataFrame(list(lines.values()))), n_answered, n_lapsed)
