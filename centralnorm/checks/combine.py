"""The one place that makes a probability of an error, and that calls a correction sure."""

from collections.abc import Callable
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import expit

from centralnorm.checks.evidence import (
    DIGIT_SLIPS,
    EVEN,
    NONE,
    OTHER,
    PLACEHOLDER,
    SWAPPED,
    Evidence,
)
from centralnorm.checks.weights import Setting, Signs, Weights
from centralnorm.common.blocks import largest_of_each, take
from centralnorm.common.types import Floats, Integers, Mask

#: The probabilities from which a cell is queried, is flagged whatever its residual, and is a likely
#: error. A correction is sure from the last one, with as much confidence.
QUERIED, FLAGGED, LIKELY, SURE = 0.05, 0.2, 0.5, 0.9
#: The most confidence in a suggestion that may not be applied unseen.
UNCONFIRMED = 0.85
#: In a vote, evidence that is certain counts as this strength.
_MOST_SAY = 1000.0

#: Takes the rows and columns of some cells and a new value for each, and finds those that must
#: stay.
Forbids: TypeAlias = Callable[[Integers, Integers, Floats], Mask]


class Diagnosis(NamedTuple):
    """One entry for each cell with evidence against it."""

    row: Integers
    column: Integers
    probability: Floats
    #: The best suggestion of any check, as in `Evidence`.
    cause: Integers
    suggested: Floats
    text: np.ndarray
    confidence: Floats
    #: The check with the weightiest evidence, and what that says.
    check: np.ndarray
    why: np.ndarray
    partner: Integers
    other_row: Integers
    detail: Integers

    @classmethod
    def of(cls, probability: Floats, leading: Evidence, suggesting: Evidence) -> Self:
        """Join each cell's weightiest evidence to that with its best suggestion."""
        return cls(
            row=leading.row,
            column=leading.column,
            probability=probability,
            cause=suggesting.cause,
            suggested=suggesting.suggested,
            text=suggesting.text,
            confidence=suggesting.confidence,
            check=leading.check,
            why=leading.why,
            partner=np.where(suggesting.cause == SWAPPED, suggesting.partner, leading.partner),
            other_row=leading.other_row,
            detail=leading.detail,
        )

    @classmethod
    def empty(cls) -> Self:
        """Return the diagnosis of a table in which nothing is suspected."""
        return cls.of(np.zeros(0), Evidence.join([]), Evidence.join([]))

    @property
    def is_sure(self) -> Mask:
        """The cells whose suggestion may be applied unseen."""
        return is_sure(self.probability, self.confidence)

    def in_order(self) -> "Diagnosis":
        """Return the entries sorted by row, and then by column."""
        return take(self, np.argsort(_keys(self.row, self.column)))

    def within(self, rows: slice, n_rows: int) -> "Diagnosis":
        """Return the entries in a stretch of `n_rows` rows, numbered among those."""
        moved = self._replace(row=self.row - (rows.start or 0))
        return take(moved, (moved.row >= 0) & (moved.row < n_rows))

    def find(self, rows: Integers, columns: Integers) -> Integers:
        """Return the entry of each of some cells, or -1."""
        return pd.Index(_keys(self.row, self.column)).get_indexer(_keys(rows, columns))


class Pooled(NamedTuple):
    """Evidence gathered by cell, before any weight is applied."""

    evidence: Evidence
    signs: Signs
    #: For each cell and check, the position of its evidence.
    entries: Integers
    #: Each cell's best suggestion, with what all the checks make of it.
    suggesting: Evidence


def is_sure(probability: Floats, confidence: Floats) -> Mask:
    """Find the cells whose suggestion may be applied unseen, among those that `combine` gave."""
    return (probability >= SURE) & (confidence >= SURE)


def combine(evidence: Evidence, weights: Weights, forbids: Forbids, setting: Setting) -> Diagnosis:
    """Weigh all the evidence on each cell.

    A suggestion keeps a confidence of `SURE` only if something other than the cell's own column
    confirms it, if it breaks nothing that holds, and if neither a check nor a second strange value
    in its row speaks for the observed value. A swap is sure whole or not at all.
    """
    if not len(evidence.row):
        return Diagnosis.empty()
    evidence, signs, entries, suggesting = pool(evidence, forbids, setting)
    weightiest = weights.contributions(signs).argmax(axis=1)
    # A broken exact relation is the clearest reason, and shares out the blame among its terms.
    relations = evidence.detail[entries]
    told = np.where(relations.max(axis=1) == NONE, weightiest, relations.argmax(axis=1))
    leading = evidence.where(entries[np.arange(len(entries)), told])
    diagnosis = _one_of_each_pair(Diagnosis.of(expit(weights.log_odds(signs)), leading, suggesting))

    may_be_true = np.isfinite(signs.strengths).all(axis=1) & (diagnosis.cause != PLACEHOLDER)
    is_excused = (signs.strengths < 0).any(axis=1) | _shares_an_odd_row(diagnosis)
    is_of_a_digit = np.isin(diagnosis.cause, DIGIT_SLIPS)
    is_excused |= is_of_a_digit & (diagnosis.confidence < weights.digit_confidence)
    # That a relation is broken may be certain, while it is open which term is at fault.
    is_blamed = expit(leading.strength - EVEN) >= SURE
    may_be_sure = np.where(leading.detail == NONE, ~(may_be_true & is_excused), is_blamed)
    may_be_sure &= suggesting.is_independent & ~signs.is_forbidden
    may_be_sure = _with_whole_swaps(diagnosis, may_be_sure)
    confidence = np.minimum(diagnosis.confidence, np.where(may_be_sure, 1, UNCONFIRMED))
    diagnosis = diagnosis._replace(confidence=confidence)
    diagnosis = _with_doubt(diagnosis, weights.lasting_doubt * may_be_true)
    return take(diagnosis, diagnosis.probability > 0)


