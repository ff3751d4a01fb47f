"""One fact in place of many, where a wide table has the same thing to say of many columns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from centralnorm.checks.evidence import WHOLE_ROW, Fact
from centralnorm.checks.table import Table

#: Facts of one kind are told one by one for up to so many columns: about what a reader takes in.
MOST_COLUMNS = 8
_NAMED = 3


def gathered(facts: Iterable[Fact], table: Table, templates: Mapping[str, str]) -> Iterator[Fact]:
    """Replace the facts of a kind that many columns have by one fact about their rows.

    `templates` has a sentence for each kind that may be gathered; ``{0}`` is the list of columns.
    """
    by_kind = defaultdict(list)
    for fact in facts:
        by_kind[fact.kind].append(fact)
    for kind, alike in by_kind.items():
        names = list(dict.fromkeys(table.columns[fact.column].name for fact in alike))
        if kind not in templates or len(names) <= MOST_COLUMNS:
            yield from alike
            continue
        columns = f"{', '.join(names[:_NAMED])} and {len(names) - _NAMED:,} more columns"
        rows = np.unique(np.concatenate([fact.rows for fact in alike]))
        yield Fact(kind, WHOLE_ROW, rows, templates[kind], (columns,))
