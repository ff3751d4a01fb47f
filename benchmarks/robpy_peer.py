"""Run robpy in an environment of its own, since it needs an older scikit-learn than we may have.

`run` starts this file as a script there, so it imports nothing from centralnorm.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

REQUIREMENTS = ["robpy==0.0.6", "pandas<3", "numpy<2.3"]
ENVIRONMENT = Path(__file__).resolve().parents[1] / "build" / "robpy"


def install():
    """Return the environment's Python, or None if robpy does not install."""
    python = ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    steps = (
        [sys.executable, "-m", "venv", ENVIRONMENT],
        [python, "-m", "pip", "install", *REQUIREMENTS],
    )
    for step in steps:
        if subprocess.run(step, capture_output=True, check=False).returncode:
            print("robpy did not install, and is left out.", file=sys.stderr)
            return None
    return python


def run(python, task, table):
    """Return robpy's result and the seconds that it took to fit; None if it fails.

    The result is a table's flags, or for "robpca" two components for each of a stack of tables.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "exchange.npz")
        np.savez(path, table=table)
        if subprocess.run(
            [python, __file__, task, path], capture_output=True, check=False
        ).returncode:
            return None
        with np.load(path) as exchange:
            return exchange["result"], float(exchange["seconds"])


def _components(tables):
    from robpy.pca import ROBPCA

    start = time.process_time()
    fits = [ROBPCA(n_components=2, random_seed=0).fit(table) for table in tables]
    return [fit.components_.T for fit in fits], time.process_time() - start


def _flags(task, table):
    from robpy.covariance import CellMCD
    from robpy.outliers import DDC
    from robpy.preprocessing import RobustPowerTransformer

    if task.startswith("transform"):
        for column in table.T:
            present = ~np.isnan(column)
            values = column[present]
            column[present] = RobustPowerTransformer("auto").fit(values).transform(values)
    start = time.perf_counter()
    if task.endswith("ddc"):
        detector = DDC().fit(pd.DataFrame(table))
        seconds = time.perf_counter() - start
        flags = detector.predict(pd.DataFrame(table))[0]
    else:
        detector = CellMCD().fit(table)
        seconds = time.perf_counter() - start
        flags = (detector.W == 0) & ~np.isnan(table)
    return flags, seconds


def _main(task, path):
    table = np.load(path)["table"]
    result, seconds = _components(table) if task == "robpca" else _flags(task, table)
    np.savez(path, result=result, seconds=seconds)


if __name__ == "__main__":
    _main(*sys.argv[1:])
