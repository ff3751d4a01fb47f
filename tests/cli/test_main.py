import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import centralnorm as cn
from centralnorm.cli import scan
from centralnorm.cli.messages import progress_bar
from centralnorm.common.progress import advance, begin

ROOT = Path(cn.__file__).parents[1]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "centralnorm", "scan", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "--fail-above" in done.stdout
    assert not imported & {"numpy", "pandas", "sklearn", "matplotlib", "rich"}


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("scan absent.csv", 1, "no such file"),
        ("scan s3://bucket/*.csv", 1, "is a remote address"),
        ("transform items.csv -o s3://bucket/new.csv", 1, "is a remote address"),
        ("scan items.csv --cells new.csv --rows NEW.csv", 1, "only its case differs"),
        ("scan empty.csv", 1, "Cannot read empty.csv"),
        ("scan words.csv", 1, "no column of measurements"),
        ("scan *.parquet", 1, "no file matches"),
        ("scan folder", 1, "has no part"),
        ("scan . --cleaned new.csv", 1, "--cleaned takes one file"),
        ("scan items.csv --columns mas", 1, "Did you mean 'mass'"),
        ("scan items.csv --cells ./items.csv", 1, "it is the input"),
        ("scan items.csv --cells new.csv --rows new.csv", 1, "another output"),
        ("scan items.csv -o nowhere/report.html", 1, "create the folder"),
        ("scan items.csv -o new.csv", 1, "writes a web page"),
        ("scan items.csv -o new.tsv", 1, "writes a web page"),
        ("scan items.csv -o new.json", 1, "or --json"),
        ("scan items.csv --rows new.xls", 1, "writes text"),
        ("scan items.csv --delimiter ;", 1, "read as a single column"),
        ("scan items.csv --cells new.xlsx", 1, "writes text"),
        ("scan items.csv --cleaned new.doc", 1, "Cannot write a .doc"),
        ("scan items.csv --model absent.json", 1, "absent.json: No such file"),
        ("scan items.csv --model words.csv", 1, "no centralnorm model"),
        ("transform items.csv -o items.csv", 1, "it is the input"),
        ("scan items.csv --alpha 5", 2, "below 0.5"),
        ("scan . --scheduler nonsense://x", 2, "tcp://HOST:8786"),
        ("scan items.csv --sheet a --sheet b", 2, "once for each"),
        ("scan items.csv --jobs 0", 2, "number of cores"),
        ("scan items.csv --fail-above 0.02", 2, "such as 2%"),
        ("scan items.csv --model m.json --alpha 0.1", 2, "--alpha cannot be changed"),
        ("scan items.csv --cells - --json", 2, "both go to standard output"),
        ("scan --json words.csv items.csv", 2, "the name of a table"),
        ("transform items.csv --inverse", 2, "needs the --model"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(run, command, code, message):
    Path("empty.csv").touch()
    Path("words.csv").write_text("a,b\nx,y\nz,w\n")
    Path("folder").mkdir()
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    done = run(command)
    assert (done.code, done.out, done.err.count("\n")) == (code, "", 1)
    assert message in done.err
    assert {path: path.stat().st_mtime_ns for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("failure", "code"), [(OSError(28, "No space"), 1), (KeyboardInterrupt, 130)]
)
def test_a_late_failure_leaves_no_output(run, monkeypatch, failure, code):
    def fail(*_):
        raise failure

    monkeypatch.setattr(scan, "save", fail)
    Path("report.html").write_text("old")
    done = run("scan items.csv --columns mass -o report.html --cells c.csv --json --save m.json")
    assert (done.code, done.out) == (code, "")
    assert sorted(path.name for path in Path().iterdir()) == ["items.csv", "report.html"]
    assert Path("report.html").read_text() == "old"


def test_a_file_name_cannot_steer_the_terminal(run):
    assert "\x1b" not in run("scan \x1b[2Jabsent.csv").err


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_alone(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with progress_bar():
        begin("Reading")
        advance("Judging rows", 1, 2)
    out, err = capsys.readouterr()
    assert (out, "Judging rows" in err) == ("", terminal)


def test_a_label_cannot_steer_the_terminal(run, table, monkeypatch):
    table.assign(name="\x1b[2J\x9b" + table["name"]).to_csv("items.csv", index=False)
    monkeypatch.setattr(sys.stdout.buffer, "isatty", lambda: True)
    out = run("transform items.csv").out
    assert "[2J" in out
    assert not {"\x1b", "\x9b"} & set(out)


def test_home_works_in_every_path(run, monkeypatch, tmp_path):
    for variable in "HOME", "USERPROFILE":
        monkeypatch.setenv(variable, str(tmp_path))
    assert run("transform ~/items.csv --save ~/m.json --output=~/new.csv").code == 0
    assert run("transform ~/new.csv --model ~/m.json --inverse").code == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups and named pipes")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_stopping_run_py_prints_no_traceback_and_leaves_no_draft(tmp_path, stop):
    os.mkfifo(tmp_path / "pipe")
    script = (
        f"import runpy, signal, sys; main = runpy.run_path({str(ROOT / 'run.py')!r})['main'];"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "main.__globals__.update(PYTHON=sys.executable, set_up=len);"
        "main(['transform', 'pipe', '-o', 'new.csv'])"
    )
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "start_new_session": True}
    # The pipe opens when the command starts to read, and by then it has made its draft.
    with (
        subprocess.Popen([sys.executable, "-c", script], **options) as child,
        (tmp_path / "pipe").open("w"),
    ):
        os.killpg(child.pid, stop)
        assert (child.wait(60), child.stderr.read()) == (130, b"centralnorm: interrupted\n")
    assert [path.name for path in tmp_path.iterdir()] == ["pipe"]


def test_option_that_is_overruled_is_named(run):
    done = run("transform items.csv -o a.csv -o b.csv")
    assert "-o is given twice, so 'a.csv' is ignored" in done.err
    assert Path("b.csv").exists()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
def test_ctrl_c_reaches_no_worker_of_a_local_cluster():
    pytest.importorskip("distributed")
    script = """
import os, signal, time
from centralnorm.distributed.cluster import connect
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with connect(None, 1):
        os.killpg(0, signal.SIGINT)
        time.sleep(60)
except KeyboardInterrupt:
    print("interrupted")
"""
    options = {"cwd": ROOT, "capture_output": True, "start_new_session": True, "timeout": 120}
    done = subprocess.run([sys.executable, "-c", script], check=True, **options)
    assert (done.stdout, done.stderr) == (b"interrupted\n", b"")
