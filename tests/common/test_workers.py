import multiprocessing
import os
import subprocess
import sys
import threading
import time
from functools import partial
from unittest.mock import Mock

import pytest

from centralnorm.common import trays, workers
from centralnorm.common.workers import LEAST_CELLS as LONG
from centralnorm.common.workers import Workers, borrow_workers


@pytest.mark.parametrize(
    ("n_cells", "n_jobs", "helpers", "processes"),
    [
        (LONG, None, 0, 0),
        (LONG - 1, 2, 1, 0),
        (LONG, 2, 1, 1),
        (LONG, 64, 1, 1),
        (1, 64, 2, 0),
        (50_000_000, 64, 2, 2),
    ],
)
def test_only_a_long_table_gets_processes(n_cells, n_jobs, helpers, processes):
    crew = Workers(n_cells, n_jobs)
    assert (crew.n_helpers, crew.n_processes) == (helpers, processes)


def test_another_process_joins_in_and_is_gone_afterwards():
    def work(item):
        time.sleep(0.01)
        return item, os.getpid()

    seen = []
    with Workers(LONG, 2) as crew:
        for item, pid in crew.map(work, range(10_000), 10_000):
            assert item == len(seen)
            seen.append(pid)
            if len(set(seen)) == 2:
                break
    (other,) = set(seen) - {os.getpid()}
    assert other not in [child.pid for child in multiprocessing.active_children()]


def wait_for(path):
    deadline = time.monotonic() + 60
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.01)


def test_a_fit_borrows_the_process_of_its_scan(tmp_path):
    home = os.getpid()

    def begun(name, *, dies=False):
        def work():
            (tmp_path / name).touch()
            return os._exit(1) if dies and os.getpid() != home else os.getpid()

        with borrow_workers(2) as crew:
            finish = crew.start(work)
            wait_for(tmp_path / name)
            return finish()

    with Workers(LONG, 2):
        assert begun("in a scan") != home
        assert begun("fatal", dies=True) == home
    assert begun("alone") == home


def test_the_caller_does_not_wait_for_a_helper_to_be_ready():
    go, callers = threading.Event(), []
    with Workers(1, 2) as crew:
        crew._submit(go.wait)
        crew.start(lambda: callers.append(threading.get_ident()))()
        go.set()
    assert callers == [threading.get_ident()]


def test_a_process_keeps_the_function_as_it_was_at_first():
    seen = []

    def work(item):
        seen.append(item)
        return os.getpid(), list(seen)

    with Workers(LONG, 2) as crew:
        first, second, *_, last = crew.map(work, range(4), 4)
    assert first[0] == second[0] != last[0] == os.getpid()
    assert (first[1], second[1]) == ([0], [0, 1])


def test_nothing_is_lost_or_piles_up_with_a_process_that_dies(tmp_path, monkeypatch):
    home, grave = os.getpid(), tmp_path / "died"
    monkeypatch.setattr(trays, "SharedMemory", shared := Mock(wraps=trays.SharedMemory))

    def work(item):
        if os.getpid() != home:
            grave.touch()
            os._exit(1)
        time.sleep(0.005 if grave.exists() else 0.1)
        return item

    with Workers(LONG, 2) as crew:
        assert list(crew.map(work, range(100), 100)) == list(range(100))
    assert grave.exists()
    # A tray for each item that the process was given ahead, and one for the first that it refused.
    assert 1 <= shared.call_count <= workers._DEPTH + 1


@pytest.mark.skipif(os.name != "posix", reason="Only there does an orphan get a new parent.")
def test_a_helper_does_not_outlive_a_killed_scan():
    script = f"""
import os, signal
from centralnorm.common.workers import Workers
with Workers({LONG}, 2) as crew:
    print(*crew.map(abs, [-1, -2], 2), flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""
    # The output ends only when the last process that shares it has ended.
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, timeout=120, check=False
    )
    assert run.stdout == b"1 2\n"


def test_work_goes_on_where_processes_cannot_start(monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError("no semaphores")

    monkeypatch.setattr(workers, "ProcessPoolExecutor", refuse)
    with Workers(LONG, 2) as crew:
        assert list(crew.map(partial(pow, 2), range(5), 5)) == [1, 2, 4, 8, 16]


def test_the_caller_makes_a_call_that_cannot_be_handed_over(monkeypatch):
    refused = threading.Event()

    def refuse(job):
        refused.set()
        raise RuntimeError("can't start new thread")

    go = threading.Event()
    with Workers(1, 2) as crew:
        crew._submit(go.wait)
        finish = crew.start(threading.get_ident)
        monkeypatch.setattr(crew._helpers, "submit", refuse)
        go.set()
        assert refused.wait(60)
        assert finish() == threading.get_ident()


def test_an_error_in_the_work_is_raised():
    with Workers(1, 2) as crew, pytest.raises(ZeroDivisionError):
        list(crew.map(partial(divmod, 1), [2, 0, 1], 3))
