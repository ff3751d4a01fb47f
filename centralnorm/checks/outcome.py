"""The last step for a block of rows: all evidence is weighed, and the flags are made to agree."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.checker import Checker
from centralnorm.checks.combine import FLAGGED, Diagnosis
from centralnorm.checks.evidence import NONE, PLACEHOLDER, Evidence
from centralnorm.checks.numbers.clusters import ClusterCheck
from centralnorm.checks.numbers.given_range import GivenRangeCheck
from centralnorm.checks.numbers.point_masses import PointMassCheck
from centralnorm.checks.numbers.relations import RelationCheck
from centralnorm.checks.row.examination import RELATION, ROW, Examination
from centralnorm.checks.row.expectation import JUST_BEYOND, Expectation
from centralnorm.common.blocks import take
from centralnorm.common.types import Integers
from centralnorm.margins.writing import rounded
from centralnorm.models.law import NullDistribution


class Outcome(NamedTuple):
    """All that a model says of the cells of some rows."""

    expectation: Expectation
    #: None for a model without probabilities.
    diagnosis: Diagnosis | None

    def in_columns(self, order: Integers | slice) -> "Outcome":
        """Return the outcome with its columns in another order; a slice leaves them as they are."""
        if isinstance(order, slice):
            return self
        expectation, diagnosis = take(self.expectation, (slice(None), order)), self.diagnosis
        if diagnosis is not None:
            diagnosis = diagnosis._replace(column=np.argsort(order)[diagnosis.column])
        return Outcome(expectation, diagnosis)


def checks_of_law(law: NullDistribution, places: Integers) -> tuple[Check, ...]:
    """Return the checks that learn nothing themselves, but tell what the law has found."""
    profile, grouped = law.profile, law.grouped
    is_grouped = np.zeros(len(places), dtype=bool)
    if grouped and grouped.centers:
        is_grouped = grouped.main_groupings() >= 0
    return (
        PointMassCheck(masses=profile.masses.entries),
        GivenRangeCheck(bounds=np.where(profile.ranges.are_given, profile.ranges.bounds, np.nan)),
        ClusterCheck(clusters=profile.clusters, places=places, is_grouped=is_grouped),
        RelationCheck(relations=law.relations),
    )


def conclude(
    law: NullDistribution,
    checker: Checker,
    more: Sequence[Check],
    examination: Examination,
    evidence: Evidence,
) -> Diagnosis:
    """Weigh the evidence on some rows, and flag in their expectation what may well be an error."""
    # No suggestion is impossible, and one that had to be moved for that is no longer exact.
    possible = take(law.profile.ranges, evidence.column).possible(evidence.suggested)
    confidence = np.where(np.abs(possible - evidence.suggested) > 0, 0, evidence.confidence)
    # Only another measurement is named as the alternative.
    partner = np.where(evidence.partner < len(law.margins.tied), evidence.partner, NONE)
    evidence = evidence._replace(suggested=possible, confidence=confidence, partner=partner)
    diagnosis = checker.combine(evidence, list(examination.reading.terms.T), more)

    doubtful = take(diagnosis, diagnosis.probability >= FLAGGED)
    residuals = examination.expectation.residuals[doubtful.row, doubtful.column]
    if (is_unflagged := ~(np.abs(residuals) > law.margins.cutoff)).any():
        _flag(law, examination, take(doubtful, is_unflagged))
    # Where no check names a value, the expected one is suggested with its column's decimals.
    expected = examination.expectation.expected[diagnosis.row, diagnosis.column]
    is_open = np.isnan(diagnosis.suggested) & (diagnosis.cause != PLACEHOLDER)
    written = rounded(expected, checker.places[diagnosis.column])
    return diagnosis._replace(suggested=np.where(is_open, written, diagnosis.suggested))


@np.errstate(over="ignore")
def _flag(law: NullDistribution, examination: Examination, cells: Diagnosis) -> None:
    """Flag cells that the law finds ordinary, and expect what the check that doubts them does."""
    expectation, at = examination.expectation, (cells.row, cells.column)
    deviations = examination.reading.observations.values[at] - cells.suggested
    is_overruled = ~np.isin(cells.check, (ROW, RELATION)) & (np.abs(deviations) > 0)
    expectation.flag(at, np.where(is_overruled, np.sign(deviations), 0), law.margins.cutoff)
    wanted = np.zeros_like(expectation.kept)
    wanted[at], expectation.expected[at] = True, np.nan
    examination.fill(law, wanted)

    at = cells.row[is_overruled], cells.column[is_overruled]
    radius = expectation.upper[at] / 2 - expectation.lower[at] / 2
    radius = np.minimum(radius, np.abs(deviations[is_overruled]) / JUST_BEYOND)
    expectation.expect(at, cells.suggested[is_overruled], radius)
    law.profile.ranges.make_possible(*expectation.levels)
