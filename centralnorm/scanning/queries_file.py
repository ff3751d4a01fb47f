"""The queries file: the findings, open queries and earlier answers, as CSV or a workbook."""

import codecs
import shutil
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from centralnorm.common.atomic import PathLike, expand_home
from centralnorm.common.extras import import_extra
from centralnorm.scanning.answers.reading import Answer, read_answers
from centralnorm.scanning.digest import Digest
from centralnorm.scanning.lines import COLUMNS, as_lines, finding_lines
from centralnorm.tables.write.export import append_csv
from centralnorm.tables.write.form import Field, write_form

_OTHER_FORMATS = (".xlsm", ".xls", ".ods", ".parquet", ".pq", ".html", ".json")
_HINT = (
    "keep: it is right. accept: take the suggestion, or leave out a whole row. empty: it is "
    "unknown. Or type the true value."
)
_FIELDS = {
    "key": Field(12, is_hidden=True),
    "row": Field(16),
    "groups": Field(18),
    "position": Field(9, is_hidden=True, is_number=True),
    "place": Field(11),
    "column": Field(14),
    "observed": Field(12),
    "suggested": Field(12),
    "probability": Field(12, is_number=True),
    "check": Field(14, is_hidden=True),
    "message": Field(56),
    "answer": Field(12, is_input=True, choices=("keep", "accept", "empty"), hint=_HINT),
    "note": Field(26, is_input=True),
    "status": Field(14),
}


def check_queries_path(path: PathLike, answers: Sequence[Answer]) -> None:
    """Refuse a format that cannot be written, and a file with answers that would be lost."""
    suffix = Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"Cannot write {path}: queries go to a .csv, .tsv or .xlsx file.")
    if suffix == ".xlsx":
        import_extra("openpyxl", "excel", "Writing an Excel workbook")
    try:
        there = read_answers(path) if expand_home(path).is_file() else []
    except (OSError, ValueError):
        return
    given = {_substance(answer) for answer in answers}
    if any(answer.text and _substance(answer) not in given for answer in there):
        raise ValueError(
            f"Cannot write {path}: it holds answers, which would be lost. Give it as answers= "
            "(--answers) too, so that they are carried along, or choose another name."
        )


def write_queries(
    open_lines: Iterable[pd.DataFrame], digest: Digest, n_rows: int, path: Path
) -> None:
    """Write the file, given the open lines of each part. Only a workbook is held in memory."""
    findings, record = finding_lines(digest.patterns, n_rows)[0], digest.record.lines
    # A note on a finding that is still open goes on that finding's own line.
    notes = record[record["answer"] == ""].drop_duplicates(["key", "column"])
    own = ["key", "column", "note", *record.columns[len(COLUMNS) :]]
    noted = notes[own].reset_index().merge(findings[["key", "column"]])
    findings = findings.drop(columns="note").merge(noted[own], how="left")
    pieces = (
        as_lines(piece.reindex(columns=record.columns))
        for some in ([findings], open_lines, [record.drop(index=noted["index"])])
        for piece in some
    )
    if path.suffix.lower() == ".xlsx":
        fields = [_FIELDS.get(name, Field(16)) for name in record.columns]
        write_form(pd.concat(pieces), fields, "Queries", path)
    else:
        _write_text(pieces, path)


def _write_text(pieces: Iterable[pd.DataFrame], path: Path) -> None:
    """Write CSV. Beyond ASCII it gets a byte order mark, without which Excel garbles it."""
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, path.name)
        for number, piece in enumerate(pieces):
            append_csv(piece, plain, header=not number)
        with plain.open("rb") as lines, path.open("wb") as output:
            if path.suffix and not all(line.isascii() for line in lines):
                output.write(codecs.BOM_UTF8)
            lines.seek(0)
            shutil.copyfileobj(lines, output)


def _substance(answer: Answer) -> tuple[str, ...]:
    return answer.cells["key"], answer.cells["column"], answer.text.casefold()
