"""A label that the rest of its row contradicts.

A naive Bayes classifier, with a Student's t law for each measurement and frequencies for each other
label, gives the log odds of the best other label against the row's own. Three things keep it
modest. One column alone counts for little, since that cell may be the wrong one. Further columns
are discounted, since they depend on each other. And the evidence is bounded by how seldom the
fitted rows of the one label look like the other.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import expit

from centralnorm.checks.check import Check
from centralnorm.checks.equality import WEAKEST, cell_text, least_reported, names_unit, soft_minimum
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.labels.profiles import Profile, label_profile, measurement_profile
from centralnorm.checks.table import Column, Table
from centralnorm.common.blocks import take
from centralnorm.common.text import label_text
from centralnorm.common.types import Floats, Integers

#: Bounds on the model and the work: the columns of labels and of numbers, the labels of a column,
#: and the columns that predict one.
MOST_LABELLED, MOST_MEASURED, MOST_LABELS, MOST_PREDICTORS = 12, 30, 12, 6
#: A label takes part if it has so many rows.
FEWEST_ROWS = 10


class Labelled(NamedTuple):
    """A column's common labels, the commonest first, and what their rows are like."""

    column: int
    texts: tuple[str, ...]
    counts: Integers
    profiles: tuple[Profile, ...]
    #: How many fitted rows of each label (first axis) look like each other label.
    confusion: Floats


