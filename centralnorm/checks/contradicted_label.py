"""A label that the rest of its row contradicts.

The fit learns where each common label of a column does not occur: beyond some value of a
measurement, or together with some other label. A row that lies there contradicts its label, in the
measure that many rows of other labels lie there and few of its own. It only counts as far as
another label suits the whole row better, since otherwise the fault lies with some other cell.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from centralnorm.checks.check import Check
from centralnorm.checks.equality import WEAKEST, cell_text
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.table import Column, Table
from centralnorm.common.text import label_text
from centralnorm.common.types import Floats, Integers

#: Bounds on the model and the work: the columns of labels and of numbers, the labels of a column,
#: and the exclusions kept for a column.
MOST_LABELLED, MOST_MEASURED, MOST_LABELS, MOST_EXCLUSIONS = 12, 24, 12, 60
#: A label takes part if it has so many rows.
FEWEST_ROWS = 10
#: The outermost rows of a label may be mistakes: so many, and this share of the rest.
OUTERMOST, OUTERMOST_SHARE = 3, 0.02
#: An exclusion is kept if its ratio reaches this. A smaller one would be too weak to report.
LEAST_RATIO = 10.0


class Exclusion(NamedTuple):
    """Where in another column a label does not occur."""

    #: A position among the labels, and the other column.
    label: int
    column: int
    #: For a measurement, the ratio of rows expected to rows seen is interpolated between `knots`,
    #: after the value is multiplied by `sign`. For labels, the knots are positions among them, and
    #: the sign is 0.
    sign: int
    knots: Floats
    ratios: Floats


class Labelled(NamedTuple):
    """A column's common labels, the commonest first, and where they do not occur."""

    column: int
    texts: tuple[str, ...]
    exclusions: tuple[Exclusion, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class ContradictedLabel(Check):
    """Find the rows whose numbers or other labels belong with another label than their own."""

    name: ClassVar[str] = "contradicted label"

    labelled: tuple[Labelled, ...] = ()
    #: One column gives ``slope * log(ratio) - offset``. These and the next were set so that few
    #: published tables reach even odds.
    slope: float = 2.0
    offset: float = 3.5
    #: The weight of the column that contradicts the label second most.
    second_weight: float = 0.6
    #: How often the one label that suits the row is the true one. By judgement.
    confidence: float = 0.75

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Learn the exclusions from the sample."""
        if not any(table.checked("label")):
            return cls()
        common = (_common(j, column, table.sample) for j, column in table.of_kind("label"))
        labelled = [one for one in common if len(one.texts) > 1][:MOST_LABELLED]
        labels = {one.column: _labels(table, one)[table.sample] for one in labelled}
        measured = list(table.of_kind("measurement", "coordinate"))[:MOST_MEASURED]
        found: dict[int, list[Exclusion]] = {j: [] for j in labels}
        targets = [j for j in labels if table.columns[j].is_checked]
        for k, column in measured if targets else []:
            values = column.values[table.sample]
            order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
            for j in targets:
                found[j] += _by_measurement(labels[j][order], values[order], k)
        for j, k in ((j, k) for j in targets for k in labels if j != k):
            found[j] += _by_label(labels[j], labels[k], k)
        for exclusions in found.values():
            exclusions.sort(key=lambda one: -one.ratios.max())
        kept = (
            one._replace(exclusions=tuple(found[one.column][:MOST_EXCLUSIONS])) for one in labelled
        )
        return cls(labelled=tuple(kept))

    def run(self, table: Table) -> Result:
        """Judge each row by itself."""
        labels = {one.column: _labels(table, one) for one in self.labelled}
        wanted = (o for o in self.labelled if o.exclusions and table.columns[o.column].is_checked)
        return Result(Evidence.join(self._judge(table, labels, one) for one in wanted))

    def _judge(self, table: Table, labels: dict[int, Integers], target: Labelled) -> Evidence:
        def strengths(exclusion: Exclusion, rows: Integers) -> Floats:
            if exclusion.sign:
                values = exclusion.sign * table.columns[exclusion.column].values[rows]
                ratios = np.interp(values, exclusion.knots, exclusion.ratios, left=1)
            else:
                ratios = np.r_[exclusion.ratios, 1][labels[exclusion.column][rows]]
            return np.maximum(self.slope * np.log(np.fmax(ratios, 1)) - self.offset, 0)

        own = labels[target.column]
        members = [np.flatnonzero(own == label) for label in range(len(target.texts))]
        suspects = [members[e.label][strengths(e, members[e.label]) > 0] for e in target.exclusions]
        rows = np.unique(np.concatenate(suspects))

        # What speaks against each label, in each suspect row, from each other column.
        others = sorted({exclusion.column for exclusion in target.exclusions})
        against = np.zeros((len(rows), len(target.texts), len(others) + 1))
        for one in target.exclusions:
            against[:, one.label, others.index(one.column)] += strengths(one, rows)
        ordered = np.sort(against, axis=2)
        total = ordered[..., -1] + self.second_weight * ordered[..., -2]
        at_own = np.arange(len(rows)), own[rows]
        least = total.min(axis=1)
        strength = total[at_own] - least

        kept = strength >= WEAKEST
        partners = np.array(others)[against[at_own].argmax(axis=1)[kept]]
        texts = [target.texts[label] for label in total.argmin(axis=1)[kept]]
        why = [
            f"{table.columns[k].name} is {cell_text(table.columns[k], row)}, which hardly occurs "
            f"with {label_text(target.texts[own[row]])}"
            for row, k in zip(rows[kept], partners, strict=True)
        ]
        n_suiting = np.exp(least[:, None] - total).sum(axis=1)
        return Evidence.on(
            rows[kept],
            target.column,
            strength[kept],
            why,
            text=texts,
            confidence=self.confidence / n_suiting[kept],
            is_independent=True,
            partner=partners,
        )


def _common(position: int, column: Column, sample: Integers) -> Labelled:
    """Return the common labels of a column; none if most rows have others."""
    codes, texts = column.categories
    counts = np.bincount(codes[sample][column.present[sample]])
    ranked = np.argsort(-counts, kind="stable")[:MOST_LABELS]
    ranked = ranked[counts[ranked] >= FEWEST_ROWS]
    is_covered = 2 * counts[ranked].sum() > counts.sum()
    return Labelled(position, tuple(texts[k] for k in ranked) if is_covered else ())


def _labels(table: Table, labelled: Labelled) -> Integers:
    """Return each row's position among the common labels, or -1."""
    codes, texts = table.columns[labelled.column].categories
    positions: Integers = pd.Index(labelled.texts).get_indexer(pd.Index(texts, dtype=object))
    return positions[codes]


def _by_label(labels: Integers, others: Integers, column: int) -> Iterator[Exclusion]:
    """Yield the labels that meet some label of another column far less often than by chance."""
    present = (labels >= 0) & (others >= 0)
    shape = labels.max() + 1, others.max() + 1
    cells = np.ravel_multi_index((labels[present], others[present]), shape)
    seen = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
    expected = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / max(seen.sum(), 1)
    for label, ratios in enumerate(expected / np.maximum(seen, 1)):
        if ratios.max() >= LEAST_RATIO:
            yield Exclusion(label, column, 0, np.arange(len(ratios), dtype=float), ratios)


def _by_measurement(labels: Integers, ascending: Floats, column: int) -> Iterator[Exclusion]:
    """Yield the labels that end sharply at some value, beyond which the other labels go on.

    The edge of a label lies just inside its outermost rows. The ratio at a value is the number of
    other labels' rows between the edge and that value, over the number that mingle with the label's
    rows just inside the edge. It stays small if the label thins out gradually.
    """
    for label in range(labels.max(initial=-1) + 1):
        own, foreign = ascending[labels == label], ascending[labels != label]
        if len(own) < FEWEST_ROWS:
            continue
        depth = OUTERMOST + int(OUTERMOST_SHARE * len(own))
        for sign in (1, -1):
            inner, edge = sign * own[::sign][[-3 * depth, -depth - 1]]
            signed = sign * foreign[::sign]
            first_beyond = np.searchsorted(signed, edge, side="right")
            n_mingling = first_beyond - np.searchsorted(signed, inner)
            beyond = signed[first_beyond:]
            if len(beyond) >= LEAST_RATIO * (n_mingling + 1):
                knots = np.unique(beyond[np.geomspace(1, len(beyond), 12).astype(int) - 1])
                n_passed = np.searchsorted(beyond, knots, side="right")
                yield Exclusion(label, column, sign, knots, n_passed / (n_mingling + 1))
