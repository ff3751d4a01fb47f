"""The files behind the folders and patterns that name a table in parts."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path

from centralnorm.common.atomic import expand_home

PART_SUFFIXES = (".csv", ".tsv", ".parquet", ".pq")


def find_parts(names: Sequence[str], *, always: bool = False) -> list[Path] | None:
    """Return the files behind folders and patterns; None for one plain file, unless `always`."""
    first = expand_home(names[0])
    if len(names) == 1 and not (always or first.is_dir() or _is_pattern(first)):
        return None
    if "-" in names:
        raise ValueError("Standard input cannot be scanned on Dask. Give it alone, or name files.")
    parts = [part.absolute() for name in names for part in _expand(expand_home(name))]
    return list(dict.fromkeys(parts))


def _is_pattern(path: Path) -> bool:
    return not path.exists() and any(mark in str(path) for mark in "*?[")


def _expand(path: Path) -> list[Path]:
    if _is_pattern(path):
        # Path.glob takes no absolute pattern.
        matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        found = [part for one in matches for part in ([one] if one.is_file() else _inside(one))]
        problem = "no file matches it. Check the pattern."
    elif path.is_dir():
        found = _inside(path)
        problem = f"the folder has no part ({', '.join(PART_SUFFIXES)}). Give a pattern for others."
    else:
        found = [path] if path.exists() else []
        problem = "there is no such file. Check the name."
    if not found:
        raise FileNotFoundError(f"Cannot read {path}: {problem}")
    return sorted(found, key=_natural_order)


def _inside(folder: Path) -> list[Path]:
    """Spark and Hive keep their own files under names that start with a dot or an underscore."""
    return [
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in PART_SUFFIXES
        and path.is_file()
        and not any(name[0] in "._" for name in path.relative_to(folder).parts)
    ]


def _natural_order(path: Path) -> list[str | int]:
    """Put part.2 before part.10."""
    pieces = re.split(r"(\d+)", str(path))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]
