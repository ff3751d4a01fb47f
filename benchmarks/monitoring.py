"""False alarms on new rows, for detectors that are fitted on a stretch of a process.

The Tennessee Eastman process is included if a file of its runs is named: an .npz with `train`,
the normal training run, and `runs`, of which run 0 is normal and run k has fault k from row 160 on.
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.ensemble import IsolationForest

import centralnorm as cn
from benchmarks.printing import show

DETECTORS = (cn.OutlierDetector, cn.CellPCA, cn.MacroPCA, cn.CellMCD, cn.DDC)
#: The rows and columns to fit on, and the autocorrelations of the three factors and of the noise.
PROCESSES = {
    "500 x 50": (500, 50, 0, 0),
    "100 x 10": (100, 10, 0, 0),
    "60 x 200": (60, 200, 0, 0),
    "500 x 20, in time": (500, 20, 0.95, 0.7),
    "300 x 20, in time": (300, 20, 0.9, 0.9),
    "3,000 x 20, in time": (3000, 20, 0.99, 0.9),
}
N_NEW, N_SEEDS = 3000, 10
#: The faults that no method detects, and the row at which the others begin.
UNDETECTABLE, ONSET = (3, 9, 15), 160


def autoregression(rng, n_rows, n_columns, correlation):
    """Return stationary series with variance 1."""
    shocks = rng.normal(size=(n_rows, n_columns))
    shocks[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], shocks, axis=0)


def process(seed, n_rows, n_columns, of_factors=0.0, of_noise=0.0, n_new=N_NEW):
    """Return the rows to fit on, and those that follow them."""
    rng, length = np.random.default_rng(seed), n_rows + n_new
    signal = autoregression(rng, length, 3, of_factors) @ rng.normal(size=(3, n_columns))
    table = signal + 0.3 * autoregression(rng, length, n_columns, of_noise)
    return table[:n_rows], table[n_rows:]


def alarms(detector, rows):
    """Return the percentage of the rows beyond each of a detector's limits."""
    name = type(detector).__name__
    beyond = {f"{name}.predict": detector.predict(rows) < 0}
    if hasattr(detector, "distances"):
        found = detector.distances(rows)
        beyond[f"{name}, score distance"] = found.score > found.score_cutoff
        beyond[f"{name}, orthogonal distance"] = found.orthogonal > found.orthogonal_cutoff
    return 100 * pd.Series({limit: np.mean(rows) for limit, rows in beyond.items()})


def simulated(design):
    """Return the mean percentage of false alarms for each limit."""
    n_rows, n_columns, *_ = design
    kinds = [kind for kind in DETECTORS if kind is not cn.CellMCD or n_rows >= 5 * n_columns]
    runs = [process(seed, *design) for seed in range(N_SEEDS)]
    found = [pd.concat(alarms(kind().fit(old), new) for kind in kinds) for old, new in runs]
    return sum(found) / N_SEEDS


def tennessee_eastman(path):
    """Return the false alarms, the faulty rows found, and the time of the fit."""
    with np.load(path) as file:
        train, runs = file["train"], file["runs"]
    faulty = np.vstack([run[ONSET:] for k, run in enumerate(runs) if k and k not in UNDETECTABLE])
    lines = []
    for kind in DETECTORS:
        start = time.process_time()
        detector = kind().fit(train)
        seconds = time.process_time() - start
        found = {"false alarms": alarms(detector, runs[0]), "found": alarms(detector, faulty)}
        lines.append(pd.DataFrame(found).assign(seconds=seconds))
    return pd.concat(lines)


def one_row(path):
    """Milliseconds to score one row of the normal run, and one of the first fault."""
    with np.load(path) as file:
        train, runs = file["train"], file["runs"]
    times = {}
    for detector in cn.OutlierDetector().fit(train), IsolationForest(random_state=0).fit(train):
        for name, rows in ("normal", runs[0, :200]), ("faulty", runs[1, ONSET:][:200]):
            start = time.process_time()
            for row in rows:
                detector.predict(row[None])
            elapsed = 1000 * (time.process_time() - start) / len(rows)
            times.setdefault(name, {})[type(detector).__name__] = elapsed
    return pd.DataFrame(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", help="the runs of the Tennessee Eastman process")
    path = parser.parse_args().runs
    warnings.simplefilter("ignore", cn.CentralNormWarning)
    found = pd.DataFrame({name: simulated(design) for name, design in PROCESSES.items()})
    show("Percent of new clean rows beyond the limit, at alpha = 0.01", found, 1)
    if path:
        show("Tennessee Eastman, in percent", tennessee_eastman(path), 1)
        show(one_row.__doc__, one_row(path), 1)


if __name__ == "__main__":
    main()
