"""Time and memory, beside the peers: python -m benchmarks.speed"""

import argparse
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
from centralnorm.transform import estimators


def seconds(work, *arguments, least_total=2.0):
    """Return the best time of at least three runs."""
    times = []
    while len(times) < 3 or sum(times) < least_total:
        start = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(work, *arguments):
    tracemalloc.start()
    work(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def transform(table, n_jobs):
    return cn.RobustPowerTransformer(n_jobs=n_jobs).fit_transform(table)


def ddc(table, n_jobs):
    return cn.DDC(n_jobs=n_jobs).fit(table)


def pca(table, n_jobs):
    return cn.MacroPCA(5, n_jobs=n_jobs).fit(table).distances(table)


def workflow(table, n_jobs):
    return cn.OutlierDetector(n_jobs=n_jobs).fit(table).cells(table)


def floor(table):
    """One sort and one power transform, which any robust fit needs."""
    return np.expm1(0.5 * np.log1p(np.abs(np.sort(table, axis=0)))) / 0.5


def lognormal(*shape):
    return np.random.default_rng(0).lognormal(size=shape)


def side_by_side(robpy_python):
    """Milliseconds, and how many times as fast as the peer."""
    glass, tall = (
        cn.datasets.load_glass(paper_subset=True).to_numpy(),
        skewed_table(0, 100_000, 20)[0],
    )
    power = partial(seconds, PowerTransformer().fit_transform)
    forest = partial(seconds, lambda table: IsolationForest().fit(table).score_samples(table))

    def robpy(table):
        return robpy_peer.run(robpy_python, "ddc", table)[1] if robpy_python else np.nan

    cases = {"transform, glass 180 x 500": (transform, glass, power)}
    try:
        cases["transform, DPOSS 11,478 x 7"] = (
            transform,
            cn.datasets.load_dposs("J").to_numpy(),
            power,
        )
    except (ImportError, OSError) as error:
        print(f"DPOSS is left out: {error}", file=sys.stderr)
    cases |= {
        "transform, 1,000,000 x 1": (transform, lognormal(1_000_000, 1), power),
        "transform, 10,000 x 100": (transform, lognormal(10_000, 100), power),
        "DDC, glass 180 x 100": (ddc, glass[:, :100], robpy),
        "MacroPCA(5), 100,000 x 20": (pca, tall, forest),
        "OutlierDetector, 100,000 x 20": (workflow, tall, forest),
    }
    results = {}
    for name, (work, table, peer) in cases.items():
        with threadpool_limits(1):
            one = seconds(work, table, 1)
        two, theirs = seconds(work, table, 2), peer(table)
        results[name] = {
            "floor": 1000 * seconds(floor, table),
            "peer": 1000 * theirs,
            "1 core": 1000 * one,
            "2 cores": 1000 * two,
            "ratio, 1 core": f"{theirs / one:.2f}",
            "ratio, 2 cores": f"{theirs / two:.2f}",
            "peak MB": peak_megabytes(work, table, 2),
        }
    return pd.DataFrame.from_dict(results, orient="index")


def growth():
    """Seconds for 20 columns on two cores, and the factor for ten times the rows."""
    table = skewed_table(0, 1_000_000, 20)[0]
    works = {"transform": transform, "DDC": ddc, "MacroPCA(5)": pca, "OutlierDetector": workflow}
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

    quick, exact = compare(
        lambda: cn.RobustPowerTransformer().fit(long).lambdas_,
        estimators,
        "START_SIZE",
        "WEIGHTING_SIZE",
    )
    errors = {
        "order statistics for lambda": f"lambda moves by at most {np.abs(quick - exact).max():.4f}"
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-robpy", action="store_true", help="do not install and run robpy")
    options = parser.parse_args()
    warnings.simplefilter("ignore", cn.CentralNormWarning)
    describe_machine()
    show(side_by_side.__doc__, side_by_side(None if options.no_robpy else robpy_peer.install()), 0)
    for part in growth, start_up, approximations:
        show(part.__doc__, part())
    subprocess.run([sys.executable, "-m", "benchmarks.scale"], check=True)


if __name__ == "__main__":
    main()
