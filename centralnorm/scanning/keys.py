"""The key of a row: a text by which it is found again after sorting, and among new rows.

``subject_id=S0041 ~9f2c01ab`` names some of the row's cells, and ends in a digest of all of them,
which only decides among rows that share those cells. Identical rows are numbered, as in ``#2``.
Since a key names its own columns, it does not depend on the labels that a later scan chooses.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from hashlib import blake2s
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd

from centralnorm.common.categories import category_text
from centralnorm.common.labels import encodable
from centralnorm.common.matching import name_text
from centralnorm.common.text import value_text
from centralnorm.common.types import Integers
from centralnorm.scanning.table import ScannedTable
from centralnorm.tables.roles import has_meaningful_index

#: A row without a label of its own is named by at least this many cells. Set by judgement: with
#: fewer, new rows would often share them; with more, any edit of the row would lose it.
_FEWEST_CELLS = 4
_LONGEST_TEXT = 60
_KEY = re.compile(r"(?P<cells>[^~]*?) ?~(?P<digest>[0-9a-f]{8})(?: #(?P<copy>[1-9]\d{0,8}))?")
#: What separates the parts of a key, or would make a spreadsheet split or calculate it.
_RESERVED = re.compile(r"[%=|~,;\"'\x00-\x1f\x7f]|^[-+@]")


class Key(NamedTuple):
    """The parts of a key."""

    #: The name of a column, and the row's text in it. Without a name, the text is the row's label.
    cells: tuple[tuple[str | None, str], ...]
    digest: str = ""
    #: Which of several identical rows is meant, from 1; 0 if there was only one.
    copy: int = 0

    @classmethod
    def read(cls, text: str) -> "Key":
        """Take a key apart. Any other text, as one may type by hand, is taken for a row's label."""
        if not (parts := _KEY.fullmatch(text)):
            return cls(((None, text),))
        pairs = (cell.partition("=") for cell in parts["cells"].split(" | ") if cell)
        cells = tuple((unquote(name), unquote(content)) for name, _, content in pairs)
        return cls(cells, parts["digest"], int(parts["copy"] or 0))

    def __str__(self) -> str:
        cells = " | ".join(f"{_escape(name or '')}={_escape(text)}" for name, text in self.cells)
        return f"{cells} ~{self.digest}".lstrip() + f" #{self.copy}" * bool(self.copy)


