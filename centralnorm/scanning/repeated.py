"""Likely errors of one column that have the same slip, and so are one fact."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from centralnorm.checks.evidence import (
    DECIMAL,
    DROPPED,
    EXTRA,
    NONE,
    PLACEHOLDER,
    SIGN,
    SWAPPED,
    UNIT,
    Fact,
)
from centralnorm.checks.numbers.clusters import CONVERTED_SENTENCE, conversion_text
from centralnorm.checks.numbers.point_masses import UNKNOWN_SENTENCE
from centralnorm.common.text import value_text
from centralnorm.common.types import Integers
from centralnorm.margins.units import Conversion, conversion_between
from centralnorm.scanning.flags import Cells

#: These facts are findings only if they cover enough cells; see `findings.FEWEST_COVERED`.
REPEATED_CODE = "repeated code"
_WRONG_SIGN = "{values} seem to have the wrong sign, as {example}."
_SWAP = "{column} and {0} seem to be swapped {where}."


def repeated_mistakes(errors: Cells, names: Sequence[str]) -> Iterator[tuple[Fact, Integers]]:
    """Yield each fact, with its column among the measurements, and its positions in `errors`."""
    fields = errors.column, errors.cause, errors.partner, errors.observed, errors.suggested
    alike = defaultdict(list)
    for position, key in enumerate(zip(*(field.tolist() for field in fields), strict=True)):
        alike[key].append(position)
    by_fact: dict[tuple[str, int, str, tuple[str, ...]], list[int]] = defaultdict(list)
    for (column, cause, partner, observed, suggested), positions in alike.items():
        if cause == SWAPPED and partner != NONE:
            first, second = sorted((column, partner))
            by_fact["swapped columns", first, _SWAP, (names[second],)] += positions
        elif told := _slip(names[column], cause, observed, suggested):
            kind, template, words = told
            by_fact[kind, column, template, words] += positions
    for (kind, column, template, words), positions in by_fact.items():
        yield Fact(kind, column, errors.row[positions], template, words), np.array(positions)


def change_of_scale(name: str, cause: int, observed: float, suggested: float) -> Conversion | None:
    """Return the change of unit, or the power of ten, that leads from a suggestion to the value."""
    if cause not in (DECIMAL, UNIT, EXTRA, DROPPED):
        return None
    return conversion_between(name, suggested, observed, is_rounded=cause == UNIT)


def _slip(
    name: str, cause: int, observed: float, suggested: float
) -> tuple[str, str, tuple[str, ...]] | None:
    if cause == PLACEHOLDER:
        return REPEATED_CODE, UNKNOWN_SENTENCE, (value_text(observed),)
    if cause == SIGN:
        return "repeated mistake", _WRONG_SIGN, ()
    if conversion := change_of_scale(name, cause, observed, suggested):
        return "repeated mistake", CONVERTED_SENTENCE, (conversion_text(conversion),)
    return None
