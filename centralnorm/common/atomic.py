"""Files that are written whole or not at all."""

import errno
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]

#: pathlib makes one slash of the two.
_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+]+://|(?:https?|s3|gs|ftp):/")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
#: How a rename fails on a file that is bind-mounted, as into a container. It can still be written.
_NOT_REPLACEABLE = (errno.EBUSY, errno.EXDEV)
#: As many as Linux follows.
_MOST_LINKS = 40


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
            with naming_full_disk(path):
                drafts.append(_create_draft(path))
            cleanup.callback(drafts[-1].unlink, missing_ok=True)
        try:
            yield list(drafts)
        except OSError as error:
            if error.errno not in _DISK_FULL or not targets:
                raise
            # The user knows the outputs, not their drafts. A failed write may name no file at all.
            names = dict(zip(map(str, drafts), map(str, targets), strict=True))
            name = str(error.filename or " or ".join(names.values()))
            raise OSError(error.errno, os.strerror(error.errno), names.get(name, name)) from error
        _publish(drafts, targets)


@contextmanager
def naming_full_disk(name: PathLike) -> Iterator[None]:
    """Make the error of a full disk say that `name` was being written."""
    try:
        yield
    except OSError as error:
        if error.errno not in _DISK_FULL:
            raise
        raise OSError(error.errno, os.strerror(error.errno), os.fspath(name)) from error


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
    """Tell a pipe, a device or an open descriptor, which must be written to and not replaced."""
    return path.exists() and (not path.is_file() or _descriptor(path) is not None)


def _descriptor(path: Path) -> int | None:
    """Return the open descriptor that a path such as /dev/stdout or /dev/fd/3 stands for."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and _real(path.parent) == _real(Path("/dev/fd")):
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _open_stream(path: Path) -> IO[bytes]:
    if (descriptor := _descriptor(path)) is None:
        return path.open("wb")
    # Opened anew by its name, the file behind `>> log` would be emptied.
    sys.stdout.flush()
    return os.fdopen(os.dup(descriptor), "wb")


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
    files = []
    for draft, path in zip(drafts, paths, strict=True):
        with naming_full_disk(path), draft.open("rb+") as content:
            if _is_stream(path):
                with _open_stream(path) as stream:
                    pour(content, stream)
            else:
                os.fsync(content.fileno())
                files.append((draft, path))
    with ExitStack() as backups, ExitStack() as undo:
        for number, (draft, path) in enumerate(files, 1):
            target, backup = _real(path), None
            with naming_full_disk(path):
                # Nothing can fail after the last move, so it needs no way back.
                if number < len(files) and target.exists():
                    backup = _sibling(target.parent, target.suffix)
                    backups.callback(backup.unlink, missing_ok=True)
                    _keep(target, backup)
                _move(draft, target)
            undo.callback(partial(_move, backup, target) if backup else target.unlink)
        undo.pop_all()


def _move(draft: Path, target: Path) -> None:
    """Rename `draft` to `target`, or overwrite a `target` that cannot be replaced."""
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno not in _NOT_REPLACEABLE or not target.is_file():
            raise
        _overwrite(draft, target)


def _overwrite(draft: Path, target: Path) -> None:
    """Copy `draft` into `target`, and put the old content back if that fails."""
    with tempfile.TemporaryFile(dir=draft.parent) as old:
        with target.open("rb") as content:
            shutil.copyfileobj(content, old)
        old.seek(0)
        try:
            with draft.open("rb") as new:
                _fill(target, new)
        except BaseException:
            _fill(target, old)
            raise


def _fill(target: Path, content: IO[bytes]) -> None:
    # The file is cut only at the end, so that the old content keeps its room on a full disk.
    with target.open("rb+") as file:
        shutil.copyfileobj(content, file)
        file.truncate()
        os.fsync(file.fileno())


def _keep(target: Path, backup: Path) -> None:
    with suppress(OSError):
        backup.hardlink_to(target)
        return
    shutil.copy2(target, backup)  # Some file systems have no hard links.
