"""Answers as they come back: a queries file that a spreadsheet has saved, or a DataFrame."""

import csv
import os
import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import pandas as pd

from centralnorm.common.atomic import check_local, expand_home
from centralnorm.common.extras import import_extra
from centralnorm.common.labels import as_pandas
from centralnorm.common.warning import MOST_NAMES
from centralnorm.scanning.keys import exact_text
from centralnorm.scanning.lines import COLUMNS, FINDING
from centralnorm.tables.formulas import defuse, restore
from centralnorm.tables.read.encoding import find_encoding, open_text
from centralnorm.tables.read.formats import identify
from centralnorm.tables.source import Origin

_DELIMITERS = ",;\t|"
#: The names of the columns are looked for in so many lines, which leaves room for a title.
_MOST_TITLE_LINES = 50
_NO_HEADER = (
    "it has no columns 'key' and 'answer'. Give the file that --queries wrote, or "
    "report.queries, with the answers filled in."
)


class Answer(NamedTuple):
    """A line with an answer or a note."""

    #: Such as "queries.csv, line 7".
    place: str
    #: Its cells as text, under `lines.COLUMNS` and any other names.
    cells: dict[str, str]
    #: The decimal mark of its file, if that shows.
    decimal: str | None

    @property
    def text(self) -> str:
        """What was answered; "" for a mere note."""
        return self.cells["answer"]

    @property
    def is_on_finding(self) -> bool:
        """Whether it is about a finding, and not about one cell or row."""
        return self.cells["key"].startswith(FINDING)


def read_answers(answers: Any) -> list[Answer]:
    """Read a file, a DataFrame, a list of those, or None."""
    if answers is None:
        return []
    if isinstance(answers, list | tuple):
        return [answer for one in answers for answer in read_answers(one)]
    if isinstance(answers, str | os.PathLike):
        found = _from_file(answers)
    elif hasattr(answers, "columns"):
        found = _from_frame(as_pandas(answers))
    else:
        raise TypeError(f"answers takes a DataFrame or a path, not a {type(answers).__name__}.")
    if keyless := [answer for answer in found if answer.text and not answer.cells["key"]]:
        refuse(
            [f"{answer.place} has an answer, but no key to find its row by" for answer in keyless]
        )
    return [answer for answer in found if answer.cells["key"]]


def refuse(problems: list[str]) -> NoReturn:
    """Stop, since a misread answer could let a true value be overwritten."""
    rest = f" And {len(problems) - MOST_NAMES:,} more." * (len(problems) > MOST_NAMES)
    raise ValueError(f"Cannot follow the answers. {'. '.join(problems[:MOST_NAMES])}.{rest}")


def _from_frame(frame: pd.DataFrame) -> list[Answer]:
    names = _names(map(str, frame.columns))
    if "answer" not in names or not {"key", "kind"} & {*names}:
        raise ValueError(f"Cannot read the answers: {_NO_HEADER}")
    rows = frame.itertuples(name=None)
    lines = ((f"The line with index {label}", [*map(exact_text, cells)]) for label, *cells in rows)
    return [_with_finding_key(answer) for answer in _answers(names, lines, ".")]


def _with_finding_key(answer: Answer) -> Answer:
    """Let a line of ``report.findings``, which has a kind but no key, be answered too."""
    cells = dict(answer.cells)
    if cells["key"] or not cells.get("kind") or not (cells["answer"] or cells["note"]):
        return answer
    kind = cells.pop("kind")
    cells = {name: text for name, text in cells.items() if name not in ("count", "positions")}
    return answer._replace(cells=cells | {"key": FINDING + kind, "check": kind})


def _from_file(path: str | os.PathLike[str]) -> list[Answer]:
    check_local(path)
    file = expand_home(path)
    origin = Origin(str(path), None, file.read_bytes())
    try:
        kind, origin = identify(origin)
        tables = list(_delimited(origin) if kind == "text" else _sheets(origin, kind))
        if not tables:
            raise ValueError(_NO_HEADER)
    except ValueError as error:
        raise ValueError(f"Cannot read the answers in {path}: {error}") from error
    return [answer for table in tables for answer in table]


