"""The verdict of a scan: what needs a look, in a headline and a few sentences."""

import math
from typing import Any, NamedTuple

from centralnorm.report.wording import count, listed

#: Calibration allows a clean table this many times alpha ...
_CLEAN_RATIO = 1.5
#: ... and a count this many standard deviations above its mean is still luck.
_LUCK = 3


class Counts(NamedTuple):
    """What the verdict counts beside the summary's totals of cells and rows."""

    #: The likely errors that are not in measurements, and those of them that are whole rows.
    other_errors: int = 0
    wrong_rows: int = 0
    #: The findings that call for a look.
    problems: int = 0
    #: The likely errors that those stand for.
    covered: int = 0
    #: The rows that do not belong, and lie further off than any row of a clean table would.
    far_rows: int = 0
    answered: int = 0
    lapsed: int = 0


def verdict(
    cells: dict[str, Any],
    rows: dict[str, Any],
    counts: Counts,
    unjudged: list[str],
    omissions: list[str],
) -> dict[str, Any]:
    """Return the summary's "verdict", given its totals of `cells` and `rows`.

    `unjudged` names columns, and `omissions` has sentences on all else that was not checked.
    """
    errors = (cells["errors"] or 0) + counts.other_errors
    # A clean table has some such rows too, so they count only if they are many or lie far off.
    are_apart = counts.far_rows or beyond_chance(rows["not_belonging"], rows["by_chance"])
    n_apart = rows["not_belonging"] if are_apart else 0
    headline, advice = _main_sentences(cells, errors, counts, n_apart)
    if rows["not_belonging"] and not (n_apart or errors):
        some = _are(rows["not_belonging"], "row")
        advice += f" {some} odd as a whole, as a few are in most tables."
    if unjudged:
        headline += f" But {count(len(unjudged), 'column')} of numbers could not be checked."
        advice += f" Not checked: {listed(unjudged)}."
    is_beyond_chance = any(beyond_chance(one["flagged"], one["by_chance"]) for one in (cells, rows))
    return {
        "beyond_chance": bool(is_beyond_chance or cells["far"] or errors or n_apart),
        "errors": errors,
        "headline": headline,
        "advice": " ".join([advice, *_on_answers(counts), *omissions]),
    }


def beyond_chance(found: int, chance: float) -> bool:
    """Tell a count of flags that a clean table would hardly get."""
    return found > max(_CLEAN_RATIO * chance, chance + _LUCK * math.sqrt(chance) + 1)


def _main_sentences(
    cells: dict[str, Any], errors: int, counts: Counts, n_apart: int
) -> tuple[str, str]:
    others, n_problems = cells["flagged"] - (cells["errors"] or 0), counts.problems
    unusual = f"{_are(others, 'other value' if errors else 'value')} unusual"
    if others:
        advice = f"{unusual}, which alone is no sign of a mistake."
    else:
        advice = "No other value is unusual." if errors else "No value is flagged."
    problems = f"{count(n_problems, 'finding')} {'needs' if n_problems == 1 else 'need'} a look"
    apart = f"{count(n_apart, 'row')} {'does' if n_apart == 1 else 'do'} not belong"
    aside = f"{apart} with the others. " * bool(n_apart)
    if errors:
        share = "all" if counts.covered == errors else f"{counts.covered:,}"
        covers = f", and cover{'s' * (n_problems == 1)} {share} of them" * bool(counts.covered)
        aside = f"{problems}{covers}. " * bool(n_problems) + aside
        subject = _are(errors, "row" if counts.wrong_rows == errors else "value")
        return f"{subject} probably wrong.", aside + advice
    if not cells["judged"] and cells["missing"]:
        return "There were no values to check.", "Every analysed cell is empty."
    if cells["errors"] is None:
        return (
            f"{unusual}." if others else "No value is unusual.",
            f"{aside}This detector does not tell errors from correct values that are rare.",
        )
    if concerns := [apart] * bool(n_apart) + [problems] * bool(n_problems):
        return f"No single value looks wrong, but {listed(concerns)}.", advice
    return "Nothing looks wrong.", advice


def _on_answers(counts: Counts) -> list[str]:
    applied = f"{_are(counts.answered, 'earlier answer')} taken into account."
    have = "has" if counts.lapsed == 1 else "have"
    lapsed = f"{count(counts.lapsed, 'answer')} {have} lapsed; the notes say why."
    return [applied] * bool(counts.answered) + [lapsed] * bool(counts.lapsed)


def _are(number: int, noun: str) -> str:
    return f"{count(number, noun)} {'is' if number == 1 else 'are'}"
