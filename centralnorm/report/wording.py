"""Sentences and numbers as the page and the terminal both write them."""

import math
from typing import Any

from centralnorm.common.text import label_text, number_text, range_texts

LONGEST_NAME = 60
LONGEST_SENTENCE = 600

#: Calibration allows a clean table this many times alpha ...
_CLEAN_RATIO = 1.5
#: ... and a count this many standard deviations above its mean is still luck.
_LUCK = 3
_OBSERVED_DIGITS = 7


def verdict(cells: dict[str, Any], rows: dict[str, Any]) -> dict[str, Any]:
    """Say whether the flags are more than chance gives, as a headline and a few sentences."""
    flagged, chance, far = cells["flagged"], cells["by_chance"], cells["far"]
    excess = beyond_chance(flagged, chance)
    odd_rows = beyond_chance(rows["flagged"], rows["by_chance"])
    if not cells["judged"]:
        headline, advice = "There were no values to check.", "Every analysed cell is empty."
    elif excess:
        headline = (
            f"{count(flagged, 'value')} {_verb(flagged, 'look')} wrong, more than chance explains."
        )
        advice = "Start at the top of the list: the further down, the likelier a false alarm."
    elif far:
        headline = f"{count(far, 'value')} {_verb(far, 'lie')} far outside the expected range."
        advice = "Check the top of the list. Any other flags are no more than chance gives."
    elif odd_rows:
        headline = f"{count(rows['flagged'], 'row')} {_verb(rows['flagged'], 'stand')} out."
        advice = "The single values are about as regular as in a table without errors."
    else:
        headline = "Nothing stands out beyond chance."
        advice = "A table without errors gets about as many flags. Look at the first few only."
    return {
        "beyond_chance": bool(excess or far or odd_rows),
        "headline": headline,
        "advice": advice if flagged or odd_rows or not cells["judged"] else "No value is flagged.",
    }


def count(number: int, noun: str) -> str:
    """Return "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def about(number: float) -> str:
    """Round an expected count, as in "about 38" and "fewer than 1"."""
    return f"about {round(number):,}" if number >= 1 else "fewer than 1"


def percent(share: float) -> str:
    """Write a share with three digits at most."""
    return f"{number_text(100 * share, 3)}%"


def name(text: str) -> str:
    """Return a label from the table on one line, short, and without control characters."""
    return label_text(text, LONGEST_NAME) or "(no label)"


def sentence(text: str) -> str:
    """Do the same for a sentence that quotes the table."""
    return label_text(text, LONGEST_SENTENCE)


def cell_texts(cell: dict[str, Any]) -> dict[str, str]:
    """Write a cell's numbers, with digits enough to tell them apart however narrow the range."""
    observed, expected, lower, upper = (
        cell[key] for key in ("observed", "expected", "lower", "upper")
    )
    digits = _digits(expected, upper / 2 - lower / 2)
    return {
        "observed": "missing"
        if math.isnan(observed)
        else number_text(observed, max(_OBSERVED_DIGITS, digits + 1)),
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