def _delimited(origin: Origin) -> Iterator[list[Answer]]:
    with open_text(origin, find_encoding(origin, None)[0]) as stream:
        lines = stream.readlines()
    for start, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            if _is_header(cell.strip('" \r\n') for cell in line.split(delimiter)):
                (_, header), *records = _records(origin.name, lines, start, delimiter)
                yield _answers(_names(header), records, None if delimiter == ";" else ".")
                return


def _records(
    name: str, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[str, list[str]]]:
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for cells in reader:
            yield f"{Path(name).name}, line {number}", [_undefused(c) for c in cells]
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"the quotes from line {number} on do not pair up ({error}).") from error


def _sheets(origin: Origin, kind: str) -> Iterator[list[Answer]]:
    if kind == "excel":
        import_extra("openpyxl", "excel", "Reading answers from a workbook")
    elif kind in ("xls", "xlsb", "ods"):
        import_extra("python_calamine", "calamine", f"Reading answers from an .{kind} file")
    else:
        raise ValueError("it is neither CSV nor a workbook.")
    engine: Any = "openpyxl" if kind == "excel" else "calamine"
    try:
        sheets = pd.read_excel(
            origin.open(), None, header=None, dtype=object, na_filter=False, engine=engine
        )
    except Exception as error:  # Each engine has its own errors for a damaged file.
        raise ValueError(f"the workbook is damaged ({error}). Save it again.") from error
    for title, sheet in sheets.items():
        name = Path(origin.name).name + f", sheet {title!r}" * (len(sheets) > 1)
        rows = [
            (f"{name}, line {number}", [_sheet_text(cell) for cell in cells])
            for number, cells in enumerate(sheet.to_numpy().tolist(), 1)
        ]
        for start, (_, cells) in enumerate(rows[:_MOST_TITLE_LINES]):
            if _is_header(cells):
                yield _answers(_names(cells), rows[start + 1 :], ".")
                break


def _answers(
    names: list[str], lines: Iterable[tuple[str, list[str]]], decimal: str | None
) -> list[Answer]:
    """Keep the lines in which something was written. `decimal` is the mark unless they show one."""
    if repeated := [name for name in COLUMNS if names.count(name) > 1]:
        raise ValueError(f"there are two columns named {repeated[0]!r}. Keep one.")
    kept = []
    for place, texts in lines:
        # A first column without a name is the index that pandas or R wrote.
        if any(text and not name for name, text in zip_longest(names[1:], texts[1:])):
            raise ValueError(
                f"{place} has text outside the named columns. Move it under 'answer' or 'note', "
                "in quotes if it has a comma."
            )
        cells = dict.fromkeys(COLUMNS, "") | {n: t for n, t in zip(names, texts, strict=False) if n}
        if re.fullmatch(r"[01],\d+", cells["probability"]):
            decimal = ","
        is_written = any(cells[name] for name in cells if name not in COLUMNS)
        if (cells["answer"] or cells["note"] or is_written) and not _is_header(texts):
            kept.append((place, cells))
    return [Answer(place, cells, decimal) for place, cells in kept]


def _is_header(cells: Iterable[str]) -> bool:
    return {"key", "answer"} <= {cell.strip().casefold() for cell in cells}


def _names(header: Iterable[str]) -> list[str]:
    names = [re.sub(r"^Unnamed: \d+$", "", name.strip()) for name in header]
    return [name.casefold() if name.casefold() in COLUMNS else name for name in names]


def _undefused(text: str) -> str:
    """Take off the apostrophes that keep a spreadsheet from calculating a cell."""
    plain = re.sub(r"(?<=[,;\t])'", "", restore(text))
    return (plain if defuse(plain) == text else restore(text)).strip()


def _sheet_text(cell: object) -> str:
    # An empty cell is "", so pandas gives NaN only for the likes of #NAME?.
    return "#ERROR" if cell != cell else exact_text(cell)
