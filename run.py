"""Run centralnorm from a checkout, in an environment that sets itself up in .venv.

    python3 run.py scan FILE -o report.html    (or any other centralnorm command)
    python3 run.py test [pytest options]       (-m slow runs those that it leaves out)
    python3 run.py docs [--quick]              (the manual, as a web site in build/manual)

It needs only Python, and the network only when pyproject.toml has changed.
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def set_up(extra: str) -> None:
    """Install the checkout with an extra, unless that was done already."""
    recipe = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra}"
    if stamp.exists() and stamp.read_text() == recipe:
        return
    print(f"Installing centralnorm[{extra}] into {ENVIRONMENT} ...", file=sys.stderr)
    if not any(ENVIRONMENT.glob("installed-*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=sys.platform != "win32")
    install = [PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]"]
    if subprocess.run(install, cwd=ROOT, stdout=sys.stderr, check=False).returncode:
        sys.exit("The installation failed; pip's message is above.")
    # As pip does for an ordinary install: Python may be told not to write byte code itself.
    subprocess.run([PYTHON, "-m", "compileall", "-q", "centralnorm"], cwd=ROOT, check=False)
    stamp.write_text(recipe)


def hand_over(command: list[str | Path]) -> int:
    """Run `command`, and leave Ctrl-C to it: it has drafts to remove before it ends."""
    if sys.platform != "win32":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def main(arguments: list[str]) -> int:
    """Run the tests, the build of the manual or the command line, and return the exit code."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("centralnorm needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        set_up("test")
        pytest = [PYTHON, "-m", "pytest", "-q", "--numprocesses=auto", "-m", "not slow"]
        # There is one test process a core, so more threads would only get in the way.
        os.environ["OMP_NUM_THREADS"] = "1"
        os.chdir(ROOT)
        return hand_over([*pytest, *arguments[1:]])
    if arguments[:1] == ["docs"]:
        set_up("docs")
        os.environ["PYTHONPATH"] = str(ROOT)
        return hand_over([PYTHON, "-m", "docs.builder", *arguments[1:]])
    set_up("all")
    return hand_over([PYTHON, "-m", "centralnorm", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
