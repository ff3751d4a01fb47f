"""Reading, copying and starting up, beside pandas: python -m benchmarks.reading"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import centralnorm as cn
from benchmarks.printing import describe_machine, show
from centralnorm.tables.read.files import read_source
from centralnorm.tables.write.rewrite import write_copy

N_COLUMNS = 20
ROUNDS = 9


def tables(n_rows):
    random = np.random.default_rng(0)
    numbers = pd.DataFrame(random.lognormal(size=(n_rows, N_COLUMNS))).add_prefix("x")
    yield "all digits", numbers
    yield "three decimals", numbers.round(3)
    rounded = (100 * numbers).round(2)
    yield (
        "labels, dates and gaps",
        rounded.assign(
            x0=[f"case {row}" for row in range(n_rows)],
            x1=random.choice(["north", "south", "east"], n_rows),
            x2=pd.date_range("2020", periods=n_rows, freq="min"),
            x3=rounded["x3"].astype(int),
            x4=rounded["x4"].mask(random.random(n_rows) < 0.05),
        ),
    )


def clocks():
    spent = os.times()
    return np.array([time.process_time() + sum(spent[2:4]), time.perf_counter()])


def race(peer, ours):
    """Return the best processor time and wall time of each. They take turns, to share the noise."""
    times = []
    for work in (peer, ours) * ROUNDS:
        start = clocks()
        work()
        times.append(clocks() - start)
    theirs, own = np.reshape(times, (ROUNDS, 2, 2)).min(axis=0)
    return {
        "peer (CPU s)": theirs[0],
        "ours (CPU s)": own[0],
        "ratio": own[0] / theirs[0],
        "ratio by the wall clock": own[1] / theirs[1],
    }


def peak_by_size(path):
    tracemalloc.start()
    size = cn.read_table(path).memory_usage(deep=True).sum()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / size


def copy_seconds(path):
    source = read_source(path)
    where = np.random.default_rng(0).random((len(source.frame), 10)) < 0.01
    start = time.process_time()
    write_copy(source, path.with_stem("copy"), columns=range(10, 20), values=where, where=where)
    return time.process_time() - start


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=500_000)
    n_rows = parser.parse_args().rows
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        path, results = Path(folder, "table.csv"), {}
        for name, table in tables(n_rows):
            table.to_csv(path, index=False)
            results[name] = race(partial(pd.read_csv, path), partial(cn.read_table, path))
            results[name]["peak memory / table"] = peak_by_size(path)
            results[name]["copy with 1% corrected (s)"] = copy_seconds(path)
        title = f"read_table beside read_csv of pandas {pd.__version__}, {n_rows:,} x {N_COLUMNS}"
        show(title, pd.DataFrame(results).T)

        cn.datasets.load_topgear().to_csv(path, index=False)
        python("-m", "compileall", Path(cn.__file__).parent)()  # as an installed package is
        scan = python("-m", "centralnorm", "scan", path, "-o", path.with_suffix(".html"))
        start_up = {"TopGear with its page": race(python("-c", "import sklearn, pandas"), scan)}
        show("centralnorm scan beside importing scikit-learn and pandas", pd.DataFrame(start_up).T)
