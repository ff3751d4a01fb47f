"""Sentences and numbers as the page and the terminal both write them."""

import math
from collections import defaultdict
from typing import Any

from centralnorm.common.text import label_text, number_text, range_texts, value_text
from centralnorm.common.warning import MOST_NAMES, ColumnNote

LONGEST_NAME = 60
LONGEST_SENTENCE = 600

#: Calibration allows a clean table this many times alpha ...
_CLEAN_RATIO = 1.5
#: ... and a count this many standard deviations above its mean is still luck.
_LUCK = 3


def verdict(
    cells: dict[str, Any],
    rows: dict[str, Any],
    n_other_errors: int,
    n_problems: int,
    unjudged: list[str],
    omissions: list[str],
) -> dict[str, Any]:
    """Say what needs a look, as a headline and a few sentences.

    `cells` and `rows` have the summary's totals, and `n_other_errors` counts the likely errors
    that are not in measurements. `unjudged` names columns, and `omissions` has sentences on all
    else that was not checked.
    """
    flagged, errors = cells["flagged"], cells["errors"]
    all_errors = (errors or 0) + n_other_errors
    problems = f"{count(n_problems, 'finding')} {_verb(n_problems, 'need')} a look"
    others = flagged - (errors or 0)
    unusual = f"{_are(others, 'other value' if all_errors else 'value')} unusual"
    if others:
        advice = f"{unusual}, which alone is no sign of a mistake."
    else:
        advice = "No other value is unusual." if all_errors else "No value is flagged."
    if all_errors:
        headline = f"{_are(all_errors, 'value')} probably wrong."
    elif not cells["judged"] and cells["missing"]:
        headline, advice = "There were no values to check.", "Every analysed cell is empty."
    elif errors is None:
        headline = f"{unusual}." if flagged else "No value is unusual."
        advice = "This detector does not tell errors from correct values that are rare."
    elif n_problems:
        headline = f"No single value looks wrong, but {problems}."
    else:
        headline = "Nothing looks wrong."
    if unjudged:
        some = f"{count(len(unjudged), 'column')} of numbers could not be checked"
        headline, advice = f"{headline} But {some}.", f"{advice} Not checked: {listed(unjudged)}."
    is_beyond_chance = any(beyond_chance(one["flagged"], one["by_chance"]) for one in (cells, rows))
    return {
        "beyond_chance": bool(is_beyond_chance or cells["far"] or all_errors),
        "errors": all_errors,
        "headline": headline,
        "advice": " ".join([advice, *omissions]),
    }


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
    """Write a probability in whole per cents, and never as a certainty."""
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


def beyond_chance(found: int, chance: float) -> bool:
    """Tell a count of flags that a clean table would hardly get."""
    return found > max(_CLEAN_RATIO * chance, chance + _LUCK * math.sqrt(chance) + 1)


def _verb(number: int, verb: str) -> str:
    return verb + "s" * (number == 1)


def _are(number: int, noun: str) -> str:
    return f"{count(number, noun)} {'is' if number == 1 else 'are'}"
