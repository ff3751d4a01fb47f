"""Relations as their table's owner would write them."""

import re
from collections.abc import Sequence

import numpy as np

from centralnorm.common.text import number_text
from centralnorm.models.relations import LOGARITHM, RECIPROCAL, VALUE, Relation

_TOTAL = re.compile(r"total|sum", re.IGNORECASE)


def sides(relation: Relation, names: Sequence[str]) -> tuple[int, str, str]:
    """Return the column that seems to be calculated, and the two sides of the equation."""
    is_uniform = len(set(relation.forms)) == 1
    own = [names[column] for column in relation.columns]
    if is_uniform and relation.forms[0] == VALUE and (relation.weights < 0).all():
        shares = relation._replace(weights=-relation.weights, constant=0.0)
        return int(relation.columns.max()), _sum(shares, names, 0), number_text(relation.constant)
    if (
        is_uniform
        and not _TOTAL.search(own[0])
        and (len(own) <= 3 or relation.forms[0] == LOGARITHM)
    ):
        # People calculate a column to the right of those that it follows from.
        relation = relation.solved_for(int(relation.columns.argmax()))
    is_product = is_uniform and relation.forms[0] == LOGARITHM
    right = _product(relation, names) if is_product else _sum(relation, names, 1)
    return int(relation.columns[0]), names[relation.columns[0]], right


def equation(relation: Relation, names: Sequence[str]) -> str:
    """Return the likes of "total = wages + rent + other"."""
    return " = ".join(sides(relation, names)[1:])


def _sum(relation: Relation, names: Sequence[str], first: int) -> str:
    terms = zip(
        relation.columns[first:], relation.forms[first:], relation.weights[first:], strict=True
    )
    parts = []
    for column, form, weight in sorted(terms, key=lambda term: (term[2] < 0, term[0])):
        size, name = number_text(abs(weight)), names[column]
        name = f"log({name})" if form == LOGARITHM else name
        text = (
            f"{size} / {name}"
            if form == RECIPROCAL
            else name
            if size == "1"
            else f"{size} * {name}"
        )
        parts.append((weight, text))
    if relation.constant:
        parts.append((relation.constant, number_text(abs(relation.constant))))
    return " ".join(f"{'-' if sign < 0 else '+'} {text}" for sign, text in parts).removeprefix("+ ")


def _product(relation: Relation, names: Sequence[str]) -> str:
    factor = number_text(float(np.exp(relation.constant)))
    terms = sorted(
        zip(relation.columns[1:], relation.weights[1:], strict=True),
        key=lambda term: (term[1] < 0, term[0]),
    )
    text = factor
    for column, weight in terms:
        power = number_text(abs(weight), 2)
        text += (
            f" {'/' if weight < 0 else '*'} {names[column]}{'' if power == '1' else '^' + power}"
        )
    return text.removeprefix("1 * ")
