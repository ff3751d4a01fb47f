"""The files behind the folders and patterns that name a table in parts."""

import glob
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from centralnorm.common.atomic import check_local, expand_home
from centralnorm.common.warning import MOST_NAMES, warn

PART_SUFFIXES = (".csv", ".tsv", ".parquet", ".pq", ".jsonl", ".ndjson")
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
#: What Spark, Hive and desktops keep beside a table, and nobody takes for data.
_BOOKKEEPING = re.compile(
    r"_SUCCESS|_(?:common_)?metadata|_(?:started|committed)_\d+|.*\.crc|\.DS_Store|\.centralnorm-.*"
)


def find_parts(names: Sequence[str], *, always: bool = False) -> list[Path] | None:
    """Return the files behind folders and patterns; None for one plain file, unless `always`.

    A warning names whatever else is there.
    """
    for name in names:
        check_local(name)
    first = expand_home(names[0])
    if len(names) == 1 and not (always or first.is_dir() or _is_pattern(first)):
        return None
    if "-" in names:
        raise ValueError("Standard input cannot be scanned on Dask. Give it alone, or name files.")
    passed: list[Path] = []
    parts: dict[Path, Path] = {}
    for part in (part for name in names for part in _expand(expand_home(name), passed)):
        if parts.setdefault(part.resolve(), part.absolute()) != part.absolute():
            passed.append(part)
    if passed := [path for path in passed if path.absolute() not in parts.values()]:
        rest = f" and {len(passed) - MOST_NAMES:,} more" * (len(passed) > MOST_NAMES)
        warn(
            f"Not scanned: {', '.join(map(str, passed[:MOST_NAMES]))}{rest}. A folder gives each "
            f"of its {', '.join(PART_SUFFIXES)} files once, unless the name starts with . or _. "
            "To scan another file, name it too."
        )
    return list(parts.values())


def _is_pattern(path: Path) -> bool:
    return not path.exists() and any(mark in str(path) for mark in "*?[")


def _expand(path: Path, passed: list[Path]) -> list[Path]:
    if _is_pattern(path):
        # Path.glob takes no absolute pattern.
        matches = list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        problem = "no file matches it. Check the pattern."
    elif path.is_dir():
        matches = [path]
        problem = f"the folder has no part ({', '.join(PART_SUFFIXES)}). Give a pattern for others."
    else:
        matches = [path] if path.exists() else []
        problem = "there is no such file. Check the name."
    found: list[Path] = []
    for match in matches:
        found += _inside(match, passed, set()) if match.is_dir() else [match]
    if not found:
        raise FileNotFoundError(f"Cannot read {path}: {problem}")
    return sorted(found, key=_natural_order)


def _inside(folder: Path, passed: list[Path], seen: set[str]) -> Iterator[Path]:
    """Yield the parts at any depth, through links too, and add the other files to `passed`."""
    seen.add(os.path.realpath(folder))
    for path in sorted(folder.iterdir(), key=lambda path: (path.is_symlink(), path)):
        name = path.name.lower()
        name = Path(name).stem if name.endswith(_PACKED_SUFFIXES) else name
        hidden = name.startswith((".", "_"))
        if not hidden and path.is_dir() and os.path.realpath(path) not in seen:
            yield from _inside(path, passed, seen)
        elif not hidden and path.is_file() and name.endswith(PART_SUFFIXES):
            yield path
        elif not _BOOKKEEPING.fullmatch(path.name):
            passed.append(path)


def _natural_order(path: Path) -> list[str | int]:
    """Put part.2 before part.10."""
    pieces = re.split(r"(\d+)", str(path))
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]
