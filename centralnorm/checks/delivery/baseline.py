"""What a model keeps of its table as a whole, so that the next delivery can be compared with it."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.delivery.sketch import Sketch
from centralnorm.checks.evidence import Evidence, Result
from centralnorm.checks.table import Column, Table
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
        values = [sketched(table.columns[j])[table.sample] for j in columns]
        groups = [Group("", "", tuple(map(Sketch.of, values)))]
        for grouping in groupings(table):
            members = members_of(grouping, table.sample)
            if (len(groups) + len(members)) * len(columns) <= _MOST_SKETCHES:
                groups += [
                    Group(grouping.name, category, tuple(Sketch.of(one[rows]) for one in values))
                    for category, rows in members.items()
                ]
        lists = (_vocabulary(column) for _, column in table.of_kind("label"))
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
    return np.where(column.cells.notna() if column.kind == "mixed" else column.present, 0.0, np.nan)


def groupings(table: Table) -> list[Column]:
    """Return the columns of labels that part the rows into groups, those with fewest first."""
    most = min(_MOST_GROUPS, len(table.sample) // FEWEST_IN_GROUP)
    labels = [column for _, column in table.of_kind("label")]
    found = [column for column in labels if 1 < len(column.categories.texts) <= most]
    return sorted(found, key=lambda column: (len(column.categories.texts), column.name))


def members_of(grouping: Column, sample: Integers) -> dict[str, Integers]:
    """Return the positions among `sample` of each group that is large enough."""
    codes, texts = grouping.categories
    members = {text: np.flatnonzero(codes[sample] == code) for code, text in enumerate(texts)}
    return {text: rows for text, rows in members.items() if text and len(rows) >= FEWEST_IN_GROUP}


def _vocabulary(column: Column) -> Vocabulary | None:
    """List the categories, unless most rows have their own, as with names and identifiers."""
    codes, texts = column.categories
    if len(texts) > min(_MOST_CATEGORIES, len(codes) // 3) or not any(texts):
        return None
    counts = np.bincount(codes, minlength=len(texts))[int(texts[0] == "") :]
    return Vocabulary(column.name, texts[int(texts[0] == "") :], counts)