class Doubts(NamedTuple):
    """Some rows, each with the other label that suits it best."""

    row: Integers
    own: Integers
    best: Integers
    log_odds: Floats
    #: The share of `best` in the odds of all other labels, and the column that says most for it.
    share: Floats
    partner: Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class ContradictedLabelCheck(Check):
    """Find the rows whose numbers or other labels belong with another label than their own."""

    name = "contradicted label"

    labelled: tuple[Labelled, ...] = ()
    #: The most that the strongest column adds, and how much less each further one counts than the
    #: one before. These and the next three were set so that few published tables reach even odds.
    most_of_one: float = 3.5
    discount: float = 0.6
    #: The strength is bounded by ``slope * log(rows / confused rows)``.
    slope: float = 2.6
    #: Minus the logarithm of the share of wrong labels that become just this one.
    offset: float = 2.0
    #: If the fit contradicted more rows than is usual, the logarithm of the excess is taken off.
    n_contradicted: float = 0.0
    usual_contradicted: float = 3.0
    #: A row is only classified if some cell is so much less likely than its label's usual one, in
    #: logarithms. That saves time, and leaves alone a row that suits its own label.
    least_misfit: float = 3.0
    #: How often the label that suits the row best is the true one. By judgement.
    confidence: float = 0.75

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn from the sample what the rows of each label are like."""
        if not any(table.checked("label")):
            return cls()
        common = (_common(j, column, table.sample) for j, column in table.of_kind("label"))
        labelled = [one for one in common if len(one.texts) > 1][:MOST_LABELLED]
        labels = {one.column: _labels(table, one) for one in labelled}
        check, fitted, n_contradicted = cls(), [], 0.0
        for one in labelled:
            column = table.columns[one.column]
            if column.is_checked and not names_unit(column):
                one = one._replace(profiles=_profiles(table, labels, one.column))
            if one.profiles:
                doubts = check._doubts(table, labels, one, table.sample)
                np.add.at(one.confusion, (doubts.own, doubts.best), expit(doubts.log_odds))
                n_contradicted += float((check._strength(one, doubts) >= WEAKEST).sum())
            fitted.append(one)
        return replace(check, labelled=tuple(fitted), n_contradicted=n_contradicted)

    def run(self, table: Table) -> Result:
        """Judge each row by itself."""
        labels = {one.column: _labels(table, one) for one in self.labelled}
        wanted = (o for o in self.labelled if o.profiles and table.columns[o.column].is_checked)
        return Result(Evidence.join(self._judge(table, labels, one) for one in wanted))

    def _judge(self, table: Table, labels: dict[int, Integers], target: Labelled) -> Evidence:
        doubts = self._doubts(table, labels, target, np.arange(table.n_rows))
        strength = self._strength(target, doubts)
        kept = strength >= least_reported(self.n_contradicted / self.usual_contradicted)
        doubts = take(doubts, kept)
        why = [
            f"the row looks like those with {label_text(target.texts[best])}, "
            f"above all in that {table.columns[k].name} is {cell_text(table.columns[k], row)}"
            for row, best, k in zip(doubts.row, doubts.best, doubts.partner, strict=True)
        ]
        return Evidence.on(
            doubts.row,
            target.column,
            strength[kept],
            why,
            text=[target.texts[best] for best in doubts.best],
            confidence=self.confidence * doubts.share,
            is_independent=True,
            partner=doubts.partner,
        )

    def _strength(self, target: Labelled, doubts: Doubts) -> Floats:
        n_confused = np.maximum(target.confusion[doubts.own, doubts.best], 1)
        bound = self.slope * np.log(target.counts[doubts.own] / n_confused)
        crowding = np.log(max(self.n_contradicted / self.usual_contradicted, 1))
        strength: Floats = soft_minimum(doubts.log_odds, bound) - self.offset - crowding
        return strength

    def _doubts(
        self, table: Table, labels: dict[int, Integers], target: Labelled, rows: Integers
    ) -> Doubts:
        """Classify those of `rows` that do not suit their label."""
        rows = rows[labels[target.column][rows] >= 0]
        own = labels[target.column][rows]
        cells = [
            labels.get(p.column, table.columns[p.column].values)[rows] for p in target.profiles
        ]
        misfits = [p.misfit(x, own) for p, x in zip(target.profiles, cells, strict=True)]
        is_odd = np.max(misfits, axis=0) > self.least_misfit
        rows, own, each = rows[is_odd], own[is_odd], np.arange(is_odd.sum())

        # Log likelihood ratios against the own label, by row, other label and column.
        logs = [p.log_likelihoods(x[is_odd]) for p, x in zip(target.profiles, cells, strict=True)]
        ratios = np.stack([one - one[each, own, None] for one in logs], axis=2)
        favouring = -np.sort(-np.maximum(ratios, 0), axis=2)
        log_odds = (
            np.minimum(favouring[..., 0], self.most_of_one)
            + favouring[..., 1:] @ self.discount ** np.arange(len(logs) - 1)
            + np.minimum(ratios, 0).sum(axis=2)
            + np.minimum(np.log(target.counts / target.counts[own, None]), 0)
        )
        log_odds[each, own] = -np.inf
        best = log_odds.argmax(axis=1)
        share = 1 / np.exp(log_odds - log_odds[each, best, None]).sum(axis=1)
        partner = np.array([p.column for p in target.profiles])[ratios[each, best].argmax(axis=1)]
        return Doubts(rows, own, best, log_odds[each, best], share, partner)


def _common(position: int, column: Column, sample: Integers) -> Labelled:
    """Return the common labels of a column; none if most rows have others."""
    codes, texts = column.categories
    counts = np.bincount(codes[sample][column.present[sample]])
    ranked = np.argsort(-counts, kind="stable")[:MOST_LABELS]
    ranked = ranked[counts[ranked] >= FEWEST_ROWS]
    if 2 * counts[ranked].sum() <= counts.sum():
        ranked = ranked[:0]
    confusion = np.zeros((len(ranked), len(ranked)))
    return Labelled(position, tuple(texts[k] for k in ranked), counts[ranked], (), confusion)


def _labels(table: Table, labelled: Labelled) -> Integers:
    """Return each row's position among the common labels, or -1."""
    codes, texts = table.columns[labelled.column].categories
    positions: Integers = pd.Index(labelled.texts).get_indexer(pd.Index(texts, dtype=object))
    return positions[codes]


def _profiles(table: Table, labels: dict[int, Integers], target: int) -> tuple[Profile, ...]:
    """Return the profiles of the columns that best tell the labels of `target` apart."""
    own = labels[target][table.sample]
    members = [table.sample[own == label] for label in range(own.max() + 1)]
    measured = list(table.of_kind("measurement", "coordinate"))[:MOST_MEASURED]
    found = [measurement_profile(k, [c.values[rows] for rows in members]) for k, c in measured]
    for k, others in labels.items():
        if k != target:
            found.append(label_profile(k, [others[rows] for rows in members], others.max() + 1))
    telling = sorted((one for one in found if one is not None), key=lambda one: -one.separation)
    return tuple(telling[:MOST_PREDICTORS])
