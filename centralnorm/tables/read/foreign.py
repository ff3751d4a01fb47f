"""Formats that compiled libraries read: old and open workbooks, and files of statistics programs.

A broken file can crash such a library, or make it take all memory, so it runs in a process of its
own: this file is run as a script, and for that reason imports little.
"""

import datetime
import io
import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

#: The memory that a library may take, and its time: at the least, and for each byte of the file.
_MOST_BYTES, _BYTES_A_BYTE = 3_000_000_000, 50
_MOST_SECONDS, _SECONDS_A_BYTE = 60, 2e-6
#: The exit code of the script when the text cannot be decoded.
_WRONG_ENCODING = 65


def read_apart(kind: str, content: bytes, most_cells: int, encoding: str | None = None) -> Any:
    """Return what the library for `kind` reads from `content`, or raise a ValueError.

    An `encoding` overrules the one that a file of a statistics program declares.
    """
    with tempfile.TemporaryDirectory(prefix="centralnorm-") as folder:
        path = Path(folder, f"table.{kind}")
        path.write_bytes(content)
        command = [sys.executable, "-P", __file__, str(path), str(most_cells), encoding or ""]
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        with suppress(subprocess.TimeoutExpired):
            done = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_MOST_SECONDS + _SECONDS_A_BYTE * len(content),
                env=os.environ | threads | {"PYTHONPATH": os.pathsep.join(sys.path)},
                check=False,
            )
            if not done.returncode:
                return pickle.loads(done.stdout)
            if done.returncode == _WRONG_ENCODING:
                raise ValueError(
                    f"its text is not valid {encoding or 'in the encoding that it declares'}. Give "
                    "its encoding, as in encoding='cp1252' (--encoding cp1252)."
                )
    raise ValueError(
        f"this .{kind} file is damaged, has a password, or spans too many cells. Save it as CSV."
    )


def _read_workbook(
    path: Path, most_cells: int
) -> list[tuple[str, bool, dict[int, dict[int, Any]]]]:
    """Return each sheet's title, whether it is visible, and its filled cells by row and column."""
    import python_calamine as calamine

    book = calamine.CalamineWorkbook.from_path(path)
    sheets = []
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        rows = {}
        # The rows come from the first of the sheet, and the columns from the first that is used.
        for place, values in enumerate(sheet.iter_rows() if sheet.start else (), 1):
            numbered = enumerate(values, sheet.start[1] + 1 if sheet.start else 1)
            if cells := {
                i: _plain(value) for i, value in numbered if value != "" and str(value).strip()
            }:
                rows[place] = cells
                most_cells -= len(cells)
                if most_cells < 0:
                    raise MemoryError
        sheets.append((about.name, about.visible == calamine.SheetVisibleEnum.Visible, rows))
    return sheets


def _plain(value: Any) -> Any:
    """Give a cell the type that it has in an .xlsx workbook."""
    if type(value) is datetime.date:
        return datetime.datetime.combine(value, datetime.time())
    return (
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < 1e15
        else value
    )


def _read_statistics(
    path: Path, encoding: str
) -> tuple[dict[str, Any], dict[str, list[Any]], set[str]]:
    """Return the columns, the codes that each declares as missing, and the nominal ones."""
    import pyreadstat

    def decode(cell: Any) -> Any:
        # The library knows encodings by other names than Python does, so it is asked for
        # Latin-1, which hands over the bytes as they are.
        wanted = encoding and isinstance(cell, str)
        return cell.encode("latin-1").decode(encoding) if wanted else cell

    kind = path.suffix[1:]
    options = {"encoding": "ISO-8859-1"} if encoding else {}
    read = partial(getattr(pyreadstat, f"read_{kind}"), str(path), output_format="dict", **options)
    columns, about = read()
    # Asked for the codes, the library would also leave them among the values.
    declared = read(metadataonly=True, user_missing=True)[1].missing_ranges if kind == "sav" else {}
    nominal = {
        name
        for name, labels in about.variable_value_labels.items()
        if about.variable_measure.get(name) == "nominal"
        and all(value in labels or value is None or value != value for value in columns[name])
    }
    return (
        {decode(name): list(map(decode, values)) for name, values in columns.items()},
        {decode(name): codes for name, codes in declared.items()},
        set(map(decode, nominal)),
    )


def _main(path: Path, most_cells: int, encoding: str) -> None:
    with suppress(ImportError, OSError, ValueError):  # Not every system has such a limit.
        import resource

        limit = _MOST_BYTES + _BYTES_A_BYTE * path.stat().st_size
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    output, sys.stdout = sys.stdout.buffer, io.StringIO()
    workbook = path.suffix in (".xls", ".xlsb", ".ods")
    try:
        found = _read_workbook(path, most_cells) if workbook else _read_statistics(path, encoding)
    except Exception as error:
        # pyreadstat has one class for all its errors.
        if not workbook and (isinstance(error, UnicodeError) or "encoding" in str(error)):
            sys.exit(_WRONG_ENCODING)
        raise
    pickle.dump(found, output)


if __name__ == "__main__":
    _main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
