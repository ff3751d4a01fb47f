"""The command line. Nothing heavy is imported before the arguments are known to be sound."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from centralnorm.cli.arguments import FAILED, INTERRUPTED, PIPE_CLOSED, parse
from centralnorm.cli.messages import say
from centralnorm.common.warning import CentralNormWarning


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    arguments = parse(argv)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            # A label that the terminal's encoding lacks is no reason to fail.
            stream.reconfigure(errors="backslashreplace")
    try:
        with _stopping_cleanly(), warnings.catch_warnings():
            warnings.simplefilter("always", CentralNormWarning)
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            code: int = import_module(f"{__name__}.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # As after `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED
    except MemoryError:
        say("error: Out of memory. Split the table into parts, and scan their folder.")
        return FAILED
    except (ImportError, OSError, ValueError) as error:
        say(f"error: {_describe(error)}")
        return FAILED
    return code


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Treat SIGTERM, which `kill` and `timeout` send, as Ctrl-C, so that drafts are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)
