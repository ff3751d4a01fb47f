"""Messages and progress, on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

from centralnorm.common.progress import reporting


def say(message: str) -> None:
    """Print one line. Control characters from a table or a file name never reach the terminal."""
    line = "".join(letter if letter.isprintable() else " " for letter in message)
    print(f"centralnorm: {line}", file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[None]:
    """Within the block, show the running step if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    # Imported here, so that --help and scripts do not wait for Rich.
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = *Progress.get_default_columns()[:3], TimeElapsedColumn()
    console, one_at_a_time = Console(stderr=True, soft_wrap=True), Lock()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:

        def show(step: str, done: int, total: int | None) -> None:
            with one_at_a_time:
                for task in bar.tasks:
                    if task.description == step:
                        bar.update(task.id, completed=done, total=total)
                        return
                    bar.remove_task(task.id)
                bar.add_task(step, total=total, completed=done)

        with reporting(show):
            yield
