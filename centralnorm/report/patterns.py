"""Cells that share one fact, gathered from a table or from each of its parts, and merged."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.categories import categorize
from centralnorm.common.matching import name_text
from centralnorm.common.types import Floats, Integers, Mask
from centralnorm.detect.model import DetectorModel
from centralnorm.diagnose.dates import stray_dates
from centralnorm.diagnose.diagnosis import LIKELY
from centralnorm.diagnose.slips import DECIMAL, DROPPED, EXTRA, SIGN, SWAPPED, UNIT, UNKNOWN_CODE
from centralnorm.margins.special import COUNT_ZEROS, MODE
from centralnorm.models.law import CleanLaw
from centralnorm.models.observations import Observations
from centralnorm.report.flags import Cells
from centralnorm.report.table import ScannedTable
from centralnorm.tables.kinds import as_dates

#: A mistake is a pattern from this many times on. Fewer are read more easily one by one.
FEWEST_REPEATS = 5
#: The summary gives this many positions of a finding.
MOST_POSITIONS = 100
_MOST_EXAMPLES = 3
#: The rows of a pattern are first compared in this many of them.
_GLANCE = 50


class Key(NamedTuple):
    """What the cells share."""

    #: The method of `sentences.Teller` that words it.
    source: str
    column: str
    #: The position of the special value, cluster, relation or other column; or a factor or a code.
    detail: float = 0


class Pattern(NamedTuple):
    """The cells of one key."""

    size: int
    positions: Integers
    #: The text and the place of the first few cells, and the place of the last one's row.
    examples: list[tuple[str, str]]
    span: tuple[str, str]
    #: By the name of a column of categories: the one that all these rows have, and its rows.
    shared: dict[str, tuple[str, int]]

    def merged(self, later: "Pattern") -> "Pattern":
        """Join the pattern of a later part."""
        shared = {
            name: (text, size + later.shared[name][1])
            for name, (text, size) in self.shared.items()
            if later.shared.get(name, (None,))[0] == text
        }
        examples = (self.examples + later.examples)[:_MOST_EXAMPLES]
        # Only the first and the last are kept, so that no machine holds one for every row.
        ends = np.r_[self.positions, later.positions]
        ends = np.r_[ends[:-1][:MOST_POSITIONS], ends[-1]]
        return Pattern(
            self.size + later.size, ends, examples, (self.span[0], later.span[1]), shared
        )


Patterns: TypeAlias = dict[Key, Pattern]


def find_patterns(
    model: DetectorModel, table: ScannedTable, observations: Observations, cells: Cells
) -> Patterns:
    """Gather the patterns of a table, given its flagged cells."""
    names, finder = [name_text(name) for name in table.columns], _Finder(table)
    found = dict(_of_text(finder))
    keyed = [*_of_censoring(observations, names)]
    if model.law is not None:
        keyed += _of_profile(model.law, observations.values, names)
        keyed += [
            (key, cells.row[which] - table.first_row)
            for key, which in group_cells(cells, names).items()
        ]
    for key, rows in keyed:
        if len(rows):
            values = observations.values[np.sort(rows)[:_MOST_EXAMPLES], names.index(key.column)]
            found[key] = finder.pattern(np.unique(rows), [f"{value:.10g}" for value in values])
    return found


def merge_patterns(earlier: Patterns, later: Patterns) -> Patterns:
    """Join the patterns of two parts."""
    return earlier | {
        key: earlier[key].merged(one) if key in earlier else one for key, one in later.items()
    }


@np.errstate(all="ignore")
def group_cells(cells: Cells, names: list[str]) -> dict[Key, Integers]:
    """Return the positions of the cells that break a relation, or have the same mistake."""
    is_likely = (cells.probability >= LIKELY) & ~cells.is_of_profile
    ratios = cells.observed / cells.suggested
    powers = 10 ** np.log10(np.abs(ratios)).round()
    is_scaled = np.isin(cells.cause, (DECIMAL, UNIT, SIGN))
    is_scaled |= np.isin(cells.cause, (EXTRA, DROPPED)) & np.isclose(ratios, powers)
    # In a larger unit, a value may have been rounded to 0, which shows no factor.
    is_scaled &= np.isfinite(np.log(np.abs(ratios)))
    sources = {
        "scaled": (
            is_likely & is_scaled,
            np.sign(ratios)
            * np.where(
                np.isclose(np.abs(ratios), powers),
                powers,
                (np.abs(ratios) / powers).round(1) * powers,
            ),
        ),
        "code": (is_likely & (cells.cause == UNKNOWN_CODE), cells.observed),
        "swapped": (
            (cells.probability >= LIKELY) & (cells.cause == SWAPPED) & (cells.partner >= 0),
            cells.partner,
        ),
        "relation": (cells.relation >= 0, cells.relation),
    }
    groups = {}
    for source, (chosen, details) in sources.items():
        if not len(at := np.flatnonzero(chosen)):
            continue
        columns = cells.column[at] * (source != "relation")
        frame = pd.DataFrame({"column": columns, "detail": details[at].astype(float)})
        for (column, detail), which in frame.groupby(["column", "detail"]).indices.items():
            groups[Key(source, names[column], float(detail))] = at[which]
    return groups


def _of_profile(law: CleanLaw, values: Floats, names: list[str]) -> Iterator[tuple[Key, Integers]]:
    for number, (column, kind, lowest, highest, _) in enumerate(law.profile.special.entries):
        if kind not in (COUNT_ZEROS, MODE):
            here: Mask = (values[:, column] >= lowest) & (values[:, column] <= highest)
            yield Key("special", names[column], number), np.flatnonzero(here)
    for number, cluster in enumerate(law.profile.clusters):
        yield Key("cluster", names[cluster.column], number), np.flatnonzero(cluster.members(values))


def _of_censoring(observations: Observations, names: list[str]) -> Iterator[tuple[Key, Integers]]:
    if observations.sides is not None:
        for column in np.flatnonzero(observations.sides.any(axis=0)):
            yield Key("censored", names[column]), np.flatnonzero(observations.sides[:, column])


def _of_text(finder: "_Finder") -> Iterator[tuple[Key, Pattern]]:
    table, words = finder.table, defaultdict(list)
    frame = table.source.frame
    for stray in sorted(table.strays):
        words[stray.column].append(stray)
    for position, strays in words.items():
        rows, texts = (
            np.array([one.row for one in strays]),
            [repr(one.text) for one in strays[:_MOST_EXAMPLES]],
        )
        yield Key("words", name_text(frame.columns[position])), finder.pattern(rows, texts)
    for position in (i for i, kind in table.other_kinds.items() if kind == "date"):
        column = frame.iloc[:, position]
        if len(rows := np.flatnonzero(stray_dates(as_dates(column)))):
            texts = [
                str(cell).removesuffix(" 00:00:00") for cell in column.iloc[rows[:_MOST_EXAMPLES]]
            ]
            yield Key("dates", name_text(column.name)), finder.pattern(rows, texts)


class _Finder:
    def __init__(self, table: ScannedTable) -> None:
        self.table = table
        kinds = ("text", "categories", "code", "identifier", "calendar field", "true or false")
        self.categorical = [i for i, kind in table.other_kinds.items() if kind in kinds]
        self.categories: dict[int, tuple[Integers, tuple[str, ...]]] = {}

    def pattern(self, rows: Integers, texts: list[str]) -> Pattern:
        positions = rows + self.table.first_row
        places = self.table.whereabouts(np.r_[positions[:_MOST_EXAMPLES], positions[-1]])
        examples = list(zip(texts, places[:-1], strict=False))
        return Pattern(len(rows), positions, examples, (places[0], places[-1]), self._shared(rows))

    def _shared(self, rows: Integers) -> dict[str, tuple[str, int]]:
        frame, shared = self.table.source.frame, {}
        for position in self.categorical:
            if position not in self.categories:
                self.categories[position] = categorize(frame.iloc[:, position])
            codes, texts = self.categories[position]
            first = codes[rows[0]]
            if (
                texts[first]
                and (codes[rows[:_GLANCE]] == first).all()
                and (codes[rows] == first).all()
            ):
                shared[name_text(frame.columns[position])] = (
                    texts[first],
                    int(np.count_nonzero(codes == first)),
                )
        return shared
