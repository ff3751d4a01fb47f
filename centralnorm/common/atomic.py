"""Files that are written whole or not at all."""

import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

#: pathlib makes one slash of the two.
_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+]+://|(?:https?|s3|gs|ftp):/")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")


def expand_home(path: PathLike) -> Path:
    """Expand a leading "~", but leave a name that only starts with one, such as ~$book.xlsx."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib's raises on such a name)


def check_local(path: PathLike) -> None:
    """Refuse the address of something on the web or in a cloud store."""
    if _ADDRESS.match(os.fspath(path)) and not Path(path).exists():
        raise ValueError(
            f"{os.fspath(path)} is a remote address, and centralnorm takes only local files. "
            "Download it, or mount its folder."
        )


def pour(content: IO[bytes], stream: IO[bytes]) -> None:
    """Copy a file to a stream. A terminal gets no control characters, which could steer it."""
    if not stream.isatty():
        shutil.copyfileobj(content, stream)
        return
    for line in content:
        stream.write(_CONTROL.sub("\ufffd", line.decode(errors="replace")).encode())


@contextmanager
def atomic_path(path: PathLike, *, inputs: Iterable[PathLike] = ()) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` if the block ends without an error.

    The temporary path has the extension of `path`. See `check_outputs` for what is refused.
    """
    with atomic_paths([path], inputs=inputs) as (draft,):
        yield draft


@contextmanager
def atomic_paths(
    paths: Sequence[PathLike], *, inputs: Iterable[PathLike] = ()
) -> Iterator[list[Path]]:
    """Yield one temporary path for each of `paths`, and put all in place or none."""
    check_outputs(paths, inputs=inputs)
    targets = [expand_home(path) for path in paths]
    with ExitStack() as cleanup:
        drafts = []
        for path in targets:
            drafts.append(_create_draft(path))
            cleanup.callback(drafts[-1].unlink, missing_ok=True)
        yield list(drafts)
        _publish(drafts, targets)


def check_outputs(paths: Iterable[PathLike], *, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse outputs that cannot be written, or that are an input or each other, links included.

    Call it before long work, to spare the user a late failure.
    """
    taken = [(expand_home(path), "it is the input") for path in inputs]
    folded: dict[str, Path] = {}
    for given in paths:
        check_local(given)
        path = expand_home(given)
        for other, reason in taken:
            if _same_file(path, other):
                raise ValueError(f"Cannot write {path}: {reason}. Choose another name.")
        taken.append((path, "another output has that name"))
        if path.is_dir():
            raise IsADirectoryError(f"Cannot write {path}: it is a folder. Give a file name.")
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError(f"Cannot write {path}: it is read-only. Choose another name.")
        if _is_stream(path):
            continue
        # On Windows and macOS, and on a stick or a share, such names are one file.
        if (twin := folded.setdefault(str(_real(path)).casefold(), path)) is not path:
            raise ValueError(
                f"Cannot write {path}: only its case differs from {twin}. Choose another name."
            )
        _check_unlocked(path)
        folder = _real(path).parent
        if not folder.is_dir():
            raise FileNotFoundError(f"Cannot write {path}: create the folder {folder} first.")
        if not os.access(folder, os.W_OK):
            raise PermissionError(
                f"Cannot write {path}: the folder {folder} is read-only. Choose another."
            )


def _check_unlocked(path: Path) -> None:
    if not path.is_file():
        return
    problem = f"Cannot write {path}: it is open in another program. Close it there"
    # LibreOffice and Excel mark what they have open with a file beside it.
    for marker in map(path.with_name, (f".~lock.{path.name}#", f"~${path.name}")):
        if os.path.lexists(marker):
            raise PermissionError(f"{problem}, or if it is not, delete {marker}.")
    try:
        with path.open("rb+") as file:  # Windows refuses this while another program has it.
            if sys.platform != "win32":
                import fcntl

                for lock in fcntl.flock, fcntl.lockf:
                    lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    lock(file, fcntl.LOCK_UN)
    except (BlockingIOError, PermissionError) as error:
        raise PermissionError(f"{problem}, or choose another name.") from error
    except OSError:
        pass  # Some file systems have no locks.


def _real(path: Path) -> Path:
    # Path.resolve raises RuntimeError on a loop of links before Python 3.13.
    return Path(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    """Tell a pipe or a device such as /dev/null, which must be written to and not replaced."""
    return path.exists() and not path.is_file()


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.is_file() and one.samefile(other)
    return _real(one) == _real(other)


def _sibling(folder: Path, suffix: str) -> Path:
    return folder / f".centralnorm-{secrets.token_hex(8)}{suffix}"


def _create_draft(path: Path) -> Path:
    # A rename is atomic only within one file system, hence the target's own folder.
    stream = _is_stream(path)
    draft = _sibling(Path(tempfile.gettempdir()) if stream else _real(path).parent, path.suffix)
    draft.touch(mode=0o600 if stream else 0o666, exist_ok=False)
    if path.is_file():
        shutil.copymode(path, draft)
    return draft


def _publish(drafts: list[Path], paths: list[Path]) -> None:
    moves = []
    for draft, path in zip(drafts, paths, strict=True):
        with draft.open("rb+") as content:
            if _is_stream(path):
                with path.open("wb") as stream:
                    pour(content, stream)
            else:
                os.fsync(content.fileno())
                moves.append((draft, _real(path)))
    with ExitStack() as backups, ExitStack() as undo:
        for draft, target in moves[:-1]:
            if target.exists():
                backup = _sibling(target.parent, target.suffix)
                backups.callback(backup.unlink, missing_ok=True)
                _keep(target, backup)
                draft.replace(target)
                undo.callback(backup.replace, target)
            else:
                draft.replace(target)
                undo.callback(target.unlink)
        # Nothing can fail after the last move, so it needs no way back.
        for draft, target in moves[-1:]:
            draft.replace(target)
        undo.pop_all()


def _keep(target: Path, backup: Path) -> None:
    with suppress(OSError):
        backup.hardlink_to(target)
        return
    shutil.copy2(target, backup)  # Some file systems have no hard links.
