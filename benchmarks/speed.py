"""Time and memory, beside the peers: python -m benchmarks.speed"""

import argparse
import io
import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from sklearn.ensemble import IsolationForest
from sklearn.metrics import f1_score
from sklearn.preprocessing import PowerTransformer
from threadpoolctl import threadpool_limits

import centralnorm as cn
from benchmarks import robpy_peer
from benchmarks.printing import describe_machine, show
from benchmarks.skewed_table import skewed_table
from centralnorm.detect import sampling
from centralnorm.margins import power as margins
from centralnorm.models import neighbours
from centralnorm.transform import estimators, fitting


def seconds(work, *arguments, least_total=2.0, clock=time.perf_counter):
    """Return the best time of at least three runs."""
    times = []
    while len(times) < 3 or sum(times) < least_total:
        start = clock()
        work(*arguments)
        times.append(clock() - start)
    return min(times)


def in_turns(*works, table):
    """Return each work's best processor time. They take turns, so a busy spell hits them alike."""
    timer = partial(seconds, least_total=0.5, clock=time.process_time)
    with threadpool_limits(1):
        return np.min([[timer(work, table) for work in works] for _ in range(3)], axis=0)


def peak_megabytes(work, *arguments):
    tracemalloc.start()
    work(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def transform(table, n_jobs=1):
    return cn.RobustPowerTransformer(n_jobs=n_jobs).fit_transform(table)


def ddc(table, n_jobs=1):
    return cn.DDC(n_jobs=n_jobs).fit(table)


def macropca(table, n_jobs=1):
    return cn.MacroPCA(5, n_jobs=n_jobs).fit(table).distances(table)


def cellpca(table, n_jobs=1):
    return cn.CellPCA(5, n_jobs=n_jobs).fit(table).distances(table)


def workflow(table, n_jobs=1):
    return cn.OutlierDetector(n_jobs=n_jobs).fit(table).cells(table)


def floor(table):
    """One sort and one power transform, which any robust fit needs."""
    return np.expm1(0.5 * np.log1p(np.abs(np.sort(table, axis=0)))) / 0.5


def lognormal(*shape):
    return np.random.default_rng(0).lognormal(size=shape)


_PEER_ALONE = """
import io, sys, time, timeit
import numpy as np
from sklearn.preprocessing import PowerTransformer
table = np.load(io.BytesIO(sys.stdin.buffer.read()))
work = lambda: PowerTransformer().fit_transform(table)
print(min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5)))
"""


def peer_alone(table):
    """Time PowerTransformer without centralnorm, whose import makes large arrays cheaper."""
    np.save(stream := io.BytesIO(), table)
    command, one_thread = [sys.executable, "-c", _PEER_ALONE], os.environ | {"OMP_NUM_THREADS": "1"}
    return float(subprocess.check_output(command, input=stream.getvalue(), env=one_thread))


def transforms():
    """Milliseconds of processor time for fit_transform on one core, beside PowerTransformer."""
    tables = {
        "gamma, 180 x 500": np.random.default_rng(0).gamma(2, size=(180, 500)),
        "glass, 180 x 500": cn.datasets.load_glass(paper_subset=True).to_numpy(),
        "lognormal, 1,000,000 x 1": lognormal(1_000_000, 1),
        "lognormal, 10,000 x 100": lognormal(10_000, 100),
    }
    try:
        tables["DPOSS, 11,478 x 7"] = cn.datasets.load_dposs("J").to_numpy()
    except (ImportError, OSError) as error:
        print(f"DPOSS is left out: {error}", file=sys.stderr)
    results = {}
    for name, table in tables.items():
        theirs, ours = in_turns(PowerTransformer().fit_transform, transform, table=table)
        alone = peer_alone(table)
        results[name] = {
            "floor": 1000 * in_turns(floor, table=table)[0],
            "centralnorm": 1000 * ours,
            "peer": 1000 * theirs,
            "ratio": f"{theirs / ours:.1f}",
            "peer alone": 1000 * alone,
            "ratio to that": f"{alone / ours:.1f}",
            "peak MB": peak_megabytes(transform, table),
        }
    return pd.DataFrame.from_dict(results, orient="index")


def detectors(robpy_python):
    """Milliseconds of processor time on one core, and how many times as fast as the peer."""
    glass = cn.datasets.load_glass(paper_subset=True).to_numpy()
    tall = skewed_table(0, 100_000, 20)[0]
    (forest,) = in_turns(lambda X: IsolationForest().fit(X).score_samples(X), table=tall)
    robpy = robpy_python and robpy_peer.run(robpy_python, "ddc", glass[:, :100])
    cases = {
        "DDC, glass 180 x 100": (ddc, glass[:, :100], robpy[1] if robpy else np.nan),
        "DDC and its cells, glass 180 x 500": (lambda X: ddc(X).cells(X), glass, np.nan),
        "MacroPCA(5), 100,000 x 20": (macropca, tall, forest),
        "CellPCA(5), 100,000 x 20": (cellpca, tall, forest),
        "OutlierDetector, 100,000 x 20": (workflow, tall, forest),
    }
    results = {}
    for name, (work, table, theirs) in cases.items():
        (ours,) = in_turns(work, table=table)
        results[name] = {
            "peer": 1000 * theirs,
            "centralnorm": 1000 * ours,
            "times as fast": f"{theirs / ours:.2f}".replace("nan", "-"),
            "peak MB": peak_megabytes(work, table),
        }
    return pd.DataFrame.from_dict(results, orient="index")


def growth():
    """Seconds for 20 columns on two cores, and the factor for ten times the rows."""
    table = skewed_table(0, 1_000_000, 20)[0]
    works = {
        "transform": transform,
        "DDC": ddc,
        "MacroPCA(5)": macropca,
        "CellPCA(5)": cellpca,
        "OutlierDetector": workflow,
    }
    times = pd.DataFrame(
        {
            f"{n:,} rows": {name: seconds(work, table[:n], 2) for name, work in works.items()}
            for n in (10_000, 100_000, 1_000_000)
        }
    )
    return times.assign(**{"worst factor": (times / times.shift(axis=1)).max(axis=1)})


def start_up():
    """Seconds to start, Python's own start included."""
    commands = {
        "import centralnorm": ["-c", "import centralnorm"],
        "import its estimators": ["-c", "from centralnorm import OutlierDetector"],
        "import sklearn.preprocessing": ["-c", "import sklearn.preprocessing"],
        "centralnorm --help": ["-m", "centralnorm", "--help"],
    }
    run = partial(subprocess.run, check=True, capture_output=True)
    return pd.Series(
        {name: seconds(run, [sys.executable, *words]) for name, words in commands.items()}
    ).to_frame("seconds")


def approximations():
    """What each shortcut changes, against the same code with its limit lifted."""
    long = lognormal(200_000, 10)
    long[:10_000] *= 1e4
    tall, bad = skewed_table(0, 100_000, 20)
    glass = cn.datasets.load_glass()

    def compare(work, module, *limits):
        quick = work()
        with patch.multiple(module, **dict.fromkeys(limits, 10**12)):
            return quick, work()

    quick = cn.RobustPowerTransformer().fit(long)
    with (
        patch.object(estimators, "START_SIZE", 10**12),
        patch.object(fitting, "MOST_VALUES", 10**12),
    ):
        exact = cn.RobustPowerTransformer().fit(long)
    shifts = np.abs(quick.transform(long) - exact.transform(long))[exact.weights(long) == 1]
    errors = {
        "order statistics for lambda": (
            f"lambda moves by at most {np.abs(quick.lambdas_ - exact.lambdas_).max():.4f}, "
            f"and a value that keeps its weight by {shifts.max():.4f}"
        )
    }
    quick, exact = compare(lambda: cn.CutoffDetector().fit(long).upper_, margins, "MOST_VALUES")
    errors["order statistics for cutoffs"] = (
        f"cutoffs move by at most {np.abs(quick / exact - 1).max():.2%}"
    )
    quick, exact = compare(
        lambda: workflow(tall, 2).flags != 0, sampling, "MOST_ROWS", "MOST_CELLS"
    )
    scores = " against ".join(
        f"{f1_score(bad.ravel(), flags.ravel()):.3f}" for flags in (quick, exact)
    )
    errors["sample of rows"] = f"{np.mean(quick != exact):.2%} of flags differ; F1 {scores}"
    quick, exact = compare(lambda: ddc(glass, 2).cells(glass).flags, neighbours, "MOST_PAIR_CELLS")
    errors["shortlist of neighbours"] = f"{np.mean(quick != exact):.2%} of flags differ on glass"
    return pd.Series(errors).to_frame("error")


def main():
    parts = {
        part.__name__: part for part in (transforms, detectors, growth, start_up, approximations)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-robpy", action="store_true", help="do not install and run robpy")
    parser.add_argument("--only", nargs="+", choices=[*parts, "scans"], default=[*parts, "scans"])
    options = parser.parse_args()
    warnings.simplefilter("ignore", cn.CentralNormWarning)
    describe_machine()
    for name in options.only:
        if name == "scans":
            subprocess.run([sys.executable, "-m", "benchmarks.scale"], check=True)
        elif name == "detectors":
            show(
                detectors.__doc__, detectors(None if options.no_robpy else robpy_peer.install()), 0
            )
        else:
            show(parts[name].__doc__, parts[name](), 0 if name == "transforms" else 2)


if __name__ == "__main__":
    main()
