import subprocess
import sys

PROGRAM = """
from concurrent.futures import ThreadPoolExecutor
import numpy
from threadpoolctl import threadpool_info
from centralnorm.common.threads import single_threaded_blas

def threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}

before, limited = threads(), single_threaded_blas()(threads)
assert limited() <= {1}
assert ThreadPoolExecutor().submit(limited).result() <= {1}
assert threads() == before
"""


def test_the_limit_holds_in_one_thread_after_another_and_is_lifted(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    assert subprocess.run([sys.executable, "-c", PROGRAM]).returncode == 0
