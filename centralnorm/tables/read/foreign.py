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
from pathlib import Path
from typing import Any

#: The memory that a library may take, and its time: at the least, and for each byte of the file.
_MOST_BYTES, _BYTES_A_BYTE = 3_000_000_000, 50
_MOST_SECONDS, _SECONDS_A_BYTE = 60, 2e-6


def read_apart(kind: str, content: bytes, most_cells: int) -> Any:
    """Return what the library for `kind` reads from `content`, or raise a ValueError."""
    with tempfile.TemporaryDirectory(prefix="centralnorm-") as folder:
        path = Path(folder, f"table.{kind}")
        path.write_bytes(content)
        command = [sys.executable, "-P", __file__, str(path), str(most_cells)]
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


def _read_statistics(path: Path) -> tuple[dict[str, Any], dict[str, list[Any]], set[str]]:
    """Return the columns, the codes that each declares as missing, and the nominal ones."""
    import pyreadstat

    kind = path.suffix[1:]
    read = getattr(pyreadstat, f"read_{kind}")
    columns, about = read(str(path), output_format="dict")
    # Asked for the codes, the library would also leave them among the values.
    declared = (
        read(str(path), metadataonly=True, user_missing=True, output_format="dict")[
            1
        ].missing_ranges
        if kind == "sav"
        else {}
    )
    nominal = {
        name
        for name, labels in about.variable_value_labels.items()
        if about.variable_measure.get(name) == "nominal"
        and all(value in labels or value is None or value != value for value in columns[name])
    }
    return {name: list(values) for name, values in columns.items()}, declared, nominal


def _main(path: Path, most_cells: int) -> None:
    with suppress(ImportError, OSError, ValueError):  # Not every system has such a limit.
        import resource

        limit = _MOST_BYTES + _BYTES_A_BYTE * path.stat().st_size
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    output, sys.stdout = sys.stdout.buffer, io.StringIO()
    workbook = path.suffix in (".xls", ".xlsb", ".ods")
    pickle.dump(_read_workbook(path, most_cells) if workbook else _read_statistics(path), output)


if __name__ == "__main__":
    _main(Path(sys.argv[1]), int(sys.argv[2]))
