"""Sentences and numbers as the page and the terminal both write them."""

import math
from collections import defaultdict
from typing import Any

from centralnorm.common.text import label_text, number_text, range_texts, value_text
from centralnorm.common.warning import MOST_NAMES, ColumnNote

LONGEST_NAME = 60
LONGEST_SENTENCE = 600


def gather_notes(notes: list[str]) -> list[str]:
    """Make one note of those that say the same, or the same of different columns or parts."""
    alike: dict[str, list[Any]] = defaultdict(list)
    for note in dict.fromkeys(notes):
        if isinstance(note, ColumnNote) and len(note.columns) == 1:
            alike[note.predicate].append(note)
        else:
            alike[note].append(note)
    gathered = []
    for predicate, some in alike.items():
        if len(some) == 1:
            gathered.append(str(some[0]))
        else:
            names = [repr(str(note.columns[0])) for note in some]
            gathered.append(f"Each of the columns {listed(names)}{predicate}")
    return gathered


def listed(items: list[str], last: str = "and", *, more: int = 0) -> str:
    """Return "a, b and c", cut short when there are many, or `more` in all."""
    shown, total = items[:MOST_NAMES], max(more, len(items))
    shown += [f"{total - len(shown):,} more"] * (total > len(shown))
    return f" {last} ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))


def chance(probability: float) -> str:
    """Write a probability in whole per cents: never as a certainty, nor a doubt as even odds."""
    if 0.49 < probability < 0.5:
        return "49%"
    return (
        "over 99%"
        if probability > 0.995
        else "under 1%"
        if probability < 0.005
        else f"{probability:.0%}"
    )


def count(number: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def percent(share: float) -> str:
    """Write a share with three digits at most."""
    return f"{number_text(100 * share, 3)}%"


def name(text: str) -> str:
    """Return a label from the table on one line, short, and without control characters."""
    return label_text(text, LONGEST_NAME) or "(no label)"


def sentence(text: str) -> str:
    """Return a sentence that quotes the table on one line, and without control characters."""
    return label_text(text, LONGEST_SENTENCE)


def cell_texts(cell: dict[str, Any]) -> dict[str, str]:
    """Write a cell's numbers, with digits enough to tell them apart however narrow the range."""
    observed, expected, lower, upper = (
        cell[key] for key in ("observed", "expected", "lower", "upper")
    )
    digits = _digits(expected, upper / 2 - lower / 2)
    return {
        "observed": "missing" if math.isnan(observed) else value_text(observed),
        "expected": "unknown" if math.isnan(expected) else number_text(expected, digits),
        "range": range_text(lower, upper),
    }


def range_text(lower: float | None, upper: float | None) -> str:
    """Return "1.5 to 20"."""
    if lower is None or upper is None or math.isnan(lower):
        return "unknown"
    return " to ".join(range_texts(lower, upper))


def _digits(value: float, reach: float) -> int:
    if not 0 < reach < abs(value) < math.inf:
        return 3
    return min(3 + int(math.log10(abs(value)) - math.log10(reach)), 16)
