"""What a model keeps of its table as a whole, so that the next delivery can be compared with it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.delivery.sketch import Sketch
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.table import Column, Table
from centralnorm.common.categories import categorize
from centralnorm.common.types import Floats, Integers

#: A column of labels has a list of categories if it has no more than so many, and is one of groups
#: if it has no more than so many, in which a group needs so many rows. All set by judgement.
_MOST_CATEGORIES, _MOST_GROUPS, FEWEST_IN_GROUP = 200, 50, 10
#: This bounds the groups' part of a model file to about a megabyte.
_MOST_SKETCHES = 3000


class Vocabulary(NamedTuple):
    """The categories of a column of labels, and the number of rows in each."""

    column: str
    categories: tuple[str, ...]
    counts: Integers


class Group(NamedTuple):
    """A sketch of each column in the rows of one category, or in all if `column` is ""."""

    column: str
    category: str
    sketches: tuple[Sketch, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class BaselineCheck(Check):
    """It says nothing of single rows. A scan compares whole tables with it, however many parts."""

    name = "baseline"

    #: The positions of the sketched columns. Of those that are no measurements, only gaps count.
    columns: Integers
    #: The whole table comes first.
    groups: tuple[Group, ...]
    vocabularies: tuple[Vocabulary, ...]

    @classmethod
    def fit(cls, table: Table) -> Self:
        """Sketch the checked columns, as a whole and in each group, and list the categories."""
        columns = [j for j, column in enumerate(table.columns) if column.is_checked]
        values = [sketched(table.columns[j]) for j in columns]
        groups = [Group("", "", _sketches(values, np.arange(table.n_rows), table.sample))]
        for grouping in groupings(table):
            members, (codes, texts) = members_of(grouping, table.sample), grouping.categories
            if (len(groups) + len(members)) * len(columns) > _MOST_SKETCHES:
                continue
            for category, some in members.items():
                rows = np.flatnonzero(codes == texts.index(category))
                sketches = _sketches(values, rows, table.sample[some])
                groups.append(Group(grouping.name, category, sketches))
        lists = map(_vocabulary, _categorical(table))
        return cls(
            columns=np.array(columns, dtype=int),
            groups=tuple(groups),
            vocabularies=tuple(one for one in lists if one is not None),
        )

    def run(self, table: Table) -> Result:
        """Give no evidence."""
        return Result(Evidence.join([]))


def sketched(column: Column) -> Floats:
    """Return the values of a measurement. Of any other column, 0 marks a cell that is not empty."""
    if column.kind == "measurement":
        return column.values
    is_text = column.kind in ("label", "mixed")
    return np.where(column.cells.notna() if is_text else column.present, 0.0, np.nan)


def groupings(table: Table) -> list[Column]:
    """Return the columns of labels that part the rows into groups, those with fewest first."""
    most = min(_MOST_GROUPS, len(table.sample) // FEWEST_IN_GROUP)
    found = [column for column in _categorical(table) if 1 < len(column.categories.texts) <= most]
    return sorted(found, key=lambda column: (len(column.categories.texts), column.name))


def members_of(grouping: Column, sample: Integers) -> dict[str, Integers]:
    """Return the positions among `sample` of each group that is large enough."""
    codes, texts = grouping.categories
    members = {text: np.flatnonzero(codes[sample] == code) for code, text in enumerate(texts)}
    return {text: rows for text, rows in members.items() if text and len(rows) >= FEWEST_IN_GROUP}


def _categorical(table: Table) -> list[Column]:
    """Return the columns of labels, but for those of which a glance shows too many to list."""
    glance = table.sample[: 5 * _MOST_CATEGORIES]
    labels = (column for _, column in table.of_kind("label"))
    return [c for c in labels if len(categorize(c.cells.iloc[glance]).texts) <= _MOST_CATEGORIES]


def _sketches(columns: list[Floats], rows: Integers, sample: Integers) -> tuple[Sketch, ...]:
    """Sketch a sample of some rows, with the share of gaps of them all: a sample shuns gaps."""
    sketches = []
    for column in columns:
        sketch = Sketch.of(column[sample])
        n_values = np.count_nonzero(~np.isnan(column)[rows])
        n_rows = round(sketch.n_values * len(rows) / n_values) if sketch.n_values else len(sample)
        sketches.append(sketch._replace(n_rows=n_rows))
    return tuple(sketches)


def _vocabulary(column: Column) -> Vocabulary | None:
    """List the categories, unless most rows have their own, as with names and identifiers."""
    codes, texts = column.categories
    if len(texts) > min(_MOST_CATEGORIES, len(codes) // 3) or not any(texts):
        return None
    counts = np.bincount(codes, minlength=len(texts))[int(texts[0] == "") :]
    return Vocabulary(column.name, texts[int(texts[0] == "") :], counts)