class RowKeys:
    """Writes the keys of a table's rows, and finds the rows of a key. Rows count within it."""

    def __init__(self, table: ScannedTable) -> None:
        self._table, frame = table, table.source.frame
        # The levels of an index that was set follow the columns.
        levels = range(frame.index.nlevels * has_meaningful_index(frame))
        self._columns = [column for _, column in frame.items()]
        self._columns += [pd.Series(frame.index.get_level_values(i)) for i in levels]
        self._names = [name_text("index" if c.name is None else c.name) for c in self._columns]
        self._labels = table.roles.labels or [frame.shape[1] + i for i in levels]
        self._indices: dict[int | None, tuple[pd.Index, Integers, Integers]] = {}

    def write(self, rows: Integers, doubted: dict[int, set[int]]) -> list[str]:
        """Return the key of each row. It names no column that is `doubted` in that row."""
        keys, wanted = dict[int, str](), np.unique(rows)
        for columns, some, alike in self._identify(wanted, doubted):
            names = [self._names[j] for j in columns]
            texts = [self._texts(j, alike) for j in columns]
            copies = defaultdict(list)
            for row, digest, *cells in zip(
                alike.tolist(), self.digests(alike), *texts, strict=True
            ):
                copies[Key(tuple(zip(names, cells, strict=True)), digest)].append(row)
            own = set(some.tolist())
            for key, same in copies.items():
                keys |= {
                    row: str(key._replace(copy=copy * (len(same) > 1)))
                    for copy, row in enumerate(same, 1)
                    if row in own
                }
        return [keys[row] for row in rows.tolist()]

    def find(self, key: Key) -> Integers:
        """Return the rows that have the cells of a key."""
        found = []
        for name, text in key.cells:
            if name is not None and name not in self._positions:
                return np.arange(0)
            found.append(self._rows_with(None if name is None else self._positions[name], text))
        rows, *others = sorted(found, key=len) or [np.arange(len(self._table.source.frame))]
        for other in others:
            rows = rows[other[other.searchsorted(rows).clip(max=len(other) - 1)] == rows]
        return rows

    def digests(self, rows: Integers) -> list[str]:
        """Return a digest of each row's cells, which is the same in any format of file."""
        used = [j for j in range(len(self._columns)) if not self._is_line_number(j)]
        numeric = [j for j in used if self._columns[j].dtype.kind in "iuf"]
        numbers = np.empty((len(rows), len(numeric)), "<f4")
        with np.errstate(over="ignore"):
            for i, j in enumerate(numeric):
                numbers[:, i] = self._columns[j].array[rows].to_numpy(float, na_value=np.nan)
        numbers[np.isnan(numbers)] = np.nan
        texts = [self._texts(j, rows) for j in sorted({*used} - {*numeric})]
        return [
            blake2s(line.tobytes() + "\0".join(words).encode(), digest_size=4).hexdigest()
            for line, *words in zip(numbers, *texts, strict=True)
        ]

    @cached_property
    def _positions(self) -> dict[str, int]:
        """The first column of each name."""
        return {name: j for j, name in reversed(list(enumerate(self._names)))}

    def _is_line_number(self, position: int) -> bool:
        """Tell a nameless counter, which the next export may well number anew."""
        is_counter = self._table.other_kinds.get(position) == "row counter"
        return is_counter and self._names[position].startswith("Unnamed: ")

    def _identify(
        self, wanted: Integers, doubted: dict[int, set[int]]
    ) -> Iterator[tuple[list[int], Integers, Integers]]:
        """Yield some columns, the `wanted` rows that they name, and all rows with those cells.

        Columns are added, the labels first, until no other row shares a row's cells. Beyond the
        fewest, one that tells it from no further row is passed over.
        """
        usable = {j for j in self._positions.values() if not self._is_line_number(j)}
        labels = [j for j in self._labels if j in usable]
        order = [*labels, *sorted(usable - {*labels})]
        n_rows = len(self._table.source.frame)
        stack = [(0, list[int](), wanted, np.arange(n_rows), np.zeros(n_rows, int))]
        while stack:
            step, columns, rows, pool, joint = stack.pop()
            if not len(rows):
                continue
            own = joint[pool.searchsorted(rows)]
            pool, joint = (part[np.isin(joint, own)] for part in (pool, joint))
            if step == len(order):
                yield columns, rows, pool
                continue
            if (labels and columns == labels) or len(columns) >= _FEWEST_CELLS:
                is_alone = np.bincount(joint)[own] == 1
                yield columns, rows[is_alone], rows[is_alone]
                rows = rows[~is_alone]
            column = order[step]
            skips = np.array([column in doubted.get(row, ()) for row in rows.tolist()], bool)
            codes = _factorize(self._columns[column].iloc[pool])[0]
            finer, at = pd.factorize(joint * len(pool) + codes)[0], pool.searchsorted(rows)
            if len(columns) >= _FEWEST_CELLS:
                skips |= np.bincount(finer)[finer[at]] == np.bincount(joint)[joint[at]]
            stack.append((step + 1, columns, rows[skips], pool, joint))
            stack.append((step + 1, [*columns, column], rows[~skips], pool, finer))

    def _texts(self, position: int, rows: Integers) -> list[str]:
        return [_short(text) for text in cell_texts(self._columns[position].iloc[rows])]

    def _rows_with(self, position: int | None, text: str) -> Integers:
        """Return the rows that have a text in a column, or as their label."""
        if position not in self._indices:
            table, rows = self._table, np.arange(len(self._table.source.frame))
            texts = (
                table.labels(rows + table.first_row)
                if position is None
                else self._texts(position, rows)
            )
            codes, distinct = pd.factorize(np.array(texts, dtype=object))
            starts = np.r_[0, np.cumsum(np.bincount(codes))]
            self._indices[position] = (
                pd.Index(distinct, object),
                np.argsort(codes, kind="stable"),
                starts,
            )
        distinct, order, starts = self._indices[position]
        if text not in distinct:
            return order[:0]
        code = distinct.get_loc(text)
        return order[starts[code] : starts[code + 1]]


def cell_texts(cells: pd.Series) -> list[str]:
    """Write cells of any type, so that a value has one text whatever its type; "" if missing."""
    codes, distinct = _factorize(cells)
    # Through str, a float32 keeps its short form.
    values = distinct.to_numpy() if distinct.dtype == np.float32 else distinct.tolist()
    return list(np.array([cell_text(value) for value in values], dtype=object)[codes])


def cell_text(cell: object) -> str:
    """Write one cell, as `cell_texts` does."""
    if isinstance(cell, float | np.floating) and not np.isnan(cell):
        return value_text(float(str(cell)))
    return category_text(cell).removesuffix(" 00:00:00")


def exact_text(cell: object) -> str:
    """Write one cell likewise, but a float with all its digits."""
    is_number = isinstance(cell, float) and not np.isnan(cell)
    return repr(float(str(cell))).removesuffix(".0") if is_number else cell_text(cell)


def _factorize(cells: pd.Series) -> tuple[Integers, pd.Index]:
    try:
        return pd.factorize(cells, use_na_sentinel=False)
    except TypeError:  # A list or a dict among the values cannot be hashed.
        return pd.factorize(cells.map(str))


def _short(text: str) -> str:
    return encodable(text[:_LONGEST_TEXT].rstrip())


def _escape(text: str) -> str:
    return _RESERVED.sub(lambda found: "".join(f"%{b:02X}" for b in found[0].encode()), text)
