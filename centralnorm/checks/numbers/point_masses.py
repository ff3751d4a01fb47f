"""What is said of a column's point masses: which stand for "unknown", and which are real."""

from dataclasses import dataclass

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import EVEN, PLACEHOLDER, Evidence, Fact, Result
from centralnorm.checks.gathering import gathered
from centralnorm.checks.table import Column, Table
from centralnorm.common.text import value_text
from centralnorm.common.types import Floats, Mask
from centralnorm.margins import point_masses
from centralnorm.margins.placeholders import LEAST_LOG_ODDS, is_code
from centralnorm.margins.point_masses import PointMass

#: A cap or a floor with a smaller share of the values is not worth a sentence.
_LEAST_LIMIT_SHARE = 0.03
_PRICE_WORDS = frozenset({"amount", "charge", "cost", "fare", "fee", "price", "rent", "tariff"})
UNKNOWN_SENTENCE = '{0} seems to stand for "unknown" in {values}.'
_CELLS = "{count} of {column} ({share})"
_IF_UNKNOWN = "If they mean \"unknown\", say so with placeholders= (--placeholder '{column}={0}')."
_LIMIT = f"{_CELLS} are exactly {{0}}, as at a cap or a floor. They are taken as real."
_SENTENCES = {
    point_masses.PLACEHOLDER: ("placeholder", UNKNOWN_SENTENCE),
    point_masses.DECLARED: (
        "declared placeholder",
        f'{{0}} stands for "unknown" in {_CELLS}, as you said.',
    ),
    point_masses.DOUBTFUL_ZEROS: (
        "doubtful zeros",
        f"{_CELLS} are 0, far below most of the others. Are they real? {_IF_UNKNOWN}",
    ),
    point_masses.ZEROS: (
        "zeros",
        f"{_CELLS} are 0. They are taken as real, and left out of the fit of the others. "
        f"{_IF_UNKNOWN}",
    ),
    point_masses.LOSSES: (
        "losses",
        f"{_CELLS} are negative. They are too many to be slips, and are taken as real.",
    ),
}
_IF_ZEROS_UNKNOWN = 'If they mean "unknown", say so with placeholders= (--placeholder).'
_OF_MANY_COLUMNS = {
    "doubtful zeros": "In {0}, {rows} have zeros far below most of the other values. "
    f"Are they real? {_IF_ZEROS_UNKNOWN}",
    "zeros": f"The zeros of {{0}} are taken as real. {_IF_ZEROS_UNKNOWN}",
    "limit": "Many values of {0} are at a cap or a floor. They are taken as real.",
    "losses": "The negative values of {0} are taken as real.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class PointMassCheck(Check):
    """Gives the odds that `margins.placeholders` has found as evidence on each cell."""

    name = "placeholder"

    masses: tuple[PointMass, ...]

    def run(self, table: Table) -> Result:
        """Find the cells of each point mass."""
        evidence, facts = [], []
        for mass in self.masses:
            rows = np.flatnonzero(mass.holds(table.columns[mass.column].cells.to_numpy()))
            if told := _sentence(mass):
                kind, template = told
                facts.append(Fact(kind, mass.column, rows, template, (value_text(mass.lowest),)))
            if mass.log_odds > LEAST_LOG_ODDS:
                evidence.append(
                    Evidence.on(
                        rows,
                        mass.column,
                        EVEN + mass.log_odds,
                        "seems to stand for an unknown value",
                        cause=PLACEHOLDER,
                        confidence=1.0,
                        is_independent=_is_no_measurement(mass.lowest, table.columns[mass.column]),
                    )
                )
        return Result(Evidence.join(evidence), tuple(gathered(facts, table, _OF_MANY_COLUMNS)))

    def forbids(self, rows: Floats, column: int, suggested: Floats) -> Mask:
        """Keep a number from replacing a zero, which means "none" or "unknown" and is no slip."""
        return (rows[:, column] == 0) & ~np.isnan(suggested)


def _is_no_measurement(value: float, column: Column) -> bool:
    """Tell a code such as -999 from 0, -46.02 or a price of 99, which may always be true."""
    if value > 0 and _PRICE_WORDS.intersection(word.removesuffix("s") for word in column.words):
        return False
    return value != 0 and (is_code(value) or value % 1 == 0)


def _sentence(mass: PointMass) -> tuple[str, str] | None:
    """Return the kind of finding and its template, if the point mass is worth telling of."""
    if mass.kind != point_masses.EDGE:
        return _SENTENCES.get(mass.kind)
    if is_code(mass.lowest):
        return "limit", f"{_LIMIT} {_IF_UNKNOWN}"
    return ("limit", _LIMIT) if mass.share >= _LEAST_LIMIT_SHARE else None
