"""Time and peak memory of large scans, in memory and on Dask.

    python -m benchmarks.scale [forest] [cores] [long] [wide] [growth] [dask] [--turns N]

Each measurement runs in a process of its own, so that its peak is its own. The peak is that of
the whole process: the interpreter, the libraries and the table included.
"""

import argparse
import io
import os
import platform
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from timeit import timeit

import numpy as np
import pandas as pd

import centralnorm as cn

MB = 1e6
N_JOBS = 2
LONG, NARROW, WIDE = (1_000_000, 50), (1_000_000, 20), (200, 20_000)
#: Rows, columns and groups: each line after the first has ten times as many of one.
GROWTH = (100_000, 20, 100), (1_000_000, 20, 100), (100_000, 200, 100), (100_000, 20, 1000)
N_PARTS, PART_SHAPE, WORKER_LIMIT = 120, (40_000, 50), 700 * MB


def make_table(shape, seed=0, bad_share=0.001):
    """Lognormal columns that share three factors; a bad cell is 100 times too large."""
    n_rows, n_columns = shape
    loadings = np.random.default_rng(0).normal(scale=0.4, size=(n_columns, 3))
    rng = np.random.default_rng(seed + 1)
    factors = rng.normal(size=(n_rows, 3))
    values = np.empty(shape, order="F")
    for column, loading in zip(values.T, loadings, strict=True):
        column[:] = np.exp(factors @ loading + 0.3 * rng.normal(size=n_rows))
        column[rng.random(n_rows) < bad_share] *= 100
    return pd.DataFrame(values, columns=[f"x{j}" for j in range(n_columns)], copy=False)


def peak_bytes(who=resource.RUSAGE_SELF):
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def with_groups(table, n_groups):
    """Each group has its own level of the first column."""
    rng = np.random.default_rng(0)
    codes = rng.integers(n_groups, size=len(table))
    table["x0"] *= rng.lognormal(size=n_groups)[codes]
    return table.assign(site=pd.Categorical(codes).rename_categories("site {}".format))


def beside_a_forest(kind):
    """The best of three turns on a table of 500,000 x 20."""
    from sklearn.ensemble import IsolationForest

    shape = 500_000, 20
    table = {
        "independent": lambda: pd.DataFrame(np.random.default_rng(0).lognormal(size=shape)),
        "correlated": lambda: make_table(shape, bad_share=0),
    }[kind]().round(3)
    works = {
        "IsolationForest": lambda: IsolationForest().fit(table).score_samples(table),
        "scan, 1 core": lambda: cn.scan(table),
        "scan, 2 cores": lambda: cn.scan(table, n_jobs=2),
    }
    return {"columns": kind} | best_of_turns(works, 3)


def second_core(shape, n_turns):
    """A shared machine's speed drifts, so each turn compares its own times."""
    table = make_table(shape)
    given = cn.OutlierDetector().fit(table[:20_000])
    works = {
        "fit and check": lambda n_jobs: cn.scan(table, n_jobs=n_jobs),
        "check": lambda n_jobs: cn.scan(table, detector=given, n_jobs=n_jobs),
    }
    turns = pd.DataFrame({name: gain(one) for name, one in works.items()} for _ in range(n_turns))
    return [
        {"table": "{:,} x {}".format(*shape), "work": name, **gains.agg(["min", "median", "max"])}
        for name, gains in turns.items()
    ]


def gain(work):
    return timeit(partial(work, 1), number=1) / timeit(partial(work, 2), number=1)


def best_of_turns(works, n_turns):
    turns = [{name: timeit(work, number=1) for name, work in works.items()} for _ in range(n_turns)]
    return pd.DataFrame(turns).min().to_dict()


def scan_in_memory(shape, n_groups=0, n_jobs=N_JOBS):
    table, scan = make_table(shape), cn.scan
    size = 8 * table.size
    if n_groups:
        table = with_groups(table, n_groups)
    start = time.perf_counter()
    page = scan(table, n_jobs=n_jobs).to_html().encode()
    seconds, peak = time.perf_counter() - start, peak_bytes()
    return {
        "table": f"{shape[0]:,} x {shape[1]:,}",
        "groups": n_groups,
        "cores": n_jobs,
        "seconds": seconds,
        "table MB": size / MB,
        "peak MB": peak / MB,
        "peak / table": peak / size,
        "page MB": len(page) / MB,
    }


def scan_on_dask():
    from centralnorm.cli import main
    from centralnorm.distributed.cluster import local_cluster

    with tempfile.TemporaryDirectory() as name:
        parts, page, cells = (Path(name, one) for one in ("parts", "report.html", "cells.csv"))
        parts.mkdir()
        for seed in range(N_PARTS):
            make_table(PART_SHAPE, seed).to_parquet(parts / f"{seed}.parquet", use_dictionary=False)
        with local_cluster(N_JOBS, memory_limit=WORKER_LIMIT) as cluster:
            workers = set(cluster.scheduler.workers)
            start = time.perf_counter()
            command = ["scan", parts, "--scheduler", cluster.scheduler_address, "--cells", cells]
            if main([*map(str, command), "-o", str(page)]):
                raise RuntimeError("The scan failed.")
            seconds = time.perf_counter() - start
            lost = len(workers - set(cluster.scheduler.workers))
        return {
            "table": f"{N_PARTS * PART_SHAPE[0]:,} x {PART_SHAPE[1]}",
            "seconds": seconds,
            "table MB": 8 * N_PARTS * np.prod(PART_SHAPE) / MB,
            "workers' limit MB": N_JOBS * WORKER_LIMIT / MB,
            "worker peak MB": peak_bytes(resource.RUSAGE_CHILDREN) / MB,
            "client peak MB": peak_bytes() / MB,
            "workers lost": lost,
            "page MB": page.stat().st_size / MB,
        }


def quietly(function, *arguments):
    warnings.simplefilter("ignore", cn.CentralNormWarning)
    with redirect_stdout(io.StringIO()):
        return function(*arguments)


def measure(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(quietly, function, *arguments).result()


def growth():
    lines = [measure(scan_in_memory, shape, n_groups) for *shape, n_groups in GROWTH]
    return [line | {"time ratio": line["seconds"] / lines[0]["seconds"]} for line in lines]


#: Each takes the command's options.
CASES = {
    "forest": lambda _: [measure(beside_a_forest, kind) for kind in ("independent", "correlated")],
    "cores": lambda options: [
        line for shape in (LONG, NARROW) for line in measure(second_core, shape, options.turns)
    ],
    "long": lambda _: [measure(scan_in_memory, LONG, 0, n_jobs) for n_jobs in (1, 2)],
    "wide": lambda _: [measure(scan_in_memory, WIDE)],
    "growth": lambda _: growth(),
    "dask": lambda _: [measure(scan_on_dask)],
}


def run():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)}; or all")
    parser.add_argument("--turns", type=int, default=5, help="of the case cores")
    options = parser.parse_args()
    cases = options.cases or list(CASES)
    if unknown := set(cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, {N_JOBS} used")
    for case in cases:
        table = pd.DataFrame(CASES[case](options))
        table = table.to_string(index=False, float_format="{:.2f}".format)
        print(f"\n{case}\n{table}", flush=True)


if __name__ == "__main__":
    run()
