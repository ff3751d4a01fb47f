"""The findings and the queries, made ready for the page's templates."""

import hashlib
import json
from pathlib import PurePath
from typing import Any

from centralnorm.common.text import label_text
from centralnorm.report.evidence import draw_pictures
from centralnorm.report.names import distinct_names
from centralnorm.report.summary import Summary

#: Of a longer row, so many cells show at first: those that bear most on the query.
_FIRST_CELLS = 36
_LONGEST_CELL_NAME = 40
#: A filter knows so many columns of groups.
_MOST_GROUPINGS = 6


class Groups:
    """The groups of the rows that the page lists, by which its filters work."""

    def __init__(self, by_row: dict[int, dict[str, str]]) -> None:
        self._by_row = by_row
        names = dict.fromkeys(name for groups in by_row.values() for name in groups)
        self._names = list(names)[:_MOST_GROUPINGS]
        self.names = list(distinct_names(self._names, _LONGEST_CELL_NAME).values())

    def of(self, position: int) -> str:
        """Return a row's groups on one line, parted by tabs."""
        groups = self._by_row.get(position, {})
        return "\t".join(label_text(groups.get(name, ""), 60) for name in self._names)


def lay_out_queries(summary: Summary, most_findings: int) -> dict[str, Any]:
    """Return the lists of the review, with each query's row and picture laid out."""
    review, table = summary["pictures"]["review"], summary["table"]
    findings = review["findings"][:most_findings]
    lists = [review["likely"], review["doubtful"], *(finding["queries"] for finding in findings)]
    queries = [query for some in lists for query in some]
    backdrops, pictures = draw_pictures([query["picture"] for query in queries])
    names = distinct_names(
        {cell.name for query in queries for cell in query["cells"]}, _LONGEST_CELL_NAME
    )
    shown = (
        query
        | {
            "picture": picture,
            "first_cells": sorted(query["cells"][:_FIRST_CELLS]),
            "later_cells": sorted(query["cells"][_FIRST_CELLS:]),
        }
        for query, picture in zip(queries, pictures, strict=True)
    )
    likely, doubtful, *covered = ([next(shown) for _ in some] for some in lists)
    identity = json.dumps([table["name"], table["analysed"], table["labels"]])
    return review | {
        "findings": [one | {"queries": some} for one, some in zip(findings, covered, strict=True)],
        "n_findings": len(review["findings"]),
        "n_listed_errors": sum(query["is_likely"] for query in queries),
        "likely": likely,
        "doubtful": doubtful,
        "backdrops": backdrops,
        "cell_names": names,
        # A browser keeps answers under this name, so they outlast another scan of the same table.
        "table_id": hashlib.sha256(identity.encode()).hexdigest()[:16],
        "file_name": f"{PurePath(label_text(table['name'] or 'table', 80)).stem}-answers.csv",
    }