def pool(evidence: Evidence, forbids: Forbids, setting: Setting) -> Pooled:
    """Gather the evidence by cell. Of one check's entries on a cell, the strongest counts."""
    keys = _keys(evidence.row, evidence.column)
    order = np.lexsort((evidence.strength, keys))
    evidence, cells = evidence.where(order), np.unique(keys[order], return_inverse=True)[1]
    codes, checks = pd.factorize(evidence.check, sort=True)
    entries = np.full((cells[-1] + 1, len(checks)), -1)
    np.maximum.at(entries, (cells, codes), np.arange(len(cells)))
    strengths = np.where(entries >= 0, evidence.strength[entries], 0)
    suggesting = _best_suggestions(evidence, cells)
    is_forbidden = forbids(suggesting.row, suggesting.column, suggesting.suggested)
    is_slip = (suggesting.cause != OTHER) & suggesting.is_independent & ~is_forbidden
    signs = Signs(strengths, list(checks), is_forbidden, is_slip * suggesting.confidence, setting)
    # A check without evidence on a cell leads only if all is negative; any entry will do then.
    entries = np.where(entries >= 0, entries, entries.max(axis=1, keepdims=True))
    return Pooled(evidence, signs, entries, suggesting)


def _shares_an_odd_row(diagnosis: Diagnosis) -> Mask:
    """Find the cells whose row has another likely error, such as a large order and its total.

    One true event explains both better than two slips do. Placeholders do not count, and the halves
    of a swap count as one.
    """
    is_strange = (diagnosis.probability >= LIKELY) & (diagnosis.cause != PLACEHOLDER)
    counts = is_strange * np.where(diagnosis.cause == SWAPPED, 0.5, 1)
    rows = np.unique(diagnosis.row, return_inverse=True)[1]
    return np.bincount(rows, counts)[rows] > 1


def _with_whole_swaps(diagnosis: Diagnosis, may_be_sure: Mask) -> Mask:
    """Withdraw each half of a swap whose other half is not sure."""
    halves = np.flatnonzero(diagnosis.cause == SWAPPED)
    others = diagnosis.find(diagnosis.row[halves], diagnosis.partner[halves])
    is_mutual = (others >= 0) & (diagnosis.partner[others] == diagnosis.column[halves])
    is_mutual &= diagnosis.cause[others] == SWAPPED
    whole = may_be_sure.copy()
    whole[halves] &= is_mutual & (may_be_sure & diagnosis.is_sure)[others]
    return whole


def _with_doubt(diagnosis: Diagnosis, doubt: Floats) -> Diagnosis:
    """Keep the probability short of 1 by `doubt`, where nothing confirms the true value.

    Any amount of strangeness may be real, as the deaths of a plague year are.
    """
    doubt = doubt * np.interp(diagnosis.confidence, [UNCONFIRMED, SURE], [1, 0])
    excess = np.maximum(diagnosis.probability - LIKELY, 0) / (1 - LIKELY)
    return diagnosis._replace(probability=diagnosis.probability - doubt * excess)


def _one_of_each_pair(diagnosis: Diagnosis) -> Diagnosis:
    """Leave to a cell whose partner is likelier to be at fault only what that leaves of certainty.

    Of two equally likely ones, the first in the table's order keeps its probability.
    """
    cells = np.flatnonzero((diagnosis.partner != NONE) & (diagnosis.cause != SWAPPED))
    others = diagnosis.find(diagnosis.row[cells], diagnosis.partner[cells])
    own, theirs = diagnosis.probability[cells], diagnosis.probability[others]
    yields = (others >= 0) & ((theirs > own) | ((theirs == own) & (others < cells)))
    probability = diagnosis.probability.copy()
    probability[cells[yields]] = np.minimum(own, 1 - theirs)[yields]
    return diagnosis._replace(probability=probability)


def _best_suggestions(evidence: Evidence, cells: Integers) -> Evidence:
    """Let the entries vote, each by its confidence times its strength."""
    suggests = ~np.isnan(evidence.suggested) | (evidence.text != "")
    suggests |= evidence.cause == PLACEHOLDER
    say = evidence.strength.clip(0, _MOST_SAY) * suggests
    votes = say * evidence.confidence
    # The strongest entry that suggests anything breaks a tie among those without confidence.
    best = evidence.where(largest_of_each(cells, votes + 1e-3 * say))
    theirs = best.where(cells)
    agrees = suggests & (evidence.text == theirs.text)
    with np.errstate(over="ignore"):
        agrees &= np.isclose(evidence.suggested, theirs.suggested, 1e-12, 0, equal_nan=True)
    # A different suggestion takes its share of the confidence, by the square of its votes.
    in_favour, in_all = np.bincount(cells, votes**2 * agrees), np.bincount(cells, votes**2)
    share = np.divide(in_favour, in_all, out=np.ones(len(in_all)), where=in_all > 0)
    # A check that only rules the observed value out, as a given range does, confirms any other.
    rules_out = ~suggests & np.isinf(evidence.strength)
    is_independent = np.bincount(cells, (agrees | rules_out) & evidence.is_independent) > 0
    return best._replace(confidence=best.confidence * share, is_independent=is_independent)


def _keys(rows: Integers, columns: Integers) -> Integers:
    """Return one number for each cell, in the order of rows and then columns."""
    return (rows.astype(np.int64) << 24) + (columns + 1)
