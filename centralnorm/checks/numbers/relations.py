"""What is said of an exact relation as a whole: where it holds, and that nothing may break it.

Which term of a broken relation is at fault depends on the rest of the row; see `row.terms`.
"""

from dataclasses import dataclass

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import Evidence, Fact, Result
from centralnorm.checks.numbers.equations import sides
from centralnorm.checks.table import Table
from centralnorm.common.types import Floats, Mask
from centralnorm.models.relations import Relation


@dataclass(frozen=True, eq=False, kw_only=True)
class RelationCheck(Check):
    """Tells of each relation, and protects the terms of the rows in which it holds."""

    name = "relation"

    relations: tuple[Relation, ...]

    @property
    def may_forbid(self) -> bool:
        """Whether there is any relation."""
        return bool(self.relations)

    def run(self, table: Table) -> Result:
        """Find the rows that break each relation."""
        names, facts = [column.name for column in table.columns], []
        for relation in self.relations:
            terms = np.column_stack([table.columns[j].values for j in relation.columns])
            _, broken = relation._replace(columns=np.arange(terms.shape[1])).states(terms)
            column, *words = sides(relation, names)
            template = "{0} = {1} holds, but not in {rows}: {places}."
            facts.append(
                Fact("broken relation", column, np.flatnonzero(broken), template, (*words,))
            )
        return Result(Evidence.join([]), tuple(facts))

    def forbids(self, rows: Floats, column: int, suggested: Floats) -> Mask:
        """Find the rows in which the column is a term of a relation that holds."""
        found = np.zeros(len(rows), dtype=bool)
        for relation in self.relations:
            if column in relation.columns:
                holds, _ = relation.states(rows)
                found |= holds
        return found
