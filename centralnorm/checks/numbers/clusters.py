"""What is said of a far minority of a column: that it is in another unit, or a second group."""

from dataclasses import dataclass

import numpy as np

from centralnorm.checks.check import Check
from centralnorm.checks.evidence import EVEN, UNIT, Evidence, Fact, Result
from centralnorm.checks.gathering import gathered
from centralnorm.checks.table import Table
from centralnorm.common.text import number_text
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.margins.clusters import Cluster
from centralnorm.margins.units import Conversion
from centralnorm.margins.writing import last_place, power_of_ten, rounded

CONVERTED_SENTENCE = "{values} seem to be {0}: {example} would be {suggestion}."
_FAR = "{values} lie far from the others, such as {example}."
_ADVICE = "They may be mistakes, or another kind of row."
_OF_MANY_COLUMNS = {
    "second group": f"In {{0}}, {{rows}} lie far from the others: {{places}}. {_ADVICE}",
    "group apart": "In {0}, {rows} lie far from the others. Their groups explain that.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusterCheck(Check):
    """Gives the odds that `margins.clusters` has found as evidence on each cell."""

    name = "unit"

    clusters: tuple[Cluster, ...]
    #: For each column, the power of ten of its last digit, and whether groups explain much of it.
    places: Integers
    is_grouped: Mask

    def run(self, table: Table) -> Result:
        """Find the cells of each cluster."""
        evidence, facts = [], []
        for cluster in self.clusters:
            j, values = cluster.column, table.columns[cluster.column].values
            rows = np.flatnonzero(cluster.holds(values))
            if cluster.conversion:
                how = conversion_text(cluster.conversion)
                evidence.append(self._converted(cluster, cluster.conversion, rows, values[rows]))
                facts.append(Fact("unit", j, rows, CONVERTED_SENTENCE, (how,)))
                continue
            evidence.append(Evidence.on(rows, j, cluster.log_odds, "one of a second group"))
            if self.is_grouped[j]:
                facts.append(Fact("group apart", j, rows, f"{_FAR} Their groups explain that."))
            else:
                facts.append(Fact("second group", j, rows, f"{_FAR} {_ADVICE}"))
        return Result(Evidence.join(evidence), tuple(gathered(facts, table, _OF_MANY_COLUMNS)))

    def _converted(
        self, cluster: Cluster, conversion: Conversion, rows: Integers, values: Floats
    ) -> Evidence:
        """Convert back. That is exact unless rounding in the other unit has lost a digit."""
        place = self.places[cluster.column]
        blur = power_of_ten(last_place(values).min(initial=place + 3)) / conversion.factor
        return Evidence.on(
            rows,
            cluster.column,
            EVEN + cluster.log_odds,
            f"seems to be {conversion_text(conversion)}",
            suggested=rounded(conversion.undo(values), place),
            confidence=min(float(power_of_ten(place) / blur), 1),
            cause=UNIT,
        )


def conversion_text(conversion: Conversion) -> str:
    """Return the likes of "in pounds, not kilograms" or "10 times too large"."""
    if conversion.other:
        return f"in {conversion.other}, not {conversion.usual}"
    times = number_text(max(conversion.factor, 1 / conversion.factor), 3)
    return f"{times} times too {'large' if conversion.factor > 1 else 'small'}"
