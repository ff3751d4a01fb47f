"""Text whose columns are parted by spaces, and may be lined up with them."""

import re
from collections import Counter
from typing import TypeAlias

import numpy as np

from centralnorm.tables.numbers import read_cell

Span: TypeAlias = tuple[int, int]

#: A quoted text, or a run of anything but blanks. A no-break space may part thousands.
TOKEN = re.compile(r'"(?:[^"]++|"")*+"\S*|(?:[^ \xa0\t\r\n]|(?<=\d)\xa0(?=\d{3}(?!\d)))+')
#: Words with single spaces between them.
_PHRASE = re.compile(r"[^ \t\r\n]+(?: [^ \t\r\n]+)*")
#: Lines with fewer numbers than this among their words are titles or notes.
_LEAST_NUMBER_SHARE = 0.25


def find_columns(lines: list[str]) -> list[Span] | None:
    """Return where each column starts and ends, if the lines of numbers are lined up."""
    rows = [list(TOKEN.finditer(line)) for line in lines]
    numbers = [[token for token in row if read_cell(token[0])] for row in rows]
    counted = [
        i for i, row in enumerate(rows) if len(numbers[i]) >= _LEAST_NUMBER_SHARE * len(row) > 0
    ]
    usual = Counter(len(rows[i]) for i in counted).most_common(1)[0][0] if counted else 0
    data = [i for i in counted if len(rows[i]) == usual]
    if sum("  " in lines[i].rstrip() for i in data) < max(len(data) / 2, 2):
        return None
    first = data[0]
    while first and numbers[first - 1]:
        first -= 1
    data = [i for i in counted if first <= i <= data[-1]]
    used = np.zeros(max(len(lines[i]) for i in data), dtype=bool)
    for token in (token for i in data for token in rows[i]):
        used[token.start() : token.end()] = True
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False)).tolist()
    columns = list(zip(edges[::2], edges[1::2], strict=True))
    taken = [[_nearest(token.span(), columns) for token in numbers[i]] for i in data]
    names = [token.span() for token in rows[first - 1]] if first else []
    if any(len(set(row)) < len(row) for row in taken) or len(columns) < usual == len(names):
        return None
    return _fit_names(columns, names, {column for row in taken for column in row})


def _fit_names(columns: list[Span], names: list[Span], numeric: set[int]) -> list[Span]:
    """Join words that one name covers, and add a column that has only its name so far."""
    if len(names) > len(columns):
        ends = [(-2, -2), *names, (10**9, 10**9)]
        return sorted(
            columns
            + [
                name
                for before, name, after in zip(ends, names, ends[2:], strict=False)
                if min(name[0] - before[1], after[0] - name[1]) > 1
                and all(_overlap(name, column) < 0 for column in columns)
            ]
        )
    named = {_nearest(name, columns) for name in names}
    joined = columns[:1]
    for i, (start, end) in enumerate(columns[1:], 1):
        words = start == joined[-1][1] + 1 and numeric.isdisjoint((i - 1, i))
        if words and names and not named.issuperset((i - 1, i)):
            start = joined.pop()[0]
        joined.append((start, end))
    return joined


def cut(text: str, columns: list[Span] | None) -> list[str]:
    """Cut a line into pieces that join to it again, each a field with the blanks before it."""
    tokens = list(TOKEN.finditer(text))
    if columns is None or _are_in_place(tokens, columns):
        ends = [token.end() for token in tokens]
    elif _are_in_place(phrases := list(_PHRASE.finditer(text)), columns):
        ends = [phrase.end() for phrase in phrases]
    else:
        places = [_nearest(token.span(), columns) for token in tokens]
        lasts = {place: token.end() for place, token in zip(places, tokens, strict=True)}
        firsts = {
            place: token.start() for place, token in zip(places[::-1], tokens[::-1], strict=True)
        }
        ends = []
        for place, (_, end) in enumerate(columns):
            # A blank field keeps its width, up to the next word.
            room = min(
                (start - 1 for other, start in firsts.items() if other > place), default=len(text)
            )
            ends.append(lasts.get(place) or max(min(end, room), ends[-1] if ends else 0))
    return [
        text[start:end] for start, end in zip([0, *ends], [*ends[:-1], len(text)], strict=False)
    ]


def _are_in_place(tokens: list[re.Match[str]], columns: list[Span]) -> bool:
    """Tell a line with one word for each column, even if a wide value pushed the others along."""
    pairs = zip(tokens, columns, strict=False)
    return len(tokens) == len(columns) and all(token.end() > start for token, (start, _) in pairs)


def _overlap(one: Span, other: Span) -> int:
    return min(one[1], other[1]) - max(one[0], other[0])


def _nearest(span: Span, columns: list[Span]) -> int:
    return max(range(len(columns)), key=lambda i: _overlap(span, columns[i]))
