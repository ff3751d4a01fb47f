import multiprocessing
import os
import time
from functools import partial

import pytest

from centralnorm.common import workers
from centralnorm.common.workers import CELLS_A_PROCESS, Workers, borrow_workers

LONG = 2 * CELLS_A_PROCESS


@pytest.mark.parametrize(
    ("n_cells", "n_jobs", "threads", "others"),
    [(LONG, None, 1, 0), (LONG - 1, 2, 2, 0), (LONG, 2, 1, 1), (LONG, 64, 1, 1), (1, 64, 3, 0)],
)
def test_only_a_long_table_gets_processes(n_cells, n_jobs, threads, others):
    crew = Workers(n_cells, n_jobs)
    assert (crew.n_threads, crew.n_others) == (threads, others)


def test_another_process_joins_in_and_is_gone_afterwards():
    def work(item):
        time.sleep(0.01)
        return item, os.getpid()

    seen = []
    with Workers(LONG, 2) as crew:
        for item, pid in crew.map(work, range(10_000)):
            assert item == len(seen)
            seen.append(pid)
            if len(set(seen)) == 2:
                break
    (other,) = set(seen) - {os.getpid()}
    assert other not in [child.pid for child in multiprocessing.active_children()]


def test_a_fit_borrows_the_process_of_its_scan():
    home = os.getpid()
    with Workers(LONG, 2), borrow_workers(2) as crew:
        assert crew.start(os.getpid)() != home
        assert crew.start(lambda: os.getpid() == home or os._exit(1))()
    with borrow_workers(2) as crew:
        assert crew.start(os.getpid)() == home


def test_nothing_is_lost_with_a_process_that_dies(tmp_path):
    home, grave = os.getpid(), tmp_path / "died"

    def work(item):
        if os.getpid() != home:
            grave.touch()
            os._exit(1)
        time.sleep(0 if grave.exists() else 0.1)
        return item

    with Workers(LONG, 2) as crew:
        assert list(crew.map(work, range(1000))) == list(range(1000))
    assert grave.exists()


def test_work_goes_on_where_processes_cannot_start(monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError("no semaphores")

    monkeypatch.setattr(workers, "ProcessPoolExecutor", refuse)
    with Workers(LONG, 2) as crew:
        assert list(crew.map(partial(pow, 2), range(5))) == [1, 2, 4, 8, 16]


def test_an_error_in_the_work_is_raised():
    with Workers(1, 2) as crew, pytest.raises(ZeroDivisionError):
        list(crew.map(partial(divmod, 1), [2, 1, 0]))
