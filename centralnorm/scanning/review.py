"""What the page needs so that its reader can answer the queries."""

from typing import NamedTuple

from centralnorm.scanning.inspection import Inspection
from centralnorm.scanning.tally import Tally


class Review(NamedTuple):
    """It is of bounded size, and merges part by part."""

    n_open: int = 0

    @classmethod
    def of(cls, inspection: Inspection) -> "Review":
        """Gather it from a table, or from one of its parts."""
        return cls(len(inspection.open.row))

    def merged(self, later: "Review", tally: Tally) -> "Review":
        """Join that of a later part, given the tally of both."""
        return Review(self.n_open + later.n_open)
