"""The files that both commands read and write."""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from centralnorm.common.atomic import PathLike, atomic_paths, expand_home, naming_full_disk, pour


@contextmanager
def drafts(
    outputs: dict[str, str | None], inputs: Sequence[PathLike | None]
) -> Iterator[dict[str, Path]]:
    """Yield a draft for each output that was asked for, and publish all of them or none.

    The draft of "-" goes to standard output, last, so a failed command prints no half result.
    """
    files = {name: path for name, path in outputs.items() if path not in (None, "-")}
    # Standard input may be redirected from the very file that an output names.
    sources = ["/dev/stdin" if path == "-" else expand_home(path) for path in inputs if path]
    with tempfile.TemporaryDirectory(prefix="centralnorm-") as folder:
        piped = {name: Path(folder, name) for name, path in outputs.items() if path == "-"}
        with atomic_paths([str(path) for path in files.values()], inputs=sources) as paths:
            yield dict(zip(files, paths, strict=True)) | piped
        for path in piped.values():
            with naming_full_disk("standard output"):
                _print_file(path)


def load_model(path: str, kind: type, command: str, n_jobs: int) -> Any:
    """Load a saved model that suits `command`."""
    from centralnorm.persist.files import load  # Most commands load no model.

    model = load(expand_home(path))
    if not isinstance(model, kind):
        raise ValueError(
            f"{path} holds a fitted {type(model).__name__}, which '{command}' cannot use. Give a "
            f"model that 'centralnorm {command} --save' wrote."
        )
    loaded: Any = model
    return loaded.set_params(n_jobs=n_jobs)


def _print_file(path: Path) -> None:
    if not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(path.read_text(encoding="utf-8", errors="replace"))
        return
    sys.stdout.flush()
    with path.open("rb") as stream:
        pour(stream, sys.stdout.buffer)
    sys.stdout.flush()
