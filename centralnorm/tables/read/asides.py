"""The rows of a table that are not data: notes, headings and summaries."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from centralnorm.common.types import Integers, Mask
from centralnorm.tables.read.records import is_rule
from centralnorm.tables.read.rows import Looks
from centralnorm.tables.read.summaries import EDGE_ROWS, Columns, find_summaries
from centralnorm.tables.source import Source, name_places, quote

#: Reads a table without the rows at some places; also returns those of its lines that are short.
Reader: TypeAlias = Callable[[Collection[int]], tuple[Source, Collection[int]]]

_MOST_COLUMNS_SUMMED = 12
_MOST_LABEL_COLUMNS = 8
_LOOKED_AT = 500
#: If a column of labels is filled in this share of the rows, a row without a label is odd.
_USUALLY = 0.7
#: Arithmetic cannot find the total of rows that have since been deleted, but its label can.
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|totaal|totale|somme):?", re.I)


def read_without_asides(read: Reader) -> Source:
    """Read a table; if some rows are not data, read it again without them, and say so.

    Reading again gives each column the type that it has without the words in those rows.
    """
    source, short = read(())
    table = _Table(source)
    notes = table.find_notes(short)
    summaries = table.find_summaries(~notes)
    if summaries.any():  # Their labels passed for usual ones.
        table.learn_looks(~summaries)
        notes |= table.find_notes(short) & ~summaries
    aside = notes | summaries
    if not aside.any() or aside.all():
        return source
    kinds = (notes, "a note or a heading"), (summaries, "a total or another summary of other rows")
    said = [table.describe(np.flatnonzero(rows), what) for rows, what in kinds if rows.any()]
    places = set(source.row_places[aside].tolist())
    del source, table
    source, _ = read(places)
    return replace(source, notes=source.notes + said)


class _Table:
    """A source, seen as its numbers and the words beside them."""

    def __init__(self, source: Source) -> None:
        self.source = source
        columns = [column for _, column in source.frame.items()]
        self.numbers = {i: c.to_numpy() for i, c in enumerate(columns) if c.dtype.kind in "if"}
        labels = [i for i in range(len(columns)) if i not in self.numbers]
        self.labels = {i: columns[i] for i in labels[:_MOST_LABEL_COLUMNS]}
        self.strays: dict[int, dict[int, str]] = defaultdict(dict)
        for row, column, text in source.strays:
            self.strays[row][column] = text
        self.counts = np.full(len(source.frame), len(self.numbers))
        for values in self.numbers.values():
            if (absent := np.isnan(values)).any():
                self.counts -= absent
        np.add.at(self.counts, [cell.row for cell in source.censored], 1)
        self.present = {i: column.notna().to_numpy() for i, column in self.labels.items()}
        self.looks: dict[int, Looks] = {}
        self.learn_looks(self.counts > 0)

    def learn_looks(self, among: Mask) -> None:
        """Learn the usual labels from some rows, without those at the ends: they are in doubt."""
        rows = np.flatnonzero(among & (self.counts > 0))
        margin = min(EDGE_ROWS, len(rows) // 4)
        rows = rows[margin : len(rows) - margin]
        for i, column in self.labels.items():
            filled = rows[self.present[i][rows]]
            self.looks[i] = Looks(map(str, column.iloc[filled[:: len(filled) // _LOOKED_AT + 1]]))

    def words(self, row: int) -> dict[int, str]:
        """Return the cells of a row that are filled and no numbers, from left to right."""
        labels = {i: str(c.array[row]) for i, c in self.labels.items() if self.present[i][row]}
        return dict(sorted((labels | self.strays.get(row, {})).items()))

    def is_labelled(self, words: dict[int, str]) -> bool:
        """Tell whether most labels among a row's `words` look like the others in their columns."""
        # Several labels bear each other out, but one or two must fit closely.
        fits = Looks.__contains__ if len(words) > 2 else Looks.fits_closely
        alike = [fits(self.looks[i], text) for i, text in words.items() if i in self.looks]
        return 2 * sum(alike) > len(alike)

    def find_notes(self, short: Collection[int]) -> Mask:
        """Mark the rows that hold words where the data hold numbers, or words unlike any label."""
        notes = np.zeros(len(self.counts), dtype=bool)
        if not self.counts.any():
            return notes
        places, width = self.source.row_places, self.source.frame.shape[1]
        last = np.flatnonzero(self.counts)[-1]
        # "Rows, 40" and "Source: survey, 2024" have a number, but they close the table.
        while last and self._is_detail(last, places[last] in short):
            last = max(np.flatnonzero(self.counts[:last]), default=0)
        gaps = np.flatnonzero(np.diff(places[last:]) > 1)
        apart = last + gaps[0] if len(gaps) else len(places)
        for row in {*np.flatnonzero(self.counts == 0).tolist(), *range(last + 1, len(places))}:
            words = self.words(row)
            lone, closing = len(words) == 1 and width > 1, row > last
            strays = self.strays.get(row, {}).values()
            if words and all(map(is_rule, words.values())):
                notes[row] = True
            elif self.is_labelled(words):
                cut = closing and lone and places[row] in short
                notes[row] = cut or (row > apart and len(words) <= 2)
            elif len(set(strays)) > 2:  # Names or units again; lost values would share a word.
                notes[row] = True
            elif words and len(strays) == len(words):
                # Words among numbers are strays, unless they read as a remark.
                opening, text = next(iter(words.items()))
                remark = [" " in text, closing, opening == 0].count(True) >= 2
                notes[row] = row > apart or (lone and remark)
            else:
                notes[row] = bool(words) and (lone or closing or places[row] in short)
        return notes

    def _is_detail(self, row: int, short: bool) -> bool:
        words = self.words(row)
        if 0 not in words or self.is_labelled(words):
            return False
        if short or (0 in self.labels and len(self.strays.get(row, ())) >= self.counts[row]):
            return True
        return ":" in words[0] and 2 * self.counts[row] <= len(self.numbers) + 1

    def find_summaries(self, among: Mask) -> Mask:
        """Mark the summaries among some rows."""
        found = np.zeros(len(among), dtype=bool)
        among = among & (self.counts > 0)
        rows = np.flatnonzero(among)
        if len(rows) < 3:
            return found
        columns = list(self.numbers.values())
        values = Columns(columns[:: -(-len(columns) // _MOST_COLUMNS_SUMMED)]).among(among)
        found[rows] = find_summaries(values, self._find_odd(rows)[rows], self._groups(rows))
        if not found[rows[-1]]:
            found[rows[-1]] = self._is_called_total(rows, values)
        return found

    def _groups(self, rows: Integers) -> Iterator[Mask]:
        """Mark among `rows` each category of each column that has few."""
        for column in self.labels.values():
            codes = pd.factorize(column.iloc[rows])[0]
            if len(shared := np.flatnonzero(np.bincount(codes + 1)[1:] > 2)) <= EDGE_ROWS:
                yield from (codes == code for code in shared)

    def _find_odd(self, rows: np.ndarray) -> Mask:
        """Mark the rows that lack a usual label or have a word for a first number."""
        odd = np.zeros(len(self.counts), dtype=bool)
        for present in self.present.values():
            if present[rows].mean() >= _USUALLY:
                odd |= ~present
        odd[[row for row, words in self.strays.items() if 0 in words]] = True
        for row in (*rows[:EDGE_ROWS], *rows[-EDGE_ROWS:]):
            words = self.words(row).items()
            odd[row] |= any(self._is_unusual(i, text) for i, text in words if i in self.looks)
        return odd

    def _is_unusual(self, column: int, text: str) -> bool:
        looks = self.looks[column]
        if text not in looks:
            return True
        return looks.is_new_category(text) and (column, text) in self._singles

    @cached_property
    def _singles(self) -> set[tuple[int, str]]:
        """The labels that come once among the rows near either end."""
        rows = np.arange(len(self.counts))
        ends = (
            rows
            if len(rows) <= 2 * _LOOKED_AT
            else np.append(rows[:_LOOKED_AT], rows[-_LOOKED_AT:])
        )
        counts = Counter((i, str(text)) for i, c in self.labels.items() for text in c.iloc[ends])
        return {label for label, count in counts.items() if count == 1}

    def _is_called_total(self, rows: np.ndarray, values: Columns) -> bool:
        column, label = next(iter(self.words(rows[-1]).items()), (0, ""))
        if not _TOTAL.fullmatch(label):
            return False
        # Total is also a company, or a category: a sum comes once, and exceeds what it adds up.
        if column in self.labels and (self.labels[column] == label).sum() > 1:
            return False
        large = values[-1] >= np.fmax.reduce(values[:-1])
        return bool(2 * large.sum() >= pd.notna(values[-1]).sum())

    def describe(self, rows: np.ndarray, what: str) -> str:
        """Say that some rows were left out."""
        places = name_places(self.source.dialect.row_word, self.source.row_places[rows].tolist())
        label = next(iter(self.words(rows[0]).values()), None)
        return f"{places}{f' ({quote(label)})' if label else ''}: left out as {what}."
